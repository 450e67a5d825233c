"""The part of the ground surface that a facing or a wall holds, so that loose soil cannot ravel there."""

from collections.abc import Sequence

import numpy as np
import shapely

from slopewrap.actions.member_set import MemberSet
from slopewrap.mesh.faces import Faces
from slopewrap.mesh.mesh import Mesh

_REACH = 0.6  # m. A head holds the ground this far, or as far as the next row if that is further.


def has_bare_head(members: MemberSet) -> bool:
    """Return whether these are nails or anchors with no facing: with no head, or in only one row."""
    has_facing = members.has_head and members.table.count > 1
    return members.table.kind in ("nail", "anchor") and not has_facing


def faced(mesh: Mesh, faces: Faces, sets: Sequence[MemberSet]) -> np.ndarray:
    """Return True for each free face along a wall, or near the head of a tie that has a head capacity."""
    is_faced = np.zeros(len(faces.elements), dtype=bool)
    for members in sets:
        table = members.table
        points = shapely.points(faces.middles)
        if table.kind == "wall":
            is_near = shapely.distance(points, shapely.multilinestrings(members.ends)) < _REACH
        elif not table.is_pile and members.has_head:
            step = np.hypot(table.step[0], table.step[1]) if table.step else 0
            heads = shapely.multipoints(members.ends[:, 0])
            is_near = shapely.distance(points, heads) <= max(step, _REACH) * 1.001
        else:
            continue
        if table.z:
            z = mesh.centroids[faces.elements, -1]
            is_near &= (min(table.z) <= z) & (z <= max(table.z))
        is_faced |= is_near
    return is_faced
