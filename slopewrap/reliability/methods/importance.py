"""Importance sampling round many design points, each from the tangent plane of one pilot sample.

The first pilot is drawn from the ground itself, so it meets the mechanisms that are critical in ordinary
ground. The second is drawn round the first's design points, where the planes are truer. A share of the final
samples is not shifted at all, which bounds every weight. The search for failure modes adds the design points
that ordinary ground does not lead to.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from slopewrap.core.errors import InputError
from slopewrap.reliability.methods.design_points import DesignPoints
from slopewrap.reliability.methods.first_order import rounded, tangent
from slopewrap.reliability.methods.method import BY_GRADIENTS, StageWork
from slopewrap.reliability.methods.monte_carlo import Independent, batches, independent
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reliability.samples import Differentiate, Evaluate, WeightedSamples

PILOT = 50  # in each of the two
UNSHIFTED = 0.1
ROUND = 50  # samples between looks at the c.o.v.


class Importance(Independent):
    """Importance sampling: Pf is the mean over the failures of the true density over the sampled one."""

    description = "importance sampling round design points"
    keys = Independent.keys - {"surrogate"}
    honours = BY_GRADIENTS
    needs_gradients = True
    is_steered = True
    grows_by = "samples"

    def planned(self, differenced: int) -> list[int]:
        """Count the samples, and the gradients of the two pilots."""
        return [(self.settings.samples + 2 * PILOT * (1 + 2 * differenced)) * self.settings.repeats]

    def draw(self, stage: StageWork, size: int, seed: int, repeat: int) -> WeightedSamples:
        """Run the two pilots, and sample round their design points and those of hidden modes."""
        settings = self.settings
        random = stream(seed, repeat, 7)
        return importance(
            stage.evaluate,
            stage.gradients(),
            size,
            settings.samples,
            settings.threshold,
            random,
            _hidden_points(stage.design_points(size)),
        )

    def objection(self, size: int, planned: int) -> str | None:
        """Refuse gradients by differences in very many variables."""
        if planned <= (self.settings.samples + 5000) * self.settings.repeats:
            return None
        return (
            f"'{self.settings.method}' needs gradients, and this solver's would take two analyses for each "
            f'of {size:,} variables. Use solver = "builtin", or method = "subset".'
        )


def _hidden_points(modes: DesignPoints) -> np.ndarray:
    """The design points that ordinary ground does not lead to, each as often as a pilot would give one."""
    return np.repeat(modes.points[modes.is_hidden], PILOT // 2, axis=0)


class Mixture(NamedTuple):
    """Unit normals round the origin and round each design point."""

    centres: np.ndarray
    shares: np.ndarray

    def draw(self, count: int, random: np.random.RandomState) -> np.ndarray:
        """Draw vectors, in such an order that a longer run begins with the samples of a shorter one."""
        drawn = normals(random, count, self.centres.shape[1] + 1)
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], special.ndtr(drawn[:, 0]))
        return drawn[:, 1:] + self.centres[chosen]

    def weights(self, vectors: np.ndarray) -> np.ndarray:
        """Return the standard normal density over the mixture's, at each vector."""
        centres = self.centres.astype(float)
        log_density_ratios = vectors @ centres.T - np.sum(centres**2, axis=1) / 2
        return np.exp(-special.logsumexp(log_density_ratios, axis=1, b=self.shares))


def importance(
    evaluate: Evaluate,
    differentiate: Differentiate,
    size: int,
    samples: int,
    threshold: float,
    random: np.random.RandomState,
    known: Iterable[np.ndarray] = (),
) -> WeightedSamples:
    """Find design points by two pilots, and sample round them.

    `known` holds design points that the pilots might not meet.
    """
    mixture = Mixture(np.zeros((1, size), dtype=np.float32), np.ones(1))
    centres = list(known)
    for _ in range(2):
        vectors = mixture.draw(PILOT, random)
        for vector, outcome, gradient in zip(vectors, *differentiate(vectors), strict=True):
            if np.linalg.norm(gradient) > 1e-9:
                index, direction = tangent(outcome["response"], vector, gradient, threshold)
                centres.append(np.clip(index, 0, 8) * direction)
        if not centres:
            raise InputError("analysis.method: the response has no gradient to follow. Use monte_carlo.")
        mixture = _mixture_by_pf(rounded(np.array(centres)))
    return sample_mixture(evaluate, mixture, samples, threshold, random)


def sample_mixture(
    evaluate: Evaluate,
    mixture: Mixture,
    samples: int,
    threshold: float,
    random: np.random.RandomState,
    enough_cov: float = 0.0,
) -> WeightedSamples:
    """Evaluate weighted samples of a mixture. With `enough_cov`, stop once Pf has so small a c.o.v."""
    if enough_cov:
        counts = np.diff([*range(0, samples, ROUND), samples]).tolist()
    else:
        counts = [rows.stop - rows.start for rows in batches(samples, mixture.centres.shape[1])]
    parts = []
    for count in counts:
        vectors = mixture.draw(count, random)
        parts.append((evaluate(vectors), mixture.weights(vectors)))
        if enough_cov and len(parts) > 1 and _cov(parts, threshold) < enough_cov:
            break
    outcomes, weights = map(np.concatenate, zip(*parts, strict=True))
    return independent(outcomes, to_unit_sum(weights / len(weights), outcomes["response"] >= threshold))


def _cov(parts: list[tuple[np.ndarray, np.ndarray]], threshold: float) -> float:
    terms = np.concatenate([weights * (outcomes["response"] < threshold) for outcomes, weights in parts])
    return float(terms.std() / terms.mean() / np.sqrt(len(terms))) if terms.any() else np.inf


def _mixture_by_pf(centres: np.ndarray) -> Mixture:
    """Share samples by the root of each plane's Pf, since a plane from afar may understate it."""
    roots = np.exp(special.log_ndtr(-np.linalg.norm(centres.astype(float), axis=1)) / 2)
    return mixture_round(centres, roots)


def mixture_round(centres: np.ndarray, shares: np.ndarray) -> Mixture:
    """Return the mixture round these centres, with a further share that is not shifted."""
    shares = np.append(UNSHIFTED, (1 - UNSHIFTED) * shares / shares.sum())
    return Mixture(np.vstack([np.zeros_like(centres[0]), centres]), shares.round(6) / shares.round(6).sum())


def to_unit_sum(weights: np.ndarray, safe: np.ndarray) -> np.ndarray:
    """Return weights that sum to 1. The heaviest safe samples take up the error, so Pf is unbiased."""
    for pull in (weights**2 * safe, weights * safe):
        if pull.any():
            adjusted = weights + (1 - weights.sum()) * pull / pull.sum()
            if np.all(adjusted >= 0):
                return adjusted
    return weights / weights.sum()
