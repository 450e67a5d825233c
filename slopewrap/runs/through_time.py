"""The probability of failure through a transient flow."""

import numpy as np

from slopewrap.reliability.risk.statistics import merge
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.results import ThroughTime


def through_time(stage: Stage, threshold: float) -> ThroughTime | None:
    """Pf at each time, or None if a history is missing. FS is linear between the times that were analysed."""
    samples = merge(stage.runs)
    samples = samples.where(samples.outcomes["fault"] == 0)
    keys = samples.outcomes["key"].tolist()
    if stage.approximation or not keys or not stage.histories.keys() >= set(keys):
        return None
    hours = np.unique(np.concatenate([stage.histories[key][0] for key in set(keys)]))
    ratios_by_key = {}
    for key in set(keys):
        analysed_hours, fs = stage.histories[key]
        ratios_by_key[key] = np.interp(hours, analysed_hours, fs) / max(fs.min(), 1e-9)
    ratios = np.array([ratios_by_key[key] for key in keys])
    # The response has the model's error and the mesh's correction, so the history gives only the shape.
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
    """The time of each sample's least FS, or NaN where its history is not known."""
    worst_by_key = {key: hours[values.argmin()] for key, (hours, values) in stage.histories.items()}
    samples = merge(stage.runs)
    hours = np.array([worst_by_key.get(key, np.nan) for key in samples.outcomes["key"].tolist()])
    return np.where(samples.analysed, hours, np.nan)
