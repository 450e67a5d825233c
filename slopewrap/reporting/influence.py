"""From a run's failures: which ground matters most, and how far its failure modes overlap."""

from typing import Any

import numpy as np

from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.risk.modes import ditlevsen, find_modes
from slopewrap.reliability.risk.statistics import Merged, merge, thinned
from slopewrap.reporting.findings import Influence
from slopewrap.reporting.strengths import ENVELOPE
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.storage.archive import Archive

MOST_FAILURES = 60  # of each mode, for the bounds; and in all, for the map
MECHANISMS = 12  # that stand for each mode


def tried_rows(stage: Stage, threshold: float) -> list[int]:
    """The samples whose ground this module draws."""
    samples = merge(stage.runs)
    labels = find_modes(samples, threshold)
    rows = _of_all(stage, samples, threshold)[0].tolist()
    return rows + (_of_each_mode(samples, labels)[0].tolist() if labels.max() > 0 else [])


def _of_all(stage: Stage, samples: Merged, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    failed = np.flatnonzero((samples.outcomes["response"] < threshold) | bool(stage.approximation))
    return thinned(failed, samples.weights, MOST_FAILURES)


def _of_each_mode(samples: Merged, labels: np.ndarray) -> tuple[np.ndarray, ...]:
    modes = range(labels.max() + 1)
    kept = [thinned(np.flatnonzero(labels == mode), samples.weights, MOST_FAILURES) for mode in modes]
    return tuple(map(np.concatenate, zip(*kept, strict=True)))


def influence(archive: Archive, mesh: Mesh, threshold: float) -> Influence | None:
    """Each element's share of the variance of the response, linearised at each failure and averaged."""
    stage = archive.stages[-1]
    ground = archive.ground
    samples = merge(stage.runs)
    rows, weights = _of_all(stage, samples, threshold)
    keys = samples.outcomes["key"][rows].tolist()
    known = [archive.sensitivity(stage, key) for key in keys]
    if (
        not ground.soils
        or sum(w for w, own in zip(weights, known, strict=True) if own is not None) <= weights.sum() / 2
    ):
        return None
    draw_ground = Draw.on(ground, mesh)
    shares = dict[tuple[str, str], Any]()
    for vector, own, weight in zip(archive.vectors(keys), known, weights, strict=True):
        parts = {} if own is None else draw_ground.variance_parts(vector, own)
        if (total := sum(part.sum() for part in parts.values())) > 0:
            shares = {key: shares.get(key, 0) + weight * part / total for key, part in parts.items()}
    if not (total := sum(part.sum() for part in shares.values())):
        return None
    table = [
        {"soil": soil, "property": key, "share": part.sum() / total} for (soil, key), part in shares.items()
    ]
    return Influence(
        np.sum(list(shares.values()), axis=0) / total, sorted(table, key=lambda row: -row["share"])
    )


def mode_bounds(archive: Archive, mesh: Mesh, threshold: float) -> dict[str, Any] | None:
    """A solver gives only a sample's weakest mechanism. So each mode's own mechanisms are tried in the ground
    of the other modes' failures, to first order, to count the samples in which two modes both fail.
    """
    stage = archive.stages[-1]
    samples = merge(archive.stages[-1].runs)
    labels = find_modes(samples, threshold)
    ground = archive.ground
    if labels.max() < 1 or stage.approximation or not _is_predictable(ground):
        return None
    modes = range(labels.max() + 1)
    rows, weights = _of_each_mode(samples, labels)
    outcomes = samples.outcomes[rows]
    fails = labels[rows] == np.array(modes)[:, None]
    vectors = archive.vectors(outcomes["key"].tolist())
    draw_ground = Draw.on(ground, mesh)
    _, firsts, copies = np.unique(outcomes["key"], return_index=True, return_inverse=True)
    keys = ground.study.sensitive_keys
    drawn = (draw_ground(vectors[row]) for row in firsts)
    values = np.array([[properties[key] for key in keys] for properties in drawn], dtype=np.float32)
    factor, error = np.array([ground.scalars.model_error(vector) for vector in vectors]).T
    for mode in modes:
        for row in thinned(np.flatnonzero(labels[rows] == mode), weights, MECHANISMS)[0]:
            base = values[copies[row]]
            slopes = _slopes(archive, mesh, bytes(outcomes["key"][row]), base)
            if slopes is None:
                return None
            change = np.einsum("skn,kn->sk", values, slopes / np.maximum(base, 1e-9)) - slopes.sum(axis=1)
            by_weight = change[:, keys.index("unit_weight")]
            ratio = (1 + change.sum(axis=1) - by_weight) / np.maximum(1 - by_weight, 0.1)
            response = (outcomes["response"][row] - error[row]) / factor[row]
            fails[mode] |= factor * response * ratio[copies] + error < threshold
    joint = (fails * weights) @ fails.T
    volumes = np.array(
        [
            np.average(samples.outcomes["sliding_volume"][labels == m], weights=samples.weights[labels == m])
            for m in modes
        ]
    )
    return {
        "alone": np.diag(joint),
        "pf": ditlevsen(joint, 1 + 0 * volumes),
        "risk": ditlevsen(joint, volumes),
    }


def _is_predictable(ground: Ground) -> bool:
    """Whether the soil's properties are all that varies. A mechanism's sensitivities hold nothing else, so it
    would seem to fail in every sample in which any mode does."""
    study = ground.study
    has_random_loads = any(key in study.load_values for key in ground.scalars.random)
    changes_strength_model = ground.strata.uncertain and study.strength_keys
    return not (has_random_loads or study.flow_is_random or changes_strength_model)


def _slopes(archive: Archive, mesh: Mesh, key: bytes, values: np.ndarray) -> np.ndarray | None:
    """The solver's sensitivities, or a rough stand-in: the strength along the edge of the sliding mass."""
    stage = archive.stages[-1]
    if (known := archive.sensitivity(stage, key)) is not None:
        return known if len(known) == len(values) else None
    varying = {key for soil in archive.study.soils.values() for key in soil.random}
    if archive.study.strength_keys or not varying & set(ENVELOPE):
        return None
    nodes = archive.sliding_nodes(stage, key, len(mesh.nodes))
    slopes = np.zeros(values.shape)
    assert nodes is not None
    sliding = mesh.corner_mean(nodes)
    band = sliding * (1 - sliding) * mesh.volumes ** (1 - 1 / mesh.dimension)
    slopes[:2] = band * values[0], band * values[1] * values[2] * mesh.corner_mean(mesh.depths) * 0.7
    return slopes / (slopes.sum() or 1)
