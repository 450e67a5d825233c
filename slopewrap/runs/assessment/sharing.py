"""The points of a fragility curve, from one set of samples.

1. Every sample has an FS at each anchor, which are at first the two ends. A solve or a bank gives it.
2. At any other load, its 1 / FS is blended from those at the anchors on either side.
   That is exact for one mechanism under a load that works in proportion, and errs low where two compete.
3. The model that answers solves a few samples near failure there. Each gives the blended FS at which it
   would just fail, and Pf is the mean of the probabilities below those.
4. If those probabilities scatter widely, the load becomes an anchor too.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from slopewrap.core.warning import StudyWarning
from slopewrap.reliability.methods.mechanisms.correction import Reason, Unsuited
from slopewrap.reliability.methods.mechanisms.length import lengthened
from slopewrap.reliability.methods.mechanisms.method import HOPELESS, MOST_SCATTER
from slopewrap.reliability.methods.mechanisms.sampler import picks_between
from slopewrap.reliability.methods.monte_carlo import independent
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.risk.uncertainty import SCALING_ERROR, pf_interval, pooled_loss
from slopewrap.reliability.samples import WeightedSamples, steepness
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.point import Point
from slopewrap.runs.assessment.pool import BankPool, SolvedPool, with_outcomes
from slopewrap.runs.warnings import of_the_solver

PICKS, PILOT = 12, 4  # the solves at each point, and those of them that find where it fails
ANCHOR_SCATTER = 0.8  # of ln Pf between single solves
NEGLIGIBLE = 1e-7  # a Pf whose error decides nothing


class _Lines(NamedTuple):
    """The solves at one point, each as a straight line from the blended ln FS to the true one."""

    blended: np.ndarray
    solved: np.ndarray
    slope: float

    def limits(self, threshold: float) -> np.ndarray:
        return np.exp(self.blended + (math.log(threshold) - self.solved) / self.slope)

    def error(self, threshold: float) -> float:
        return float(np.log(self.limits(threshold)).std() / math.sqrt(max(len(self.solved) - 1, 1))) + 1e-9


class SharedSamples:
    def __init__(self, family: StudyFamily, mild: float, severe: float, by_bank: bool) -> None:
        self._family = family
        project = family.project(mild)
        self._threshold = project.analysis.threshold
        planned = project.planned(project.analysis)
        self._picks = max(PICKS, round(0.3 * planned[-1]) if len(planned) > 1 else 0)
        self.pool = BankPool(family, mild, severe) if by_bank else SolvedPool(family, mild, severe)
        self._anchors = {value: self.pool.anchor(value) for value in dict.fromkeys([mild, severe])}
        least = merge(self.pool.runs).outcomes["response"].min()
        self._unseen = pf_interval(self.pool.runs, least, pooled_loss(self.pool.runs, least))[1]
        self._responses: dict[float, np.ndarray] = {}
        self._lines: dict[float, _Lines] = {}
        self._shifts: dict[float, float] = {}  # of each point's lines, until another is added

    def point(self, value: float) -> Point:
        if not min(self._anchors) <= value <= max(self._anchors):
            self._anchors[value] = self.pool.anchor(value)
        point, scatter = self._corrected(value)
        if point.probability(self._threshold)[2] < NEGLIGIBLE:
            return point
        if scatter > ANCHOR_SCATTER and value not in self._anchors:
            with suppress(Unsuited):  # the blend then stands, and is judged by its own scatter
                self._anchors[value] = self.pool.anchor(value, self._responses[value])
                point, scatter = self._corrected(value)
        project = self._family.project(value)
        if scatter > HOPELESS and not (self.pool.is_solved or project.window):
            raise Unsuited(Reason.POOR)
        if scatter > MOST_SCATTER:
            problem = (
                "the model that answers disagrees so unevenly with the first one, or with its mechanisms, "
                "that Pf may be too low, even beyond its interval."
            )
            remedy = 'Use a preliminary model closer to the target, or one model with method = "subset".'
            self._family.warn(value, StudyWarning("unlike-models", "analysis", problem, remedy))
        return point

    def failing(self, value: float) -> np.ndarray:
        """For each sample, the probability that it fails at one of the points."""
        blended = self._responses[value]
        return np.mean(blended[:, None] < self._limits(value, self._threshold), axis=1)

    def _limits(self, value: float, threshold: float) -> np.ndarray:
        """The scatter of a few solves would make the curve jagged, so their mean is drawn towards the
        others'."""
        if not self._shifts:
            offsets = np.array([np.log(own.limits(self._threshold)).mean() for own in self._lines.values()])
            errors = np.array([own.error(self._threshold) for own in self._lines.values()])
            shifts = _smoothed(np.array(list(self._lines)), offsets, errors) - offsets
            self._shifts = dict(zip(self._lines, shifts, strict=True))
        return self._lines[value].limits(threshold) * math.exp(self._shifts[value])

    def _blended(self, value: float) -> list[WeightedSamples]:
        low = max(a for a in self._anchors if a <= value)
        high = min(a for a in self._anchors if a >= value)
        share = (value - low) / (high - low or 1)
        here, first, second = (1 / self._family.median(own) for own in (value, low, high))
        if abs(second / first - 1) > 0.02:
            by_median = min(max((here - first) / (second - first), 0), 1)
            # The median ground may not yet feel a mode that is growing, so the more severe share is taken.
            share = max(share, by_median) if second > first else min(share, by_median)
        a, b = (np.maximum(self._anchors[own]["response"], 1e-3 * self._threshold) for own in (low, high))
        outcomes = self._anchors[high if share > 0.5 else low].copy()
        outcomes["response"] = (
            here**-1 * ((1 - share) * first + share * second) / ((1 - share) / a + share / b)
        )
        runs = with_outcomes(self.pool.runs, outcomes)
        project = self._family.project(value)
        if project.lengths and not self.pool.is_solved:
            shared = self.pool.vectors[:, project.ground.shared]
            return [lengthened(runs[0], shared, project.lengths, self._threshold)]
        return runs

    def _corrected(self, value: float) -> tuple[Point, float]:
        """With the scatter of ln Pf between its solves."""
        family = self._family
        threshold = self._threshold
        runs = self._blended(value)
        merged = merge(runs)
        model = family.model(value, -1)
        samples = independent(merged.outcomes, merged.weights)
        random = stream(family.workspace.seed, 0, 12)
        aim = threshold
        blended = samples.response
        for _ in range(3):
            rows = _near(samples, aim, PILOT, random)
            solved = family.solve(value, model, self.pool.vectors[rows], is_shown=False)
            before = aim
            aim = threshold * np.median(blended[rows] / np.maximum(solved["response"], 1e-3))
            if abs(math.log(aim / before)) * steepness(blended, samples.weights, before) < 1:
                break
        more = _near(samples, aim, self._picks - PILOT, random)
        solved = np.append(solved, family.solve(value, model, self.pool.vectors[more]))
        rows, firsts = np.unique(np.append(rows, more), return_index=True)
        solved = solved[firsts]
        x = np.log(blended[rows])
        y = np.log(np.maximum(solved["response"], 1e-3 * threshold))
        self._responses[value] = blended
        self._lines[value] = lines = _Lines(x, y, _slope(x, y))
        self._shifts.clear()
        stage = replace(family.stage(value, model, len(rows)), runs=[independent(solved)])
        family.warn(value, *model.warnings, *of_the_solver(stage, self.pool.stage))
        steep = steepness(blended, samples.weights, aim)
        unsolved = family.unsampled(value, model)
        found = Point(
            value,
            lambda limit: np.minimum(
                _probability(runs, self._limits(value, limit), self._unseen) + unsolved, 1
            ),
            model,
            self.pool.vectors[rows],
            solved,
            [self.pool.stage, replace(stage, seconds=dict.fromkeys(solved["key"].tolist(), 0.0))],
            steep,
        )
        # One heavy sample can make a plateau in Pf, where the steepness says nothing of the scatter.
        each = np.array([samples.weights @ (blended < limit) for limit in lines.limits(threshold)]) + 1e-300
        direct = np.std(np.log(np.maximum(each, np.median(each) / 30)))
        return found, float(max(np.std(np.log(lines.limits(threshold))) * steep, direct))


