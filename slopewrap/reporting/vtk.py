"""Meshes and samples as pyvista grids, for ParaView and for a window. Coordinates are in m, with y up."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.core.errors import InputError, RunError
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES

_TYPES = {"triangle3": 5, "quad4": 9, "tetra4": 10, "brick8": 12, "wedge6": 13}
_TYPES |= {"triangle6": 22, "quad8": 23, "tetra10": 24, "brick20": 25, "wedge15": 26}
_PROPERTIES = ("cohesion", "friction_angle", "unit_weight", "ru")


def grid(mesh: Mesh, **per_element: np.ndarray) -> Any:
    import pyvista

    cells = [np.column_stack([np.full(len(table), table.shape[1]), table]) for table in mesh.cells.values()]
    types = np.repeat([_TYPES[kind] for kind in mesh.cells], [len(table) for table in mesh.cells.values()])
    result = pyvista.UnstructuredGrid(
        np.concatenate(cells, axis=None), types.astype(np.uint8), _in_3d(mesh.nodes)
    )
    if mesh.dimension == 3 and np.any(result.compute_cell_sizes()["Volume"] < 0):
        # Versions of VTK differ on which way round a wedge goes.
        for table, kind in zip(cells, mesh.cells, strict=True):
            if kind.startswith("wedge"):
                table[:, 1:] = table[:, 1:][:, SHAPES[kind].mirror]
        result = pyvista.UnstructuredGrid(np.concatenate(cells, axis=None), result.celltypes, result.points)
    result.cell_data.update({"soil": mesh.regions + 1, **per_element})
    return result


def sample_grid(
    mesh: Mesh, properties: Mapping[str, Any], displacements: np.ndarray | None, sliding: np.ndarray | None
) -> Any:
    """`sliding` is true at the nodes that slide. The displacements are scaled so that the largest is 1."""
    result = grid(mesh, **{name: properties[name] for name in _PROPERTIES})
    for name in ("permeability", "pore_pressure"):
        if np.any(properties.get(name)):
            result.cell_data[name] = properties[name]
    if sliding is not None:
        result.cell_data["sliding_mass"] = mesh.corner_mean(sliding)
        result.point_data["sliding"] = sliding.astype(float)
    if displacements is not None:
        moved = _in_3d(np.reshape(displacements, (len(mesh.nodes), -1)))
        result.point_data["displacement"] = moved / max(np.linalg.norm(moved, axis=1).max(), 1e-300)
    result.set_active_scalars("cohesion")
    return result


def slip_surface(sample: Any, line: np.ndarray | None) -> Any:
    """A limit equilibrium's own line, or else where the displacement is that which parts the two clusters."""
    import pyvista

    if line is not None:
        return pyvista.lines_from_points(_in_3d(line))
    if "displacement" not in sample.point_data or np.ptp(sample["sliding"]) == 0:
        raise InputError("what: this sample has no sliding mass, and so no slip surface. Choose another.")
    size = np.linalg.norm(sample["displacement"], axis=1)
    sliding = sample["sliding"] > 0
    return sample.copy().contour([(size[sliding].min() + size[~sliding].max()) / 2], scalars=size)


def save(data: Any, path: Path) -> Path:
    path.unlink(missing_ok=True)
    data.save(path)
    if not path.exists():
        raise RunError(f"{path}: cannot be written. Check that the disk has room.")
    return path


def show(sample: Any, title: str) -> None:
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


def _in_3d(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors[:, :3].astype(float), ((0, 0), (0, max(3 - vectors.shape[1], 0))))
