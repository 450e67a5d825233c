"""A study, checked, with the solver and the geometry of each model and with its ground."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import confirm
from slopewrap.core.tables.table import suggest, whole_number
from slopewrap.core.warning import StudyWarning
from slopewrap.ground.ground import Ground
from slopewrap.ground.strata import Strata
from slopewrap.mesh.mesh import Mesh
from slopewrap.model import ground_checks, soundness
from slopewrap.model import run_limits as limits
from slopewrap.model.geometry.extent import leading, soil_boxes
from slopewrap.model.geometry.geometry import Geometry, ModelInputs
from slopewrap.model.geometry.kinds import geometry_of
from slopewrap.model.measurements import Measurements
from slopewrap.model.terrain.survey import Survey
from slopewrap.model.water.checks import permeability_warnings, unused_keys
from slopewrap.model.water.files import with_water_files
from slopewrap.model.window import window_length
from slopewrap.solvers.choice import choose_solver
from slopewrap.study.analysis import Analysis
from slopewrap.study.model import Model as ModelTable
from slopewrap.study.read import Source, read_study


class Project:
    """A checked study, with its ground and with the solver and the geometry of each model.

    Nothing changes it once it is made. `build.py` makes its models. With `sampling` off, no random field
    is built, and the models analyse only the mean values.
    """

    def __init__(
        self,
        source: Source,
        sampling: bool = True,
        replacing: Mapping[str, ModelTable] | None = None,
        changes: Mapping[str, Any] | None = None,
        flow_only: bool = False,
    ) -> None:
        """`changes` sets dotted keys.

        With `flow_only`, the study needs no strengths and no model, and its body need not be a slope.
        """
        self.changes = dict(changes or {})
        self.is_saved = isinstance(source, Path)
        self.sampling = sampling
        self.path, self.text, study, file_warnings = read_study(source, self.changes, flow_only)
        study = study.model_copy(update={"models": {**study.models, **(replacing or {})}})
        self.folder = self.path.absolute().parent
        with error_context(self.path):
            study, water_files, water_warnings = with_water_files(study, self.folder)
            self.study = study
            self.solvers = {name: choose_solver(study, name) for name in study.models}
            self.window = window_length(study) if sampling else None
            self.survey = Survey(study, self.folder) if study.terrain else None
            self.geometries = self._geometries(flow_only)
            self.boxes, box_warnings = soil_boxes(study, self.geometries)
            self.dimension: int = next(iter(self.boxes.values())).shape[1]
            site = self._measurements()
            self.site_files = [*site.files, *water_files]
            if self.survey:
                self.site_files += self.survey.files
            self.grid, grid_warnings = self._common_grid()
            confirm(self.site_files)
            self.ground = Ground(study, self.boxes, site.readings, self.grid)
            geometry_warnings = [
                warning for geometry in self.geometries.values() for warning in geometry.warnings
            ]
            self.warnings = (
                *file_warnings,
                *soundness.check_units(study),
                *water_warnings,
                *unused_keys(study),
                *permeability_warnings(study),
                *dict.fromkeys(geometry_warnings),
                *box_warnings,
                *grid_warnings,
                *site.warnings,
                *ground_checks.misfits(self.ground),
            )
            # A model is replaced only to analyse samples that are chosen already.
            if sampling and not replacing:
                limits.check_first_solver(study, self.solvers)
                limits.check_same_slides(study, self.solvers)
            if sampling and study.analysis:
                limits.check_sampling(study.analysis, self.ground.size, self.planned(study.analysis)[0])

    @property
    def analysis(self) -> Analysis:
        """The study's [analysis] table. A study with none is refused here."""
        if not self.study.analysis:
            raise InputError(
                f'{self.path}: analysis: is missing. Add an [analysis] table, with method = "monte_carlo" '
                "for example, or use `slopewrap solve` for one analysis at the mean values."
            )
        return self.study.analysis

    @property
    def lengths(self) -> tuple[float, float] | None:
        """The lengths of the window and of the slope, if only a window is meshed."""
        whole = self.study.slope.length if self.study.slope else None
        return (self.window, whole) if self.window and whole else None

    @property
    def jobs_folder(self) -> Path:
        """Where another program works when there is no run folder."""
        return self.folder / f"{self.path.stem}-jobs"

    def seed(self, override: int | None) -> int:
        """The seed of a run: the study's, unless a command overrides it."""
        return self.study.seed if override is None else whole_number("seed", override, 0, 2**63 - 1)

    def chosen(self, name: str | None) -> str:
        """A model's name: by default, that of the one which gives a run's answer."""
        choices = list(self.study.stages.values())[-1:] or list(self.study.models)
        if name is None and len(choices) > 1:
            raise InputError(
                f"{self.path}: has several models. Give --model with one of {', '.join(choices)}."
            )
        if name is not None and name not in self.study.models:
            raise InputError(f"{self.path}: has no model named '{name}'. {suggest(name, self.study.models)}")
        return name or choices[0]

    def mesh(self, name: str) -> Mesh:
        """A model's unrefined mesh, once it is known to fit in memory."""
        with error_context(self.path):
            limits.worker_memory(self.geometries[name], 1.0, self.ground if self.sampling else None)
            return self.geometries[name].mesh(1.0)[0]

    def with_chosen_size(self, name: str) -> "Project":
        """A copy in which a model has the default mesh, whatever size or order the study gives it."""
        project = copy.copy(self)
        geometry = copy.copy(self.geometries[name])
        geometry.table = geometry.table.model_copy(update={"element_size": None})
        geometry.solver = geometry.solver._replace(order=1)
        project.geometries = self.geometries | {name: geometry}
        return project

    def in_plane_strain(self, name: str) -> "Project | None":
        """A copy in which an extruded model is one layer between smooth ends."""
        geometry = self.geometries[name].in_plane_strain()
        if geometry is None:
            return None
        project = copy.copy(self)
        project.geometries = self.geometries | {name: geometry}
        return project

    @property
    def target(self) -> str:
        """The name of the last stage's model."""
        return list(self.study.stages.values())[-1]

    def planned(self, analysis: Analysis) -> list[int]:
        """The number of analyses that each stage is expected to take."""
        kind = self.solvers[next(iter(self.study.stages.values()))].kind
        has_gradient = kind.is_sensitive and not self.study.grips_by_soil
        return analysis.kind.planned(self.ground.scalars.size if has_gradient else self.ground.size)

    def _geometries(self, flow_only: bool) -> dict[str, Geometry]:
        """The geometry of each model. Of a long slope, only the window is meshed."""
        study = self.study
        if self.window and study.slope:
            window = study.slope.model_copy(update={"length": self.window})
            study = study.model_copy(update={"slope": window})
        return {
            name: geometry_of(ModelInputs(study, name, solver, self.folder, flow_only, self.survey))
            for name, solver in self.solvers.items()
        }

    def _measurements(self) -> Measurements:
        locator = leading(self.study, self.geometries).locator
        strata = Strata(self.study, self.boxes)
        map_unit = self.survey.unit if self.survey else None
        return Measurements(self.study, locator, strata, self.dimension, map_unit).read(self.folder)

    def _common_grid(self) -> tuple[Mesh | None, list[StudyWarning]]:
        """Method 'cholesky' is tied to one mesh: that of the model which gives the answer."""
        if not (self.sampling and self.study.field.method == "cholesky"):
            return None, []
        name = [*self.study.models, *self.study.stages.values()][-1]
        warning = StudyWarning(
            "field-on-one-mesh",
            "field.method",
            f"field.method 'cholesky' draws the ground at the elements of model '{name}'. Other models take "
            "the value at the nearest of those.",
            "The other methods give every mesh the same ground.",
        )
        limits.worker_memory(self.geometries[name], 1.0, None)
        mesh, _ = self.geometries[name].mesh(1.0)
        return mesh, [warning] if len(self.study.models) > 1 else []
