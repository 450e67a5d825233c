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
    corners: np.ndarray  # (faces, 4, 3); a triangle repeats its last
    normals: np.ndarray
    shades: np.ndarray  # the first field, from 0 to 255
    sliding: np.ndarray
    yaw: float
    lift: float
    middle: np.ndarray


def solid(mesh: Mesh, failure: Failure, is_map: bool) -> Solid:
    """On a map z is north, which would be seen in a mirror."""
    mesh = replace(mesh, nodes=mesh.nodes * [1, 1, -1]) if is_map else mesh
    values = next(iter(failure.fields.values()))
    parts = []
    firsts = []
    shades = np.rint(255 * (values - values.min()) / max(np.ptp(values), 1e-300)).astype(np.uint8)
    kinds = np.repeat(list(mesh.cells), [len(cells) for cells in mesh.cells.values()])
    for sliding in (False, True):
        chosen = (failure.sliding >= 0.5) == sliding
        cells = mesh.cells_where(chosen)
        for kind, facet, rows, normals in outer_facets(mesh.nodes, cells):
            nodes = cells[kind][rows][:, np.take(facet, range(4), mode="clip")]
            normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
            firsts.append(nodes)
            parts.append(
                (
                    mesh.nodes[nodes],
                    normals,
                    shades[chosen & (kinds == kind)][rows],
                    np.full(len(rows), sliding),
                )
            )
    corners, normals, shades, slides = map(np.concatenate, zip(*parts, strict=True))
    kept = slides | (normals[:, 1] > -0.99)  # the base is never seen from below
    top = mesh.nodes[mesh.nodes[:, 1] == mesh.nodes[:, 1].max(), 0].mean()
    facing = 1 if top <= mesh.nodes[:, 0].min() + np.ptp(mesh.nodes[:, 0]) / 2 else -1
    downhill = normals[slides & (mesh.depths[np.concatenate(firsts)].max(axis=1) == 0)].sum(axis=0)
    view = (float(np.arctan2(downhill[0], downhill[2])) + 0.5, MAP_LIFT) if is_map else (YAW * facing, LIFT)
    middle = (mesh.nodes.min(axis=0) + mesh.nodes.max(axis=0)) / 2
    return Solid(corners[kept], normals[kept], shades[kept], slides[kept], *view, middle)


def scene(mesh: Mesh, failure: Failure, is_map: bool) -> dict[str, Any]:
    """For viewer.js. Places are 16-bit shares of the longest side, from the middle of the mesh."""
    faces = solid(mesh, failure, is_map)
    sides = np.ptp(mesh.nodes, axis=0)
    arrays = {
        "corners": np.rint((faces.corners - faces.middle) / sides.max() * 65_000).astype("<i2"),
        "normals": np.rint(127 * faces.normals).astype(np.int8),
        "shades": faces.shades,
        "sliding": faces.sliding.astype(np.uint8),
    }
    encoded = {name: base64.b64encode(array.tobytes()).decode() for name, array in arrays.items()}
    view = {"yaw": faces.yaw, "pitch": PITCH, "lift": faces.lift, "pale": PALE * is_map}
    return encoded | view | {"sides": (sides / sides.max() * 65_000).tolist()}
