"""Meshes made from a linear plane mesh: its quadratic form, and its extrusion along z."""

import numpy as np

from slopewrap.mesh.mesh import Extrusion, Mesh
from slopewrap.mesh.shapes import SHAPES, ring

_QUADRATIC = {"triangle3": "triangle6", "quad4": "quad8"}
_PRISM = {"triangle3": "wedge6", "triangle6": "wedge15", "quad4": "brick8", "quad8": "brick20"}


def quadratic(section: Mesh) -> Mesh:
    """Add a node in the middle of every edge."""
    edges = [np.sort(cells[:, ring(cells.shape[1])], axis=2) for cells in section.cells.values()]
    ends, number, uses = np.unique(
        np.concatenate([e.reshape(-1, 2) for e in edges]), axis=0, return_inverse=True, return_counts=True
    )
    middles = np.split(len(section.nodes) + number.ravel(), np.cumsum([e.size // 2 for e in edges])[:-1])
    held = section.fixed[ends].all(axis=1) & (uses == 1)[:, None]
    return Mesh(
        nodes=np.concatenate([section.nodes, section.nodes[ends].mean(axis=1)]),
        cells={
            _QUADRATIC[kind]: np.hstack([cells, middle.reshape(cells.shape)])
            for (kind, cells), middle in zip(section.cells.items(), middles, strict=True)
        },
        regions=section.regions,
        fixed=np.concatenate([section.fixed, held]),
        depths=np.concatenate([section.depths, section.depths[ends].mean(axis=1)]),
    )


def extrude(section: Mesh, length: float, layers: int, fixed_ends: bool) -> Mesh:
    """Repeat a section from z = 0 to `length`. Ends are fixed, or else held in z only."""
    layer, source = _layer(section, length / layers)
    plane = len(section.nodes)
    # A layer's nodes run front, middle, back, and its back is the next layer's front.
    stride = len(layer.nodes) - plane
    numbers = np.arange(len(layer.nodes))[:, None] + stride * np.arange(layers)
    count = stride * layers + plane
    position, local = np.divmod(np.arange(count), stride)
    nodes = layer.nodes[local]
    nodes[:, 2] += position * (length / layers)
    fixed = layer.fixed[local]
    held = slice(None) if fixed_ends else 2
    fixed[:plane, held] = fixed[-plane:, held] = True
    return Mesh(
        nodes=nodes,
        cells={k: numbers[c].transpose(0, 2, 1).reshape(-1, c.shape[1]) for k, c in layer.cells.items()},
        regions=np.repeat(section.regions, layers),
        fixed=fixed,
        depths=section.depths[source[local]],
        extrusion=Extrusion(layer, numbers, fixed_ends),
    )


def _layer(section: Mesh, thickness: float) -> tuple[Mesh, np.ndarray]:
    """One layer of prisms, and the section's node that each of its nodes comes from."""
    plane = np.arange(len(section.nodes))
    is_quadratic = section.order == 2
    middle = np.unique(np.concatenate(section.corners(), axis=None)) if is_quadratic else plane[:0]
    source = np.concatenate([plane, middle, plane])
    z = np.repeat([0, thickness / 2, thickness], [len(plane), len(middle), len(plane)])
    back = len(plane) + len(middle)
    cells = {}
    for kind, nodes in section.cells.items():
        corners, sides = np.split(nodes, [SHAPES[kind].corners], axis=1)
        axial = [len(plane) + np.searchsorted(middle, corners)] if is_quadratic else []
        cells[_PRISM[kind]] = np.hstack([corners, corners + back, sides, sides + back, *axial])
    # What is fixed in the plane is fixed along z too; a roller is not.
    fixed = np.column_stack([section.fixed, section.fixed.all(axis=1)])[source]
    nodes = np.column_stack([section.nodes[source], z])
    return Mesh(nodes, cells, section.regions, fixed, section.depths[source]), source
