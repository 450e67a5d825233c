"""Evaluate vectors with a model: from the store where they are known, and otherwise on the workers."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from slopewrap.errors import InputError
from slopewrap.execution.pool import Workers
from slopewrap.execution.store import Store
from slopewrap.samples import COLUMNS, OUTCOME, WeightedSamples
from slopewrap.workflow.model import Model


class Facts(NamedTuple):
    """What a run's results say of a model."""

    name: str
    fingerprint: str
    elements: int
    flow: str | None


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

    def record(self) -> dict[str, Any]:
        model = self.model._asdict() | {"model": self.model.name}
        return model | {"name": self.name, "done": self.done, "total": self.total}


@dataclass(frozen=True)
class Evaluator:
    stages: list[Stage]
    models: Mapping[str, Model]  # each gives its sliding nodes beside its outcome
    store: Store
    pool: Workers
    threshold: float
    on_progress: Callable[[Stage], None]

    def __call__(self, stage: Stage, vectors: np.ndarray) -> np.ndarray:
        fingerprint, before = stage.model.fingerprint, stage.done
        model, keys = self.models[stage.model.name], list(map(sample_key, vectors))
        known: dict[bytes, Any] = {key: self.store.find(fingerprint, key) for key in keys}
        missing = list({key: row for row, key in enumerate(keys) if known[key] is None}.values())
        stage.done = before + len(keys) - len(missing)
        self.on_progress(stage)
        for results in self.pool.map(model, [vectors[row] for row in missing], stage.workers):
            rows = [(keys[missing[index]], outcome, mass) for index, (outcome, mass) in results]
            stage.done += len(rows)
            stage.computed += len(rows)
            answered = [row for row in rows if not row[1][COLUMNS.index("fault")]]  # the rest get another try
            self.store.save(fingerprint, answered, [each.record() for each in self.stages])
            known.update(row[:2] for row in rows)
            self.on_progress(stage)
        outcomes = np.array([known[key] for key in keys], dtype=OUTCOME)
        if np.any((outcomes["lower_bound"] == 1) & (outcomes["response"] < self.threshold)):
            raise InputError(
                f"{model.study}: models.{stage.model.name}: the solver's range ends below the "
                "threshold, so it cannot tell whether a sample fails. Widen the range."
            )
        stage.seconds.update(zip(keys, outcomes["seconds"].tolist(), strict=True))
        return outcomes
