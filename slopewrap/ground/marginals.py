"""From a standard normal value to a soil property or a load, and back."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special
from scipy.special import ndtr, ndtri

from slopewrap.core.errors import InputError
from slopewrap.core.tables.distribution import Distribution, PositiveDistribution, SoilDistribution
from slopewrap.core.warning import StudyWarning
from slopewrap.ground.fill import NO_FILL, Fill
from slopewrap.ground.places import Places

FLOOR = 1e-3  # of the mean: a normal variable that must be positive is held here
CAPS = {  # the greatest value that a sample may have
    "friction_angle": 89.0,
    "ru": 0.99,
    "power_law.exponent": 1.0,
    "hoek_brown.gsi": 100.0,
    "hoek_brown.disturbance": 1.0,
}
_MOST_NORMAL = 7.5  # standard deviations, beyond which a probability rounds to 1
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)


def _floored_line(level: Any, rate: Any, floor: Any, normal: Any) -> np.ndarray:
    return np.maximum(level + rate * normal, floor)


def with_factor(name: str, values: Any, factor: Any) -> np.ndarray:
    """A property times the factor on its mean, and no greater than its cap."""
    return np.minimum(values * factor, CAPS.get(name, np.inf))


@lru_cache(maxsize=32)
def _beta_table(alpha: float, beta: float) -> tuple[np.ndarray, np.ndarray]:
    """Standard normal values, and the quantiles of a beta distribution on [0, 1] that match them."""
    normals = np.linspace(-_MOST_NORMAL, _MOST_NORMAL, 15_001)
    return normals, special.betaincinv(alpha, beta, ndtr(normals))


class Marginal:
    """The distribution of one value, or of a property at each of some places.

    A call turns a standard normal value u into x = F^-1(Phi(u)). With a mean m, a standard deviation s and
    bounds a and b:

        normal            x = m + s u, and at least FLOOR m if it must be positive
        lognormal         x = m exp(sigma u - sigma^2 / 2), where sigma^2 = ln(1 + (s / m)^2)
        uniform           x = m + sqrt(3) s (2 Phi(u) - 1)
        truncated_normal  x = m + s Phi^-1(A + (B - A) Phi(u)), where A = Phi((a - m) / s)
                          and B = Phi((b - m) / s); m and s are those before truncation
        beta              x = a + (b - a) I^-1(Phi(u)), where I is the regularised incomplete beta
                          function whose two parameters give m and s

    A property that is in CAPS is then lowered to its cap.
    """

    def __init__(
        self, name: str, distribution: Distribution, places: Places | None = None, fill: Fill = NO_FILL
    ) -> None:
        self._name = name
        self._distribution = distribution
        self._kind = distribution.distribution
        self._low, self._high = distribution.bounds
        # With a trend, these two become arrays with a value for each place.
        self._centre: Any = distribution.centre
        self._spread: Any = distribution.deviation
        if places and isinstance(distribution, SoilDistribution) and distribution.trends:
            self._follow_trend(distribution, places, fill)
        self._table = None  # the inverse of a beta distribution is slow, so it is interpolated
        if self._kind == "beta" and np.ndim(self._centre) == 0 and distribution.deviation:
            normals, shares = _beta_table(*map(float, self._beta_shape))
            self._table = normals, self._low + (self._high - self._low) * shares

    def __call__(self, normal: Any) -> np.ndarray:
        centre = self._centre
        spread = self._spread
        if not np.any(spread):
            values = centre + 0 * normal  # in the shape and the precision of `normal`
        elif self._kind == "lognormal":
            sigma = self._log_std
            if not np.ndim(sigma):
                sigma = float(sigma)  # a NumPy scalar would turn single precision into double
            values = centre * np.exp(sigma * normal - sigma**2 / 2)
        elif self._kind == "uniform":
            values = centre + math.sqrt(3) * spread * (2 * ndtr(normal) - 1)
        elif self._kind == "truncated_normal":
            low, high = self._cdf_at_bounds
            # In single precision the probability would round to 1 at 5.4.
            share = ndtr(np.clip(normal, -_MOST_NORMAL, _MOST_NORMAL, dtype=float))
            values = centre + spread * ndtri(low + (high - low) * share)
            values = np.clip(values, self._low, self._high)
        elif self._kind == "beta":
            values = np.interp(normal, *self._table) if self._table else self._beta(normal)
        else:
            values = centre + spread * normal
            if isinstance(self._distribution, PositiveDistribution):
                values = np.maximum(values, FLOOR * centre)
        return np.minimum(values, CAPS[self._name]) if self._name in CAPS else values

    def normal(self, values: np.ndarray) -> np.ndarray:
        """The standard normal value of each value. It is not finite for one that cannot occur."""
        centre = self._centre
        spread = self._spread
        with np.errstate(invalid="ignore", divide="ignore"):
            if self._kind == "lognormal":
                return np.log(values / centre) / self._log_std + self._log_std / 2
            if self._kind == "uniform":
                return ndtri(0.5 + (values - centre) / (math.sqrt(12) * spread))
            if self._kind == "truncated_normal":
                low, high = self._cdf_at_bounds
                return ndtri((ndtr((values - centre) / spread) - low) / (high - low))
            if self._kind == "beta":
                share = (values - self._low) / (self._high - self._low)
                return ndtri(special.betainc(*self._beta_shape, share))
            return np.where(values > self._low, (values - centre) / spread, np.nan)

    def linearised(self, mean: Any = 0.0, variance: Any = 1.0) -> Callable[[Any], np.ndarray]:
        """A straight line in the normal value that gives the same mean and spread, as FOSM takes it."""
        level, spread = self.moments(mean, np.sqrt(variance))
        rate = spread / np.sqrt(variance + 1e-12)
        floor = FLOOR * level if self._low == 0 else -np.inf
        return partial(_floored_line, level - rate * mean, rate, floor)

    def slope(self, normal: np.ndarray) -> np.ndarray:
        """The derivative of the value by the standard normal value."""
        return (self(normal + 1e-3) - self(normal - 1e-3)) / 2e-3

    @property
    def mean(self) -> Any:
        """The mean, after truncation but with no regard to the floor or the cap."""
        return self.moments()[0] if self._kind == "truncated_normal" else self._centre

    def moments(self, mean: Any = 0.0, deviation: Any = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """The value's mean and standard deviation, if the normal value has `mean` and `deviation`.

        They are integrated by Gauss-Hermite quadrature.
        """
        values = np.array([self(mean + deviation * node) for node in _NODES])
        average = np.average(values, axis=0, weights=_WEIGHTS)
        variance = np.average((values - average) ** 2, axis=0, weights=_WEIGHTS)
        return average, np.sqrt(variance)

    def warnings(self) -> list[StudyWarning]:
        """Warnings that the floor or the cap changes the distribution. The caller puts the key first."""
        warnings = []
        if self._kind == "normal" and isinstance(self._distribution, PositiveDistribution):
            share = np.max(ndtr((FLOOR - 1) * self._centre / self._spread))
            if share > 1e-9:
                floor = "" if np.ndim(self._centre) else f"{FLOOR * self._centre:g}, "
                problem = (
                    f"is normal and would be negative with probability {share:.2g}. Such values are "
                    f"raised to {floor}a thousandth of the mean."
                )
                warnings.append(StudyWarning("negative-values", "", problem, "Consider a lognormal."))
        if self._name in CAPS and np.max(self(ndtri(1 - 1e-6))) >= CAPS[self._name]:
            problem = f"can exceed {CAPS[self._name]:g}. Such values are lowered to that."
            warnings.append(StudyWarning("capped-values", "", problem, "Consider a bounded distribution."))
        return warnings

    @property
    def _log_std(self) -> Any:
        return np.sqrt(np.log1p((self._spread / self._centre) ** 2))

    @property
    def _cdf_at_bounds(self) -> list[np.ndarray]:
        return [ndtr((bound - self._centre) / self._spread) for bound in (self._low, self._high)]

    @property
    def _beta_shape(self) -> tuple[Any, Any]:
        """The parameters alpha and beta that give the mean and the spread (the method of moments)."""
        below = self._centre - self._low
        above = self._high - self._centre
        size = (below * above / self._spread**2 - 1) / (below + above)
        return below * size, above * size

    def _beta(self, normal: np.ndarray) -> np.ndarray:
        return self._low + (self._high - self._low) * special.betaincinv(*self._beta_shape, ndtr(normal))

    def _follow_trend(self, distribution: SoilDistribution, places: Places, fill: Fill) -> None:
        """Set the mean and the spread of each place from its depth."""
        if isinstance(distribution.datum, float):
            depths = distribution.datum - places.points[:, 1]
        else:
            depths = fill.trend_depths(distribution, places.points, places.depths)
        depths = np.maximum(depths, 1e-6)
        self._centre = distribution.centre + distribution.gradient * depths
        if distribution.cov:
            self._spread = distribution.cov * self._centre
        else:
            self._spread = (distribution.std or 0) + distribution.std_gradient * depths
        if len(depths):
            self._check_trend(depths)

    def _check_trend(self, depths: np.ndarray) -> None:
        """Refuse an impossible mean or spread. Both are linear in depth, so the two ends are enough."""
        for end in (depths.argmin(), depths.argmax()):
            fault = self._distribution.fault(self._centre[end], self._spread[end])
            if self._spread[end] < 0:
                fault = "the spread is negative."
            if self._centre[end] <= 0 or self._centre[end] >= CAPS.get(self._name, np.inf):
                fault = f"the mean is {self._centre[end]:.4g}."
            if fault:
                raise InputError(
                    f"{self._name}: at a depth of {depths[end]:.3g} m, {fault} Change the gradient."
                )
