"""A flow for ParaView: its heads, its free surface and its flow lines."""

from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.model.water.summary import FlowField
from slopewrap.reporting import vtk

LINES = 12  # each carries an equal share of the inflow


def flow_grid(field: FlowField) -> Any:
    """Make a pyvista grid with the heads (m) at its nodes, and the permeability and velocity in its cells."""
    mesh = field.mesh
    grid = vtk.grid(mesh, permeability=field.permeability, velocity=vtk.in_3d(field.velocities))
    grid.point_data.update({"pressure_head": field.heads, "total_head": field.heads + mesh.nodes[:, 1]})
    grid.set_active_scalars("total_head")
    return grid


def flow_lines(field: FlowField) -> Any:
    """Trace flow lines from where the water enters, as pyvista lines. Still water has none.

    If storage gives most of the water, as in a drawdown, they are traced back from where it leaves.
    """
    import pyvista

    sign = 1 if field.inflow.sum() > -0.3 * np.abs(field.inflow).sum() else -1
    inflow = sign * field.inflow
    is_still = np.ptp(field.heads + field.mesh.nodes[:, 1]) < 1e-6
    if is_still or not np.any(inflow > 0):
        return pyvista.PolyData()
    grid = flow_grid(field)
    # Speeds differ by orders of magnitude between soils, so only directions are averaged.
    speeds = np.linalg.norm(grid["velocity"], axis=1, keepdims=True)
    grid.cell_data["direction"] = sign * grid["velocity"] / (speeds + 1e-300)
    grid.point_data["direction"] = grid.cell_data_to_point_data()["direction"]
    return grid.streamlines_from_source(
        pyvista.PolyData(vtk.in_3d(_seeds(field.mesh, inflow))),
        vectors="direction",
        integration_direction="forward",
        integrator_type=4,
        initial_step_length=0.25,
        max_steps=4000,
        terminal_speed=1e-3,
        compute_vorticity=False,
    )


def _seeds(mesh: Mesh, inflow: np.ndarray) -> np.ndarray:
    """Place the starts of the lines just inside the boundary, with equal shares of inflow between them."""
    inlets = np.flatnonzero(inflow > 0)
    offsets = mesh.nodes[inlets, :2] - mesh.nodes[:, :2].mean(axis=0)
    inlets = inlets[np.argsort(np.arctan2(offsets[:, 0], offsets[:, 1]), kind="stable")]
    count = LINES if mesh.dimension == 2 else 4 * LINES
    cumulative = np.cumsum(inflow[inlets])
    starts = inlets[np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * cumulative[-1])]
    centres = np.zeros(mesh.nodes.shape)  # of an element at each node
    for corners in mesh.corners():
        centres[corners] = mesh.nodes[corners].mean(axis=1, keepdims=True)
    return 0.7 * mesh.nodes[starts] + 0.3 * centres[starts]


def write_flow(field: FlowField, out: Path) -> list[Path]:
    """Write the heads, the free surface and the flow lines as VTK files, leaving out any that is empty."""
    grid = flow_grid(field)
    datasets = {
        "seepage.vtu": grid,
        "free-surface.vtp": grid.contour([-1e-9], "pressure_head"),
        "flow-lines.vtp": flow_lines(field),
    }
    return [vtk.save(data, out / name) for name, data in datasets.items() if data.n_points]
