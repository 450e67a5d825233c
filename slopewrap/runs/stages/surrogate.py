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


class SurrogateModel:
    """A polynomial chaos or a network that stands in for a model, once it has learnt its FS.

    It learns the solver's own FS. The model's error is applied afterwards, as it is to an analysis.
    """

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
        self._is_proportional = model.adapter.is_proportional
        self._fitted: dict[str, np.ndarray] = {}

    def learn(
        self, evaluate: Evaluate, store: Store, key: str, note: Callable[[str], None]
    ) -> dict[str, Any]:
        """Fit the surrogate to solved runs, and give its errors on runs that it has not seen.

        The fit is stored under `key`, since another machine would train it differently.
        """
        table = self._table
        size = self._ground.size
        vectors = normals(stream(self._seed, 0, 4), table.training_runs, size)
        outcomes = evaluate(vectors)
        _refuse_without_fs(outcomes)
        self._fitted = store.fitted(key)
        if not self._fitted:
            note(f"Fitting the {table.kind} surrogate to {len(vectors):,} runs.")
            store.save_fitted(key, self._fit(vectors, outcomes))
            self._fitted = store.fitted(key)  # as a later run will have it
        unseen = normals(stream(self._seed, 0, 5), table.held_out, size)
        near = self._vectors_near_threshold(table.near_runs)
        return {
            "kind": table.kind,
            "runs": len(vectors),
            "modes": self._fitted.get("modes"),
            "held_out": self._errors(unseen, evaluate),
            "near_threshold": self._errors(near, evaluate),
        }

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        """The predicted outcomes of some vectors, which have an FS but no sliding mass."""
        start = time.perf_counter()
        outcomes = np.full(len(vectors), np.nan, dtype=OUTCOME)
        for rows in np.array_split(np.arange(len(vectors)), 1 + len(vectors) // 500):
            outcomes["solver_fs"][rows] = self._kind.predict(self._fitted, self._inputs(vectors[rows]))
        if not np.isfinite(outcomes["solver_fs"]).all():
            raise RunError("the surrogate gave an FS that is not a number. Use the other kind, or none.")
        factor, error = np.array([self._ground.scalars.model_error(vector) for vector in vectors]).T
        fs = factor * outcomes["solver_fs"] + error
        outcomes["fs"] = fs
        outcomes["response"] = fs
        outcomes["converged"] = 1
        outcomes["lower_bound"] = 0
        outcomes["fault"] = 0
        outcomes["seconds"] = (time.perf_counter() - start) / len(vectors)
        return outcomes

    def _errors(self, vectors: np.ndarray, evaluate: Evaluate) -> dict[str, Any]:
        """How the predicted FS of some vectors differs from the solver's."""
        outcomes = evaluate(vectors)
        _refuse_without_fs(outcomes)
        solved_fs = outcomes["solver_fs"]
        errors = self(vectors)["solver_fs"] - solved_fs
        mean_square = np.mean(errors**2)
        return {
            "runs": len(vectors),
            "bias": errors.mean(),
            "rms": math.sqrt(mean_square),
            "r2": 1 - mean_square / (solved_fs.var() or np.nan),
            "mean_fs": solved_fs.mean(),
        }

    def _fit(self, vectors: np.ndarray, outcomes: np.ndarray) -> Any:
        if self._table.kind == "cnn":
            scaled = self._inputs.strengths if self._is_proportional else []
            return self._kind.fit(self._inputs(vectors), outcomes["solver_fs"], scaled, self._seed % 2**32)
        masses = np.column_stack([outcomes[f"sliding_{key}"] for key in ("depth", "x", "z")])
        return self._kind.fit(vectors, outcomes["solver_fs"], masses, self._threshold)

    def _vectors_near_threshold(self, count: int) -> np.ndarray:
        random = stream(self._seed, 0, 6)
        size = self._ground.size
        nearest = np.empty((0, size), dtype=np.float32)
        distances = np.empty(0)
        for rows in batches(CANDIDATES, size):
            vectors = normals(random, rows.stop - rows.start, size)
            distances = np.append(distances, np.abs(self(vectors)["response"] - self._threshold))
            kept = np.argsort(distances, kind="stable")[:count]
            nearest = np.concatenate([nearest, vectors])[kept]
            distances = distances[kept]
        return nearest


def _refuse_without_fs(outcomes: np.ndarray) -> None:
    count = np.count_nonzero(outcomes["lower_bound"] + outcomes["fault"] > 0)
    if count:
        raise InputError(
            f"analysis.surrogate: {count} of its runs have no FS, only a lower bound, so it cannot learn "
            "from them. Widen the solver's range."
        )
