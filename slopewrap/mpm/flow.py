"""One slope from rest to rest, in m, s, kPa and tonnes. The grid begins at x = 0 and y = 0."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slopewrap.errors import RunError
from slopewrap.mpm import step

GRAVITY = 9.81
COURANT = 0.6  # the step, over the time that a wave takes to cross a cell
MOST_POISSON = 0.35  # more would only shorten the step: plastic flow keeps the volume anyway
SMOOTHING = 5.0  # the rate at which noise between particles dies, in units of sqrt(g / height)
FRAMES = 4  # in each sqrt(height / g)
REST = 0.002  # of the height: the most that ground at rest moves in that time
STRAYS = 4  # particles, which make one cell. So few set no extreme.


class Material(NamedTuple):
    """A value for each particle."""

    unit_weight: np.ndarray
    youngs_modulus: np.ndarray
    poissons_ratio: np.ndarray
    cohesion: np.ndarray
    tan_phi: np.ndarray
    tension: np.ndarray
    residual: np.ndarray  # the share of each strength that is left after softening
    softening: np.ndarray  # the plastic shear strain at which that is reached


class Frame(NamedTuple):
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


class Flow:
    def __init__(
        self, points: np.ndarray, material: Material, size: float, width: float, friction: float | None
    ) -> None:
        """`friction` is the base's coefficient; with None the base is fixed."""
        poisson = np.minimum(material.poissons_ratio, MOST_POISSON)
        shear, density = material.youngs_modulus / (2 + 2 * poisson), material.unit_weight / GRAVITY
        bulk = shear / (1 - 2 * poisson)  # in the plane
        self._size, self._volume, self._friction = size, size**2 / 4, -1.0 if friction is None else friction
        self.particles = np.zeros((len(points), step.COLUMNS))
        self.particles[:, :2] = self._start = points
        constants = [
            density * self._volume,
            bulk,
            shear,
            *material[3:5],
            np.minimum(material.tension, 1e30),
            *material[6:],
        ]
        self.particles[:, step.MASS :] = np.column_stack(np.broadcast_arrays(*constants, points[:, 0])[:-1])
        self._height = float(points[:, 1].max()) + size / 4
        self.grid = np.zeros(
            (math.ceil(width / size - 1e-9) + 2, math.ceil(1.25 * self._height / size) + 4, step.FIELDS)
        )
        # A cell may join the stiffest soil to the lightest.
        wave = math.sqrt(np.max(bulk + shear) / np.min(density))
        self.dt = COURANT * size / (wave + math.sqrt(2 * GRAVITY * self._height))
        self._frequency = math.pi / (2 * self._height) * math.sqrt(np.min(shear / density))

    def settle(self) -> None:
        """Raise gravity slowly, with critical damping, while the particles are held in place.

        They yield at their peak strength, so a slope that cannot stand is left at its limit, with no shock.
        """
        steps = math.ceil(1 / (self._frequency * self.dt))
        for share in np.minimum(np.arange(1, 21) / 4, 1):
            self._advance(steps, share * GRAVITY, 2 * self._frequency, held=True)
        self.particles[:, [step.VX, step.VY, step.PLASTIC]] = 0

    def frames(self, duration: float | None = None) -> Iterator[Frame]:
        """Until the ground is at rest, or for `duration` seconds at most."""
        unit = math.sqrt(self._height / GRAVITY)
        steps, recent = math.ceil(unit / FRAMES / self.dt), [self._frame(0.0, None)]
        most = recent[0].energy + 0.02 * GRAVITY * self._height * self.particles[:, step.MASS].sum()
        yield recent[0]
        while not recent[-1].at_rest and recent[-1].time < (duration or 40 * unit):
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
        smoothing = self.dt * (damping or SMOOTHING * math.sqrt(GRAVITY / self._height))
        settings = self.dt, gravity, damping, smoothing, self._friction, held
        return step.advance(self.particles, self.grid, self._size, self._volume, steps, *settings)

    def _frame(self, time: float, earlier: Frame | None) -> Frame:
        own, points = self.particles.T, self.particles[:, :2].copy()
        speeds = np.hypot(own[step.VX], own[step.VY])
        strained = (
            own[step.CENTRE] ** 2 / own[step.BULK]
            + (own[step.SHEAR_X] ** 2 + own[step.SHEAR_XY] ** 2) / own[step.SHEAR]
        )
        energy = own[step.MASS] @ (speeds**2 / 2 + GRAVITY * own[step.Y]) + self._volume * strained.sum() / 2
        at_rest = False
        if earlier:  # a slope that has only just begun to creep may yet soften and fail
            lately, whole = (highest(np.hypot(*(points - then).T)) for then in (earlier.points, self._start))
            at_rest = lately < np.clip(whole / 10, REST * self._height / 10, REST * self._height)
        return Frame(time, points, highest(speeds), own[step.PLASTIC].copy(), float(energy), bool(at_rest))
