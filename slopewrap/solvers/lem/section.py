"""One sample of a plane slope, in the arrays that the compiled code reads."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from slopewrap.actions.loads.load import Loading, PointForce
from slopewrap.core.compiled import kernel
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.strips import Strips
from slopewrap.water.drawdown import Consolidation
from slopewrap.water.excess import total_at_corners

# The columns of `pieces`. A quantity that varies across the strip has its left and then its right value.
BOTTOM = 0
TOP = 2
WEIGHT = 4
MOMENT = 6
COHESION, TAN_PHI, UNIT_WEIGHT, RU, TENSILE_STRENGTH, CURVE_NUMBER = range(8, 14)
ACTIVE = 14  # the factors on an anisotropic strength: active, direct and passive
# The columns of `members`, after x and y of the head and of the tip.
LIMIT, IS_PILE, IS_ACTIVE, IS_TANGENT = range(4, 8)
NO_CRACK = (0.0, 0.0, 0.0, 0.0)


class Section(NamedTuple):
    xs: np.ndarray
    starts: np.ndarray
    pieces: np.ndarray  # WEIGHT is the vertical stress at the piece's top, and MOMENT its first moment in y
    water: np.ndarray  # the table's level at each of xs
    water_unit_weight: float
    seismic: float
    surcharges: np.ndarray  # rows of pressure, and x where it starts and ends
    fluids: np.ndarray  # rows of unit weight, level, and x where it starts and ends
    pore: np.ndarray  # if it has rows, they replace the table: the pressures at each piece's BOTTOM and TOP
    undrained: np.ndarray  # if it has rows, they are d and tan(psi) of each piece, or NaN
    line_loads: np.ndarray  # rows of x, y, the force along each, and half the width along x
    members: np.ndarray
    capacities: np.ndarray  # (members, 2, stations): what each end can hold, at even steps from the head
    curves: np.ndarray  # (curved elements, 2, points): normal stresses and strengths
    crack: tuple[
        float, float, float, float
    ]  # the depth (-1: to be found), the share with water, and the range of x
    may_crack: bool
    is_anisotropic: bool


class MeshWater:
    """Water that is given element by element, on the pieces of the strips."""

    def __init__(self, strips: Strips, mesh: Mesh) -> None:
        self._strips = strips
        self._mesh = Integrals(mesh)

    def pore(self, loads: Loading) -> np.ndarray:
        return self._on_pieces(total_at_corners(self._mesh, loads.water))

    def ponds(self, loads: Loading) -> np.ndarray:
        """Their level at each edge of a strip, or minus infinity."""
        strips = self._strips
        levels = loads.water_level(self._strips.xs)
        for depths in (own for each in loads.water if (own := each.standing(self._mesh)) is not None):
            last = strips.starts[1:] - 1
            above = self._on_pieces(depths[self._mesh.corners])[last, 2:]
            ground = strips.tops[last]
            own = np.where(above > 1e-9, ground + above, -np.inf)
            wet = np.fmax(np.append(own[:, 0], -np.inf), np.append(-np.inf, own[:, 1]))
            beside = np.fmax(
                np.append(wet[1:], -np.inf), np.append(-np.inf, wet[:-1])
            )  # so that a shore is level
            levels = np.where(wet > -np.inf, wet, np.minimum(beside, np.append(ground[:, 0], ground[-1, 1])))
        return levels

    def _on_pieces(self, values: np.ndarray) -> np.ndarray:
        return np.einsum("pkc,pc->pk", self._shares, values[self._strips.elements])

    @cached_property
    def _shares(self) -> np.ndarray:
        """Each corner of a piece lies on a side of its element, and takes the values at that side's ends."""
        strips = self._strips
        strip = np.repeat(np.arange(len(strips.xs) - 1), np.diff(strips.starts))
        points = strips.xs[strip[:, None] + np.array([0, 1, 0, 1])] + 1j * np.hstack(
            [strips.bottoms, strips.tops]
        )
        starts = (self._mesh.mesh.nodes @ [1, 1j])[self._mesh.corners[strips.elements]][:, None]
        sides = np.roll(starts, -1, axis=2) - starts
        away = points[..., None] - starts
        along = np.clip((away * sides.conj()).real / (np.abs(sides) ** 2 + 1e-300), 0, 1)
        is_on = np.abs(away - along * sides).argmin(axis=2)[..., None] == np.arange(starts.shape[2])
        return is_on * (1 - along) + np.roll(is_on * along, 1, axis=2)


