"""The part of a long slope that is meshed, for a method that can take the whole from it."""

import numpy as np

from slopewrap.core.capabilities import refuse_unhonoured
from slopewrap.core.errors import InputError
from slopewrap.ground.fields.correlation import scales
from slopewrap.study.consumers import WINDOW
from slopewrap.study.features import features_of
from slopewrap.study.study import StudyDefinition

# A window is at least so many scales of fluctuation long, and so many heights of the section.
SCALES = 5.5
HEIGHTS = 12
SAVING = 1.3  # a slope must be so many windows long for one to be used unasked


def window_length(study: StudyDefinition) -> float | None:
    """The length in m of the part that is meshed, or None if all the slope is to be meshed.

    It refuses an `analysis.window` that the study cannot use.
    """
    if not (study.analysis and study.analysis.kind.needs_mechanisms):
        return None
    asked = study.analysis.window
    length = study.slope.length if study.slope else None
    correlations = [soil.correlation for soil in study.soils.values() if soil.random and soil.correlation]
    has_field = bool(correlations) and all(correlation.lengths[2] for correlation in correlations)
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
    outlines = [outline for soil in study.soils.values() for outline in soil.outlines]
    height = np.ptp([y for outline in outlines for _, y in outline])
    longest_scale = max(scales(correlation)[2] for correlation in correlations)
    least = max(SCALES * longest_scale, HEIGHTS * height)
    window = float(f"{least:.2g}")
    return window if length > SAVING * window else None
