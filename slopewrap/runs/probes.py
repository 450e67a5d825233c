"""The solves of the search for modes and of the check of the mesh. They are stored, but are no samples."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slopewrap.core import machine
from slopewrap.core.errors import InputError, RunError
from slopewrap.failure.bank.mechanism import Mechanisms
from slopewrap.failure.sliding import unpack_nodes
from slopewrap.model.model import MeshedModel, Probe
from slopewrap.reliability.samples import KEYED, NO_ANSWER
from slopewrap.runs.evaluator import Evaluator, Stage, facts_of, sample_key
from slopewrap.runs.storage.store import Store

_PROBES = " probes"  # after a fingerprint, in the store's extras


class Probed(NamedTuple):
    """The result of one probe."""

    outcome: np.void  # NaN where the solve failed
    sliding: np.ndarray | None  # True for each node that slides
    mechanisms: Mechanisms | None


class Prober:
    """Solves probes on the workers, stores them, and shows their progress as one stage."""

    def __init__(self, label: str, evaluator: Evaluator, workers: int) -> None:
        self._label = label
        self._evaluator = evaluator
        self._workers = workers
        self.seconds: dict[tuple[str, bytes], float] = {}  # of each distinct solve
        self._stage: Stage | None = None

    def __call__(
        self, model: MeshedModel, probes: Sequence[Probe], with_mechanisms: bool = False
    ) -> list[Probed]:
        """The result of each probe, from the store where it is known."""
        store = self._evaluator.store
        extras_key = model.fingerprint + _PROBES
        probes = [probe._replace(may_fail=True) for probe in probes]
        keys = [_key(probe, with_mechanisms) for probe in probes]
        stored = {key: store.extra(extras_key, key) for key in keys}
        for key, probe in zip(keys, probes, strict=True):
            sampled = None if with_mechanisms else _as_sample(store, model, probe)
            if sampled:
                stored[key] = sampled
        missing = {key: probe for key, probe in zip(keys, probes, strict=True) if stored[key] is None}
        missing_keys = list(missing)
        if with_mechanisms:
            job: MeshedModel | _Tolerant = self._evaluator.finder(model)
        else:
            job = _Tolerant(replace(model, extra_outputs="mass"))
        workers = min(self._workers, machine.room_for(model.memory))
        self._show(model, planned=len(missing))
        for batch in self._evaluator.pool.map(job, list(missing.values()), workers):
            arrays = {missing_keys[index]: _as_arrays(*result[:4]) for index, result in batch}
            store.save_extras(extras_key, arrays)
            stored |= arrays
            self._show(model, done=len(batch))
        solved = [_from_arrays(stored[key] or {}, key, len(model.mesh.nodes)) for key in keys]
        for key, probed in zip(keys, solved, strict=True):
            self.seconds[model.fingerprint, key] = float(probed.outcome["seconds"])
        return solved

    def finish(self) -> None:
        """Show the stage as complete."""
        if self._stage and self._stage.total:
            self._evaluator.on_progress(replace(self._stage, certain=True))

    @property
    def total_seconds(self) -> float:
        """The time that all the distinct solves took, also those that were in the store."""
        return math.fsum(self.seconds.values())

    def _show(self, model: MeshedModel, planned: int = 0, done: int = 0) -> None:
        if self._stage is None:
            self._stage = Stage(self._label, facts_of(model), 0)
        stage = self._stage
        stage.total += planned
        stage.done += done
        stage.computed += done
        self._evaluator.on_progress(stage)


def stored_probe_mechanisms(store: Store, model: str, key: bytes) -> Mechanisms | None:
    """The mechanisms of a probe, by the fingerprint of its model and by its own key."""
    return _mechanisms(store.extra(model + _PROBES, key) or {})


def _key(probe: Probe, with_mechanisms: bool) -> bytes:
    boxes = [np.round(box, 6).tolist() for box in (probe.zone.within or (), *probe.zone.without)]
    vector = b"" if probe.vector is None else probe.vector.tobytes()
    return hashlib.sha256(vector + repr((boxes, probe.zeroed, with_mechanisms)).encode()).digest()[:16]


def _as_sample(store: Store, model: MeshedModel, probe: Probe) -> dict[str, Any] | None:
    """The stored result of the same solve, if a run has made it as a sample."""
    if probe.vector is None or probe.zone.within or probe.zone.without or probe.zeroed:
        return None
    key = sample_key(probe.vector)
    outcome = store.find(model.fingerprint, key)
    return _as_arrays(outcome, store.mass(model.fingerprint, key)) if outcome else None


def _as_arrays(
    outcome: tuple, nodes: bytes | None, _sensitivity: object = None, mechanisms: Mechanisms | None = None
) -> dict[str, Any]:
    arrays = {"outcome": np.array(outcome)}
    if nodes:
        arrays["nodes"] = np.frombuffer(nodes, dtype=np.uint8)
    if mechanisms:
        arrays |= mechanisms._asdict()
    return arrays


def _from_arrays(arrays: dict[str, Any], key: bytes, nodes: int) -> Probed:
    [outcome] = np.array([(*arrays["outcome"], key, 1.0)], dtype=KEYED)
    sliding = unpack_nodes(arrays["nodes"].tobytes(), nodes) if "nodes" in arrays else None
    return Probed(outcome, sliding, _mechanisms(arrays))


def _mechanisms(arrays: dict[str, Any]) -> Mechanisms | None:
    return Mechanisms._make(arrays[name] for name in Mechanisms._fields) if "weights" in arrays else None


@dataclass(frozen=True)
class _Tolerant:
    """A job for a worker. A mesh that cannot be prepared must not lose the run's own result."""

    model: MeshedModel

    def files(self) -> dict[str, bytes]:
        return self.model.files()

    def moved_to(self, folder: Path) -> "_Tolerant":
        return _Tolerant(self.model.moved_to(folder))

    def prepare(self) -> Callable[[Probe], Any]:
        try:
            return self.model.prepare()
        except (InputError, RunError):
            return lambda _: (NO_ANSWER, None)
