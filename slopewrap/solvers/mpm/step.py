"""Explicit steps of the material point method. Tension is positive.

Quadratic B-splines have continuous gradients, so nothing jumps when a particle crosses a cell. Nodes lie at
the cells' centres, and a wall is the mirror plane between a row of nodes and a row of ghosts. Each cell
shares one change of volume and one pressure (B-bar), so plastic flow does not lock.

Lanes hold either the fields of one node, or one quantity of eight particles.
"""

import numpy as np

from slopewrap.core.compiled import inner_kernel, kernel
from slopewrap.solvers.mpm.lanes import WIDTH, Lanes, floor, lane, least, load, most, sqrt, store

# The rows of the particles' table. Places are in cells. A movement is kept apart from its start, since single
# precision would lose a creep in their sum.
MOVED_X, MOVED_Y, VX, VY, CENTRE, SHEAR_X, SHEAR_XY, GAP, PLASTIC = range(9)
WATER = 9  # the share of the pressure that the pore water carries
SOFTENED, COUNTED = 10, 11  # the share of the way to the residual, and the plastic strain that it includes
START_X, START_Y, MASS, BULK, SHEAR, COHESION, TAN_PHI, TENSION, RESIDUAL, SOFTENING = range(12, 22)
# Then what a step works with: the first of a particle's nine nodes, its place in its cell, the grid's
# velocity and acceleration there, and the rates of strain, per cell.
NODE, IN_X, IN_Y, GRID_VX, GRID_VY, GRID_AX, GRID_AY, STRETCH, SLIP, TURN, SWELL = range(22, 33)
ROWS = 33
# The fields of a node: mass, velocity or momentum, and acceleration or force.
M, PX, PY, FX, FY = range(5)
# Those of a cell: its count of particles, and sums over them.
COUNT, PRESSURE, DIVERGENCE = range(3)
_UNIT = np.eye(WIDTH, dtype=np.float32)
# Three weights and their gradients, as (a f + b) (c f + d) + e. Products keep a small weight accurate.
_SPLINE = np.array(
    [
        [-1, 1, 1, 1, -2, 1, 0, 0],
        [1, 0, 0, -1, 1, 0, 0, 0],
        [-0.5, -1, 0.5, 0, 0, 0, 0, 0],
        [0.5, 1, 0, 1, 1, 1, 0, 0],
        [0, 0.5, 0, 0, 0, 0, 0, 0],
    ],
    dtype=np.float32,
)


@inner_kernel
def _pair(field: int, x: float, y: float) -> Lanes:
    """A node's fields, with just this one and the next."""
    return load(_UNIT, field, 0) * x + load(_UNIT, field + 1, 0) * y


@inner_kernel
def _node(own: np.ndarray, p: int) -> int:
    """The mask tells the compiler that the index is not negative, which spares a test at every use."""
    return int(own[NODE, p]) & 0xFFFFFF


@inner_kernel
def _locate(own: np.ndarray, count: int, cells: np.ndarray, columns: int, rows: int) -> bool:
    """Returns whether all are on the grid. Any other is given a cell all the same."""
    astray = load(_UNIT, 0, 0) * 0.0
    for p in range(0, count, WIDTH):
        x = load(own, START_X, p) + load(own, MOVED_X, p)
        y = load(own, START_Y, p) + load(own, MOVED_Y, p)
        on_x = least(most(x, 0.0), (columns - 2) * 0.999999)
        on_y = least(most(y, 0.0), (rows - 2) * 0.999999)
        astray = astray + (x - on_x) * (x - on_x) + (y - on_y) * (y - on_y)
        store(own, NODE, p, floor(on_x) * rows + floor(on_y))
        store(own, IN_X, p, on_x - floor(on_x))
        store(own, IN_Y, p, on_y - floor(on_y))
    for cell in range(len(cells)):
        cells[cell, COUNT] = cells[cell, PRESSURE] = cells[cell, DIVERGENCE] = 0
    for p in range(count):
        cells[_node(own, p), COUNT] += np.float32(1)
        cells[_node(own, p), PRESSURE] += own[CENTRE, p]
    total = 0.0
    for index in range(WIDTH):
        total += lane(astray, index)
    return total < 0.01


