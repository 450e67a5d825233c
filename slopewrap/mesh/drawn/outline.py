"""Check that named polygons make one sound section."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import shapely

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning


def tolerance(polygons: Mapping[str, np.ndarray]) -> float:
    """Return the gap within which boundaries are taken as one: they are often typed to the centimetre."""
    height = np.ptp(np.concatenate(list(polygons.values()))[:, 1])
    return min(0.01, 1e-3 * float(height))


def area(polygon: np.ndarray) -> float:
    """Return the area within a polygon's corners, whichever way round they run."""
    return shapely.Polygon(polygon).area


def thickness(polygon: np.ndarray) -> float:
    """Return twice the area over the perimeter, which is the thickness of a long, thin polygon."""
    return 2 * area(polygon) / shapely.Polygon(polygon).length


def spans(polygons: Sequence[np.ndarray], x: float) -> list[tuple[float, float, int]]:
    """The bottom, top and polygon of each piece of the vertical line through x."""
    pieces = []
    for number, polygon in enumerate(polygons):
        line = shapely.LineString([(x, polygon[:, 1].min()), (x, polygon[:, 1].max())])
        parts = shapely.get_parts(shapely.Polygon(polygon).intersection(line))
        pieces += [(part.bounds[1], part.bounds[3], number) for part in parts if part.length > 0]
    return pieces


def ground_line(polygons: Sequence[np.ndarray]) -> np.ndarray:
    """The top of the section, just before and just after each corner."""
    corners = np.unique(np.concatenate(polygons)[:, 0])
    gaps = np.diff(corners)
    beside_corners = corners[:-1, None] + np.outer(gaps, [1e-4, 1 - 1e-4])
    xs = beside_corners[gaps > 1e-3 * gaps.max()].ravel()
    counts, tops = _crossings(polygons, xs)
    return np.column_stack([xs, tops])[counts > 0]


def _crossings(rings: Sequence[np.ndarray], xs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how many edges cross the vertical at each of some rising xs, and the highest crossing."""
    counts = np.zeros(len(xs), dtype=int)
    tops = np.full(len(xs), -np.inf)
    for ring in rings:
        edges = np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)
        reaches = np.searchsorted(xs, np.sort(edges[..., 0]))
        for edge in np.flatnonzero(reaches[:, 0] < reaches[:, 1]):
            (x0, y0), (x1, y1) = edges[edge]
            crossed = slice(*reaches[edge])
            levels = y0 + (xs[crossed] - x0) * (y1 - y0) / (x1 - x0)
            counts[crossed] += 1
            tops[crossed] = np.maximum(tops[crossed], levels)
    return counts, tops


def check_outline(polygons: Mapping[str, np.ndarray], is_slope: bool = True) -> list[StudyWarning]:
    """Raise for a section that cannot be analysed, and return warnings. Names are the polygons' keys.

    A body that is not a slope may have holes and overhangs.
    """
    gap = tolerance(polygons)
    shapes = {name: shapely.Polygon(points) for name, points in polygons.items()}
    _check_polygons(shapes, gap)
    section = _joined_section(shapes, gap)
    for hole in map(shapely.Polygon, section.interiors):
        if not is_slope and not hole.buffer(-10 * gap).is_empty:
            continue
        name = min(shapes, key=lambda name: shapes[name].distance(hole.representative_point()))
        raise InputError(f"{name}: leaves a gap in the section near {_near(hole)}. Close it.")
    return _check_profile(section, shapes, gap) if is_slope else []


def _check_polygons(shapes: Mapping[str, shapely.Polygon], gap: float) -> None:
    """Refuse a polygon that has no thickness, crosses itself, or overlaps another."""
    for name, shape in shapes.items():
        if shape.convex_hull.area == 0:
            raise InputError(f"{name}: has no area. Give at least three corners that are not in line.")
        if shape.is_valid and shape.buffer(-gap / 2).is_empty:
            raise InputError(
                f"{name}: is under {1000 * gap:.2g} mm thick, and boundaries so close are taken as one. "
                "Make it thicker."
            )
        if not shape.is_valid:
            where = shapely.is_valid_reason(shape).partition("[")[2].rstrip("]").replace(" ", ", ")
            raise InputError(
                f"{name}: crosses itself at ({where}). List the corners in order round the soil."
            )
    for (a, first), (b, second) in combinations(shapes.items(), 2):
        overlap = first.intersection(second).buffer(-gap / 2)
        if not overlap.is_empty:
            raise InputError(
                f"{b}: overlaps {a} near {_near(overlap)}. Give the two the same points where they meet."
            )


def _joined_section(shapes: Mapping[str, shapely.Polygon], gap: float) -> shapely.Polygon:
    """Return the polygons as one, and refuse any that is not joined to the lowest part."""
    grown = [shape.buffer(gap / 2, join_style="mitre") for shape in shapes.values()]
    # Shrinking by a little more than the growth parts polygons that only meet at a point.
    whole = shapely.union_all(grown).buffer(-gap * 0.9, join_style="mitre")
    parts = [part for part in shapely.get_parts(whole) if part.area > 100 * gap**2]
    main = min(parts, key=lambda part: (round(part.bounds[1] / gap), -part.area))
    for name, shape in shapes.items():
        if not shape.intersects(main):
            raise InputError(
                f"{name}: shares no edge with the rest of the section, so it is free to move. "
                "Give it the same points as its neighbour where they meet."
            )
    return main


def _check_profile(
    section: shapely.Polygon, shapes: Mapping[str, shapely.Polygon], gap: float
) -> list[StudyWarning]:
    """Refuse a cave or an overhang, which a vertical line cuts twice, and warn of a sloping base."""
    xs = np.unique(np.array(section.exterior.coords)[:, 0])
    _, bottom, _, top = section.bounds
    undersides = []
    for x in ((xs[1:] + xs[:-1]) / 2)[np.diff(xs) > 2 * gap]:
        cut = shapely.line_merge(section.intersection(shapely.LineString([(x, bottom), (x, top)])))
        spans = sorted(part.bounds[1::2] for part in shapely.get_parts(cut))
        if len(spans) > 1:
            point = shapely.Point(x, (spans[0][1] + spans[1][0]) / 2)
            name = min(shapes, key=lambda name: shapes[name].distance(point))
            raise InputError(
                f"{name}: there is a gap or an overhang near {_near(point)}. Close it, with the same points "
                "in both polygons where two meet."
            )
        undersides += [span[0] for span in spans]
    if undersides and np.ptp(undersides) > 2 * gap:
        problem = "The underside of the section is not level. All of it is fixed, as if it lay on rock."
        return [StudyWarning("sloping-base", "soils", problem, "If it does not, draw the ground under it.")]
    return []


def _near(shape: shapely.Geometry) -> str:
    point = shape.representative_point()
    return f"({round(point.x, 2):.10g}, {round(point.y, 2):.10g})"
