"""One analysis at the mean values, perhaps on a few meshes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from slopewrap.api.commands.direct import in_detail
from slopewrap.core.errors import InputError, RunError
from slopewrap.core.snapshot import snapshot
from slopewrap.core.warning import StudyWarning
from slopewrap.failure.edges import (
    at_edges,
    at_sides,
    edge_warning,
    is_shallow,
    shallow_warning,
    side_warning,
)
from slopewrap.failure.sliding import SlidingMassFinder, two_means
from slopewrap.model.adaptive import Answer, limit_ratio, refined_model
from slopewrap.model.build import build_model
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.model.results import Analysed, Circle, FsAtTime, Refinement, Solved
from slopewrap.model.water.checks import history_warnings
from slopewrap.model.water.flow import ModelFlow
from slopewrap.model.water.summary import flow_figures
from slopewrap.reliability.samples import COLUMNS
from slopewrap.solvers.adapter import Response
from slopewrap.study.read import Source

SCALES = {2: (2, 2**0.5, 1, 0.5**0.5, 0.5), 3: (2, 2**0.5, 1, 0.5**0.5)}  # of the element size, by dimension


@snapshot()
def solve(source: Source, name: str | None, refine: bool = False) -> Solved:
    project = Project(source, sampling=False)
    name = project.chosen(name)
    if refine and not project.geometries[name].is_drawn:
        raise InputError(
            f"{project.path}: models.{name}: a model file's mesh cannot be refined. Drop --refine."
        )
    folder = project.jobs_folder
    model, known = (
        (build_model(project, name, folder), None) if refine else refined_model(project, name, folder)
    )
    result, response = _analysed(project, model, known)
    deeper = list(_of_a_deeper_slide(result, response))
    result, response = _with_the_weakest_mass(model, result, response)
    if result.fs == 0:
        where = ""
        if result.sliding_x is not None:
            where = f"The ground that fails is near ({result.sliding_x:.10g}, {result.sliding_y:.10g}). "
        raise InputError(
            f"{project.path}: the slope cannot stand at any strength. {where}{_cause_of_falling(model)}"
        )
    more: dict[str, Any] = {}
    if response.surface is not None:
        circle = response.circle and Circle(centre=response.circle[:2], radius=response.circle[2])
        more |= {"slip_surface": response.surface, "slip_circle": circle}
    if model.adaptation:
        more["adaptation"] = model.adaptation.model_copy(update={"mesh_fs": result.fs})
        if not result.lower_bound:
            result = result.model_copy(update={"fs": result.fs * limit_ratio(project, model.adaptation)})
    if response.crack_depth:
        more["crack_depth"] = response.crack_depth
    if response.member_forces:
        more["reinforcement"] = [each._asdict() for each in response.member_forces]
    if response.sensitivity:
        sums = [np.bincount(model.mesh.regions, row) for row in response.sensitivity()]
        rows = zip(project.study.placed, np.transpose(sums), strict=False)
        more["sensitivity"] = {
            soil: dict(zip(project.study.sensitive_keys, row, strict=False)) for soil, row in rows
        }
    if model.water and model.water.flow:
        more |= _of_the_flow(model.water.flow, response)
    if refine:
        more["refinement"] = [_refined(project, model, scale, result) for scale in SCALES[project.dimension]]
    warnings = [*project.warnings, *model.warnings, *_of_the_fs(model, result)]
    warnings += _of_the_mass(project, model, result, response)
    warnings += deeper
    warnings += history_warnings(*response.history) if response.history is not None else ()
    if project.study.lenses:
        problem = "This analysis has no lenses, since they have no mean place."
        warnings.append(StudyWarning("no-lenses", "lenses", problem, "Only a run has them."))
    return Solved(
        **result.given(),
        **more,
        model=name,
        elements=model.mesh.elements,
        dimension=project.dimension,
        flow=model.adapter.flow(),
        warnings=warnings,
    )


def _analysed(project: Project, model: MeshedModel, known: Answer | None = None) -> tuple[Analysed, Response]:
    if known:
        return Analysed.model_validate(dict(zip(COLUMNS, known[0], strict=True))), known[1]
    outcome, response = in_detail(model, None, project.folder)
    if response.fault:
        raise RunError(
            f"{project.path}: models.{model.name}: the solver gave no answer. Its attempts are in "
            f"{project.jobs_folder}"
        )
    return Analysed.model_validate(outcome), response


def _with_the_weakest_mass(
    model: MeshedModel, result: Analysed, response: Response
) -> tuple[Analysed, Response]:
    """A run counts all that fails in a sample. Beside one FS, the mass must be that of the same slide."""
    if response.skin_displacements is None:
        return result, response
    finder = SlidingMassFinder(model.mesh, model.whole_elements)
    mass = finder.measure(np.linalg.norm(response.skin_displacements, axis=1) > 0)
    sizes = {f"sliding_{name}": size for name, size in mass._asdict().items()}
    result = Analysed.model_validate(result.given() | sizes)
    return result, replace(response, displacements=response.skin_displacements)


def _of_a_deeper_slide(result: Analysed, response: Response) -> Iterator[StudyWarning]:
    if response.deep_fs is not None and response.deep_fs < 1:
        problem = (
            f"A deeper slide fails too, with an FS of {response.deep_fs:.3f} on this mesh and a sliding "
            f"volume of {result.sliding_volume:,.1f}."
        )
        yield StudyWarning("deeper-slide", "soils", problem, "Give the model a least_depth to see it.")


def _of_the_flow(flow: ModelFlow, response: Response) -> dict[str, Any]:
    if response.history is None:
        return {"seepage": flow_figures(flow, 0)}
    hours, values = response.history
    history = [FsAtTime(hours=time, fs=fs) for time, fs in response.history.T]
    return {
        "seepage": flow_figures(flow, int(values.argmin())),
        "worst_hours": hours[values.argmin()],
        "history": history,
    }


def _refined(project: Project, model: MeshedModel, scale: float, result: Analysed) -> Refinement:
    if scale != 1:
        model = build_model(project, model.name, project.jobs_folder, scale)
        result = _with_the_weakest_mass(model, *_analysed(project, model))[0]
    return Refinement(**result.given(), element_size=model.element_size, elements=model.mesh.elements)


def _cause_of_falling(model: MeshedModel) -> str:
    mean = model.adapter.mean
    if mean.loads.water or mean.ru.any():
        return "Check the pore pressure there, which may leave no effective stress."
    if mean.dilates_less:
        return "With little dilation, Davis's approach lets no friction hold so steep a face."
    return "Check the strength there, and its units (kPa)."


def _of_the_fs(model: MeshedModel, result: Analysed) -> Iterator[StudyWarning]:
    place = f"models.{model.name}"
    if result.lower_bound:
        problem = "The slope did not collapse within the solver's range. FS is a lower bound."
        cause = "Nothing drives it, or it is far too strong: check the units."
        yield StudyWarning("beyond-range", place, problem, cause if result.fs >= 1000 else "Widen the range.")
    elif result.fs < 1:
        problem = "FS is below 1: the slope cannot stand at the mean values, since its strength is too low."
        yield StudyWarning(
            "unstable", "soils", problem, "If it does stand, check the strengths and the water."
        )
    if not result.converged:
        problem = "The analysis did not converge. FS is its last estimate."
        yield StudyWarning("unconverged", place, problem, "Do not rely on it.")
    if (result.load_factor or 0) >= 1000:
        problem = "Friction alone holds the slope, so no factor on its loads makes it collapse."
        yield StudyWarning("no-load-limit", place, problem, "Use the factor of safety.")


def _of_the_mass(
    project: Project, model: MeshedModel, result: Analysed, response: Response
) -> Iterator[StudyWarning]:
    if not model.adapter.needs_slope or result.sliding_depth is None:
        return
    x = model.mesh.nodes[:, 0]
    sizes = result.sliding_depth, result.sliding_width or 0
    is_skin = response.skin_displacements is not None
    is_thin = is_skin or is_shallow(model.mesh, model.element_size[1], *sizes)
    if is_thin and not model.adapter.has_least_depth:
        yield shallow_warning("The sliding mass")
    if project.study.terrain and response.displacements is not None:
        if at_edges(model.mesh)[two_means(np.linalg.norm(response.displacements, axis=1))].any():
            yield edge_warning("The sliding mass")
        return
    if response.surface is not None:
        reach = response.surface[:, 0]
    else:
        assert response.displacements is not None
        reach = x[two_means(np.linalg.norm(response.displacements, axis=1))]
    for side in at_sides(model.mesh):
        if np.any(np.abs(reach - side) < 1e-4 * np.ptp(x)):
            yield side_warning("The sliding mass", side)
