"""FOSM and FORM. Each replaces the response by one tangent plane, so it sees one mechanism."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.reliability.methods.method import BY_GRADIENTS, Figures, FirstOrder, Method, StageWork
from slopewrap.reliability.methods.monte_carlo import independent
from slopewrap.reliability.samples import Approximation, Differentiate

MOST_STEPS = 25
USUAL_STEPS = 5


class _OnePlane(Method):
    keys = frozenset({"model"})
    honours = BY_GRADIENTS - {"runout", "consequence"}  # those need samples
    has_samples = False
    shares_samples = False
    needs_gradients = True

    def warnings(self, approximation: Approximation | None, figures: Figures) -> list[StudyWarning]:
        problem = (
            f"{self.settings.method.upper()} sees one mechanism. Where others compete, as they do in a "
            "random field or in layers, the true Pf is higher, often by several times."
        )
        return [StudyWarning("one-mechanism", "analysis.method", problem, "Check it by sampling.")]

    @staticmethod
    def _keep(stage: StageWork, found: Approximation) -> None:
        stage.keep(independent(found.outcome), found)
        stage.expect(stage.done)


class Fosm(_OnePlane):
    description = "the first-order second-moment method (FOSM)"
    is_linear = True
    point = "At the mean values"

    def planned(self, differenced: int) -> list[int]:
        return [1 + 2 * differenced]

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        self._keep(stages[0], fosm(stages[0].gradients(), size))

    def first_order(self, approximation: Approximation, threshold: float) -> FirstOrder:
        """Griffiths, Huang and Fenton, Eqs. 5 to 8: the response is taken as lognormal, or else as normal."""
        mean = float(approximation.outcome["response"][0])
        deviation = float(np.linalg.norm(approximation.gradient))
        index = normal = (mean - threshold) / deviation
        if min(mean, threshold) > 0:
            variance = math.log1p((deviation / mean) ** 2)
            index = (math.log(mean / threshold) - variance / 2) / math.sqrt(variance)
        return FirstOrder(index, {"mean": mean, "std": deviation, "pf_if_normal": ndtr(-normal)})


class Form(_OnePlane):
    description = "the first-order reliability method (FORM)"
    is_tied_to_threshold = True
    point = "The design point"

    def planned(self, differenced: int) -> list[int]:
        return [USUAL_STEPS * (1 + 2 * differenced)]

    @property
    def is_count_known(self) -> bool:
        return False

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        modes = stages[0].design_points(size)
        start = modes.points[0] if modes.is_hidden[:1].any() else None
        self._keep(stages[0], form(stages[0].gradients(), size, self.settings.threshold, start))

    def first_order(self, approximation: Approximation, threshold: float) -> FirstOrder:
        return FirstOrder(plane(approximation, threshold)[0], {})

    def warnings(self, approximation: Approximation | None, figures: Figures) -> list[StudyWarning]:
        problem = "FORM did not converge, perhaps because two mechanisms take turns."
        swings = StudyWarning("unconverged", "analysis.method", problem, "Do not rely on its last step.")
        return super().warnings(approximation, figures) + [swings] * bool(
            approximation and not approximation.converged
        )


def plane(found: Approximation, threshold: float) -> tuple[float, np.ndarray]:
    return tangent(found.outcome["response"][0], found.point, found.gradient, threshold)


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


def form(
    differentiate: Differentiate, size: int, threshold: float, start: np.ndarray | None = None
) -> Approximation:
    """Hasofer, Lind, Rackwitz and Fiessler's iteration, with shorter steps once it swings."""
    point = np.zeros(size, dtype=np.float32) if start is None else rounded(start)
    pace = 1.0
    last = math.inf
    for step in range(1, MOST_STEPS + 1):
        found = at_point(differentiate, point)._replace(steps=step)
        index, direction = plane(found, threshold)
        off_plane = abs(index - direction @ point)
        aside = np.linalg.norm(point) - abs(direction @ point)
        if off_plane < 0.01 and aside < 0.01:
            return found
        pace = pace / 2 if off_plane + aside > 0.8 * last else pace
        last = off_plane + aside
        move = pace * (index * direction - point)
        point = rounded(point + move / max(np.linalg.norm(move) / 4, 1))
    return found._replace(converged=False)


def rounded(vectors: np.ndarray) -> np.ndarray:
    """So that a resumed run meets the same vectors, though the last digits of a gradient may differ."""
    return (np.round(vectors, 4) + 0.0).astype(np.float32)
