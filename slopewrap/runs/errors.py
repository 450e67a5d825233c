"""The errors of Pf beyond sampling: that of the mesh, and that of the soils' means."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from slopewrap.failure.modes.search import MOST_REACH
from slopewrap.reliability.risk.results import Answer
from slopewrap.reliability.risk.statistics import merge, thinned
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.results import ErrorBudget, MeshCheck, MeshStudy, ModeSearch

MOST_SAMPLES = 60


def with_mesh_error(answer: Callable[[float], Answer], limit: float, study: MeshStudy) -> Answer:
    """The answer at a limit, with the error of the mesh's ratio in its interval."""
    spread = math.exp(1.96 * study.fs_ratio_std / study.fs_ratio)
    lower, middle, upper = (answer(limit * factor) for factor in (1 / spread, 1, spread))
    if not (lower.pf_interval and middle.pf_interval and upper.pf_interval):
        return middle
    interval = lower.pf_interval[0], upper.pf_interval[1]
    if lower.pf > 0 and middle.pf_interval[0] > 0 and upper.pf < 1:  # the two errors are independent
        ends = logit(np.clip([middle.pf_interval, (lower.pf, upper.pf)], 0, 1 - 1e-12))
        if not lower.pf < middle.pf < upper.pf:  # no sample lies so near the limit
            ends[1] = logit(middle.pf) + _change_by_wider_steps(answer, limit, spread) * np.array([-1, 1])
        below, above = np.hypot(*(ends - logit(middle.pf)))
        interval = float(expit(logit(middle.pf) - below)), float(expit(logit(middle.pf) + above))
    return middle.model_copy(update={"pf_interval": interval})


def _change_by_wider_steps(answer: Callable[[float], Answer], limit: float, spread: float) -> float:
    """That of the logit of Pf when the limit is multiplied by `spread`. 0 if the samples do not show it."""
    for power in (4, 16):
        lower, upper = (answer(limit * spread ** (sign * power)).pf for sign in (-1, 1))
        if 0 < lower < upper < 1:
            return float(logit(upper) - logit(lower)) / (2 * power)
    return 0.0


def with_unsearched(answer: Answer, search: ModeSearch) -> Answer:
    """Ground that could not be solved is taken to fail. The interval also holds that beyond the search."""
    pf = min(answer.pf + search.unsolved_pf, 1.0)
    changes = dict[str, Any]()
    if answer.pf_interval:
        low, high = answer.pf_interval
        changes["pf_interval"] = low, float(np.clip(high + search.unsolved_pf, ndtr(-MOST_REACH), 1))
    if search.unsolved_pf:
        changes |= {"pf": pf, "reliability_index": float(-ndtri(pf)) if pf < 1 else None}
    return answer.model_copy(update=changes)


def with_left_out(answer: Answer, left_out_pf: float) -> Answer:
    """The top of the interval holds the slides that the mesh cannot."""
    if not (answer.pf_interval and left_out_pf):
        return answer
    low, high = answer.pf_interval
    return answer.model_copy(update={"pf_interval": (low, min(high + left_out_pf, 1.0))})


def rows_for_means(stage: Stage, threshold: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solved samples at or beyond failure, with their weights and the reliability index of their own FS."""
    samples = merge(stage.runs)
    is_scaled = stage.runs[0].is_scaled
    response = samples.outcomes["response"]
    chosen = samples.analysed & (samples.subsets == 1) if is_scaled else response < threshold
    rows, weights = thinned(
        np.flatnonzero(chosen), 1.0 * chosen if is_scaled else samples.weights, MOST_SAMPLES
    )
    below = np.array([samples.weights @ ((response < own) + (response == own) / 2) for own in response[rows]])
    return rows, weights, -ndtri(np.clip(below, 1e-300, 1 - 1e-9))


def mean_share(normals: np.ndarray, weights: np.ndarray, indices: np.ndarray) -> float:
    """alpha^2 of the uncertain means, from their standard normal values in failures of these indices.

    In such a failure each is on average alpha times the index, with a variance of 1 - alpha^2.
    """
    pull = weights * indices / (weights @ indices**2)
    alphas = pull @ normals
    noise = pull**2 @ (normals - np.outer(indices, alphas)) ** 2
    return float(np.clip(np.sum(alphas**2 - noise), 0, 0.99))


def error_budget(plain: Answer, on_mesh: float, mesh: MeshCheck | None, share: float | None) -> ErrorBudget:
    """`plain` has the error of sampling alone."""
    factors: dict[str, float | None] = dict.fromkeys(["sampling", "mesh", "mean"])
    known = None
    if 0 < plain.pf < 1 and plain.pf_interval:
        factors["sampling"] = plain.pf_interval[1] / plain.pf
        if mesh and mesh.pf and on_mesh:
            factors["mesh"] = max(mesh.pf / on_mesh, on_mesh / mesh.pf)
        if share is not None and plain.pf < 0.3:
            known = max(float(ndtr(ndtri(plain.pf) / math.sqrt(1 - share))), 1e-30)
            factors["mean"] = plain.pf / known
    found = {name: factor for name, factor in factors.items() if factor}
    return ErrorBudget(
        **factors, pf_with_known_means=known, largest=max(found, key=found.__getitem__, default=None)
    )
