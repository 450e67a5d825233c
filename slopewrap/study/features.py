"""Which of the features in `core/capabilities.py` a study has."""

import math
from collections.abc import Iterator

from slopewrap.core.tables.distribution import Distribution, mean
from slopewrap.study.contents import StudyContents
from slopewrap.study.soil import Soil
from slopewrap.water.action import place_of

Asked = Iterator[tuple[str, str]]  # a feature, and a key of the study that asks for it


def features_of(study: StudyContents, with_zero_loads: bool = False) -> dict[str, str]:
    """Return each feature that the study has, with the first key that asks for it.

    A load of size zero counts only `with_zero_loads`.
    """
    features: dict[str, str] = {}
    for asked in (_of_actions(study, with_zero_loads), _of_soils(study), _of_ground(study), _of_run(study)):
        for feature, key in asked:
            features.setdefault(feature, key)
    return features


def _of_actions(study: StudyContents, with_zero_loads: bool) -> Asked:
    for (key, table), action in zip(study.action_tables.items(), study.loading().actions, strict=True):
        if not (with_zero_loads or action.is_present):
            continue
        yield action.feature, table.subject(key)
        for feature, inner_key in table.features.items():
            yield feature, f"{place_of(key)}.{inner_key}"
        if action.varies_along:
            yield "part_length", f"{place_of(key)}.z"
    if study.pressure_grid and study.pressure_grid.varies_along:
        yield "part_length", "pressure_grid"


def _of_soils(study: StudyContents) -> Asked:
    for name, soil in study.soils.items():
        place = f"soils.{name}"
        if mean(soil.ru):
            yield "ru", f"{place}.ru"
        if soil.tensile_strength is not None:
            yield "tensile_strength", f"{place}.tensile_strength"
        if _may_dilate_less(soil):
            yield "dilation_angle", f"{place}.dilation_angle"
        if soil.anisotropy:
            yield "anisotropy", f"{place}.anisotropy"
        if soil.suction_angle:
            yield "suction", f"{place}.suction_angle"
        if soil.saturated_unit_weight:
            yield "saturated_unit_weight", f"{place}.saturated_unit_weight"
        if soil.has_no_strength:
            yield "no_strength", f"{place}, which has no strength"
        if soil.strength.feature:
            yield soil.strength.feature, f"{place}.{soil.strength.key}"
        if soil.parameters and (study.boundaries or study.lenses):
            table_key = soil.parameters[0].partition(".")[0]
            yield "strength_in_uncertain_soil", f"{place}.{table_key}"


def _may_dilate_less(soil: Soil) -> bool:
    """Return whether the dilation angle is below the friction angle, or may be in some sample."""
    if soil.dilation_angle is None:
        return False
    tangent = soil.tan_friction_angle
    if isinstance(tangent, Distribution):
        return True
    friction_angle = math.degrees(math.atan(tangent)) if tangent else soil.friction_angle or 0
    return soil.dilation_angle != friction_angle


def _of_ground(study: StudyContents) -> Asked:
    if study.slope:
        yield "three_dimensions", "slope"
    if study.terrain:
        yield "terrain", "terrain"
    for name, model in study.models.items():
        if model.file:
            yield "model_file", f"models.{name}.{'deck' if model.deck else 'mesh'}"
    if study.site:
        yield "site_data", "site"
    if study.boundaries:
        yield "boundaries", "boundaries"
    if study.lenses:
        yield "lenses", "lenses"


def _of_run(study: StudyContents) -> Asked:
    if study.analysis:
        yield from study.analysis.features.items()
    if study.runout:
        yield "runout", "runout"
    if study.consequence:
        yield "consequence", "consequence"
