"""Which soil lies where, when boundaries and lenses are uncertain. Soils are numbered as in `names`."""

from collections.abc import Callable, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.ground.boundary import RandomBoundary
from slopewrap.ground.places import Places
from slopewrap.study.study import StudyDefinition

if TYPE_CHECKING:
    from slopewrap.ground.lenses.chain import Chain


class Strata:
    """The layout of the soils, with its uncertain boundaries and its lenses.

    `reach[i, j]` is true if soil i may turn up where soil j is drawn, and `boxes` holds the low and the
    high corner of all the ground that each soil may take.
    """

    def __init__(self, study: StudyDefinition, boxes: Mapping[str, np.ndarray]) -> None:
        """`boxes` holds the low and the high corner of each drawn soil."""
        self._study = study
        self.names = list(study.placed | study.soils)
        pairs = [(self.names.index(table.above), self.names.index(table.below)) for table in study.boundaries]
        order = _top_down(pairs)
        self._pairs = [pairs[number] for number in order]
        # [i, j]: soil j is soil i, or lies under it by way of uncertain boundaries.
        self._under = np.eye(len(self.names), dtype=bool)
        for above, below in reversed(self._pairs):
            self._under[above] |= self._under[below]
        self.reach = self._find_reach()
        self.boxes = {}
        for name, row in zip(self.names, self.reach, strict=True):
            corners = np.concatenate([boxes[self.names[other]] for other in np.flatnonzero(row)])
            self.boxes[name] = np.array([corners.min(axis=0), corners.max(axis=0)])
        self.boundaries = {}
        for number in order:
            table = study.boundaries[number]
            key = f"boundaries, entry {number + 1}"
            with error_context(key, "."):
                self.boundaries[key] = RandomBoundary(study, table, self.boxes[table.above])

    def _find_reach(self) -> np.ndarray:
        """True at [i, j] if soil i may turn up where soil j is drawn."""
        reach = self._under | self._under.T
        for _ in self._pairs:  # the transitive closure
            reach = reach @ reach
        if self._study.lenses:
            host, *lenses = map(self.names.index, self._study.lenses.names)
            reach[lenses] = reach[host]
        return reach

    @property
    def uncertain(self) -> bool:
        """Whether the soil at a place can differ between samples."""
        return bool(self.boundaries or self._study.lenses)

    @cached_property
    def chain(self) -> "Chain | None":
        """The Markov chain that draws the lenses, or None if the study has none."""
        lenses = self._study.lenses
        if not lenses:
            return None
        from slopewrap.ground.lenses.chain import Chain

        return Chain(lenses, self.boxes[lenses.host])

    @cached_property
    def _sizes(self) -> list[int]:
        sizes = []
        for key, boundary in self.boundaries.items():
            with error_context(key, "."):
                sizes.append(boundary.size)
        return [*sizes, self.chain.size if self.chain else 0]

    @property
    def size(self) -> int:
        """The number of standard normals that the boundaries and the lenses take."""
        return sum(self._sizes)

    def at(self, places: Places) -> Callable[[np.ndarray], np.ndarray]:
        """The function from the strata's part of a vector to the number of the soil at each place."""
        draw_levels = [boundary.at(places.points) for boundary in self.boundaries.values()]
        lens_names = self._study.lenses.names if self._study.lenses else []
        host_and_lenses = np.array([self.names.index(name) for name in lens_names])
        draw_lenses = self.chain.at(places.points) if self.chain else None

        def draw(vector: np.ndarray) -> np.ndarray:
            *boundary_parts, lens_part = np.split(vector, np.cumsum(self._sizes)[:-1])
            levels = [draw_level(part) for draw_level, part in zip(draw_levels, boundary_parts, strict=True)]
            soils = self._layered(places, levels)
            if not draw_lenses:
                return soils
            is_host = soils == host_and_lenses[0]
            return np.where(is_host, host_and_lenses[draw_lenses(lens_part)], soils)

        return draw

    def means(self, places: Places) -> np.ndarray:
        """The number of the soil at each place, with each boundary at its mean level and no lenses."""
        return self._layered(places, [boundary.mean(places.points) for boundary in self.boundaries.values()])

    def _layered(self, places: Places, levels: list[np.ndarray]) -> np.ndarray:
        """The soil at each place, given each boundary's level there.

        Where two boundaries cross, the upper one cuts the lower off, as erosion would.
        """
        soils = places.regions.copy()
        x, y = places.points.T[:2]
        sides = []
        for (above, _), boundary, level in zip(self._pairs, self.boundaries.values(), levels, strict=True):
            # Past its ends a boundary goes on level, but only where that agrees with the drawing.
            line = boundary.line
            drawn_above = ~self._under[above, places.regions] | (places.regions == above)
            is_between_ends = (line[0, 0] <= x) & (x <= line[-1, 0])
            agrees = (y > np.interp(x, *line.T)) == drawn_above
            moves = is_between_ends | agrees
            sides.append((moves & (y > level), moves & (y <= level)))
        for (above, below), (_, under) in zip(self._pairs, sides, strict=True):
            soils[under & (soils == above)] = below
        for (above, below), (over, _) in zip(self._pairs[::-1], sides[::-1], strict=True):
            soils[over & self._under[below, soils]] = above
        return soils


def _top_down(pairs: list[tuple[int, int]]) -> list[int]:
    """The boundaries' numbers from the top down, given the soils above and below each."""
    if len(set(pairs)) < len(pairs):
        raise InputError("boundaries: two of them are between the same soils. Remove one.")
    higher = {}  # for each boundary, those on top of its upper soil
    for number, (above, _) in enumerate(pairs):
        higher[number] = [other for other, (_, below) in enumerate(pairs) if below == above]
    try:
        return list(TopologicalSorter(higher).static_order())
    except CycleError:
        raise InputError("boundaries: a soil lies both above and below another. Check each order.") from None
