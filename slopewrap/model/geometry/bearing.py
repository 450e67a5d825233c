"""The bearing capacity under each load on a terrain, in closed form.

Tetrahedra lock in so small a slide, so the mesh cannot be trusted to show it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import brentq

from slopewrap.actions.loads.load import Loading
from slopewrap.core.tables.distribution import mean
from slopewrap.model.geometry.crude_pf import (
    NORMALS,
    WEIGHTS,
    over_the_grid,
    strength_grid,
    values_at_normals,
)
from slopewrap.model.geometry.features import TypicalStrength, mean_strength
from slopewrap.model.geometry.mesh_size import shortest_scales
from slopewrap.model.terrain.survey import THINNEST, Survey
from slopewrap.study.soil import Soil
from slopewrap.study.study import StudyDefinition

Values = np.ndarray | float

PLACES = 200  # along a load, at which the top soil is looked up


class Bearing(NamedTuple):
    """The bearing failure of one load on one soil, at a place in the middle of that stretch."""

    east: float
    north: float
    width: float
    fs: float  # at the mean values
    pf: float  # that it fails somewhere along its length


def bearings(study: StudyDefinition, survey: Survey) -> Iterator[Bearing]:
    """A check of bearing for each soil that each load stands on."""
    soils = list(study.placed.values())
    threshold = study.analysis.threshold if study.analysis else 1.0
    shortest_scale = shortest_scales(study)[::2].min()
    lines = _centre_lines(study.loading(), survey)
    for (line, width, pressure), pressures in zip(lines, _pressures(study, survey), strict=True):
        if line.is_empty or pressures.max() <= 0:
            continue
        plan = shapely.get_coordinates(line.interpolate((np.arange(PLACES) + 0.5) / PLACES, normalized=True))
        thicknesses = -np.diff(survey.levels_at(plan), axis=0)
        top_soils = (thicknesses >= THINNEST).argmax(axis=0)
        for number in np.unique(top_soils):
            places = plan[top_soils == number]
            east, north = places[len(places) // 2].tolist()
            fs = _bearing_fs(mean_strength(soils[number]), width, pressure)
            chances = max(line.length * len(places) / PLACES / shortest_scale, 1.0)
            pf = min(chances * _bearing_pf(soils[number], width, pressures, threshold), 1.0)
            yield Bearing(east, north, width, fs, pf)


def _pressures(study: StudyDefinition, survey: Survey) -> np.ndarray:
    """A row for each load, with its pressure at each of the `NORMALS`."""
    values = {key: values_at_normals(key, value) for key, value in study.load_values.items()}
    columns = []
    for place in range(len(NORMALS)):
        loads = study.loading({key: float(row[place]) for key, row in values.items()})
        columns.append([pressure for _, _, pressure in _centre_lines(loads, survey)])
    return np.transpose(columns)


def _centre_lines(loads: Loading, survey: Survey) -> Iterator[tuple[shapely.Geometry, float, float]]:
    """The centre line of each load within the window, with its width and its pressure."""
    (west, south), (east, north) = survey.bounds
    window = shapely.box(west, south, east, north)
    for strip in loads.surcharges:
        corners = np.clip(np.transpose([strip.x, strip.z or (south, north)]), *survey.bounds)
        sides = corners[1] - corners[0]
        corners[:, sides.argmin()] = corners[:, sides.argmin()].mean()
        yield shapely.LineString(corners if sides.min() > 0 else None), sides.min(), strip.pressure
    for (x, _), force, width in loads.line_loads:
        yield shapely.LineString([(x, south), (x, north)]) & window, width, math.hypot(*force) / width
    for load in loads.applied:
        for path, width, pressure in load.tracks:
            yield shapely.LineString(path) & window, width, pressure


def _capacity(cohesion: Values, tan_phi: Values, unit_weight: float, width: float) -> np.ndarray:
    """The bearing capacity of a strip in kPa, with Prandtl's factor for cohesion and Hansen's for weight."""
    tan_phi = np.clip(tan_phi, 1e-6, 100)
    by_surcharge = np.exp(np.pi * tan_phi) * (tan_phi + np.hypot(1, tan_phi)) ** 2 - 1
    return by_surcharge * (cohesion / tan_phi + 0.75 * unit_weight * width * tan_phi)


def _bearing_fs(strength: TypicalStrength, width: float, pressure: float) -> float:
    def spare_capacity(fs: float) -> float:
        capacity = _capacity(strength.cohesion / fs, strength.tan_phi / fs, strength.unit_weight, width)
        return float(capacity) - pressure

    least = 0.1
    most = 1000.0
    if spare_capacity(least) < 0:
        return least
    if spare_capacity(most) > 0:
        return most
    return brentq(spare_capacity, least, most, rtol=1e-3)


def _bearing_pf(soil: Soil, width: float, pressures: np.ndarray, threshold: float) -> float:
    cohesion, tan_phi = strength_grid(soil)
    capacities = _capacity(cohesion / threshold, tan_phi / threshold, mean(soil.unit_weight), width)
    return over_the_grid((pressures > capacities[..., None]) @ WEIGHTS)
