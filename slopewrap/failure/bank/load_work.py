"""How a mechanism's FS changes with each random load or level, with all else typical."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.reinforcement.segments import segments_of
from slopewrap.core.errors import RunError
from slopewrap.ground.ground import Ground
from slopewrap.solvers.adapter import Sample

NORMALS = np.linspace(-12, 12, 49)  # of a random load, at which its work is tabulated
FLOW_NORMALS = np.array([-6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6.0])  # fewer, where each takes a flow's solve

SampleAtTime = Callable[[int], Sample]
Typical = Callable[[np.ndarray], SampleAtTime]  # the mean ground under the scalars' part of a vector


def random_loads(ground: Ground) -> list[int]:
    """The place of each random load in a vector, as a negative index from its end."""
    keys = list(ground.scalars.random)
    loads = ground.study.load_values
    return [number - len(keys) for number, key in enumerate(keys) if key in loads]


class LoadWork:
    """Tables of what each random load does to a mechanism, by the load's standard normal value."""

    def __init__(self, ground: Ground, forces: Forces, typical: Typical) -> None:
        self._ground = ground
        self._forces = forces
        self._typical = typical
        self.columns = random_loads(ground)
        self._effects_by_time: dict[int, list[tuple[np.ndarray, ...]]] = {}

    def work(self, time: int, displacements: np.ndarray, by_cohesion: np.ndarray, fs: float) -> np.ndarray:
        """Each load's work on a mechanism, less what the soil and the members gain: (loads, NORMALS).

        `by_cohesion` is the derivative of ln FS by each element's cohesion, which suction changes.
        """
        if time not in self._effects_by_time:
            latest = list(self._effects_by_time.items())[-3:]  # older ones are dropped, to save memory
            self._effects_by_time = dict(latest)
            self._effects_by_time[time] = [self._effects(samples) for samples in self._samples_at(time)]
        slips = self._slips(displacements, fs)
        rows = [
            forces @ displacements.ravel() - cohesion_gains @ by_cohesion - capacity_gains @ slips
            for forces, cohesion_gains, capacity_gains in self._effects_by_time[time]
        ]
        return self._interpolated(rows).reshape(-1, len(NORMALS))

    def table(self, time: int, function: Callable[[Sample], np.ndarray]) -> np.ndarray:
        """Any function of the sample, tabulated for each load: shaped (loads, NORMALS, ...)."""
        rows = [np.array([function(sample) for sample in samples]) for samples in self._samples_at(time)]
        return self._interpolated(rows)

    def _samples_at(self, time: int) -> Iterator[list[Sample]]:
        """For each load, the mean ground at one time under each of its normal values."""
        for _, samplers in self._samples:
            yield [sample_at(time) for sample_at in samplers]

    def _interpolated(self, rows: list[np.ndarray]) -> np.ndarray:
        """Each load's values at NORMALS, from those at the normal values that it was computed at."""
        tables = []
        for (normals, _), row in zip(self._samples, rows, strict=True):
            weights = np.column_stack([np.interp(NORMALS, normals, unit) for unit in np.eye(len(normals))])
            tables.append(weights @ row)
        return np.array(tables)

    def _slips(self, displacements: np.ndarray, fs: float) -> np.ndarray:
        """The work of a unit capacity in each segment of reinforcement."""
        members = self._ground.study.loading().members
        if not members:
            return np.zeros(0)
        segments = segments_of(self._forces, members)
        stretch = segments.stretch @ displacements.ravel()
        slips = np.where(segments.flags(members, "is_pile"), np.abs(stretch), np.maximum(stretch, 0))
        slips = np.where(slips > 1e-3 * slips.max(), slips, 0)
        return slips / np.where(segments.flags(members, "is_active"), 1, fs)

    def _effects(self, samples: list[Sample]) -> tuple[np.ndarray, ...]:
        """A row for each sample: its nodal forces, and its gains in cohesion and in members' capacity.

        The gains, and the soil's weight among the forces, are measured from the first sample.
        """
        first = samples[0]
        forces = np.zeros((len(samples), *self._forces.mesh.nodes.shape))
        capacities = []  # of each segment, in each sample
        for row, sample in zip(forces, samples, strict=True):
            beyond_weight = self._forces.beyond_weight(sample.unit_weight, None, sample.loads)
            if beyond_weight is not None:
                row[...] = beyond_weight
            row[:, 1] -= self._forces.weights @ (sample.unit_weight - first.unit_weight)
            members = sample.loads.members
            capacities.append(
                segments_of(self._forces, members).capacities(members) if members else np.zeros(0)
            )
        cohesion_gains = np.array([sample.cohesion - first.cohesion for sample in samples])
        capacity_gains = np.array(capacities) - capacities[0]
        return forces.reshape(len(samples), -1), cohesion_gains, capacity_gains

    @cached_property
    def _samples(self) -> list[tuple[np.ndarray, list[SampleAtTime]]]:
        """For each load, some of its normal values, and the mean ground under each."""
        scalars = self._ground.scalars
        by_load = []
        for column in self.columns:
            key = list(scalars.random)[column]
            normals = FLOW_NORMALS if self._ground.study.touches_flow(key) else NORMALS
            unit = np.eye(scalars.size)[column]
            by_normal = {}
            for normal in normals:
                try:
                    by_normal[normal] = self._typical(normal * unit)
                except RunError:  # the table only steers the sampling, and real solves correct it
                    if abs(normal) < 4:
                        raise
            by_load.append((np.array(list(by_normal)), list(by_normal.values())))
        return by_load
