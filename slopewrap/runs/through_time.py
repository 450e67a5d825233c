"""The probability of failure through a transient flow."""

import numpy as np

from slopewrap.reliability.risk.statistics import merge
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.results import ThroughTime


def through_time(stage: Stage, threshold: float) -> ThroughTime | None:
    """Each sample's FS is taken as straight between the times at which it was analysed."""
    samples = merge(stage.runs)
    samples = samples.where(samples.outcomes["fault"] == 0)
    keys = samples.outcomes["key"].tolist()
    if stage.approximation or not keys or not stage.histories.keys() >= set(keys):
        return None
    hours = np.unique(np.concatenate([stage.histories[key][0] for key in set(keys)]))
    shapes = {
        key: np.interp(hours, *own) / max(own[1].min(), 1e-9)
        for key in set(keys)
        for own in [stage.histories[key]]
    }
    ratios = np.array([shapes[key] for key in keys])
    least = samples.outcomes["response"][:, None]
    values = least + np.maximum(np.abs(least), 1e-9) * (ratios - ratios.min(axis=1, keepdims=True))
    fails = values < threshold
    weights = samples.weights
    return ThroughTime(
        hours=hours.tolist(),
        pf=weights @ fails,
        pf_so_far=weights @ np.maximum.accumulate(fails, axis=1),
        mean_fs=weights @ values / weights.sum(),
    )


def worst_hours(stage: Stage) -> np.ndarray:
    """Of each sample, or NaN where its history is not known."""
    found = {key: hours[values.argmin()] for key, (hours, values) in stage.histories.items()}
    samples = merge(stage.runs)
    hours = np.array([found.get(key, np.nan) for key in samples.outcomes["key"].tolist()])
    return np.where(samples.analysed, hours, np.nan)
