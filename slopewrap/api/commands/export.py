"""Write one sample, or a run's map and figures, for other programs; or show a sample in a window."""

import csv
import os
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from slopewrap.api.commands.chosen_sample import ChosenSample
from slopewrap.core.errors import InputError, RunError
from slopewrap.core.snapshot import snapshot
from slopewrap.core.tables.table import suggest
from slopewrap.model.adaptive import answering_model
from slopewrap.model.runout.particles import Particles
from slopewrap.reporting import vtk
from slopewrap.reporting.debris import debris
from slopewrap.reporting.files import replacing
from slopewrap.reporting.flow_lines import write_flow
from slopewrap.reporting.report import gather
from slopewrap.runs.sliding import sliding_probability
from slopewrap.runs.stages.runout import candidates
from slopewrap.runs.stages.sections import Sections
from slopewrap.runs.storage.archive import Archive
from slopewrap.runs.storage.opening import open_archive
from slopewrap.runs.storage.outfiles import staged
from slopewrap.runs.workers.pool import Pool
from slopewrap.solvers.programs.program import Program
from slopewrap.study.model import Model as ModelTable

KINDS = ("vtu", "slip", "map", "deck", "sections", "particles", "seepage", "png", "svg")


@snapshot()
def export(
    path: Path,
    kinds: Sequence[str],
    stage: str | None,
    number: int | None,
    solver: str | None,
    out: Path | None,
) -> list[Path]:
    """Write each of the `KINDS` that is asked for, and return the files. A `solver` adds a deck."""
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"what: cannot be '{kind}'. {suggest(kind, KINDS)}")
    kinds = [*kinds, "deck"] if solver else kinds
    with open_archive(path) as archive:
        chosen = ChosenSample(archive, stage, number)
        out = out or archive.folder / "export"
        if not kinds:
            kinds = ["vtu", "map", "seepage"] if archive.record.mean_flow else ["vtu", "map"]
        with staged(out) as draft:
            written = []
            for kind in dict.fromkeys(kinds):
                written += _write(chosen, kind, solver, draft)
    return [out / file.relative_to(draft) for file in written]


def _write(chosen: ChosenSample, kind: str, solver: str | None, out: Path) -> list[Path]:
    archive = chosen.archive
    if kind == "vtu":
        return [vtk.save(chosen.grid, out / f"{chosen.name}.vtu")]
    if kind == "slip":
        surface = vtk.slip_surface(chosen.grid, chosen.response.surface)
        return [vtk.save(surface, out / f"{chosen.name}-slip.vtp")]
    if kind == "map":
        mesh = archive.mesh(chosen.stage)
        probability = sliding_probability(archive, chosen.stage, mesh, archive.analysis.threshold)
        grid = vtk.grid(mesh, probability_of_sliding=probability)
        return [vtk.save(grid, out / f"{chosen.stage.name}-map.vtu")]
    if kind == "seepage":
        field = archive.flow()
        if not field:
            raise InputError("what: seepage needs a finished run with a [seepage] table. Leave it out.")
        return write_flow(field, out)
    if kind == "deck":
        return _write_deck(chosen, solver, out / f"{chosen.name}-deck")
    if kind == "particles":
        return _write_particles(chosen, out)
    if kind == "sections":
        return _write_sections(chosen, out / f"{chosen.name}-sections.csv")
    return _write_figures(archive, kind, out)


def _write_figures(archive: Archive, suffix: str, out: Path) -> list[Path]:
    from slopewrap.reporting.figures.canvas import save
    from slopewrap.reporting.figures.gallery import all_figures

    figures = all_figures(gather(archive))
    return [save(figure, out / f"{name}.{suffix}") for name, figure in figures.items()]


