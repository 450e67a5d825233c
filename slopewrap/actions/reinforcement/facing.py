"""The part of the ground surface that a facing or a wall holds, so that loose soil cannot ravel there."""

from collections.abc import Sequence

import numpy as np
import shapely

from slopewrap.actions.reinforcement.members import Members
from slopewrap.mesh.faces import Faces
from slopewrap.mesh.mesh import Mesh

_REACH = 0.6  # m from a head, or else the step between rows


def has_bare_head(members: Members) -> bool:
    """Whether these are nails or anchors with no facing: they have no head, or there is only one row."""
    table = members.table
    if table.kind not in ("nail", "anchor"):
        return False
    has_head = members.amounts.get("head", table.kind == "anchor")
    return not (has_head and table.count > 1)


def faced(mesh: Mesh, faces: Faces, sets: Sequence[Members]) -> np.ndarray:
    """True for each free face along a wall, or near the head of a tie that has a head capacity."""
    found = np.zeros(len(faces.elements), dtype=bool)
    for members in sets:
        table = members.table
        points = shapely.points(faces.middles)
        if table.kind == "wall":
            near = shapely.distance(points, shapely.multilinestrings(members.ends)) < _REACH
        elif not table.is_pile and members.amounts.get("head", table.kind == "anchor"):
            reach = max(np.hypot(*(table.step or (0, 0))), _REACH)
            near = shapely.distance(points, shapely.multipoints(members.ends[:, 0])) <= reach * 1.001
        else:
            continue
        z = mesh.centroids[faces.elements, -1]
        found |= near & ((min(table.z) <= z) & (z <= max(table.z)) if table.z else True)
    return found
