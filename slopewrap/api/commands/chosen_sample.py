"""The sample of a stored run that `export` or `view` was asked for."""

import math
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from slopewrap.api.commands.direct import in_detail
from slopewrap.core.errors import InputError
from slopewrap.core.snapshot import digest, files_read
from slopewrap.core.tables.table import suggest, whole_number
from slopewrap.failure.sliding import SlidingMassFinder
from slopewrap.ground.draw import Draw
from slopewrap.model.adaptive import answering_model
from slopewrap.model.model import MeshedModel, sample_on
from slopewrap.model.project import Project
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reporting import vtk
from slopewrap.runs.shown_samples import typical_rows
from slopewrap.runs.storage.archive import Archive
from slopewrap.solvers.adapter import Response, Sample
from slopewrap.study.model import Model as ModelTable
from slopewrap.study.read import Unsaved

if TYPE_CHECKING:
    import pyvista

SAME_FS = 0.03  # the share by which two meshes of one model may differ


class ChosenSample:
    """One row of samples.csv: by default, the typical failure of the last stage.

    Its displacements are not stored, so those need one more analysis. `number` counts from 1.
    """

    def __init__(self, archive: Archive, stage_name: str | None, number: int | None) -> None:
        stages = {stage.name: stage for stage in archive.stages}
        if stage_name is not None and stage_name not in stages:
            raise InputError(f"stage: the run has none named '{stage_name}'. {suggest(stage_name, stages)}")
        self.archive = archive
        self.stage = stages[stage_name] if stage_name else archive.stages[-1]
        self.is_asked_for = number is not None
        samples = merge(self.stage.runs)
        bank_keys = [run.keys for run in self.stage.runs if run.keys is not None]
        if bank_keys and self.is_asked_for:  # a bank's samples are solved only when they are asked for
            samples.outcomes["key"] = np.concatenate(bank_keys)
            samples.analysed[:] = True
        if not samples.analysed.any():
            raise InputError(f"stage: '{self.stage.name}' has no solved samples of its own. Leave it out.")
        if number is None:
            rows = typical_rows(samples, archive.analysis.threshold)
            number = 1 + next(iter(rows.values()))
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
        path = Path(self.archive.record.path)
        if not path.parent.is_dir():
            path = self.archive.folder.absolute().parent / path.name
        return Project(
            Unsaved(path, self.archive.run.study),
            replacing=replacing,
            changes=self.archive.record.changes,
        )

    @cached_property
    def model(self) -> MeshedModel:
        """The stage's model, built again. It is refused if it no longer stands for the one that was run.

        Another version of slopewrap may have another mesh or solver. It must still give nearly the same FS.
        """
        model = self._rebuilt_model
        if model.fingerprint == self.stage.model.fingerprint:
            return model
        stored_fs = float(self.outcome["solver_fs"])
        fs = self.response.fs
        if not math.isclose(fs, stored_fs, rel_tol=SAME_FS):
            raise InputError(
                f"{model.study}: models.{model.name}: this sample's FS was {stored_fs:.3f} and is now "
                f"{fs:.3f}, since slopewrap or the model has changed. Run the study again, or "
                "export what needs no analysis, as with --what map or --what png."
            )
        return model

    @cached_property
    def _rebuilt_model(self) -> MeshedModel:
        if self.stage.model.name not in self.archive.study.models:
            raise InputError(
                "stage: a surrogate gives no displacements. Export the figures, or ARFEM's target stage."
            )
        jobs_folder = self.archive.folder.absolute() / "jobs"
        model = answering_model(self.project(), self.stage.model.name, jobs_folder)
        self.refuse_changed_files(model)
        return model

    def refuse_changed_files(self, model: MeshedModel) -> None:
        """Raise InputError if a file that the model has read is no longer as it was in the run."""
        hashes = self.archive.record.hashes
        for path in [*files_read(), *model.adapter.files()]:
            is_recorded = any(name == path.name for name, _ in hashes)
            if is_recorded and (path.name, digest(path)) not in hashes:
                raise InputError(
                    f"{path}: has changed since the run, so the export would be of another model. Restore "
                    "it, or run the study again."
                )

    def sample(self, model: MeshedModel) -> Sample:
        """The sample's ground on a model's mesh, with the water of its worst time if it has one."""
        draw = Draw.on(self.archive.ground, model.mesh)
        sample = sample_on(model.mesh, draw(self.vector))
        if not model.water:
            return sample
        hours, fs_values = self.stage.histories.get(bytes(self.outcome["key"]), np.zeros((2, 1)))
        worst_hours = hours[fs_values.argmin()]
        time_index = int(np.abs(model.water.hours - worst_hours).argmin())
        return model.water.of(sample, draw.soils(self.vector), self.vector).at(time_index)

    @cached_property
    def response(self) -> Response:
        """The solver's response, from analysing the sample again. Ask for `model` first, which checks it."""
        model = self._rebuilt_model
        return in_detail(model, self.vector, model.adapter.folder)[1]

    @cached_property
    def grid(self) -> "pyvista.UnstructuredGrid":
        """The mesh for ParaView, with the ground, displacements, sliding mass and any sensitivities."""
        mesh = self.model.mesh
        response = self.response
        nodes = SlidingMassFinder(mesh).nodes(response.displacements, response.surface)
        grid = vtk.sample_grid(mesh, vars(self.sample(self.model)), response.displacements, nodes)
        if response.sensitivity:
            keys = self.archive.ground.study.sensitive_keys
            for key, values in zip(keys, response.sensitivity(), strict=False):
                grid.cell_data[f"sensitivity_to_{key}"] = values
        return grid
