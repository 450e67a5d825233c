"""The bearing capacity under each load on a terrain, in closed form.

Tetrahedra lock in so small a slide, so the mesh cannot be trusted to show it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import brentq

from slopewrap.geometry.features import Strength, high_loading, mean_strength, weakened
from slopewrap.loads.load import Loading
from slopewrap.study.study import Study
from slopewrap.terrain.survey import THINNEST, Survey

PLACES = 200  # along a load, at which the top soil is looked up


class Bearing(NamedTuple):
    east: float
    north: float
    width: float
    fs: float  # at the mean values
    weak_fs: float  # with weak soil and a high load


def bearings(study: Study, survey: Survey) -> Iterator[Bearing]:
    """One for each soil that each load stands on."""
    soils = list(study.placed.values())
    usual, high = (_centre_lines(loads, survey) for loads in (study.loading(), high_loading(study)))
    for (line, width, pressure), (_, _, high_pressure) in zip(usual, high, strict=True):
        if line.is_empty or pressure <= 0:
            continue
        plan = shapely.get_coordinates(line.interpolate((np.arange(PLACES) + 0.5) / PLACES, normalized=True))
        top_soils = (-np.diff(survey.levels_at(plan), axis=0) >= THINNEST).argmax(axis=0)
        for number in np.unique(top_soils):
            places = plan[top_soils == number]
            strength = mean_strength(soils[number])
            fs = _bearing_fs(strength, width, pressure)
            weak_fs = _bearing_fs(weakened(soils[number], strength), width, high_pressure)
            east, north = places[len(places) // 2].tolist()
            yield Bearing(east, north, width, fs, weak_fs)


def _centre_lines(loads: Loading, survey: Survey) -> Iterator[tuple[shapely.Geometry, float, float]]:
    """Of each load in the window, with its width and its pressure."""
    (west, south), (east, north) = survey.bounds
    window = shapely.box(west, south, east, north)
    for strip in loads.surcharges:
        corners = np.clip(np.transpose([strip.x, strip.z or (south, north)]), *survey.bounds)
        sides = corners[1] - corners[0]
        corners[:, sides.argmin()] = corners[:, sides.argmin()].mean()
        yield shapely.LineString(corners if sides.min() > 0 else None), sides.min(), strip.pressure
    for (x, _), force, width in loads.line_loads:
        yield shapely.LineString([(x, south), (x, north)]) & window, width, math.hypot(*force) / width
    for path, width, pressure in (track for load in loads.applied for track in load.tracks):
        yield shapely.LineString(path) & window, width, pressure


def _bearing_fs(strength: Strength, width: float, pressure: float) -> float:
    """By Prandtl's factor for cohesion and Hansen's for weight."""

    def spare_capacity(fs: float) -> float:
        tan_phi = max(strength.tan_phi / fs, 1e-6)
        by_surcharge = math.exp(math.pi * tan_phi) * (tan_phi + math.hypot(1, tan_phi)) ** 2 - 1
        by_cohesion = strength.cohesion / fs / tan_phi
        return by_surcharge * (by_cohesion + 0.75 * strength.unit_weight * width * tan_phi) - pressure

    least, most = 0.1, 1000.0
    if spare_capacity(least) < 0 or spare_capacity(most) > 0:
        return least if spare_capacity(least) < 0 else most
    return brentq(spare_capacity, least, most, rtol=1e-3)
