"""The loads and pore pressures of a model file, on its mesh."""

import numpy as np

from slopewrap.mesh.faces import free_faces
from slopewrap.mesh.mesh import FileLoads, Mesh
from slopewrap.mesh.model_file import ABAQUS, ModelFile, Pressure
from slopewrap.mesh.pressure import face_forces
from slopewrap.mesh.shapes import SHAPES


def file_loads(file: ModelFile, mesh: Mesh, axes: list[int], metres: float, kilopascals: float) -> FileLoads:
    """Convert a file's earthquake, pressures and pore pressures to its mesh, in kN and kPa.

    `axes` are the file's numbers of x, y and z. `metres` and `kilopascals` are the sizes of its units.
    """
    used = file.used_nodes
    loads = FileLoads(seismic=0.0 if file.seismic is None else float(file.seismic[axes[0]]))
    forces = [kilopascals * _pressed(mesh, load, used, axes, metres) for load in file.pressures]
    if file.pore_pressure is not None and np.any(file.pore_pressure[used] > 0):
        pressure = np.zeros(len(mesh.nodes))
        pressure[: len(used)] = kilopascals * file.pore_pressure[used]
        for kind, cells in mesh.cells.items():
            shape = SHAPES[kind]
            if shape.edges:
                pressure[cells[:, shape.corners :]] = pressure[cells[:, shape.edges]].mean(axis=2)
        loads = loads._replace(pore_pressure=pressure)
        if file.format == ABAQUS:  # its ponds are loads of their own, so take off those that -grad u implies
            faces = free_faces(mesh)
            ponds = face_forces(mesh, faces.elements, faces.nodes, lambda _, u: -np.maximum(u, 0), pressure)
            forces.append(ponds)
    return loads._replace(nodal=np.sum(forces, axis=0)) if forces else loads


def _pressed(mesh: Mesh, pressure: Pressure, used: np.ndarray, axes: list[int], metres: float) -> np.ndarray:
    """Return the nodal forces of one of the file's pressures, which is still in the file's unit of stress."""

    def size(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
        heights = places[..., axes.index(pressure.axis)] / metres
        depths = np.ones_like(heights) if pressure.level is None else np.maximum(pressure.level - heights, 0)
        return pressure.sizes[rows, None] * depths

    return face_forces(mesh, pressure.elements, np.searchsorted(used, pressure.faces), size)
