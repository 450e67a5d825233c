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
    in_failures,
    is_shallow,
    shallow_warning,
    side_warning,
)
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.model import MeshedModel
from slopewrap.reliability.risk.statistics import merge
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.storage.archive import Archive

SOME, MANY = 0.05, 0.25  # shares of Pf that get a warning


def masses(
    archive: Archive, stage: Stage, mesh: Mesh, threshold: float, chosen: np.ndarray | bool = True
) -> Iterator[tuple[float, np.ndarray]]:
    """The probability and the sliding nodes of each failure. A first-order answer has only its one point."""
    samples = merge(stage.runs)
    if stage.approximation:
        from scipy.special import ndtr

        weights = np.full(1, ndtr(-archive.analysis.kind.first_order(stage.approximation, threshold)[0]))
    else:
        weights = samples.weights * (samples.outcomes["response"] < threshold) * chosen
    keys, rows = np.unique(samples.outcomes["key"][: len(weights)][weights > 0], return_inverse=True)
    for key, weight in zip(keys.tolist(), np.bincount(rows, weights[weights > 0]), strict=True):
        if (nodes := archive.sliding_nodes(stage, key, len(mesh.nodes))) is not None:
            yield weight, nodes


def nodal_probability(
    archive: Archive, stage: Stage, mesh: Mesh, threshold: float, chosen: np.ndarray | bool = True
) -> np.ndarray:
    """That the slope fails and takes each node along."""
    own = masses(archive, stage, mesh, threshold, chosen)
    return sum((weight * nodes for weight, nodes in own), np.zeros(len(mesh.nodes)))


def sliding_probability(archive: Archive, stage: Stage, mesh: Mesh, threshold: float) -> np.ndarray:
    """For each element. A first-order answer has no samples to count."""
    return mesh.corner_mean(nodal_probability(archive, stage, mesh, threshold)) * (not stage.approximation)


def place_warnings(archive: Archive, model: MeshedModel, is_terrain: bool) -> list[StudyWarning]:
    """What `solve` would say of the failures, and whether they run along the base."""
    mesh = model.mesh
    stage = archive.stages[-1]
    threshold = archive.analysis.threshold
    slides = list(masses(archive, stage, mesh, threshold))
    total = math.fsum(weight for weight, _ in slides)
    if not (total and model.adapter.needs_slope):
        return []
    limits: list[tuple[np.ndarray, Callable[[str], StudyWarning], float]] = [
        (at_base(mesh), base_warning, MANY)
    ]
    if is_terrain:
        limits.append((at_edges(mesh), edge_warning, SOME))
    else:
        limits += [(nodes, partial(side_warning, side=side), SOME) for side, nodes in at_sides(mesh).items()]
    warnings = []
    for at_limit, warning, least in limits:
        share = math.fsum(weight for weight, nodes in slides if nodes[at_limit].any()) / total
        if share > least:
            warnings.append(warning(in_failures(share)))
    samples = merge(stage.runs)
    failures = samples.where((samples.outcomes["response"] < threshold) | bool(stage.approximation))
    sizes = failures.outcomes["sliding_depth"], failures.outcomes["sliding_width"]
    share = np.average(is_shallow(mesh, model.element_size[1], *sizes), weights=failures.weights)
    is_known = any(known.code == "shallow-slide" for known in archive.record.warnings)
    if share > MANY and not (is_known or model.adapter.has_least_depth):
        warnings.append(shallow_warning(in_failures(share)))
    return warnings
