"""The trend and the scatter down independent soundings, by restricted maximum likelihood.

Normal:     reading = t(depth) + std G + error E
Lognormal:  ln reading = ln t(depth) + std G + error E

t is a straight line, G a correlated standard normal field and E white noise.
"""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize

from slopewrap.ground.site.likelihood import generalised_misfit, whiten

CUT = 3.8415  # the 95% point of chi-squared with one degree of freedom
SCALE, STD, ERROR = range(3)  # the place of each parameter in a Scatter, and in a point


@dataclass(frozen=True)
class ReadingSeries:
    """Readings in order of sounding, and then of depth."""

    depth: np.ndarray
    values: np.ndarray
    owner: np.ndarray  # the number of each one's sounding

    @property
    def gaps(self) -> np.ndarray:
        """Each reading's distance below the one before. It is infinite where a sounding starts."""
        is_first = np.diff(self.owner, prepend=-1) != 0
        return np.where(is_first, np.inf, np.diff(self.depth, prepend=0))

    @property
    def spacing(self) -> float:
        """The median distance between neighbouring readings at different depths."""
        gaps = self.gaps
        return float(np.median(gaps[np.isfinite(gaps) & (gaps > 0)]))

    def thinned(self, gap: float) -> "ReadingSeries":
        """The series with only the first reading of a sounding in each step of length `gap`."""
        steps = np.floor(self.depth / gap + 1e-6)
        kept = np.isinf(self.gaps) | (np.diff(steps, prepend=0) != 0)
        return ReadingSeries(self.depth[kept], self.values[kept], self.owner[kept])

    @property
    def lengths(self) -> np.ndarray:
        """The depth that each sounding's readings span."""
        return np.array([np.ptp(self.depth[self.owner == sounding]) for sounding in np.unique(self.owner)])


class Scatter(NamedTuple):
    """The vertical scale of fluctuation, and the standard deviations of the soil and of the error.

    In a lognormal fit, the two deviations are those of the logarithm.
    """

    scale: float
    std: float
    error: float