def make_sections(strips: Strips, sample: Any, water: MeshWater) -> tuple[Section, Section]:
    """The section, and the same before a three-stage drawdown; with none, the two are one."""
    loads = sample.loads
    for state in (each for each in loads.water if isinstance(each, Consolidation)):
        tables = [each for each in loads.water if each is not state], [state.before]
        after, before = (
            _section(strips, sample, Loading.of([*own, *loads.applied]), water) for own in tables
        )
        # An earthquake during the drawdown does not consolidate the soil.
        return after._replace(undrained=state.envelopes[strips.elements]), before._replace(seismic=0.0)
    return (section := _section(strips, sample, loads, water)), section


def _section(strips: Strips, sample: Any, loads: Loading, own: MeshWater) -> Section:
    numbers = np.full(len(sample.ru), -1.0)
    curves = np.empty((0, 2, 2))
    if sample.curves:
        numbers[sample.curves.elements], curves = np.arange(len(sample.curves.points)), sample.curves.points
    columns = [
        sample.cohesion,
        sample.tan_friction_angle,
        sample.unit_weight,
        sample.ru,
        sample.tensile_strength,
    ]
    properties = np.column_stack(
        [*columns, numbers, *([] if sample.anisotropy is None else sample.anisotropy.T)]
    )
    pieces = _pieces(strips.starts, strips.elements, strips.bottoms, strips.tops, properties)
    water = np.maximum(own.ponds(loads), strips.bottoms.min() - 1)
    pore = own.pore(loads) if loads.is_on_mesh else np.empty((0, 4))
    surcharges = np.array([(load.pressure, *load.x) for load in loads.surcharges], dtype=float).reshape(-1, 3)
    fluids = np.array([(*fluid[:2], *fluid.x) for fluid in loads.fluids], dtype=float).reshape(-1, 4)
    return Section(
        strips.xs,
        strips.starts,
        pieces,
        water,
        loads.water_unit_weight,
        loads.seismic,
        surcharges,
        fluids,
        np.ascontiguousarray(pore),
        np.empty((0, 2)),
        np.array([_line_load(strips, each) for each in loads.line_loads], dtype=float).reshape(-1, 5),
        *_members(loads),
        curves,
        loads.crack.in_figures if loads.crack else NO_CRACK,
        bool(loads.crack or np.isfinite(sample.tensile_strength).any()),
        sample.anisotropy is not None,
    )


def _line_load(strips: Strips, load: PointForce) -> tuple[float, ...]:
    """It is moved to the middle of the ground that it covers, and on a vertical face just into the soil."""
    ground = shapely.LineString(strips.ground())
    middle = ground.project(shapely.Point(load.point))
    ends = np.clip([middle - load.width / 2, middle + load.width / 2], 0, ground.length)
    (x0, y0), (x1, y1) = shapely.get_coordinates(shapely.line_interpolate_point(ground, ends))
    half = max((x1 - x0) / 2, 1e-5)
    return (x0 + x1) / 2 + np.sign(y1 - y0) * 2e-5, (y0 + y1) / 2, *load.force, half


def _members(loads: Loading) -> tuple[np.ndarray, np.ndarray]:
    rows = [np.empty((0, 8))]
    capacities = []
    for each in loads.members:
        table = each.table
        own = [each.limit * each.per_metre, table.is_pile, table.is_active, table.direction == "tangent"]
        rows.append(np.hstack([each.ends.reshape(-1, 4), np.tile(own, (table.count, 1))]))
        capacities.append(each.capacities * each.per_metre)
    return np.concatenate(rows), np.concatenate(capacities) if capacities else np.empty((0, 2, 2))


@kernel
def _pieces(
    starts: np.ndarray, elements: np.ndarray, bottoms: np.ndarray, tops: np.ndarray, properties: np.ndarray
) -> np.ndarray:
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
                own = properties[elements[p], 2] * (high - low)
                weight = weight + own
                moment = moment + own * (low + high) / 2
    for p in range(len(elements)):
        for k in range(properties.shape[1]):
            pieces[p, COHESION + k] = properties[elements[p], k]
    return pieces
