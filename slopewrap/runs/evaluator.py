"""Evaluate vectors with a model: from the store where they are known, and otherwise on the workers."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from slopewrap.core.errors import InputError, RunError
from slopewrap.failure.bank.mechanism import Mechanisms
from slopewrap.failure.modes.failure_modes import FailureModes
from slopewrap.failure.sensitivity import unpack_sensitivity
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.model import MeshedModel
from slopewrap.reliability.samples import (
    COLUMNS,
    KEYED,
    OUTCOME,
    Approximation,
    Evaluate,
    WeightedSamples,
    is_unsolved,
)
from slopewrap.runs.storage.store import Store
from slopewrap.runs.workers.pool import Workers


class Facts(NamedTuple):
    """What a run's results say of a model."""

    name: str
    fingerprint: str
    elements: int
    flow: str | None


def facts_of(model: MeshedModel) -> Facts:
    return Facts(model.name, model.fingerprint, model.mesh.elements, model.adapter.flow())


FEW_UNSOLVED = 5  # in one batch. So few are counted as failures, whatever their share.
_HISTORY = " through time"  # after a fingerprint, in the store's extras


def sample_key(vector: np.ndarray) -> bytes:
    return hashlib.sha256(vector.tobytes()).digest()[:16]


@dataclass
class Stage:
    """One model's part of a run, and how far it has come."""

    name: str
    model: Facts
    total: int
    workers: int = 1
    certain: bool = False  # whether the total is, once the number of levels is known
    done: int = 0
    computed: int = 0  # analyses that were not in the store
    seconds: dict[bytes, float] = field(default_factory=dict)  # of each distinct analysis
    runs: list[WeightedSamples] = field(default_factory=list)  # one for each repeat
    approximation: Approximation | None = None  # then its one point is the only sample
    figures: dict[str, Any] = field(default_factory=dict)  # the method's own
    histories: dict[bytes, np.ndarray] = field(default_factory=dict)  # of a transient flow: hours, and FS

    def record(self) -> dict[str, Any]:
        model = self.model._asdict() | {"model": self.model.name}
        return model | {"name": self.name, "done": self.done, "total": self.total}


