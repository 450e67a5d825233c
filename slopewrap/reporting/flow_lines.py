"""A flow for ParaView: its heads, its free surface and its flow lines."""

from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.model.water.summary import FlowField
from slopewrap.reporting import vtk

LINES = 12  # each carries an equal share of the inflow


def flow_grid(field: FlowField) -> Any:
    mesh = field.mesh
    padding = ((0, 0), (0, 3 - field.mesh.dimension))
    grid = vtk.grid(mesh, permeability=field.permeability, velocity=np.pad(field.velocities, padding))
    grid.point_data.update({"pressure_head": field.heads, "total_head": field.heads + mesh.nodes[:, 1]})
    grid.set_active_scalars("total_head")
    return grid


def flow_lines(field: FlowField) -> Any:
    """From where the water enters; or back from where it leaves, if storage gives most of it."""
    import pyvista

    mesh = field.mesh
    way = 1 if field.inflow.sum() > -0.3 * np.abs(field.inflow).sum() else -1
    nodes = np.flatnonzero(way * field.inflow > 0)
    if not len(nodes) or np.ptp(field.heads + mesh.nodes[:, 1]) < 1e-6:
        return pyvista.PolyData()
    flat = mesh.nodes[nodes, :2] - mesh.nodes[:, :2].mean(axis=0)
    nodes = nodes[np.argsort(np.arctan2(flat[:, 0], flat[:, 1]), kind="stable")]
    count = LINES * (mesh.dimension - 1) ** 2
    total = np.cumsum(way * field.inflow[nodes])
    starts = nodes[np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])]
    inner = np.zeros(mesh.nodes.shape)
    for corners in mesh.corners():
        inner[corners] = mesh.nodes[corners].mean(axis=1, keepdims=True)
    seeds = 0.7 * mesh.nodes[starts] + 0.3 * inner[starts]
    grid = flow_grid(field)
    # Speeds differ by orders of magnitude between soils, so only directions are averaged.
    speeds = np.linalg.norm(grid["velocity"], axis=1, keepdims=True)
    grid.cell_data["direction"] = way * grid["velocity"] / (speeds + 1e-300)
    grid.point_data["direction"] = grid.cell_data_to_point_data()["direction"]
    return grid.streamlines_from_source(
        pyvista.PolyData(np.pad(seeds, ((0, 0), (0, 3 - mesh.dimension)))),
        vectors="direction",
        integration_direction="forward",
        integrator_type=4,
        initial_step_length=0.25,
        max_steps=4000,
        terminal_speed=1e-3,
        compute_vorticity=False,
    )


def write_flow(field: FlowField, out: Path) -> list[Path]:
    grid = flow_grid(field)
    parts = {
        "seepage.vtu": grid,
        "free-surface.vtp": grid.contour([-1e-9], "pressure_head"),
        "flow-lines.vtp": flow_lines(field),
    }
    return [vtk.save(data, out / name) for name, data in parts.items() if data.n_points]