def _near(samples: WeightedSamples, limit: float, count: int, random: np.random.RandomState) -> np.ndarray:
    """On both sides of a limit, or at the end of the samples that is nearest to it."""
    ordered = samples.weights[np.argsort(samples.response, kind="stable")]
    pf = np.clip(samples.weights @ (samples.response < limit), ordered[:12].sum(), 1 - ordered[-12:].sum())
    odds = special.logit(np.clip(pf, 1e-300, 0.999))
    return picks_between(samples, special.expit(odds - 0.9), special.expit(odds + 0.6), count, random)


def _slope(x: np.ndarray, y: np.ndarray) -> float:
    """Of the true ln FS on the blended one. It is 1 but for what the solves show beyond their scatter."""
    dx = x - x.mean()
    dy = y - x - np.mean(y - x)
    if len(x) < 4 or dx @ dx < 1e-10:
        return 1.0
    trend = dx @ dy / (dx @ dx)
    variance = np.sum((dy - trend * dx) ** 2) / (len(x) - 2) / (dx @ dx)
    return 1 + float(np.clip(trend**3 / (trend**2 + 4 * variance + 1e-12), -0.5, 1))


def _smoothed(values: np.ndarray, offsets: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Towards a parabola, as far as their errors explain their distances from it."""
    if len(values) < 6:
        return offsets
    fitted = np.polynomial.Polynomial.fit(values, offsets, 2, w=1 / np.maximum(errors, errors.mean() / 2))(
        values
    )
    unexplained = max(np.sum((offsets - fitted) ** 2) / (len(values) - 3) - np.mean(errors**2), 0)
    is_usual = errors > errors.mean() / 3  # an anchor that was solved is exact
    return np.where(is_usual, fitted + (offsets - fitted) * unexplained / (unexplained + errors**2), offsets)


def _probability(runs: list[WeightedSamples], limits: np.ndarray, unseen: float) -> np.ndarray:
    """The interval joins the samples' own with that of the mean over the limits, in log odds."""
    merged = merge(runs)
    order = np.argsort(merged.outcomes["response"], kind="stable")
    values = merged.outcomes["response"][order]
    total = np.append(0, np.cumsum(merged.weights[order]))
    each = (total / total[-1])[np.searchsorted(values, limits)]
    if (pf := float(each.mean())) == 0:
        return np.array([0, 0, unseen])
    if pf > 1 - 1e-12:
        return np.array([1, 1 - min(3.7 * np.median(merged.weights[order][-20:]), 1), 1])
    limit = values[np.clip(np.searchsorted(total, pf), 1, len(values) - 1)]
    own = pooled_loss(runs, limit := max(limit, np.nextafter(values[0], np.inf)))
    middle, *ends = special.logit(np.clip([own.value, *pf_interval(runs, limit, own)], 1e-300, 1 - 1e-12))
    scatter = each.std(ddof=1) / (pf * (1 - pf)) if len(each) > 1 else 1.0
    error = math.hypot(
        special.stdtrit(max(len(each) - 1, 1), 0.975) * scatter / math.sqrt(len(each)),
        min(2 * SCALING_ERROR, scatter),
    )
    widths = np.hypot(np.array(ends) - middle, error)
    return special.expit(special.logit(pf) + np.array([0, -widths[0], widths[1]]))