@dataclass(frozen=True)
class Evaluator:
    stages: list[Stage]
    models: Mapping[str, MeshedModel]  # each gives its sliding nodes beside its outcome
    store: Store
    pool: Workers
    threshold: float
    on_progress: Callable[[Stage], None]
    surrogates: Mapping[str, Evaluate] = field(default_factory=dict)  # they stand in for these models
    lengths: tuple[float, float] | None = None  # of the mesh and of the slope, if they differ
    modes: FailureModes | None = None
    _finders: dict[str, MeshedModel] = field(default_factory=dict)  # a worker prepares each object once

    def __call__(self, stage: Stage, vectors: np.ndarray, with_mechanisms: bool = False) -> np.ndarray:
        fingerprint = stage.model.fingerprint
        before = stage.done
        model = self.models[stage.model.name]
        keys = self.keys(vectors)
        known: dict[bytes, Any] = {key: self.store.find(fingerprint, key) for key in keys}
        if with_mechanisms:
            known |= {key: None for key in keys if self.store.extra(fingerprint, key) is None}
            model = self.finder(model)
        missing = list({key: row for row, key in enumerate(keys) if known[key] is None}.values())
        stage.done = before + len(keys) - len(missing)
        self.on_progress(stage)
        for results in self._analyse(model, vectors[missing], stage.workers):
            model.watch.check()
            rows: list[tuple] = [(keys[missing[index]], *result) for index, result in results]
            stage.done += len(rows)
            stage.computed += len(rows)
            answered = [
                row[:4] for row in rows if not row[1][COLUMNS.index("fault")]
            ]  # the rest are tried again
            if with_mechanisms:
                self.store.save_extras(
                    fingerprint, {row[0]: row[4]._asdict() if row[4] else {} for row in rows}
                )
            histories = {row[0]: {"history": row[5]} for row in rows if row[5] is not None}
            if histories:
                self.store.save_extras(fingerprint + _HISTORY, histories)
            self.store.save(fingerprint, answered, [each.record() for each in self.stages])
            known.update((row[0], row[1]) for row in rows)
            self.on_progress(stage)
            if is_unsolved(np.array([row[1] for row in rows], dtype=OUTCOME)).any():
                _refuse_many_unsolved(model, known.values())
        _refuse_many_unsolved(model, known.values())
        outcomes = np.array([(*known[key], key, 1.0) for key in keys], dtype=KEYED)
        if np.any((outcomes["lower_bound"] == 1) & (outcomes["response"] < self.threshold)):
            raise InputError(
                f"{model.study}: models.{stage.model.name}: the solver's range ends below the "
                "threshold, so it cannot tell whether a sample fails. Widen the range."
            )
        stage.seconds.update(zip(keys, outcomes["seconds"].tolist(), strict=True))
        return outcomes

    def mechanisms(self, stage: Stage, vectors: np.ndarray) -> tuple[np.ndarray, list[Mechanisms | None]]:
        return self(stage, vectors, with_mechanisms=True), stored_mechanisms(self.store, stage, vectors)

    def finder(self, model: MeshedModel) -> MeshedModel:
        """The model that gives its mechanisms too."""
        return self._finders.setdefault(model.fingerprint, replace(model, extra_outputs="mechanism"))

    def keep_vectors(self, vectors: np.ndarray) -> None:
        self.store.save_vectors({sample_key(vector): vector for vector in vectors})

    def keys(self, vectors: np.ndarray) -> list[bytes]:
        return list(map(sample_key, vectors))

    def sensitivity(self, stage: Stage, vector: np.ndarray) -> np.ndarray | None:
        return stored_sensitivity(self.store, stage, sample_key(vector))

    def ground(self, stage: Stage) -> tuple[Ground, Mesh]:
        model = self.models[stage.model.name]
        assert model.ground
        return model.ground, model.mesh

    def _analyse(
        self, model: MeshedModel, vectors: np.ndarray, workers: int
    ) -> Iterable[list[tuple[int, Any]]]:
        if (predict := self.surrogates.get(model.name)) and len(vectors):
            return [
                list(enumerate((outcome, None, None, None, None) for outcome in predict(vectors).tolist()))
            ]
        return self.pool.map(model, list(vectors), workers)


def _refuse_many_unsolved(model: MeshedModel, known: Iterable[tuple | None]) -> None:
    outcomes = np.array([outcome for outcome in known if outcome], dtype=OUTCOME)
    if (count := int(is_unsolved(outcomes).sum())) > max(FEW_UNSOLVED, len(outcomes) / 5):
        raise RunError(
            f"{model.study}: models.{model.name}: the bundled solver did not converge on {count} of "
            f"{len(outcomes)} samples, so there is no Pf. Try another element_size, or the other order."
        )


def stored_mechanisms(store: Store, stage: Stage, vectors: np.ndarray) -> list[Mechanisms | None]:
    stored = (store.extra(stage.model.fingerprint, sample_key(vector)) for vector in vectors)
    return [Mechanisms(**arrays) if arrays else None for arrays in stored]


def stored_sensitivity(store: Store, stage: Stage, key: bytes) -> np.ndarray | None:
    packed = store.sensitivity(stage.model.fingerprint, key)
    return None if packed is None else unpack_sensitivity(packed, stage.model.elements)


def load_histories(store: Store, stages: Iterable[Stage]) -> None:
    """Give stages that have their samples the FS of each through time."""
    for stage in stages:
        keys = {key for run in stage.runs for key in run.outcomes["key"].tolist()}
        found = {key: store.extra(stage.model.fingerprint + _HISTORY, key) for key in keys}
        stage.histories = {key: own["history"] for key, own in found.items() if own}
