"""Meshes made from others: the quadratic form of a linear mesh, and the extrusion of a plane one."""

import numpy as np

from slopewrap.mesh.mesh import Extrusion, Mesh
from slopewrap.mesh.shapes import QUADRATIC, SHAPES, ring
from slopewrap.mesh.surface import boundary

_PRISM = {"triangle3": "wedge6", "triangle6": "wedge15", "quad4": "brick8", "quad8": "brick20"}


def quadratic(mesh: Mesh) -> Mesh:
    """Add a node in the middle of every edge. It is held where it lies on a side or face that is held."""
    count = len(mesh.nodes)

    def edge_keys(edges: np.ndarray) -> np.ndarray:
        """Return one number for each edge, which is the same whichever way the edge runs."""
        return np.sort(edges, axis=2) @ [count, 1]

    element_keys = {
        kind: edge_keys(cells[:, SHAPES[QUADRATIC[kind]].edges]) for kind, cells in mesh.cells.items()
    }
    keys = np.unique(np.concatenate(list(element_keys.values()), axis=None))
    ends = np.column_stack(np.divmod(keys, count))
    held = np.zeros((len(keys), mesh.dimension), dtype=bool)
    for facets in boundary(mesh.cells):
        edges = np.searchsorted(keys, edge_keys(facets[:, ring(facets.shape[1])]))
        np.logical_or.at(held, edges, mesh.fixed[facets].all(axis=1, keepdims=True))
    cells = {}
    for kind, corners in mesh.cells.items():
        middles = count + np.searchsorted(keys, element_keys[kind])
        cells[QUADRATIC[kind]] = np.hstack([corners, middles])
    return Mesh(
        nodes=np.concatenate([mesh.nodes, mesh.nodes[ends].mean(axis=1)]),
        cells=cells,
        regions=mesh.regions,
        fixed=np.concatenate([mesh.fixed, held]),
        depths=np.concatenate([mesh.depths, mesh.depths[ends].mean(axis=1)]),
    )


def extrude(section: Mesh, length: float, layers: int, fixed_ends: bool) -> Mesh:
    """Repeat a section from z = 0 to `length`. Ends are fixed, or else held in z only."""
    layer, source = _layer(section, length / layers)
    plane_nodes = len(section.nodes)
    # A layer's nodes run front, middle, back, and its back is the next layer's front.
    stride = len(layer.nodes) - plane_nodes
    numbers = np.arange(len(layer.nodes))[:, None] + stride * np.arange(layers)
    count = stride * layers + plane_nodes
    node_layer, node_in_layer = np.divmod(np.arange(count), stride)
    nodes = layer.nodes[node_in_layer]
    nodes[:, 2] += node_layer * (length / layers)
    fixed = layer.fixed[node_in_layer]
    held_axes = slice(None) if fixed_ends else 2
    fixed[:plane_nodes, held_axes] = fixed[-plane_nodes:, held_axes] = True
    cells = {
        kind: numbers[prisms].transpose(0, 2, 1).reshape(-1, prisms.shape[1])
        for kind, prisms in layer.cells.items()
    }
    return Mesh(
        nodes=nodes,
        cells=cells,
        regions=np.repeat(section.regions, layers),
        fixed=fixed,
        depths=section.depths[source[node_in_layer]],
        extrusion=Extrusion(section, layer, numbers, fixed_ends),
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
