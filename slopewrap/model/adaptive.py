"""Choose a model's refined mesh: follow each slide that might be the weakest, until its FS settles."""

import math
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from slopewrap.core.errors import InputError, RunError
from slopewrap.mesh.box import EVERYWHERE, Zone
from slopewrap.model.build import build_model
from slopewrap.model.extrapolation import extrapolated
from slopewrap.model.left_out import left_out_faces, refuse_narrow_loads
from slopewrap.model.model import MeshedModel, Probe
from slopewrap.model.project import Project
from slopewrap.model.refinement import Answer, Refined, SolvedSlide, refinements, solve_slides
from slopewrap.model.refinement_warnings import refinement_warnings
from slopewrap.model.results import Adaptation
from slopewrap.solvers.choice import bundled_choice

# These three are defaults, by dimension.
TOLERANCE = {2: 0.01, 3: 0.02}
MOST_UNKNOWNS_TO_SOLVE = {2: 50_000, 3: 110_000}
MOST_UNKNOWNS_TO_SAMPLE = {2: 20_000, 3: 50_000}
RIVAL = 1.2  # a slide within this factor of the weakest on the plain mesh may be the weakest on a fine one
TERRAIN_RIVAL = 1.6  # the same on a terrain, whose first mesh is much coarser
DOUBT = 2.0  # a rival is dropped if it would lose even with this many times its estimated error
SAME_SLIDE = 0.003  # between the FS of two zones


class _Refinement:
    """The refinement of one zone's slide, which goes on a mesh at a time."""

    def __init__(self, project: Project, name: str, zone: Zone, tolerance: float) -> None:
        table = project.study.models[name]
        defaults = MOST_UNKNOWNS_TO_SAMPLE if project.sampling else MOST_UNKNOWNS_TO_SOLVE
        most_unknowns = table.max_unknowns or defaults[project.dimension]
        self._meshes = refinements(
            project, name, most_unknowns, Probe(None, zone), for_any_sample=project.sampling
        )
        self._tolerance = tolerance
        # On a terrain's coarsest meshes FS may hardly move, although it is still too high.
        self._fewest_unknowns = most_unknowns / 4 if project.study.terrain else 0
        # A run goes on to its budget, since other samples fail elsewhere.
        self._stops_if_settled = bool(table.tolerance or not project.sampling)
        self.series: list[Refined] = []
        self.limit = math.nan
        self.is_done = False

    @property
    def fs(self) -> float:
        """The best estimate of the slide's FS so far."""
        return self.series[-1].step.fs if math.isnan(self.limit) else self.limit

    @property
    def least_fs(self) -> float:
        """The least that the slide's FS might yet prove to be."""
        if math.isnan(self.limit):
            return -math.inf
        fs = self.series[-1].step.fs
        return fs - DOUBT * (fs - self.limit)

    def advance(self, must_solve: bool) -> None:
        """Solve the next mesh. With `must_solve`, an error on the first mesh is raised."""
        try:
            self.series.append(next(self._meshes))
        except (StopIteration, RunError, InputError):  # the last mesh that could be solved stands
            if must_solve and not self.series:
                raise
            self.is_done = True
            return
        earlier_limit = self.limit
        last = self.series[-1]
        self.limit = _limit(self.series)
        allowed = self._tolerance * self.limit
        is_settled = last.step.fs - self.limit < allowed and abs(earlier_limit - self.limit) < allowed
        is_settled = is_settled and last.step.unknowns >= self._fewest_unknowns
        if not last.size or (is_settled and self._stops_if_settled):
            self.is_done = True
            self._meshes.close()  # which frees its factorisation


def adapts(project: Project, name: str) -> bool:
    """Whether a model's mesh refines itself.

    A terrain does, unless it has a size. Unasked, a section does only for one solve, and only if FS is
    known to settle.
    """
    study = project.study
    table = project.study.models[name]
    solver = project.solvers[name]
    if table.tolerance or table.max_unknowns:
        return True
    if table.element_size is not None or table.file:
        return False
    if study.terrain:
        return True
    is_bundled_fe = solver.kind.is_sensitive and solver.kind.is_bundled
    finds_fs = not getattr(solver.options, "load_factor", 0)
    return study.converges_with_mesh and is_bundled_fe and finds_fs and not (table.order or project.sampling)


def answering_model(project: Project, name: str, jobs_folder: Path) -> MeshedModel:
    """The model that gives a study's results: on its refined mesh, if it has one."""
    return refined_model(project, name, jobs_folder)[0]


