"""The range of loads over which a fragility curve is needed. FS of the median ground guides the search."""

import math
from typing import Any, NamedTuple

from scipy.special import ndtri

from slopewrap.core.errors import InputError
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.hazard import Hazard
from slopewrap.study.analysis import Analysis
from slopewrap.study.study import StudyDefinition

# The reliability indices at which a curve should begin, with a hazard and without one, and should end.
FIRST_INDEX_WITH_HAZARD = 5.5
FIRST_INDEX = 4.5
LAST_INDEX = -2.3
RAREST = 1e9  # years
FURTHEST = 100  # with no hazard: in steps that change FS by a few per cent


class Span(NamedTuple):
    """The mildest and the most severe load of a fragility curve."""

    mild: float
    severe: float
    sign: float  # the way in which the load grows more severe


def with_hazard(family: StudyFamily, hazard: Hazard, whole: bool = False) -> Span:
    """The hazard's loads from where Pf is negligible to where failure is almost certain.

    With `whole`, the span begins at the load of every year, and goes on to much more severe ones.
    """
    start = float(hazard.load(max(hazard.periods[0], 1)))
    scatter = _FsScatter(family, start)
    yearly_load = float(hazard.load(1))
    rarest_load = float(hazard.load(RAREST))
    step = (hazard.loads[-1] - hazard.loads[0]) / 2
    mild_fs = math.inf if whole else scatter.median_fs(FIRST_INDEX_WITH_HAZARD)
    severe_fs = scatter.median_fs(LAST_INDEX - 3 if whole else LAST_INDEX)
    mild = _load_with_fs(family, start, yearly_load, -step, mild_fs, rising=True)
    severe = _load_with_fs(family, start, rarest_load, step, severe_fs, rising=False)
    if family.median(severe) > 1.02 * family.median(mild):
        raise InputError(
            f"assessment.hazard: its rarer loads make the slope safer: FS is {family.median(mild):.3f} at "
            f"{mild:.4g} and {family.median(severe):.3f} at {severe:.4g}. Check the load and its table."
        )
    return Span(mild, severe, hazard.sign)


def without_hazard(family: StudyFamily, start: float, analysis: Analysis) -> Span:
    """The loads from the least Pf that the method can show to almost certain failure."""
    start_fs = family.median(start)
    step, sign = _step_and_sign(family, start)
    scatter = _FsScatter(family, start)
    first_index = FIRST_INDEX
    if not analysis.kind.is_steered:  # five samples should fail
        first_index = -ndtri(min(5 / analysis.samples / analysis.repeats, 0.2))

    def load_at(index: float) -> float:
        wanted_fs = scatter.median_fs(index)
        rising = wanted_fs > start_fs
        signed_step = -step * sign if rising else step * sign
        bound = start + FURTHEST * signed_step
        return _load_with_fs(family, start, bound, signed_step, wanted_fs, rising, is_open=True)

    return Span(load_at(first_index), load_at(LAST_INDEX), sign)


def _step_and_sign(family: StudyFamily, start: float) -> tuple[float, float]:
    """A step of the load that changes FS by at least 2%, and the way in which the load grows more severe."""
    start_fs = family.median(start)
    step = abs(start) / 10 or 0.01
    for _ in range(10):
        for signed_step in (step, -step):
            change = family.median_if_possible(start + signed_step) / start_fs - 1
            if not math.isnan(change):
                break
        if math.isnan(change):
            break
        if abs(change) >= 0.02:
            return step, -math.copysign(1, change * signed_step)
        step *= 3
    raise InputError(
        f"assessment.load: no value of {family.key} that the study can take changes FS. Check the key, "
        "or give the values."
    )


def value_in_study(family: StudyFamily, study: StudyDefinition) -> float | int:
    """The number that the study has for the family's key: a distribution's typical value, or 0 if none."""
    entry: Any = study
    for part in family.key.replace('"', "").split("."):
        if isinstance(entry, list) and part.isdecimal() and 0 < int(part) <= len(entry):
            entry = entry[int(part) - 1]
            continue
        if isinstance(entry, list) and len(entry) == 1:  # a key need not number the only one
            entry = entry[0]
        entry = entry.get(part) if isinstance(entry, dict) else getattr(entry, part, None)
    return entry if isinstance(entry, int | float) else float(getattr(entry, "typical", 0))


class _FsScatter:
    """A rough lognormal distribution of FS about that of the median ground."""

    def __init__(self, family: StudyFamily, value: float) -> None:
        self._threshold = family.project(value).analysis.threshold
        self._offset, self._deviation = family.scatter(value)

    def median_fs(self, index: float) -> float:
        """The FS that the median ground has where the slope has this reliability index."""
        return self._threshold * math.exp(index * self._deviation - self._offset)


def _load_with_fs(
    family: StudyFamily,
    start: float,
    bound: float,
    step: float,
    wanted_fs: float,
    rising: bool,
    is_open: bool = False,
) -> float:
    """Step from `start` to `bound`, until the median FS passes `wanted_fs` or the study can take no more.

    FS is to rise on the way if `rising`, and otherwise to fall. If the range `is_open`, no hazard sets its
    bound, and the search also ends where FS stops changing.
    """

    def shortfall(value: float) -> float:
        """The share by which FS has yet to move. It is NaN where the study cannot take the value."""
        change = wanted_fs / family.median_if_possible(value) - 1
        return change if rising else -change

    if shortfall(start) <= 0:
        return start
    near = start  # FS has not passed the wanted one here
    far = bound
    is_far_impossible = False
    stride = abs(step)
    decimals = 2 - math.floor(math.log10(abs(step)))
    for _ in range(12):
        if is_far_impossible and abs(far - near) < abs(step) / 30:
            break
        if is_far_impossible:  # many loads cannot be negative
            trial = 0.0 if near * far < 0 else (near + far) / 2
        else:
            trial = far if abs(far - near) <= 1.3 * stride else near + math.copysign(stride, step)
        if trial != bound:
            trial = round(trial, decimals)
        trial_shortfall = shortfall(trial)
        near_shortfall = shortfall(near)
        distance = abs(trial - near)
        if math.isnan(trial_shortfall):
            far = trial
            is_far_impossible = True
        elif trial_shortfall < -0.1:  # too far, so the next step is to where a straight line passes it
            stride = min(1.1 * distance * near_shortfall / (near_shortfall - trial_shortfall), 0.7 * distance)
            far = trial
            is_far_impossible = False
        elif is_open and not rising and family.median(trial) > 1.02 * family.median(near):
            raise InputError(
                f"assessment.load: FS does not fall steadily with {family.key}: it is "
                f"{family.median(near):.3f} at {near:.4g} and {family.median(trial):.3f} at {trial:.4g}. "
                "Give the values that matter, or a hazard table."
            )
        elif is_open and rising and trial_shortfall > near_shortfall - 0.002:  # no milder load helps
            return near
        elif trial_shortfall < 0.01 or trial == bound or (is_far_impossible and trial == 0):
            has_not_helped = is_open and trial_shortfall > max(near_shortfall - 0.002, 0.01)
            return near if has_not_helped else trial
        else:
            progress = max(near_shortfall - trial_shortfall, 1e-9)
            stride = distance * min(1.1 * trial_shortfall / progress, 3)
            near = trial
    return near if is_far_impossible or far == bound else far
