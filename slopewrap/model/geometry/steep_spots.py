"""The places where a surveyed ground is steep enough to fail by itself, at any scale.

A chord of some run is laid down the slope at every place. It stands for a face if its crude FS is about the
least nearby, and a chord of twice the run is stronger. The spots along one face are about its height apart.
"""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from slopewrap.core.tables.distribution import mean
from slopewrap.model.geometry.crude_pf import over_the_grid, strength_grid
from slopewrap.model.geometry.features import (
    LOWEST,
    RIVAL,
    WET_FRICTION,
    TypicalStrength,
    face_fs,
    mean_strength,
    weakened,
)
from slopewrap.model.terrain.survey import THINNEST, Survey
from slopewrap.model.terrain.triangles import SlopeAxes
from slopewrap.study.study import StudyDefinition

ROUGHNESS = 0.5  # m: a lower step is no face
MOST_SPOTS = 3000  # the weakest are kept
_MOST_PLACES = 1_500_000  # of the chords of one run
_UNEVEN = 1.2  # FS varies so much along one face
_SAME = 1.01  # chords whose FS are within this factor are of one face, and the longest stands for it


class Spot(NamedTuple):
    """The middle of a face."""

    east: float
    north: float
    elevation: float
    height: float
    run: float
    least_fs: float  # at the mean values, in the weakest of its soils and with water
    most_fs: float  # in the strongest, and dry
    weak_fs: float  # as `least_fs`, in weak soil

    @property
    def plan(self) -> np.ndarray:
        """The easting and the northing, in m."""
        return np.array([self.east, self.north])


def steep_spots(study: StudyDefinition, survey: Survey) -> list[Spot]:
    """The spots that could govern, with the weakest first."""
    chords = _Chords(study, survey)
    scales = map(chords.of, chords.runs())
    shorter = current = next(scales)
    longer = next(scales)
    faces = []
    for doubled in scales:
        nearby_fs = [chords.least_near(scale, current.places) for scale in (shorter, current, longer)]
        least_fs = np.min(nearby_fs, axis=0)
        is_face = current.is_high & (current.least_fs <= _UNEVEN * least_fs)
        is_face &= _SAME * current.least_fs < chords.least_near(doubled, current.places)
        faces.append(chords.spots(current, is_face))
        shorter = current
        current = longer
        longer = doubled
    return _thinned(_screened(study, np.concatenate(faces)))


def crude_pf(study: StudyDefinition, survey: Survey, spot: Spot, threshold: float) -> float:
    """The probability that a spot fails, by its crude FS.

    Its least FS is taken as that of each soil that its slide would reach, in turn, and the largest Pf is
    given.
    """
    is_reached = _is_reached(survey.levels_at(spot.plan[None]), spot.height)[:, 0]
    pf = 0.0
    for soil in compress(study.placed.values(), is_reached):
        typical = mean_strength(soil)
        cohesion, tan_phi = strength_grid(soil)
        strengths = typical._replace(cohesion=cohesion, tan_phi=tan_phi)  # type: ignore[arg-type]
        factors = face_fs(spot.height, spot.run, strengths, 1.0)
        typical_factor = face_fs(spot.height, spot.run, typical, 1.0)
        pf = max(pf, over_the_grid(np.asarray(spot.least_fs * factors <= threshold * typical_factor)))
    return pf


def _is_reached(levels: np.ndarray, heights: np.ndarray | float) -> np.ndarray:
    """A row for each soil: whether the slide of a face of this height would reach it."""
    return (-np.diff(levels, axis=0) >= THINNEST) & (levels[:-1] > levels[0] - heights)


class _Scale(NamedTuple):
    """The chords of one run."""

    run: float
    places: np.ndarray  # in the survey's `SlopeAxes`
    shape: tuple[int, int]  # of the places as a grid
    heights: np.ndarray
    is_high: np.ndarray
    least_fs: np.ndarray
    least_around: np.ndarray  # the least FS within half a run


