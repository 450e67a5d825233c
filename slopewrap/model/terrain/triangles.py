"""Triangles in plan that follow the levels of a survey, by greedy insertion (Garland and Heckbert 1995)."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay

from slopewrap.model.terrain.spacing import Spacing
from slopewrap.model.terrain.survey import Survey

_TESTED = 60_000  # places at which the error is found, besides those near a focus
_NEAREST = 0.12  # of the spacing, between two corners
_LONGEST = 1.6  # of the spacing, for an edge


class SlopeAxes:
    """Axes from the uphill corner of the window, so that a turned or mirrored survey gets the same mesh."""

    def __init__(self, survey: Survey) -> None:
        rises = np.array([np.diff(survey.ground, axis=axis).mean() for axis in (1, 0)]).round(9)
        self.start = np.where(rises > 0, survey.bounds[1], survey.bounds[0])
        self.turn = np.diag(np.where(rises > 0, -1.0, 1.0))[np.argsort(-np.abs(rises), kind="stable")]
        self.sides = self.swapped(np.ptp(survey.bounds, axis=0))
        self.cells = self.swapped(np.subtract(survey.ground.shape[::-1], 1))

    def swapped(self, pair: np.ndarray) -> np.ndarray:
        """Two lengths or counts, from the order of easting and northing to that of these axes."""
        return np.abs(self.turn).astype(int) @ pair

    def plan(self, points: np.ndarray) -> np.ndarray:
        """The eastings and northings of points that are given in these axes."""
        return self.start + points @ self.turn

    def lattice(self, counts: np.ndarray) -> np.ndarray:
        """The corners of so many rectangles along each axis. The first axis changes fastest."""
        axes = (np.linspace(0, side, int(count) + 1) for side, count in zip(self.sides, counts, strict=True))
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


class Triangles(NamedTuple):
    """A triangulation of a terrain's window in plan."""

    plan: np.ndarray  # of the corners
    cells: np.ndarray
    frame: SlopeAxes
    metric: np.ndarray
    delaunay: Delaunay  # of the corners in that frame, after that map

    def interpolated(self, levels: np.ndarray, plan: np.ndarray) -> np.ndarray:
        """Interpolate rows of levels from the corners to other places, linearly within these triangles."""
        from scipy.interpolate import LinearNDInterpolator

        places = ((plan - self.frame.start) @ self.frame.turn.T).clip(1e-7, self.frame.sides - 1e-7)
        return LinearNDInterpolator(self.delaunay, levels.T)(places @ self.metric).T


def triangulate(survey: Survey, spacing: Spacing, tolerance: float) -> Triangles:
    """Triangles that follow a survey's levels to within `tolerance`, if there is room.

    It starts from the corners that the spacing asks for. Up to as many again are added where a level is
    furthest from the triangles.
    """
    frame = SlopeAxes(survey)
    metric = frame.turn @ spacing.metric @ frame.turn.T
    corners = _spaced_corners(frame, spacing, metric)
    places = _tested_places(frame, spacing, metric)
    shares = spacing.shares_at(frame.plan(places))
    spacings = shares * spacing.usual.min()
    levels = survey.levels_at(frame.plan(places))
    mapped = places.clip(1e-7, frame.sides - 1e-7) @ metric
    is_stretched = np.linalg.det(metric) < 0.99  # then ties go to a place that is in line with a corner
    room = len(corners)
    while True:
        mesh = Delaunay(corners @ metric)
        holders = mesh.find_simplex(mapped, tol=1e-7)
        held_by = mesh.simplices[holders]
        weights = _weights(mesh, holders, places @ metric)
        flat_levels = (survey.levels_at(frame.plan(corners))[:, held_by] * weights).sum(axis=2)
        errors = np.abs(flat_levels - levels).max(axis=0) / shares
        gaps = np.linalg.norm((corners[held_by] - places[:, None]) @ metric, axis=2).min(axis=1)
        errors *= gaps > _NEAREST * spacings
        tie_breaks = gaps.round(6) if is_stretched else np.zeros(len(gaps))
        order = np.lexsort((tie_breaks, -np.nan_to_num(errors).round(6)))
        _, first_of_each_triangle = np.unique(holders[order], return_index=True)
        worst = order[np.sort(first_of_each_triangle)]
        worst = worst[errors[worst] > max(tolerance, errors[worst[0]] / 2)]
        added = worst[_apart(mapped[worst], spacings[worst] / 2)][:room]
        if not len(added):
            break
        corners = np.vstack([corners, places[added]])
        room -= len(added)
    edges = corners[mesh.simplices[:, 1:]] - corners[mesh.simplices[:, :1]]
    has_area = np.abs(np.linalg.det(edges)) > 1e-9 * spacing.usual.prod()
    return Triangles(frame.plan(corners), mesh.simplices[has_area].astype(int), frame, metric, mesh)


