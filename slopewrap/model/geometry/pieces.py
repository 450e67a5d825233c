"""The polygons of a drawn section. A soil may have several, and a seam is cut out of the others."""

from typing import NamedTuple

import numpy as np
import shapely

from slopewrap.core.errors import InputError
from slopewrap.mesh.drawn.cutting import simple_pieces
from slopewrap.study.study import StudyDefinition


class _Piece(NamedTuple):
    key: str  # by which messages name it
    soil: int
    points: np.ndarray


def polygons(study: StudyDefinition) -> dict[str, np.ndarray]:
    """The corners of each polygon, under the key by which messages name it."""
    return {piece.key: piece.points for piece in _pieces(study)}


def owners(study: StudyDefinition) -> np.ndarray:
    """The number of each polygon's soil."""
    return np.array([piece.soil for piece in _pieces(study)], dtype=int)


def _pieces(study: StudyDefinition) -> list[_Piece]:
    pieces = []
    for number, (name, soil) in enumerate(study.placed.items()):
        for entry, points in enumerate(soil.outlines, start=1):
            key = f"soils.{name}.polygon" if soil.polygon else f"soils.{name}.polygons, entry {entry}"
            pieces.append(_Piece(key, number, np.array(points)))
    for number, (name, soil) in enumerate(study.placed.items()):
        if soil.seam and all(shapely.Polygon(piece.points).is_valid for piece in pieces):
            pieces = _with_seam(pieces, f"soils.{name}.seam", number, np.array(soil.seam), soil.thickness)
    return pieces


def _with_seam(pieces: list[_Piece], key: str, soil: int, line: np.ndarray, thickness: float) -> list[_Piece]:
    """Cut a band round `line` out of the pieces, and add it as pieces of the seam's soil."""
    shapes = [shapely.Polygon(piece.points) for piece in pieces]
    least = thickness / 8
    grown = shapely.union_all(shapely.buffer(shapes, 0.005, join_style="mitre"))
    section = grown.buffer(-0.005, join_style="mitre")
    line = line.astype(float)
    for end, inner in ((0, 1), (-1, -2)):  # a seam that ends on the outline cuts right through it
        if section.boundary.distance(shapely.Point(line[end])) < thickness:
            outward = line[end] - line[inner]
            line[end] += outward * 20 * thickness / (np.linalg.norm(outward) or 1)
    band = shapely.LineString(line).buffer(thickness / 2, cap_style="flat", join_style="mitre")
    cut_pieces = []
    for piece, shape in zip(pieces, shapes, strict=True):
        parts = simple_pieces(shape.difference(band), least) if shape.intersects(band) else [piece.points]
        if not parts:
            raise InputError(f"{piece.key}: lies wholly within {key}. Remove one of the two.")
        cut_pieces += _numbered(piece.key, piece.soil, parts)
    seam_parts = simple_pieces(band.intersection(section), least)
    if not seam_parts:
        raise InputError(f"{key}: does not cross any soil. Check its coordinates.")
    return cut_pieces + _numbered(key, soil, seam_parts)


def _numbered(key: str, soil: int, parts: list[np.ndarray]) -> list[_Piece]:
    return [
        _Piece(key if number == 1 else f"{key}, part {number}", soil, points)
        for number, points in enumerate(parts, start=1)
    ]