class _Chords:
    def __init__(self, study: StudyDefinition, survey: Survey) -> None:
        self._survey = survey
        self._frame = SlopeAxes(survey)
        self._cell = float((self._frame.sides / self._frame.cells).min())
        self._lowest = max(ROUGHNESS, LOWEST * float(np.ptp(survey.ground)))
        soils = list(study.placed.values())
        self._mean = list(map(mean_strength, soils))
        self._weak = [weakened(soil, strength) for soil, strength in zip(soils, self._mean, strict=True)]
        is_wet = survey.water is not None or study.seepage or any(mean(soil.ru) for soil in soils)
        self._wet_share = WET_FRICTION if is_wet else 1.0

    def runs(self) -> np.ndarray:
        """From one cell to beyond the window."""
        count = math.ceil(2 * math.log2(self._frame.sides.max() / self._cell)) + 4
        return self._cell * 2 ** (np.arange(count) / 2)

    def of(self, run: float) -> _Scale:
        from scipy.ndimage import minimum_filter

        sides = self._frame.sides
        step = max(run / 4, self._cell / 2, math.sqrt(sides.prod() / _MOST_PLACES))
        counts = np.ceil(sides / step - 1e-6).astype(int)
        places = self._frame.lattice(counts)
        plan = self._frame.plan(places)
        uphill = np.column_stack([self._rise(plan, run * axis) for axis in np.eye(2)])
        uphill /= np.linalg.norm(uphill, axis=1, keepdims=True) + 1e-12
        heights = np.maximum(self._rise(plan, run * uphill), 1e-6)
        least_fs = np.nanmin(self._fs(plan, heights, run, self._mean, self._wet_share), axis=0)
        is_high = heights > self._lowest
        least_fs[~is_high] = 1e6  # roughness hides no face
        shape = (counts[1] + 1, counts[0] + 1)
        least_around = minimum_filter(least_fs.reshape(shape), size=5, mode="nearest").ravel()
        return _Scale(run, places, shape, heights, is_high, least_fs, least_around)

    def least_near(self, scale: _Scale, places: np.ndarray) -> np.ndarray:
        """The least FS of a scale's chords round other places."""
        cells = np.subtract(scale.shape[::-1], 1)
        columns, rows = np.rint(places / self._frame.sides * cells).astype(int).T
        return scale.least_around.reshape(scale.shape)[rows, columns]

    def spots(self, scale: _Scale, chosen: np.ndarray) -> np.ndarray:
        """A row for each, with the fields of a `Spot`."""
        plan = self._frame.plan(scale.places[chosen])
        heights = scale.heights[chosen]
        most_fs = np.nanmax(self._fs(plan, heights, scale.run, self._mean, 1.0), axis=0)
        weak_fs = np.nanmin(self._fs(plan, heights, scale.run, self._weak, self._wet_share), axis=0)
        elevations = self._survey.at(self._survey.ground, plan)
        runs = np.full(len(plan), scale.run)
        return np.column_stack([plan, elevations, heights, runs, scale.least_fs[chosen], most_fs, weak_fs])

    def _rise(self, plan: np.ndarray, chord: np.ndarray) -> np.ndarray:
        survey = self._survey
        return survey.at(survey.ground, plan + chord / 2) - survey.at(survey.ground, plan - chord / 2)

    def _fs(
        self,
        plan: np.ndarray,
        heights: np.ndarray,
        run: float,
        soils: list[TypicalStrength],
        friction_share: float,
    ) -> np.ndarray:
        """A row for each soil, with NaN where a slide would not reach it. Bare rock does not fail."""
        levels = self._survey.levels_at(plan)
        is_reached = _is_reached(levels, heights)
        # A flatter face is stronger even with no friction, as Taylor's chart shows.
        gain = 1 + 0.1 * run / heights
        # A thin soil slides as an infinite slope does, however high the face is.
        sines = heights / np.hypot(heights, run)
        gains = np.maximum(gain, heights / (4 * sines * np.maximum(levels[0] - levels[1:], THINNEST)))
        everywhere = [
            face_fs(heights / soil_gain, run / soil_gain, soil, friction_share)
            for soil, soil_gain in zip(soils, gains, strict=True)
        ]
        by_soil = np.where(is_reached, np.array(everywhere), np.nan)
        by_soil[0, ~is_reached.any(axis=0)] = 1e6
        return by_soil


def _screened(study: StudyDefinition, rows: np.ndarray) -> np.ndarray:
    least_fs, most_fs, weak_fs = rows[:, -3:].T
    could_fail = RIVAL * (study.analysis.threshold if study.analysis else 1.0)
    matters = (least_fs < RIVAL * most_fs.min(initial=np.inf)) | (weak_fs < could_fail)
    rows = rows[matters & (least_fs < 1e6)]
    return rows[np.argsort(rows[:, -3].round(3), kind="stable")]


def _thinned(rows: np.ndarray) -> list[Spot]:
    """The spots, without those that are close to a weaker one of a like height."""
    spots: list[Spot] = []
    while len(rows) and len(spots) < MOST_SPOTS:
        spot = Spot(*rows[0].tolist())
        spots.append(spot)
        is_close = np.linalg.norm(rows[:, :2] - spot.plan, axis=1) < 0.999 * max(spot.height, spot.run / 2)
        is_alike = np.abs(np.log2(rows[:, 3] / spot.height)) < 1
        rows = rows[~(is_close & is_alike)]
    return spots
