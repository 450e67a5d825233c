"""The largest factorisation that this process has made. Loads do not change it, so a run's steps and a
curve's points share it."""

import hashlib
from collections.abc import Callable

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.fe.body import Body

_kept: dict[bytes, tuple[int, Body]] = {}


def kept_body(mesh: Mesh, moduli: np.ndarray, make: Callable[[], Body]) -> Body:
    arrays = mesh.nodes, mesh.fixed, *mesh.cells.values(), moduli
    key = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()
    if key not in _kept:
        if any(elements > 2 * mesh.elements for elements, _ in _kept.values()):
            return make()
        _kept.clear()  # first, to free its memory
        _kept[key] = mesh.elements, make()
    return _kept[key][1]
