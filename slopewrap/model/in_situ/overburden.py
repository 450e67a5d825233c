"""The total vertical stress at each element's centroid: the weight of what is straight above it."""

import numpy as np
from scipy import sparse

from slopewrap.actions.loads.load import Loading
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.locate import interpolation
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.strips import cut_into_strips
from slopewrap.water.ratio import mean_above


def thicknesses(integrals: Integrals) -> sparse.csr_array:
    """From unit weights to the stress. It is exact in a section and in an extrusion."""
    mesh = integrals.mesh
    if mesh.extrusion:
        return sparse.kron(
            _in_section(mesh.extrusion.section), sparse.eye_array(mesh.extrusion.layers), format="csr"
        )
    if mesh.dimension == 2:
        return _in_section(mesh)
    return sparse.csr_array(mean_above(integrals) * mesh.corner_mean(mesh.depths)[:, None])


def ground_levels(integrals: Integrals) -> np.ndarray:
    return integrals.mesh.centroids[:, 1] + integrals.once(thicknesses).sum(axis=1)


def on_the_ground(mesh: Integrals, loads: Loading) -> np.ndarray:
    """The pressure of ponds and fluids, and of the loads that the soil consolidates under."""
    points = mesh.mesh.centroids
    ground = mesh.once(ground_levels)
    ponds = np.maximum(loads.water_level(points[:, 0]) - ground, 0)
    for depths in (own for each in loads.water if (own := each.standing(mesh)) is not None):
        ponds = np.maximum(mesh.once(_to_ground) @ depths, 0)
    applied = sum(each.consolidating(points) for each in loads.applied)
    return loads.water_unit_weight * ponds + loads.fluid_pressure(points[:, 0], ground) + applied


def _to_ground(integrals: Integrals) -> sparse.csr_array:
    points = integrals.mesh.centroids.copy()
    points[:, 1] = integrals.once(ground_levels)
    return interpolation(integrals.mesh, points, 0.02 * np.ptp(integrals.mesh.nodes[:, 1]))


def _in_section(mesh: Mesh) -> sparse.csr_array:
    strips = cut_into_strips(mesh)
    x, y = mesh.centroids.T
    strip = np.clip(np.searchsorted(strips.xs, x) - 1, 0, len(strips.xs) - 2)
    counts = np.diff(strips.starts)[strip]
    share = (x - strips.xs[strip]) / np.diff(strips.xs)[strip]
    rows = np.repeat(np.arange(mesh.elements), counts)
    pieces = strips.starts[strip][rows] + np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    low, high = (
        own[pieces, 0] + share[rows] * np.diff(own[pieces])[:, 0] for own in (strips.bottoms, strips.tops)
    )
    above = high > y[rows]
    values = (high - np.maximum(low, y[rows]))[above]
    return sparse.csr_array((values, (rows[above], strips.elements[pieces[above]])), (mesh.elements,) * 2)
