"""Meshes and samples as pyvista grids, for ParaView and for a window. Coordinates are in m, with y up."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.core.errors import InputError, RunError
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES

_CELL_TYPES = {"triangle3": 5, "quad4": 9, "tetra4": 10, "brick8": 12, "wedge6": 13}
_CELL_TYPES |= {"triangle6": 22, "quad8": 23, "tetra10": 24, "brick20": 25, "wedge15": 26}
_PROPERTIES = ("cohesion", "friction_angle", "unit_weight", "ru")


def grid(mesh: Mesh, **per_element: np.ndarray) -> Any:
    """Make a pyvista grid of a mesh, with each element's soil (from 1) and any other values as cell data."""
    import pyvista

    # VTK puts the number of a cell's nodes before them.
    blocks = [np.column_stack([np.full(len(cells), cells.shape[1]), cells]) for cells in mesh.cells.values()]
    counts = [len(cells) for cells in mesh.cells.values()]
    types = np.repeat([_CELL_TYPES[kind] for kind in mesh.cells], counts).astype(np.uint8)
    result = pyvista.UnstructuredGrid(np.concatenate(blocks, axis=None), types, in_3d(mesh.nodes))
    if mesh.dimension == 3 and np.any(result.compute_cell_sizes()["Volume"] < 0):
        # Versions of VTK differ on which way round a wedge goes.
        for block, kind in zip(blocks, mesh.cells, strict=True):
            if kind.startswith("wedge"):
                block[:, 1:] = block[:, 1:][:, SHAPES[kind].mirror]
        result = pyvista.UnstructuredGrid(np.concatenate(blocks, axis=None), result.celltypes, result.points)
    result.cell_data.update({"soil": mesh.regions + 1, **per_element})
    return result


def sample_grid(
    mesh: Mesh, properties: Mapping[str, Any], displacements: np.ndarray | None, sliding: np.ndarray | None
) -> Any:
    """Make a pyvista grid of one sample, with its properties, its sliding mass and its displacements.

    `sliding` is true at the nodes that slide. The displacements are scaled so that the largest is 1.
    """
    result = grid(mesh, **{name: properties[name] for name in _PROPERTIES})
    for name in ("permeability", "pore_pressure"):
        if np.any(properties.get(name)):
            result.cell_data[name] = properties[name]
    if sliding is not None:
        result.cell_data["sliding_mass"] = mesh.corner_mean(sliding)
        result.point_data["sliding"] = sliding.astype(float)
    if displacements is not None:
        moved = in_3d(np.reshape(displacements, (len(mesh.nodes), -1)))
        result.point_data["displacement"] = moved / max(np.linalg.norm(moved, axis=1).max(), 1e-300)
    result.set_active_scalars("cohesion")
    return result


def slip_surface(sample: Any, line: np.ndarray | None) -> Any:
    """Make the slip surface of a sample's grid, or of the `line` that limit equilibrium gave.

    With no line, it is the contour of displacement midway between the sliding nodes and the others.
    """
    import pyvista

    if line is not None:
        return pyvista.lines_from_points(in_3d(line))
    if "displacement" not in sample.point_data or np.ptp(sample["sliding"]) == 0:
        raise InputError("what: this sample has no sliding mass, and so no slip surface. Choose another.")
    distances = np.linalg.norm(sample["displacement"], axis=1)
    is_sliding = sample["sliding"] > 0
    level = (distances[is_sliding].min() + distances[~is_sliding].max()) / 2
    return sample.copy().contour([level], scalars=distances)


def save(data: Any, path: Path) -> Path:
    """Write a pyvista dataset, and check that it is there, since VTK raises no error of its own."""
    path.unlink(missing_ok=True)
    data.save(path)
    if not path.exists():
        raise RunError(f"{path}: cannot be written. Check that the disk has room.")
    return path


def show(sample: Any, title: str) -> None:
    """Open a window on a sample's grid, with its cohesion in colours and its sliding mass in red."""
    import pyvista

    window = pyvista.Plotter(title=title)
    if "sliding_mass" in sample.cell_data:
        window.add_mesh(
            sample.extract_cells(sample["sliding_mass"] < 0.5), scalars="cohesion", cmap="viridis"
        )
        window.add_mesh(sample.extract_cells(sample["sliding_mass"] >= 0.5), color="crimson", opacity=0.45)
    else:
        window.add_mesh(sample, scalars="cohesion", cmap="viridis")
    window.add_text(title, font_size=10)
    window.view_vector((1, 0.8, 1) if np.ptp(sample.points[:, 2]) else (0, 0, 1), viewup=(0, 1, 0))
    window.show()


def in_3d(vectors: np.ndarray) -> np.ndarray:
    """Give rows of two or more components as rows of three, which VTK needs. A missing z is 0."""
    return np.pad(vectors[:, :3].astype(float), ((0, 0), (0, max(3 - vectors.shape[1], 0))))
