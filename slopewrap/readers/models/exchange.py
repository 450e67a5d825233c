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
    """With Mesh.SaveAll some entities are in no group, and meshio needs a tag for each."""
    groups, bounds = _read_entities(*arguments)
    return tuple({entity: tags or [0] for entity, tags in own.items()} for own in groups), bounds


def _read_families(families: Any) -> dict[int, list[str]]:
    """Names are UTF-8, padded with spaces, zeros or both; and a family may be in no group."""
    return {
        family.attrs["NUM"]: [
            bytes(np.asarray(name).astype(np.uint8)).partition(b"\0")[0].decode(errors="replace").strip()
            for name in (family["GRO"]["NOM"][()] if "GRO" in family else [])
        ]
        for family in families.values()
    }


meshio.gmsh._gmsh41._read_entities = _all_entities
meshio.med._med._read_families = _read_families


def _read_vtu(path: str) -> meshio.Mesh:
    """meshio cannot read an array of text, such as the names of zones. VTK can, but is slow to import."""
    if b'type="String"' not in Path(path).read_bytes():
        return meshio.vtu.read(path)
    import pyvista

    grid = pyvista.read(path)
    starts = np.flatnonzero(np.diff(grid.celltypes, prepend=-1))
    cells = [
        (meshio._vtk_common.vtk_to_meshio_type[grid.celltypes[first]], run.reshape(len(own), -1))
        for first, own, run in zip(
            starts,
            np.split(grid.celltypes, starts[1:]),
            np.split(grid.cell_connectivity, grid.offset[starts[1:]]),
            strict=True,
        )
    ]
    data = {name: np.split(np.asarray(values), starts[1:]) for name, values in grid.cell_data.items()}
    return meshio.Mesh(grid.points, cells, dict(grid.point_data), data)


def read_exchange(path: Path, format: str) -> ModelFile:
    try:
        with redirect_stderr(io.StringIO()):
            mesh = {"Gmsh": meshio.gmsh.read, "MED": meshio.med.read, "VTU": _read_vtu}[format](str(path))
    except Exception as error:  # meshio lets through whatever a damaged file causes
        raise InputError(f"{path}: cannot be read as {format} ({error!r}). Export it again.") from error
    blocks = []
    first = 1
    top = max((block.dim for block in mesh.cells), default=0)
    for block in mesh.cells:
        if block.type not in _KINDS and block.dim == top > 1:
            raise InputError(
                f"{path}: cells of type {block.type} are not supported. Use linear elements, or quadratic "
                "ones with no centre nodes (in Gmsh, Mesh.SecondOrderIncomplete = 1), and no pyramids."
            )
        labels = [str(number) for number in range(first, first + len(block))]
        blocks.append(CellBlock(block.type, _KINDS.get(block.type), block.data, labels))
        first += len(block)
    groups = {"Gmsh": _physical_groups, "MED": _families, "VTU": _tagged}[format](mesh)
    blocks, groups = _without_repeats(blocks, groups)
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


def _physical_groups(mesh: meshio.Mesh) -> dict[str, np.ndarray]:
    """A tag names a group only together with its dimension. A group with no name goes by its number."""
    dimensions = np.concatenate([np.full(len(block), block.dim) for block in mesh.cells] or [np.empty(0)])
    tags, entities = (
        np.concatenate(mesh.cell_data.get(key, [0 * dimensions]))
        for key in ("gmsh:physical", "gmsh:geometrical")
    )
    if not tags.any():  # format 2 loses them with Mesh.SaveAll, which leaves the pieces of the geometry
        words = ["Point", "Curve", "Surface", "Volume"]
        pieces = sorted(set(zip(dimensions.tolist(), entities.tolist(), strict=True)))
        return {
            f"{words[d]} {n}": np.flatnonzero((dimensions == d) & (entities == n)) for d, n in pieces if n
        }
    names = {(int(tag), int(dimension)): name for name, (tag, dimension) in mesh.field_data.items()}
    groups = {}
    for tag, dimension in sorted(set(zip(tags.tolist(), dimensions.tolist(), strict=True))):
        number = "no group" if not tag and dimension == dimensions.max() else None
        if not (tag or number):
            continue
        number = number or (str(tag) if dimension == dimensions.max() else f"{tag} ({dimension}D)")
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
    """VTU has no groups. Each value of a cell array of a few names or whole numbers makes one: NAME=VALUE."""
    groups: dict[str, np.ndarray] = {}
    for name, parts in mesh.cell_data.items():
        tags = np.concatenate(parts)
        is_text = tags.dtype.kind in "US"
        is_whole = is_text or np.array_equal(tags, np.rint(tags))
        if (
            tags.size == len(tags)
            and is_whole
            and len(np.unique(tags)) <= 100
            and not re.fullmatch(PORE_PRESSURE, name)
        ):
            for value in np.unique(tags):
                groups[f"{name}={value if is_text else int(value)}"] = np.flatnonzero(tags == value)
    return groups


def _without_repeats(blocks: list[CellBlock], groups: dict[str, np.ndarray]) -> tuple[list[CellBlock], dict]:
    """Gmsh's format 2 writes a cell again for each further group. Its weight must count once."""
    seen: dict[tuple, int] = {}
    numbers = []
    kept = []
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
