"""The loss that a slide causes, and how often each loss is exceeded (Li et al. 2022, Section 6.3)."""

import numpy as np

from slopewrap.core.errors import InputError


def classes(edges: list[float], count: int, values: np.ndarray, key: str) -> np.ndarray:
    """Return the class of each value. With as many edges as classes, the last class has no end."""
    if len(edges) > count and values.max(initial=0) > edges[-1]:
        raise InputError(
            f"consequence.vulnerability.{key}: ends at {edges[-1]:g}, but a failure has {values.max():.4g}. "
            "Add a class, or remove the last edge to leave the last class open. Running again repeats no "
            "analysis."
        )
    return np.searchsorted(edges[:count], values, side="right") - 1


def losses(
    table: np.ndarray,
    volume_edges: list[float],
    runout_edges: list[float] | None,
    elements: list[tuple[float, float]],
    volumes: np.ndarray,
    runouts: np.ndarray,
) -> np.ndarray:
    """Return each slide's loss: the sum over the elements at risk of amount times vulnerability.

    `elements` holds the distance and the amount of each. The table has a row for each class of volume and
    a column for each class of run-out, and is for the nearest element. One that is further off sees a run-
    out that is so much shorter, and takes no harm if none is left.
    """
    rows = classes(volume_edges, len(table), volumes, "volume")
    nearest = min(elements)[0]
    total = np.zeros(len(volumes))
    for distance, amount in elements:
        seen = runouts - (distance - nearest) if runout_edges else np.zeros_like(volumes)
        columns = classes(runout_edges or [0], table.shape[1], seen, "runout")
        total += amount * np.where(seen >= 0, table[rows, columns], 0)
    return total


def exceedance(values: np.ndarray, weights: np.ndarray) -> list[tuple[float, float]]:
    """Return each distinct value above 0, with the probability of one that is at least as large."""
    distinct, place = np.unique(values[values > 0], return_inverse=True)
    totals = np.cumsum(np.bincount(place, weights[values > 0])[::-1])[::-1]
    return list(zip(distinct.tolist(), totals.tolist(), strict=True))