def _lattice_counts(frame: SlopeAxes, spacing: Spacing, metric: np.ndarray) -> np.ndarray:
    return np.ceil(frame.sides * metric.diagonal() / frame.swapped(spacing.usual) - 1e-6)


def _spaced_corners(frame: SlopeAxes, spacing: Spacing, metric: np.ndarray) -> np.ndarray:
    """A lattice, whose edges are halved for as long as they are too long."""
    is_oblique = abs(metric[0, 1]) > 1e-9  # then no lattice on the window's axes has the right shape
    counts = _lattice_counts(frame, spacing, metric)
    corners = frame.lattice(np.ones(2) if is_oblique else counts)
    while is_oblique or spacing.foci:
        triangles = corners[Delaunay(corners @ metric).simplices]
        edges = np.roll(triangles, 1, axis=1) - triangles
        lengths = np.linalg.norm(edges @ metric, axis=2).round(7)
        middles = (triangles + edges / 2)[np.arange(len(edges)), lengths.argmax(axis=1)]
        spacings = spacing.usual.min() * spacing.shares_at(frame.plan(middles))
        has_area = np.abs(np.linalg.det(edges[:, :2])) > 1e-9 * spacing.usual.prod()
        too_long = np.flatnonzero(has_area & (lengths.max(axis=1) > _LONGEST * spacings))
        if not len(too_long):
            break
        too_long = too_long[np.argsort(-lengths.max(axis=1)[too_long], kind="stable")]
        halved = too_long[_apart(middles[too_long] @ metric, spacings[too_long] / 2)]
        corners = np.vstack([corners, middles[halved]])
    return corners


def _tested_places(frame: SlopeAxes, spacing: Spacing, metric: np.ndarray) -> np.ndarray:
    """A thinned copy of the survey's grid, with all of that grid near each focus."""
    thinning = math.ceil(math.sqrt(frame.cells.prod() / _TESTED))
    places = _in_line(frame, spacing, metric, np.ceil(frame.cells / thinning))
    if thinning > 1 and spacing.foci:
        every = _in_line(frame, spacing, metric, frame.cells)
        plan = frame.plan(every)
        is_near = np.zeros(len(every), dtype=bool)
        for focus in spacing.foci:
            is_near |= np.abs(plan - focus.centre).max(axis=1) < 2 * focus.radius
        places = np.vstack([places, every[is_near]])
    # A corner close to a side would leave a sliver.
    to_sides = np.minimum(places, frame.sides - places) / np.linalg.norm(np.linalg.inv(metric), axis=0)
    nearest = _NEAREST * spacing.usual.min() * spacing.shares_at(frame.plan(places))
    return places[(to_sides.min(axis=1) < 1e-6) | (to_sides.min(axis=1) > nearest)]


def _in_line(frame: SlopeAxes, spacing: Spacing, metric: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A lattice of about these counts.

    Along a stretched axis it lines up with the corners, so that few more of them can follow a straight
    crest.
    """
    units = 4 * _lattice_counts(frame, spacing, metric)
    is_stretched = (metric.diagonal() < 1) & (abs(metric[0, 1]) < 1e-9)
    return frame.lattice(np.where(is_stretched, units * np.ceil(counts / units), counts))


def _weights(mesh: Delaunay, holders: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The barycentric weights of the three corners of the triangle that holds each place."""
    maps = mesh.transform[holders]
    weights = np.einsum("pij,pj->pi", maps[:, :2], places - maps[:, 2])
    return np.column_stack([weights, 1 - weights.sum(axis=1)])


def _apart(places: np.ndarray, least: np.ndarray) -> list[int]:
    """The numbers of the places that are far enough from all that were kept before them."""
    kept: list[int] = []
    for number, place in enumerate(places):
        if not kept or np.linalg.norm(places[kept] - place, axis=1).min() > least[number]:
            kept.append(number)
    return kept
