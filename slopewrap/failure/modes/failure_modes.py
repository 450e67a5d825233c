"""What the search found, in the form that sampling needs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from slopewrap.failure.bank.bank import MechanismBank
from slopewrap.failure.bank.mechanism import Mechanisms
from slopewrap.failure.modes.search import BEYOND, MOST_MODES, ModeFinder, Solve, add_to_bank
from slopewrap.reliability.likeness import separation
from slopewrap.reliability.methods.design_points import DesignPoints

MOST_POINTS = 12
NEAR = 1.0  # standard deviations, from a design point to the solve that confirms it
SAME_DIRECTION = 0.9  # the cosine between two design points that count as one
STEEPER = 1.25  # a mode whose FS falls this much faster than the usual one's is hidden behind it
SUDDEN_RATE = 1.0  # stands for the fall of ln FS at a cliff


class Planes(NamedTuple):
    """Tangent planes at design points, on the mesh that was searched."""

    directions: np.ndarray  # unit vectors, towards failure
    indices: np.ndarray  # reliability indices
    rates: np.ndarray  # the fall of ln FS for each standard deviation, at the design point
    margins: np.ndarray  # ln(FS / threshold) in the median ground. Infinite at a cliff.
    modes: np.ndarray  # the number of each one's mode, or -1 at a cliff

    def joined(self, other: Iterable[ArrayLike]) -> "Planes":
        """These planes followed by others, which are given as a column for each field."""
        return Planes._make(np.concatenate(columns) for columns in zip(self, other, strict=True))


class Modes(NamedTuple):
    """The modes of failure, with a row for each and the likeliest first."""

    slides: np.ndarray  # the outcome of the solve that stands for it
    solves: np.ndarray  # that solve's number
    indices: np.ndarray  # its reliability index on the mesh that was searched
    rates: np.ndarray  # the fall of ln FS for each standard deviation, at its design point
    to_target: np.ndarray  # its FS in the model that answers, over that on the mesh that was searched
    to_limit: np.ndarray  # its FS with elements of no size, over that in the model that answers

    @property
    def ratios(self) -> np.ndarray:
        """Each mode's FS with elements of no size, over that on the mesh that was searched."""
        return self.to_target * self.to_limit

    @property
    def corrected_indices(self) -> np.ndarray:
        """Each mode's reliability index with elements of no size, to first order."""
        return self.indices + np.log(self.ratios) / self.rates


