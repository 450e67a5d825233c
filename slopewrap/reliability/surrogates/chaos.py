"""Second-order Hermite polynomial chaos, with a surface for each key failure mode (Li et al. 2022, Eq. 10).

A run tells only the least FS of all modes, so the least of the surfaces is fitted to the runs, all surfaces
at once. Each is a common surface plus its own departure from that. They start from clusters of the sliding
masses. A ridge penalty holds each term by how little its variables matter, and only the variables that
matter most have products. Runs of low FS count most.

Cross-validation chooses the number of modes, the penalties, and whether the surfaces give FS or its
logarithm. They are then stretched about the median until the cross-validated FS has the runs' lower tail.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, optimize, stats

from slopewrap.core.errors import InputError

Fitted = dict[str, np.ndarray]

_FEWEST_RUNS = 10
_FOLDS = 4
_MOST_VARIABLES = 500
_MOST_PRODUCTS = 200
_STEPS: dict[str, list[Any]] = {
    "departure": [0.01 * 4.0**power for power in range(-6, 5)],
    "penalty": [0.01 * 4.0**power for power in range(-6, 5)],
    "modes": [2, 3, 4, 6, 10, 16, 32],
    "knee": [0.2, 20.0],
}


class _Choice(NamedTuple):
    modes: int = 4
    penalty: float = 0.01  # on the common surface
    departure: float = 0.04  # the penalty on each mode's departure from it
    knee: float = 0.2  # over the median FS. asinh(FS / knee) is a logarithm above the knee, and linear below


def fit(vectors: np.ndarray, fs: np.ndarray, masses: np.ndarray, threshold: float) -> Fitted:
    """Fit the surfaces to the FS of standard normal vectors. `masses` describes each run's sliding mass."""
    if len(fs) < _FEWEST_RUNS or not np.isfinite(fs).all():
        raise InputError(f"the response surfaces need at least {_FEWEST_RUNS} runs, all with a finite FS.")
    # Full weight up to the threshold or the lowest fifth, and a fifth of it far above.
    above = np.maximum(fs - max(threshold, np.quantile(fs, 0.2)), 0) / (fs.std() or 1)
    weights = 0.2 + 0.8 * np.exp(-(above**2))
    folds = [np.arange(len(fs)) % _FOLDS == fold for fold in range(_FOLDS)]
    # Each fold chooses its own terms, or the runs that test it would have had a say.
    training_sets = [
        _Runs(vectors[~is_held_out], fs[~is_held_out], masses[~is_held_out], weights[~is_held_out])
        for is_held_out in folds
    ]

    @cache
    def cross_validated(choice: _Choice) -> np.ndarray:
        values = np.empty(len(fs))
        for is_held_out, part in zip(folds, training_sets, strict=True):
            values[is_held_out] = predict(part.fit(choice), vectors[is_held_out])
        return values

    best = _search(lambda choice: weights @ np.abs(cross_validated(choice) - fs) ** 1.5)
    return _stretched(_Runs(vectors, fs, masses, weights).fit(best), cross_validated(best), fs)