@inner_kernel
def _weigh(own: np.ndarray, weights: np.ndarray) -> None:
    """For each particle and axis: the weights of three nodes, and then their gradients."""
    a = load(_SPLINE, 0, 0)
    b = load(_SPLINE, 1, 0)
    c = load(_SPLINE, 2, 0)
    d = load(_SPLINE, 3, 0)
    e = load(_SPLINE, 4, 0)
    for p in range(len(weights)):
        for axis in range(2):
            f = own[IN_X + axis, p]
            store(weights, p, WIDTH * axis, (a * f + b) * (c * f + d) + e)


@inner_kernel
def _to_grid(
    own: np.ndarray,
    weights: np.ndarray,
    nodes: np.ndarray,
    cells: np.ndarray,
    rows: int,
    area: float,
    gravity: float,
) -> None:
    """`area` is a particle's volume over the size of a cell."""
    weight = load(_UNIT, M, 0) + _pair(FX, 0.0, -gravity)
    along = _pair(FX, -area, 0.0)
    up = _pair(FX, 0.0, -area)
    for node in range(len(nodes)):
        store(nodes, node, 0, weight * 0.0)
    for p in range(len(weights)):
        first = _node(own, p)
        x = weights[p]
        y = weights[p, WIDTH:]
        centre = cells[first, PRESSURE] / cells[first, COUNT]
        carried = (weight + _pair(PX, own[VX, p], own[VY, p])) * own[MASS, p]
        by_x = along * (centre + own[SHEAR_X, p]) + up * own[SHEAR_XY, p]
        by_y = along * own[SHEAR_XY, p] + up * (centre - own[SHEAR_X, p])
        for a in range(3):
            plain = carried * x[a] + by_x * x[a + 3]
            steep = by_y * x[a]
            for b in range(3):
                node = first + a * rows
                offset = WIDTH * b
                store(nodes, node, offset, load(nodes, node, offset) + plain * y[b] + steep * y[b + 3])


@inner_kernel
def _on_grid(
    grid: np.ndarray, nodes: np.ndarray, dt: float, damping: float, base: np.ndarray, is_bonded: bool
) -> None:
    """The sides are smooth. `base` has each node's adhesion and coefficient of friction."""
    last = len(grid) - 1
    rows = grid.shape[1]
    side = (1.0, -1.0, 1.0, -1.0, 1.0)
    for j in range(rows):
        for c in range(FY + 1):
            grid[1, j, c] += side[c] * grid[0, j, c]
            grid[last - 1, j, c] += side[c] * grid[last, j, c]
    for i in range(1, last):
        reaction = -2 * grid[i, 0, FY]  # the ghost takes half of it
        lifts = not is_bonded and reaction < 0 and grid[i, 1, PY] > 0
        grip = base[i, 0] + base[i, 1] * max(reaction, 0.0)
        up = 1.0 if lifts else -1.0
        mirror = 1.0, 1.0, up, 1.0, up
        for c in range(FY + 1):
            grid[i, 1, c] += mirror[c] * grid[i, 0, c]
        grid[i, 1, FX] -= min(max(grid[i, 1, PX] / dt + grid[i, 1, FX], -grip), grip)
        for j in range(1, rows):
            mass = grid[i, j, M]
            if mass > 0:
                fields = load(nodes, i * rows + j, 0) / mass
                fields = fields - _pair(FX, lane(fields, PX), lane(fields, PY)) * damping
                store(nodes, i * rows + j, 0, fields + _pair(PX, lane(fields, FX), lane(fields, FY)) * dt)
                grid[i, j, M] = mass
        for c in range(PX, FY + 1):
            grid[i, 0, c] = mirror[c] * grid[i, 1, c]
    for j in range(rows):
        for c in range(PX, FY + 1):
            grid[0, j, c] = side[c] * grid[1, j, c]
            grid[last, j, c] = side[c] * grid[last - 1, j, c]


