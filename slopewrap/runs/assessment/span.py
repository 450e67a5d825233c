"""The range of loads over which a fragility curve is needed. FS of the median ground guides the search."""

import math
from typing import Any, NamedTuple

from scipy.special import ndtri

from slopewrap.core.errors import InputError
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.hazard import Hazard
from slopewrap.study.analysis import Analysis

# The reliability indices at which a curve should begin, with a hazard and without one, and should end.
NEGLIGIBLE = 5.5
MILD = 4.5
SEVERE = -2.3
RAREST = 1e9  # years
FURTHEST = 100  # with no hazard: in steps that change FS by a few per cent


class Span(NamedTuple):
    mild: float
    severe: float
    sign: float  # the way in which the load grows more severe


def with_hazard(family: StudyFamily, hazard: Hazard, whole: bool = False) -> Span:
    """With `whole`, from the load of every year to the rarest that the study can take."""
    sign = hazard.sign
    start = float(hazard.load(max(hazard.periods[0], 1)))
    wanted = _Wanted(family, start)
    yearly, rarest = (float(hazard.load(period)) for period in (1, RAREST))
    step = (hazard.loads[-1] - hazard.loads[0]) / 2
    mild = _reach(family, start, yearly, -step, math.inf if whole else wanted.fs(NEGLIGIBLE), rising=True)
    severe = _reach(family, start, rarest, step, wanted.fs(SEVERE - 3 * whole), rising=False)
    if family.median(severe) > 1.02 * family.median(mild):
        raise InputError(
            f"assessment.hazard: its rarer loads make the slope safer: FS is {family.median(mild):.3f} at "
            f"{mild:.4g} and {family.median(severe):.3f} at {severe:.4g}. Check the load and its table."
        )
    return Span(mild, severe, sign)


def without_hazard(family: StudyFamily, start: float, analysis: Analysis) -> Span:
    here = family.median(start)
    step = abs(start) / 10 or 0.01
    change = 0.0
    for _ in range(10):
        for way in (step, -step):
            if not math.isnan(change := family.median_if_possible(start + way) / here - 1):
                break
        if not abs(change) < 0.02:
            break
        step *= 3
    if not abs(change) >= 0.02:
        raise InputError(
            f"assessment.load: no value of {family.key} that the study can take changes FS. Check the key, "
            "or give the values."
        )
    sign = -math.copysign(1, change * way)
    wanted = _Wanted(family, start)
    reach = MILD if analysis.kind.is_steered else -ndtri(min(5 / analysis.samples / analysis.repeats, 0.2))
    ends = (
        _reach(family, start, start + FURTHEST * own, own, fs, fs > here, is_open=True)
        for fs in (wanted.fs(reach), wanted.fs(SEVERE))
        for own in [step * sign * (-1 if fs > here else 1)]
    )
    mild, severe = ends
    return Span(mild, severe, sign)


def own_value(family: StudyFamily, table: Any) -> float | int:
    """The key's number in the study's own tables, or else 0."""
    for part in family.key.replace('"', "").split("."):
        if isinstance(table, list) and part.isdecimal() and 0 < int(part) <= len(table):
            table = table[int(part) - 1]
        else:
            table = table[0] if isinstance(table, list) and len(table) == 1 else table
            table = table.get(part) if isinstance(table, dict) else getattr(table, part, None)
    return table if isinstance(table, int | float) else float(getattr(table, "typical", 0))


class _Wanted:
    def __init__(self, family: StudyFamily, value: float) -> None:
        self._threshold = family.project(value).analysis.threshold
        self._offset, self._deviation = family.scatter(value)

    def fs(self, index: float) -> float:
        """Roughly that of the median ground, where the reliability index is this."""
        return self._threshold * math.exp(index * self._deviation - self._offset)


def _reach(
    family: StudyFamily,
    start: float,
    bound: float,
    step: float,
    wanted: float,
    rising: bool,
    is_open: bool = False,
) -> float:
    """Towards `bound`, until FS passes `wanted` or the study can take no more.

    If the range `is_open`, it also ends where FS stops changing.
    """

    def gap(value: float) -> float:
        return (wanted / family.median_if_possible(value) - 1) * (1 if rising else -1)

    near = start
    far = bound
    is_wall = False
    pace = abs(step)
    if gap(start) <= 0:
        return start
    for _ in range(12):
        if is_wall and abs(far - near) < abs(step) / 30:
            break
        if is_wall:  # many loads cannot be negative
            trial = 0.0 if near * far < 0 else (near + far) / 2
        else:
            trial = far if abs(far - near) <= 1.3 * pace else near + math.copysign(pace, step)
        trial = trial if trial == bound else round(trial, 2 - math.floor(math.log10(abs(step))))
        if math.isnan(own := gap(trial)):
            far = trial
            is_wall = True
        elif own < -0.1:  # too far, so the next step is to where a straight line passes it
            pace = 1.1 * abs(trial - near) * gap(near) / (gap(near) - own)
            far = trial
            is_wall = False
            pace = min(pace, 0.7 * abs(trial - near))
        elif is_open and not rising and family.median(trial) > 1.02 * family.median(near):
            raise InputError(
                f"assessment.load: FS does not fall steadily with {family.key}: it is "
                f"{family.median(near):.3f} at {near:.4g} and {family.median(trial):.3f} at {trial:.4g}. "
                "Give the values that matter, or a hazard table."
            )
        elif is_open and rising and own > gap(near) - 0.002:  # no milder load helps
            return near
        elif own < 0.01 or trial == bound or (is_wall and trial == 0):
            return near if is_open and own > max(gap(near) - 0.002, 0.01) else trial
        else:
            pace = abs(trial - near) * min(1.1 * own / max(gap(near) - own, 1e-9), 3)
            near = trial
    return near if is_wall or far == bound else far
