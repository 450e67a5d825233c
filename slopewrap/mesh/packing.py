"""A mesh as bytes, for the store. It is NumPy's .npz format, with no pickles."""

import io
from typing import Any

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.shapes import SHAPES

_ARRAYS = ("nodes", "regions", "fixed", "depths")


def pack_mesh(mesh: Mesh) -> bytes:
    packed = io.BytesIO()
    cells: dict[str, Any] = {kind: table.astype(np.int32) for kind, table in mesh.cells.items()}
    np.savez_compressed(packed, **{name: getattr(mesh, name) for name in _ARRAYS}, **cells)
    return packed.getvalue()


def unpack_mesh(packed: bytes) -> Mesh:
    with np.load(io.BytesIO(packed)) as arrays:
        cells = {kind: arrays[kind].astype(int) for kind in arrays.files if kind in SHAPES}
        return Mesh(cells=cells, **{name: arrays[name] for name in _ARRAYS})
