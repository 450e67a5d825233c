"""Write one sample, or a run's map and figures, for other programs; or show a sample in a window."""

import csv
import os
import sys
from collections.abc import Sequence
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.api.commands.direct import in_detail
from slopewrap.core.errors import InputError, RunError
from slopewrap.core.snapshot import digest, files_read, snapshot
from slopewrap.core.tables.table import suggest, whole_number
from slopewrap.failure.sliding import SlidingMassFinder
from slopewrap.ground.draw import Draw
from slopewrap.model.adaptive import answering_model
from slopewrap.model.model import MeshedModel, sample_on
from slopewrap.model.project import Project
from slopewrap.model.runout.particles import Particles
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reporting import vtk
from slopewrap.reporting.debris import debris
from slopewrap.reporting.files import replacing
from slopewrap.reporting.flow_lines import write_flow
from slopewrap.reporting.report import gather, typical_rows
from slopewrap.runs.sliding import sliding_probability
from slopewrap.runs.stages.runout import candidates
from slopewrap.runs.stages.sections import Sections
from slopewrap.runs.storage.archive import Archive, open_archive
from slopewrap.runs.storage.outfiles import staged
from slopewrap.runs.workers.pool import Pool
from slopewrap.solvers.adapter import Response, Sample
from slopewrap.solvers.programs.program import Program
from slopewrap.study.model import Model as ModelTable
from slopewrap.study.read import Unsaved

KINDS = ("vtu", "slip", "map", "deck", "sections", "particles", "seepage", "png", "svg")


class Chosen:
    """One row of samples.csv. Its displacements are not stored, so those need one more analysis."""

    def __init__(self, archive: Archive, stage: str | None, number: int | None) -> None:
        stages = {each.name: each for each in archive.stages}
        if stage is not None and stage not in stages:
            raise InputError(f"stage: the run has none named '{stage}'. {suggest(stage, stages)}")
        self.archive = archive
        self.stage = stages[stage] if stage else archive.stages[-1]
        samples = merge(self.stage.runs)
        own_keys = [run.keys for run in self.stage.runs if run.keys is not None and number is not None]
        if own_keys:  # a bank's samples, which are solved when they are asked for
            samples.outcomes["key"] = np.concatenate(own_keys)
            samples.analysed[:] = True
        if not samples.analysed.any():
            raise InputError(f"stage: '{self.stage.name}' has no solved samples of its own. Leave it out.")
        self.is_asked_for = number is not None
        if number is None:
            number = 1 + next(iter(typical_rows(samples, archive.analysis.threshold).values()))
        number = whole_number("sample", number, 1, len(samples.weights))
        if not samples.analysed[number - 1] and self.is_asked_for:
            raise InputError(
                f"sample: {number} was inferred from others, and has no ground of its own. Choose a row of "
                "samples.csv whose column analysed is 1."
            )
        self.number = number
        self.outcome = samples.outcomes[number - 1]
        self.name = f"{self.stage.name}-{number}"
        [self.vector] = archive.vectors([bytes(self.outcome["key"])])

    def project(self, replacing: dict[str, ModelTable] | None = None) -> Project:
        """The study as it was run. Its other files are looked for where it was, or else beside the run."""
        run = self.archive.run
        path = Path(self.archive.record.path)
        path = path if path.parent.is_dir() else self.archive.folder.absolute().parent / path.name
        return Project(
            Unsaved(path, run.study),
            replacing=replacing,
            changes=self.archive.record.changes,
        )

    @cached_property
    def model(self) -> MeshedModel:
        if self.stage.model.name not in self.archive.study.models:
            raise InputError(
                "stage: a surrogate gives no displacements. Export the figures, or ARFEM's target stage."
            )
        model = answering_model(
            self.project(), self.stage.model.name, self.archive.folder.absolute() / "jobs"
        )
        if model.fingerprint != self.stage.model.fingerprint:
            raise InputError(
                f"{model.study}: models.{model.name}: its files or slopewrap have changed since the run, "
                "so this sample would differ. Restore them, or run the study again."
            )
        return model

    def sample(self, model: MeshedModel) -> Sample:
        """At its worst time, if it has one."""
        draw = Draw.on(self.archive.ground, model.mesh)
        sample = sample_on(model.mesh, draw(self.vector))
        if not model.water:
            return sample
        hours, values = self.stage.histories.get(bytes(self.outcome["key"]), np.zeros((2, 1)))
        time = int(np.abs(model.water.hours - hours[values.argmin()]).argmin())
        return model.water.of(sample, draw.soils(self.vector), self.vector).at(time)

    @cached_property
    def response(self) -> Response:
        return in_detail(self.model, self.vector, self.model.adapter.folder)[1]

    @cached_property
    def grid(self) -> Any:
        mesh = self.model.mesh
        response = self.response
        nodes = SlidingMassFinder(mesh).nodes(response.displacements, response.surface)
        grid = vtk.sample_grid(mesh, vars(self.sample(self.model)), response.displacements, nodes)
        for key, values in zip(
            self.archive.ground.study.sensitive_keys,
            response.sensitivity() if response.sensitivity else [],
            strict=False,
        ):
            grid.cell_data[f"sensitivity_to_{key}"] = values
        return grid


