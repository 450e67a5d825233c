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
    """The name, fingerprint, size and flow rule of a model."""
    return Facts(model.name, model.fingerprint, model.mesh.elements, model.adapter.flow())


FEW_UNSOLVED = 5  # in one batch. So few are counted as failures, whatever their share.
_FAULT = COLUMNS.index("fault")
_HISTORY = " through time"  # after a fingerprint, in the store's extras


def sample_key(vector: np.ndarray) -> bytes:
    """The 16-byte hash of a sample's vector, under which the store keeps its analysis."""
    return hashlib.sha256(vector.tobytes()).digest()[:16]


@dataclass
class Stage:
    """One model's part of a run, and how far it has come."""

    name: str
    model: Facts
    total: int
    workers: int = 1
    certain: bool = False  # whether the total is final, as it is once the number of levels is known
    done: int = 0
    computed: int = 0  # analyses that were not in the store
    seconds: dict[bytes, float] = field(default_factory=dict)  # of each distinct analysis
    runs: list[WeightedSamples] = field(default_factory=list)  # one for each repeat
    approximation: Approximation | None = None  # then its one point is the only sample
    figures: dict[str, Any] = field(default_factory=dict)  # the method's own
    histories: dict[bytes, np.ndarray] = field(default_factory=dict)  # of a transient flow: hours, and FS

    def record(self) -> dict[str, Any]:
        """The stage's model and progress, as the store keeps them."""
        model = self.model._asdict() | {"model": self.model.name}
        return model | {"name": self.name, "done": self.done, "total": self.total}


class _Analysed(NamedTuple):
    """What a worker gives for one sample."""

    outcome: tuple[float, ...]
    sliding_nodes: bytes | None = None  # packed
    sensitivity: bytes | None = None  # packed
    mechanisms: Mechanisms | None = None
    history: np.ndarray | None = None  # of FS through a transient flow


@dataclass(frozen=True)
class Evaluator:
    """Gives the outcomes of samples during a run, and stores each analysis as soon as it ends."""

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
        """The outcome of each row of `vectors`, as an array of `KEYED`."""
        fingerprint = stage.model.fingerprint
        model = self.models[stage.model.name]
        keys = self.keys(vectors)
        known: dict[bytes, Any] = {key: self.store.find(fingerprint, key) for key in keys}
        if with_mechanisms:
            known |= {key: None for key in keys if self.store.extra(fingerprint, key) is None}
            model = self.finder(model)
        row_of_missing = {key: row for row, key in enumerate(keys) if known[key] is None}
        missing_keys = list(row_of_missing)
        stage.done += len(keys) - len(missing_keys)
        self.on_progress(stage)
        for results in self._analyse(model, vectors[list(row_of_missing.values())], stage.workers):
            model.watch.check()
            batch = {missing_keys[index]: _Analysed(*result) for index, result in results}
            stage.done += len(batch)
            stage.computed += len(batch)
            self._save(fingerprint, batch, with_mechanisms)
            new_outcomes = {key: analysed.outcome for key, analysed in batch.items()}
            known |= new_outcomes
            self.on_progress(stage)
            if is_unsolved(np.array(list(new_outcomes.values()), dtype=OUTCOME)).any():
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
        """The outcomes of vectors, and the mechanisms of each, or None where its solve gave none."""
        return self(stage, vectors, with_mechanisms=True), stored_mechanisms(self.store, stage, vectors)

    def finder(self, model: MeshedModel) -> MeshedModel:
        """A copy of a model that gives the mechanisms of each sample too."""
        return self._finders.setdefault(model.fingerprint, replace(model, extra_outputs="mechanism"))

    def keep_vectors(self, vectors: np.ndarray) -> None:
        """Store vectors that would be costly to draw again."""
        self.store.save_vectors({sample_key(vector): vector for vector in vectors})

    def keys(self, vectors: np.ndarray) -> list[bytes]:
        """The hash of each vector."""
        return list(map(sample_key, vectors))

    def sensitivity(self, stage: Stage, vector: np.ndarray) -> np.ndarray | None:
        """The stored sensitivity of a vector that has been evaluated, if it has one."""
        return stored_sensitivity(self.store, stage, sample_key(vector))

    def ground(self, stage: Stage) -> tuple[Ground, Mesh]:
        """The random ground and the mesh of a stage's model."""
        model = self.models[stage.model.name]
        assert model.ground
        return model.ground, model.mesh

    def _analyse(
        self, model: MeshedModel, vectors: np.ndarray, workers: int
    ) -> Iterable[list[tuple[int, Any]]]:
        """Batches of results, each result with the row of its vector."""
        predict = self.surrogates.get(model.name)
        if predict and len(vectors):
            results = [_Analysed(outcome) for outcome in predict(vectors).tolist()]
            return [list(enumerate(results))]
        return self.pool.map(model, list(vectors), workers)

    def _save(self, fingerprint: str, batch: Mapping[bytes, _Analysed], with_mechanisms: bool) -> None:
        mechanisms = {}
        histories = {}
        rows = []
        for key, analysed in batch.items():
            if with_mechanisms:
                mechanisms[key] = analysed.mechanisms._asdict() if analysed.mechanisms else {}
            if analysed.history is not None:
                histories[key] = {"history": analysed.history}
            if not analysed.outcome[_FAULT]:  # a sample with no answer is tried again in the next run
                rows.append((key, analysed.outcome, analysed.sliding_nodes, analysed.sensitivity))
        if mechanisms:
            self.store.save_extras(fingerprint, mechanisms)
        if histories:
            self.store.save_extras(fingerprint + _HISTORY, histories)
        self.store.save(fingerprint, rows, [stage.record() for stage in self.stages])


def _refuse_many_unsolved(model: MeshedModel, known: Iterable[tuple | None]) -> None:
    outcomes = np.array([outcome for outcome in known if outcome], dtype=OUTCOME)
    count = int(is_unsolved(outcomes).sum())
    if count > max(FEW_UNSOLVED, len(outcomes) / 5):
        raise RunError(
            f"{model.study}: models.{model.name}: the bundled solver did not converge on {count} of "
            f"{len(outcomes)} samples, so there is no Pf. Try another element_size, or the other order."
        )


def stored_mechanisms(store: Store, stage: Stage, vectors: np.ndarray) -> list[Mechanisms | None]:
    """The mechanisms of each vector, or None where the store has none."""
    stored = (store.extra(stage.model.fingerprint, sample_key(vector)) for vector in vectors)
    return [Mechanisms(**arrays) if arrays else None for arrays in stored]


def stored_sensitivity(store: Store, stage: Stage, key: bytes) -> np.ndarray | None:
    """A sample's d ln FS / d ln(property), with a column for each element, if it is stored."""
    packed = store.sensitivity(stage.model.fingerprint, key)
    return None if packed is None else unpack_sensitivity(packed, stage.model.elements)


def load_histories(store: Store, stages: Iterable[Stage]) -> None:
    """Give each stage the FS through time of each of its samples."""
    for stage in stages:
        keys = {key for run in stage.runs for key in run.outcomes["key"].tolist()}
        extras = {key: store.extra(stage.model.fingerprint + _HISTORY, key) for key in keys}
        stage.histories = {key: arrays["history"] for key, arrays in extras.items() if arrays}
