"""A fit in the study's terms, with 95% intervals. An end that the data do not bound is None."""

import math
from typing import Any

import numpy as np
from scipy.special import stdtrit

from slopewrap.ground.site.horizontal import Horizontal
from slopewrap.ground.site.vertical import CUT, ERROR, SCALE, STD, Vertical


def best_values(fit: Vertical) -> dict[str, float]:
    scale, std, error = fit.scatter()
    mean, gradient = [0.0, *fit.trend * _mean_over_median(fit)][-2:]
    middle = mean + gradient * fit.record.depth.mean()
    values = {"mean": mean, "gradient": gradient, "vertical": scale}
    error = error if error > 1e-5 * std else 0.0
    if fit.lognormal:
        return values | {"cov": _cov(std), "error": _cov(error)}
    return values | {"std": std, "cov": std / middle, "error": error / middle}


def estimates(fit: Vertical, across: Horizontal) -> dict[str, dict[str, Any]]:
    best = best_values(fit)
    cuts = {SCALE: CUT * across.scatter_inflation, STD: CUT * across.scatter_inflation, ERROR: CUT}
    limits = {which: [fit.limit(which, side, cut) for side in (0, 1)] for which, cut in cuts.items()}
    ends: dict[int, list[Any]] = {
        which: [fit.scatter(point)[which] for point in points] for which, points in limits.items()
    }
    for which in (SCALE, STD):
        low, high = limits[which]
        if low[which] <= fit.bounds[which, 0]:
            ends[which][0] = 0.0
        # The std grows with the scale, so it has no bound of its own once the scale has met its bound.
        if any(high[own] > fit.bounds[own, 1] - 1e-6 for own in (SCALE, which)):
            ends[which][1] = None

    def as_cov(std: float | None) -> float | None:
        return None if std is None else _cov(std) if fit.lognormal else std * best["cov"] / best["std"]

    intervals = {
        **_trend_intervals(fit, across, limits),
        "cov": [as_cov(end) for end in ends[STD]],
        **({} if fit.lognormal else {"std": ends[STD]}),
        "vertical": ends[SCALE],
        "error": [as_cov(end) for end in (ends[ERROR] if fit.resolved else [0.0, ends[STD][1]])],
    }
    found: dict[str, dict[str, Any]] = {
        name: {"estimate": best[name], "interval": own} for name, own in intervals.items()
    }
    if not fit.resolved:
        found["error"]["estimate"] = found["vertical"]["estimate"] = None
        found["vertical"]["interval"][0] = 0.0
    return found | {"horizontal": {"estimate": across.scale, "interval": [across.low or 0.0, across.high]}}


def mean_cov(fit: Vertical, across: Horizontal) -> float:
    """The c.o.v. of the fitted mean, at the middle of the readings."""
    middle = np.array([1.0, fit.record.depth.mean()])[-len(fit.trend) :]
    variance = middle @ fit.trend_covariance(fit.point) @ middle * across.trend_inflation
    return min(math.sqrt(variance) / abs(middle @ fit.trend), 1.0)


def _trend_intervals(
    fit: Vertical, across: Horizontal, limits: dict[int, list[np.ndarray]]
) -> dict[str, list[Any]]:
    """Student's intervals, with Satterthwaite's degrees of freedom from how the variance itself varies."""
    variance = np.diag(fit.trend_covariance(fit.point)) * across.trend_inflation
    others = np.log([np.diag(fit.trend_covariance(point)) for pair in limits.values() for point in pair])
    freedom = np.clip(2 * 4 * CUT / np.maximum(np.ptp(others, axis=0), 1e-3) ** 2, 2, len(fit.gaps) - 2)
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
    return math.sqrt(math.expm1(min(log_std**2, 600)))
