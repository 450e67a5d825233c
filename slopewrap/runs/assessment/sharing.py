"""The points of a fragility curve, from one set of samples.

1. Every sample has an FS at each anchor, which are at first the two ends. A solve or a bank gives it.
2. At any other load, its 1 / FS is blended from those at the anchors on either side.
   That is exact for one mechanism under a load that works in proportion, and errs low where two compete.
3. The model that answers solves a few samples near failure there. Each gives the blended FS at which it
   would just fail, and Pf is the mean of the probabilities below those (`reliability/correction_lines.py`).
4. If those probabilities scatter widely, the load becomes an anchor too.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from slopewrap.core.warning import StudyWarning
from slopewrap.model.model import MeshedModel
from slopewrap.reliability.correction_lines import (
    CorrectionLines,
    ResponseDistribution,
    log_pf_change,
    picks_about,
)
from slopewrap.reliability.methods.mechanisms.correction import Reason, Unsuited
from slopewrap.reliability.methods.mechanisms.length import lengthened
from slopewrap.reliability.methods.mechanisms.method import HOPELESS_SCATTER, MOST_SCATTER
from slopewrap.reliability.methods.monte_carlo import independent
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.risk.uncertainty import SCALING_ERROR, pf_interval, pooled_loss
from slopewrap.reliability.samples import WeightedSamples, steepness
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.point import Point
from slopewrap.runs.assessment.pool import BankPool, SolvedPool, with_outcomes
from slopewrap.runs.warnings import solver_warnings

PICKS = 12  # the solves at each point
PILOT = 4  # the first of them, which find where it fails
ANCHOR_SCATTER = 0.8  # of ln Pf between single solves
NEGLIGIBLE = 1e-7  # a Pf whose error decides nothing


class SharedSamples:
    """One pool of samples that gives Pf at any load, from a mild one to a severe one and beyond."""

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
        self._lines: dict[float, CorrectionLines] = {}
        self._shifts: dict[float, float] = {}  # of each point's lines, until another is added

    def point(self, value: float) -> Point:
        """Return Pf at a load. The load becomes an anchor if the blend is poor there."""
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
        if scatter > HOPELESS_SCATTER and not (self.pool.is_solved or project.window):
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
        """Return the blended FS at which each of a point's lines fails.

        The scatter of a few solves would make the curve jagged, so their mean is drawn towards the other
        points'.
        """
        if not self._shifts:
            all_lines = self._lines.values()
            offsets = np.array([np.log(lines.limits(self._threshold)).mean() for lines in all_lines])
            errors = np.array([_limit_error(lines, self._threshold) for lines in all_lines])
            shifts = _smoothed(np.array(list(self._lines)), offsets, errors) - offsets
            self._shifts = dict(zip(self._lines, shifts, strict=True))
        return self._lines[value].limits(threshold) * math.exp(self._shifts[value])

    def _blended(self, value: float) -> list[WeightedSamples]:
        """Return the pool's runs, with 1 / FS blended between the anchors on either side of a load."""
        low = max(anchor for anchor in self._anchors if anchor <= value)
        high = min(anchor for anchor in self._anchors if anchor >= value)
        share = (value - low) / (high - low or 1)
        # 1 / FS of the median ground.
        median_here = 1 / self._family.median(value)
        median_low = 1 / self._family.median(low)
        median_high = 1 / self._family.median(high)
        if abs(median_high / median_low - 1) > 0.02:
            by_median = min(max((median_here - median_low) / (median_high - median_low), 0), 1)
            # The median ground may not yet feel a mode that is growing, so the more severe share is taken.
            share = max(share, by_median) if median_high > median_low else min(share, by_median)
        fs_low = np.maximum(self._anchors[low]["response"], 1e-3 * self._threshold)
        fs_high = np.maximum(self._anchors[high]["response"], 1e-3 * self._threshold)
        # This factor makes the blend exact for the median ground.
        scale = median_here**-1 * ((1 - share) * median_low + share * median_high)
        outcomes = self._anchors[high if share > 0.5 else low].copy()
        outcomes["response"] = scale / ((1 - share) / fs_low + share / fs_high)
        runs = with_outcomes(self.pool.runs, outcomes)
        project = self._family.project(value)
        if project.lengths and not self.pool.is_solved:
            shared = self.pool.vectors[:, project.ground.shared]
            return [lengthened(runs[0], shared, project.lengths, self._threshold)]
        return runs

    def _corrected(self, value: float) -> tuple[Point, float]:
        """Return the point at a load, and the scatter of ln Pf between its solves."""
        family = self._family
        threshold = self._threshold
        runs = self._blended(value)
        merged = merge(runs)
        model = family.model(value, -1)
        samples = independent(merged.outcomes, merged.weights)
        rows, solved, limit = self._solve_near_failure(value, model, samples)
        true_fs = np.maximum(solved["response"], 1e-3 * threshold)
        lines = CorrectionLines(samples.response[rows], true_fs).with_fitted_slope()
        self._responses[value] = samples.response
        self._lines[value] = lines
        self._shifts.clear()
        stage = replace(family.stage(value, model, len(rows)), runs=[independent(solved)])
        family.warn(value, *model.warnings, *solver_warnings(stage, self.pool.stage))
        pf_steepness = steepness(samples.response, samples.weights, limit)
        unsampled_pf = family.unsampled(value, model)

        def probability(fs: float) -> np.ndarray:
            sampled_pf = _pf_with_interval(runs, self._limits(value, fs), self._unseen)
            return np.minimum(sampled_pf + unsampled_pf, 1)

        stages = [self.pool.stage, replace(stage, seconds=dict.fromkeys(solved["key"].tolist(), 0.0))]
        point = Point(value, probability, model, self.pool.vectors[rows], solved, stages, pf_steepness)
        return point, _scatter(samples, lines.limits(threshold), pf_steepness)

    def _solve_near_failure(
        self, value: float, model: MeshedModel, samples: WeightedSamples
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the solved rows, their outcomes, and the blended FS at which the pilot just fails."""
        family = self._family
        random = stream(family.workspace.seed, 0, 12)
        limit = self._threshold
        for _ in range(3):
            pilot_rows = _picks_near(samples, limit, PILOT, random)
            pilot = family.solve(value, model, self.pool.vectors[pilot_rows], is_shown=False)
            old_limit = limit
            limit = self._threshold * np.median(
                samples.response[pilot_rows] / np.maximum(pilot["response"], 1e-3)
            )
            if log_pf_change(samples, old_limit, limit) < 1:
                break
        more_rows = _picks_near(samples, limit, self._picks - PILOT, random)
        solved = np.append(pilot, family.solve(value, model, self.pool.vectors[more_rows]))
        rows, firsts = np.unique(np.append(pilot_rows, more_rows), return_index=True)
        return rows, solved[firsts], limit


def _picks_near(
    samples: WeightedSamples, limit: float, count: int, random: np.random.RandomState
) -> np.ndarray:
    """Pick rows on both sides of a limit, or at the end of the samples that is nearest to it."""
    ordered = samples.weights[np.argsort(samples.response, kind="stable")]
    pf = np.clip(samples.weights @ (samples.response < limit), ordered[:12].sum(), 1 - ordered[-12:].sum())
    log_odds = special.logit(np.clip(pf, 1e-300, 0.999))
    return picks_about(samples, log_odds, (-0.9, 0.6), count, random)


def _limit_error(lines: CorrectionLines, threshold: float) -> float:
    """Return the standard error of the mean of the lines' ln limit."""
    log_limits = np.log(lines.limits(threshold))
    return float(log_limits.std() / math.sqrt(max(len(log_limits) - 1, 1))) + 1e-9


def _scatter(samples: WeightedSamples, limits: np.ndarray, pf_steepness: float) -> float:
    """Return the standard deviation of ln Pf between single solves."""
    by_steepness = np.std(np.log(limits)) * pf_steepness
    # One heavy sample can make a plateau in Pf, where the steepness says nothing of the scatter.
    line_pfs = ResponseDistribution(samples.response, samples.weights).probability_below(limits) + 1e-300
    direct = np.std(np.log(np.maximum(line_pfs, np.median(line_pfs) / 30)))
    return float(max(by_steepness, direct))


def _smoothed(values: np.ndarray, offsets: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Draw the offsets towards a parabola, as far as their errors explain their distances from it."""
    if len(values) < 6:
        return offsets
    weights = 1 / np.maximum(errors, errors.mean() / 2)
    parabola = np.polynomial.Polynomial.fit(values, offsets, 2, w=weights)
    fitted = parabola(values)
    unexplained = max(np.sum((offsets - fitted) ** 2) / (len(values) - 3) - np.mean(errors**2), 0)
    is_usual = errors > errors.mean() / 3  # an anchor that was solved is exact
    return np.where(is_usual, fitted + (offsets - fitted) * unexplained / (unexplained + errors**2), offsets)


def _pf_with_interval(runs: list[WeightedSamples], limits: np.ndarray, unseen: float) -> np.ndarray:
    """Return the mean of the probabilities below `limits`, and the two ends of its 95% interval.

    The interval joins the samples' own with that of the mean over the lines, in log odds. If no sample is
    below a limit, its upper end is `unseen`.
    """
    merged = merge(runs)
    distribution = ResponseDistribution(merged.outcomes["response"], merged.weights)
    line_pfs = distribution.probability_below(limits) / distribution.cumulative[-1]
    pf = float(line_pfs.mean())
    if pf == 0:
        return np.array([0, 0, unseen])
    if pf > 1 - 1e-12:
        return np.array([1, 1 - min(3.7 * np.median(distribution.weights[-20:]), 1), 1])
    # The samples' own error is taken at the one limit that gives this Pf.
    values = distribution.values
    limit = values[min(distribution.place_of(pf).item() + 1, len(values) - 1)]
    limit = max(limit, np.nextafter(values[0], np.inf))
    sampled = pooled_loss(runs, limit)
    low, high = pf_interval(runs, limit, sampled)
    middle, *ends = special.logit(np.clip([sampled.value, low, high], 1e-300, 1 - 1e-12))
    count = len(line_pfs)
    scatter = line_pfs.std(ddof=1) / (pf * (1 - pf)) if count > 1 else 1.0
    mean_error = special.stdtrit(max(count - 1, 1), 0.975) * scatter / math.sqrt(count)
    line_error = math.hypot(mean_error, min(2 * SCALING_ERROR, scatter))
    widths = np.hypot(np.array(ends) - middle, line_error)
    return special.expit(special.logit(pf) + np.array([0, -widths[0], widths[1]]))