def _write_deck(chosen: ChosenSample, solver: str | None, folder: Path) -> list[Path]:
    """Write the deck for the model's program, or for another on the same mesh. It need not be installed."""
    name = chosen.archive.study.stages[chosen.stage.name]
    table = chosen.archive.study.models[name]
    keys = table.model_dump(exclude_unset=True)
    if solver not in (None, table.solver):
        shared_keys = set(ModelTable.model_fields) - {"order"}
        keys = table.model_dump(include=shared_keys, exclude_unset=True) | {"solver": solver}
    if solver or "command" in keys or table.solver in ("abaqus", "calculix", "code_aster", "opensees"):
        keys["command"] = ["{python}"]  # a program that is surely there, and that is never run
    project = chosen.project({name: ModelTable.model_validate(keys)})
    model = answering_model(project, name, folder)
    if not isinstance(model.adapter, Program):
        raise InputError(f"solver: '{keys['solver']}' reads no deck. Name a program, as in --solver abaqus.")
    chosen.refuse_changed_files(model)
    # A script may build its mesh from files that no hash covers.
    if model.mesh.origin and chosen.stage.model.name == name and not (table.tolerance or table.max_unknowns):
        stored = chosen.archive.mesh(chosen.stage).centroids
        rebuilt = model.mesh.centroids
        if stored.shape != rebuilt.shape or not np.allclose(stored, rebuilt, rtol=0, atol=1e-4):
            raise InputError(
                f"{model.mesh.origin.path}: gives another mesh than it did in the run. Restore the files "
                "that it reads, or run the study again."
            )
    folder.mkdir(exist_ok=True)
    model.adapter.write(chosen.sample(model), folder)
    return sorted(folder.iterdir())


def _write_particles(chosen: ChosenSample, out: Path) -> list[Path]:
    """The typical run-out is stored. Any other sample is analysed again."""
    from slopewrap.reporting.figures.runout import write_particles

    archive = chosen.archive
    runout = archive.study.runout
    if not runout:
        raise InputError("what: particles need a study with a [runout] table. Leave it out.")
    mesh = archive.mesh(archive.stages[-1])
    typical = None if chosen.is_asked_for else debris(archive, mesh)
    if typical:
        stage_name = candidates(archive)[0]
        return write_particles(out / f"{stage_name}-{typical.number}-particles", typical.frames)
    simulate = Particles(runout, archive.ground, mesh).prepare()
    frames = simulate((chosen.vector, True))[1]
    return write_particles(out / f"{chosen.name}-particles", frames)


def _write_sections(chosen: ChosenSample, path: Path) -> list[Path]:
    from slopewrap.reporting.figures.canvas import save
    from slopewrap.reporting.figures.charts import sections_chart

    with closing(Pool(chosen.model.adapter.folder)) as pool:
        [[(_, sections)]] = pool.map(Sections(chosen.model), [chosen.vector], 1)
    if not sections:
        raise InputError(
            "what: sections need a 3D mesh of one section in equal layers, with only soil and a water "
            "table. Leave it out."
        )
    fs_3d = float(chosen.outcome["solver_fs"])
    with replacing(path) as file:
        writer = csv.writer(file)
        writer.writerow(("z", "fs_2d", "fs_3d"))
        for z, fs_2d in zip(sections["z"], sections["fs"], strict=True):
            writer.writerow((z, fs_2d, fs_3d))
    chart = sections_chart(sections | {"whole": fs_3d})
    return [path, save(chart, path.with_suffix(".png"))]


@snapshot()
def view(path: Path, stage: str | None, number: int | None) -> None:
    """Show a sample of the run at `path` in a window, until the user closes it."""
    with open_archive(path) as archive:
        chosen = ChosenSample(archive, stage, number)
        if not _has_display():
            raise RunError(
                "there is no display to open a window on. Open the run's report.html, which has a 3D view, "
                "or use `slopewrap export` and open the files in ParaView."
            )
        grid = chosen.grid
    vtk.show(grid, f"Sample {chosen.number}: FS {np.round(chosen.outcome['fs'], 3)}")


def _has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
