"""Evaluate vectors with a model: from the store where they are known, and otherwise on the workers."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from slopewrap.errors import InputError
from slopewrap.execution.pool import Pool
from slopewrap.execution.store import Store
from slopewrap.samples import COLUMNS, OUTCOME, WeightedSamples
from slopewrap.workflow.model import Model


@dataclass
class Stage:
    """One model's part of a run, and how far it has come."""

    name: str
    model: Model
    workers: int
    total: int
    certain: bool = False  # whether the total is, once the number of levels is known
    done: int = 0
    computed: int = 0  # analyses that were not in the store
    seconds: dict[bytes, float] = field(default_factory=dict)  # of each distinct analysis
    runs: list[WeightedSamples] = field(default_factory=list)  # one for each repeat

    def record(self) -> dict[str, Any]:
        model = {"model": self.model.name, "fingerprint": self.model.fingerprint}
        return {"name": self.name, **model, "done": self.done, "total": self.total}


@dataclass(frozen=True)
class Evaluator:
    stages: list[Stage]
    store: Store
    pool: Pool
    threshold: float
    on_progress: Callable[[Stage], None]

    def __call__(self, stage: Stage, vectors: np.ndarray) -> np.ndarray:
        fingerprint, before = stage.model.fingerprint, stage.done
        keys = [hashlib.sha256(vector.tobytes()).digest()[:16] for vector in vectors]
        known: dict[bytes, Any] = {key: self.store.find(fingerprint, key) for key in keys}
        missing = list({key: row for row, key in enumerate(keys) if known[key] is None}.values())
        stage.done = before + len(keys) - len(missing)
        self.on_progress(stage)
        for results in self.pool.map(stage.model, [vectors[row] for row in missing], stage.workers):
            rows = [(keys[missing[index]], outcome) for index, outcome in results]
            stage.done += len(rows)
            stage.computed += len(rows)
            answered = [row for row in rows if not row[1][COLUMNS.index("fault")]]  # the rest get another try
            self.store.save(fingerprint, answered, [each.record() for each in self.stages])
            known.update(rows)
            self.on_progress(stage)
        outcomes = np.array([known[key] for key in keys], dtype=OUTCOME)
        if np.any((outcomes["lower_bound"] == 1) & (outcomes["response"] < self.threshold)):
            raise InputError(
                f"{stage.model.study}: models.{stage.model.name}: the solver's range ends below the "
                "threshold, so it cannot tell whether a sample fails. Widen the range."
            )
        stage.seconds.update(zip(keys, outcomes["seconds"].tolist(), strict=True))
        return outcomes
