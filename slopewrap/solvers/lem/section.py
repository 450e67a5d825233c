"""One sample of a plane slope, in the arrays that the compiled code reads."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from slopewrap.actions.loads.load import Loading, PointForce
from slopewrap.core.compiled import kernel
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.strips import Strips
from slopewrap.water.drawdown import Consolidation
from slopewrap.water.excess import total_at_corners

if TYPE_CHECKING:
    from slopewrap.solvers.adapter import Sample

# The columns of `pieces`. Each of the first four is a pair: the value at the strip's left and right edge.
BOTTOM = 0
TOP = 2
WEIGHT = 4  # the vertical stress at the piece's top
MOMENT = 6  # the first moment in y of that stress
COHESION, TAN_PHI, UNIT_WEIGHT, RU, TENSILE_STRENGTH, CURVE_NUMBER = range(8, 14)
ACTIVE = 14  # the first of three factors on an anisotropic strength: active, direct and passive
# The columns of `members`, after x and y of the head and of the tip. LIMIT is the member's own strength.
LIMIT, IS_PILE, IS_ACTIVE, IS_TANGENT = range(4, 8)
# The items of `crack`: its depth, or -1 if that is to be found; the share with water; and its range of x.
CRACK_DEPTH, CRACK_WATER, CRACK_LEFT, CRACK_RIGHT = range(4)
NO_CRACK = (0.0, 0.0, 0.0, 0.0)


class Section(NamedTuple):
    """The soil, water, loads and members of one sample, on the strips of the mesh. Units are m and kN."""

    xs: np.ndarray  # the edges of the strips
    starts: np.ndarray  # each strip's first piece, and then the number of pieces
    pieces: np.ndarray  # a row for each piece
    water: np.ndarray  # the table's level at each of xs
    water_unit_weight: float
    seismic: float  # the force along +x, over the weight
    surcharges: np.ndarray  # rows of pressure, and x where it starts and ends
    fluids: np.ndarray  # rows of unit weight, level, and x where it starts and ends
    pore: np.ndarray  # if it has rows, they replace the table: the pressures at each piece's BOTTOM and TOP
    undrained: np.ndarray  # if it has rows, they are d and tan(psi) of each piece, or NaN
    line_loads: np.ndarray  # rows of x, y, the force along each, and half the width along x
    members: np.ndarray  # a row for each, with its forces per metre of slope
    capacities: np.ndarray  # (members, 2, stations): what each end can hold, at even steps from the head
    curves: np.ndarray  # (curved elements, 2, points): normal stresses and strengths
    crack: tuple[float, float, float, float]
    may_crack: bool
    is_anisotropic: bool


class MeshWater:
    """Water that is given element by element, on the pieces of the strips."""

    def __init__(self, strips: Strips, mesh: Mesh) -> None:
        self._strips = strips
        self._integrals = Integrals(mesh)

    def pore(self, loads: Loading) -> np.ndarray:
        """Return the pore pressure of each piece: at its bottom left and right, and then at its top."""
        return self._on_pieces(total_at_corners(self._integrals, loads.water))

    def ponds(self, loads: Loading) -> np.ndarray:
        """Return the level of the water at each edge of a strip, or minus infinity where there is none."""
        strips = self._strips
        levels = loads.water_level(strips.xs)
        for water in loads.water:
            depths = water.standing(self._integrals)
            if depths is None:
                continue
            top_pieces = strips.starts[1:] - 1
            pond_depths = self._on_pieces(depths[self._integrals.corners])[top_pieces, 2:]
            ground = strips.tops[top_pieces]
            by_strip = np.where(pond_depths > 1e-9, ground + pond_depths, -np.inf)
            by_edge = np.fmax(np.append(by_strip[:, 0], -np.inf), np.append(-np.inf, by_strip[:, 1]))
            # A dry edge takes the level of a wet neighbour, so that the water is level at a shore.
            beside = np.fmax(np.append(by_edge[1:], -np.inf), np.append(-np.inf, by_edge[:-1]))
            ground_by_edge = np.append(ground[:, 0], ground[-1, 1])
            levels = np.where(by_edge > -np.inf, by_edge, np.minimum(beside, ground_by_edge))
        return levels

    def _on_pieces(self, values: np.ndarray) -> np.ndarray:
        """Interpolate from values at the corners of the elements to the corners of the pieces."""
        return np.einsum("pkc,pc->pk", self._shares, values[self._strips.elements])

    @cached_property
    def _shares(self) -> np.ndarray:
        """The weights of an element's corners at each corner of its pieces: (pieces, 4, corners).

        Each corner of a piece lies on a side of its element, and takes the values at that side's ends.
        """
        strips = self._strips
        # Points are complex numbers here, x + i y.
        xs = strips.xs[strips.strip_of_each_piece()[:, None] + np.array([0, 1, 0, 1])]
        points = xs + 1j * np.hstack([strips.bottoms, strips.tops])
        nodes = self._integrals.mesh.nodes @ [1, 1j]
        starts = nodes[self._integrals.corners[strips.elements]][:, None]
        sides = np.roll(starts, -1, axis=2) - starts
        away = points[..., None] - starts
        along = np.clip((away * sides.conj()).real / (np.abs(sides) ** 2 + 1e-300), 0, 1)
        nearest_side = np.abs(away - along * sides).argmin(axis=2)
        is_on = nearest_side[..., None] == np.arange(starts.shape[2])
        return is_on * (1 - along) + np.roll(is_on * along, 1, axis=2)


def make_sections(strips: Strips, sample: "Sample", water: MeshWater) -> tuple[Section, Section]:
    """Return the section, and the section before a three-stage drawdown. With none, the two are one."""
    loads = sample.loads
    drawdown = next((state for state in loads.water if isinstance(state, Consolidation)), None)
    if drawdown is None:
        section = _section(strips, sample, loads, water)
        return section, section
    water_after = [state for state in loads.water if state is not drawdown]
    after = _section(strips, sample, Loading.of([*water_after, *loads.applied]), water)
    before = _section(strips, sample, Loading.of([drawdown.before, *loads.applied]), water)
    # An earthquake during the drawdown does not consolidate the soil.
    return after._replace(undrained=drawdown.envelopes[strips.elements]), before._replace(seismic=0.0)


def _section(strips: Strips, sample: "Sample", loads: Loading, water: MeshWater) -> Section:
    curve_numbers = np.full(len(sample.ru), -1.0)
    curves = np.empty((0, 2, 2))
    if sample.curves:
        curves = sample.curves.points
        curve_numbers[sample.curves.elements] = np.arange(len(curves))
    columns = [
        sample.cohesion,
        sample.tan_friction_angle,
        sample.unit_weight,
        sample.ru,
        sample.tensile_strength,
        curve_numbers,
    ]
    if sample.anisotropy is not None:
        columns.extend(sample.anisotropy.T)
    properties = np.column_stack(columns)
    pore = water.pore(loads) if loads.is_on_mesh else np.empty((0, 4))
    surcharges = [(load.pressure, *load.x) for load in loads.surcharges]
    fluids = [(*fluid[:2], *fluid.x) for fluid in loads.fluids]
    line_loads = [_line_load(strips, load) for load in loads.line_loads]
    members, capacities = _members(loads)
    return Section(
        xs=strips.xs,
        starts=strips.starts,
        pieces=_pieces(strips.starts, strips.elements, strips.bottoms, strips.tops, properties),
        water=np.maximum(water.ponds(loads), strips.bottoms.min() - 1),
        water_unit_weight=loads.water_unit_weight,
        seismic=loads.seismic,
        surcharges=np.array(surcharges, dtype=float).reshape(-1, 3),
        fluids=np.array(fluids, dtype=float).reshape(-1, 4),
        pore=np.ascontiguousarray(pore),
        undrained=np.empty((0, 2)),
        line_loads=np.array(line_loads, dtype=float).reshape(-1, 5),
        members=members,
        capacities=capacities,
        curves=curves,
        crack=loads.crack.as_numbers if loads.crack else NO_CRACK,
        may_crack=bool(loads.crack or np.isfinite(sample.tensile_strength).any()),
        is_anisotropic=sample.anisotropy is not None,
    )


def _line_load(strips: Strips, load: PointForce) -> tuple[float, ...]:
    """Return a load's row of `Section.line_loads`.

    It is moved to the middle of the ground that it covers, and on a vertical face just into the soil.
    """
    ground = shapely.LineString(strips.ground())
    middle = ground.project(shapely.Point(load.point))
    ends = np.clip([middle - load.width / 2, middle + load.width / 2], 0, ground.length)
    (x0, y0), (x1, y1) = shapely.get_coordinates(shapely.line_interpolate_point(ground, ends))
    half_width = max((x1 - x0) / 2, 1e-5)
    x = (x0 + x1) / 2 + np.sign(y1 - y0) * 2e-5
    y = (y0 + y1) / 2
    return x, y, *load.force, half_width


def _members(loads: Loading) -> tuple[np.ndarray, np.ndarray]:
    """Return `Section.members` and `Section.capacities`."""
    rows = [np.empty((0, 8))]
    capacities = []
    for group in loads.members:
        table = group.table
        properties = [
            group.limit * group.per_metre,
            table.is_pile,
            table.is_active,
            table.direction == "tangent",
        ]
        rows.append(np.hstack([group.ends.reshape(-1, 4), np.tile(properties, (table.count, 1))]))
        capacities.append(group.capacities * group.per_metre)
    if not capacities:
        return rows[0], np.empty((0, 2, 2))
    return np.concatenate(rows), np.concatenate(capacities)


@kernel
def _pieces(
    starts: np.ndarray, elements: np.ndarray, bottoms: np.ndarray, tops: np.ndarray, properties: np.ndarray
) -> np.ndarray:
    """Return `Section.pieces`, with the weight of each strip summed from the ground down."""
    pieces = np.empty((len(elements), COHESION + properties.shape[1]))
    for strip in range(len(starts) - 1):
        for side in range(2):
            weight = moment = 0.0
            for p in range(starts[strip + 1] - 1, starts[strip] - 1, -1):
                low = bottoms[p, side]
                high = tops[p, side]
                pieces[p, BOTTOM + side] = low
                pieces[p, TOP + side] = high
                pieces[p, WEIGHT + side] = weight
                pieces[p, MOMENT + side] = moment
                piece_weight = properties[elements[p], UNIT_WEIGHT - COHESION] * (high - low)
                weight += piece_weight
                moment += piece_weight * (low + high) / 2
    for p in range(len(elements)):
        for k in range(properties.shape[1]):
            pieces[p, COHESION + k] = properties[elements[p], k]
    return pieces