def predict(fitted: Fitted, vectors: np.ndarray) -> np.ndarray:
    """Return the least FS of the surfaces for each vector, which is at least 0."""
    if vectors.shape[1] != fitted["size"]:
        raise ValueError(f"the surfaces were fitted to {fitted['size']} variables, not {vectors.shape[1]}")
    least = [
        (_terms(part, fitted["variables"], fitted["pairs"]) @ fitted["coefficients"]).min(axis=1)
        for part in np.array_split(vectors, 1 + len(vectors) // 1000)
    ]
    return np.maximum(fitted["knee"] * np.sinh(np.concatenate(least).astype(float)), 0)


def _search(error: Callable[[_Choice], float]) -> _Choice:
    """Move one setting at a time while that helps. Several modes come first, since two may show no gain."""
    best = _Choice()
    for key in 2 * list(_STEPS):
        for step in (-1, 1):
            values = _STEPS[key]
            onward = values[values.index(getattr(best, key)) :: step][1:]
            for value in onward:
                trial = best._replace(**{key: value})
                if not error(trial) < 0.99 * error(best):
                    break
                best = trial
    one_mode = best._replace(modes=1)
    return best if 1.01 * error(best) < error(one_mode) else one_mode


def _stretched(fitted: Fitted, cross_validated: np.ndarray, fs: np.ndarray) -> Fitted:
    """A regression scatters less than the truth, which makes Pf too low. Match the median and the tail."""
    true = np.sort(np.arcsinh(fs / fitted["knee"]))
    predicted = np.sort(np.arcsinh(cross_validated / fitted["knee"]))
    tail = slice(max(5, len(fs) // 10))
    middle = slice(len(fs) // 4, -len(fs) // 4)
    centre = np.median(predicted)
    shift = np.median((true - predicted)[middle])
    reach = centre - np.median(predicted[tail])
    lack = shift - np.median((true - predicted)[tail])
    stretch = 1 + np.clip(lack / reach, 0, 1) if reach > 0 else 1.0
    coefficients = stretch * fitted["coefficients"]
    coefficients[0] += shift + (1 - stretch) * centre
    return fitted | {"coefficients": coefficients.astype(np.float32), "stretch": np.array(stretch)}


def _terms(vectors: np.ndarray, variables: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The Hermite polynomials, each with a mean square of 1."""
    same = pairs[0] == pairs[1]
    products = vectors.take(pairs[0], axis=1) * vectors.take(pairs[1], axis=1)
    products[:, same] = (products[:, same] - 1) / np.sqrt(2)
    return np.hstack([np.ones_like(vectors[:, :1]), vectors.take(variables, axis=1), products])


class _Runs:
    """Some runs, and the terms that they choose."""

    def __init__(self, vectors: np.ndarray, fs: np.ndarray, masses: np.ndarray, weights: np.ndarray) -> None:
        self.fs = fs
        self.weights = weights
        self.size = vectors.shape[1]
        self.median = np.median(fs) or 1.0
        common = _relevance(vectors, _normal_scores(fs)) + 0.01 / self.size
        self.masses = np.column_stack([_normal_scores(column) for column in masses.T])
        if not self.masses.any():
            self.masses = _bends(vectors, _normal_scores(fs), common)
        # What moves the sliding mass tells the modes apart, even if it does nothing to the mean FS.
        by_mode = common + 0.3 * sum(_relevance(vectors, column) for column in self.masses.T if column.any())
        self.variables = np.argsort(-(common + by_mode), kind="stable")[:_MOST_VARIABLES]
        leading = self.variables[:_MOST_PRODUCTS]
        pairs = leading[np.array(np.triu_indices(len(leading)))]
        self.pairs = pairs[:, np.argsort(-by_mode[pairs].prod(axis=0), kind="stable")[:_MOST_PRODUCTS]]
        self.terms = _terms(vectors, self.variables, self.pairs).astype(np.float32)
        products = by_mode[self.pairs].prod(axis=0) / by_mode.sum() ** 2
        # The prior variance of each term's coefficient, in the common surface and in a mode's departure.
        self.common_prior = np.concatenate([[100], common[self.variables], 0.05 * products])
        self.departure_prior = np.concatenate([[10], by_mode[self.variables], 0.05 * products])

    def fit(self, choice: _Choice) -> Fitted:
        """Return the surfaces for one choice of settings, without those that are never the least."""
        knee = choice.knee * self.median
        values = np.arcsinh(self.fs / knee)
        mean = values.mean()
        spread = values.std()
        coefficients = spread * self._least_squares((values - mean) / (spread or 1), choice)
        coefficients[0] += mean
        critical = np.unique((self.terms @ coefficients).argmin(axis=1))
        return {
            "modes": np.array(len(critical)),
            "coefficients": coefficients[:, critical].astype(np.float32),
            "variables": self.variables,
            "pairs": self.pairs,
            "knee": np.array(knee),
            "size": np.array(self.size),
        }

    def _least_squares(self, values: np.ndarray, choice: _Choice) -> np.ndarray:
        """A column of coefficients for each mode."""
        terms = self.terms
        weights = self.weights
        modes = choice.modes
        # The first column is the common surface. These units give all unknowns about the same curvature.
        ridge = np.column_stack(
            [choice.penalty / self.common_prior, *[choice.departure / self.departure_prior] * modes]
        )
        units = (ridge + weights.sum() / np.array([1, *[modes] * modes])) ** -0.5

        def cost(unknowns: np.ndarray, softness: float) -> tuple[float, np.ndarray]:
            parts = unknowns.reshape(units.shape) * units
            surfaces = (parts[:, :1] + parts[:, 1:]).T.astype(np.float32) @ terms.T
            least = surfaces.min(axis=0)
            shares = np.exp(np.maximum((least - surfaces) / softness, -30))
            total = shares.sum(axis=0)
            errors = least - softness * np.log(total) - values
            # Large errors count less than by their square, so a few runs of FS = 0 do not bend everything.
            roots = np.sqrt(1 + (errors / 0.5) ** 2)
            slopes = ((shares * (weights * errors / roots / total).astype(np.float32)) @ terms).T
            gradient = np.column_stack([slopes.sum(axis=1), slopes]) + ridge * parts
            return 0.25 * weights @ (roots - 1) + np.sum(ridge * parts**2) / 2, (gradient * units).ravel()

        # A mode is critical where its surface is low, so it starts by falling towards its cluster.
        start = np.zeros(units.shape)
        clusters = _clusters(self.masses, modes)
        for mode in np.unique(clusters):
            start[1:, 1 + mode] = -0.3 * terms[clusters == mode, 1:].mean(axis=0)
        start[:, 1:] *= (self.departure_prior / (self.departure_prior + modes / len(values)))[:, None]
        unknowns = (start / units).ravel()
        for softness in (0.3, 0.1, 0.02):  # a smooth minimum at first, to pass by poor local minima
            options = {"maxiter": 25, "maxcor": 5}
            unknowns = optimize.minimize(cost, unknowns, (softness,), "L-BFGS-B", True, options=options).x
        parts = unknowns.reshape(units.shape) * units
        return parts[:, :1] + parts[:, 1:]


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Normal scores, which no outlier can spoil. They are 0 where there is no value."""
    known = np.isfinite(values)
    scores = np.zeros(len(values))
    scores[known] = stats.norm.ppf(stats.rankdata(values[known]) / (known.sum() + 1))
    return scores


def _clusters(masses: np.ndarray, count: int) -> np.ndarray:
    """Halve the most scattered cluster again and again. If too few differ, the runs are dealt out."""
    clusters = np.zeros(len(masses), dtype=int)
    for new in range(1, count):
        scatter = np.array([masses[clusters == c].var(axis=0) * np.sum(clusters == c) for c in range(new)])
        if scatter.max() < 1e-9:
            return np.arange(len(masses)) % count
        cluster, axis = np.unravel_index(scatter.argmax(), scatter.shape)
        is_member = clusters == cluster
        clusters[is_member & (masses[:, axis] > masses[is_member, axis].mean())] = new
    return clusters


def _bends(vectors: np.ndarray, target: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return each run's place along the directions in which FS bends down most, to stand in for masses.

    That is where modes meet. The Hessian is the mean of residual * x x', by Stein's lemma.
    """
    count = min(25, len(target) // 5)
    linear = vectors[:, np.argsort(-shares)[: 2 * count]]
    residuals = target - linear @ np.linalg.lstsq(linear, target, rcond=None)[0]
    residuals = (residuals - residuals.mean()).astype(np.float32)
    diagonal = np.einsum("i,ij,ij->j", residuals, vectors, vectors)
    chosen = vectors[:, np.union1d(np.argsort(-shares)[:count], np.argsort(diagonal)[:count])]
    curvatures, directions = np.linalg.eigh(chosen.T * residuals @ chosen)
    return chosen @ directions[:, :3] * (curvatures[:3] / (np.abs(curvatures[:3]).max() or 1))


def _relevance(vectors: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The expected square of each variable's linear coefficient, for a target of about unit variance.

    This is approximate message passing, which suits independent normal variables however many they are.
    The prior is a mixture of normals, learnt from each variable's neighbours, as eigen-terms come in order.
    """
    count, size = vectors.shape
    means = np.zeros(size)
    residuals = target
    variances = 4.0 ** -np.arange(12)[:, None]
    prior = np.tile(np.minimum(1, 1 / (size * variances)), size)
    for _ in range(20):
        seen = means + residuals.astype(np.float32) @ vectors / count  # the coefficients, plus normal noise
        noise = np.mean(residuals**2) / count + 1e-12
        odds = prior * np.exp(np.maximum(-(seen**2) / (2 * (variances + noise)), -200))
        odds /= np.sqrt(variances + noise)
        odds /= odds.sum(axis=0)
        gains = variances / (variances + noise)
        mean = seen * np.sum(odds * gains, axis=0)
        shares = np.sum(odds * (gains * noise + (gains * seen) ** 2), axis=0)
        memory = min(np.sum(shares - mean**2) / noise / count, 0.95)
        fresh = target - vectors @ mean.astype(np.float32) + memory * residuals
        means = 0.3 * means + 0.7 * mean
        residuals = 0.3 * residuals + 0.7 * fresh
        prior = 0.8 * ndimage.uniform_filter1d(odds, 21) + 0.2 * odds.mean(axis=1, keepdims=True) + 1e-12
    return shares
