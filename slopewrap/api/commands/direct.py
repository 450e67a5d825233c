"""A few analyses outside a run, with no store."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from slopewrap.core import machine
from slopewrap.model.model import MeshedModel
from slopewrap.reliability.samples import COLUMNS, OUTCOME
from slopewrap.runs.workers.pool import Pool
from slopewrap.solvers.adapter import Response
from slopewrap.solvers.programs.jobs import tidy_jobs


def analyse(model: MeshedModel, vectors: Sequence[np.ndarray | None], folder: Path) -> np.ndarray:
    """The outcome of each random vector, where None stands for the mean values.

    Workers do the analyses, so the answers are those that a run would get.
    """
    return np.array(_results_in_order(model, vectors, folder), dtype=OUTCOME)


def in_detail(
    model: MeshedModel, vector: np.ndarray | None, folder: Path
) -> tuple[dict[str, float], Response]:
    """The outcome of one random vector by column, and the solver's whole response to it."""
    [(outcome, response)] = _results_in_order(replace(model, extra_outputs="response"), [vector], folder)
    return dict(zip(COLUMNS, outcome, strict=True)), response


def _results_in_order(model: MeshedModel, vectors: Sequence[np.ndarray | None], folder: Path) -> list:
    workers = min(machine.cores(), model.adapter.jobs or len(vectors), machine.room_for(model.memory))
    with tidy_jobs(model.adapter.jobs_folder), closing(Pool(folder)) as pool:
        results = dict(pair for batch in pool.map(model, vectors, workers) for pair in batch)
    return [results[index] for index in range(len(vectors))]
