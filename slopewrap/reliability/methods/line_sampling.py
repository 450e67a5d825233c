"""Line sampling (Koutsourelakis et al. 2004).

Every line runs towards a mode of failure, through random ground. Two analyses find where it
crosses the threshold. Four more, each drawn from its own stretch of the line, are the samples. So Pf is the
mean of the lines' normal tails, and it stays unbiased if a crossing is misplaced or a line crosses again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.reliability.methods.design_points import DesignPoints
from slopewrap.reliability.methods.first_order import rounded
from slopewrap.reliability.methods.importance import Importance, to_unit_sum
from slopewrap.reliability.methods.method import Figures, StageWork
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reliability.samples import Approximation, Differentiate, Evaluate, WeightedSamples

USUAL_LINES = 100
ROUNDS = 3  # of gradients, which find the direction
PILOT = 6  # gradients in each round
STRETCHES = np.array([-np.inf, -1.5, -0.6, 0, np.inf])  # from a line's crossing
MOST_SCATTER = 1.2  # of the logarithms of the lines' probabilities
MOST_ASTRAY = 0.3  # the share of ordinary ground whose gradient points elsewhere
FEWEST_LINES = 10  # of one mode
MOST_PLANES = 5  # the modes that get lines
ALIKE = 0.8  # the cosine above which two planes are one
FAR_BEHIND = 3.0  # standard deviations behind the likeliest mode, at which a plane is left out
IN_FRONT = 1.0  # standard deviations


class _Plane(NamedTuple):
    direction: np.ndarray
    distance: float
    rate: float  # the fall of the margin along the direction


class LineSampling(Importance):
    """Line sampling: Pf is the mean over the lines of Phi(-c), where a line fails at the distance c."""

    description = "line sampling"
    shares_samples = False

    @property
    def lines(self) -> int:
        """The number of lines in one repeat."""
        return self.settings.samples if "samples" in self.settings.model_fields_set else USUAL_LINES

    def planned(self, differenced: int) -> list[int]:
        """Count the analyses on the lines, and the gradients that find their direction."""
        per_repeat = self.lines * (len(STRETCHES) + 1) + ROUNDS * PILOT * (1 + 2 * differenced)
        return [per_repeat * self.settings.repeats]

    def objection(self, size: int, planned: int) -> str | None:
        """Judge the cost of the differences alone."""
        return super().objection(size, planned - self.planned(0)[0])

    def draw(self, stage: StageWork, size: int, seed: int, repeat: int) -> WeightedSamples:
        """Run lines towards each mode that matters, in proportion to the root of its Pf."""
        threshold = self.settings.threshold
        usual, astray = _mean_plane(stage.gradients(), size, threshold, stream(seed, repeat, 14))
        planes = _with_other_modes(usual, stage.design_points(size))
        roots = np.sqrt(ndtr(-np.array([plane.distance for plane in planes])))
        counts = np.maximum(
            (self.lines * roots / roots.sum()).round().astype(int), min(FEWEST_LINES, self.lines)
        )
        outcomes = []
        weights = []
        scatters = []
        for number, (plane, count) in enumerate(zip(planes, counts.tolist(), strict=True)):
            # A longer run begins alike.
            drawn = normals(stream(seed, repeat, 15 + 100 * number), count, size + len(STRETCHES) - 1)
            vectors, shares, scatter = _sample_lines(stage.evaluate, plane, drawn, threshold)
            # Each plane's lines count only the ground that is nearer to failing by it than by any other.
            nearest = np.argmax([vectors @ other.direction - other.distance for other in planes], axis=0)
            outcomes.append(stage.evaluate(vectors))
            weights.append(shares / count * (nearest == number))
            scatters.append(scatter)
        stage.report({"scatter": scatters[int(roots.argmax())], "astray": astray})
        all_outcomes = np.concatenate(outcomes)
        all_weights = np.concatenate(weights)
        if len(planes) > 1:
            all_weights = to_unit_sum(all_weights, all_outcomes["response"] >= threshold)
        lines = np.repeat(np.arange(counts.sum()), len(STRETCHES) - 1)
        return WeightedSamples(all_outcomes, all_weights, np.zeros_like(lines), lines, int(counts.sum()))

    def warnings(self, approximation: Approximation | None, figures: Figures) -> Iterator[StudyWarning]:
        """Warn if the lines or the gradients disagree, as they do where mechanisms compete."""
        if figures.get("scatter", 0) > MOST_SCATTER or figures.get("astray", 0) > MOST_ASTRAY:
            yield StudyWarning(
                "unlike-lines",
                "analysis.method",
                "Several mechanisms seem to compete, and the lines follow only one direction. So Pf may "
                "be too low, even beyond its interval.",
                'Use method = "mechanisms" or "subset".',
            )


def _with_other_modes(usual: _Plane, modes: DesignPoints) -> list[_Plane]:
    """The plane that the gradients gave, if it matters, and those of the modes that are hidden behind it."""
    # A sudden mode may lie on the same line, well before the place that the gradients lead to.
    is_in_front = (modes.directions @ usual.direction >= ALIKE) & (modes.indices < usual.distance - IN_FRONT)
    matters = usual.distance < modes.indices.min(initial=np.inf) + FAR_BEHIND and not is_in_front.any()
    planes = [usual] if matters else []
    for direction, index, rate, is_hidden in zip(
        modes.directions, modes.indices, modes.rates, modes.is_hidden, strict=True
    ):
        if (is_hidden or not planes) and all(direction @ plane.direction < ALIKE for plane in planes):
            planes.append(_Plane(direction.astype(float), float(index), float(rate)))
    return planes[:MOST_PLANES]


def _sample_lines(
    evaluate: Evaluate, plane: _Plane, drawn: np.ndarray, threshold: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the lines' samples, their shares of each line, and the scatter of the lines' ln Pf.

    A row of `drawn` holds a line's ground, and then one normal variable for each of its stretches.
    """
    direction, index, rate = plane
    count = len(drawn)
    size = len(plane.direction)
    starts = drawn[:, :size] - np.outer(drawn[:, :size] @ direction, direction)

    def vectors_at(places: np.ndarray) -> np.ndarray:
        return rounded((starts[:, None] + places.reshape(count, -1, 1) * direction).reshape(-1, size))

    first_margins = _margins(evaluate(vectors_at(np.full(count, index)))["response"], threshold)
    steps = np.clip(first_margins / rate, -4, 4)
    steps = np.copysign(np.maximum(np.abs(steps), 0.2), steps)
    second_margins = _margins(evaluate(vectors_at(index + steps))["response"], threshold)
    rates = np.clip((first_margins - second_margins) / steps, rate / 4, 4 * rate)
    crossings = np.clip(index + steps + second_margins / rates, -6, 12).round(4)
    tails = ndtr(-(crossings[:, None] + STRETCHES))
    shares = -np.diff(tails, axis=1)
    uniforms = ndtr(drawn[:, size:].astype(float))
    places = -ndtri(np.clip(tails[:, 1:] + shares * uniforms, 1e-300, 1 - 1e-12))
    return vectors_at(places), shares.ravel(), float(np.std(np.log(tails[:, -2])))


