"""One slope from rest to rest, in m, s, kPa and tonnes. The grid begins at x = 0 and y = 0."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import RunError
from slopewrap.solvers.mpm import bands, step
from slopewrap.solvers.mpm.lanes import WIDTH

GRAVITY = 9.81
COURANT = 0.6  # the step, over the time that a wave takes to cross a cell
HELD_COURANT = 0.64  # while none moves or flies alone. A spire one particle wide is stable up to 0.66.
MOST_POISSON = 0.35  # more would only shorten the step: plastic flow keeps the volume anyway
# By the mean tan(phi): the rate at which noise between particles dies, in units of sqrt(g / height). Noise in
# the pressure makes a sand flow too far. But smoothing is a viscosity in a shear band, so a clay has little.
SMOOTHING = (0.0, 0.35), (0.5, 5.0)
FRAMES = 4  # in each sqrt(height / g)
LONGEST = 200  # times sqrt(height / g). Most flows end within a tenth of that.
REST = 0.002  # of the height: the most that ground at rest moves in that time
# In cells: the thinnest shear band that the grid can hold. The splines and the cells spread a slip with a
# variance of a third, and a bell curve's area over its peak is its thickness.
BAND = math.sqrt(2 * math.pi / 3)
BETWEEN = 8  # steps between those of the bands
SKIN = 2  # cells: the depth of ground that the grid cannot tell from its surface
STRAYS = 4  # particles, which make one cell. So few set no extreme.

Values = np.ndarray | float


class ParticleMaterial(NamedTuple):
    """One value, or one for each particle."""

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
    time: float
    points: np.ndarray
    speed: float  # the highest
    plastic: np.ndarray
    energy: float  # kinetic, elastic and potential
    at_rest: bool


def seed(width: float, height: float, size: float) -> np.ndarray:
    """Four points in each cell of a rectangle."""
    x, y = (np.arange(size / 4, extent, size / 2) for extent in (width, height))
    return np.column_stack([np.repeat(x, len(y)), np.tile(y, len(x))])


def highest(values: np.ndarray) -> float:
    return float(np.partition(values, -STRAYS)[-STRAYS]) if len(values) >= STRAYS else float(values.min())


def levels(points: np.ndarray, size: float, columns: int) -> np.ndarray:
    """Of the ground, in each column of cells."""
    found = np.zeros(columns)
    np.maximum.at(found, (points[:, 0] // size).astype(int), points[:, 1] + size / 4)
    return found


def _aligned(*shape: int) -> np.ndarray:
    """Zeros whose lanes do not straddle two lines of the processor's cache."""
    room = np.zeros(math.prod(shape) + WIDTH, dtype=np.float32)
    return room[-room.ctypes.data // 4 % WIDTH :][: math.prod(shape)].reshape(shape)


class ParticleFlow:
    def __init__(
        self,
        points: np.ndarray,
        material: ParticleMaterial,
        size: float,
        width: float,
        friction: float | None,
        band: float = 0.0,
    ) -> None:
        """`friction` is the base's coefficient; with None the base is fixed. `band` is the thickness of
        the ground that a slip softens."""
        band = max(band, BAND * size)
        self._taps = bands.taps(math.sqrt(max((band / size) ** 2 - BAND**2, 0) / (2 * math.pi)))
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
        self._table = _aligned(step.ROWS, WIDTH * (len(points) // WIDTH + 1 | 1))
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
        self.grid = _aligned(
            math.ceil(width / size - 1e-9) + 2, math.ceil(1.25 * self._height / size) + 4, WIDTH
        )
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
        for _ in range(20 * bool(np.any(self._pore_pressure))):
            pressure = np.maximum(-self.particles[:, step.CENTRE], 1e-30)
            self.particles[:, step.WATER] = np.minimum(self._pore_pressure / pressure, 1)
            self._advance(steps, GRAVITY, 2 * self._frequency, held=True)
        self.particles[:, [step.VX, step.VY, step.PLASTIC]] = 0

    def frames(self, duration: float | None = None) -> Iterator[FilmFrame]:
        """Until the ground is at rest, or for `duration` seconds at most."""
        unit = math.sqrt(self._height / GRAVITY)
        steps = math.ceil(unit / FRAMES / self.dt)
        recent = [self._frame(0.0, None)]
        most = recent[0].energy + 0.02 * GRAVITY * self._height * float(self.particles[:, step.MASS].sum())
        yield recent[0]
        while not recent[-1].at_rest and recent[-1].time < (duration or LONGEST * unit):
            stayed = self._advance(steps, GRAVITY, 0.0, held=False)
            frame = self._frame(
                recent[-1].time + steps * self.dt, recent[0] if len(recent) == FRAMES else None
            )
            if not (stayed and frame.energy < most):
                raise RunError(
                    f"the run-out analysis became unstable after {frame.time:.3g} s. Check the soils' "
                    "stiffness, or change runout.cell_size."
                )
            recent = [*recent[1 - FRAMES :], frame]
            yield frame

    def _advance(self, steps: int, gravity: float, damping: float, held: bool) -> bool:
        dt = self._held_dt if held else self.dt
        settings = dt, gravity, damping, dt * (damping or self._smoothing), self._base, self._is_bonded, held
        own = (self._table, len(self.particles))
        size = self._size
        for done in range(0, steps, BETWEEN):
            count = min(BETWEEN, steps - done)
            if self._is_bonded:
                bands.grip(*own, size, self._base)
            if not step.advance(*own, self.grid, size, self._volume, count, *settings):
                return False
            if self._softens and not held:
                bands.soften(*own, self.grid, self._taps, self._is_bonded * count * dt / size)
        return True

    def _frame(self, time: float, earlier: FilmFrame | None) -> FilmFrame:
        own = self.particles.T[: step.NODE].astype(float)
        points = self._start + self._size * own[[step.MOVED_X, step.MOVED_Y]].T
        speeds = np.hypot(own[step.VX], own[step.VY])
        strained = (
            own[step.CENTRE] ** 2 / own[step.BULK]
            + (own[step.SHEAR_X] ** 2 + own[step.SHEAR_XY] ** 2) / own[step.SHEAR]
        )
        energy = own[step.MASS] @ (speeds**2 / 2 + GRAVITY * points[:, 1]) + self._volume * strained.sum() / 2
        at_rest = earlier is not None and self._rests(points, earlier.points)
        return FilmFrame(time, points, highest(speeds), own[step.PLASTIC].copy(), float(energy), at_rest)

    def _rests(self, points: np.ndarray, earlier: np.ndarray) -> bool:
        lately, whole = (np.hypot(*(points - then).T) for then in (earlier, self._start))
        # The top of a sand bears no pressure, so it trickles on long after the flow has ended.
        surface = levels(points, self._size, len(self.grid))[(points[:, 0] // self._size).astype(int)]
        lately[points[:, 1] > surface - SKIN * self._size] /= 10
        # A slope that has only just begun to creep may yet soften and fail.
        most = np.clip(highest(whole) / 10, REST * self._height / 10, REST * self._height)
        return bool(highest(lately) < most)
