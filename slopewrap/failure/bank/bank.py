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
MOST_SHALLOW = 600  # rows of shallow slides, beyond which no more are added
_VALUES_AT_A_TIME = 1_000_000  # of the ground, in one part of a batch
_LEAST_DRIVE = 0.02  # the floor of a row's work, which is 1 in its own ground
_SCALAR_STEP = 0.05  # of a scalar's normal value, for a derivative by differences
_NEAR_FAILURE = 0.1  # a response within this share of the threshold is near failure
_SLACK = 0.01  # by which a row may be below the FS of a solved sample


class MechanismBank:
    """The `Bank` of the method of mechanisms. Each row is one mechanism's formula for FS in any ground.

        FS = the least over the rows of ratio * dissipation / work
        response = model factor * FS + model error

    `mechanism.py` gives the dissipation and the work, and a row's ratio corrects it for the mesh. For each
    row, `zones` holds the zone and `grounds` the vector in which it was found, `outcomes` its sliding
    mass, and `sources` the row that it is a copy of, or else itself. Without `solve`, the bank only takes
    solves that others have made.
    """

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
        # Where each soil has one value, this matrix adds up the weights of the soil's elements.
        self._by_soil = None
        if ground.shared.all() and not ground.is_uneven:
            soils, firsts = np.unique(places.regions, return_index=True)
            self._by_soil = (places.regions[:, None] == soils).astype(np.float32)
            places = places.where(firsts)
        self._place_count = len(places.depths)
        self._batch = Batch(ground, places, self._keys)
        self._load_columns = random_loads(ground)
        self.draw = self._batch.draw
        self._resisting_count = sum(key in RESISTING for key in self._keys)
        self._can_copy = bool(self._keys) and not ground.study.loads_vary_along and self._by_soil is None
        self._rows: Mechanisms | None = None
        self._solved: list[tuple[np.ndarray, ...]] = []  # vectors, their outcomes and their zones
        self.zones = np.empty(0, dtype=int)
        self.grounds: list[np.ndarray] = []
        self.outcomes = np.empty(0, KEYED)
        self.sources = np.empty(0, dtype=int)
        self.is_smooth = not ground.strata.uncertain
        self.shared = ground.shared

    def correct_by(self, slides: np.ndarray, ratios: np.ndarray) -> None:
        """From now on, each row's FS is multiplied by the ratio of the slide that it is most like."""
        self._corrections = slides, ratios

    def learn(self, vectors: np.ndarray, threshold: float) -> np.ndarray:
        """Solve some vectors, add their mechanisms, and give their outcomes, corrected for the mesh."""
        assert self._solve
        outcomes, mechanisms = self._solve(vectors)
        self.add(vectors, outcomes, mechanisms, threshold, np.zeros(len(vectors), dtype=int))
        if not (self._corrections and len(self.sources)):
            return outcomes
        corrected, uncorrected = self.least_fs(vectors, [self._ratios, 1.0])
        _, errors = self._ground.scalars.model_errors(vectors)
        return with_mesh_ratios(outcomes, corrected / uncorrected, errors)

    def add(
        self,
        vectors: np.ndarray,
        outcomes: np.ndarray,
        mechanisms: Sequence[Mechanisms | None],
        threshold: float,
        zones: np.ndarray,
    ) -> np.ndarray:
        """Add the mechanisms of solves that have been made, and give the number of each new row's solve.

        Each solve was kept to a zone, of which 0 is all the ground.
        """
        self._solved.append((vectors, outcomes, zones))
        parts = [] if self._rows is None else [self._rows]
        origins: list[int] = []
        for number, (outcome, rows) in enumerate(zip(outcomes, mechanisms, strict=True)):
            if rows is None:
                continue
            # A few solves give every facet's shallow slide, so later ones add nothing.
            if rows.is_shallow[0] and sum(part.is_shallow.sum() for part in parts) > MOST_SHALLOW:
                continue
            if self._by_soil is not None:
                rows = rows._replace(weights=rows.weights @ self._by_soil)
            rows, row_outcomes = self._with_copies(rows, outcome)
            # Each shallow slide is its own source, and the copies of a deep one have the first as theirs.
            offsets = np.where(rows.is_shallow, np.arange(len(row_outcomes)), 0)
            self.sources = np.append(self.sources, len(self.sources) + offsets)
            self.outcomes = np.append(self.outcomes, row_outcomes)
            parts.append(rows)
            origins += [number] * len(row_outcomes)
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
        """The number of solves that the bank has been given."""
        return sum(len(vectors) for vectors, *_ in self._solved)

    def nearest(self, slides: np.ndarray) -> np.ndarray:
        """For each row, the number of the outcome among `slides` whose sliding mass is most like its own."""
        return separation(self.outcomes, slides, self.varies_along).argmin(axis=1)

    def predict_fs(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each vector, the response of its weakest row, and that row's number."""
        fs = np.empty(len(vectors))
        rows = np.empty(len(vectors), dtype=int)

        def fill(part: slice) -> None:
            row_fs = self._fs_of_rows(vectors[part]) * self._ratios
            rows[part] = row_fs.argmin(axis=1)
            fs[part] = row_fs[np.arange(len(row_fs)), rows[part]]

        self._in_parts(fill, len(vectors))
        return self._response(fs, vectors), rows

    def responses(self, vectors: np.ndarray) -> np.ndarray:
        """The response of every row in every vector, shaped (vectors, rows)."""
        return self._response((self._fs_of_rows(vectors) * self._ratios).T, vectors).T

    def least_fs(self, vectors: np.ndarray, factors: Sequence[np.ndarray | float]) -> np.ndarray:
        """The least FS of each vector under each set of factors on the rows, shaped (sets, vectors)."""
        least = np.empty((len(factors), len(vectors)))

        def fill(part: slice) -> None:
            row_fs = self._fs_of_rows(vectors[part])
            least[:, part] = [(row_fs * factor).min(axis=1) for factor in factors]

        self._in_parts(fill, len(vectors))
        return least

    def linearise(self, rows: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln(response) of each of `rows` in the vector that goes with it, and its gradient by that vector."""
        responses = np.empty(len(rows))
        gradients = np.empty(vectors.shape, dtype=np.float32)

        def fill(part: slice) -> None:
            responses[part], gradients[part] = self._linearise_part(rows[part], vectors[part])

        self._in_parts(fill, len(rows))
        return np.log(responses), gradients

    def _linearise_part(self, rows: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The response itself, and the gradient of its logarithm."""
        assert self._rows is not None
        mechanisms = self._rows.where(rows)
        ratios = self._ratios[rows]
        values, back = self._batch.linearised(vectors)
        dissipation, work = self._dissipation_and_work(mechanisms, values, vectors)
        response = self._response(ratios * dissipation / work, vectors)
        _, error = self._ground.scalars.model_errors(vectors)
        by_log_fs = 1 - error / response
        resists = np.arange(len(self._keys)) < self._resisting_count
        by_sums = by_log_fs[:, None] * np.where(resists, 1 / dissipation[:, None], -1 / work[:, None])
        gradients = back(mechanisms.weights * by_sums[..., None].astype(np.float32))
        for column in range(-self._ground.scalars.size, 0):
            stepped = vectors.copy()
            stepped[:, column] += _SCALAR_STEP
            stepped_values = values if column in self._load_columns else self._batch(stepped)
            fs = np.divide(*self._dissipation_and_work(mechanisms, stepped_values, stepped))
            gradients[:, column] = np.log(self._response(ratios * fs, stepped) / response) / _SCALAR_STEP
        return response, gradients

    def likeness(self, rows: np.ndarray) -> np.ndarray:
        """For each pair of rows, from 0 to 1, how far their weights lie in the same parts of the section.

        Where each soil has one value, it is 1 if their sliding masses are alike, and else 0.
        """
        assert self._rows is not None
        if self._by_soil is not None:
            outcomes = self.outcomes[rows]
            return (separation(outcomes, outcomes, self.varies_along) < 0.5).astype(float)
        if not self._keys:
            return np.ones((len(rows), len(rows)))
        layers = self._mesh.extrusion.layers if self._mesh.extrusion else 1
        shape = len(rows), len(self._keys), self._mesh.elements // layers, layers
        in_section = np.abs(self._rows.weights[rows]).reshape(shape).sum(axis=3)
        shares = in_section / (in_section.sum(axis=2, keepdims=True) + 1e-30)
        roots = np.sqrt(shares).reshape(len(rows), -1)
        roots /= np.linalg.norm(roots, axis=1, keepdims=True) + 1e-30
        return roots @ roots.T

    def _in_parts(self, fill: Callable[[slice], None], count: int) -> None:
        """Call `fill` on slices of `count` vectors, in threads, since the workers are idle meanwhile.

        The slices do not depend on the number of threads, so the result does not.
        """
        values_per_vector = max(self._place_count * len(self._keys), len(self.sources), 1)
        step = max(_VALUES_AT_A_TIME // values_per_vector, 16)
        parts = [slice(start, start + step) for start in range(0, count, step)]
        with ThreadPoolExecutor(self._threads) as threads:
            list(threads.map(fill, parts))

    def _fs_of_rows(self, vectors: np.ndarray) -> np.ndarray:
        """The FS of every row in every vector, shaped (vectors, rows), with no correction for the mesh."""
        assert self._rows is not None
        rows = self._rows
        split = self._resisting_count * self._place_count
        values = self._batch(vectors).reshape(len(vectors), -1)
        weights = rows.weights.reshape(len(rows.drive), -1)
        dissipation = values[:, :split] @ weights[:, :split].T + rows.resistance
        work = rows.drive
        if split < values.shape[1]:
            work = work + values[:, split:] @ weights[:, split:].T
        for load, column in enumerate(self._load_columns):
            work = work + _interpolation_weights(vectors[:, column]) @ rows.work[:, load].T
        return np.maximum(dissipation, 1e-6) / np.maximum(work, _LEAST_DRIVE)

    def _dissipation_and_work(
        self, rows: Mechanisms, values: np.ndarray, vectors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The numerator and the denominator of each row's FS, in the vector that goes with it."""
        sums = np.einsum("mke,mke->mk", rows.weights, values)
        dissipation = rows.resistance + sums[:, : self._resisting_count].sum(axis=1)
        work = rows.drive
        for load, column in enumerate(self._load_columns):
            work = work + np.sum(_interpolation_weights(vectors[:, column]) * rows.work[:, load], axis=1)
        work = work + sums[:, self._resisting_count :].sum(axis=1)
        return np.maximum(dissipation, 1e-6), np.maximum(work, _LEAST_DRIVE)

    def _response(self, fs: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        factor, error = self._ground.scalars.model_errors(vectors)
        return np.maximum(factor * fs.astype(float) + error, 1e-6)

    def _with_copies(self, rows: Mechanisms, outcome: np.void) -> tuple[Mechanisms, np.ndarray]:
        """A solve's rows with their copies along the slope, and the outcome that describes each one."""
        extrusion = self._mesh.extrusion
        if rows.is_shallow[0] or not (self._can_copy and extrusion):
            return rows, np.repeat(outcome, len(rows.drive))
        wanted = max(USUAL_NUMBERS // rows.weights.size, extrusion.layers // 8)
        most = min(wanted, MOST_NUMBERS // (rows.weights.size + self._ground.size))
        phase = (0.618 * len(np.unique(self.sources))) % 1  # so that each has its copies in other places
        weights, mirrored, slid = copies(rows.weights[0], extrusion, most, phase)
        outcomes = np.repeat(outcome, len(slid))
        length = np.ptp(self._mesh.nodes[:, 2])
        z = outcome["sliding_z"] + slid * length / extrusion.layers
        outcomes["sliding_z"] = np.where(mirrored, length - z, z)
        repeated = rows.where(np.zeros_like(slid))
        return repeated._replace(weights=weights), outcomes

    def _raise_low_rows(self, rows: Mechanisms, threshold: float) -> None:
        """Scale up the dissipation of rows that give less than the FS of a solved sample.

        With friction, a row from unlike ground is no upper bound, so that can happen.
        """
        vectors, outcomes, zones = map(np.concatenate, zip(*self._solved, strict=True))
        margins = outcomes["response"] / threshold
        stands = margins > 1 - _NEAR_FAILURE
        if not stands.any():
            return
        # A solve bounds only the rows that could have formed in its zone.
        is_bound = (zones[stands, None] == 0) | (zones[stands, None] == self.zones)
        excesses = is_bound * outcomes["solver_fs"][stands, None] / self._fs_of_rows(vectors[stands])
        # Far from failure a row need not be right, as long as it hides no mode that fails on a finer mesh.
        far_margin = (1 + _NEAR_FAILURE) / self._ratios.min(initial=1)
        needed = excesses * np.minimum(far_margin / margins[stands, None], 1)
        scale = np.maximum(needed.max(axis=0) / (1 + _SLACK), 1).astype(np.float32)
        low = np.flatnonzero(scale > 1 + _SLACK)
        if len(low):
            # A low row's limit state lies between that sample and its own ground, so it is moved half way.
            grounds = np.array([self.grounds[row] for row in low])
            fs_where_found = np.divide(
                *self._dissipation_and_work(rows.where(low), self._batch(grounds), grounds)
            )
            half_way = np.sqrt(scale[low] * threshold / self._response(fs_where_found, grounds))
            exact = excesses[needed[:, low].argmax(axis=0), low] / (1 + _SLACK)
            scale[low] = np.maximum(scale[low], np.minimum(half_way, exact))
        rows.weights[:, : self._resisting_count] *= scale[:, None, None]
        rows.resistance[:] *= scale


def _interpolation_weights(normals: np.ndarray) -> np.ndarray:
    """The weights of NORMALS in a linear interpolation, in a row for each value."""
    gaps = np.abs(np.clip(normals, NORMALS[0], NORMALS[-1])[:, None] - NORMALS)
    return np.maximum(1 - gaps / (NORMALS[1] - NORMALS[0]), 0).astype(np.float32)
