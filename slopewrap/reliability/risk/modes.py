"""Failure modes, and bounds on the system that they make (Li et al. 2022, Section 5.4)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from slopewrap.reliability.risk.results import Mode
from slopewrap.reliability.risk.statistics import Merged, merge
from slopewrap.reliability.risk.uncertainty import pooled_loss
from slopewrap.reliability.samples import WeightedSamples

MOST_MODES = 6
FEWEST = 2  # samples in a mode
# Two modes differ in a quantity by at least this share of the mean of another.
_APART = {
    "sliding_depth": (0.25, "sliding_depth"),
    "sliding_x": (0.25, "sliding_width"),
    "sliding_z": (1.0, "sliding_length"),
}


def find_modes(samples: Merged, threshold: float) -> np.ndarray:
    """Each sample's mode, from 0 for the likeliest, or -1 where it holds or has no sliding mass.

    Groups are cut in two by depth or by place, where that parts them most, while the halves differ enough.
    """
    outcomes = samples.outcomes
    weights = samples.weights
    failed = np.flatnonzero(
        (outcomes["response"] < threshold) & np.isfinite(outcomes["sliding_x"]) & (weights > 0)
    )
    labels = np.full(len(weights), -1)
    if not len(failed):
        return labels
    features = []
    for key, (share, size) in _APART.items():
        if np.isfinite(outcomes[key][failed]).all():
            mean_size = np.average(outcomes[size][failed], weights=weights[failed])
            features.append(outcomes[key] / (share * mean_size + 1e-9))
    groups = [failed]
    while len(groups) < MOST_MODES:
        cuts = []
        for number, rows in enumerate(groups):
            for values in features:
                gain, halves = _best_cut(rows, values, weights)
                cuts.append((gain, halves, number))
        gain, halves, number = max(cuts, key=lambda cut: cut[0])
        if not gain:
            break
        groups[number : number + 1] = halves
    for label, rows in enumerate(sorted(groups, key=lambda rows: -weights[rows].sum())):
        labels[rows] = label
    return labels


def _best_cut(rows: np.ndarray, values: np.ndarray, weights: np.ndarray) -> tuple[float, list[np.ndarray]]:
    """Return the greatest variance between two halves of a group, and the halves.

    The variance is given as 0 if their means are less than 1 apart.
    """
    if len(rows) < 2 * FEWEST:
        return 0.0, []
    rows = rows[np.argsort(values[rows], kind="stable")]
    terms = np.array([weights[rows], weights[rows] * (values[rows] - values[rows[0]])])
    before = np.cumsum(terms, axis=1)[:, :-1]
    after = np.cumsum(terms[:, ::-1], axis=1)[:, -2::-1]
    apart = after[1] / after[0] - before[1] / before[0]
    gains = before[0] * after[0] / (before[0] + after[0]) * apart**2 * (np.diff(values[rows]) > 0)
    best = int(np.argmax(gains[FEWEST - 1 : len(rows) - FEWEST])) + FEWEST - 1
    gain = gains[best] if apart[best] >= 1 else 0.0
    return gain, np.split(rows, [best + 1])


def mode_table(runs: Sequence[WeightedSamples], threshold: float) -> tuple[list[Mode], float]:
    """Return each mode's Pf and risk (Eqs. 15 to 17), and the c.o.v. of the total risk.

    Each failure counts with the mean volume of its mode.
    """
    samples = merge(runs)
    labels = find_modes(samples, threshold)
    rows = []
    mode_volumes = np.zeros(len(samples.weights))

    for label in range(labels.max() + 1):
        failures = samples.where(labels == label)
        pf = pooled_loss(runs, threshold, (labels == label).astype(float))
        keys = [f"sliding_{key}" for key in ("volume", "depth", "x", "z")]
        means = {key: np.average(failures.outcomes[key], weights=failures.weights) for key in keys}
        mode_volumes[labels == label] = means["sliding_volume"]
        row: dict[str, Any] = {
            "mode": label + 1,
            "failures": failures.analysed.sum(),
            "pf": pf.value,
            "pf_cov": pf.cov,
        }
        rows.append(row | means | {"risk": pf.value * means["sliding_volume"]})
    total = math.fsum(row["risk"] for row in rows)
    modes = [Mode(**row, risk_share=row["risk"] / total if total else None, is_hidden=False) for row in rows]
    risk_cov = pooled_loss(runs, threshold, mode_volumes).cov if rows else math.nan
    return modes, risk_cov


def ditlevsen(joint: np.ndarray, consequences: np.ndarray) -> tuple[float, float]:
    """Return Ditlevsen's bounds on the risk, or on Pf (Eq. 18) with consequences of 1.

    `joint` holds the probability that both of two modes fail, with each mode's own on its diagonal. Where
    several modes fail, the least of their consequences gives one bound and the greatest the other. Eq. 19
    takes their mean, and its bounds can cross.
    """
    rising = np.argsort(consequences, kind="stable")
    falling = np.argsort(-consequences, kind="stable")
    # Each bounds the probability that a mode fails, and that none before it in the order does.
    least = np.diag(joint)[rising] - np.tril(joint[np.ix_(rising, rising)], -1).sum(axis=1)
    most = np.diag(joint)[falling] - np.tril(joint[np.ix_(falling, falling)], -1).max(axis=1)
    return float(np.maximum(least, 0) @ consequences[rising]), float(most @ consequences[falling])
