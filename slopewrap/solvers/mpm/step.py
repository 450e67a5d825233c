"""Explicit steps of the material point method. Tension is positive.

Quadratic B-splines have continuous gradients, so nothing jumps when a particle crosses a cell. Nodes lie at
the cells' centres, and a wall is the mirror plane between a row of nodes and a row of ghosts. Each cell
shares one change of volume and one pressure (B-bar), so plastic flow does not lock.

Lanes hold either the fields of one node, or one quantity of eight particles.
"""

import numpy as np

from slopewrap.core.compiled import inner_kernel, kernel
from slopewrap.core.lanes import LANES, Lanes, floor, lane, load, maximum, minimum, sqrt, store, zeros

# The rows of the particles' table. Places are in cells. A movement is kept apart from its start, since single
# precision would lose a creep in their sum. Stress is Mohr's circle: its centre, (xx - yy) / 2 and xy.
MOVED_X, MOVED_Y, VX, VY, CENTRE, SHEAR_X, SHEAR_XY, GAP, PLASTIC = range(9)
WATER = 9  # the share of the pressure that the pore water carries
SOFTENED = 10  # the share of the way to the residual strength
COUNTED = 11  # the plastic strain that SOFTENED includes
START_X, START_Y, MASS, BULK, SHEAR, COHESION, TAN_PHI, TENSION, RESIDUAL, SOFTENING = range(12, 22)
# Then what a step works with: the first of a particle's nine nodes, its place in its cell, the grid's
# velocity and acceleration there, and the rates of strain, per cell.
NODE, IN_X, IN_Y, GRID_VX, GRID_VY, GRID_AX, GRID_AY, STRETCH, SLIP, TURN, SWELL = range(22, 33)
ROWS = 33
# The fields of a node: mass, velocity or momentum, and acceleration or force.
M, PX, PY, FX, FY = range(5)
# The fields of a cell: its count of particles, and sums over them.
COUNT, PRESSURE, DIVERGENCE = range(3)
_UNIT = np.eye(LANES, dtype=np.float32)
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
    """Return a node's fields with x in this field, y in the next, and 0 in the others."""
    return load(_UNIT, field, 0) * x + load(_UNIT, field + 1, 0) * y


@inner_kernel
def _node(particles: np.ndarray, p: int) -> int:
    """Return the first of a particle's nine nodes.

    The mask tells the compiler that the index is not negative, which spares a test at every use.
    """
    return int(particles[NODE, p]) & 0xFFFFFF


@inner_kernel
def _locate(particles: np.ndarray, count: int, cells: np.ndarray, columns: int, rows: int) -> bool:
    """Find each particle's cell and its place there, and sum each cell's pressures.

    It returns whether all are on the grid. One that is not gets a cell all the same.
    """
    astray = zeros(particles)
    for p in range(0, count, LANES):
        x = load(particles, START_X, p) + load(particles, MOVED_X, p)
        y = load(particles, START_Y, p) + load(particles, MOVED_Y, p)
        on_x = minimum(maximum(x, 0.0), (columns - 2) * 0.999999)
        on_y = minimum(maximum(y, 0.0), (rows - 2) * 0.999999)
        astray = astray + (x - on_x) * (x - on_x) + (y - on_y) * (y - on_y)
        store(particles, NODE, p, floor(on_x) * rows + floor(on_y))
        store(particles, IN_X, p, on_x - floor(on_x))
        store(particles, IN_Y, p, on_y - floor(on_y))
    for cell in range(len(cells)):
        cells[cell, COUNT] = cells[cell, PRESSURE] = cells[cell, DIVERGENCE] = 0
    for p in range(count):
        cells[_node(particles, p), COUNT] += np.float32(1)
        cells[_node(particles, p), PRESSURE] += particles[CENTRE, p]
    total = 0.0
    for index in range(LANES):
        total += lane(astray, index)
    return total < 0.01


