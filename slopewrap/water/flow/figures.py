"""What an engineer reads from a flow: its velocities, where it comes out, and how near it is to lifting the
soil."""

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
    value: float
    point: np.ndarray


def velocities(flow: GroundwaterFlow, history: FlowHistory, moment: Moment) -> np.ndarray:
    """Darcy's, in each element."""
    mesh = flow.mesh
    inputs = history.inputs
    tables = history.newton.pipes.curves
    integrals = Integrals(mesh)
    total = moment.heads + mesh.nodes[:, 1]
    gradients = np.concatenate(
        [np.einsum("eni,en->ei", integrals.gradients(k), total[c]) for k, c in mesh.cells.items()]
    )
    heads = moment.heads[integrals.corners]
    kr = wet_share(heads)
    for soil in np.flatnonzero(tables[:, 0, KR]):
        logs = np.log(np.interp(-heads, SUCTIONS, tables[soil, :, KR]))
        kr = np.where(inputs.soils == soil, np.exp(integrals.mean(logs)), kr)
    return -gradients * (kr * inputs.permeability[[0, 1, 0][: mesh.dimension]]).T


def exit_points(flow: GroundwaterFlow, moment: Moment) -> np.ndarray:
    """The top of each seepage face, with the highest first. A drain within the soil has none."""
    links = flow.network.links
    nodes = flow.mesh.nodes
    is_open = flow.boundary.is_outer
    is_dry = is_open & (moment.heads <= 0) & ~moment.seeps  # rain may keep it at no pressure, and soak in
    is_wet = is_open & moment.seeps
    ends = np.concatenate([links, links[:, ::-1]])
    wet, dry = ends[is_wet[ends[:, 0]] & is_dry[ends[:, 1]]].T
    points = nodes[np.unique(wet[nodes[dry, 1] >= nodes[wet, 1]])]
    return points[np.argsort(-points[:, 1], kind="stable")]


class ExitGradient:
    """The loss of head over a short way in from the ground, where water leaves it."""

    def __init__(self, flow: GroundwaterFlow) -> None:
        mesh = flow.mesh
        areas = flow.boundary.ground_areas
        self._depth = EXIT_DEPTH * np.ptp(flow.mesh.nodes[:, 1])
        rows = np.flatnonzero(areas.any(axis=1) & ~flow.boundary.is_sealed)
        points = mesh.nodes[rows] - self._depth * areas[rows] / np.linalg.norm(
            areas[rows], axis=1, keepdims=True
        )
        points += 1e-3 * (
            mesh.centroids[flow.boundary.beside[rows]] - mesh.nodes[rows]
        )  # to one side of a wall
        matrix = interpolation(mesh, points, tolerance(mesh))
        inside = matrix.sum(axis=1) > 0.5
        self._nodes = mesh.nodes
        self._rows = rows[inside]
        self._matrix = matrix[np.flatnonzero(inside)]

    def greatest(self, moment: Moment) -> Extreme | None:
        total = moment.heads + self._nodes[:, 1]
        gradients = (self._matrix @ total - total[self._rows]) / self._depth * (moment.inflow[self._rows] < 0)
        if gradients.max(initial=0) < 1e-6:
            return None
        return Extreme(float(gradients.max()), self._nodes[self._rows[gradients.argmax()]])


class Uplift:
    """The weight of the soil above a point over the pore pressure there, less that of any standing water."""

    def __init__(self, flow: GroundwaterFlow, unit_weight: np.ndarray) -> None:
        from scipy.spatial import KDTree

        self._flow = flow
        mesh = flow.mesh
        # At the nodes, since the least is where one soil meets another.
        self._nodes = np.flatnonzero(mesh.depths >= EXIT_DEPTH * np.ptp(mesh.nodes[:, 1]))
        above = mesh.nodes[self._nodes] + np.outer(mesh.depths[self._nodes], np.eye(mesh.dimension)[1])
        integrals = Integrals(mesh)
        surface = np.flatnonzero(mesh.depths == 0)
        means = PoreRatio("", np.ones(mesh.elements)).pressure(integrals, unit_weight) / mesh.corner_mean(
            mesh.depths
        ).clip(1e-9)
        self._stress = (
            means[KDTree(mesh.centroids).query(mesh.nodes[self._nodes])[1]] * mesh.depths[self._nodes]
        )
        self._tops = surface[KDTree(mesh.nodes[surface]).query(above)[1]]

    def least(self, moment: Moment) -> Extreme | None:
        """Under open ground. None if no water presses upwards there."""
        flow = self._flow
        pressure = flow.table.unit_weight * (moment.heads[self._nodes] - moment.standing[self._tops])
        ratios = pressure * ~flow.boundary.is_sealed[self._tops] / self._stress
        if ratios.max(initial=0) <= 1e-9:
            return None
        return Extreme(float(1 / ratios.max()), flow.mesh.nodes[self._nodes[ratios.argmax()]])


def uplift_force(flow: GroundwaterFlow, moment: Moment) -> float | None:
    """Of the pore water under all the ground that is sealed, such as the floor of a weir."""
    areas = flow.boundary.sealed_areas
    return float(flow.table.unit_weight * areas @ moment.heads.clip(0)) if areas.any() else None
