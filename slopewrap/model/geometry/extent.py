"""Where each soil lies. Its field is built over that box, so all the models must agree on it."""

from collections.abc import Mapping

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.model.geometry.geometry import Geometry
from slopewrap.study.study import StudyDefinition


def leading(study: StudyDefinition, geometries: Mapping[str, Geometry]) -> Geometry:
    """The geometry that places the ground: a drawn one, or else the first stage's.

    So a new target model does not move the ground.
    """
    drawn = [name for name, geometry in geometries.items() if geometry.is_drawn]
    return geometries[next(iter([*drawn, *study.stages.values(), *geometries]))]


def soil_boxes(
    study: StudyDefinition, geometries: Mapping[str, Geometry]
) -> tuple[dict[str, np.ndarray], list[StudyWarning]]:
    """The low and the high corner of each soil, and warnings where the models differ in its volume."""
    lead = leading(study, geometries)
    boxes = {}
    warnings = []
    for region, soil in enumerate(study.placed):
        box, volume = lead.extent(region)
        for name, geometry in geometries.items():
            other_box, other_volume = geometry.extent(region)
            if other_box.shape != box.shape:
                raise InputError(
                    f"models.{name}: is in {other_box.shape[1]}D, but model '{lead.name}' is in "
                    f"{box.shape[1]}D. All models must describe the same ground; [slope] makes polygons 3D."
                )
            if np.any(np.abs(other_box - box) > 0.05 * np.ptp(box, axis=0) + 0.05):
                raise InputError(
                    f"models.{name}: has soil '{soil}' in the box {other_box.tolist()}, but model "
                    f"'{lead.name}' has it in {box.tolist()}. All models must describe the same ground; "
                    "check the coordinates, units and vertical axis."
                )
            if abs(other_volume / volume - 1) > 0.05:
                problem = f"has {other_volume / volume:.0%} as much '{soil}' as '{lead.name}'."
                warning = StudyWarning("unlike-models", "", problem, "Check that both describe one slope.")
                warnings.append(warning.about(f"models.{name}"))
        boxes[soil] = box.astype(float)
    if study.slope and not lead.is_drawn:
        extent = np.ptp(np.concatenate(list(boxes.values())), axis=0)
        if len(extent) == 2 or abs((study.slope.length or extent[2]) / extent[2] - 1) > 0.01:
            raise InputError(f"slope: does not match the file of model '{lead.name}'. Remove the table.")
    return boxes, warnings
