"""Sample a bank near failure. That takes no solve, so thousands of samples are cheap."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from slopewrap.reliability.correction_lines import picks_about
from slopewrap.reliability.methods.bank import Bank
from slopewrap.reliability.methods.design_points import DesignPoints
from slopewrap.reliability.methods.first_order import rounded
from slopewrap.reliability.methods.importance import to_unit_sum
from slopewrap.reliability.methods.monte_carlo import independent
from slopewrap.reliability.methods.subset import SubsetPlan, subset_simulation
from slopewrap.reliability.samples import WeightedSamples

FURTHEST = 12.0  # the greatest reliability index
LONGEST_STEP = 5.0  # towards a design point, in standard deviations
MOST_STEPS = 20
MOST_CENTRES = 1200
MOST_NUMBERS = 60_000_000
# Samples are centred at these shares of the way to a design point, with these probabilities.
REACHES = np.array([0, 0.6, 1, 1.4])
SHARES = np.array([0.08, 0.14, 0.7, 0.08])


class BankSamples(NamedTuple):
    """Weighted samples of a bank, and their standard normal vectors."""

    samples: WeightedSamples  # with the bank's response, and the sliding mass of the row that gives it
    vectors: np.ndarray


class Sampler:
    """Samples a bank by importance sampling round each row's design point, or else by subset simulation.

    `points` and `indices` hold each row's design point and reliability index.
    """

    def __init__(
        self, bank: Bank, size: int, random: np.random.RandomState, modes: DesignPoints | None = None
    ) -> None:
        self._modes = modes
        self.bank = bank
        self._size = size
        self.random = random
        self._fast_random = np.random.Generator(np.random.PCG64(random.randint(2**31)))
        self.points = np.empty((0, size), dtype=np.float32)
        self.indices = np.empty(0)

    def noise(self, count: int) -> np.ndarray:
        """Draw standard normal vectors, one in each row."""
        return self._fast_random.standard_normal((count, self._size), dtype=np.float32)

    def aim(self, threshold: float, again: bool = False) -> None:
        """Get ready to `draw` near a threshold."""
        if self.bank.is_smooth:
            self.find_design_points(threshold, again)

    def find_design_points(self, threshold: float, again: bool = False) -> None:
        """Find the new rows' design points. With `again`, move the old ones to this threshold."""
        old = len(self.indices)
        count = len(self.bank.sources)
        self.points = np.vstack([self.points, np.zeros((count - old, self._size), dtype=np.float32)])
        self.indices = np.append(self.indices, np.zeros(count - old))
        rows = np.arange(0 if again else old, count)
        self._converge(rows, threshold)
        self._converge(self._restart(rows[self.indices[rows] > FURTHEST], threshold), threshold)

    def _restart(self, rows: np.ndarray, threshold: float) -> np.ndarray:
        """Move each row that fails in its own ground to the edge of failure, and return those rows.

        A mechanism that nothing drives in ordinary ground, such as a lift, has no gradient to follow
        there. So the edge is found by bisection, between the origin and that ground.
        """

        def fail(points: np.ndarray) -> np.ndarray:
            return self.bank.linearise(rows, points.astype(np.float32))[0] < math.log(threshold)

        if not len(rows):
            return rows
        grounds = np.array([self.bank.grounds[row] for row in rows])
        is_failing = fail(grounds)
        rows = rows[is_failing]
        grounds = grounds[is_failing]
        shares = np.ones((len(rows), 1))
        step = 0.5
        while len(rows) and step > 1e-3:
            shares -= step * fail((shares - step) * grounds)[:, None]
            step /= 2
        self.points[rows] = rounded(shares * grounds)
        return rows

    def _converge(self, rows: np.ndarray, threshold: float) -> None:
        """Hasofer and Lind's iteration, on each row alone. A row's steps are halved when it turns back."""
        longest = np.full(len(rows), LONGEST_STEP)
        last_moves = np.zeros_like(self.points[rows])
        settled = 0.03 if self.bank.shared.all() else 0.3  # a field's many rows need only be near
        for _ in range(MOST_STEPS):
            if not len(rows):
                break
            moves = self._moves(rows, threshold)
            distances = np.linalg.norm(moves, axis=1)
            last_distances = np.linalg.norm(last_moves, axis=1)
            has_turned = np.einsum("mn,mn->m", moves, last_moves) < -0.5 * distances * last_distances
            longest = np.where(has_turned, last_distances / 2, longest)
            moves /= np.maximum(distances / longest, 1)[:, None]
            self.points[rows] = rounded(self.points[rows] + moves)
            is_moving = np.minimum(distances, longest) > settled
            rows = rows[is_moving]
            longest = longest[is_moving]
            last_moves = moves[is_moving]

    def draw(self, count: int, threshold: float) -> BankSamples:
        """Draw about `count` weighted samples, most of them near the threshold."""
        count = max(min(count, MOST_NUMBERS // self._size), 400)
        if self.bank.is_smooth:
            return self._by_importance(count, threshold)
        return self._by_subsets(count, threshold)

    def _by_subsets(self, count: int, threshold: float) -> BankSamples:
        chains = max(count // 50, 20)
        plan = SubsetPlan(10 * chains, chains, threshold, max_levels=12)
        run, vectors = subset_simulation(self.evaluate, self._size, plan, self.random, self._modes)
        one_subset = np.zeros_like(run.subsets)
        return BankSamples(
            WeightedSamples(run.outcomes, run.weights, one_subset, run.families, run.draws), vectors
        )

    def _by_importance(self, count: int, threshold: float) -> BankSamples:
        """A unit normal about c has exp(c.u - c.c / 2) times the standard normal density at u."""
        centres, shares = self.centres()
        vectors = self.noise(count)
        reaches = self.random.choice(REACHES, count, p=SHARES).astype(np.float32)
        chosen = self.random.choice(len(shares), count, p=shares)
        vectors += reaches[:, None] * centres[chosen]
        half_squares = np.sum(centres**2, axis=1) / 2
        weights = np.empty(count)
        for rows in np.array_split(np.arange(count), 1 + count // 500):
            products = vectors[rows] @ centres.T
            density_ratios = []
            for reach in REACHES.tolist()[1:]:
                exponents = np.clip(reach * products - reach * reach * half_squares, -60, 85)
                density_ratios.append(np.exp(exponents) @ shares)
            weights[rows] = 1 / (SHARES[0] + SHARES[1:] @ density_ratios) / count
        outcomes = self.evaluate(vectors)
        weights = to_unit_sum(weights, outcomes["response"] >= threshold)
        return BankSamples(independent(outcomes, weights), vectors)

    def directions(self) -> tuple[np.ndarray, np.ndarray]:
        """Unit vectors in which the likelier rows weaken, with a share of the samples for each."""
        rows, shares = self._mixture()
        gradients = self.bank.linearise(rows, self.points[rows])[1]
        return -gradients / (np.linalg.norm(gradients, axis=1, keepdims=True) + 1e-30), shares

    def evaluate(self, vectors: np.ndarray) -> np.ndarray:
        """Return the bank's response to each vector, with the sliding mass of the row that gives it."""
        response, rows = self.bank.predict_fs(vectors)
        outcomes = self.bank.outcomes[rows]
        outcomes["response"] = outcomes["fs"] = response
        for name in ("solver_fs", "iterations", "load_factor"):
            outcomes[name] = math.nan
        return outcomes

    def _moves(self, rows: np.ndarray, threshold: float) -> np.ndarray:
        """Return each row's move to the point of its tangent plane nearest the origin; note its index."""
        points = self.points[rows]
        logarithms, gradients = self.bank.linearise(rows, points)
        gradient_lengths = np.linalg.norm(gradients, axis=1) + 1e-12
        margins = logarithms - math.log(threshold) - np.einsum("mn,mn->m", gradients, points)
        indices = np.where(gradient_lengths > 1e-6, margins / gradient_lengths, np.copysign(np.inf, margins))
        # Where a row bends sharply, its plane may pass far nearer than its failures do. The point is safer.
        distances = np.linalg.norm(points, axis=1)
        remaining = np.maximum(
            (logarithms - math.log(threshold)) / gradient_lengths, np.where(distances > 0, -0.5, -np.inf)
        )
        self.indices[rows] = np.clip(distances + remaining, -2 * FURTHEST, 2 * FURTHEST)
        moves = gradients * (-np.clip(indices, 0, FURTHEST) / gradient_lengths)[:, None] - points
        is_out_of_reach = (gradient_lengths <= 1e-6) & (margins > 0)
        return moves * ~is_out_of_reach[:, None]

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The design points that matter, with a share of the samples for each."""
        rows, shares = self._mixture()
        return self.points[rows], shares

    def _mixture(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows that matter, and their shares of the samples.

        A lesser mode gets more than its share, and rows that are much alike share one between them.
        """
        log_shares = 0.7 * special.log_ndtr(-np.clip(self.indices, -3, 2 * FURTHEST))
        rows = np.flatnonzero(log_shares > log_shares.max() - 9)
        if len(rows) > MOST_CENTRES:  # the copies are thinned
            originals = rows[self.bank.sources[rows] == rows]
            rows = np.union1d(originals, rows[:: math.ceil(len(rows) / MOST_CENTRES)])
        centres = self.points[rows]
        products = centres @ centres.T
        squared_distances = np.diag(products)[:, None] + np.diag(products) - 2 * products
        neighbours = np.exp(-np.minimum(squared_distances, 200) / 4).sum(axis=1)
        shares = np.exp(log_shares[rows] - log_shares.max()) / neighbours
        return rows, shares / shares.sum()


def picks_near(
    samples: WeightedSamples, threshold: float, count: int, random: np.random.RandomState
) -> np.ndarray:
    """Pick rows by weight on both sides of the threshold, or among the weakest samples if too few fail."""
    pf = np.clip(samples.weights @ (samples.response < threshold), 1e-300, 0.99)
    weakest = samples.weights[np.argsort(samples.response)[:20]].sum().clip(0, 0.5)
    log_odds = max(special.logit(pf), special.logit(weakest))
    return picks_about(samples, log_odds, (-1.9, 0.7), count, random)
