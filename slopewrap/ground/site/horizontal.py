"""The horizontal scale of fluctuation, and how much less correlated soundings tell than independent ones.

Both come from the joint likelihood of a thinned record, with the vertical fit held.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import brentq, minimize_scalar

from slopewrap.ground.site.likelihood import correlation
from slopewrap.ground.site.vertical import CUT, ERROR, SCALE, Vertical

_MOST = 600  # readings in the joint likelihood


class Horizontal(NamedTuple):
    scale: float | None = None  # None unless the data bound it on both sides
    low: float | None = None
    high: float | None = None
    trend_inflation: float = 1.0  # of the variance of the trend
    scatter_inflation: float = 1.0  # of the variance of the std and the vertical scale


class _Joint:
    """The thinned record. Its horizontal scale is given as a logarithm."""

    def __init__(self, fit: Vertical, apart: np.ndarray, heights: np.ndarray) -> None:
        kept = _thinned(fit.record.owner, heights, fit.scatter().scale)
        self.fit = fit
        self.apart = apart
        self.columns = fit.columns[kept]
        self.pairs = np.ix_(fit.record.owner[kept], fit.record.owner[kept])
        self.lags = np.abs(heights[kept, None] - heights[kept])
        self.hold(fit.point)

    def hold(self, point: np.ndarray) -> None:
        scale, std, error = self.fit.scatter(point)
        self.down = correlation(self.fit.model, self.lags / scale)
        self.noise = ((error / std) ** 2 + 1e-5) * np.eye(len(self.lags))

    def covariance(self, log: float | None) -> np.ndarray:
        """Over the soil's variance. With no scale, the soundings are independent."""
        across = (
            np.eye(len(self.apart)) if log is None else correlation(self.fit.model, self.apart / np.exp(log))
        )
        return self.down * across[self.pairs] + self.noise

    def deviance(self, log: float) -> float:
        factor = cho_factor(self.covariance(log), lower=True, check_finite=False)
        products = self.columns.T @ cho_solve(factor, self.columns, check_finite=False)
        design = products[:-1, :-1]
        cross = products[:-1, -1]
        misfit = products[-1, -1] - cross @ np.linalg.solve(design, cross)
        # The total variance is free, since correlated soundings hide some of it from the vertical fit.
        free = len(self.lags) - len(design)
        return 2 * np.log(np.diag(factor[0])).sum() + np.linalg.slogdet(design)[1] + free * np.log(misfit)

    def best_near(self, log: float, reach: float) -> float:
        bounds = (log - reach, log + reach)
        return minimize_scalar(self.deviance, bounds=bounds, method="bounded", options={"xatol": 0.02}).x


def fit_horizontal(fit: Vertical, places: np.ndarray, heights: np.ndarray) -> Horizontal:
    """`places` has a row for each sounding, and `heights` a vertical coordinate for each reading."""
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    joint = _Joint(fit, apart, heights)
    if not apart.any():
        return Horizontal(None, None, None, *_inflation(joint, 0.0))
    logs, step = np.linspace(np.log(apart[apart > 0].min() / 5), np.log(apart.max() * 100), 14, retstep=True)
    best = joint.best_near(min(logs, key=joint.deviance), float(step))
    least = joint.deviance(best)
    inflation = _inflation(joint, best)

    def excess(log: float) -> float:
        return np.sqrt(max(joint.deviance(log) - least, 0) / CUT) - 1

    ends = [brentq(excess, best, end, xtol=0.01) if excess(end) > 0 else None for end in logs[[0, -1]]]
    # The vertical fit is uncertain too. Add in quadrature how far its limits move the best scale.
    added = 0.0
    for which, cut in ((SCALE, CUT * inflation[1]), (ERROR, CUT)) if None not in ends else ():
        moved = []
        for side in (0, 1):
            joint.hold(fit.limit(which, side, cut))
            moved.append(joint.best_near(best, 1.5))
        added = max(added, np.ptp(moved) / 2)
    low, high = (
        None if end is None else float(np.exp(best + sign * np.hypot(end - best, added)))
        for sign, end in zip((-1, 1), ends, strict=True)
    )
    return Horizontal(
        float(np.exp(best)) if low and high and len(places) > 2 else None, low, high, *inflation
    )


def _thinned(owner: np.ndarray, heights: np.ndarray, scale: float) -> np.ndarray:
    """Each sounding's nearest reading to each of some common levels."""
    step = scale / 4
    while True:
        levels = np.round(heights / step)
        order = np.argsort(np.abs(heights / step - levels), kind="stable")
        kept = order[np.unique(np.column_stack([owner, levels])[order], axis=0, return_index=True)[1]]
        if 10 <= len(kept) <= max(_MOST, 3 * (owner.max() + 1)):
            return kept
        if len(kept) < 10:
            return np.arange(0, len(owner), 1 + len(owner) // _MOST)
        step *= 1.2


def _inflation(joint: _Joint, log: float) -> tuple[float, float]:
    """The sandwich variances of estimates made as if soundings were independent, over the nominal ones."""
    design = joint.columns[:, :-1]
    factor = cho_factor(joint.covariance(None))
    true = joint.covariance(log)
    weights = cho_solve(factor, design)
    ratio = cho_solve(factor, true)
    trend = np.linalg.eigvals(np.linalg.solve(design.T @ weights, weights.T @ true @ weights)).real.max()
    return max(float(trend), 1.0), max(float(np.sum(ratio * ratio.T)) / len(true), 1.0)
