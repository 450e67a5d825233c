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
_ANNOTATIONS = {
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
LARGEST_FILE = 50  # MB


class Drawing(NamedTuple):
    """The lines and hatches of a drawing by layer, each as rows of points, with its text and its unit."""

    lines: dict[str, list[np.ndarray]]  # a closed one ends where it starts
    fills: dict[str, list[list[np.ndarray]]]  # the rings of each hatch
    units: str | None
    is_imperial: bool  # by its template
    texts: list[str]  # of the sheets too
    notes: list[str]

    def all_lines(self) -> list[np.ndarray]:
        """The lines of every layer, and then the rings of every hatch."""
        lines = [line for layer_lines in self.lines.values() for line in layer_lines]
        hatches = [hatch for layer_hatches in self.fills.values() for hatch in layer_hatches]
        return lines + [ring for hatch in hatches for ring in hatch]

    def transformed(self, transform: Callable[[np.ndarray], np.ndarray]) -> "Drawing":
        """The drawing with a function applied to the points of each line and of each ring."""
        lines = {layer: list(map(transform, layer_lines)) for layer, layer_lines in self.lines.items()}
        fills = {}
        for layer, hatches in self.fills.items():
            fills[layer] = [list(map(transform, rings)) for rings in hatches]
        return self._replace(lines=lines, fills=fills)


def read_drawing(path: Path) -> Drawing:
    """Read the model space of a DXF file. Curves become chords, and each entity left out gets a note."""
    document, repairs = _open_document(path)
    entities = list(placed_entities(document, document.modelspace()))
    lines, fills, notes = _lines_by_layer(document, entities)
    if not lines and not fills:
        problem = "has no lines in model space. Draw each soil there as a closed polyline."
        raise InputError(" ".join([problem, *notes[:5]]))
    texts = list(_texts(entities))
    for layout in document.layouts:
        if layout.is_any_paperspace:
            texts += _texts(placed_entities(document, layout))
    unit_code = document.header.get("$INSUNITS", 0)
    units = UNITS.get(unit_code, f"number {unit_code}") if unit_code else None
    is_imperial = document.header.get("$MEASUREMENT", 1) == 0
    drawing = Drawing(lines, fills, units, is_imperial, texts, notes)
    projection = _projection(drawing.all_lines(), drawing.notes)
    if repairs:
        drawing.notes.append(f"The file was damaged in {repairs} places. Check that nothing is missing.")
    return drawing.transformed(projection)


def _lines_by_layer(
    document: Any, entities: list[Placed]
) -> tuple[dict[str, list[np.ndarray]], dict[str, list[list[np.ndarray]]], list[str]]:
    """The lines and the hatches in 3D, and notes on what is left out. Case does not tell layers apart."""
    spelling = {layer.dxf.name.casefold(): layer.dxf.name for layer in document.layers}
    lines: dict[str, list[np.ndarray]] = defaultdict(list)
    fills: dict[str, list[list[np.ndarray]]] = defaultdict(list)
    skipped: Counter[str] = Counter()
    vertices = 0
    for entity, layer, left_out in entities:
        kind = entity.dxftype()
        layer = spelling.setdefault(layer.casefold(), layer)
        if kind in _ANNOTATIONS:
            skipped["of text, dimensions and points"] += 1
            continue
        if left_out or kind not in _CURVES | _FILLS:
            skipped[f"{left_out or kind} on layer '{layer}'"] += 1
            continue
        if kind.endswith("POLYLINE"):  # a huge one is refused before the slow work of flattening it
            _check_vertex_count(vertices + len(entity))
        polylines = _flattened(entity)
        vertices += sum(map(len, polylines))
        _check_vertex_count(vertices)
        if not polylines:
            skipped[f"{kind} on layer '{layer}'"] += 1
        elif kind in _FILLS:
            fills[layer].append(polylines)
        else:
            lines[layer] += polylines
    return lines, fills, [f"Left out: {count} {what}." for what, count in skipped.items()]


def _check_vertex_count(count: int) -> None:
    if count > MOST_VERTICES:
        raise InputError(
            f"has over {MOST_VERTICES:,} vertices. Simplify its lines, or save the section alone in a "
            "drawing of its own."
        )


def _open_document(path: Path) -> tuple[Any, int]:
    """The ezdxf document, and the number of places in which it had to be repaired."""
    import ezdxf
    from ezdxf import recover

    with path.open("rb") as file:
        start = file.read(22)
    if start.startswith(b"AC10"):
        raise InputError("is a DWG file. Save it as DXF.")
    if path.stat().st_size > LARGEST_FILE * 1e6:
        raise InputError(f"is over {LARGEST_FILE} MB. Save the section alone in a drawing of its own.")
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
    polylines = []
    for whole_path in paths:
        for part in whole_path.sub_paths():
            corners = np.array([point.xyz for point in part.control_vertices()]).reshape(-1, 3)
            if len(corners) < 2 or not np.isfinite(corners).all():
                continue
            size = np.ptp(corners, axis=0).max()
            if size > 0:
                polylines.append(np.array([point.xyz for point in part.flattening(_SAG * size)]))
    return polylines


def _texts(entities: Iterable[Placed]) -> Iterator[str]:
    """Each line of text. Hidden text is read too, since what it says of the drawing is still true."""
    for entity, _, _ in entities:
        if entity.dxftype() in ("TEXT", "MTEXT", "ATTRIB"):
            label = f"{entity.dxf.tag} " if entity.dxftype() == "ATTRIB" else ""
            if text := entity.plain_text():
                yield from (" ".join(line.split()) for line in (label + text).splitlines())


def _projection(lines: list[np.ndarray], notes: list[str]) -> Callable[[np.ndarray], np.ndarray]:
    """A function that takes points to the plane of the section: x and y, unless it stands upright in 3D."""
    points = np.concatenate(lines)
    x_extent, y_extent, z_extent = np.ptp(points, axis=0)
    if min(x_extent, y_extent) < 1e-4 * z_extent:
        across = 0 if y_extent < x_extent else 1
        return lambda line: line[:, [across, 2]]
    plan = points[:, :2]
    longest_axis = np.argmax([x_extent, y_extent])
    start = plan[plan[:, longest_axis].argmin()]
    end = plan[plan[:, longest_axis].argmax()]
    length = np.linalg.norm(end - start)
    along = (end - start) / length
    offsets = (plan - start) @ [-along[1], along[0]]
    if np.ptp(offsets) < 0.01 * min(z_extent, length):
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
