"""The fill on a drawn soil, which a trend with depth leaves out.

A clay's strength does not rise when an embankment is drawn on it. Fill is the soil that covers only a part of
the clay, or else the cover beyond its thinnest, as far as that stands above the lowest ground over the clay.
So level ground, layers that follow a hillside and a soil at the surface have no fill.
"""

from typing import NamedTuple

import numpy as np

from slopewrap.core.tables.distribution import SoilDistribution
from slopewrap.mesh.drawn.outline import ground_line
from slopewrap.study.soil import PROPERTIES
from slopewrap.study.study import StudyDefinition

_ROUGHNESS = 0.01  # m: anything thinner is the drawing's roughness, and no fill


class Fill(NamedTuple):
    """The fill on one soil, tabulated at some x along the section."""

    x: np.ndarray
    uneven_cover: np.ndarray  # the thickness of the cover that does not blanket the whole soil
    heights: np.ndarray  # of the ground, above its lowest

    def over(self, points: np.ndarray) -> np.ndarray:
        """The thickness of the fill at the x of each point, in metres."""
        x = points[:, 0]
        return np.minimum(np.interp(x, self.x, self.uneven_cover), np.interp(x, self.x, self.heights))

    @property
    def is_present(self) -> bool:
        """Whether the fill is anywhere thicker than the drawing's roughness."""
        return bool(self.over(self.x[:, None]).max() > _ROUGHNESS)

    def trend_depths(self, distribution: object, points: np.ndarray, depths: np.ndarray) -> np.ndarray:
        """The depths that a trend uses, from those below today's ground.

        The fill is taken off, unless the distribution has a datum.
        """
        return np.maximum(depths - self.over(points), 0) if _trend_ignores_fill(distribution) else depths


NO_FILL = Fill(*np.zeros((3, 1)))


def fill_on(study: StudyDefinition, name: str) -> Fill:
    """The fill on a soil. A lens has its host's, and a soil that is not drawn has none."""
    if study.lenses and name not in study.placed:
        name = study.lenses.host
    soil = study.soils[name]
    polygons_by_soil = [
        list(map(np.array, other.outlines)) for other in study.soils.values() if other.outlines
    ]
    if not polygons_by_soil or not (soil.outlines or soil.seam):
        return NO_FILL
    if soil.outlines:
        tops = [ground_line([np.array(outline)]) for outline in soil.outlines]
    else:
        tops = [np.unique(np.array(soil.seam), axis=0)]
    ground = ground_line([polygon for polygons in polygons_by_soil for polygon in polygons])
    x = np.unique(np.concatenate([ground, *tops])[:, 0])
    top = np.max([np.interp(x, line[:, 0], line[:, 1], -np.inf, -np.inf) for line in tops], axis=0)
    is_over_soil = np.isfinite(top)
    x = x[is_over_soil]
    top = top[is_over_soil]
    surface = np.interp(x, *ground.T)
    blankets = [
        np.interp(x, *ground_line(polygons).T) for polygons in polygons_by_soil if _spans(polygons, x)
    ]
    partial_cover = surface - np.max([top, *blankets], axis=0)
    cover = np.maximum(surface - top, 0)
    fill = Fill(x, np.maximum(partial_cover, cover - cover.min()), surface - surface.min())
    return fill if fill.is_present else NO_FILL


def trend_fills(study: StudyDefinition) -> dict[str, Fill]:
    """The fill on each soil that has both fill and a trend that leaves it out."""
    fills = {
        name: fill_on(study, name)
        for name, soil in study.soils.items()
        if any(_trend_ignores_fill(soil.value(key)) for key in PROPERTIES)
    }
    return {name: fill for name, fill in fills.items() if fill.is_present}


def _trend_ignores_fill(value: object) -> bool:
    return isinstance(value, SoilDistribution) and value.trends and value.datum is None


def _spans(polygons: list[np.ndarray], x: np.ndarray) -> bool:
    """Whether some polygons reach from the first x to the last."""
    corners = np.concatenate(polygons)[:, 0]
    return bool(corners.min() < x[0] + _ROUGHNESS and corners.max() > x[-1] - _ROUGHNESS)
