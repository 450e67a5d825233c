"""One slope from rest to rest, in m, s, kPa and tonnes. The grid begins at x = 0 and y = 0."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import RunError
from slopewrap.core.lanes import LANES
from slopewrap.solvers.mpm import bands, step

GRAVITY = 9.81
COURANT = 0.6  # the step, over the time that a wave takes to cross a cell
HELD_COURANT = 0.64  # while none moves or flies alone. A spire one particle wide is stable up to 0.66.
MOST_POISSON = 0.35  # more would only shorten the step: plastic flow keeps the volume anyway
# By the mean tan(phi): the rate at which noise between particles dies, in units of sqrt(g / height). Noise in
# the pressure makes a sand flow too far. But smoothing is a viscosity in a shear band, so a clay has little.
SMOOTHING = (0.0, 0.35), (0.5, 5.0)
FRAMES = 4  # frames in each sqrt(height / g)
LONGEST = 200  # times sqrt(height / g). Most flows end within a tenth of that.
REST = 0.002  # of the height: the most that ground at rest moves in that time
# In cells: the thinnest shear band that the grid can hold. The splines and the cells spread a slip with a
# variance of a third, and a bell curve's area over its peak is its thickness.
BAND = math.sqrt(2 * math.pi / 3)
BETWEEN = 8  # steps of the flow between two updates of the shear bands
SKIN = 2  # cells: the depth of ground that the grid cannot tell from its surface
STRAYS = 4  # particles, which make one cell. So few set no extreme.

Values = np.ndarray | float


class ParticleMaterial(NamedTuple):
    """The properties of the particles. Each is one value for all, or a value for each particle."""

    unit_weight: Values
    youngs_modulus: Values
    poissons_ratio: Values
    cohesion: Values
    tan_phi: Values
    tension: Values = math.inf
    residual: Values = 1.0  # the share of each strength that is left after softening
    softening: Values = 1.0  # the slip across a shear band at which that is reached
    pore_pressure: Values = 0.0  # at rest


class FilmFrame(NamedTuple):
    """The particles at one time: where they are, their plastic strain, and whether they are at rest."""

    time: float
    points: np.ndarray
    speed: float  # the highest
    plastic: np.ndarray
    energy: float  # kinetic, elastic and potential
    at_rest: bool


def seed(width: float, height: float, size: float) -> np.ndarray:
    """Return four points in each cell of a rectangle, in order of x and then of y."""
    x = np.arange(size / 4, width, size / 2)
    y = np.arange(size / 4, height, size / 2)
    return np.column_stack([np.repeat(x, len(y)), np.tile(y, len(x))])


def highest(values: np.ndarray) -> float:
    """Return the greatest value that STRAYS particles reach, so that a few strays set no extreme."""
    if len(values) < STRAYS:
        return float(values.min())
    return float(np.partition(values, -STRAYS)[-STRAYS])


def levels(points: np.ndarray, size: float, columns: int) -> np.ndarray:
    """Return the height of the ground in each column of cells."""
    heights = np.zeros(columns)
    np.maximum.at(heights, (points[:, 0] // size).astype(int), points[:, 1] + size / 4)
    return heights


def _aligned(*shape: int) -> np.ndarray:
    """Return zeros whose lanes do not straddle two lines of the processor's cache."""
    count = math.prod(shape)
    room = np.zeros(count + LANES, dtype=np.float32)
    start = (-room.ctypes.data // room.itemsize) % LANES
    return room[start : start + count].reshape(shape)


class ParticleFlow:
    """The particles of one slope on their grid, which settle under gravity and then flow."""

    def __init__(
        self,
        points: np.ndarray,
        material: ParticleMaterial,
        size: float,
        width: float,
        friction: float | None,
        band: float = 0.0,
    ) -> None:
        """Place the particles on a grid with this size of cell and this width.

        `friction` is the base's coefficient; with None the base is fixed. `band` is the thickness of the
        ground that a slip softens.
        """
        band = max(band, BAND * size)
        spread = math.sqrt(max((band / size) ** 2 - BAND**2, 0) / (2 * math.pi))  # beyond the grid's own
        self._band_weights = bands.averaging_weights(spread)
        self._softens = np.min(material.residual) < 1
        self._is_bonded = friction is None
        poisson = np.minimum(material.poissons_ratio, MOST_POISSON)
        shear = material.youngs_modulus / (2 + 2 * poisson)
        density = material.unit_weight / GRAVITY
        bulk = shear / (1 - 2 * poisson)  # in the plane
        self._size = size
        self._volume = size**2 / 4
        # The steps take eight particles at a time, so the table ends with some that count for nothing. An odd
        # number of eights keeps its rows from competing for the same lines of the cache.
        eights = len(points) // LANES + 1
        if eights % 2 == 0:
            eights += 1
        self._table = _aligned(step.ROWS, LANES * eights)
        self._start = points
        self._table[[step.BULK, step.SHEAR, step.SOFTENING]] = 1
        self.particles = self._table[:, : len(points)].T
        constants = {
            step.START_X: points[:, 0] / size,
            step.START_Y: points[:, 1] / size,
            step.MASS: density * self._volume,
            step.BULK: bulk,
            step.SHEAR: shear,
            step.COHESION: material.cohesion,
            step.TAN_PHI: material.tan_phi,
            step.TENSION: np.minimum(material.tension, 1e30),
            step.RESIDUAL: material.residual,
            step.SOFTENING: material.softening / band,
        }
        for column, values in constants.items():
            self.particles[:, column] = values
        self._height = float(points[:, 1].max()) + size / 4
        columns = math.ceil(width / size - 1e-9) + 2
        rows = math.ceil(1.25 * self._height / size) + 4
        self.grid = _aligned(columns, rows, LANES)
        self._base = np.tile([0.0, friction or 0.0], (len(self.grid), 1))
        # A cell may join the stiffest soil to the lightest.
        wave = math.sqrt(np.max(bulk + shear) / np.min(density))
        self.dt = COURANT * size / (wave + math.sqrt(2 * GRAVITY * self._height))
        self._held_dt = HELD_COURANT * size / wave
        self._frequency = math.pi / (2 * self._height) * math.sqrt(np.min(shear) / np.mean(density))
        self._smoothing = np.interp(np.mean(material.tan_phi), *SMOOTHING) * math.sqrt(GRAVITY / self._height)
        self._pore_pressure = material.pore_pressure

    def settle(self) -> None:
        """Raise gravity slowly, with critical damping, while the particles are held in place.

        They yield at their peak strength, so a slope that cannot stand is left at its limit, with no shock.
        """
        steps = math.ceil(1 / (self._frequency * self._held_dt))
        for share in np.minimum(np.arange(1, 21) / 4, 1):
            self._advance(steps, share * GRAVITY, 2 * self._frequency, held=True)
        # The water keeps its share of the pressure from here on. Yielding moves it, so it is iterated.
        if np.any(self._pore_pressure):
            for _ in range(20):
                pressure = np.maximum(-self.particles[:, step.CENTRE], 1e-30)
                self.particles[:, step.WATER] = np.minimum(self._pore_pressure / pressure, 1)
                self._advance(steps, GRAVITY, 2 * self._frequency, held=True)
        self.particles[:, [step.VX, step.VY, step.PLASTIC]] = 0

    def frames(self, duration: float | None = None) -> Iterator[FilmFrame]:
        """Let the ground flow, and yield its frames until it is at rest or `duration` seconds have passed."""
        fall_time = math.sqrt(self._height / GRAVITY)
        steps = math.ceil(fall_time / FRAMES / self.dt)
        recent = [self._frame(0.0, None)]
        mass = float(self.particles[:, step.MASS].sum())
        most_energy = recent[0].energy + 0.02 * GRAVITY * self._height * mass
        yield recent[0]
        while not recent[-1].at_rest and recent[-1].time < (duration or LONGEST * fall_time):
            stayed = self._advance(steps, GRAVITY, 0.0, held=False)
            earlier = recent[0] if len(recent) == FRAMES else None
            frame = self._frame(recent[-1].time + steps * self.dt, earlier)
            if not (stayed and frame.energy < most_energy):
                raise RunError(
                    f"the run-out analysis became unstable after {frame.time:.3g} s. Check the soils' "
                    "stiffness, or change runout.cell_size."
                )
            recent = [*recent[1 - FRAMES :], frame]
            yield frame

    def _advance(self, steps: int, gravity: float, damping: float, held: bool) -> bool:
        """Take these steps, and return whether all the particles stayed on the grid."""
        dt = self._held_dt if held else self.dt
        smoothing = dt * (damping or self._smoothing)
        count = len(self.particles)
        size = self._size
        for done in range(0, steps, BETWEEN):
            batch = min(BETWEEN, steps - done)
            if self._is_bonded:
                bands.grip(self._table, count, size, self._base)
            stayed = step.advance(
                self._table,
                count,
                self.grid,
                size,
                self._volume,
                batch,
                dt,
                gravity,
                damping,
                smoothing,
                self._base,
                self._is_bonded,
                held,
            )
            if not stayed:
                return False
            if self._softens and not held:
                slip = batch * dt / size if self._is_bonded else 0.0
                bands.soften(self._table, count, self.grid, self._band_weights, slip)
        return True

    def _frame(self, time: float, earlier: FilmFrame | None) -> FilmFrame:
        state = self.particles.T[: step.NODE].astype(float)
        points = self._start + self._size * state[[step.MOVED_X, step.MOVED_Y]].T
        speeds = np.hypot(state[step.VX], state[step.VY])
        compression = state[step.CENTRE] ** 2 / state[step.BULK]
        distortion = (state[step.SHEAR_X] ** 2 + state[step.SHEAR_XY] ** 2) / state[step.SHEAR]
        elastic_energy = self._volume * (compression + distortion).sum() / 2
        energy = state[step.MASS] @ (speeds**2 / 2 + GRAVITY * points[:, 1]) + elastic_energy
        at_rest = earlier is not None and self._rests(points, earlier.points)
        return FilmFrame(time, points, highest(speeds), state[step.PLASTIC].copy(), float(energy), at_rest)

    def _rests(self, points: np.ndarray, earlier: np.ndarray) -> bool:
        """Tell whether the ground has all but stopped since it was at the earlier points."""
        moved_lately = np.hypot(*(points - earlier).T)
        moved_in_all = np.hypot(*(points - self._start).T)
        # The top of a sand bears no pressure, so it trickles on long after the flow has ended.
        columns = (points[:, 0] // self._size).astype(int)
        surface = levels(points, self._size, len(self.grid))[columns]
        moved_lately[points[:, 1] > surface - SKIN * self._size] /= 10
        # A slope that has only just begun to creep may yet soften and fail.
        most = np.clip(highest(moved_in_all) / 10, REST * self._height / 10, REST * self._height)
        return bool(highest(moved_lately) < most)
