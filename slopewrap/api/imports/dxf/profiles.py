"""The lines of a drawing as profiles from left to right, and those that lie over and under each face."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

Lines = Mapping[str, Sequence[np.ndarray]]


@dataclass(frozen=True, eq=False)
class Profile:
    """A stretch of line that has one level at each x, such as the ground or the top of a stratum."""

    layer: str
    line: shapely.LineString  # it never turns back in x

    @property
    def width(self) -> float:
        """The extent of the line in x."""
        return self.line.bounds[2] - self.line.bounds[0]

    @property
    def relief(self) -> float:
        """The extent of the line in y."""
        return self.line.bounds[3] - self.line.bounds[1]

    @property
    def highest(self) -> float:
        """The greatest y of the line."""
        return self.line.bounds[3]


@dataclass(frozen=True, eq=False)
class Face:
    """An enclosed space, with the profiles that bound it from above and from below."""

    polygon: shapely.Polygon
    top: dict[Profile, float]  # with the width that each of them bounds
    bottom: dict[Profile, float]
    covers: set[shapely.Polygon]  # the faces that lie on it

    @property
    def main_top(self) -> Profile:
        """The profile that bounds most of the top."""
        return max(self.top, key=self.top.__getitem__)


def profiles_of(lines: Lines, gap: float) -> list[Profile]:
    """Join each layer's lines end to end, and cut them where they turn back. Upright ends are dropped."""
    profiles = []
    for layer, pieces in lines.items():
        rounded = shapely.set_precision(shapely.MultiLineString(list(pieces)), gap / 100, mode="pointwise")
        for chain in shapely.get_parts(shapely.line_merge(rounded)):
            points = shapely.get_coordinates(chain)
            steps = np.diff(points, axis=0)
            sideways = np.flatnonzero(np.abs(steps[:, 0]) > 0.01 * np.abs(steps[:, 1]))
            turns = np.flatnonzero(np.diff(np.sign(steps[sideways, 0]))) + 1
            for run in filter(len, np.split(sideways, turns)):
                profiles.append(Profile(layer, shapely.LineString(points[run[0] : run[-1] + 2])))
    return profiles


def is_straight(profiles: Sequence[Profile], gap: float) -> bool:
    """Whether the profiles all lie in one straight band that is `gap` wide."""
    points = shapely.multipoints(shapely.get_coordinates([profile.line for profile in profiles]))
    return points.convex_hull.buffer(-gap / 2).is_empty


def faces_of(polygons: Sequence[shapely.Polygon], profiles: Sequence[Profile], gap: float) -> list[Face]:
    """Find, for each polygon, the profiles along its top and its bottom, and the polygons that lie on it."""
    profile_tree = shapely.STRtree([profile.line for profile in profiles])
    polygon_tree = shapely.STRtree(polygons)

    def profiles_along(middles: np.ndarray, widths: np.ndarray) -> dict[Profile, float]:
        edges, numbers = profile_tree.query(shapely.points(middles), "dwithin", gap / 10)
        totals = np.bincount(numbers, widths[edges])
        # A line that only meets the face at a corner does not bound it.
        least = min(2 * gap, totals.max(initial=0) / 2)
        return {profiles[number]: totals[number] for number in np.flatnonzero(totals > least).tolist()}

    faces = []
    for polygon in polygons:
        outline = shapely.orient_polygons(polygon).exterior.segmentize(polygon.length / 200)
        ring = shapely.get_coordinates(outline)
        middles = (ring[1:] + ring[:-1]) / 2
        widths = np.diff(ring[:, 0])  # the ring runs anticlockwise, so leftward along the top
        is_top = widths < 0
        _, over = polygon_tree.query(shapely.points(middles[is_top] + [0, gap]), "intersects")
        top = profiles_along(middles[is_top], -widths[is_top])
        bottom = profiles_along(middles[~is_top], widths[~is_top])
        covers = {polygons[number] for number in over} - {polygon}
        faces.append(Face(polygon, top, bottom, covers))
    return faces


def named_for_tops(faces: Sequence[Face]) -> list[tuple[str, shapely.Polygon]]:
    """Give each face the layer that forms most of its top.

    The ground line runs over every stratum that comes out in the slope, so a layer that also tops the face
    above is the last choice.
    """
    top_layers = {face.polygon: {profile.layer for profile in face.top} for face in faces}
    shapes = []
    for face in faces:
        widths: Counter[str] = Counter()
        for profile, width in face.top.items():
            widths.update({profile.layer: width})
        layers = [layer for layer, _ in widths.most_common()]
        taken = {layer for cover in face.covers for layer in top_layers.get(cover, ())}
        choices = [layer for layer in layers if layer not in taken] or layers
        if choices:
            shapes.append((choices[0], face.polygon))
    return shapes
