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

SCANNED = 5
MOST_TRIALS = 12
WIDEST = 1.5  # a margin is sought within this


@dataclass(frozen=True)
class Attempt:
    """One trial: a run, or an assessment."""

    value: float
    # Each gives Pf and the interval of its sampling, if every FS is times a ratio.
    probability: Callable[[float], np.ndarray]  # for elements of no size, if there is a `mesh_study`
    on_mesh: Callable[[float], np.ndarray]
    mesh_study: MeshStudy | None
    target: float
    family: StudyFamily
    point: Point | None = None
    assessor: Assessor | None = None

    @cached_property
    def margins(self) -> np.ndarray:
        """By the estimate of Pf, and by the low and the high end of its interval there."""
        larger = min(4 * self.target, (1 + self.target) / 2)
        margin, beyond = (_margin(self.probability, own) for own in (self.target, larger))
        pf, *ends = np.maximum(self.probability(math.exp(-beyond / 4 - 3 * margin / 4)), 1e-300)
        errors = (
            np.clip(np.log(pf) - np.log(ends), -4, 4) * (beyond - margin) / math.log(larger / self.target)
        )
        return margin + np.append(0, errors)

    @property
    def whole_margins(self) -> np.ndarray:
        """The same, with the error of the mesh in the interval."""
        if not (study := self.mesh_study):
            return self.margins
        widths = np.hypot(self.margins - self.margins[0], 1.96 * study.fs_ratio_std / study.fs_ratio)
        return self.margins[0] + np.array([0, 1, -1]) * widths

    @property
    def margin_on_mesh(self) -> float:
        return _margin(self.on_mesh, self.target)

    def whole_probability(self, ratio: float = 1.0) -> np.ndarray:
        """With the error of the mesh in the interval."""
        if not (study := self.mesh_study):
            return self.probability(ratio)
        return mesh.corrected(study, lambda factor: self.probability(ratio * factor / study.fs_ratio))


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
    low = -WIDEST
    high = WIDEST
    for _ in range(15):
        middle = (low + high) / 2
        low, high = (middle, high) if probability(math.exp(-middle))[0] <= target else (low, middle)
    return (low + high) / 2


def _miss(attempt: Attempt) -> float:
    return abs(attempt.margins[0])


