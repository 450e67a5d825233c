"""Whether each model has what it needs from the study, and whether [analysis] names its models."""

from slopewrap.core.tables.table import Mistake, suggest
from slopewrap.study.analysis import Analysis
from slopewrap.study.contents import StudyContents
from slopewrap.study.model import Model


def check_models(study: StudyContents) -> None:
    """Refuse a model that cannot be meshed, and an analysis whose model is unknown or unclear."""
    for name, model in study.models.items():
        _check_soils_have_places(study, name, model)
        _check_dimension(study, name, model)
    if study.analysis:
        _check_analysis(study, study.analysis)


def _check_soils_have_places(study: StudyContents, model_name: str, model: Model) -> None:
    is_all_of_file = model.file and len(study.placed) == 1
    if study.terrain or is_all_of_file:
        return
    missing = f"is missing. Model '{model_name}' needs"
    for name, soil in study.placed.items():
        if model.file and not soil.elements:
            raise Mistake(f"soils.{name}.elements", f"{missing} the soil's element set in its file.")
        if not (model.file or soil.outlines or soil.seam):
            raise Mistake(f"soils.{name}.polygon", f"{missing} one, or a deck or a mesh.")


def _check_dimension(study: StudyContents, model_name: str, model: Model) -> None:
    if study.slope and not study.slope.length and not model.file:
        raise Mistake("slope.length", "is missing. Add it.")
    dimension = 3 if study.slope or study.terrain else 2
    if not isinstance(model.element_size, list) or len(model.element_size) == dimension:
        return
    key = f"models.{model_name}.element_size"
    if dimension == 3:
        raise Mistake(key, "a study in 3D needs [x, y, z], or one number.")
    raise Mistake(
        key, "has three sizes, but the study is in plane strain. Give [x, y], or add a [slope] table."
    )


def _check_analysis(study: StudyContents, analysis: Analysis) -> None:
    for key in ("model", "preliminary", "target"):
        name = getattr(analysis, key)
        if name is not None and name not in study.models:
            raise Mistake(f"analysis.{key}", f"no model is named '{name}'. {suggest(name, study.models)}")
    if analysis.mesh_check:
        last_model = list(study.stages.values())[-1]
        if study.models[last_model].file:
            raise Mistake("analysis.mesh_check", "cannot refine the mesh of a model file. Remove it.")
    names_a_model = analysis.model or analysis.target
    if "model" in analysis.kind.keys and not names_a_model and len(study.models) > 1:
        raise Mistake("analysis.model", f"is missing. Name one of {', '.join(study.models)}.")