def _margins(response: np.ndarray, threshold: float) -> np.ndarray:
    return np.log(np.maximum(response / threshold, 1e-3)) if threshold > 0 else response - threshold


def _mean_plane(
    differentiate: Differentiate, size: int, threshold: float, random: np.random.RandomState
) -> tuple[_Plane, float]:
    """Return the mean of some tangent planes near failure, and the share of gradients that are astray.

    The rounds may settle on one mechanism of many, so that share is taken from the first round.
    """
    direction = np.zeros(size)
    index = 0.0
    rounds = []
    for _ in range(ROUNDS):
        noise = normals(random, PILOT, size)
        vectors = rounded(noise + np.outer(index - noise @ direction, direction))
        outcomes, gradients = differentiate(vectors)
        if threshold > 0:
            gradients = gradients / np.maximum(outcomes["response"], 1e-3 * threshold)[:, None]
        mean = gradients.mean(axis=0)
        rate = float(np.linalg.norm(mean))
        if not rate > 1e-9:
            raise InputError("analysis.method: the response has no gradient to follow. Use monte_carlo.")
        direction = -mean / rate
        rounds.append(gradients)
        reaches = vectors @ direction + _margins(outcomes["response"], threshold) / rate
        index = round(float(np.clip(np.median(reaches), -3, min(index + 5, 10))), 3)
    is_astray = -rounds[0] @ direction < 0.3 * np.linalg.norm(rounds[0], axis=1)
    return _Plane(direction, index, rate), float(np.mean(is_astray))
