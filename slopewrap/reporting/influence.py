"""Which ground matters most to a run's failures."""

import numpy as np

from slopewrap.ground.draw import Draw
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reporting.findings import Influence
from slopewrap.runs.shown_samples import thinned_failures
from slopewrap.runs.storage.archive import Archive


def influence(archive: Archive, mesh: Mesh, threshold: float) -> Influence | None:
    """Find each element's share of the variance of the response, linearised at each failure and averaged.

    It is None if no soil is random, or if the store has sensitivities for no more than half of Pf.
    """
    stage = archive.stages[-1]
    samples = merge(stage.runs)
    rows, weights = thinned_failures(stage, samples, threshold)
    keys = samples.outcomes["key"][rows].tolist()
    sensitivities = [archive.sensitivity(stage, key) for key in keys]
    is_stored = np.array([sensitivity is not None for sensitivity in sensitivities], dtype=bool)
    if not archive.ground.soils or sum(weights[is_stored]) <= weights.sum() / 2:
        return None
    draw_ground = Draw.on(archive.ground, mesh)
    shares: dict[tuple[str, str], np.ndarray] = {}  # of each soil and property, in each element
    for vector, sensitivity, weight in zip(archive.vectors(keys), sensitivities, weights, strict=True):
        if sensitivity is None:
            continue
        parts = draw_ground.variance_parts(vector, sensitivity)
        variance = sum(part.sum() for part in parts.values())
        if variance > 0:
            shares = {key: shares.get(key, 0) + weight * part / variance for key, part in parts.items()}
    total = sum(share.sum() for share in shares.values())
    if not total:
        return None
    properties = [
        {"soil": soil, "property": name, "share": share.sum() / total}
        for (soil, name), share in shares.items()
    ]
    properties.sort(key=lambda row: -row["share"])
    return Influence(np.sum(list(shares.values()), axis=0) / total, properties)
