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
    """The heads, seepage faces, rain and fluxes at the nodes of one mesh, for any time.

    In its methods, `values` holds one time's levels, rain, heads and fluxes, under their keys in
    `Seepage.given`.
    """

    def __init__(self, mesh: Mesh, table: Seepage, sets: Sets) -> None:
        self._table = table
        self._y = mesh.nodes[:, 1]
        self._gap = tolerance(mesh)
        facets = facets_of(mesh)
        if not table.boundaries:  # only a line can lie within the soil
            facets = facets.where(facets.twins < 0)
        self._facets = facets
        is_outer = facets.twins < 0
        self._facet_sizes = np.linalg.norm(facets.areas, axis=1) * np.where(is_outer, 1, 0.5)
        self.is_outer = self._to_nodes(is_outer) > 0
        self.beside = np.zeros(len(self._y), dtype=int)
        self.beside[facets.nodes] = facets.elements[:, None]  # an element at each node

        owners = np.full(len(facets.twins), -1)  # the last entry of `boundaries` on each facet
        lines = []
        for number, entry in enumerate(table.boundaries):
            with error_context(f"seepage.boundaries, entry {number + 1}", "."):
                line_facets, line_nodes = on_line(mesh, facets, entry, sets)
            owners[line_facets] = number
            lines.append((line_facets, line_nodes))
        self._lines = [self._not_replaced(number, *line, owners) for number, line in enumerate(lines)]
        is_unowned = owners < 0
        self.is_drain = np.zeros(len(self._y), dtype=bool)
        has_head = np.zeros(len(self._y), dtype=bool)
        for entry, (nodes, _) in zip(table.boundaries, self._lines, strict=True):
            self.is_drain[nodes] |= entry.drain
            has_head[nodes] |= entry.head is not None

        sides, is_ground = self._classify_facets(mesh)
        sides = {key: on_side & is_unowned for key, on_side in sides.items() if key in table.given}
        is_open = np.any([*sides.values(), is_ground], axis=0) & is_unowned
        self._rain_areas = self._to_nodes((is_ground & is_unowned) * np.maximum(facets.areas[:, 1], 0))
        ponding = np.where(self._rain_areas > 0, table.ponding, 0.0)
        self._caps = np.where(self._to_nodes(is_open) > 0, ponding, np.inf)
        self._caps[self.is_drain] = 0
        self.is_sealed = (self._to_nodes(is_ground) > 0) & np.isinf(self._caps) & ~has_head
        self.ground_areas = np.column_stack([self._to_nodes(is_ground * areas) for areas in facets.areas.T])
        is_closed = np.isin(owners, np.flatnonzero([entry.closed for entry in table.boundaries]))
        self.sealed_areas = self._to_nodes((is_ground & is_closed) * facets.areas[:, 1])

        # For each side, and each node: the level that its water must pass to stand on the node, and to set
        # the node's head.
        self._ponds = {}
        self._covers = {}
        self._is_walled = False
        for key, on_side in sides.items():
            reach = self._reach(mesh, is_ground, *SIDES[key])
            self._ponds[key] = self._least_at_nodes(reach)
            open_reach = np.where(is_unowned, reach, np.inf)
            self._covers[key] = self._least_at_nodes(np.where(on_side, -np.inf, open_reach))

    def _classify_facets(self, mesh: Mesh) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Mark the facets of each side of the model, and those of the ground."""
        facets = self._facets
        low = mesh.nodes.min(axis=0)
        high = mesh.nodes.max(axis=0)
        places = mesh.nodes[facets.nodes]
        is_outer = facets.twins < 0
        normals = facets.areas / np.maximum(np.linalg.norm(facets.areas, axis=1, keepdims=True), 1e-300)
        is_upright = np.abs(normals) > 0.7
        # These have a column for each axis.
        may_be_end = is_outer[:, None] & is_upright
        at_low_end = may_be_end & (np.abs(places - low).max(axis=1) <= self._gap)
        at_high_end = may_be_end & (np.abs(places - high).max(axis=1) <= self._gap)
        is_edge = (at_low_end | at_high_end)[:, ::2].any(axis=1)
        is_fixed = mesh.fixed[facets.nodes].all(axis=1)
        is_free = np.sum(np.abs(normals) * ~is_fixed, axis=1) > 1e-3  # to move along its normal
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
        at_end = {1: at_low_end, -1: at_high_end}
        sides = {key: at_end[way][:, axis] for key, (axis, way) in SIDES.items() if axis < mesh.dimension}
        return sides, is_ground

    def _not_replaced(
        self, number: int, line_facets: np.ndarray, nodes: np.ndarray, owners: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return an entry's nodes and the areas at all nodes, less what later entries have taken."""
        lost = np.setdiff1d(self._facets.nodes[line_facets], self._facets.nodes[owners == number])
        if len(lost) == len(nodes) and not self._table.boundaries[number].closed:
            raise InputError(
                f"seepage.boundaries, entry {number + 1}: later entries replace all of it. Remove it."
            )
        return np.setdiff1d(nodes, lost), self._to_nodes(self._facet_sizes * (owners == number))

    def _to_nodes(self, amounts: np.ndarray) -> np.ndarray:
        """Share each facet's amount equally among its corners, and return the sum at each node."""
        facets = self._facets
        is_corner = np.arange(4) < facets.sizes[:, None]
        shares = (amounts / facets.sizes)[:, None] * is_corner
        return np.bincount(facets.nodes.ravel(), shares.ravel(), len(self._y))

    def _least_at_nodes(self, values: np.ndarray) -> np.ndarray:
        """Return the least value of the facets at each node, or infinity where it has none."""
        least = np.full(len(self._y), np.inf)
        rows = values < np.inf
        np.minimum.at(least, self._facets.nodes[rows], values[rows, None])
        return least

    def _reach(self, mesh: Mesh, is_ground: np.ndarray, axis: int, way: int) -> np.ndarray:
        """Return the level that water from one side must pass, to get to each facet of the ground.

        It stops at the far edge of the highest ground, or at a wall that stands there: beyond that it
        would run off.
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
        walls = [entry.line for entry in self._table.boundaries if entry.closed and entry.line]
        for wall in walls:
            for point in np.array(wall):
                is_here = np.abs(places[:, 0] - point[0]) <= self._gap
                sills[is_here] = np.maximum(sills[is_here], point[1])
                is_wall |= is_here & (point[1] >= places[:, 1] - self._gap)
        is_top = sills >= sills.max() - self._gap
        is_wall &= is_top & (x > x.min() + self._gap)
        has_two_levels = len(SIDES.keys() & self._table.given) > 1
        self._is_walled = bool(is_wall.any() and has_two_levels)
        end = x[is_wall].min() if self._is_walled else x[is_top].max()
        # The ground is flooded from that side, always past the lowest sill that the water has reached.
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

    def conditions(self, values: Mapping[str, float]) -> Conditions:
        """Return what the outside does to each node, at the time of these values."""
        heads = self._water_levels(self._covers, values)
        sources = self._rain_areas * values.get("rain", 0.0) * MM_AN_HOUR
        for number, (nodes, areas) in enumerate(self._lines, start=1):
            heads[nodes] = values.get(f"boundaries.{number}.head", heads[nodes])
            sources += areas * values.get(f"boundaries.{number}.flux", 0.0)
        pools = self._rain_areas if self._table.ponding > 0 else np.zeros(len(heads))
        return Conditions(heads - self._y, self._caps, sources, pools)

    def on_sealed_ground(self, values: Mapping[str, float]) -> np.ndarray:
        """Return the depth of the water that the sides' levels put on each node."""
        return np.nan_to_num(self._water_levels(self._ponds, values) - self._y)

    def _water_levels(self, reaches: Mapping[str, np.ndarray], values: Mapping[str, float]) -> np.ndarray:
        """Return the highest level of the sides whose water reaches each node, or NaN if none does."""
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
            under_both = self._is_under(pair[0], values) & self._is_under(pair[1], values)
            if high - low > 1e-6 and np.any(under_both & (self._y < low - 1e-6)):
                are_opposite = SIDES[pair[0]][0] == SIDES[pair[1]][0]
                why = "are both above the highest ground" if are_opposite else "meet"
                raise InputError(
                    f"seepage: {' and '.join(pair)} {why}, and nothing parts them. Add a boundary with "
                    "closed = true: a wall, or the ground that they do not cover."
                )

    def _is_under(self, key: str, values: Mapping[str, float]) -> np.ndarray:
        """Return True for each node whose head one side's level sets."""
        return ~np.isnan(self._water_levels({key: self._covers[key]}, values))

    def is_reached(self, key: str, level: float) -> bool:
        """Tell whether a side's water, at this level, touches any soil."""
        reach = np.minimum(self._covers[key], self._ponds[key])
        return not np.isnan(self._water_levels({key: reach}, {key: level})).all()

    def overtopping(self, values: Mapping[str, float]) -> list[str]:
        """Return the sides whose level is above all the ground, and yet does not cover it all."""
        is_bare = (
            np.isnan(self._water_levels(self._ponds, values)) & (self._rain_areas > 0) & (not self._is_walled)
        )
        return [key for key in self._ponds if is_bare.any() and values[key] > self._y.max() + self._gap]