@threadpool_limits.wrap(limits=1)  # the mesh must not depend on the machine's cores
def refined_model(project: Project, name: str, jobs_folder: Path) -> tuple[MeshedModel, Answer | None]:
    """The model on its refined mesh, and its answer at the mean values if refining has found that.

    The bundled solver does the refining, whichever solver the model has.
    """
    plain = build_model(project, name, jobs_folder)  # so that any mistake is found at once
    if not adapts(project, name):
        return plain, None
    table = project.study.models[name]
    is_asked = bool(table.tolerance or table.max_unknowns or project.study.terrain)
    tolerance = table.tolerance or TOLERANCE[project.dimension]
    zones = [EVERYWHERE]
    on_plain = None
    if not project.sampling:
        zones, on_plain = _rival_zones(project, plain, is_asked)
    best = _weakest([_Refinement(project, name, zone, tolerance) for zone in zones], tolerance, is_asked)
    if not best:
        return plain, None
    steps = [refined.step for refined in best.series]
    last = best.series[-1]
    limit = best.limit
    # A section's own mesh is kept where it is as good, so that results which were right do not move.
    if on_plain and on_plain.fs <= max(last.step.fs, limit * (1 + tolerance)):
        model = plain
        answer = on_plain.answer
    else:
        model = build_model(project, name, jobs_folder, refined=(last.mesh, last.size or plain.element_size))
        answer = last.answer
    mesh_fs = answer[1].fs
    if model is plain and on_plain and on_plain.shares is None:  # a closed form has no error of the mesh
        limit = mesh_fs
    adaptation = Adaptation(
        mesh_fs=mesh_fs, error=mesh_fs / limit - 1, extrapolated_fs=limit, tolerance=tolerance, steps=steps
    )
    fs = adaptation.extrapolated_fs or mesh_fs
    refuse_narrow_loads(project, name, fs, plain.element_size[0])
    left_out = left_out_faces(project, name, fs)
    budget_warnings = refinement_warnings(project, name, adaptation, answer[0])
    warnings = (*model.warnings, *budget_warnings, *left_out.warnings)
    model = replace(model, adaptation=adaptation, warnings=warnings, left_out_pf=left_out.pf)
    is_models_answer = table.solver == "builtin" and not table.model_extra
    return model, answer if is_models_answer else None


def limit_ratio(project: Project, adaptation: Adaptation) -> float:
    """The FS that `solve` gives, over that of the model's mesh."""
    if adaptation.error is None or not project.study.converges_with_mesh:
        return 1.0
    is_plain = adaptation.mesh_fs != adaptation.steps[-1].fs
    if is_plain and project.dimension == 2 and adaptation.error <= adaptation.tolerance:
        return 1.0
    return 1 / (1 + adaptation.error)


def _rival_zones(
    project: Project, plain: MeshedModel, is_asked: bool
) -> tuple[list[Zone], SolvedSlide | None]:
    """A zone for each slide that might prove the weakest, and the plain mesh's weakest if that may stand.

    Refinement follows only the slide that wins, so each must be refined by itself.
    """
    zones = project.geometries[plain.name].zones()
    if is_asked and len(zones) == 1:
        return zones, None
    model = build_model(project, plain.name, Path(), solver=bundled_choice(project.study, plain.name))
    solved = solve_slides(model, [Probe(None, zone) for zone in zones])
    weakest = min(solved, key=lambda slide: slide.fs)
    most_fs = (TERRAIN_RIVAL if project.study.terrain else RIVAL) * weakest.fs
    rivals: dict[Zone, float] = {}
    for zone, slide in zip(zones[::-1], solved[::-1], strict=True):  # the narrowest zone of a slide is kept
        is_known = any(abs(slide.fs - fs) <= SAME_SLIDE * fs for fs in rivals.values())
        if slide.fs <= most_fs and not (is_known and zone.within is None):
            rivals[zone] = slide.fs
    return list(rivals), None if is_asked else weakest


def _weakest(rivals: list[_Refinement], tolerance: float, is_asked: bool) -> _Refinement | None:
    """The slide that might be the weakest is refined next, until no other could beat one that is done."""
    while True:
        done = [rival for rival in rivals if rival.is_done and rival.series and 0 < rival.fs < 1000]
        best = min(done, key=lambda rival: rival.fs, default=None)
        fs_to_beat = best.fs * (1 + tolerance) if best else math.inf
        going = [rival for rival in rivals if not rival.is_done and rival.least_fs <= fs_to_beat]
        if not going:
            return best
        min(going, key=lambda rival: rival.least_fs).advance(must_solve=is_asked)


def _limit(series: list[Refined]) -> float:
    """FS with elements of no size. A run's mesh serves every zone, so another slide may prove the weakest."""
    last = series[-1]
    if not last.size:
        return last.step.fs
    limit = extrapolated([refined.step for refined in series])
    for steps in zip(*(refined.rivals for refined in series), strict=True):
        is_other_slide = steps[-1].fs > (1 + SAME_SLIDE) * last.step.fs
        if is_other_slide and all(step.band for step in steps):
            limit = min(limit, extrapolated(steps))
    return limit
