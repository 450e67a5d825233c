"""The outsides of a 3D failure's two bodies: the sliding mass, and the ground that stays."""

import base64
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.surface import outer_facets
from slopewrap.reporting.findings import Failure

# The first view, in radians, and how many heights the mass is lifted by.
YAW = 1.0
PITCH = 0.5
LIFT = 2.2
MAP_LIFT = 0.6
PALE = 0.45  # the share of white in a terrain that stays, on which a slide is small


class Solid(NamedTuple):
    """The outer faces of a failure's two bodies, and the view from which they are first seen."""

    corners: np.ndarray  # (faces, 4, 3); a triangle repeats its last
    normals: np.ndarray
    shades: np.ndarray  # the first field, from 0 to 255
    sliding: np.ndarray
    yaw: float
    lift: float
    middle: np.ndarray


def solid(mesh: Mesh, failure: Failure, is_map: bool) -> Solid:
    """Find the outer faces of the sliding mass and of the ground that stays, shaded by the first field."""
    if is_map:  # z is north, which would be seen in a mirror
        mesh = replace(mesh, nodes=mesh.nodes * [1, 1, -1])
    values = next(iter(failure.fields.values()))
    shades = np.rint(255 * (values - values.min()) / max(np.ptp(values), 1e-300)).astype(np.uint8)
    is_sliding = failure.sliding >= 0.5
    nodes, normals, elements = _faces_of_bodies(mesh, [~is_sliding, is_sliding])
    slides = is_sliding[elements]
    if is_map:
        is_on_ground = mesh.depths[nodes].max(axis=1) == 0
        downhill = normals[slides & is_on_ground].sum(axis=0)
        yaw = float(np.arctan2(downhill[0], downhill[2])) + 0.5
    else:
        x, y, _ = mesh.nodes.T
        crest_x = x[y == y.max()].mean()
        yaw = YAW if crest_x <= x.min() + np.ptp(x) / 2 else -YAW
    kept = slides | (normals[:, 1] > -0.99)  # the base is never seen from below
    return Solid(
        corners=mesh.nodes[nodes[kept]],
        normals=normals[kept],
        shades=shades[elements[kept]],
        sliding=slides[kept],
        yaw=yaw,
        lift=MAP_LIFT if is_map else LIFT,
        middle=(mesh.nodes.min(axis=0) + mesh.nodes.max(axis=0)) / 2,
    )


def _faces_of_bodies(mesh: Mesh, bodies: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each outer face's four nodes, unit normal and element. A body is a mask of the elements."""
    kinds = np.repeat(list(mesh.cells), [len(cells) for cells in mesh.cells.values()])
    nodes = []
    normals = []
    elements = []
    for in_body in bodies:
        cells = mesh.cells_where(in_body)
        for kind, facet, rows, outward in outer_facets(mesh.nodes, cells):
            four_corners = np.take(facet, range(4), mode="clip")
            nodes.append(cells[kind][rows][:, four_corners])
            normals.append(outward / np.linalg.norm(outward, axis=1, keepdims=True))
            elements.append(np.flatnonzero(in_body & (kinds == kind))[rows])
    return np.concatenate(nodes), np.concatenate(normals), np.concatenate(elements)


def scene(mesh: Mesh, failure: Failure, is_map: bool) -> dict[str, Any]:
    """Pack a 3D failure for viewer.js. Places are 16-bit shares of the longest side, from the middle."""
    faces = solid(mesh, failure, is_map)
    sides = np.ptp(mesh.nodes, axis=0)
    arrays = {
        "corners": np.rint((faces.corners - faces.middle) / sides.max() * 65_000).astype("<i2"),
        "normals": np.rint(127 * faces.normals).astype(np.int8),
        "shades": faces.shades,
        "sliding": faces.sliding.astype(np.uint8),
    }
    encoded = {name: base64.b64encode(array.tobytes()).decode() for name, array in arrays.items()}
    view = {"yaw": faces.yaw, "pitch": PITCH, "lift": faces.lift, "pale": PALE if is_map else 0.0}
    return encoded | view | {"sides": (sides / sides.max() * 65_000).tolist()}
