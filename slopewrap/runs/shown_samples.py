"""The samples whose ground a report draws. The store keeps their vectors, so a report needs no replay."""

import numpy as np

from slopewrap.reliability.risk.modes import find_modes
from slopewrap.reliability.risk.statistics import Merged, merge, thinned
from slopewrap.runs.evaluator import Stage

MOST_FAILURES = 60  # in all, for the map of influence; and of each mode, for the bounds on Pf


def shown_keys(stage: Stage, threshold: float) -> list[bytes]:
    """The keys of all the samples that a report draws at this threshold. The typical failure is first."""
    samples = merge(stage.runs)
    rows = list(typical_rows(samples, threshold).values())
    rows += thinned_failures(stage, samples, threshold)[0].tolist()
    labels = find_modes(samples, threshold)
    if labels.max() > 0:
        rows += thinned_failures_by_mode(samples, labels)[0].tolist()
    return samples.outcomes["key"][rows].tolist()


def typical_rows(samples: Merged, threshold: float) -> dict[str, int]:
    """The failures of median, small and large volume, by probability; or else the least safe sample."""
    response = np.where(samples.analysed, samples.outcomes["response"], np.nan)
    volume = np.nan_to_num(samples.outcomes["sliding_volume"])
    failed = np.flatnonzero(response < threshold)
    if not len(failed):
        return {"The least safe sample": int(np.argmin(np.nan_to_num(response, nan=np.inf)))}
    failed = failed[np.argsort(volume[failed], kind="stable")]
    weights = samples.weights[failed] if samples.analysed.all() else np.ones(len(failed))
    cumulative = np.cumsum(weights)
    rows: dict[str, int] = {}
    for label, share in (("A typical failure", 0.5), ("A small failure", 0.1), ("A large failure", 0.9)):
        row = int(failed[np.searchsorted(cumulative, share * cumulative[-1])])
        if volume[row] not in volume[list(rows.values())]:
            rows[label] = row
    return rows


def thinned_failures(stage: Stage, samples: Merged, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows and weights of a few failures that stand for all. A first-order answer has its one point."""
    has_failed = (samples.outcomes["response"] < threshold) | bool(stage.approximation)
    return thinned(np.flatnonzero(has_failed), samples.weights, MOST_FAILURES)


def thinned_failures_by_mode(samples: Merged, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and weights of a few failures of each mode. `labels` has the mode of each sample."""
    rows = []
    weights = []
    for mode in range(labels.max() + 1):
        mode_rows, mode_weights = thinned(np.flatnonzero(labels == mode), samples.weights, MOST_FAILURES)
        rows.append(mode_rows)
        weights.append(mode_weights)
    return np.concatenate(rows), np.concatenate(weights)
