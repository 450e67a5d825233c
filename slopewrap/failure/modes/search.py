"""Find every mode of failure that could matter.

A solve shows only the weakest slide of its ground. But its mechanism gives an FS in any other ground, and so
a design point. It is therefore enough for each mode to be the weakest in one solve.

1. March: go outwards along each soil, each load and all together, until well past the likeliest failure.
2. Peel: before each solve, move the ground back until every known mechanism just stands. Whatever then fails
   is new, and the march is repeated with it.
3. Do the same in each zone, which shows a large slide that a small one would hide, and the reverse.
4. Solve at the design point of each mode, until that point stays where it is.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import RunError
from slopewrap.failure.bank.bank import MechanismBank
from slopewrap.failure.bank.mechanism import Mechanisms
from slopewrap.failure.modes.directions import Directions
from slopewrap.reliability.likeness import separation
from slopewrap.reliability.methods.first_order import rounded
from slopewrap.reliability.methods.mechanisms.sampler import Sampler

# Distances are in standard deviations.
BEYOND = (
    1.5  # how far past the likeliest failure it looks. A mode there has under a fiftieth of its probability.
)
FIRST_REACH = 4.0  # a march's reach is how many units it has gone along its direction
LEAST_REACH = 3.0
MOST_REACH = 9.0
LISTED = 7.5  # a mode that is nearer than this is followed to its design point, whatever hides it
STANDING = 1.03  # times the threshold: where known mechanisms are put while others are looked for
FAR_FROM_FAILURE = 1.2  # times the threshold
CLIFF_WIDTH = 0.2  # to which a cliff is located by bisection
SAME_GROUND = 0.08  # two vectors that are nearer than this share one solve
NEARBY = 0.3  # a solve this near to a design point confirms it
MOST_PEELS = 6  # of one march, unless it still finds likelier mechanisms
MOST_PEELS_OF_A_FIELD = 2  # likewise, of a march that moves a field or is kept to a zone
MOST_ROUNDS = 24
MOST_VISITS = 3  # solves at one mode's design point
MOST_MODES = 8  # that get such solves
LEAST_GAIN = 0.2  # by which a mechanism must be likelier than any like it, to keep a march going


class Solve(NamedTuple):
    """One analysis of the search: its ground, the zone that its slide was kept to, and what it gave."""

    vector: np.ndarray
    zone: int  # 0 is all of the ground
    outcome: np.void  # NaN if it did not converge
    mechanisms: Mechanisms | None


Solver = Callable[[Sequence[np.ndarray], Sequence[int]], list[Solve]]  # from vectors and their zones


class Cliff(NamedTuple):
    """Ground that has no mechanism, just past ground that stands."""

    point: np.ndarray
    is_solved: bool  # whether the slope is known to fall there, or the solver merely gave no answer


@dataclass
class _March:
    """The state of the search along one direction, in one zone."""

    direction: np.ndarray
    zone: int
    reach: float = FIRST_REACH  # of its next solve
    stands_to: float = 0.0  # the reach at which the slope last stood
    falls_at: float = math.inf  # the least reach that gave no mechanism
    cliff: Cliff | None = None  # what was met there
    peels: int = 0
    is_over: bool = False


class ModeFinder:
    """The search for modes of failure, which is carried out when the class is called.

    It fills `bank` with mechanisms, and `sampler` holds their design points. `zones` is the number of
    zones.
    """

    def __init__(
        self,
        bank: MechanismBank,
        solver: Solver,
        ways: Directions,
        zones: int,
        threshold: float,
        random: np.random.RandomState,
    ) -> None:
        self.bank = bank
        self._solver = solver
        self.threshold = threshold
        self.solves: list[Solve] = []
        self.cliffs: list[Cliff] = []
        self.origins = np.empty(0, dtype=int)  # for each row of the bank, the solve that found it
        self.sampler = Sampler(bank, len(bank.shared), random)
        self._asked: dict[int, list[np.ndarray]] = {}
        self._visits: list[Solve] = []
        self._start(zones)
        self._march(ways, zones)

    def _start(self, zones: int) -> None:
        """Solve the median ground in each zone, and three random grounds if there are fields."""
        median = np.zeros(len(self.bank.shared), dtype=np.float32)
        vectors = [median] * zones
        vector_zones = list(range(zones))
        if not self.bank.shared.all():
            spreads = np.array([[1], [2], [2]], dtype=np.float32)
            vectors += list(self.sampler.noise(3) * spreads)
            vector_zones += [0, 0, 0]
        self._solve(vectors, vector_zones)

    def _march(self, ways: Directions, zones: int) -> None:
        """Advance every march, a round at a time, until none is left and each design point is confirmed."""
        directions = [*ways.alone, *_not_parallel(ways.together, ways.alone)]
        marches = [_March(direction, 0) for direction in directions]
        marches += [_March(direction, zone) for zone in range(1, zones) for direction in ways.together]
        for _ in range(MOST_ROUNDS):
            marches = [march for march in marches if not march.is_over]
            if not self._round(marches):
                return
        raise RunError(
            f"the search for failure modes was still finding likelier ones after {len(self.solves)} solves, "
            "so no Pf can be given. Use a smaller element_size, or limit the slide with `within`."
        )

    def leaders(self) -> list[int]:
        """For each mode, the row of its likeliest mechanism. The likeliest mode is first."""
        rows = np.unique(self.bank.sources)
        rows = rows[np.argsort(self.sampler.indices[rows], kind="stable")]
        _, first_of_each_solve = np.unique(self.origins[rows], return_index=True)
        rows = rows[np.sort(first_of_each_solve)]
        gaps = separation(self.bank.outcomes[rows], self.bank.outcomes[rows], self.bank.varies_along)
        kept: list[int] = []
        for number in range(len(rows)):
            if np.all(gaps[number, kept] >= 1):
                kept.append(number)
        return rows[kept].tolist()

    def least_index(self, zone: int = 0) -> float:
        """The least reliability index of the mechanisms that can form in a zone, and in zone 0 of cliffs."""
        indices = self.sampler.indices[self._rows_in(zone)].tolist()
        if not zone:
            indices += [float(np.linalg.norm(cliff.point)) for cliff in self.cliffs]
        return min(indices, default=math.inf)

    def radius(self, zone: int = 0) -> float:
        """How far the search goes in a zone, in standard deviations."""
        return float(np.clip(self.least_index(zone) + BEYOND, LEAST_REACH, MOST_REACH))

    def _round(self, marches: list[_March]) -> bool:
        """One step of every march, and a visit to each design point that is new. False if none is left."""
        for march in marches:
            march.reach = min(march.reach, self.radius(march.zone))
        visits = self._unvisited()
        if not (marches or visits):
            return False
        vectors = [self._peeled(march.reach * march.direction, march.zone) for march in marches]
        vectors += list(self.sampler.points[visits])
        zones = [march.zone for march in marches] + self.bank.zones[visits].tolist()
        known_rows = len(self.origins)
        known_solves = len(self.solves)
        solves = self._solve(vectors, zones)
        self._visits += solves[len(marches) :]
        for number, march in enumerate(marches, start=known_solves):
            self._advance(march, number, known_rows)
        return True

    def _advance(self, march: _March, number: int, known_rows: int) -> None:
        """Choose a march's next reach, or end it, from its latest solve, which has this `number`."""
        solve = self.solves[number]
        if solve.outcome["response"] >= self.threshold:
            march.stands_to = march.reach
        elif solve.mechanisms is None:
            march.falls_at = march.reach
            march.cliff = Cliff(solve.vector, is_solved=not solve.outcome["fault"])
        else:
            march.peels += 1
            is_uniform = not march.direction[~self.bank.shared].any() and not march.zone
            is_spent = march.peels >= (MOST_PEELS if is_uniform else MOST_PEELS_OF_A_FIELD)
            march.is_over = is_spent and not self._is_likelier_than_known(number, known_rows)
            if march.cliff or not is_uniform:  # the new mechanism may be all that made it fall
                march.reach = min(march.falls_at, self.radius(march.zone))
                march.falls_at = math.inf
                march.cliff = None
            return
        if not march.cliff:
            march.is_over = march.reach > self.radius(march.zone) - CLIFF_WIDTH
            march.reach = self.radius(march.zone)
        elif march.falls_at - march.stands_to > CLIFF_WIDTH and not march.zone:
            march.reach = (march.stands_to + march.falls_at) / 2
            march.is_over = march.stands_to > self.radius() - CLIFF_WIDTH
        else:
            march.is_over = True
            if not march.zone:
                self.cliffs.append(march.cliff)

    def _is_likelier_than_known(self, number: int, known_rows: int) -> bool:
        """Whether a solve's mechanism matters, and is clearly likelier than any like it."""
        rows = np.flatnonzero(self.origins == number)
        if not len(rows):
            return False
        index = self.sampler.indices[rows].min()
        outcomes = self.bank.outcomes
        gaps = separation(outcomes[rows[:1]], outcomes[:known_rows], self.bank.varies_along)
        alike = self.sampler.indices[:known_rows][gaps[0] < 1]
        return bool(index < min(self.least_index() + BEYOND, alike.min(initial=math.inf) - LEAST_GAIN))

    def _unvisited(self) -> list[int]:
        """The leading rows at whose design point no solve has been made."""
        if len(self._visits) >= MOST_VISITS * MOST_MODES:
            return []
        rows = []
        for row in self.leaders()[:MOST_MODES]:
            point = self.sampler.points[row]
            index = self.sampler.indices[row]
            zone = self.bank.zones[row]
            is_solved = any(self._confirms(solve, point) for solve in self.solves if solve.zone == zone)
            nearby = [visit for visit in self._visits if np.linalg.norm(visit.vector - point) < abs(index)]
            matters = index < self.least_index() + 2 * BEYOND
            allowed = MOST_VISITS if matters else int(index < LISTED)
            if not is_solved and sum(visit.zone == zone for visit in nearby) < allowed:
                rows.append(row)
        return rows

    def _confirms(self, solve: Solve, design_point: np.ndarray) -> bool:
        """Whether a solve is near a design point. One that stands well must be nearer to count."""
        reach = SAME_GROUND if solve.outcome["response"] > FAR_FROM_FAILURE * self.threshold else NEARBY
        return bool(np.linalg.norm(solve.vector - design_point) <= reach)

    def _peeled(self, vector: np.ndarray, zone: int) -> np.ndarray:
        """Nearby ground in which the mechanisms of a zone all stand."""
        rows = self._rows_in(zone)
        point = vector.astype(np.float32)
        if not len(rows):
            return rounded(point)
        wanted = math.log(STANDING * self.threshold)
        for _ in range(30):
            weakest = rows[self.bank.responses(point[None])[0, rows].argmin()]
            [logarithm], [gradient] = self.bank.linearise(np.array([weakest]), point[None])
            if logarithm > wanted - 0.01:
                break
            steepness = float(np.linalg.norm(gradient))
            length = (wanted - logarithm) / (steepness + 1e-12)
            if length < 30:
                point = point + min(length, 2.0) * gradient / steepness
            elif self.sampler.indices[weakest] > 0:  # a strength is at its bound, where it has no gradient
                point = 0.85 * point
            else:  # it fails in any ground
                break
        return rounded(point)

    def _rows_in(self, zone: int) -> np.ndarray:
        return np.flatnonzero((self.bank.zones == zone) | (zone == 0))

    def _solve(self, vectors: Sequence[np.ndarray], zones: Sequence[int]) -> list[Solve]:
        vectors = [self._reused(vector, zone) for vector, zone in zip(vectors, zones, strict=True)]
        solves = self._solver(vectors, zones)
        origins = add_to_bank(self.bank, solves, self.threshold)
        self.origins = np.append(self.origins, len(self.solves) + origins)
        self.solves += solves
        self.sampler.find_design_points(self.threshold, again=True)  # a solve may have raised older rows
        return solves

    def _reused(self, vector: np.ndarray, zone: int) -> np.ndarray:
        """An earlier vector of the zone that is all but the same, if there is one, and else this one."""
        earlier = self._asked.setdefault(zone, [])
        for other in earlier:
            if np.linalg.norm(vector - other) < SAME_GROUND:
                return other
        earlier.append(vector)
        return vector


def _not_parallel(vectors: list[np.ndarray], others: list[np.ndarray]) -> list[np.ndarray]:
    """The vectors that point along none of the others."""

    def is_parallel(a: np.ndarray, b: np.ndarray) -> bool:
        return bool(a @ b > 0.999 * np.linalg.norm(a) * np.linalg.norm(b))

    return [vector for vector in vectors if not any(is_parallel(vector, other) for other in others)]


def add_to_bank(bank: MechanismBank, solves: Sequence[Solve], threshold: float) -> np.ndarray:
    """Add some solves' mechanisms to a bank, and give the number of each new row's solve."""
    vectors, zones, outcomes, mechanisms = zip(*solves, strict=True)
    return bank.add(np.array(vectors), np.array(outcomes), mechanisms, threshold, np.array(zones))
