"""The mechanisms that a run has found, as a cheap model of the slope: its FS is the least of theirs."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from slopewrap.failure.bank.copies import copies
from slopewrap.failure.bank.load_work import NORMALS, random_loads
from slopewrap.failure.bank.mechanism import RESISTING, Mechanisms, varying
from slopewrap.ground.batch import Batch
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.likeness import separation
from slopewrap.reliability.samples import KEYED, with_mesh_ratios

Solve = Callable[[np.ndarray], tuple[np.ndarray, Sequence[Mechanisms | None]]]

# The numbers that the copies of one mechanism hold: usually, and at most on a mesh that is long beside it.
USUAL_NUMBERS = 80_000
MOST_NUMBERS = 500_000
MOST_SHALLOW = 600  # rows, beyond which no more are added
_BATCH = 1_000_000  # values of the ground at a time
_LEAST_DRIVE = 0.02
_NEAR = 0.1  # of the threshold
_SLACK = 0.01  # by which a row may be below the FS of a solved sample


class MechanismBank:
    """A `Bank`, as the method knows it. Without `solve`, it only takes solves that others have made."""

    def __init__(self, ground: Ground, mesh: Mesh, solve: Solve | None = None, threads: int = 1) -> None:
        self._threads = threads
        self._ground = ground
        self._mesh = mesh
        self._solve = solve
        self._keys = varying(ground)
        self._corrections: tuple[np.ndarray, np.ndarray] | None = None
        self._ratios = np.empty(0, dtype=np.float32)
        self.varies_along = mesh.dimension == 3 and not mesh.extrusion
        places = ground.places(mesh)
        self._by_soil = None  # where each soil has one value, it adds up the weights of the soil's elements
        if ground.shared.all() and not ground.is_uneven:
            soils, firsts = np.unique(places.regions, return_index=True)
            self._by_soil = (places.regions[:, None] == soils).astype(np.float32)
            places = places.where(firsts)
        self._places = len(places.depths)
        self._batch = Batch(ground, places, self._keys)
        self._loads = random_loads(ground)
        self.draw = self._batch.draw
        self._resists = sum(key in RESISTING for key in self._keys)
        self._can_copy = self._keys and not ground.study.loads_vary_along and self._by_soil is None
        self._rows: Mechanisms | None = None
        self._solved: list[tuple[np.ndarray, ...]] = []  # vectors, their outcomes and their zones
        self.zones = np.empty(0, dtype=int)  # in which each row was found
        self.grounds: list[np.ndarray] = []
        self.outcomes = np.empty(0, KEYED)
        self.sources = np.empty(0, dtype=int)
        self.is_smooth = not ground.strata.uncertain
        self.shared = ground.shared

    def correct_by(self, slides: np.ndarray, ratios: np.ndarray) -> None:
        """From now on, each row's FS is multiplied by the ratio of the slide that it is most like."""
        self._corrections = slides, ratios

    def learn(self, vectors: np.ndarray, threshold: float) -> np.ndarray:
        assert self._solve
        outcomes, mechanisms = self._solve(vectors)
        self.add(vectors, outcomes, mechanisms, threshold, np.zeros(len(vectors), dtype=int))
        if not (self._corrections and len(self.sources)):
            return outcomes
        corrected, plain = self.least_fs(vectors, [self._ratios, 1.0])
        return with_mesh_ratios(outcomes, corrected / plain, self._ground.scalars.model_errors(vectors)[1])

    def add(
        self,
        vectors: np.ndarray,
        outcomes: np.ndarray,
        mechanisms: Sequence[Mechanisms | None],
        threshold: float,
        zones: np.ndarray,
    ) -> np.ndarray:
        """Of solves that have been made. Each was kept to a zone, of which 0 is all the ground.

        Returns, for each new row, the number of the solve that gave it.
        """
        self._solved.append((vectors, outcomes, zones))
        parts = [] if self._rows is None else [self._rows]
        origins = list[int]()
        for number, (outcome, rows) in enumerate(zip(outcomes, mechanisms, strict=True)):
            # A few solves give every facet's shallow slide, so later ones add nothing.
            is_known = sum(part.is_shallow.sum() for part in parts) > MOST_SHALLOW
            if rows is not None and not (rows.is_shallow[0] and is_known):
                if self._by_soil is not None:
                    rows = rows._replace(weights=rows.weights @ self._by_soil)
                rows, own = self._with_copies(rows, outcome)
                firsts = len(self.sources) + np.arange(len(own)) * rows.is_shallow
                self.outcomes, self.sources = np.append(self.outcomes, own), np.append(self.sources, firsts)
                parts.append(rows)
                origins += [number] * len(own)
        self.zones = np.append(self.zones, zones[origins])
        self.grounds += [vectors[number] for number in origins]
        self._ratios = np.ones(len(self.sources), dtype=np.float32)
        if self._corrections:
            slides, ratios = self._corrections
            self._ratios[:] = ratios[self.nearest(slides)]
        if parts:
            self._rows = Mechanisms(*map(np.concatenate, zip(*parts, strict=True)))
            self._raise_low_rows(self._rows, threshold)
        return np.array(origins, dtype=int)

    @property
    def solves(self) -> int:
        return sum(len(vectors) for vectors, *_ in self._solved)

    def nearest(self, slides: np.ndarray) -> np.ndarray:
        """For each row, the one of some outcomes that it is most like."""
        return separation(self.outcomes, slides, self.varies_along).argmin(axis=1)

    def predict_fs(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fs = np.empty(len(vectors))
        rows = np.empty(len(vectors), dtype=int)

        def fill(part: slice) -> None:
            every = self._every_fs(vectors[part]) * self._ratios
            rows[part] = every.argmin(axis=1)
            fs[part] = every[np.arange(len(every)), rows[part]]

        self._in_parts(fill, len(vectors))
        return self._response(fs, vectors), rows

    def responses(self, vectors: np.ndarray) -> np.ndarray:
        """A column for each row."""
        return self._response((self._every_fs(vectors) * self._ratios).T, vectors).T

    def least_fs(self, vectors: np.ndarray, factors: Sequence[np.ndarray | float]) -> np.ndarray:
        """Once for each set of factors on the rows."""
        least = np.empty((len(factors), len(vectors)))

        def fill(part: slice) -> None:
            every = self._every_fs(vectors[part])
            least[:, part] = [(every * factor).min(axis=1) for factor in factors]

        self._in_parts(fill, len(vectors))
        return least

    def linearise(self, rows: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        response = np.empty(len(rows))
        gradients = np.empty(vectors.shape, dtype=np.float32)

        def fill(part: slice) -> None:
            assert self._rows is not None
            own = self._rows.where(rows[part])
            points = vectors[part]
            ratios = self._ratios[rows[part]]
            values, back = self._batch.linearised(points)
            above, below = self._terms(own, values, points)
            response[part] = here = self._response(ratios * above / below, points)
            share = 1 - self._ground.scalars.model_errors(points)[1] / here
            rates = np.where(
                np.arange(len(self._keys)) < self._resists, 1 / above[:, None], -1 / below[:, None]
            )
            gradients[part] = back(own.weights * (share[:, None] * rates)[..., None].astype(np.float32))
            for column in range(-self._ground.scalars.size, 0):
                moved = points.copy()
                moved[:, column] += 0.05
                fs = np.divide(
                    *self._terms(own, values if column in self._loads else self._batch(moved), moved)
                )
                gradients[part, column] = np.log(self._response(ratios * fs, moved) / here) / 0.05

        self._in_parts(fill, len(rows))
        return np.log(response), gradients

    def likeness(self, rows: np.ndarray) -> np.ndarray:
        assert self._rows is not None
        if self._by_soil is not None:
            return (separation(self.outcomes[rows], self.outcomes[rows], self.varies_along) < 0.5).astype(
                float
            )
        layers = self._mesh.extrusion.layers if self._mesh.extrusion else 1
        own = self._rows.where(rows)
        sections = np.abs(own.weights).reshape(
            len(rows), len(self._keys), self._mesh.elements // layers, layers
        )
        shares = sections.sum(axis=3)
        shares = np.sqrt(shares / (shares.sum(axis=2, keepdims=True) + 1e-30)).reshape(len(rows), -1)
        shares /= np.linalg.norm(shares, axis=1, keepdims=True) + 1e-30
        return shares @ shares.T if self._keys else np.ones((len(rows),) * 2)

    def _in_parts(self, fill: Callable[[slice], None], count: int) -> None:
        """The workers are idle meanwhile. The parts do not depend on the threads, so the result does not."""
        step = max(_BATCH // max(self._places * len(self._keys), len(self.sources), 1), 16)
        with ThreadPoolExecutor(self._threads) as threads:
            list(threads.map(fill, (slice(start, start + step) for start in range(0, count, step))))

    def _every_fs(self, vectors: np.ndarray) -> np.ndarray:
        """A column for each row of the bank."""
        assert self._rows is not None
        rows = self._rows
        cut = self._resists * self._places
        values = self._batch(vectors).reshape(len(vectors), -1)
        weights = rows.weights.reshape(len(rows.drive), -1)
        above = values[:, :cut] @ weights[:, :cut].T + rows.resistance
        below = rows.drive + (values[:, cut:] @ weights[:, cut:].T if cut < values.shape[1] else 0)
        for load, column in enumerate(self._loads):
            below = below + _interpolation(vectors[:, column]) @ rows.work[:, load].T
        return np.maximum(above, 1e-6) / np.maximum(below, _LEAST_DRIVE)

    def _terms(
        self, rows: Mechanisms, values: np.ndarray, vectors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The dissipation and the work of each row, in its own vector."""
        terms = np.einsum("mke,mke->mk", rows.weights, values)
        below = rows.drive
        for load, column in enumerate(self._loads):
            below = below + np.sum(_interpolation(vectors[:, column]) * rows.work[:, load], axis=1)
        above = rows.resistance + terms[:, : self._resists].sum(axis=1)
        return np.maximum(above, 1e-6), np.maximum(
            below + terms[:, self._resists :].sum(axis=1), _LEAST_DRIVE
        )

    def _response(self, fs: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        factor, error = self._ground.scalars.model_errors(vectors)
        return np.maximum(factor * fs.astype(float) + error, 1e-6)

    def _with_copies(self, rows: Mechanisms, outcome: np.void) -> tuple[Mechanisms, np.ndarray]:
        """With the outcome that describes each one's sliding mass."""
        if rows.is_shallow[0] or not (self._can_copy and (extrusion := self._mesh.extrusion)):
            return rows, np.repeat(outcome, len(rows.drive))
        wanted = max(USUAL_NUMBERS // rows.weights.size, extrusion.layers // 8)
        most = min(wanted, MOST_NUMBERS // (rows.weights.size + self._ground.size))
        phase = (0.618 * len(np.unique(self.sources))) % 1  # so that each has its copies in other places
        weights, mirrored, slid = copies(rows.weights[0], extrusion, most, phase)
        outcomes = np.repeat(outcome, len(slid))
        length = np.ptp(self._mesh.nodes[:, 2])
        z = outcome["sliding_z"] + slid * length / extrusion.layers
        outcomes["sliding_z"] = np.where(mirrored, length - z, z)
        return rows.where(0 * slid)._replace(weights=weights), outcomes

    def _raise_low_rows(self, rows: Mechanisms, threshold: float) -> None:
        """With friction, a row from unlike ground may give less than the FS of a solved sample."""
        vectors, outcomes, zones = map(np.concatenate, zip(*self._solved, strict=True))
        margins = outcomes["response"] / threshold
        if not (stands := margins > 1 - _NEAR).any():
            return
        is_bound = (zones[stands, None] == 0) | (zones[stands, None] == self.zones)
        excesses = is_bound * outcomes["solver_fs"][stands, None] / self._every_fs(vectors[stands])
        # Far from failure a row need not be right, as long as it hides no mode that fails on a finer mesh.
        far_margin = (1 + _NEAR) / self._ratios.min(initial=1)
        needed = excesses * np.minimum(far_margin / margins[stands, None], 1)
        scale = np.maximum(needed.max(axis=0) / (1 + _SLACK), 1).astype(np.float32)
        if len(low := np.flatnonzero(scale > 1 + _SLACK)):
            # Its edge of failure lies between that sample and its own ground, so it is moved half way.
            grounds = np.array([self.grounds[row] for row in low])
            own_fs = np.divide(*self._terms(rows.where(low), self._batch(grounds), grounds))
            half_way = np.sqrt(scale[low] * threshold / self._response(own_fs, grounds))
            exact = excesses[needed[:, low].argmax(axis=0), low] / (1 + _SLACK)
            scale[low] = np.maximum(scale[low], np.minimum(half_way, exact))
        rows.weights[:, : self._resists] *= scale[:, None, None]
        rows.resistance[:] *= scale


def _interpolation(normals: np.ndarray) -> np.ndarray:
    """The weights of NORMALS, in a row for each value."""
    gaps = np.abs(np.clip(normals, NORMALS[0], NORMALS[-1])[:, None] - NORMALS)
    return np.maximum(1 - gaps / (NORMALS[1] - NORMALS[0]), 0).astype(np.float32)
