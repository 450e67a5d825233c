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
    def __init__(self, study: StudyDefinition, boxes: Mapping[str, np.ndarray]) -> None:
        self._study = study
        self.names = list(study.placed | study.soils)
        self.reach = np.eye(len(self.names), dtype=bool)  # [i, j]: soil i may turn up where j is drawn
        pairs = [(self.names.index(b.above), self.names.index(b.below)) for b in study.boundaries]
        order = _top_down(pairs)
        self._under = self.reach.copy()  # [i, j]: j is i, or lies under it by way of uncertain boundaries
        for above, below in (pairs[number] for number in reversed(order)):
            self._under[above] |= self._under[below]
        self.reach = self._under | self._under.T
        for _ in pairs:
            self.reach = self.reach @ self.reach
        if study.lenses:
            host, *lenses = map(self.names.index, study.lenses.names)
            self.reach[lenses] = self.reach[host]
        self.boxes = {}
        for name, row in zip(self.names, self.reach, strict=True):
            corners = np.concatenate([boxes[self.names[other]] for other in np.flatnonzero(row)])
            self.boxes[name] = np.array([corners.min(axis=0), corners.max(axis=0)])
        self._pairs = [pairs[number] for number in order]
        self.boundaries = {}
        for number in order:
            table = study.boundaries[number]
            key = f"boundaries, entry {number + 1}"
            with error_context(key, "."):
                self.boundaries[key] = RandomBoundary(study, table, self.boxes[table.above])

    @property
    def uncertain(self) -> bool:
        return bool(self.boundaries or self._study.lenses)

    @cached_property
    def chain(self) -> "Chain | None":
        if not (lenses := self._study.lenses):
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
        return sum(self._sizes)

    def at(self, places: Places) -> Callable[[np.ndarray], np.ndarray]:
        """The function from a vector to the soil at each place."""
        levels = [boundary.at(places.points) for boundary in self.boundaries.values()]
        kinds = np.array(
            [self.names.index(name) for name in self._study.lenses.names] if self._study.lenses else []
        )
        lenses = self.chain.at(places.points) if self.chain else None

        def draw(vector: np.ndarray) -> np.ndarray:
            *parts, last = np.split(vector, np.cumsum(self._sizes)[:-1])
            soils = self._layered(places, [level(part) for level, part in zip(levels, parts, strict=True)])
            return np.where(soils == kinds[0], kinds[lenses(last)], soils) if lenses else soils

        return draw

    def means(self, places: Places) -> np.ndarray:
        """With each boundary at its mean level, and no lenses."""
        return self._layered(places, [boundary.mean(places.points) for boundary in self.boundaries.values()])

    def _layered(self, places: Places, levels: list[np.ndarray]) -> np.ndarray:
        """Where two boundaries cross, the upper one cuts the lower off, as erosion would."""
        soils = places.regions.copy()
        x, y = places.points.T[:2]
        sides = []
        for (above, _), boundary, level in zip(self._pairs, self.boundaries.values(), levels, strict=True):
            # Past its ends a boundary goes on level, but only where that agrees with the drawing.
            line = boundary.line
            drawn_above = ~self._under[above, places.regions] | (places.regions == above)
            moves = ((line[0, 0] <= x) & (x <= line[-1, 0])) | ((y > np.interp(x, *line.T)) == drawn_above)
            sides.append((moves & (y > level), moves & (y <= level)))
        for (above, below), (_, under) in zip(self._pairs, sides, strict=True):
            soils[under & (soils == above)] = below
        for (above, below), (over, _) in zip(self._pairs[::-1], sides[::-1], strict=True):
            soils[over & self._under[below, soils]] = above
        return soils


def _top_down(pairs: list[tuple[int, int]]) -> list[int]:
    """The order of the boundaries."""
    if len(set(pairs)) < len(pairs):
        raise InputError("boundaries: two of them are between the same soils. Remove one.")
    higher = {i: [j for j, other in enumerate(pairs) if other[1] == pair[0]] for i, pair in enumerate(pairs)}
    try:
        return list(TopologicalSorter(higher).static_order())
    except CycleError:
        raise InputError("boundaries: a soil lies both above and below another. Check each order.") from None
