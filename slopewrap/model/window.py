"""The part of a long slope that is meshed, for a method that can take the whole from it."""

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.ground.fields.correlation import scales
from slopewrap.study.study import StudyDefinition

SCALES, HEIGHTS = 5.5, 12  # its least length: in scales of fluctuation, and in heights of the section
SAVING = 1.3  # a slope must be so many windows long for one to be used unasked


def window_length(study: StudyDefinition) -> float | None:
    """None if all the slope is to be meshed."""
    if not (study.analysis and study.analysis.kind.needs_mechanisms):
        return None
    asked = study.analysis.window
    length = study.slope and study.slope.length
    fields = [soil.correlation for soil in study.soils.values() if soil.random and soil.correlation]
    obstacles = {
        "needs a slope with a length": not length,
        "needs drawn models": any(model.file for model in study.models.values()),
        "needs a random field": not fields or not all(each.lengths[2] for each in fields),
        "cannot go with site data, boundaries or lenses": study.site or study.boundaries or study.lenses,
        "cannot go with a load on a part of the length": study.loads_vary_along,
    }
    for obstacle in (text for text, is_there in obstacles.items() if is_there):
        if asked:
            raise InputError(f"analysis.window: {obstacle}. Remove it.")
        return None
    assert length
    if asked:
        return asked if asked < length else None
    height = np.ptp([y for soil in study.soils.values() for own in soil.outlines for _, y in own])
    least = max(SCALES * max(scales(each)[2] for each in fields), HEIGHTS * height)
    window = float(f"{least:.2g}")
    return window if length > SAVING * window else None