class DesignSearch:
    def __init__(
        self, family: StudyFamily, low: float, high: float, index: float, table: Assessment | None
    ) -> None:
        """With `table`, Pf is over its design life."""
        self.family = family
        self.target = float(ndtr(-index))
        self._table = table
        self.attempts: list[Attempt] = []
        ends = (span.own_value(family, family.project(own).study) for own in (low, high))
        self.is_whole = all(isinstance(own, int) for own in ends)
        values = np.unique([self._allowed(own) for own in np.linspace(low, high, SCANNED)])
        self.values, self.scale = self._scanned(values)
        for value in self._first_values(index):
            self.attempt(value)
        while not self._is_settled() and self._next() not in (own.value for own in self.attempts):
            if len(self.attempts) == MOST_TRIALS:
                problem = (
                    f"The search did not settle in {MOST_TRIALS} trials, so the value is rougher than its "
                    "interval."
                )
                family.keep(StudyWarning("unsettled", family.key, problem, "Use more samples."))
                break
            self.attempt(self._next())

    def attempt(self, value: float) -> Attempt:
        family = self.family
        project = self.family.project(value)
        family.workspace.note(f"Trial {len(self.attempts) + 1}: {family.label(value)}")
        if self._table:
            with family.at(value):
                assessor = Assessor(family.workspace, project, self._table)
            probability, on_mesh = (
                partial(assessor.probability, mesh=kind) for kind in ("removed", "ignored")
            )
            found = Attempt(
                value, probability, on_mesh, assessor.mesh_study, self.target, family, assessor=assessor
            )
        else:
            found = _run_attempt(family, value, self.target)
        family.workspace.note(f"{family.label(value)}: Pf {found.probability(1)[0]:.2e}")
        self.attempts.append(found)
        return found

    @property
    def nearest(self) -> Attempt:
        return min(self._bracket or self.attempts, key=_miss)

    @property
    def safer(self) -> float:
        """1 if a greater value is safer, and otherwise -1."""
        return math.copysign(1, self._slope * (self.scale[-1] - self.scale[0]))

    def root(self, margin: float, own: Attempt | None = None) -> float:
        """Where a margin of the nearest trial, or of `own`, would be 0. It is infinite outside the range."""
        x = self._x((own or self.nearest).value) - margin / self._slope
        order = np.argsort(self.scale)
        outside = np.copysign(np.inf, self.values[order] - self.values.mean())
        return float(np.interp(x, self.scale[order], self.values[order], outside[0], outside[-1]))

    def from_nearest(self, value: float) -> tuple[Attempt, float]:
        """The trial that is nearest to a value, and the ratio of FS that takes it there."""
        nearest = min(self.attempts, key=lambda each: abs(self._x(each.value) - self._x(value)))
        return nearest, math.exp(self._slope * (self._x(value) - self._x(nearest.value)))

    def predicted(self, value: float) -> float:
        """Pf at any value."""
        nearest, ratio = self.from_nearest(value)
        return float(nearest.probability(ratio)[0])

    def is_tried_near(self, value: float) -> bool:
        return min(abs(self._slope * (self._x(own.value) - self._x(value))) for own in self.attempts) < 0.04

    def rounded(self, value: float) -> float:
        """A whole number goes to the safe side."""
        return (
            self.safer * math.ceil(self.safer * value - 1e-6)
            if self.is_whole and math.isfinite(value)
            else value
        )

    def _allowed(self, value: float) -> float:
        return float(round(value) if self.is_whole else f"{value:.6g}")

    def _x(self, value: float) -> float:
        return float(np.interp(value, self.values, self.scale))

    def _scanned(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values that are searched, and a scale along them that follows ln FS but never turns back."""
        logarithms = np.log([self.family.median(own) for own in values])
        even = np.linspace(0, 1, len(values))
        self._is_flat = bool(np.ptp(logarithms) < 0.02)
        if self._is_flat:
            return values, even / 10
        way = 1 if logarithms.argmax() > logarithms.argmin() else -1
        kept = slice(None)
        if logarithms.max() > logarithms[::way][-1] + 0.02:
            kept = slice(logarithms.argmax() + 1) if way > 0 else slice(logarithms.argmax(), None)
            problem = (
                f"FS is greatest near {values[logarithms.argmax()]:.4g}, and falls again beyond it. Only "
                "values up to there were searched."
            )
            self.family.keep(
                StudyWarning(
                    "not-monotone", self.family.key, problem, "Give another range to search the rest."
                )
            )
        rising = np.maximum.accumulate(logarithms[kept][::way]) + 0.004 * even[: len(values[kept])]
        return values[kept], rising[::way]

    def _first_values(self, index: float) -> list[float]:
        analysis = self.family.project(self.values[0]).analysis
        if (
            not (self._table or analysis.kind.is_steered)
            and self.target * analysis.samples * analysis.repeats < 3
            and not (analysis.cov or analysis.hours)
        ):
            raise InputError(
                f"analysis.samples: {analysis.samples:,} are too few to show a probability of "
                f'{self.target:.1e}. Use method = "mechanisms" or "subset", or at least '
                f"{30 / self.target:,.0f} samples."
            )
        if self._is_flat:
            return [self.values[0], self.values[-1]]
        offset, deviation = self.family.scatter(self.values[len(self.values) // 2])
        wanted = math.log(analysis.threshold) + index * deviation - offset
        order = np.argsort(self.scale)
        return [self._allowed(float(np.interp(wanted, self.scale[order], self.values[order])))]

    @property
    def _slope(self) -> float:
        """Of the margin on the scale: from the nearest trial and the next that differs clearly from it."""
        first = self.nearest
        others = sorted((each for each in self.attempts if each is not first), key=_miss)
        for own in others:
            rise = own.margins[0] - first.margins[0]
            run = self._x(own.value) - self._x(first.value)
            if run and (
                abs(rise) > 1.5 * self._noise(first) + 0.002 or (self._is_flat and own is others[-1])
            ):
                return rise / run or 1e-9 if self._is_flat or rise / run > 0.05 else 0.05
        return 1.0

    @staticmethod
    def _noise(own: Attempt) -> float:
        return min(float(np.ptp(own.margins)) / 2, 0.05)

    def _next(self) -> float:
        value = float(np.clip(self.root(self.nearest.margins[0]), self.values[0], self.values[-1]))
        if self._bracket:
            low, high = (each.value for each in self._bracket)
            if self._has_stalled() or not low <= value <= high:
                value = (low + high) / 2
        return self._allowed(self.rounded(value))

    @property
    def _bracket(self) -> tuple[Attempt, Attempt] | None:
        """Two neighbouring trials, of which only one meets the target. The lower value is first."""
        pairs = pairwise(sorted(self.attempts, key=lambda each: each.value))
        crossings = [(low, high) for low, high in pairs if low.margins[0] * high.margins[0] <= 0]
        return min(crossings, key=lambda pair: min(map(_miss, pair)), default=None)

    def _has_stalled(self) -> bool:
        """Whether the last trial came little nearer to the target than one on the same side."""
        *earlier, last = self.attempts
        same_side = [_miss(each) for each in earlier if each.margins[0] * last.margins[0] > 0]
        return _miss(last) > max(min(same_side, default=math.inf) / 2, 2 * self._noise(last))

    def _is_settled(self) -> bool:
        """The step that is left must be so short that a third of it is within the noise."""
        margin = abs(self.nearest.margins[0])
        is_inside = math.isfinite(self.root(self.nearest.margins[0]))
        allowed = max(self._noise(self.nearest) * (1 if len(self.attempts) > 1 else 0.3), 0.0015)
        return is_inside and not self.is_whole and margin < allowed
