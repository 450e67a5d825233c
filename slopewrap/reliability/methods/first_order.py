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
        """Warn that other mechanisms are left out."""
        problem = (
            f"{self.settings.method.upper()} sees one mechanism. Where others compete, as they do in a "
            "random field or in layers, the true Pf is higher, often by several times."
        )
        return [StudyWarning("one-mechanism", "analysis.method", problem, "Check it by sampling.")]

    @staticmethod
    def _keep(stage: StageWork, approximation: Approximation) -> None:
        stage.keep(independent(approximation.outcome), approximation)
        stage.expect(stage.done)


class Fosm(_OnePlane):
    """The first-order second-moment method, on the tangent plane at the mean values."""

    description = "the first-order second-moment method (FOSM)"
    is_linear = True
    point = "At the mean values"

    def planned(self, differenced: int) -> list[int]:
        """Count one analysis and its gradient."""
        return [1 + 2 * differenced]

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        """Analyse the mean ground."""
        self._keep(stages[0], fosm(stages[0].gradients(), size))

    def first_order(self, approximation: Approximation, threshold: float) -> FirstOrder:
        """Return the index for a lognormal response (Griffiths, Huang and Fenton, Eqs. 5 to 8).

        With the mean m and the standard deviation s, the length of the gradient, the variance of the
        logarithm is v = ln(1 + (s / m)^2), and the index is (ln(m / threshold) - v / 2) / sqrt(v). Unless
        m and the threshold are above 0, the response is normal, and the index is (m - threshold) / s.
        """
        mean = float(approximation.outcome["response"][0])
        deviation = float(np.linalg.norm(approximation.gradient))
        index = normal_index = (mean - threshold) / deviation
        if min(mean, threshold) > 0:
            variance = math.log1p((deviation / mean) ** 2)
            index = (math.log(mean / threshold) - variance / 2) / math.sqrt(variance)
        return FirstOrder(index, {"mean": mean, "std": deviation, "pf_if_normal": ndtr(-normal_index)})


class Form(_OnePlane):
    """FORM: Pf = Phi(-index), where the index is the design point's distance."""

    description = "the first-order reliability method (FORM)"
    is_tied_to_threshold = True
    point = "The design point"

    def planned(self, differenced: int) -> list[int]:
        """Count the gradients of a usual number of steps."""
        return [USUAL_STEPS * (1 + 2 * differenced)]

    @property
    def is_count_known(self) -> bool:
        """The number of steps is not known beforehand."""
        return False

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        """Iterate from the origin, or from the likeliest mode if that is hidden."""
        modes = stages[0].design_points(size)
        start = modes.points[0] if modes.is_hidden[:1].any() else None
        self._keep(stages[0], form(stages[0].gradients(), size, self.settings.threshold, start))

    def first_order(self, approximation: Approximation, threshold: float) -> FirstOrder:
        """Return the distance from the origin to the last tangent plane."""
        return FirstOrder(plane(approximation, threshold)[0], {})

    def warnings(self, approximation: Approximation | None, figures: Figures) -> list[StudyWarning]:
        """Warn also if the iteration did not converge."""
        warnings = super().warnings(approximation, figures)
        if approximation and not approximation.converged:
            problem = "FORM did not converge, perhaps because two mechanisms take turns."
            warnings.append(
                StudyWarning("unconverged", "analysis.method", problem, "Do not rely on its last step.")
            )
        return warnings


def plane(approximation: Approximation, threshold: float) -> tuple[float, np.ndarray]:
    """Return an approximation's reliability index, and its unit direction towards failure."""
    return tangent(
        approximation.outcome["response"][0], approximation.point, approximation.gradient, threshold
    )


def tangent(
    response: float, point: np.ndarray, gradient: np.ndarray, threshold: float
) -> tuple[float, np.ndarray]:
    """Return the reliability index of the tangent plane at a point, and its direction towards failure.

    The plane is that of ln(response / threshold) where both are above 0, since that is nearer to linear.
    """
    if min(response, threshold) > 0:
        margin = response * math.log(response / threshold)
    else:
        margin = response - threshold
    gradient_length = float(np.linalg.norm(gradient))
    return (margin - gradient @ point) / gradient_length, -gradient / gradient_length


def at_point(differentiate: Differentiate, point: np.ndarray) -> Approximation:
    """Return the tangent plane at a point, or refuse a response that has no gradient there."""
    outcome, [gradient] = differentiate(point[None])
    if outcome["lower_bound"][0] or not np.linalg.norm(gradient) > 1e-9:
        raise InputError(
            "analysis.method: the response does not change with the ground here, or is beyond the solver's "
            "range, so it has no gradient to follow. Use a sampling method."
        )
    return Approximation(outcome, point, gradient)


def fosm(differentiate: Differentiate, size: int) -> Approximation:
    """Return the tangent plane at the origin, which must be the mean of a ground that is linear in it."""
    return at_point(differentiate, np.zeros(size, dtype=np.float32))


def form(
    differentiate: Differentiate, size: int, threshold: float, start: np.ndarray | None = None
) -> Approximation:
    """Find the design point by Hasofer, Lind, Rackwitz and Fiessler's iteration.

    Each step goes towards the point of the tangent plane that is nearest to the origin. Steps are halved
    once the iteration swings.
    """
    point = np.zeros(size, dtype=np.float32) if start is None else rounded(start)
    step_share = 1.0
    last_misfit = math.inf
    for step in range(1, MOST_STEPS + 1):
        approximation = at_point(differentiate, point)._replace(steps=step)
        index, direction = plane(approximation, threshold)
        off_plane = abs(index - direction @ point)
        off_axis = np.linalg.norm(point) - abs(direction @ point)
        if off_plane < 0.01 and off_axis < 0.01:
            return approximation
        if off_plane + off_axis > 0.8 * last_misfit:
            step_share /= 2
        last_misfit = off_plane + off_axis
        move = step_share * (index * direction - point)
        point = rounded(point + move / max(np.linalg.norm(move) / 4, 1))
    return approximation._replace(converged=False)


def rounded(vectors: np.ndarray) -> np.ndarray:
    """Round vectors, so that a resumed run meets the same ones though a gradient's last digits differ."""
    return (np.round(vectors, 4) + 0.0).astype(np.float32)