class Vertical:
    """The best fit to a record, which is made when the class is called.

    `trend` holds t at the surface and its gradient, or only the gradient if `through_zero`. A point is a
    scatter in the coordinates of the search: ln(scale), ln(std) and ln(1 + error^2 / a small variance).
    `point` is the best one, and `least` is its deviance. `columns` holds the derivatives of the fitted
    values by the trend, and then the residuals. The fit is `resolved` if the readings show correlation.
    """

    def __init__(
        self, record: ReadingSeries, model: str, lognormal: bool, through_zero: bool = False
    ) -> None:
        self.record = record
        self.model = model
        self.lognormal = lognormal
        self.gaps = record.gaps
        self.basis = np.column_stack([np.ones_like(record.depth), record.depth])
        if through_zero:
            self.basis = self.basis[:, 1:]
        self._limits: dict[tuple[int, int, float], np.ndarray] = {}
        self.trend = np.zeros(self.basis.shape[1])
        self.trend[0] = record.values.mean() / self.basis[:, 0].mean()
        self._settle_trend(Scatter(1.0, 0.0, 1.0))
        spread = float(self.columns[:, -1].std())
        self._small_variance = max(np.diff(self.columns[:, -1]).var(), 1e-4 * spread**2) / 50
        self.bounds = np.array(
            [
                np.log([record.spacing / 10, 10 * record.lengths.max()]),
                np.log([spread / 100, spread * 30]),
                [0, np.log1p(9 * spread**2 / self._small_variance)],
            ]
        )
        self._find_best_fit(spread)
        # Beyond the record's length, only the ratio of variance to scale shows, and both run away.
        longest = np.log(record.lengths.sum())
        if self.point[SCALE] > longest:
            self.bounds[SCALE, 1] = longest
            self._find_best_fit(spread)
        deviance_of_noise = self._deviance(Scatter(1.0, 0.0, spread))
        # Readings that are all but independent cannot tell soil from error. Calling it error would be unsafe.
        self.resolved = deviance_of_noise - self.least > CUT
        if not self.resolved:
            self.bounds[ERROR] = 0
            self._find_best_fit(spread)

    def scatter(self, point: np.ndarray | None = None) -> Scatter:
        """The scatter at a point of the search. By default it is the best fit's."""
        scale, std, error = self.point if point is None else point
        return Scatter(np.exp(scale), np.exp(std), np.sqrt(self._small_variance * np.expm1(max(error, 0))))

    def whiten(self, columns: np.ndarray, scatter: Scatter) -> np.ndarray:
        """L^-1 columns, where L L' is the covariance of the readings under a scatter."""
        return whiten(self.model, self.gaps, columns, *scatter)[0]

    def suits(self) -> bool:
        """Whether the model leaves no correlation between near readings unexplained."""
        white = self.whiten(self.columns[:, -1:], self.scatter())[:, 0]
        autocorrelation = max(abs(white[lag:] @ white[:-lag]) for lag in range(1, 6)) / (white @ white)
        return bool(autocorrelation < max(0.1, 5 / np.sqrt(len(white))))

    def trend_covariance(self, point: np.ndarray) -> np.ndarray:
        """The covariance matrix of the trend's coefficients, under the scatter at a point."""
        design = self.whiten(self.columns[:, :-1], self.scatter(point))
        return np.linalg.inv(design.T @ design)

    def limit(self, which: int, side: int, cut: float) -> np.ndarray:
        """The point where one parameter's profile deviance has risen by `cut`, or else meets its bound.

        `which` is SCALE, STD or ERROR. `side` is 0 for the lower limit and 1 for the upper.
        """
        if (which, side, cut) not in self._limits:
            self._limits[which, side, cut] = self._profile(which, side, cut)
        return self._limits[which, side, cut]

    def _profile(self, which: int, side: int, cut: float) -> np.ndarray:
        points = {self.point[which]: (self.point, self.least)}

        def excess(value: float) -> float:
            if value not in points:
                nearest = min(points, key=lambda tried: abs(tried - value))
                start = points[nearest][0].copy()
                start[which] = value
                bounds = self.bounds.copy()
                bounds[which] = value
                points[value] = self._descend(start, bounds)
            return np.sqrt(max(points[value][1] - self.least, 0)) - np.sqrt(cut)

        inner = self.point[which]
        step = 0.1
        while inner != self.bounds[which, side]:
            outer = np.clip(inner + (step if side else -step), *self.bounds[which])
            if excess(outer) > 0:
                inner = brentq(excess, inner, outer, xtol=1e-3)
                excess(inner)  # so that `points` has it
                break
            inner = outer
            step = 2 * step
        return points[inner][0]

    def _find_best_fit(self, spread: float) -> None:
        """Descend from the best few of a grid of starts. `spread` is the residuals' deviation."""
        errors = np.log1p((spread * np.array([0, 0.1, 0.4, 0.8])) ** 2 / self._small_variance)
        starts = [
            np.clip([scale, np.log(spread), error], *self.bounds.T)
            for scale in np.linspace(self.bounds[SCALE, 0], self.bounds[SCALE, 1], 12)[1:-1]
            for error in errors
        ]
        starts.sort(key=lambda point: self._deviance(self.scatter(point)))
        minima = [self._descend(start, self.bounds) for start in starts[:3]]
        self.point, self.least = min(minima, key=lambda minimum: minimum[1])
        for _ in range(20):  # the logarithm makes the trend and the scatter depend on each other
            moved = self._settle_trend(self.scatter())
            self.point, self.least = self._descend(self.point, self.bounds)
            if moved < 1e-3:
                break

    def _descend(self, start: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, float]:
        """The point of least deviance near `start`, and that deviance."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside")  # before SciPy 1.16, by a rounding
            minimum = minimize(
                lambda point: self._deviance(self.scatter(point)),
                start,
                method="SLSQP",
                bounds=bounds,
                options={"ftol": 1e-4, "eps": 1e-5},
            )
        return minimum.x, float(minimum.fun)

    def _deviance(self, scatter: Scatter) -> float:
        """Minus twice the restricted log-likelihood (Harville 1974), less a constant."""
        white, log_det = whiten(self.model, self.gaps, self.columns, *scatter)
        design_log_det, misfit = generalised_misfit(white.T @ white)
        return log_det + design_log_det + misfit

    def _linearised(self, trend: np.ndarray) -> np.ndarray:
        """The derivatives of the fitted values by the trend, with the residuals as a last column."""
        line = self.basis @ trend
        if self.lognormal:
            return np.column_stack([self.basis / line[:, None], np.log(self.record.values / line)])
        return np.column_stack([self.basis, self.record.values - line])

    def _settle_trend(self, scatter: Scatter) -> float:
        """Generalised least squares by Gauss-Newton steps. Returns the largest change in a residual."""
        before = self.columns = self._linearised(self.trend)
        for _ in range(50):
            white = self.whiten(self.columns, scatter)
            step = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=None)[0]
            if np.sum((white[:, :-1] @ step) ** 2) < 1e-8 * np.mean(white[:, -1] ** 2):
                break
            self._step_trend(step, scatter, np.sum(white[:, -1] ** 2))
        return float(np.abs(self.columns[:, -1] - before[:, -1]).max() / self.columns[:, -1].std())

    def _step_trend(self, step: np.ndarray, scatter: Scatter, misfit: float) -> None:
        """Move the trend by a step, which is halved until the sum of squares is no more than `misfit`."""
        for halvings in range(30):
            trend = self.trend + step / 2**halvings
            if self.lognormal and not (self.basis @ trend).min() > 0:
                continue
            columns = self._linearised(trend)
            if np.sum(self.whiten(columns[:, -1:], scatter) ** 2) <= misfit:
                self.trend = trend
                self.columns = columns
                return
