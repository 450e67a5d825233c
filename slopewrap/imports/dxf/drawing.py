"""The lines of a DXF file, by layer, in the plane of the section and in the drawing's own units."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slopewrap.errors import InputError
from slopewrap.imports.dxf.blocks import placed_entities

_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "3DFACE"}
_FILLS = {"HATCH", "MPOLYGON"}
_WRITING = {
    "TEXT",
    "MTEXT",
    "DIMENSION",
    "ARC_DIMENSION",
    "LEADER",
    "MULTILEADER",
    "ATTDEF",
    "ATTRIB",
    "POINT",
}
UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd", 14: "dm", 21: "us-ft"}
_SAG = 2e-3  # of a curve's size, between it and its chords
MOST_VERTICES = 50_000
LARGEST = 50  # MB


class Drawing(NamedTuple):
    lines: dict[str, list[np.ndarray]]  # a closed one ends where it starts
    fills: dict[str, list[list[np.ndarray]]]  # the rings of each hatch
    units: str | None
    is_imperial: bool  # by its template
    notes: list[str]


def read_drawing(path: Path) -> Drawing:
    document, repairs = _opened(path)
    spelling = {layer.dxf.name.casefold(): layer.dxf.name for layer in document.layers}
    lines, fills, skipped = defaultdict[str, list](list), defaultdict[str, list](list), Counter[str]()
    vertices = 0
    for entity, layer, left_out in placed_entities(document):
        kind, layer = entity.dxftype(), spelling.setdefault(layer.casefold(), layer)
        if kind in _WRITING:
            skipped["of text, dimensions and points"] += 1
            continue
        if left_out or kind not in _CURVES | _FILLS:
            skipped[f"{left_out or kind} on layer '{layer}'"] += 1
            continue
        _check_vertices(vertices + (len(entity) if kind.endswith("POLYLINE") else 0))
        flat = _flattened(entity)
        vertices += sum(map(len, flat))
        _check_vertices(vertices)
        if not flat:
            skipped[f"{kind} on layer '{layer}'"] += 1
        elif kind in _FILLS:
            fills[layer].append(flat)
        else:
            lines[layer] += flat
    notes = [f"Left out: {count} {what}." for what, count in skipped.items()]
    every = [
        *(line for own in lines.values() for line in own),
        *(ring for own in fills.values() for rings in own for ring in rings),
    ]
    if not every:
        problem = "has no lines in model space. Draw each soil there as a closed polyline."
        raise InputError(" ".join([problem, *notes[:5]]))
    axes = _plane(np.concatenate(every))
    code = document.header.get("$INSUNITS", 0)
    return Drawing(
        {layer: [line[:, axes] for line in own] for layer, own in lines.items()},
        {layer: [[ring[:, axes] for ring in rings] for rings in own] for layer, own in fills.items()},
        UNITS.get(code, f"number {code}") if code else None,
        document.header.get("$MEASUREMENT", 1) == 0,
        notes + [f"The file was damaged in {repairs} places. Check that nothing is missing."] * bool(repairs),
    )


def _check_vertices(count: int) -> None:
    if count > MOST_VERTICES:
        raise InputError(
            f"has over {MOST_VERTICES:,} vertices. Simplify its lines, or save the section alone in a "
            "drawing of its own."
        )


def _opened(path: Path) -> tuple[Any, int]:
    import ezdxf
    from ezdxf import recover

    with path.open("rb") as file:
        start = file.read(22)
    if start.startswith(b"AC10"):
        raise InputError("is a DWG file. Save it as DXF.")
    if path.stat().st_size > LARGEST * 1e6:
        raise InputError(f"is over {LARGEST} MB. Save the section alone in a drawing of its own.")
    try:
        if start.startswith(b"AutoCAD Binary DXF"):
            return ezdxf.readfile(path), 0
        document, audit = recover.readfile(path)
    except Exception as error:  # the reader raises many kinds on a damaged file
        raise InputError(f"is not a whole DXF file ({error}). Save it again.") from None
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        if b"EOF" not in file.read():
            raise InputError("ends too soon. Save it again.")
    return document, len(audit.errors)


def _flattened(entity: Any) -> list[np.ndarray]:
    from ezdxf import path

    try:
        paths = list(path.from_hatch(entity)) if entity.dxftype() in _FILLS else [path.make_path(entity)]
    except TypeError:  # a mesh
        return []
    found = []
    for own in (part for each in paths for part in each.sub_paths()):
        corners = np.array([point.xyz for point in own.control_vertices()]).reshape(-1, 3)
        if len(corners) > 1 and np.isfinite(corners).all() and (size := np.ptp(corners, axis=0).max()):
            found.append(np.array([point.xyz for point in own.flattening(_SAG * size)]))
    return found


def _plane(points: np.ndarray) -> list[int]:
    """x and y, unless the section stands upright in 3D."""
    x, y, z = np.ptp(points, axis=0)
    return [0, 2] if y < 1e-4 * z else [1, 2] if x < 1e-4 * z else [0, 1]
