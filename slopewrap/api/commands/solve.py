"""One analysis at the mean values, perhaps on a few meshes."""

from dataclasses import replace
from typing import Any

import numpy as np

from slopewrap.api.commands.direct import in_detail
from slopewrap.api.commands.solve_warnings import deeper_slide_warnings, fs_warnings, mass_warnings
from slopewrap.core.errors import InputError, RunError
from slopewrap.core.snapshot import snapshot
from slopewrap.core.warning import StudyWarning
from slopewrap.failure.sliding import SlidingMassFinder
from slopewrap.model.adaptive import limit_ratio, refined_model
from slopewrap.model.build import build_model
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.model.refinement import Answer
from slopewrap.model.results import Analysed, Circle, FsAtTime, Refinement, Solved
from slopewrap.model.water.checks import history_warnings
from slopewrap.model.water.flow import ModelFlow
from slopewrap.model.water.summary import flow_figures
from slopewrap.reliability.samples import COLUMNS
from slopewrap.solvers.adapter import Response
from slopewrap.study.read import Source

# The factors on the element size that `refine` tries, by dimension.
SIZE_FACTORS = {2: (2, 2**0.5, 1, 0.5**0.5, 0.5), 3: (2, 2**0.5, 1, 0.5**0.5)}


@snapshot()
def solve(source: Source, name: str | None, refine: bool = False) -> Solved:
    """Analyse the mean values with the model of this name. With `refine`, other meshes are solved too.

    Where the mesh is refined adaptively, `fs` is extrapolated to elements of no size.
    """
    project = Project(source, sampling=False)
    name = project.chosen(name)
    if refine and not project.geometries[name].is_drawn:
        raise InputError(
            f"{project.path}: models.{name}: a model file's mesh cannot be refined. Drop --refine."
        )
    if refine:
        model = build_model(project, name, project.jobs_folder)
        known_answer = None
    else:
        model, known_answer = refined_model(project, name, project.jobs_folder)
    result, response = _analysed(project, model, known_answer)
    deeper_warnings = list(deeper_slide_warnings(result, response))
    result, response = _with_the_weakest_mass(model, result, response)
    _refuse_zero_fs(project, model, result)

    details = _details(project, model, response)
    if model.adaptation:
        details["adaptation"] = model.adaptation.model_copy(update={"mesh_fs": result.fs})
        if not result.lower_bound:
            result = result.model_copy(update={"fs": result.fs * limit_ratio(project, model.adaptation)})
    if refine:
        factors = SIZE_FACTORS[project.dimension]
        details["refinement"] = [_refinement(project, model, factor, result) for factor in factors]

    warnings = [*project.warnings, *model.warnings, *fs_warnings(model, result)]
    warnings += mass_warnings(project, model, result, response)
    warnings += deeper_warnings
    if response.history is not None:
        warnings += history_warnings(*response.history)
    if project.study.lenses:
        problem = "This analysis has no lenses, since they have no mean place."
        warnings.append(StudyWarning("no-lenses", "lenses", problem, "Only a run has them."))
    return Solved(
        **result.given(),
        **details,
        model=name,
        elements=model.mesh.elements,
        dimension=project.dimension,
        flow=model.adapter.flow(),
        warnings=warnings,
    )


def _refuse_zero_fs(project: Project, model: MeshedModel, result: Analysed) -> None:
    if result.fs != 0:
        return
    where = ""
    if result.sliding_x is not None:
        where = f"The ground that fails is near ({result.sliding_x:.10g}, {result.sliding_y:.10g}). "
    raise InputError(
        f"{project.path}: the slope cannot stand at any strength. {where}{_cause_of_zero_fs(model)}"
    )


def _details(project: Project, model: MeshedModel, response: Response) -> dict[str, Any]:
    """The fields of `Solved` that only some solvers and some studies have."""
    details: dict[str, Any] = {}
    if response.surface is not None:
        details["slip_surface"] = response.surface
        details["slip_circle"] = None
        if response.circle:
            details["slip_circle"] = Circle(centre=response.circle[:2], radius=response.circle[2])
    if response.crack_depth:
        details["crack_depth"] = response.crack_depth
    if response.member_forces:
        details["reinforcement"] = [force._asdict() for force in response.member_forces]
    if response.sensitivity:
        details["sensitivity"] = _sensitivity_by_soil(project, model, response.sensitivity())
    if model.water and model.water.flow:
        details |= _flow_details(model.water.flow, response)
    return details


def _sensitivity_by_soil(
    project: Project, model: MeshedModel, by_element: np.ndarray
) -> dict[str, dict[str, float]]:
    """Sum each property's row of `by_element` over the elements of each soil."""
    by_region = np.transpose([np.bincount(model.mesh.regions, row) for row in by_element])
    return {
        soil: dict(zip(project.study.sensitive_keys, sums, strict=False))
        for soil, sums in zip(project.study.placed, by_region, strict=False)
    }


def _analysed(
    project: Project, model: MeshedModel, known_answer: Answer | None = None
) -> tuple[Analysed, Response]:
    """Solve the mean values, unless refining the mesh has given their answer already."""
    if known_answer:
        values, response = known_answer
        return Analysed.model_validate(dict(zip(COLUMNS, values, strict=True))), response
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


def _flow_details(flow: ModelFlow, response: Response) -> dict[str, Any]:
    if response.history is None:
        return {"seepage": flow_figures(flow, 0)}
    hours, fs_values = response.history
    worst = int(fs_values.argmin())
    return {
        "seepage": flow_figures(flow, worst),
        "worst_hours": hours[worst],
        "history": [FsAtTime(hours=time, fs=fs) for time, fs in response.history.T],
    }


def _refinement(project: Project, model: MeshedModel, size_factor: float, result: Analysed) -> Refinement:
    """The answer on a mesh with elements of another size. `result` is that of the model's own mesh."""
    if size_factor != 1:
        model = build_model(project, model.name, project.jobs_folder, size_factor)
        result, response = _analysed(project, model)
        result, _ = _with_the_weakest_mass(model, result, response)
    return Refinement(**result.given(), element_size=model.element_size, elements=model.mesh.elements)


def _cause_of_zero_fs(model: MeshedModel) -> str:
    mean = model.adapter.mean
    if mean.loads.water or mean.ru.any():
        return "Check the pore pressure there, which may leave no effective stress."
    if mean.dilates_less:
        return "With little dilation, Davis's approach lets no friction hold so steep a face."
    return "Check the strength there, and its units (kPa)."
