"""The value of a key at which a target is just met.

Each trial is a whole study with the same seed. It shows the factor on FS that would just meet the target; the
logarithm of that is its margin. The margin moves almost as ln FS of the median ground does, which is known
over the whole range from a few solves. So two or three trials are usually enough. Where a mode that the key
does not affect holds the margin still, the trials halve the range in which the target lies.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.runs.assessment import mesh, span
from slopewrap.runs.assessment.assess import Assessor
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.point import Point, run_at
from slopewrap.runs.results import MeshStudy
from slopewrap.study.assessment import Assessment

SCANNED_VALUES = 5
MOST_TRIALS = 12
WIDEST_MARGIN = 1.5  # a margin is sought within this


@dataclass(frozen=True)
class Attempt:
    """One trial of a design: a run or an assessment at one value of the key."""

    value: float
    # Each function gives Pf and the interval of its sampling, if every FS is multiplied by a ratio.
    probability: Callable[[float], np.ndarray]  # for elements of no size, if there is a `mesh_study`
    on_mesh: Callable[[float], np.ndarray]
    mesh_study: MeshStudy | None
    target: float  # a Pf
    family: StudyFamily
    point: Point | None = None
    assessor: Assessor | None = None

    @cached_property
    def margins(self) -> np.ndarray:
        """The margin by the estimate of Pf, and by the low and the high end of its interval.

        The margin is ln of the factor by which every FS could be divided for Pf to equal the target, so it is
        positive if the target is met. The margin for a larger Pf gives its slope against ln Pf, which turns
        the errors of Pf into those of the margin.
        """
        larger_pf = min(4 * self.target, (1 + self.target) / 2)
        margin = _margin(self.probability, self.target)
        larger_margin = _margin(self.probability, larger_pf)
        ratio_between = math.exp(-larger_margin / 4 - 3 * margin / 4)
        pf, *ends = np.maximum(self.probability(ratio_between), 1e-300)
        log_errors = np.clip(np.log(pf) - np.log(ends), -4, 4)
        errors = log_errors * (larger_margin - margin) / math.log(larger_pf / self.target)
        return margin + np.append(0, errors)

    @property
    def whole_margins(self) -> np.ndarray:
        """The three margins, with the error of the mesh added in quadrature to that of sampling."""
        study = self.mesh_study
        if not study:
            return self.margins
        widths = np.hypot(self.margins - self.margins[0], 1.96 * study.fs_ratio_std / study.fs_ratio)
        return self.margins[0] + np.array([0, 1, -1]) * widths

    @property
    def margin_on_mesh(self) -> float:
        """The margin with no correction for the mesh."""
        return _margin(self.on_mesh, self.target)

    def whole_probability(self, ratio: float = 1.0) -> np.ndarray:
        """Pf and an interval that includes the mesh's error, if every FS is multiplied by `ratio`."""
        study = self.mesh_study
        if not study:
            return self.probability(ratio)
        return mesh.corrected_for_mesh(
            study, lambda factor: self.probability(ratio * factor / study.fs_ratio)
        )


def _run_attempt(family: StudyFamily, value: float, target: float) -> Attempt:
    point = run_at(family, value)
    threshold = family.project(value).analysis.threshold
    study = mesh.mesh_study(family, point)

    def on_mesh(ratio: float) -> np.ndarray:
        return point.probability(threshold / ratio)

    def in_limit(ratio: float) -> np.ndarray:
        return on_mesh(ratio * (study.fs_ratio if study else 1))

    return Attempt(value, in_limit, on_mesh, study, target, family, point)


def _margin(probability: Callable[[float], np.ndarray], target: float) -> float:
    """The margin at which Pf equals the target, by bisection."""
    low = -WIDEST_MARGIN
    high = WIDEST_MARGIN
    for _ in range(15):
        middle = (low + high) / 2
        if probability(math.exp(-middle))[0] <= target:
            low = middle
        else:
            high = middle
    return (low + high) / 2


def _miss(attempt: Attempt) -> float:
    return abs(attempt.margins[0])


