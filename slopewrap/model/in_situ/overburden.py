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
    """The matrix that turns the elements' unit weights into the vertical stress at each centroid.

    It holds the thickness of each element that is above the centroid. It is exact in a section and in an
    extrusion.
    """
    mesh = integrals.mesh
    if mesh.extrusion:
        return sparse.kron(
            _in_section(mesh.extrusion.section), sparse.eye_array(mesh.extrusion.layers), format="csr"
        )
    if mesh.dimension == 2:
        return _in_section(mesh)
    return sparse.csr_array(mean_above(integrals) * mesh.corner_mean(mesh.depths)[:, None])


def ground_levels(integrals: Integrals) -> np.ndarray:
    """The level of the ground straight above each element's centroid."""
    return integrals.mesh.centroids[:, 1] + integrals.once(thicknesses).sum(axis=1)


def on_the_ground(mesh: Integrals, loads: Loading) -> np.ndarray:
    """The pressure above each element: of ponds, of fluids, and of loads that the soil consolidates under."""
    points = mesh.mesh.centroids
    ground = mesh.once(ground_levels)
    ponds = np.maximum(loads.water_level(points[:, 0]) - ground, 0)
    for water in loads.water:
        depths = water.standing(mesh)
        if depths is not None:
            ponds = np.maximum(mesh.once(_to_ground) @ depths, 0)
    applied = sum(load.consolidating(points) for load in loads.applied)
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
    # Each element has an entry for every piece of its strip.
    first_entries = np.repeat(np.cumsum(counts) - counts, counts)
    pieces = strips.starts[strip][rows] + np.arange(len(rows)) - first_entries
    low = strips.bottoms[pieces, 0] + share[rows] * np.diff(strips.bottoms[pieces])[:, 0]
    high = strips.tops[pieces, 0] + share[rows] * np.diff(strips.tops[pieces])[:, 0]
    above = high > y[rows]
    values = (high - np.maximum(low, y[rows]))[above]
    return sparse.csr_array((values, (rows[above], strips.elements[pieces[above]])), (mesh.elements,) * 2)
