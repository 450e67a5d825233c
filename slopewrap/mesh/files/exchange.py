"""Read Gmsh, MED and VTU meshes through meshio, with their groups."""

import io
from contextlib import redirect_stderr
from pathlib import Path

import meshio
import numpy as np

from slopewrap.errors import InputError, blaming
from slopewrap.mesh.files.model import Block, ModelFile, build, group_nodes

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
_READERS = {"Gmsh": meshio.gmsh.read, "MED": meshio.med.read, "VTU": meshio.vtu.read}

# meshio 5.3.5 reads this type but has no dimension for it, and so fails to make its block.
meshio._mesh.topological_dimension.setdefault("wedge15", 3)


def read_exchange(path: Path, format: str) -> ModelFile:
    try:
        with redirect_stderr(io.StringIO()):
            mesh = _READERS[format](str(path))
    except Exception as error:  # meshio lets through whatever a damaged file causes
        raise InputError(f"{path}: cannot be read as {format} ({error!r}). Export it again.") from error
    blocks, first = [], 1
    top = max((block.dim for block in mesh.cells), default=0)
    for block in mesh.cells:
        if block.type not in _KINDS and block.dim == top > 1:
            raise InputError(
                f"{path}: cells of type {block.type} are not supported. Use linear elements, or quadratic "
                "ones with no centre nodes (in Gmsh, Mesh.SecondOrderIncomplete = 1), and no pyramids."
            )
        labels = [str(number) for number in range(first, first + len(block))]
        blocks.append(Block(block.type, _KINDS.get(block.type), block.data, labels))
        first += len(block)
    groups = {"Gmsh": _physical_groups, "MED": _families, "VTU": _tagged}[format](mesh)
    blocks, groups = _without_repeats(blocks, groups)
    with blaming(path):
        model = build(f"{format} mesh", np.asarray(mesh.points, dtype=float), blocks, groups, {})
    model.node_sets = group_nodes(blocks, groups)
    if format == "MED" and "point_tags" in mesh.point_data:
        model.node_sets |= _members(mesh.point_data["point_tags"], mesh.point_tags)
    return model


def _physical_groups(mesh: meshio.Mesh) -> dict[str, np.ndarray]:
    """A tag names a group only together with its dimension. A group with no name goes by its number."""
    if "gmsh:physical" not in mesh.cell_data:
        return {}
    tags = np.concatenate(mesh.cell_data["gmsh:physical"])
    dimensions = np.concatenate([np.full(len(block), block.dim) for block in mesh.cells])
    names = {(int(tag), int(dimension)): name for name, (tag, dimension) in mesh.field_data.items()}
    groups = {}
    for tag, dimension in sorted(set(zip(tags.tolist(), dimensions.tolist(), strict=True))):
        number = str(tag) if dimension == dimensions.max() else f"{tag} ({dimension}D)"
        groups[names.get((tag, dimension), number)] = np.flatnonzero(
            (tags == tag) & (dimensions == dimension)
        )
    # In format 4 a cell can be in several groups, and only these sets show all but the first.
    starts = np.cumsum([0, *map(len, mesh.cells)])
    for name in set(mesh.cell_sets) & set(mesh.field_data):
        parts = zip(starts, mesh.cell_sets[name], strict=False)
        groups[name] = np.concatenate(
            [start + np.asarray(part, dtype=int) for start, part in parts if part is not None]
        )
    return groups


def _families(mesh: meshio.Mesh) -> dict[str, np.ndarray]:
    tags = list(mesh.cell_data.get("cell_tags", []))
    return _members(np.concatenate(tags), mesh.cell_tags) if tags else {}


def _members(tags: np.ndarray, families: dict[int, list[str]]) -> dict[str, np.ndarray]:
    """MED gives each cell or node one family, and each family its groups."""
    names = dict.fromkeys(name for groups in families.values() for name in groups)
    return {n: np.flatnonzero(np.isin(tags, [tag for tag in families if n in families[tag]])) for n in names}


def _tagged(mesh: meshio.Mesh) -> dict[str, np.ndarray]:
    """VTU has no groups. Each value of a cell array of a few whole numbers makes one, as NAME=VALUE."""
    groups: dict[str, np.ndarray] = {}
    for name, parts in mesh.cell_data.items():
        tags = np.concatenate(parts)
        if tags.size == len(tags) and np.array_equal(tags, np.rint(tags)) and len(np.unique(tags)) <= 100:
            groups |= {f"{name}={value:.0f}": np.flatnonzero(tags == value) for value in np.unique(tags)}
    return groups


def _without_repeats(blocks: list[Block], groups: dict[str, np.ndarray]) -> tuple[list[Block], dict]:
    """Gmsh's format 2 writes a cell again for each further group. Its weight must count once."""
    seen: dict[tuple, int] = {}
    numbers, kept = [], []
    for block in blocks:
        new = []
        for row, corners in enumerate(np.sort(block.nodes, axis=1).tolist()):
            count = len(seen)
            numbers.append(seen.setdefault((block.name, *corners), count))
            new += [row] * (len(seen) > count)
        kept.append(
            block._replace(nodes=np.asarray(block.nodes)[new], labels=[block.labels[row] for row in new])
        )
    return kept, {name: np.unique(np.array(numbers)[members]) for name, members in groups.items()}
