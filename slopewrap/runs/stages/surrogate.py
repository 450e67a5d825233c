"""Train a surrogate of a model, test it on runs that it has not seen, and predict with it."""

import importlib
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from slopewrap.core.errors import InputError, RunError
from slopewrap.model.model import MeshedModel
from slopewrap.reliability.methods.monte_carlo import batches
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reliability.samples import OUTCOME, Evaluate
from slopewrap.runs.storage.store import Store
from slopewrap.study.analysis import Surrogate

REVISION = 2  # raise it with any change to slopewrap.reliability.surrogates or to the pictures
CANDIDATES = 5000  # from which the held-out runs near the threshold are chosen


class Trained:
    """It learns the solver's own FS. The model's error is applied afterwards, as it is to an analysis."""

    def __init__(self, table: Surrogate, model: MeshedModel, threshold: float, seed: int) -> None:
        assert model.ground
        self._table = table
        self._ground = model.ground
        self._threshold = threshold
        self._seed = seed
        self._kind = importlib.import_module(f"slopewrap.reliability.surrogates.{table.kind}")
        self._inputs: Any = np.asarray
        if table.kind == "cnn":
            from slopewrap.runs.stages.pictures import CnnInput

            self._inputs = CnnInput(model.ground, model.mesh)
        self._scales = model.adapter.is_proportional
        self._fitted: dict[str, np.ndarray] = {}

    def learn(
        self, evaluate: Evaluate, store: Store, key: str, note: Callable[[str], None]
    ) -> dict[str, Any]:
        """Returns its errors. The fit is stored, since another machine would train it differently."""
        table = self._table
        size = self._ground.size
        vectors = normals(stream(self._seed, 0, 4), table.training_runs, size)
        outcomes = _whole(evaluate(vectors))
        self._fitted = store.fitted(key)
        if not self._fitted:
            note(f"Fitting the {table.kind} surrogate to {len(vectors):,} runs.")
            store.save_fitted(key, self._fit(vectors, outcomes))
            self._fitted = store.fitted(key)  # as a later run will have it
        unseen = normals(stream(self._seed, 0, 5), table.held_out, size)
        near = self._nearest(table.near_runs)
        found: dict[str, Any] = {"kind": table.kind, "runs": len(vectors), "modes": self._fitted.get("modes")}
        for name, own in (("held_out", unseen), ("near_threshold", near)):
            real = _whole(evaluate(own))["solver_fs"]
            errors = self(own)["solver_fs"] - real
            found[name] = {"runs": len(own), "bias": errors.mean(), "rms": math.sqrt(np.mean(errors**2))}
            found[name] |= {"r2": 1 - np.mean(errors**2) / (real.var() or np.nan), "mean_fs": real.mean()}
        return found

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        start = time.perf_counter()
        outcomes = np.full(len(vectors), np.nan, dtype=OUTCOME)
        for rows in np.array_split(np.arange(len(vectors)), 1 + len(vectors) // 500):
            outcomes["solver_fs"][rows] = self._kind.predict(self._fitted, self._inputs(vectors[rows]))
        if not np.isfinite(outcomes["solver_fs"]).all():
            raise RunError("the surrogate gave an FS that is not a number. Use the other kind, or none.")
        factor, error = np.array([self._ground.scalars.model_error(vector) for vector in vectors]).T
        outcomes["response"] = outcomes["fs"] = factor * outcomes["solver_fs"] + error
        outcomes[["converged", "lower_bound", "fault", "seconds"]] = (
            1,
            0,
            0,
            (time.perf_counter() - start) / len(vectors),
        )
        return outcomes

    def _fit(self, vectors: np.ndarray, outcomes: np.ndarray) -> Any:
        if self._table.kind == "cnn":
            scaled = self._inputs.strengths if self._scales else []
            return self._kind.fit(self._inputs(vectors), outcomes["solver_fs"], scaled, self._seed % 2**32)
        masses = np.column_stack([outcomes[f"sliding_{key}"] for key in ("depth", "x", "z")])
        return self._kind.fit(vectors, outcomes["solver_fs"], masses, self._threshold)

    def _nearest(self, count: int) -> np.ndarray:
        random = stream(self._seed, 0, 6)
        size = self._ground.size
        best = np.empty((0, size), dtype=np.float32)
        gaps = np.empty(0)
        for rows in batches(CANDIDATES, size):
            vectors = normals(random, rows.stop - rows.start, size)
            gaps = np.append(gaps, np.abs(self(vectors)["response"] - self._threshold))
            kept = np.argsort(gaps, kind="stable")[:count]
            best = np.concatenate([best, vectors])[kept]
            gaps = gaps[kept]
        return best


def _whole(outcomes: np.ndarray) -> np.ndarray:
    if count := int(np.sum(outcomes["lower_bound"] + outcomes["fault"] > 0)):
        raise InputError(
            f"analysis.surrogate: {count} of its runs have no FS, only a lower bound, so it cannot learn "
            "from them. Widen the solver's range."
        )
    return outcomes
