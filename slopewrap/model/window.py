"""The part of a long slope that is meshed, for a method that can take the whole from it."""

import numpy as np

from slopewrap.core.capabilities import refuse_unhonoured
from slopewrap.core.errors import InputError
from slopewrap.ground.fields.correlation import scales
from slopewrap.study.consumers import WINDOW
from slopewrap.study.features import features_of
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
    has_field = bool(fields) and all(each.lengths[2] for each in fields)
    features = features_of(study, with_zero_loads=True)
    if asked:
        if not length:
            raise InputError("analysis.window: needs a slope with a length. Remove it.")
        refuse_unhonoured(features, WINDOW)
        if not has_field:
            raise InputError("analysis.window: needs a random field. Remove it.")
        return asked if asked < length else None
    if not (length and has_field and WINDOW.takes(features)):
        return None
    height = np.ptp([y for soil in study.soils.values() for own in soil.outlines for _, y in own])
    least = max(SCALES * max(scales(each)[2] for each in fields), HEIGHTS * height)
    window = float(f"{least:.2g}")
    return window if length > SAVING * window else None