@snapshot()
def export(
    path: Path,
    kinds: Sequence[str],
    stage: str | None,
    number: int | None,
    solver: str | None,
    out: Path | None,
) -> list[Path]:
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"what: cannot be '{kind}'. {suggest(kind, KINDS)}")
    kinds = [*kinds, "deck"] if solver else kinds
    with open_archive(path) as archive:
        chosen = Chosen(archive, stage, number)
        out = out or archive.folder / "export"
        if not kinds:
            kinds = ["vtu", "map", "seepage"] if archive.record.mean_flow else ["vtu", "map"]
        with staged(out) as draft:
            written = [file for kind in dict.fromkeys(kinds) for file in _write(chosen, kind, solver, draft)]
    return [out / file.relative_to(draft) for file in written]


def _write(chosen: Chosen, kind: str, solver: str | None, out: Path) -> list[Path]:
    archive = chosen.archive
    if kind == "vtu":
        return [vtk.save(chosen.grid, out / f"{chosen.name}.vtu")]
    if kind == "slip":
        return [
            vtk.save(vtk.slip_surface(chosen.grid, chosen.response.surface), out / f"{chosen.name}-slip.vtp")
        ]
    if kind == "map":
        mesh = archive.mesh(chosen.stage)
        probability = sliding_probability(archive, chosen.stage, mesh, archive.analysis.threshold)
        return [
            vtk.save(vtk.grid(mesh, probability_of_sliding=probability), out / f"{chosen.stage.name}-map.vtu")
        ]
    if kind == "seepage":
        if not (field := archive.flow()):
            raise InputError("what: seepage needs a finished run with a [seepage] table. Leave it out.")
        return write_flow(field, out)
    if kind == "deck":
        return _deck(chosen, solver, out / f"{chosen.name}-deck")
    if kind == "particles":
        return _particles(chosen, out)
    if kind == "sections":
        return _sections(chosen, out / f"{chosen.name}-sections.csv")
    from slopewrap.reporting.figures.canvas import save
    from slopewrap.reporting.figures.gallery import all_figures

    return [save(figure, out / f"{name}.{kind}") for name, figure in all_figures(gather(archive)).items()]


