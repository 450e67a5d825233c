"""Read Gmsh, MED and VTU meshes through meshio, with their groups."""

import io
import re
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.mesh.model_file import PORE_PRESSURE, CellBlock, ModelFile, build, group_nodes

_KINDS = {
    "triangle": "triangle3",
    "triangle6": "triangle6",
    "quad": "quad4",
    "quad8": "quad8",
    "tetra": "tetra4",
    "tetra10": "tetra10",
    "wedge": "wedge6",
    "wedge15": "wedge15",
    "hexahedron": "brick8",
    "hexahedron20": "brick20",
}
_BOOKKEEPING = r"gmsh:.*|(cell|point)_tags|vtk.*|(?i:.*(node|point|cell|elem(ent)?)_?(ids?|index|numbers?))"

# meshio 5.3.5 reads this type but has no dimension for it, and so fails to make its block.
meshio._mesh.topological_dimension.setdefault("wedge15", 3)
_read_entities = meshio.gmsh._gmsh41._read_entities


def _all_entities(*arguments: Any) -> tuple:
    """Give Gmsh's entities that are in no group, as with Mesh.SaveAll, the tag that meshio needs."""
    groups, bounds = _read_entities(*arguments)
    tagged = []
    for of_dimension in groups:
        tagged.append({entity: tags or [0] for entity, tags in of_dimension.items()})
    return tuple(tagged), bounds


def _read_families(families: Any) -> dict[int, list[str]]:
    """Return the groups of each MED family, by its number. A family may be in no group."""
    groups = {}
    for family in families.values():
        names = family["GRO"]["NOM"][()] if "GRO" in family else []
        groups[family.attrs["NUM"]] = [_group_name(name) for name in names]
    return groups


def _group_name(characters: np.ndarray) -> str:
    """Decode a MED name, which is UTF-8 and padded with spaces, zeros or both."""
    padded = bytes(np.asarray(characters).astype(np.uint8))
    return padded.partition(b"\0")[0].decode(errors="replace").strip()


meshio.gmsh._gmsh41._read_entities = _all_entities
meshio.med._med._read_families = _read_families


def _read_vtu(path: str) -> meshio.Mesh:
    """Read a VTU file with meshio, or with VTK, which is slow to import, if it has an array of text."""
    if b'type="String"' not in Path(path).read_bytes():
        return meshio.vtu.read(path)
    import pyvista

    grid = pyvista.read(path)
    # meshio has a block for each run of cells of one type.
    breaks = np.flatnonzero(np.diff(grid.celltypes)) + 1
    types_of_runs = np.split(grid.celltypes, breaks)
    nodes_of_runs = np.split(grid.cell_connectivity, grid.offset[breaks])
    cells = []
    for types, nodes in zip(types_of_runs, nodes_of_runs, strict=True):
        cells.append((meshio._vtk_common.vtk_to_meshio_type[types[0]], nodes.reshape(len(types), -1)))
    data = {name: np.split(np.asarray(values), breaks) for name, values in grid.cell_data.items()}
    return meshio.Mesh(grid.points, cells, dict(grid.point_data), data)


def read_exchange(path: Path, format: str) -> ModelFile:
    """Read a mesh whose `format` is "Gmsh", "MED" or "VTU", with its groups and the arrays on its nodes."""
    read = {"Gmsh": meshio.gmsh.read, "MED": meshio.med.read, "VTU": _read_vtu}[format]
    groups_of = {"Gmsh": _physical_groups, "MED": _med_groups, "VTU": _vtu_groups}[format]
    try:
        with redirect_stderr(io.StringIO()):
            mesh = read(str(path))
    except Exception as error:  # meshio lets through whatever a damaged file causes
        raise InputError(f"{path}: cannot be read as {format} ({error!r}). Export it again.") from error
    blocks, groups = _without_repeats(_cell_blocks(path, mesh), groups_of(mesh))
    with error_context(path):
        model = build(f"{format} mesh", np.asarray(mesh.points, dtype=float), blocks, groups, {})
    model.node_sets = group_nodes(blocks, groups)
    if format == "MED" and "point_tags" in mesh.point_data:
        model.node_sets |= _members(mesh.point_data["point_tags"], mesh.point_tags)
    zones = {name.partition("=")[0] for name in groups} if format == "VTU" else set()
    data = {name: np.empty(0) for name in mesh.cell_data if name not in zones} | mesh.point_data
    model.arrays = {
        name: np.squeeze(values) for name, values in data.items() if not re.fullmatch(_BOOKKEEPING, name)
    }
    return model


def _cell_blocks(path: Path, mesh: meshio.Mesh) -> list[CellBlock]:
    """Return the mesh's cells, labelled from 1. An unknown type is refused if it would be soil."""
    blocks = []
    first = 1
    mesh_dimension = max((block.dim for block in mesh.cells), default=0)
    for block in mesh.cells:
        if block.type not in _KINDS and block.dim == mesh_dimension > 1:
            raise InputError(
                f"{path}: cells of type {block.type} are not supported. Use linear elements, or quadratic "
                "ones with no centre nodes (in Gmsh, Mesh.SecondOrderIncomplete = 1), and no pyramids."
            )
        labels = [str(number) for number in range(first, first + len(block))]
        blocks.append(CellBlock(block.type, _KINDS.get(block.type), block.data, labels))
        first += len(block)
    return blocks