@inner_kernel
def _weigh(particles: np.ndarray, weights: np.ndarray) -> None:
    """Write the weights of three nodes, and then their gradients, for each particle and axis."""
    a = load(_SPLINE, 0, 0)
    b = load(_SPLINE, 1, 0)
    c = load(_SPLINE, 2, 0)
    d = load(_SPLINE, 3, 0)
    e = load(_SPLINE, 4, 0)
    for p in range(len(weights)):
        for axis in range(2):
            f = particles[IN_X + axis, p]
            store(weights, p, LANES * axis, (a * f + b) * (c * f + d) + e)


@inner_kernel
def _to_grid(
    particles: np.ndarray,
    weights: np.ndarray,
    nodes: np.ndarray,
    cells: np.ndarray,
    rows: int,
    area: float,
    gravity: float,
) -> None:
    """Spread the particles' mass, momentum and forces over the nodes.

    `area` is a particle's volume over the size of a cell.
    """
    weight = load(_UNIT, M, 0) + _pair(FX, 0.0, -gravity)
    force_x = _pair(FX, -area, 0.0)
    force_y = _pair(FX, 0.0, -area)
    for node in range(len(nodes)):
        store(nodes, node, 0, zeros(nodes))
    for p in range(len(weights)):
        first = _node(particles, p)
        x = weights[p]
        y = weights[p, LANES:]
        centre = cells[first, PRESSURE] / cells[first, COUNT]
        carried = (weight + _pair(PX, particles[VX, p], particles[VY, p])) * particles[MASS, p]
        by_x = force_x * (centre + particles[SHEAR_X, p]) + force_y * particles[SHEAR_XY, p]
        by_y = force_x * particles[SHEAR_XY, p] + force_y * (centre - particles[SHEAR_X, p])
        for a in range(3):
            by_weight = carried * x[a] + by_x * x[a + 3]
            by_gradient = by_y * x[a]
            for b in range(3):
                node = first + a * rows
                offset = LANES * b
                store(
                    nodes, node, offset, load(nodes, node, offset) + by_weight * y[b] + by_gradient * y[b + 3]
                )


@inner_kernel
def _on_grid(
    grid: np.ndarray, nodes: np.ndarray, dt: float, damping: float, base: np.ndarray, is_bonded: bool
) -> None:
    """Apply the boundaries, and turn each node's momentum and force into velocity and acceleration.

    The sides are smooth. `base` has each node's adhesion and coefficient of friction.
    """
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
    particles: np.ndarray, weights: np.ndarray, nodes: np.ndarray, cells: np.ndarray, rows: int
) -> None:
    """Interpolate the grid's velocity, acceleration and rates of strain at each particle."""
    for p in range(len(weights)):
        first = _node(particles, p)
        x = weights[p]
        y = weights[p, LANES:]
        here = by_x = by_y = zeros(nodes)
        for a in range(3):
            node = first + a * rows
            low = load(nodes, node, 0)
            middle = load(nodes, node, LANES)
            high = load(nodes, node, 2 * LANES)
            column = low * y[0] + middle * y[1] + high * y[2]
            here = here + column * x[a]
            by_x = by_x + column * x[a + 3]
            by_y = by_y + (low * y[3] + middle * y[4] + high * y[5]) * x[a]
        for c in range(4):
            particles[GRID_VX + c, p] = lane(here, PX + c)
        xx = lane(by_x, PX)
        yx = lane(by_x, PY)
        xy = lane(by_y, PX)
        yy = lane(by_y, PY)
        particles[STRETCH, p] = xx - yy
        particles[SLIP, p] = xy + yx
        particles[TURN, p] = yx - xy
        cells[first, DIVERGENCE] += xx + yy
    for p in range(len(weights)):
        particles[SWELL, p] = cells[_node(particles, p), DIVERGENCE] / cells[_node(particles, p), COUNT]


