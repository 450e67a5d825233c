"""The lines of a DXF file, by layer, in the plane of the section and in the drawing's own units."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slopewrap.api.imports.dxf.blocks import Placed, placed_entities
from slopewrap.core.errors import InputError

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
    texts: list[str]  # of the sheets too
    notes: list[str]


def read_drawing(path: Path) -> Drawing:
    document, repairs = _opened(path)
    spelling = {layer.dxf.name.casefold(): layer.dxf.name for layer in document.layers}
    lines = defaultdict[str, list](list)
    fills = defaultdict[str, list](list)
    skipped = Counter[str]()
    vertices = 0
    model = list(placed_entities(document, document.modelspace()))
    for entity, layer, left_out in model:
        kind = entity.dxftype()
        layer = spelling.setdefault(layer.casefold(), layer)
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
    project = _projection(every, notes)
    texts = list(_texts(model))
    for layout in document.layouts:
        if layout.is_any_paperspace:
            texts += _texts(placed_entities(document, layout))
    code = document.header.get("$INSUNITS", 0)
    return Drawing(
        {layer: [project(line) for line in own] for layer, own in lines.items()},
        {layer: [[project(ring) for ring in rings] for rings in own] for layer, own in fills.items()},
        UNITS.get(code, f"number {code}") if code else None,
        document.header.get("$MEASUREMENT", 1) == 0,
        texts,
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


def _texts(entities: Iterable[Placed]) -> Iterator[str]:
    """Line by line. Hidden text is read too, since what it says of the drawing is still true."""
    for entity, _, _ in entities:
        if entity.dxftype() in ("TEXT", "MTEXT", "ATTRIB"):
            label = f"{entity.dxf.tag} " if entity.dxftype() == "ATTRIB" else ""
            if text := entity.plain_text():
                yield from (" ".join(line.split()) for line in (label + text).splitlines())


def _projection(lines: list[np.ndarray], notes: list[str]) -> Callable[[np.ndarray], np.ndarray]:
    """To x and y, unless the section stands upright in 3D."""
    points = np.concatenate(lines)
    x, y, z = np.ptp(points, axis=0)
    if min(x, y) < 1e-4 * z:
        return lambda line: line[:, [0 if y < x else 1, 2]]
    plan = points[:, :2]
    start = plan[plan[:, np.argmax([x, y])].argmin()]
    end = plan[plan[:, np.argmax([x, y])].argmax()]
    length = np.linalg.norm(end - start)
    along = (end - start) / length
    if np.ptp((plan - start) @ [-along[1], along[0]]) < 0.01 * min(z, length):
        notes.append(
            f"The section stands upright in 3D. Here x is the distance from ({start[0]:.3f}, {start[1]:.3f}) "
            f"toward ({end[0]:.3f}, {end[1]:.3f}), and y is the drawing's z."
        )
        return lambda line: np.column_stack([(line[:, :2] - start) @ along, line[:, 2]])
    # The area that each line sweeps about its first point, as it is seen along each axis.
    swept = [np.cross(line[:-1] - line[0], line[1:] - line[0]).sum(axis=0) for line in lines]
    areas = np.abs(swept).sum(axis=0)
    if np.hypot(*areas[:2]) > areas[2]:
        raise InputError(
            "has lines that stand up in 3D, but not in one vertical plane. Save one straight section alone, "
            "or draw it flat in x and y."
        )
    return lambda line: line[:, :2]
