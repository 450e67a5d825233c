"""A fit in the study's terms, with 95% intervals. An end that the data do not bound is None."""

import math
from typing import Any

import numpy as np
from scipy.special import stdtrit

from slopewrap.ground.site.horizontal import Horizontal
from slopewrap.ground.site.vertical import CUT, ERROR, SCALE, STD, Vertical


def best_values(fit: Vertical) -> dict[str, float]:
    """The fitted mean at the surface, its gradient, the vertical scale, and the two c.o.v.s.

    `cov` is the soil's and `error` is the measurement's. A normal fit has `std` too, and its c.o.v.s are
    over the mean at the middle of the readings.
    """
    scale, std, error = fit.scatter()
    trend = fit.trend * _mean_over_median(fit)
    mean = trend[0] if len(trend) == 2 else 0.0  # a line through zero has only a gradient
    gradient = trend[-1]
    middle = mean + gradient * fit.record.depth.mean()
    values = {"mean": mean, "gradient": gradient, "vertical": scale}
    error = error if error > 1e-5 * std else 0.0
    if fit.lognormal:
        return values | {"cov": _cov(std), "error": _cov(error)}
    return values | {"std": std, "cov": std / middle, "error": error / middle}


def estimates(fit: Vertical, horizontal: Horizontal) -> dict[str, dict[str, Any]]:
    """For each fitted quantity, its `estimate` and its 95% `interval`.

    The intervals of the scatter come from the profile likelihood, widened for correlated soundings.
    """
    best = best_values(fit)
    cuts = {SCALE: CUT * horizontal.scatter_inflation, STD: CUT * horizontal.scatter_inflation, ERROR: CUT}
    limits = {which: [fit.limit(which, side, cut) for side in (0, 1)] for which, cut in cuts.items()}
    ends = {which: _scatter_interval(fit, which, *points) for which, points in limits.items()}
    if not fit.resolved:  # any of the scatter may be error
        ends[ERROR] = [0.0, ends[STD][1]]
        ends[SCALE][0] = 0.0

    def as_cov(std: float | None) -> float | None:
        if std is None:
            return None
        return _cov(std) if fit.lognormal else std * best["cov"] / best["std"]

    intervals = _trend_intervals(fit, horizontal, limits)
    intervals["cov"] = [as_cov(end) for end in ends[STD]]
    if not fit.lognormal:
        intervals["std"] = ends[STD]
    intervals["vertical"] = ends[SCALE]
    intervals["error"] = [as_cov(end) for end in ends[ERROR]]
    quantities: dict[str, dict[str, Any]] = {
        name: {"estimate": best[name], "interval": interval} for name, interval in intervals.items()
    }
    if not fit.resolved:
        quantities["error"]["estimate"] = None
        quantities["vertical"]["estimate"] = None
    quantities["horizontal"] = {
        "estimate": horizontal.scale,
        "interval": [horizontal.low or 0.0, horizontal.high],
    }
    return quantities


def _scatter_interval(fit: Vertical, which: int, low: np.ndarray, high: np.ndarray) -> list[float | None]:
    """The interval of one parameter of the scatter, from the points at its two limits."""
    ends: list[float | None] = [fit.scatter(low)[which], fit.scatter(high)[which]]
    if which == ERROR:
        return ends
    if low[which] <= fit.bounds[which, 0]:
        ends[0] = 0.0
    # The std grows with the scale, so it has no bound of its own once the scale has met its bound.
    if any(high[parameter] > fit.bounds[parameter, 1] - 1e-6 for parameter in (SCALE, which)):
        ends[1] = None
    return ends


def mean_cov(fit: Vertical, horizontal: Horizontal) -> float:
    """The c.o.v. of the fitted mean, at the middle of the readings."""
    middle = np.array([1.0, fit.record.depth.mean()])[-len(fit.trend) :]
    variance = middle @ fit.trend_covariance(fit.point) @ middle * horizontal.trend_inflation
    return min(math.sqrt(variance) / abs(middle @ fit.trend), 1.0)


def _trend_intervals(
    fit: Vertical, horizontal: Horizontal, limits: dict[int, list[np.ndarray]]
) -> dict[str, list[Any]]:
    """Student's intervals, with Satterthwaite's degrees of freedom from how the variance itself varies."""
    variance = np.diag(fit.trend_covariance(fit.point)) * horizontal.trend_inflation
    at_limits = [np.diag(fit.trend_covariance(point)) for pair in limits.values() for point in pair]
    log_range = np.maximum(np.ptp(np.log(at_limits), axis=0), 1e-3)
    freedom = np.clip(2 * 4 * CUT / log_range**2, 2, len(fit.gaps) - 2)
    if fit.lognormal:  # the mean is the median times exp(std^2 / 2), which is uncertain too
        fall = fit.scatter().std ** 2 - fit.scatter(limits[STD][0]).std ** 2
        variance = variance + (fit.trend * fall / 2) ** 2 / CUT
    half = stdtrit(freedom, 0.975) * np.sqrt(variance)
    ends = np.column_stack([fit.trend - half, fit.trend + half]) * _mean_over_median(fit)
    return dict(zip(("mean", "gradient"), ends.tolist(), strict=True))


def _mean_over_median(fit: Vertical) -> float:
    _, std, error = fit.scatter()
    return math.exp(min((std**2 + error**2) / 2, 300)) if fit.lognormal else 1.0


def _cov(log_std: float) -> float:
    """The c.o.v. of a lognormal value, from the standard deviation of its logarithm."""
    return math.sqrt(math.expm1(min(log_std**2, 600)))
