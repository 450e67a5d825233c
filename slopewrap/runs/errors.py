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

MOST_SAMPLES = 60  # from which the share of the uncertain means is found


def with_mesh_error(answer_at: Callable[[float], Answer], threshold: float, study: MeshStudy) -> Answer:
    """The answer at a threshold, with the error of the mesh's FS ratio in its interval.

    The errors of sampling and of the mesh are independent, so they add as squares in the logit of Pf.
    """
    spread = math.exp(1.96 * study.fs_ratio_std / study.fs_ratio)
    lower = answer_at(threshold * (1 / spread))
    middle = answer_at(threshold)
    upper = answer_at(threshold * spread)
    if not (lower.pf_interval and middle.pf_interval and upper.pf_interval):
        return middle
    interval = lower.pf_interval[0], upper.pf_interval[1]
    if lower.pf > 0 and middle.pf_interval[0] > 0 and upper.pf < 1:
        centre = logit(middle.pf)
        by_sampling = logit(np.clip(middle.pf_interval, 0, 1 - 1e-12))
        by_mesh = logit(np.clip([lower.pf, upper.pf], 0, 1 - 1e-12))
        if not lower.pf < middle.pf < upper.pf:  # no sample lies so near the threshold
            by_mesh = centre + _logit_change(answer_at, threshold, spread) * np.array([-1, 1])
        below, above = np.hypot(by_sampling - centre, by_mesh - centre)
        interval = float(expit(centre - below)), float(expit(centre + above))
    return middle.model_copy(update={"pf_interval": interval})


def _logit_change(answer_at: Callable[[float], Answer], threshold: float, spread: float) -> float:
    """The change in the logit of Pf when the threshold is multiplied by `spread`, found from wider steps.

    It is 0 if the samples do not show it.
    """
    for power in (4, 16):
        lower = answer_at(threshold * spread**-power).pf
        upper = answer_at(threshold * spread**power).pf
        if 0 < lower < upper < 1:
            return float(logit(upper) - logit(lower)) / (2 * power)
    return 0.0


def with_unsearched(answer: Answer, search: ModeSearch) -> Answer:
    """Count unsolved ground as failing, and widen the interval to the ground beyond the search for modes."""
    pf = min(answer.pf + search.unsolved_pf, 1.0)
    changes: dict[str, Any] = {}
    if answer.pf_interval:
        low, high = answer.pf_interval
        changes["pf_interval"] = low, float(np.clip(high + search.unsolved_pf, ndtr(-MOST_REACH), 1))
    if search.unsolved_pf:
        changes |= {"pf": pf, "reliability_index": float(-ndtri(pf)) if pf < 1 else None}
    return answer.model_copy(update=changes)


def with_left_out(answer: Answer, left_out_pf: float) -> Answer:
    """Raise the top of the interval by the probability of the slides that the mesh cannot hold."""
    if not (answer.pf_interval and left_out_pf):
        return answer
    low, high = answer.pf_interval
    return answer.model_copy(update={"pf_interval": (low, min(high + left_out_pf, 1.0))})


def rows_for_means(stage: Stage, threshold: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows of some solved failures, their weights, and the reliability index of the FS of each."""
    samples = merge(stage.runs)
    response = samples.outcomes["response"]
    if stage.runs[0].is_scaled:
        is_chosen = samples.analysed & (samples.subsets == 1)
        rows, weights = thinned(np.flatnonzero(is_chosen), is_chosen.astype(float), MOST_SAMPLES)
    else:
        rows, weights = thinned(np.flatnonzero(response < threshold), samples.weights, MOST_SAMPLES)
    cdf = np.array([samples.weights @ ((response < fs) + (response == fs) / 2) for fs in response[rows]])
    return rows, weights, -ndtri(np.clip(cdf, 1e-300, 1 - 1e-9))


def mean_share(normals: np.ndarray, weights: np.ndarray, indices: np.ndarray) -> float:
    """The share alpha^2 of the variance that comes from the soils' uncertain means.

    `normals` has their standard normal values, with a row for each failure. In a failure whose reliability
    index is beta, each has a mean of alpha * beta and a variance of 1 - alpha^2.
    """
    coefficients = weights * indices / (weights @ indices**2)
    alphas = coefficients @ normals
    noise = coefficients**2 @ (normals - np.outer(indices, alphas)) ** 2
    return float(np.clip(np.sum(alphas**2 - noise), 0, 0.99))


def error_budget(
    sampled: Answer, pf_on_mesh: float, mesh: MeshCheck | None, share: float | None
) -> ErrorBudget:
    """The factors by which sampling, the mesh and the uncertain means each change Pf.

    `sampled` has the error of sampling alone, and `share` is what `mean_share` gives.
    """
    factors: dict[str, float | None] = dict.fromkeys(["sampling", "mesh", "mean"])
    pf_with_known_means = None
    if 0 < sampled.pf < 1 and sampled.pf_interval:
        factors["sampling"] = sampled.pf_interval[1] / sampled.pf
        if mesh and mesh.pf and pf_on_mesh:
            factors["mesh"] = max(mesh.pf / pf_on_mesh, pf_on_mesh / mesh.pf)
        if share is not None and sampled.pf < 0.3:
            quantile = ndtri(sampled.pf) / math.sqrt(1 - share)
            pf_with_known_means = max(float(ndtr(quantile)), 1e-30)
            factors["mean"] = sampled.pf / pf_with_known_means
    known_factors = {name: factor for name, factor in factors.items() if factor}
    largest = max(known_factors, key=lambda name: known_factors[name], default=None)
    return ErrorBudget(**factors, pf_with_known_means=pf_with_known_means, largest=largest)
