"""A cache of this process's largest factorisation.

Loads do not change it, so the steps of a run and the points of a curve share it.
"""

import hashlib
from collections.abc import Callable

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.fe.body import Body

_kept: dict[bytes, tuple[int, Body]] = {}  # at most one body, with its number of elements


def kept_body(mesh: Mesh, moduli: np.ndarray, make: Callable[[], Body]) -> Body:
    """Return the cached body for this mesh and these moduli, or else the one that `make` builds.

    The new body takes the place of the cached one, unless that has more than twice its elements.
    """
    arrays = mesh.nodes, mesh.fixed, *mesh.cells.values(), moduli
    key = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()
    if key not in _kept:
        if any(elements > 2 * mesh.elements for elements, _ in _kept.values()):
            return make()
        _kept.clear()  # first, to free its memory
        _kept[key] = mesh.elements, make()
    return _kept[key][1]
