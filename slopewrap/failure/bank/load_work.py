"""How a mechanism's FS changes with each random load or level, with all else typical."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.reinforcement.segments import segments_of
from slopewrap.core.errors import RunError
from slopewrap.ground.ground import Ground
from slopewrap.solvers.adapter import Sample

NORMALS = np.linspace(-12, 12, 49)  # of a random load, at which its work is tabulated
FLOW_NORMALS = np.array([-6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6.0])  # the same, where each takes a flow's solve

Typical = Callable[[np.ndarray], Callable[[int], Sample]]  # from a vector's scalars, and then from a time


def random_loads(ground: Ground) -> list[int]:
    """Their places in a vector, from its end."""
    keys = list(ground.scalars.random)
    loads = ground.study.load_values
    return [number - len(keys) for number, key in enumerate(keys) if key in loads]


class LoadWork:
    def __init__(self, ground: Ground, forces: Forces, typical: Typical) -> None:
        self._ground = ground
        self._forces = forces
        self._typical = typical
        self.columns = random_loads(ground)
        self._kept: dict[int, list[tuple[np.ndarray, ...]]] = {}

    def work(self, time: int, moved: np.ndarray, by_cohesion: np.ndarray, fs: float) -> np.ndarray:
        """A row for each load: at each of NORMALS, its work less what the soil and the members then gain."""
        if time not in self._kept:
            self._kept = dict(list(self._kept.items())[-3:])
            self._kept[time] = [self._arrays([at(time) for at in own]) for _, own in self._samples]
        slips = self._slips(moved, fs)
        rows = [
            forces @ moved.ravel() - cohesion @ by_cohesion - held @ slips
            for forces, cohesion, held in self._kept[time]
        ]
        return self._spread(rows).reshape(-1, len(NORMALS))

    def table(self, time: int, function: Callable[[Sample], np.ndarray]) -> np.ndarray:
        """Any function of the sample, shaped (loads, NORMALS, ...)."""
        return self._spread([np.array([function(at(time)) for at in own]) for _, own in self._samples])

    def _spread(self, rows: list[np.ndarray]) -> np.ndarray:
        def weights(normals: np.ndarray) -> np.ndarray:
            return np.column_stack([np.interp(NORMALS, normals, unit) for unit in np.eye(len(normals))])

        return np.array(
            [weights(normals) @ row for (normals, _), row in zip(self._samples, rows, strict=True)]
        )

    def _slips(self, moved: np.ndarray, fs: float) -> np.ndarray:
        """The work of a unit capacity in each segment of reinforcement."""
        if not (sets := self._ground.study.loading().members):
            return np.zeros(0)
        own = segments_of(self._forces, sets)
        stretch = own.stretch @ moved.ravel()
        slips = np.where(own.flags(sets, "is_pile"), np.abs(stretch), np.maximum(stretch, 0))
        return slips * (slips > 1e-3 * slips.max()) / np.where(own.flags(sets, "is_active"), 1, fs)

    def _arrays(self, samples: list[Sample]) -> tuple[np.ndarray, ...]:
        forces = (self._forces.beyond_weight(own.unit_weight, None, own.loads) for own in samples)
        rows = np.array([np.zeros(self._forces.mesh.nodes.shape) if own is None else own for own in forces])
        rows[..., 1] -= [self._forces.weights @ (own.unit_weight - samples[0].unit_weight) for own in samples]
        sets = [own.loads.members for own in samples]
        held = np.array([segments_of(self._forces, own).capacities(own) if own else [] for own in sets])
        gains = np.array([own.cohesion - samples[0].cohesion for own in samples])
        return rows.reshape(len(rows), -1), gains, held - held[0]

    @cached_property
    def _samples(self) -> list[tuple[np.ndarray, list[Callable[[int], Sample]]]]:
        """For each load, some of its normal values, and the mean ground under each."""
        scalars = self._ground.scalars
        found = []
        for column in self.columns:
            own = {}
            unit = np.eye(scalars.size)[column]
            for normal in (
                FLOW_NORMALS if self._ground.study.touches_flow(list(scalars.random)[column]) else NORMALS
            ):
                try:
                    own[normal] = self._typical(normal * unit)
                except RunError:  # the table only steers the sampling, and real solves correct it
                    if abs(normal) < 4:
                        raise
            found.append((np.array(list(own)), list(own.values())))
        return found
