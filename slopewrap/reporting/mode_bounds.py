"""How far a run's failure modes overlap, and Ditlevsen's bounds on Pf and on the risk."""

from typing import Any

import numpy as np

from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.risk.modes import ditlevsen, find_modes
from slopewrap.reliability.risk.statistics import merge, thinned
from slopewrap.reporting.strengths import ENVELOPE
from slopewrap.runs.shown_samples import thinned_failures_by_mode
from slopewrap.runs.storage.archive import Archive

MECHANISMS = 12  # that stand for each mode


def mode_bounds(archive: Archive, mesh: Mesh, threshold: float) -> dict[str, Any] | None:
    """Find each mode's probability "alone", and Ditlevsen's bounds on "pf" and on "risk".

    It is None if there is only one mode, or if the modes' overlap cannot be predicted.
    """
    stage = archive.stages[-1]
    samples = merge(stage.runs)
    labels = find_modes(samples, threshold)
    if labels.max() < 1 or stage.approximation or not _is_predictable(archive.ground):
        return None
    rows, weights = thinned_failures_by_mode(samples, labels)
    fails = _failing_modes(archive, mesh, samples.outcomes[rows], labels[rows], weights, threshold)
    if fails is None:
        return None
    joint = (fails * weights) @ fails.T  # the probability that each two modes both fail
    volumes = np.zeros(len(joint))
    for mode in range(len(joint)):
        in_mode = labels == mode
        volumes[mode] = np.average(
            samples.outcomes["sliding_volume"][in_mode], weights=samples.weights[in_mode]
        )
    return {
        "alone": np.diag(joint),
        "pf": ditlevsen(joint, np.ones(len(joint))),
        "risk": ditlevsen(joint, volumes),
    }


def _failing_modes(
    archive: Archive,
    mesh: Mesh,
    outcomes: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    threshold: float,
) -> np.ndarray | None:
    """Tell which modes fail in each of some failures, as an array of (modes, failures).

    A solver gives only a sample's weakest mechanism. So each mode's mechanisms are tried in the ground of
    the other failures, to first order. It is None if a mechanism has no sensitivities.
    """
    ground = archive.ground
    names = ground.study.sensitive_keys
    vectors = archive.vectors(outcomes["key"].tolist())
    draw_ground = Draw.on(ground, mesh)
    # A Markov chain repeats its samples, so each different ground is drawn once.
    _, first_rows, ground_of_row = np.unique(outcomes["key"], return_index=True, return_inverse=True)
    drawn = (draw_ground(vectors[row]) for row in first_rows)
    values = np.array([[properties[name] for name in names] for properties in drawn], dtype=np.float32)
    model_factor, model_error = np.array([ground.scalars.model_error(vector) for vector in vectors]).T
    modes = np.arange(labels.max() + 1)
    fails = labels == modes[:, None]
    for mode in modes:
        mechanisms, _ = thinned(np.flatnonzero(labels == mode), weights, MECHANISMS)
        for row in mechanisms:
            base = values[ground_of_row[row]]
            sensitivities = _sensitivities(archive, mesh, bytes(outcomes["key"][row]), base)
            if sensitivities is None:
                return None
            ratios = _response_ratios(values, base, sensitivities, names.index("unit_weight"))
            solver_response = (outcomes["response"][row] - model_error[row]) / model_factor[row]
            responses = model_factor * solver_response * ratios[ground_of_row] + model_error
            fails[mode] |= responses < threshold
    return fails


def _response_ratios(
    values: np.ndarray, base: np.ndarray, sensitivities: np.ndarray, weight_row: int
) -> np.ndarray:
    """Predict a mechanism's response in each ground, over that in the ground `base` in which it was found.

    `values` has the shape (grounds, properties, elements). The resistance is taken as linear in the
    strengths, and the driving force as linear in the unit weight, which is the property `weight_row`.
    """
    rates = sensitivities / np.maximum(base, 1e-9)
    changes = np.einsum("skn,kn->sk", values, rates) - sensitivities.sum(axis=1)
    by_weight = changes[:, weight_row]
    return (1 + changes.sum(axis=1) - by_weight) / np.maximum(1 - by_weight, 0.1)


def _is_predictable(ground: Ground) -> bool:
    """Tell whether the soil's properties are all that varies.

    A mechanism's sensitivities hold nothing else, so it would seem to fail wherever any mode does.
    """
    study = ground.study
    has_random_loads = any(key in study.load_values for key in ground.scalars.random)
    changes_strength_model = ground.strata.uncertain and study.strength_keys
    return not (has_random_loads or study.flow_is_random or changes_strength_model)


def _sensitivities(archive: Archive, mesh: Mesh, key: bytes, values: np.ndarray) -> np.ndarray | None:
    """Give a sample's d ln FS / d ln(property), with the shape of `values`: (properties, elements).

    If the solver gave none, the strength along the edge of the sliding mass is a rough stand-in.
    """
    stage = archive.stages[-1]
    stored = archive.sensitivity(stage, key)
    if stored is not None:
        return stored if len(stored) == len(values) else None
    varying = {name for soil in archive.study.soils.values() for name in soil.random}
    if archive.study.strength_keys or not varying & set(ENVELOPE):
        return None
    nodes = archive.sliding_nodes(stage, key, len(mesh.nodes))
    assert nodes is not None
    sliding = mesh.corner_mean(nodes)
    slip_areas = sliding * (1 - sliding) * mesh.volumes ** (1 - 1 / mesh.dimension)
    cohesion, tan_friction, unit_weight = values[:3]
    resistance = np.zeros(values.shape)
    resistance[0] = slip_areas * cohesion
    resistance[1] = slip_areas * tan_friction * unit_weight * mesh.corner_mean(mesh.depths) * 0.7
    return resistance / (resistance.sum() or 1)
