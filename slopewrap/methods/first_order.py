"""FOSM and FORM. Each replaces the response by one tangent plane, so it sees one mechanism."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from slopewrap.errors import InputError

# From vectors to their outcomes, and to the gradients of their responses.
Differentiate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

MOST_STEPS = 25


class Approximation(NamedTuple):
    outcome: np.ndarray  # of the one point that it is built on
    point: np.ndarray
    gradient: np.ndarray  # of the response there
    steps: int = 1
    converged: bool = True

    def plane(self, threshold: float) -> tuple[float, np.ndarray]:
        return tangent(self.outcome["response"][0], self.point, self.gradient, threshold)

    def by_moments(self, threshold: float) -> dict[str, float]:
        """Griffiths, Huang and Fenton, Eqs. 5 to 8: the response is taken as lognormal, or else as normal."""
        mean, deviation = float(self.outcome["response"][0]), float(np.linalg.norm(self.gradient))
        index = normal = (mean - threshold) / deviation
        if min(mean, threshold) > 0:
            variance = math.log1p((deviation / mean) ** 2)
            index = (math.log(mean / threshold) - variance / 2) / math.sqrt(variance)
        return {"reliability_index": index, "mean": mean, "std": deviation, "pf_if_normal": ndtr(-normal)}


def tangent(
    response: float, point: np.ndarray, gradient: np.ndarray, threshold: float
) -> tuple[float, np.ndarray]:
    """The plane's reliability index, and its direction towards failure. A logarithm is nearer to linear."""
    margin = (
        response * math.log(response / threshold) if min(response, threshold) > 0 else response - threshold
    )
    size = float(np.linalg.norm(gradient))
    return (margin - gradient @ point) / size, -gradient / size


def at_point(differentiate: Differentiate, point: np.ndarray) -> Approximation:
    outcome, [gradient] = differentiate(point[None])
    if outcome["lower_bound"][0] or not np.linalg.norm(gradient) > 1e-9:
        raise InputError(
            "analysis.method: the response does not change with the ground here, or is beyond the solver's "
            "range, so it has no gradient to follow. Use a sampling method."
        )
    return Approximation(outcome, point, gradient)


def fosm(differentiate: Differentiate, size: int) -> Approximation:
    """The ground must be linear in the vector, with its mean values at 0."""
    return at_point(differentiate, np.zeros(size, dtype=np.float32))


def form(differentiate: Differentiate, size: int, threshold: float) -> Approximation:
    """Hasofer, Lind, Rackwitz and Fiessler's iteration, with shorter steps once it swings."""
    point, pace, last = np.zeros(size, dtype=np.float32), 1.0, math.inf
    for step in range(1, MOST_STEPS + 1):
        found = at_point(differentiate, point)._replace(steps=step)
        index, direction = found.plane(threshold)
        off_plane, aside = abs(index - direction @ point), np.linalg.norm(point) - abs(direction @ point)
        if off_plane < 0.01 and aside < 0.01:
            return found
        pace, last = pace / 2 if off_plane + aside > 0.8 * last else pace, off_plane + aside
        move = pace * (index * direction - point)
        point = rounded(point + move / max(np.linalg.norm(move) / 4, 1))
    return found._replace(converged=False)


def rounded(vectors: np.ndarray) -> np.ndarray:
    """So that a resumed run meets the same vectors, though the last digits of a gradient may differ."""
    return (np.round(vectors, 4) + 0.0).astype(np.float32)
