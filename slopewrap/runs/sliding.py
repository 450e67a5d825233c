"""Where the failures of a run lie, from the sliding masses in its store."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.failure.edges import (
    at_base,
    at_edges,
    at_sides,
    base_warning,
    edge_warning,
    is_shallow,
    shallow_warning,
    share_of_failures,
    side_warning,
)
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.model import MeshedModel
from slopewrap.reliability.risk.statistics import merge
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.storage.archive import Archive

# The shares of Pf that get a warning.
AT_A_SIDE = 0.05
AT_THE_BASE = 0.25
SHALLOW = 0.25


def masses(
    archive: Archive, stage: Stage, mesh: Mesh, threshold: float, chosen: np.ndarray | bool = True
) -> Iterator[tuple[float, np.ndarray]]:
    """The probability and the sliding nodes of each failure. A first-order answer has only its one point."""
    samples = merge(stage.runs)
    if stage.approximation:
        from scipy.special import ndtr

        index = archive.analysis.kind.first_order(stage.approximation, threshold).reliability_index
        weights = np.full(1, ndtr(-index))
    else:
        weights = samples.weights * (samples.outcomes["response"] < threshold) * chosen
    is_counted = weights > 0
    keys, rows = np.unique(samples.outcomes["key"][: len(weights)][is_counted], return_inverse=True)
    for key, weight in zip(keys.tolist(), np.bincount(rows, weights[is_counted]), strict=True):
        nodes = archive.sliding_nodes(stage, key, len(mesh.nodes))
        if nodes is not None:
            yield weight, nodes


def nodal_probability(
    archive: Archive, stage: Stage, mesh: Mesh, threshold: float, chosen: np.ndarray | bool = True
) -> np.ndarray:
    """For each node, the probability that the slope fails and takes it along. Only `chosen` samples count."""
    probability = np.zeros(len(mesh.nodes))
    for weight, nodes in masses(archive, stage, mesh, threshold, chosen):
        probability += weight * nodes
    return probability


def sliding_probability(archive: Archive, stage: Stage, mesh: Mesh, threshold: float) -> np.ndarray:
    """For each element, the probability that it slides."""
    if stage.approximation:  # a first-order answer has no samples to count
        return np.zeros(mesh.elements)
    return mesh.corner_mean(nodal_probability(archive, stage, mesh, threshold))


def place_warnings(archive: Archive, model: MeshedModel, is_terrain: bool) -> list[StudyWarning]:
    """Warnings of failures that reach a side of the model, run along its base or are very shallow."""
    mesh = model.mesh
    stage = archive.stages[-1]
    threshold = archive.analysis.threshold
    slides = list(masses(archive, stage, mesh, threshold))
    total = math.fsum(weight for weight, _ in slides)
    if not (total and model.adapter.needs_slope):
        return []
    limits: list[tuple[np.ndarray, Callable[[str], StudyWarning], float]] = [
        (at_base(mesh), base_warning, AT_THE_BASE)
    ]
    if is_terrain:
        limits.append((at_edges(mesh), edge_warning, AT_A_SIDE))
    else:
        for side, nodes in at_sides(mesh).items():
            limits.append((nodes, partial(side_warning, side=side), AT_A_SIDE))
    warnings = []
    for at_limit, warning, least in limits:
        share = math.fsum(weight for weight, nodes in slides if nodes[at_limit].any()) / total
        if share > least:
            warnings.append(warning(share_of_failures(share)))
    samples = merge(stage.runs)
    failures = samples.where((samples.outcomes["response"] < threshold) | bool(stage.approximation))
    depths = failures.outcomes["sliding_depth"]
    widths = failures.outcomes["sliding_width"]
    share = np.average(is_shallow(mesh, model.element_size[1], depths, widths), weights=failures.weights)
    is_warned = any(warning.code == "shallow-slide" for warning in archive.record.warnings)
    if share > SHALLOW and not (is_warned or model.adapter.has_least_depth):
        warnings.append(shallow_warning(share_of_failures(share)))
    return warnings