class DesignSearch:
    """The trials that find where a reliability index is just met. Making one runs them."""

    def __init__(
        self, family: StudyFamily, low: float, high: float, index: float, table: Assessment | None
    ) -> None:
        """Pf is over the design life of `table` if one is given, and otherwise for the study's loads."""
        self.family = family
        self.target = float(ndtr(-index))
        self._table = table
        self.attempts: list[Attempt] = []
        ends = (span.value_in_study(family, family.project(end).study) for end in (low, high))
        self.is_whole = all(isinstance(end, int) for end in ends)  # whether the key takes only whole numbers
        values = np.unique([self._trial_value(value) for value in np.linspace(low, high, SCANNED_VALUES)])
        self.values, self.scale = self._scan(values)
        for value in self._first_values(index):
            self.attempt(value)
        while not self._is_settled():
            value = self._next_value()
            if any(attempt.value == value for attempt in self.attempts):
                break
            if len(self.attempts) == MOST_TRIALS:
                problem = (
                    f"The search did not settle in {MOST_TRIALS} trials, so the value is rougher than its "
                    "interval."
                )
                family.keep(StudyWarning("unsettled", family.key, problem, "Use more samples."))
                break
            self.attempt(value)

    def attempt(self, value: float) -> Attempt:
        """Run one more trial at a value, and keep it."""
        family = self.family
        project = self.family.project(value)
        family.workspace.note(f"Trial {len(self.attempts) + 1}: {family.label(value)}")
        if self._table:
            with family.at(value):
                assessor = Assessor(family.workspace, project, self._table)
            probability = partial(assessor.probability, mesh="removed")
            on_mesh = partial(assessor.probability, mesh="ignored")
            attempt = Attempt(
                value, probability, on_mesh, assessor.mesh_study, self.target, family, assessor=assessor
            )
        else:
            attempt = _run_attempt(family, value, self.target)
        family.workspace.note(f"{family.label(value)}: Pf {attempt.probability(1)[0]:.2e}")
        self.attempts.append(attempt)
        return attempt

    @property
    def nearest(self) -> Attempt:
        """The trial nearest to the target. If two neighbours bracket the target, it is one of them."""
        return min(self._bracket or self.attempts, key=_miss)

    @property
    def safer(self) -> float:
        """The direction of safety: 1 if a greater value is safer, and otherwise -1."""
        return math.copysign(1, self._slope * (self.scale[-1] - self.scale[0]))

    def root(self, margin: float, attempt: Attempt | None = None) -> float:
        """The value at which a trial's margin would be 0, which is infinite outside the range.

        The trial is the one nearest to the target, unless another is given.
        """
        attempt = attempt or self.nearest
        position = self._on_scale(attempt.value) - margin / self._slope
        order = np.argsort(self.scale)
        values = self.values[order]
        outside = np.copysign(np.inf, values - self.values.mean())
        return float(np.interp(position, self.scale[order], values, outside[0], outside[-1]))

    def from_nearest(self, value: float) -> tuple[Attempt, float]:
        """The trial that is nearest to a value, and the ratio of FS that takes it there."""
        position = self._on_scale(value)
        nearest = min(self.attempts, key=lambda attempt: abs(self._on_scale(attempt.value) - position))
        return nearest, math.exp(self._slope * (position - self._on_scale(nearest.value)))

    def predicted(self, value: float) -> float:
        """Pf at any value, from the nearest trial with its FS scaled."""
        nearest, ratio = self.from_nearest(value)
        return float(nearest.probability(ratio)[0])

    def is_tried_near(self, value: float) -> bool:
        """Whether some trial's margin is within 0.04 of that at a value."""
        distances = [self._on_scale(attempt.value) - self._on_scale(value) for attempt in self.attempts]
        return min(abs(self._slope * distance) for distance in distances) < 0.04

    def rounded(self, value: float) -> float:
        """The value rounded to the safe side if the key takes whole numbers, and otherwise as it is."""
        if not (self.is_whole and math.isfinite(value)):
            return value
        return self.safer * math.ceil(self.safer * value - 1e-6)

    def _trial_value(self, value: float) -> float:
        return float(round(value) if self.is_whole else f"{value:.6g}")

    def _on_scale(self, value: float) -> float:
        return float(np.interp(value, self.values, self.scale))

    def _scan(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values that are searched, and a scale along them that follows ln FS but never turns back."""
        log_fs = np.log([self.family.median(value) for value in values])
        ramp = np.linspace(0, 1, len(values))
        self._is_flat = bool(np.ptp(log_fs) < 0.02)
        if self._is_flat:
            return values, ramp / 10
        peak = log_fs.argmax()
        direction = 1 if peak > log_fs.argmin() else -1
        kept = slice(None)
        if log_fs[peak] > log_fs[::direction][-1] + 0.02:
            kept = slice(peak + 1) if direction > 0 else slice(peak, None)
            problem = (
                f"FS is greatest near {values[peak]:.4g}, and falls again beyond it. Only values up to there "
                "were searched."
            )
            remedy = "Give another range to search the rest."
            self.family.keep(StudyWarning("not-monotone", self.family.key, problem, remedy))
        values = values[kept]
        # The ramp keeps the scale rising strictly, so that it can be inverted.
        rising = np.maximum.accumulate(log_fs[kept][::direction]) + 0.004 * ramp[: len(values)]
        return values, rising[::direction]

    def _first_values(self, index: float) -> list[float]:
        analysis = self.family.project(self.values[0]).analysis
        is_direct_sampling = not (self._table or analysis.kind.is_steered)
        can_grow = analysis.cov or analysis.hours
        expected_failures = self.target * analysis.samples * analysis.repeats
        if is_direct_sampling and expected_failures < 3 and not can_grow:
            raise InputError(
                f"analysis.samples: {analysis.samples:,} are too few to show a probability of "
                f'{self.target:.1e}. Use method = "mechanisms" or "subset", or at least '
                f"{30 / self.target:,.0f} samples."
            )
        if self._is_flat:
            return [self.values[0], self.values[-1]]
        offset, deviation = self.family.scatter(self.values[len(self.values) // 2])
        wanted_log_fs = math.log(analysis.threshold) + index * deviation - offset
        order = np.argsort(self.scale)
        value = float(np.interp(wanted_log_fs, self.scale[order], self.values[order]))
        return [self._trial_value(value)]

    @property
    def _slope(self) -> float:
        """The margin's slope on the scale, from the nearest trial and the next that clearly differs."""
        nearest = self.nearest
        others = sorted((attempt for attempt in self.attempts if attempt is not nearest), key=_miss)
        for other in others:
            rise = other.margins[0] - nearest.margins[0]
            run = self._on_scale(other.value) - self._on_scale(nearest.value)
            is_clear = abs(rise) > 1.5 * self._noise(nearest) + 0.002
            is_last_resort = self._is_flat and other is others[-1]
            if not (run and (is_clear or is_last_resort)):
                continue
            slope = rise / run
            if self._is_flat:  # the scale says nothing, so the margin may go either way
                return slope or 1e-9
            return max(0.05, slope)
        return 1.0

    @staticmethod
    def _noise(attempt: Attempt) -> float:
        """Half the width of the interval of a trial's margin, up to a limit."""
        return min(float(np.ptp(attempt.margins)) / 2, 0.05)

    def _next_value(self) -> float:
        value = float(np.clip(self.root(self.nearest.margins[0]), self.values[0], self.values[-1]))
        if self._bracket:
            low, high = (attempt.value for attempt in self._bracket)
            if self._has_stalled() or not low <= value <= high:
                value = (low + high) / 2
        return self._trial_value(self.rounded(value))

    @property
    def _bracket(self) -> tuple[Attempt, Attempt] | None:
        """Two neighbouring trials, of which only one meets the target. The lower value is first."""
        pairs = pairwise(sorted(self.attempts, key=lambda attempt: attempt.value))
        crossings = [(low, high) for low, high in pairs if low.margins[0] * high.margins[0] <= 0]
        return min(crossings, key=lambda pair: min(map(_miss, pair)), default=None)

    def _has_stalled(self) -> bool:
        """Whether the last trial came little nearer to the target than one on the same side."""
        *earlier, last = self.attempts
        same_side = [_miss(attempt) for attempt in earlier if attempt.margins[0] * last.margins[0] > 0]
        least_before = min(same_side, default=math.inf)
        return _miss(last) > max(least_before / 2, 2 * self._noise(last))

    def _is_settled(self) -> bool:
        """Whether the margin of the nearest trial is within its noise, so that no more are needed."""
        margin = abs(self.nearest.margins[0])
        is_inside = math.isfinite(self.root(self.nearest.margins[0]))
        share_of_noise = 1 if len(self.attempts) > 1 else 0.3  # one trial alone does not show the slope
        allowed = max(self._noise(self.nearest) * share_of_noise, 0.0015)
        return is_inside and not self.is_whole and margin < allowed