@dataclass(frozen=True)
class FailureModes:
    """The solves, the modes and the tangent planes that a search found, for one threshold of failure."""

    threshold: float
    solves: list[Solve]
    modes: Modes
    planes: Planes
    empty_bank: Callable[[], MechanismBank]  # of the model that was searched

    @classmethod
    def of(
        cls, search: ModeFinder, threshold: float, empty_bank: Callable[[], MechanismBank]
    ) -> "FailureModes":
        """The modes and the planes of a finished search."""
        modes = _modes(search)
        return cls(threshold, search.solves, modes, _planes(search, modes, threshold), empty_bank)

    def with_ratios(self, to_target: np.ndarray, to_limit: np.ndarray) -> "FailureModes":
        """A copy that has each mode's corrections for the mesh, as `Modes` defines them."""
        return replace(self, modes=self.modes._replace(to_target=to_target, to_limit=to_limit))

    def with_points_of(self, other: "FailureModes") -> "FailureModes":
        """Add the new design points of the same slope under another load, none likelier than the first."""
        points = self.design_points()
        other_points = other.design_points()
        is_new = np.all(other_points.directions @ points.directions.T < SAME_DIRECTION, axis=1)
        if not (is_new.any() and len(points.indices)):
            return self
        indices = np.maximum(other_points.indices[is_new], points.indices[0])
        added = Planes(
            directions=other_points.directions[is_new],
            indices=indices,
            rates=other_points.rates[is_new],
            margins=np.full_like(indices, np.inf),  # which marks them as hidden, whatever the usual mode is
            modes=np.zeros(len(indices), dtype=int),
        )
        return replace(self, planes=self.planes.joined(added))

    def fill(self, bank: MechanismBank) -> None:
        """Give a bank of the same model the search's mechanisms, and each mode's correction for the mesh."""
        if len(self.modes.slides):
            bank.correct_by(self.modes.slides, self.modes.ratios)
        add_to_bank(bank, self.solves, self.threshold)

    def mesh_ratios(self, vectors: np.ndarray) -> np.ndarray:
        """For each ground, FS with elements of no size over that in the model that answers.

        Each mode has a ratio of its own, so the weakest on the mesh need not be the weakest in the limit.
        """
        modes = self.modes
        if not len(modes.slides):
            return np.ones(len(vectors))
        if not np.ptp(modes.to_limit):
            return np.full(len(vectors), modes.to_limit[0])
        rows = self._bank.nearest(modes.slides)
        in_limit, on_mesh = self._bank.least_fs(vectors, [modes.ratios[rows], modes.to_target[rows]])
        return (in_limit / on_mesh).round(6)

    def design_points(self) -> DesignPoints:
        """The design points within BEYOND of the likeliest, corrected for the mesh, the likeliest first.

        One is hidden if its FS falls much faster than that of the median ground's mode.
        """
        planes = self.planes
        if not len(planes.indices):
            return DesignPoints.none(len(self.solves[0].vector))
        shifts = np.append(np.log(self.modes.ratios), 0.0)[planes.modes]  # a cliff's -1 takes the 0
        indices = planes.indices + shifts / planes.rates
        margins = planes.margins + shifts
        usual = int(margins.argmin())  # the plane that is weakest in the median ground
        usual_margin = margins[usual] if np.isfinite(margins[usual]) else 0.1
        usual_rate = usual_margin / np.clip(indices[usual], 1, max(indices.min(), 1) + 2 * BEYOND)
        is_hidden = (margins > STEEPER * usual_rate * np.maximum(indices, 1)) & (usual_rate > 0)
        kept = np.argsort(indices, kind="stable")
        kept = kept[indices[kept] < max(indices.min(), 0) + BEYOND]
        return DesignPoints(
            planes.directions[kept],
            indices[kept].round(4),
            planes.rates[kept],
            is_hidden[kept],
            planes.modes[kept] < 0,
            round(float(usual_rate), 5),
        )

    def packed(self) -> dict[str, np.ndarray]:
        """The arrays to store. The mechanisms are left out, since each is stored under its solve's key."""
        vectors, zones, outcomes, _ = zip(*self.solves, strict=True)
        arrays = {"vectors": np.array(vectors), "zones": np.array(zones), "outcomes": np.array(outcomes)}
        arrays |= {f"modes.{name}": array for name, array in self.modes._asdict().items()}
        return arrays | {f"planes.{name}": array for name, array in self.planes._asdict().items()}

    @classmethod
    def unpacked(
        cls,
        arrays: Mapping[str, np.ndarray],
        mechanisms_of: Callable[[bytes], Mechanisms | None],
        threshold: float,
        empty_bank: Callable[[], MechanismBank],
    ) -> "FailureModes":
        """Rebuild what `packed` stored. `mechanisms_of` reads a solve's mechanisms by its key."""
        rows = zip(arrays["vectors"], arrays["zones"].tolist(), arrays["outcomes"], strict=True)
        solves = [
            Solve(vector, zone, outcome, mechanisms_of(bytes(outcome["key"])))
            for vector, zone, outcome in rows
        ]
        modes = Modes._make(arrays[f"modes.{name}"] for name in Modes._fields)
        planes = Planes._make(arrays[f"planes.{name}"] for name in Planes._fields)
        return cls(threshold, solves, modes, planes, empty_bank)

    @cached_property
    def _bank(self) -> MechanismBank:
        bank = self.empty_bank()
        self.fill(bank)
        return bank


def unsolved_pf(search: ModeFinder) -> float:
    """The probability of the ground, within the search's radius, for which the solver gave no answer."""
    points = sorted((cliff.point for cliff in search.cliffs if not cliff.is_solved), key=np.linalg.norm)
    distances = np.linalg.norm(points, axis=1) if points else np.empty(0)
    directions = np.array([point / (np.linalg.norm(point) + 1e-12) for point in points])
    return min(float(ndtr(-distances[_distinct_directions(directions)]).sum()), 1.0)