@inner_kernel
def _move(particles: np.ndarray, count: int, dt: float, pace: float, smoothing: float) -> None:
    """Move the particles by FLIP, with their velocities drawn a little towards the grid's.

    `pace` is the time step over the size of a cell.
    """
    for axis in range(2):
        for p in range(0, count, LANES):
            velocity = load(particles, GRID_VX + axis, p)
            flip = load(particles, VX + axis, p) + load(particles, GRID_AX + axis, p) * dt
            store(particles, VX + axis, p, flip + (velocity - flip) * smoothing)
            store(particles, MOVED_X + axis, p, load(particles, MOVED_X + axis, p) + velocity * pace)


@inner_kernel
def _stress(particles: np.ndarray, count: int, pace: float) -> None:
    """Update the stress by Jaumann's rate, and return it to Mohr-Coulomb's surface with no dilation.

    Mohr's circle keeps its centre, and shrinks to fit. Ground that is pulled apart opens a gap, which must
    close before it carries pressure again.
    """
    for p in range(0, count, LANES):
        bulk = load(particles, BULK, p)
        shear = load(particles, SHEAR, p)
        plastic = load(particles, PLASTIC, p)
        strength_left = 1.0 - load(particles, SOFTENED, p) * (1.0 - load(particles, RESIDUAL, p))
        cohesion = strength_left * load(particles, COHESION, p)
        tan_phi = strength_left * load(particles, TAN_PHI, p)
        tension = strength_left * load(particles, TENSION, p)
        trial = load(particles, CENTRE, p) + bulk * (
            load(particles, SWELL, p) * pace + load(particles, GAP, p)
        )
        apex = cohesion / (tan_phi + 1e-25)
        centre = minimum(minimum(tension, apex), trial)
        store(particles, CENTRE, p, centre)
        store(particles, GAP, p, (trial - centre) / bulk)
        effective = maximum(centre, (1.0 - load(particles, WATER, p)) * centre)
        shear_limit = (cohesion - effective * tan_phi) / sqrt(1.0 + tan_phi * tan_phi)
        limit = maximum(minimum(shear_limit, tension - effective), 0.0)  # on the circle's radius
        old_x = load(particles, SHEAR_X, p)
        old_xy = load(particles, SHEAR_XY, p)
        turn = load(particles, TURN, p)
        trial_x = old_x + (shear * load(particles, STRETCH, p) - turn * old_xy) * pace
        trial_xy = old_xy + (shear * load(particles, SLIP, p) + turn * old_x) * pace
        radius = sqrt(trial_x * trial_x + trial_xy * trial_xy)
        shrink = minimum(limit / radius, 1.0)
        store(particles, SHEAR_X, p, trial_x * shrink)
        store(particles, SHEAR_XY, p, trial_xy * shrink)
        store(particles, PLASTIC, p, plastic + maximum(radius - limit, 0.0) / shear)


@kernel
def advance(
    particles: np.ndarray,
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
    """Take explicit time steps, and return whether all the particles stayed on the grid.

    `particles` has the rows above, and a column for each of `count`. If they are `held`, they strain but
    do not move.
    """
    columns = len(grid)
    rows = grid.shape[1]
    nodes = grid.reshape(-1, LANES)
    cells = np.empty((len(nodes), 3), dtype=np.float32)
    weights = np.empty((count, 2 * LANES), dtype=np.float32)
    for done in range(steps):
        if not _locate(particles, count, cells, columns, rows):
            return False
        if done == 0 or not held:  # held particles keep their weights
            _weigh(particles, weights)
        _to_grid(particles, weights, nodes, cells, rows, volume / size, gravity)
        _on_grid(grid, nodes, dt, damping, base, is_bonded)
        _to_particles(particles, weights, nodes, cells, rows)
        _move(particles, count, dt, 0.0 if held else dt / size, smoothing)
        _stress(particles, count, dt / size)
    return True
