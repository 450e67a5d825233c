"""The horizontal scale of fluctuation, and how much less correlated soundings tell than independent ones.

Both come from the joint likelihood of a thinned record, with the vertical fit held.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import brentq, minimize_scalar

from slopewrap.ground.site.likelihood import correlation, generalised_misfit
from slopewrap.ground.site.vertical import CUT, ERROR, SCALE, Vertical

_MOST_READINGS = 600  # readings in the joint likelihood


class Horizontal(NamedTuple):
    """The horizontal scale of fluctuation, and the factors by which correlated soundings raise variances."""

    scale: float | None = None  # None unless the data bound it on both sides
    low: float | None = None  # the ends of its 95% interval, where the data bound it
    high: float | None = None
    trend_inflation: float = 1.0  # of the variance of the trend
    scatter_inflation: float = 1.0  # of the variance of the std and the vertical scale


class _JointLikelihood:
    """The likelihood of a thinned record of all soundings together, by the horizontal scale's logarithm."""

    def __init__(self, fit: Vertical, apart: np.ndarray, heights: np.ndarray) -> None:
        kept = _thinned(fit.record.owner, heights, fit.scatter().scale)
        self.fit = fit
        self.apart = apart
        self.columns = fit.columns[kept]
        self.pairs = np.ix_(fit.record.owner[kept], fit.record.owner[kept])
        self.lags = np.abs(heights[kept, None] - heights[kept])
        self.hold(fit.point)

    def hold(self, point: np.ndarray) -> None:
        """Fix the vertical fit at a point of its search."""
        scale, std, error = self.fit.scatter(point)
        self.down = correlation(self.fit.model, self.lags / scale)
        self.noise = ((error / std) ** 2 + 1e-5) * np.eye(len(self.lags))

    def covariance(self, log_scale: float | None) -> np.ndarray:
        """The readings' covariance over the soil's variance. With no scale, soundings are independent."""
        if log_scale is None:
            across = np.eye(len(self.apart))
        else:
            across = correlation(self.fit.model, self.apart / np.exp(log_scale))
        return self.down * across[self.pairs] + self.noise

    def deviance(self, log_scale: float) -> float:
        """Minus twice the restricted log-likelihood, less a constant."""
        factor = cho_factor(self.covariance(log_scale), lower=True, check_finite=False)
        products = self.columns.T @ cho_solve(factor, self.columns, check_finite=False)
        design_log_det, misfit = generalised_misfit(products)
        # The total variance is free, since correlated soundings hide some of it from the vertical fit.
        freedom = len(self.lags) - len(self.fit.trend)
        log_det = 2 * np.log(np.diag(factor[0])).sum()
        return log_det + design_log_det + freedom * np.log(misfit)

    def best_near(self, log_scale: float, reach: float) -> float:
        """The ln(scale) of least deviance within `reach` of another."""
        bounds = (log_scale - reach, log_scale + reach)
        return minimize_scalar(self.deviance, bounds=bounds, method="bounded", options={"xatol": 0.02}).x


def fit_horizontal(fit: Vertical, places: np.ndarray, heights: np.ndarray) -> Horizontal:
    """Fit the horizontal scale of fluctuation, with its interval from the profile likelihood.

    `places` has the plan coordinates of each sounding, and `heights` a vertical one for each reading.
    """
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    joint = _JointLikelihood(fit, apart, heights)
    if not apart.any():
        return Horizontal(None, None, None, *_inflation(joint, 0.0))
    shortest = np.log(apart[apart > 0].min() / 5)
    longest = np.log(apart.max() * 100)
    log_scales, step = np.linspace(shortest, longest, 14, retstep=True)
    best = joint.best_near(min(log_scales, key=joint.deviance), float(step))
    least = joint.deviance(best)
    trend_inflation, scatter_inflation = _inflation(joint, best)

    def excess(log_scale: float) -> float:
        return np.sqrt(max(joint.deviance(log_scale) - least, 0) / CUT) - 1

    ends = [brentq(excess, best, end, xtol=0.01) if excess(end) > 0 else None for end in (shortest, longest)]
    # The vertical fit is uncertain too, so its effect on the best scale is added in quadrature.
    added = 0.0 if None in ends else _effect_of_vertical_fit(joint, best, scatter_inflation)

    def widened(end: float | None, sign: int) -> float | None:
        return None if end is None else float(np.exp(best + sign * np.hypot(end - best, added)))

    low = widened(ends[0], -1)
    high = widened(ends[1], 1)
    scale = float(np.exp(best)) if low and high and len(places) > 2 else None
    return Horizontal(scale, low, high, trend_inflation, scatter_inflation)


def _effect_of_vertical_fit(joint: _JointLikelihood, best: float, scatter_inflation: float) -> float:
    """Half the range over which the limits of the vertical scale or the error move the best ln(scale)."""
    effect = 0.0
    for which, cut in ((SCALE, CUT * scatter_inflation), (ERROR, CUT)):
        moved = []
        for side in (0, 1):
            joint.hold(joint.fit.limit(which, side, cut))
            moved.append(joint.best_near(best, 1.5))
        effect = max(effect, np.ptp(moved) / 2)
    return effect


def _thinned(owner: np.ndarray, heights: np.ndarray, scale: float) -> np.ndarray:
    """Each sounding's nearest reading to each of some common levels."""
    step = scale / 4
    while True:
        levels = np.round(heights / step)
        order = np.argsort(np.abs(heights / step - levels), kind="stable")
        _, firsts = np.unique(np.column_stack([owner, levels])[order], axis=0, return_index=True)
        kept = order[firsts]
        if 10 <= len(kept) <= max(_MOST_READINGS, 3 * (owner.max() + 1)):
            return kept
        if len(kept) < 10:
            return np.arange(0, len(owner), 1 + len(owner) // _MOST_READINGS)
        step *= 1.2


def _inflation(joint: _JointLikelihood, log_scale: float) -> tuple[float, float]:
    """The sandwich variances of estimates made as if soundings were independent, over the nominal ones."""
    design = joint.columns[:, :-1]
    factor = cho_factor(joint.covariance(None))
    true = joint.covariance(log_scale)
    weights = cho_solve(factor, design)
    ratio = cho_solve(factor, true)
    trend = np.linalg.eigvals(np.linalg.solve(design.T @ weights, weights.T @ true @ weights)).real.max()
    scatter = float(np.sum(ratio * ratio.T)) / len(true)
    return max(float(trend), 1.0), max(scatter, 1.0)