@inner_kernel
def _to_particles(
    own: np.ndarray, weights: np.ndarray, nodes: np.ndarray, cells: np.ndarray, rows: int
) -> None:
    for p in range(len(weights)):
        first = _node(own, p)
        x = weights[p]
        y = weights[p, WIDTH:]
        here = by_x = by_y = load(_SPLINE, 0, 0) * 0.0
        for a in range(3):
            node = first + a * rows
            low = load(nodes, node, 0)
            middle = load(nodes, node, WIDTH)
            high = load(nodes, node, 2 * WIDTH)
            column = low * y[0] + middle * y[1] + high * y[2]
            here = here + column * x[a]
            by_x = by_x + column * x[a + 3]
            by_y = by_y + (low * y[3] + middle * y[4] + high * y[5]) * x[a]
        for c in range(4):
            own[GRID_VX + c, p] = lane(here, PX + c)
        xx = lane(by_x, PX)
        yx = lane(by_x, PY)
        xy = lane(by_y, PX)
        yy = lane(by_y, PY)
        own[STRETCH, p] = xx - yy
        own[SLIP, p] = xy + yx
        own[TURN, p] = yx - xy
        cells[first, DIVERGENCE] += xx + yy
    for p in range(len(weights)):
        own[SWELL, p] = cells[_node(own, p), DIVERGENCE] / cells[_node(own, p), COUNT]


@inner_kernel
def _move(own: np.ndarray, count: int, dt: float, pace: float, smoothing: float) -> None:
    """By FLIP, drawn a little towards the grid's velocity. `pace` is the step over the size of a cell."""
    for axis in range(2):
        for p in range(0, count, WIDTH):
            velocity = load(own, GRID_VX + axis, p)
            flip = load(own, VX + axis, p) + load(own, GRID_AX + axis, p) * dt
            store(own, VX + axis, p, flip + (velocity - flip) * smoothing)
            store(own, MOVED_X + axis, p, load(own, MOVED_X + axis, p) + velocity * pace)


@inner_kernel
def _stress(own: np.ndarray, count: int, pace: float) -> None:
    """Jaumann's rate, and Mohr-Coulomb with no dilation: Mohr's circle keeps its centre, and shrinks to fit.

    Ground that is pulled apart opens a gap, which must close before it carries pressure again.
    """
    for p in range(0, count, WIDTH):
        bulk = load(own, BULK, p)
        shear = load(own, SHEAR, p)
        plastic = load(own, PLASTIC, p)
        left = 1.0 - load(own, SOFTENED, p) * (1.0 - load(own, RESIDUAL, p))
        cohesion = left * load(own, COHESION, p)
        tan_phi = left * load(own, TAN_PHI, p)
        tension = left * load(own, TENSION, p)
        trial = load(own, CENTRE, p) + bulk * (load(own, SWELL, p) * pace + load(own, GAP, p))
        centre = least(least(tension, cohesion / (tan_phi + 1e-25)), trial)
        store(own, CENTRE, p, centre)
        store(own, GAP, p, (trial - centre) / bulk)
        effective = most(centre, (1.0 - load(own, WATER, p)) * centre)
        limit = most(
            least((cohesion - effective * tan_phi) / sqrt(1.0 + tan_phi * tan_phi), tension - effective), 0.0
        )
        first = load(own, SHEAR_X, p)
        second = load(own, SHEAR_XY, p)
        turn = load(own, TURN, p)
        first, second = (
            first + (shear * load(own, STRETCH, p) - turn * second) * pace,
            second + (shear * load(own, SLIP, p) + turn * first) * pace,
        )
        radius = sqrt(first * first + second * second)
        kept = least(limit / radius, 1.0)
        store(own, SHEAR_X, p, first * kept)
        store(own, SHEAR_XY, p, second * kept)
        store(own, PLASTIC, p, plastic + most(radius - limit, 0.0) / shear)


@kernel
def advance(
    own: np.ndarray,
    count: int,
    grid: np.ndarray,
    size: float,
    volume: float,
    steps: int,
    dt: float,
    gravity: float,
    damping: float,
    smoothing: float,
    base: np.ndarray,
    is_bonded: bool,
    held: bool,
) -> bool:
    """`held` particles do not move. Returns whether all stayed on the grid."""
    columns = len(grid)
    rows = grid.shape[1]
    nodes = grid.reshape(-1, WIDTH)
    cells = np.empty((len(nodes), 3), dtype=np.float32)
    weights = np.empty((count, 2 * WIDTH), dtype=np.float32)
    for done in range(steps):
        if not _locate(own, count, cells, columns, rows):
            return False
        if not (held and done):
            _weigh(own, weights)
        _to_grid(own, weights, nodes, cells, rows, volume / size, gravity)
        _on_grid(grid, nodes, dt, damping, base, is_bonded)
        _to_particles(own, weights, nodes, cells, rows)
        _move(own, count, dt, 0.0 if held else dt / size, smoothing)
        _stress(own, count, dt / size)
    return True
