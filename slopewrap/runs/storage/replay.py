"""Run a method again on stored analyses: to read an unfinished run, or to draw a sample's vector again."""

from collections.abc import Callable, Collection

import numpy as np

from slopewrap.failure.bank.mechanism import Mechanisms
from slopewrap.failure.modes.failure_modes import FailureModes
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.samples import COLUMNS, KEYED, NO_ANSWER
from slopewrap.runs.evaluator import Stage, sample_key, stored_mechanisms, stored_sensitivity
from slopewrap.runs.storage.store import Store


class Missing(Exception):
    """The store has no analysis of this sample."""


class Replay:
    """An `OutcomeSource` that only reads the store. It keeps the vectors whose keys are `wanted`."""

    def __init__(
        self,
        store: Store,
        stages: list[Stage],
        ground: Callable[[Stage], tuple[Ground, Mesh]],
        has_faults: bool,
        wanted: Collection[bytes] = (),
        lengths: tuple[float, float] | None = None,
        modes: FailureModes | None = None,
    ) -> None:
        """With `has_faults`, an analysis that is not stored is taken for one that gave no answer."""
        self.stages = stages
        self.lengths = lengths
        self.vectors: dict[bytes, np.ndarray] = {}
        self.modes = modes
        self._store = store
        self._ground = ground
        self._has_faults = has_faults
        self._wanted = set(wanted)

    def __call__(self, stage: Stage, vectors: np.ndarray) -> np.ndarray:
        """The stored outcome of each vector. Raises `Missing` if the run never reached one."""
        model = stage.model.fingerprint
        rows = []
        for key in self.keys(vectors):
            outcome = self._store.find(model, key)
            if outcome is None:
                # A search for a mechanism that did not converge leaves an empty extra.
                if not self._has_faults and self._store.extra(model, key) is None:
                    raise Missing
                outcome = NO_ANSWER
            rows.append((*outcome, key, 1.0))
            stage.seconds[key] = outcome[COLUMNS.index("seconds")]
            stage.done += 1
        return np.array(rows, dtype=KEYED)

    def keys(self, vectors: np.ndarray) -> list[bytes]:
        """The hash of each vector. Any vector that is wanted is kept as it passes."""
        keys = list(map(sample_key, vectors))
        for key, vector in zip(keys, vectors, strict=True):
            if key in self._wanted:
                self.vectors[key] = vector.copy()
        return keys

    def mechanisms(self, stage: Stage, vectors: np.ndarray) -> tuple[np.ndarray, list[Mechanisms | None]]:
        """The stored outcomes of vectors, and their stored mechanisms."""
        return self(stage, vectors), stored_mechanisms(self._store, stage, vectors)

    def keep_vectors(self, vectors: np.ndarray) -> None:
        """A replay writes nothing."""

    def sensitivity(self, stage: Stage, vector: np.ndarray) -> np.ndarray | None:
        """The stored sensitivity of a vector, if it has one."""
        return stored_sensitivity(self._store, stage, sample_key(vector))

    def ground(self, stage: Stage) -> tuple[Ground, Mesh]:
        """The ground and the mesh of a stage, as the store has them."""
        return self._ground(stage)

    def on_progress(self, stage: Stage) -> None:
        """A replay shows no progress."""