def _modes(search: ModeFinder) -> Modes:
    """The modes that a solve at their design point has confirmed, and that of the median ground.

    A mechanism from ground far past failure may be the weakest nowhere near its own design point.
    """
    outcomes = np.array([solve.outcome for solve in search.solves])
    vectors = np.array([solve.vector for solve in search.solves])
    has_slide = np.array([solve.mechanisms is not None for solve in search.solves])
    is_median = ~vectors.any(axis=1)
    rows: list[int] = []
    solves: list[int] = []
    for row in search.leaders():
        point = search.sampler.points[row]
        distances = np.where(has_slide, np.linalg.norm(vectors - point, axis=1), np.inf)
        is_alike = separation(search.bank.outcomes[[row]], outcomes, search.bank.varies_along)[0] < 1
        near = NEAR if search.bank.shared.all() else max(2 * NEAR, 0.6 * float(np.linalg.norm(point)))
        choices = np.flatnonzero(is_alike & ((distances < near) | is_median))
        if not rows and not len(choices):  # the likeliest stands, with whatever slide was met there
            choices = np.flatnonzero(has_slide)
        if not len(choices):
            continue
        nearest = int(choices[distances[choices].argmin()])
        if nearest not in solves:
            rows.append(row)
            solves.append(nearest)
    chosen = np.array(solves[:MOST_MODES], dtype=int)
    _, indices, rates = _tangents(search, np.array(rows[:MOST_MODES], dtype=int))
    ones = np.ones(len(chosen))
    return Modes(outcomes[chosen], chosen, indices, rates, to_target=ones, to_limit=ones)


def _planes(search: ModeFinder, modes: Modes, threshold: float) -> Planes:
    """The planes of the likeliest mechanisms that point apart, of the usual one, and of the cliffs."""
    bank = search.bank
    size = len(search.bank.shared)
    planes = Planes(
        np.empty((0, size), dtype=np.float32), np.empty(0), np.empty(0), np.empty(0), np.empty(0, dtype=int)
    )
    if len(bank.sources):
        margins = _median_margins(search, threshold)
        rows = np.unique(bank.sources)
        rows = rows[np.argsort(search.sampler.indices[rows], kind="stable")][:200]
        directions, _, _ = _tangents(search, rows)
        rows = rows[_distinct_directions(directions)][:MOST_POINTS]
        rows = np.union1d(rows, [*search.leaders()[:MOST_MODES], margins.argmin()])
        planes = Planes(*_tangents(search, rows), margins[rows], bank.nearest(modes.slides)[rows])
    for cliff in search.cliffs:
        if cliff.is_solved and cliff.point.any():
            index = np.linalg.norm(cliff.point)
            planes = planes.joined([[cliff.point / index], [index], [SUDDEN_RATE], [np.inf], [-1]])
    return planes


def _median_margins(search: ModeFinder, threshold: float) -> np.ndarray:
    """ln(response / threshold) of every row of the bank, in the median ground."""
    median = np.zeros((1, len(search.bank.shared)), dtype=np.float32)
    return np.log(search.bank.responses(median)[0] / threshold)


def _tangents(search: ModeFinder, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The direction, the index and the rate of each row, at its design point."""
    if not len(rows):
        return np.empty((0, len(search.bank.shared))), np.empty(0), np.empty(0)
    _, gradients = search.bank.linearise(rows, search.sampler.points[rows])
    sizes = np.linalg.norm(gradients, axis=1) + 1e-6
    indices = search.sampler.indices[rows]
    # Near a strength's bound the gradient vanishes, though the mode has come a long way.
    mean_rates = _median_margins(search, search.threshold)[rows] / np.maximum(indices, 1)
    rates = np.maximum(sizes, mean_rates / 3).astype(float)
    directions = (-gradients / sizes[:, None]).round(5)
    return directions, indices, rates


def _distinct_directions(directions: np.ndarray) -> list[int]:
    """The numbers of the unit vectors that are unlike every earlier one that was kept."""
    kept: list[int] = []
    for number, direction in enumerate(directions):
        if all(direction @ directions[other] < SAME_DIRECTION for other in kept):
            kept.append(number)
    return kept