def _deck(chosen: Chosen, solver: str | None, folder: Path) -> list[Path]:
    """For the model's own program, or for another on the same mesh. The program need not be installed."""
    name = chosen.archive.study.stages[chosen.stage.name]
    table = chosen.archive.study.models[name]
    keys = table.model_dump(exclude_unset=True)
    if solver not in (None, table.solver):
        keys = table.model_dump(include=set(ModelTable.model_fields) - {"order"}, exclude_unset=True) | {
            "solver": solver
        }
    if solver or "command" in keys or table.solver in ("abaqus", "calculix", "code_aster", "opensees"):
        keys["command"] = ["{python}"]
    model = answering_model(chosen.project({name: ModelTable.model_validate(keys)}), name, folder)
    if not isinstance(model.adapter, Program):
        raise InputError(f"solver: '{keys['solver']}' reads no deck. Name a program, as in --solver abaqus.")
    _refuse_changed_files(chosen.archive, [*files_read(), *model.adapter.files()])
    # A script may build its mesh from files that no hash covers.
    if model.mesh.origin and chosen.stage.model.name == name and not (table.tolerance or table.max_unknowns):
        stored = chosen.archive.mesh(chosen.stage).centroids
        now = model.mesh.centroids
        if stored.shape != now.shape or not np.allclose(stored, now, rtol=0, atol=1e-4):
            raise InputError(
                f"{model.mesh.origin.path}: gives another mesh than it did in the run. Restore the files "
                "that it reads, or run the study again."
            )
    folder.mkdir(exist_ok=True)
    model.adapter.write(chosen.sample(model), folder)
    return sorted(folder.iterdir())


def _refuse_changed_files(archive: Archive, paths: Sequence[Path]) -> None:
    """A deck's model has another command, and so another fingerprint. Its files must still be the run's."""
    hashes = archive.record.hashes
    for path in paths:
        is_recorded = any(name == path.name for name, _ in hashes)
        if is_recorded and (path.name, digest(path)) not in hashes:
            raise InputError(
                f"{path}: has changed since the run, so the deck would be of another model. Restore it, or "
                "run the study again."
            )


def _particles(chosen: Chosen, out: Path) -> list[Path]:
    """The typical run-out is stored. Any other sample is analysed again."""
    from slopewrap.reporting.figures.runout import write_particles

    archive = chosen.archive
    table = chosen.archive.study.runout
    if not table:
        raise InputError("what: particles need a study with a [runout] table. Leave it out.")
    mesh = archive.mesh(archive.stages[-1])
    if not chosen.is_asked_for and (typical := debris(archive, mesh)):
        return write_particles(out / f"{candidates(archive)[0]}-{typical.number}-particles", typical.frames)
    arrays = Particles(table, archive.ground, mesh).prepare()((chosen.vector, True))[1]
    return write_particles(out / f"{chosen.name}-particles", arrays)


def _sections(chosen: Chosen, path: Path) -> list[Path]:
    from slopewrap.reporting.figures.canvas import save
    from slopewrap.reporting.figures.charts import sections_chart

    with closing(Pool(chosen.model.adapter.folder)) as pool:
        [[(_, found)]] = pool.map(Sections(chosen.model), [chosen.vector], 1)
    if not found:
        raise InputError(
            "what: sections need a 3D mesh of one section in equal layers, with only soil and a water "
            "table. Leave it out."
        )
    whole = float(chosen.outcome["solver_fs"])
    with replacing(path) as file:
        rows = ((z, fs, whole) for z, fs in zip(found["z"], found["fs"], strict=True))
        csv.writer(file).writerows([("z", "fs_2d", "fs_3d"), *rows])
    return [path, save(sections_chart(found | {"whole": whole}), path.with_suffix(".png"))]


@snapshot()
def view(path: Path, stage: str | None, number: int | None) -> None:
    with open_archive(path) as archive:
        chosen = Chosen(archive, stage, number)
        if sys.platform not in ("win32", "darwin") and not any(
            map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))
        ):
            raise RunError(
                "there is no display to open a window on. Open the run's report.html, which has a 3D view, "
                "or use `slopewrap export` and open the files in ParaView."
            )
        grid = chosen.grid
    vtk.show(grid, f"Sample {chosen.number}: FS {np.round(chosen.outcome['fs'], 3)}")