def _physical_groups(mesh: meshio.Mesh) -> dict[str, np.ndarray]:
    """Return the cells of each of Gmsh's groups.

    A tag names a group only together with its dimension. A group with no name goes by its number.
    """
    dimensions = np.concatenate([np.full(len(block), block.dim) for block in mesh.cells] or [np.empty(0)])
    untagged = [np.zeros_like(dimensions)]
    tags = np.concatenate(mesh.cell_data.get("gmsh:physical", untagged))
    if not tags.any():  # format 2 loses them with Mesh.SaveAll, which leaves the pieces of the geometry
        entities = np.concatenate(mesh.cell_data.get("gmsh:geometrical", untagged))
        return _entity_groups(dimensions, entities)
    names = {(int(tag), int(dimension)): name for name, (tag, dimension) in mesh.field_data.items()}
    groups = {}
    for tag, dimension in sorted(set(zip(tags.tolist(), dimensions.tolist(), strict=True))):
        if dimension == dimensions.max():
            default_name = str(tag) if tag else "no group"
        elif tag:
            default_name = f"{tag} ({dimension}D)"
        else:
            continue
        name = names.get((tag, dimension), default_name)
        groups[name] = np.flatnonzero((tags == tag) & (dimensions == dimension))
    # In format 4 a cell can be in several groups, and only these sets show all but the first.
    starts = np.cumsum([0, *map(len, mesh.cells)])
    for name in set(mesh.cell_sets) & set(mesh.field_data):
        parts = zip(starts, mesh.cell_sets[name], strict=False)
        groups[name] = np.concatenate(
            [start + np.asarray(part, dtype=int) for start, part in parts if part is not None]
        )
    return groups


def _entity_groups(dimensions: np.ndarray, entities: np.ndarray) -> dict[str, np.ndarray]:
    """Return a group for each piece of Gmsh's geometry, such as "Surface 2"."""
    groups = {}
    for dimension, entity in sorted(set(zip(dimensions.tolist(), entities.tolist(), strict=True))):
        if entity:
            noun = ("Point", "Curve", "Surface", "Volume")[dimension]
            groups[f"{noun} {entity}"] = np.flatnonzero((dimensions == dimension) & (entities == entity))
    return groups


def _med_groups(mesh: meshio.Mesh) -> dict[str, np.ndarray]:
    tags = list(mesh.cell_data.get("cell_tags", []))
    return _members(np.concatenate(tags), mesh.cell_tags) if tags else {}


def _members(tags: np.ndarray, families: dict[int, list[str]]) -> dict[str, np.ndarray]:
    """Return each group's members. MED gives each cell or node one family, and each family its groups."""
    tags_of_group: dict[str, list[int]] = {}
    for tag, names in families.items():
        for name in names:
            tags_of_group.setdefault(name, []).append(tag)
    return {name: np.flatnonzero(np.isin(tags, group_tags)) for name, group_tags in tags_of_group.items()}


def _vtu_groups(mesh: meshio.Mesh) -> dict[str, np.ndarray]:
    """Return a group NAME=VALUE for each value of a cell array that holds a few names or whole numbers."""
    groups: dict[str, np.ndarray] = {}
    for name, parts in mesh.cell_data.items():
        tags = np.concatenate(parts)
        is_text = tags.dtype.kind in "US"
        is_whole = is_text or np.array_equal(tags, np.rint(tags))
        is_scalar = tags.size == len(tags)
        if not (is_scalar and is_whole) or re.fullmatch(PORE_PRESSURE, name):
            continue
        values = np.unique(tags)
        if len(values) <= 100:
            for value in values:
                groups[f"{name}={value if is_text else int(value)}"] = np.flatnonzero(tags == value)
    return groups


def _without_repeats(blocks: list[CellBlock], groups: dict[str, np.ndarray]) -> tuple[list[CellBlock], dict]:
    """Drop repeated cells, whose weight must count once. Gmsh's format 2 writes one again for each group."""
    number_of: dict[tuple, int] = {}
    new_numbers = []  # of each cell in the file
    kept = []
    for block in blocks:
        rows = []
        for row, corners in enumerate(np.sort(block.nodes, axis=1).tolist()):
            cell = (block.name, *corners)
            if cell not in number_of:
                number_of[cell] = len(number_of)
                rows.append(row)
            new_numbers.append(number_of[cell])
        labels = [block.labels[row] for row in rows]
        kept.append(block._replace(nodes=np.asarray(block.nodes)[rows], labels=labels))
    return kept, {name: np.unique(np.array(new_numbers)[members]) for name, members in groups.items()}
