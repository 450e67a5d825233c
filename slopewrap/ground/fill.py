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

_LEAST = 0.01  # m, under which it is the drawing's roughness


class Fill(NamedTuple):
    """Along the section."""

    x: np.ndarray
    uneven_cover: np.ndarray
    heights: np.ndarray  # of the ground, above its lowest

    def over(self, points: np.ndarray) -> np.ndarray:
        """Its thickness."""
        x = points[:, 0]
        return np.minimum(np.interp(x, self.x, self.uneven_cover), np.interp(x, self.x, self.heights))

    @property
    def is_present(self) -> bool:
        return bool(self.over(self.x[:, None]).max() > _LEAST)

    def trend_depths(self, distribution: object, points: np.ndarray, depths: np.ndarray) -> np.ndarray:
        """From depths below today's ground. A distribution that has a datum keeps them."""
        return np.maximum(depths - self.over(points), 0) if _hangs_under_fill(distribution) else depths


NO_FILL = Fill(*np.zeros((3, 1)))


def fill_on(study: StudyDefinition, name: str) -> Fill:
    """A lens has its host's. A soil that is not drawn has none."""
    soil = study.soils[name if name in study.placed or not study.lenses else study.lenses.host]
    drawn = [list(map(np.array, each.outlines)) for each in study.soils.values() if each.outlines]
    if not drawn or not (soil.outlines or soil.seam):
        return NO_FILL
    tops = [ground_line([np.array(outline)]) for outline in soil.outlines]
    tops = tops or [np.unique(np.array(soil.seam), axis=0)]
    ground = ground_line([polygon for polygons in drawn for polygon in polygons])
    x = np.unique(np.concatenate([ground, *tops])[:, 0])
    top = np.max([np.interp(x, line[:, 0], line[:, 1], -np.inf, -np.inf) for line in tops], axis=0)
    is_over_soil = np.isfinite(top)
    x = x[is_over_soil]
    top = top[is_over_soil]
    surface = np.interp(x, *ground.T)
    blankets = [np.interp(x, *ground_line(polygons).T) for polygons in drawn if _spans(polygons, x)]
    partial_cover = surface - np.max([top, *blankets], axis=0)
    cover = np.maximum(surface - top, 0)
    fill = Fill(x, np.maximum(partial_cover, cover - cover.min()), surface - surface.min())
    return fill if fill.is_present else NO_FILL


def trend_fills(study: StudyDefinition) -> dict[str, Fill]:
    """Of the soils that have fill, and a trend that leaves it out."""
    fills = {
        name: fill_on(study, name)
        for name, soil in study.soils.items()
        if any(_hangs_under_fill(soil.value(key)) for key in PROPERTIES)
    }
    return {name: fill for name, fill in fills.items() if fill.is_present}


def _hangs_under_fill(value: object) -> bool:
    return isinstance(value, SoilDistribution) and value.trends and value.datum is None


def _spans(polygons: list[np.ndarray], x: np.ndarray) -> bool:
    corners = np.concatenate(polygons)[:, 0]
    return bool(corners.min() < x[0] + _LEAST and corners.max() > x[-1] - _LEAST)
