"""From the lines of a drawing to the area of each soil, before any gap or overlap is mended."""

from collections.abc import Mapping

import numpy as np
import shapely

from slopewrap.api.imports.dxf.air import check_ground_is_closed, ground_faces
from slopewrap.api.imports.dxf.frames import enclosing_rectangle, without_air, without_frames
from slopewrap.api.imports.dxf.outlines import Shape, enclosed_polygons, hatch_polygons, split_by_closure
from slopewrap.api.imports.dxf.profiles import Lines, faces_of, named_for_tops, profiles_of


def soil_shapes(
    lines: Lines, fills: Mapping[str, list[list[np.ndarray]]], gap: float, notes: list[str]
) -> list[Shape]:
    """The area of each soil: its closed outlines or hatches, or else the space under its layer's line."""
    shapes: list[Shape] = []
    outlined: list[shapely.Polygon] = []  # closed polylines and hatches, which cannot be air
    loose_lines: dict[str, list[np.ndarray]] = {}
    for layer, layer_lines in lines.items():
        closed, enclosed, loose = split_by_closure(layer_lines, gap)
        outlined += closed
        shapes += [(layer, polygon) for polygon in closed + enclosed]
        if loose:
            loose_lines[layer] = loose
    for layer, hatches in fills.items():
        for rings in hatches:
            polygons = hatch_polygons(rings)
            outlined += polygons
            shapes += [(layer, polygon) for polygon in polygons]

    shapes = without_frames(shapes, loose_lines, gap, notes)
    frame = enclosing_rectangle(shapes, gap)
    outlined = [polygon for _, polygon in shapes if polygon in outlined]
    profiles = profiles_of(lines, gap)
    strata = []
    if loose_lines and len({layer for layer, _ in shapes}) < 2:
        strata = _between_lines(shapes, loose_lines, gap, notes)
    if strata:
        shapes = named_for_tops(faces_of(strata, profiles, gap))
    if frame:
        shapes = without_air(shapes, frame, gap, notes)
    if frame and strata:
        outlined = [polygon for polygon in outlined if polygon is not frame[1]]

    faces = faces_of([polygon for _, polygon in shapes], profiles, gap)
    ground = ground_faces(faces, shapely.union_all(outlined), gap, notes)
    if strata:
        check_ground_is_closed(ground, profiles, gap)
        shapes = named_for_tops(ground)
    else:
        shapes = [shape for shape, face in zip(shapes, faces, strict=True) if face in ground]
    _note_unused_lines(shapes, loose_lines, gap, notes)
    return shapes


def _between_lines(
    outlines: list[Shape], loose_lines: Lines, gap: float, notes: list[str]
) -> list[shapely.Polygon]:
    """The spaces that the lines of all layers enclose together, if they add any to the outlines."""
    lines_by_layer = {layer: list(lines) for layer, lines in loose_lines.items()}
    for layer, polygon in outlines:
        lines_by_layer.setdefault(layer, []).append(shapely.get_coordinates(polygon.exterior))
    all_lines = [line for lines in lines_by_layer.values() for line in lines]
    polygons = enclosed_polygons(all_lines, gap)

    points = np.concatenate(all_lines)
    left, low = points.min(axis=0)
    right, high = points.max(axis=0)
    if not outlines and not _spans_the_base(polygons, left, right, low, gap):
        base_level = low - (high - low) / 2
        sides = [np.array([[x, base_level], [x, high]]) for x in (left, right)]
        base = np.array([[left, base_level], [right, base_level]])
        polygons = enclosed_polygons([*all_lines, *sides, base], gap)
        if polygons:
            notes.append(f"The drawing has no base, so one is put at y = {base_level:.3f}. Check it.")
    if len(polygons) <= len(outlines):
        return []
    notes.append(
        "The soils are not drawn as closed outlines, so each is named for the layer of the line on top of it."
    )
    return polygons


def _spans_the_base(
    polygons: list[shapely.Polygon], left: float, right: float, low: float, gap: float
) -> bool:
    """Whether the polygons reach the lowest level of the drawing, and both of its sides."""
    lowest_level = shapely.LineString([(left, low + gap), (right, low + gap)])
    if not shapely.union_all(polygons).intersects(lowest_level):
        return False
    first_x, _, last_x, _ = shapely.total_bounds(polygons)
    return last_x - first_x > right - left - 2 * gap


def _note_unused_lines(shapes: list[Shape], loose_lines: Lines, gap: float, notes: list[str]) -> None:
    soil_layers = {layer for layer, _ in shapes}
    edges = shapely.union_all([polygon.boundary for _, polygon in shapes]).buffer(2 * gap)
    for layer, lines in loose_lines.items():
        count = sum(not edges.contains(shapely.LineString(line)) for line in lines)
        if count:
            noun = "line" if count == 1 else "lines"
            remark = "" if layer in soil_layers else ", which is no soil"
            notes.append(f"Left out: {count} open {noun} on layer '{layer}'{remark}.")
        elif layer not in soil_layers:
            notes.append(
                f"Layer '{layer}' only follows the edges of the soils, and adds nothing. If it is a load or "
                "a member, add that to the study."
            )
