"""What an engineer reads from a flow: velocities, exit points, exit gradients and uplift."""

from typing import NamedTuple

import numpy as np

from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.locate import interpolation
from slopewrap.water.flow.curves import KR, SUCTIONS
from slopewrap.water.flow.flow import FlowHistory, GroundwaterFlow, Moment
from slopewrap.water.flow.lines import tolerance
from slopewrap.water.ratio import PoreRatio
from slopewrap.water.water import wet_share

EXIT_DEPTH = 0.02  # of the model's height. At a sharp corner the gradient at the surface has no limit.


class Extreme(NamedTuple):
    """The worst value of a quantity, and the point at which it occurs."""

    value: float
    point: np.ndarray


def velocities(flow: GroundwaterFlow, history: FlowHistory, moment: Moment) -> np.ndarray:
    """Return Darcy's velocity in each element, in m/s."""
    mesh = flow.mesh
    inputs = history.inputs
    tables = history.newton.pipes.curves
    integrals = Integrals(mesh)
    total_heads = moment.heads + mesh.nodes[:, 1]
    gradients = np.concatenate(
        [
            np.einsum("eni,en->ei", integrals.gradients(kind), total_heads[cells])
            for kind, cells in mesh.cells.items()
        ]
    )
    heads = moment.heads[integrals.corners]
    kr = wet_share(heads)
    for soil in np.flatnonzero(tables[:, 0, KR]):
        logs = np.log(np.interp(-heads, SUCTIONS, tables[soil, :, KR]))
        kr = np.where(inputs.soils == soil, np.exp(integrals.mean(logs)), kr)
    along_axes = inputs.permeability[[0, 1, 0][: mesh.dimension]]  # x and z are horizontal
    return -gradients * (kr * along_axes).T


def exit_points(flow: GroundwaterFlow, moment: Moment) -> np.ndarray:
    """Return the top of each seepage face, with the highest first. A drain within the soil has none."""
    links = flow.network.links
    nodes = flow.mesh.nodes
    is_open = flow.boundary.is_outer
    is_dry = is_open & (moment.heads <= 0) & ~moment.seeps  # rain may keep it at no pressure, and soak in
    is_wet = is_open & moment.seeps
    ends = np.concatenate([links, links[:, ::-1]])
    leaves_face = is_wet[ends[:, 0]] & is_dry[ends[:, 1]]
    wet, dry = ends[leaves_face].T
    is_top = nodes[dry, 1] >= nodes[wet, 1]
    points = nodes[np.unique(wet[is_top])]
    return points[np.argsort(-points[:, 1], kind="stable")]


class ExitGradient:
    """The hydraulic gradient over a short way in from the ground, where water leaves it."""

    def __init__(self, flow: GroundwaterFlow) -> None:
        mesh = flow.mesh
        areas = flow.boundary.ground_areas
        self._depth = EXIT_DEPTH * np.ptp(flow.mesh.nodes[:, 1])
        rows = np.flatnonzero(areas.any(axis=1) & ~flow.boundary.is_sealed)
        sizes = np.linalg.norm(areas[rows], axis=1, keepdims=True)
        points = mesh.nodes[rows] - self._depth * areas[rows] / sizes
        into_element = mesh.centroids[flow.boundary.beside[rows]] - mesh.nodes[rows]
        points += 1e-3 * into_element  # to one side of a wall
        matrix = interpolation(mesh, points, tolerance(mesh))
        inside = matrix.sum(axis=1) > 0.5
        self._nodes = mesh.nodes
        self._ground_nodes = rows[inside]
        self._matrix = matrix[np.flatnonzero(inside)]

    def greatest(self, moment: Moment) -> Extreme | None:
        """Return the greatest exit gradient, or None if no water leaves the ground."""
        total_heads = moment.heads + self._nodes[:, 1]
        losses = self._matrix @ total_heads - total_heads[self._ground_nodes]
        water_leaves = moment.inflow[self._ground_nodes] < 0
        gradients = np.where(water_leaves, losses / self._depth, 0)
        if gradients.max(initial=0) < 1e-6:
            return None
        return Extreme(float(gradients.max()), self._nodes[self._ground_nodes[gradients.argmax()]])


class Uplift:
    """The safety against uplift: the weight of the soil above a point, over the pore pressure there.

    The pressure of any water that stands on the ground is taken off the pore pressure.
    """

    def __init__(self, flow: GroundwaterFlow, unit_weight: np.ndarray) -> None:
        from scipy.spatial import KDTree

        self._flow = flow
        mesh = flow.mesh
        # At the nodes, since the least is where one soil meets another.
        self._nodes = np.flatnonzero(mesh.depths >= EXIT_DEPTH * np.ptp(mesh.nodes[:, 1]))
        points = mesh.nodes[self._nodes]
        depths = mesh.depths[self._nodes]
        overburden = PoreRatio("", np.ones(mesh.elements)).pressure(Integrals(mesh), unit_weight)  # as ru = 1
        unit_weight_above = overburden / mesh.corner_mean(mesh.depths).clip(1e-9)
        nearest_elements = KDTree(mesh.centroids).query(points)[1]
        self._stress = unit_weight_above[nearest_elements] * depths
        surface = np.flatnonzero(mesh.depths == 0)
        straight_above = points + np.outer(depths, np.eye(mesh.dimension)[1])
        self._tops = surface[KDTree(mesh.nodes[surface]).query(straight_above)[1]]

    def least(self, moment: Moment) -> Extreme | None:
        """Return the least safety under open ground, or None if no water presses upwards there."""
        flow = self._flow
        pressure = flow.table.unit_weight * (moment.heads[self._nodes] - moment.standing[self._tops])
        ratios = pressure * ~flow.boundary.is_sealed[self._tops] / self._stress
        if ratios.max(initial=0) <= 1e-9:
            return None
        return Extreme(float(1 / ratios.max()), flow.mesh.nodes[self._nodes[ratios.argmax()]])


def uplift_force(flow: GroundwaterFlow, moment: Moment) -> float | None:
    """Return the force of the pore water under sealed ground, such as a weir's floor, if there is any."""
    areas = flow.boundary.sealed_areas
    return float(flow.table.unit_weight * areas @ moment.heads.clip(0)) if areas.any() else None
