"""Any area as polygons that have no holes."""

import numpy as np
import shapely


def simple_pieces(shape: shapely.Geometry, least: float) -> list[np.ndarray]:
    """Return the corners of polygons that make up a shape and have no holes.

    A part with a hole is cut through it. Parts and holes that are thinner everywhere than `least` are left
    out.
    """
    pieces = []
    for part in shapely.get_parts(shapely.get_parts(shape)):
        if not isinstance(part, shapely.Polygon) or part.buffer(-least / 2).is_empty:
            continue
        holes = [shapely.Polygon(ring) for ring in part.interiors]
        holes = [hole for hole in holes if not hole.buffer(-least / 2).is_empty]
        if not holes:
            pieces.append(shapely.get_coordinates(part.exterior)[:-1])
            continue
        x = holes[0].representative_point().x
        left, low, right, high = part.bounds
        for side in (left - 1, right + 1):
            pieces += simple_pieces(part.intersection(shapely.box(side, low - 1, x, high + 1)), least)
    return pieces
