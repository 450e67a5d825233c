"""From the levels, the rain and the lines of [seepage] to what the outside does at each node."""

import heapq
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.mesh.cut import facets_of
from slopewrap.mesh.mesh import Mesh
from slopewrap.water.flow.lines import Sets, on_line, tolerance
from slopewrap.water.flow.newton import Conditions
from slopewrap.water.seepage import SIDES, Seepage

MM_AN_HOUR = 1 / 3.6e6  # m/s


class BoundaryConditions:
    """`values` holds one time's levels, rain, heads and fluxes, under their keys in `Seepage.given`."""

    def __init__(self, mesh: Mesh, table: Seepage, sets: Sets) -> None:
        self._table = table
        self._y = mesh.nodes[:, 1]
        self._gap = tolerance(mesh)
        facets = facets_of(mesh)
        self._facets = facets = facets if table.boundaries else facets.where(facets.twins < 0)
        owners = np.full(len(facets.twins), -1)
        self._lines = []
        for number, entry in enumerate(table.boundaries):
            with error_context(f"seepage.boundaries, entry {number + 1}", "."):
                self._lines.append(on_line(mesh, facets, entry, sets))
            owners[self._lines[-1][0]] = number
        self._sizes = np.linalg.norm(facets.areas, axis=1) * np.where(facets.twins < 0, 1, 0.5)
        sides, is_ground = self._kinds(mesh)
        sides = {key: own & (owners < 0) for key, own in sides.items() if key in table.given}
        is_open = np.any([*sides.values(), is_ground], axis=0) & (owners < 0)
        self._lines = [self._kept(number, owners) for number in range(len(self._lines))]
        self._plan = self._shared((is_ground & (owners < 0)) * np.maximum(facets.areas[:, 1], 0))
        self._caps = np.where(self._shared(is_open) > 0, table.ponding * (self._plan > 0), np.inf)
        self.is_drain, has_head = np.zeros((2, len(self._y)), dtype=bool)
        for entry, (nodes, _) in zip(table.boundaries, self._lines, strict=True):
            self.is_drain[nodes] |= entry.drain
            has_head[nodes] |= entry.head is not None
        self._caps[self.is_drain] = 0
        self.is_sealed = (self._shared(is_ground) > 0) & np.isinf(self._caps) & ~has_head
        self.ground_areas = np.column_stack([self._shared(is_ground * own) for own in facets.areas.T])
        is_closed = np.array([*(entry.closed for entry in table.boundaries), False])[owners]
        self.sealed_areas = self._shared((is_ground & is_closed) * facets.areas[:, 1])
        self.is_outer = self._shared(1.0 * (facets.twins < 0)) > 0
        self.beside = np.zeros(len(self._y), dtype=int)
        self.beside[facets.nodes] = facets.elements[:, None]  # an element at each node
        self._covers = {}
        self._ponds = {}
        self._is_walled = False
        for key, side in sides.items():
            reach = self._reach(mesh, is_ground, *SIDES[key])
            self._ponds[key] = self._least(reach)
            self._covers[key] = self._least(np.where(side, -np.inf, np.where(owners < 0, reach, np.inf)))

    def _kinds(self, mesh: Mesh) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The facets of the two sides, and those of the ground."""
        facets = self._facets
        low = mesh.nodes.min(axis=0)
        high = mesh.nodes.max(axis=0)
        places = mesh.nodes[facets.nodes]
        is_outer = facets.twins < 0
        normals = facets.areas / np.maximum(np.linalg.norm(facets.areas, axis=1, keepdims=True), 1e-300)
        lows, highs = (
            is_outer[:, None] & (np.abs(places - end).max(axis=1) <= self._gap) for end in (low, high)
        )
        is_upright = np.abs(normals) > 0.7
        is_edge = ((lows | highs) & is_upright)[:, ::2].any(axis=1)
        is_free = np.sum(np.abs(normals) * ~mesh.fixed[facets.nodes].all(axis=1), axis=1) > 1e-3
        is_ground = is_outer & ~is_edge & is_free & (normals[:, 1] > -1e-6)
        is_buried = mesh.depths[facets.nodes].min(axis=1) > self._gap  # as the floor of a hole is
        is_ground &= (normals[:, 1] < 1e-6) | ~is_buried
        # A step in the underside is upright too, and so is a cut-off. Both have soil beside or above them.
        upright = np.flatnonzero(is_ground & (normals[:, 1] < 1e-6))
        outside = places[upright].mean(axis=1) + 1e-3 * self._gap * normals[upright]
        tops = places[is_outer & (normals[:, 1] > 1e-6)]
        starts = tops.min(axis=1)
        ends = tops.max(axis=1)
        for facet, point in zip(upright, outside, strict=True):
            is_over = ((starts <= point) & (point <= ends))[:, ::2].all(axis=1)
            is_ground[facet] = not np.any(is_over & (starts[:, 1] > point[1]))
        ends = {1: lows & is_upright, -1: highs & is_upright}
        own = SIDES.items()
        return {key: ends[way][:, axis] for key, (axis, way) in own if axis < mesh.dimension}, is_ground

    def _kept(self, number: int, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An entry's nodes and their areas, less what later entries have taken."""
        chosen, nodes = self._lines[number]
        lost = np.setdiff1d(self._facets.nodes[chosen], self._facets.nodes[owners == number])
        if len(lost) == len(nodes) and not self._table.boundaries[number].closed:
            raise InputError(
                f"seepage.boundaries, entry {number + 1}: later entries replace all of it. Remove it."
            )
        return np.setdiff1d(nodes, lost), self._shared(self._sizes * (owners == number))

    def _shared(self, amounts: np.ndarray) -> np.ndarray:
        """From the facets, equally among their corners."""
        facets = self._facets
        shares = (amounts / facets.sizes)[:, None] * (np.arange(4) < facets.sizes[:, None])
        return np.bincount(facets.nodes.ravel(), shares.ravel(), len(self._y))

    def _least(self, values: np.ndarray) -> np.ndarray:
        found = np.full(len(self._y), np.inf)
        rows = values < np.inf
        np.minimum.at(found, self._facets.nodes[rows], values[rows, None])
        return found

    def _reach(self, mesh: Mesh, is_ground: np.ndarray, axis: int, way: int) -> np.ndarray:
        """For each facet of the ground, the level that water from one side must pass to get there.

        It stops at the far edge of the highest ground, or at a wall that stands there: beyond that it would
        run off.
        """
        rows = np.flatnonzero(is_ground)
        reach = np.full(len(is_ground), np.inf)
        if not len(rows):
            return reach
        places, corners = np.unique(mesh.nodes[self._facets.nodes[rows].ravel()], axis=0, return_inverse=True)
        corners = corners.reshape(-1, 4)
        x = way * places[:, axis]
        sills = places[:, 1].copy()
        is_wall = np.zeros(len(x), dtype=bool)
        for entry in (entry for entry in self._table.boundaries if entry.closed and entry.line):
            for point in np.array(entry.line):
                is_here = np.abs(places[:, 0] - point[0]) <= self._gap
                sills[is_here] = np.maximum(sills[is_here], point[1])
                is_wall |= is_here & (point[1] >= places[:, 1] - self._gap)
        is_top = sills >= sills.max() - self._gap
        is_wall &= is_top & (x > x.min() + self._gap)
        self._is_walled = bool(is_wall.any() and self._is_divided)
        end = x[is_wall].min() if self._is_walled else x[is_top].max()
        touching: dict[int, list[int]] = {}
        for row in np.flatnonzero(x[corners].mean(axis=1) < end).tolist():
            for node in set(corners[row].tolist()):
                touching.setdefault(node, []).append(row)
        first = np.flatnonzero(x <= x.min() + self._gap)
        queue = [(places[node, 1], node) for node in first.tolist()]
        heapq.heapify(queue)
        while queue:
            level, node = heapq.heappop(queue)
            for row in touching.pop(node, []):
                reach[rows[row]] = min(reach[rows[row]], level)
                for other in corners[row].tolist():
                    heapq.heappush(queue, (max(level, sills[other]), other))
        return reach

    @property
    def _is_divided(self) -> bool:
        return len(SIDES.keys() & self._table.given) > 1

    def conditions(self, values: Mapping[str, float]) -> Conditions:
        heads = self._levels(self._covers, values)
        sources = self._plan * values.get("rain", 0.0) * MM_AN_HOUR
        for number, (nodes, areas) in enumerate(self._lines, start=1):
            heads[nodes] = values.get(f"boundaries.{number}.head", heads[nodes])
            sources += areas * values.get(f"boundaries.{number}.flux", 0.0)
        return Conditions(heads - self._y, self._caps, sources, self._plan * (self._table.ponding > 0))

    def on_sealed_ground(self, values: Mapping[str, float]) -> np.ndarray:
        """The depth of the water that a level puts on each node."""
        return np.nan_to_num(self._levels(self._ponds, values) - self._y)

    def _levels(self, reaches: Mapping[str, np.ndarray], values: Mapping[str, float]) -> np.ndarray:
        heads = np.full(len(self._y), np.nan)
        for key, reach in reaches.items():
            is_under = (reach < values[key] - 1e-6) & (self._y <= values[key] + 1e-9)
            heads[is_under] = np.fmax(heads[is_under], values[key])
        return heads

    def check(self, values: Mapping[str, float]) -> None:
        """Raise InputError for levels that cannot be what the user meant."""
        for key, reach in self._covers.items():
            if not np.any(np.minimum(reach, self._ponds[key]) < np.inf):
                raise InputError(
                    f"seepage.{key}: boundaries take all of that side, so it has no effect. Remove it."
                )
        for pair in combinations(self._covers, 2):
            low, high = sorted(values[key] for key in pair)
            first, second = (~np.isnan(self._levels({key: self._covers[key]}, values)) for key in pair)
            if high - low > 1e-6 and np.any(first & second & (self._y < low - 1e-6)):
                why = (
                    "are both above the highest ground" if SIDES[pair[0]][0] == SIDES[pair[1]][0] else "meet"
                )
                raise InputError(
                    f"seepage: {' and '.join(pair)} {why}, and nothing parts them. Add a boundary with "
                    "closed = true: a wall, or the ground that they do not cover."
                )

    def is_reached(self, key: str, level: float) -> bool:
        """Whether a side's level is on any soil."""
        return not np.isnan(
            self._levels({key: np.minimum(self._covers[key], self._ponds[key])}, {key: level})
        ).all()

    def overtopping(self, values: Mapping[str, float]) -> list[str]:
        """The sides whose level is above all the ground, and yet does not cover it all."""
        is_bare = np.isnan(self._levels(self._ponds, values)) & (self._plan > 0) & (not self._is_walled)
        return [key for key in self._ponds if is_bare.any() and values[key] > self._y.max() + self._gap]
