"""The polygons of a drawn section. A soil may have several, and a seam is cut out of the others."""

import numpy as np
import shapely

from slopewrap.core.errors import InputError
from slopewrap.mesh.drawn.cutting import simple_pieces
from slopewrap.study.study import StudyDefinition


def polygons(study: StudyDefinition) -> dict[str, np.ndarray]:
    """Under the keys by which messages name them."""
    return {key: polygon for key, _, polygon in _pieces(study)}


def owners(study: StudyDefinition) -> np.ndarray:
    """The number of each polygon's soil."""
    return np.array([number for _, number, _ in _pieces(study)], dtype=int)


def _pieces(study: StudyDefinition) -> list[tuple[str, int, np.ndarray]]:
    found = []
    for number, (name, soil) in enumerate(study.placed.items()):
        for entry, points in enumerate(soil.outlines, start=1):
            key = f"soils.{name}." + ("polygon" if soil.polygon else f"polygons, entry {entry}")
            found.append((key, number, np.array(points)))
    for number, (name, soil) in enumerate(study.placed.items()):
        if soil.seam and all(shapely.Polygon(points).is_valid for *_, points in found):
            found = _with_seam(found, f"soils.{name}.seam", number, np.array(soil.seam), soil.thickness)
    return found


def _with_seam(
    pieces: list[tuple[str, int, np.ndarray]], key: str, number: int, line: np.ndarray, thickness: float
) -> list[tuple[str, int, np.ndarray]]:
    shapes = [shapely.Polygon(points) for *_, points in pieces]
    least = thickness / 8
    whole = shapely.union_all(shapely.buffer(shapes, 0.005, join_style="mitre")).buffer(
        -0.005, join_style="mitre"
    )
    line = line.astype(float)
    for end, inner in ((0, 1), (-1, -2)):  # one that ends on the outline cuts right through it
        if whole.boundary.distance(shapely.Point(line[end])) < thickness:
            line[end] += (
                (line[end] - line[inner]) * 20 * thickness / (np.linalg.norm(line[end] - line[inner]) or 1)
            )
    band = shapely.LineString(line).buffer(thickness / 2, cap_style="flat", join_style="mitre")
    found = []
    for (own, soil, points), shape in zip(pieces, shapes, strict=True):
        parts = simple_pieces(shape.difference(band), least) if shape.intersects(band) else [points]
        found += [(f"{own}, part {k}" if k > 1 else own, soil, part) for k, part in enumerate(parts, start=1)]
        if not parts:
            raise InputError(f"{own}: lies wholly within {key}. Remove one of the two.")
    if not (parts := simple_pieces(band.intersection(whole), least)):
        raise InputError(f"{key}: does not cross any soil. Check its coordinates.")
    return found + [
        (f"{key}, part {k}" if k > 1 else key, number, part) for k, part in enumerate(parts, start=1)
    ]
