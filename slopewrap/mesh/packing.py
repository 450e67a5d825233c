"""A mesh as named arrays, for the store."""

from typing import Any

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES

_ARRAYS = ("nodes", "regions", "fixed", "depths")


def pack_mesh(mesh: Mesh) -> dict[str, np.ndarray]:
    """Return a mesh's arrays by name, and its cells by kind. Its extrusion, origin and water are left out."""
    cells = {kind: connectivity.astype(np.int32) for kind, connectivity in mesh.cells.items()}
    return {name: getattr(mesh, name) for name in _ARRAYS} | cells


def unpack_mesh(arrays: dict[str, Any]) -> Mesh:
    """Rebuild a mesh from the arrays of `pack_mesh`. Any others among them are ignored."""
    cells = {kind: connectivity.astype(int) for kind, connectivity in arrays.items() if kind in SHAPES}
    return Mesh(cells=cells, **{name: arrays[name] for name in _ARRAYS})
