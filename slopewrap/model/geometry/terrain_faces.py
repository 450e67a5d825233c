"""The faces of a terrain: the elements that each needs, and the zone in which its slide is looked for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopewrap.mesh.box import EVERYWHERE, Ball, Balls, Zone
from slopewrap.model.geometry.features import OTHER_SCALE
from slopewrap.model.geometry.steep_spots import Spot
from slopewrap.model.terrain.spacing import PlanFocus
from slopewrap.model.terrain.survey import Survey

MOST_STRETCH = 12.0  # of the elements along the strike
LEAST_STRETCH = 1.5
MOST_FINE_SPOTS = 5  # that get smaller elements, if those are not stretched
FEWEST_FINE_SPOTS = 2
MOST_LARGE_FACES = 3
CRUDENESS = 1.3  # the most by which a face's FS is expected to exceed its crude one
LARGE_RIVAL = 1.3  # a large face has a zone if its crude FS is within this factor of the weakest one's
_STRIKE_SPOTS = 100  # the weakest, from which the strike is found

Face = list[Spot]  # with its weakest spot first, and then the nearest to that


class TerrainFaces(NamedTuple):
    """The faces of a terrain, sorted by the elements that they need."""

    large: list[Face]  # that the usual elements can follow
    small: list[Face]  # the parts of the others that get smaller elements
    left_out: list[Spot]  # the weakest spot of each small face, or part of one, for which there is no room

    def foci(self, scale: float) -> tuple[PlanFocus, ...]:
        """The discs in plan within which the small faces get a closer spacing, times `scale`."""
        spots = [spot for face in self.small for spot in face]
        return tuple(
            PlanFocus(spot.plan, (spot.run + spot.height) / 2, scale * _needed(spot)) for spot in spots
        )

    def doubtful(self, fs: float) -> list[Spot]:
        """The weakest spot of each small face that is left out, or is plainly weaker than this FS."""
        missed = [face[0] for face in self.small if CRUDENESS * face[0].most_fs < fs]
        return sorted(missed + self.left_out, key=lambda spot: spot.least_fs)

    def zones(self) -> list[Zone]:
        """The zones: all the ground, then all but its small faces, then each face without smaller ones."""

        def cores_below(height: float) -> tuple[Ball, ...]:
            lower = [face for face in self.small if OTHER_SCALE * face[0].height < height]
            return tuple(_ball(spot, 0.9) for face in lower for spot in face)

        zones = [EVERYWHERE, Zone(None, cores_below(math.inf))]
        faces = self.small + self.large if len(self.large) > 1 else self.small
        for face in faces:
            reach = Balls(_ball(spot, 2.5) for spot in face)
            zones.append(Zone(reach, cores_below(face[0].height)))
        return list(dict.fromkeys(zones))


def sort_faces(spots: Sequence[Spot], spacing: float, stretch: float) -> TerrainFaces:
    """Join spots into faces, and share out the smaller elements among those too small for `spacing`.

    The weakest small face may take two thirds of the room for smaller elements, the next two thirds of the
    rest, and so on.
    """
    large = _joined([spot for spot in spots if not _is_small(spot, spacing)])
    large = [face for face in large if face[0].least_fs < LARGE_RIVAL * large[0][0].least_fs]
    faces = TerrainFaces(large[:MOST_LARGE_FACES], [], [])
    small = _joined([spot for spot in spots if _is_small(spot, spacing)])
    room = round(MOST_FINE_SPOTS * stretch)
    for face in small:
        share = room if face is small[-1] else 2 * room // 3
        count = min(share, len(face)) if share >= FEWEST_FINE_SPOTS * stretch else 0
        if count:
            faces.small.append(face[:count])
            room -= max(count, FEWEST_FINE_SPOTS * math.ceil(stretch))
        if count < len(face):
            faces.left_out.append(min(face[count:], key=lambda spot: spot.least_fs))
    return faces


def strike_of(survey: Survey, spots: Sequence[Spot]) -> tuple[np.ndarray, float]:
    """The strike as a unit vector in plan, and how far elements may be stretched along it.

    The strike is the direction in which the levels round the faces change least. A slide changes as little
    in that direction, so short elements there are wasted.
    """
    angles = np.radians(np.arange(180))
    directions = np.column_stack([np.cos(angles), np.sin(angles)]).round(12)
    changes = np.full(len(directions), 1e-9)
    for spot in spots[:_STRIKE_SPOTS]:
        changes += _changes_round(survey, spot, directions)
    # Half of the ratio, since a slide has ends even where the ground has none.
    stretch = round(math.sqrt(changes.max() / changes.min()) / 2, 1)
    return directions[changes.argmin()], min(stretch, MOST_STRETCH)


def _changes_round(survey: Survey, spot: Spot, directions: np.ndarray) -> np.ndarray:
    """The squared change of the levels over a step in each direction, as a share of the greatest."""
    low, high = survey.bounds
    size = max(spot.height, spot.run / 2)
    step = min(size / 2, (high - low).min() / 2)
    axis = np.linspace(-1.5, 1.5, 7)
    offsets = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 1, 2)
    middles = np.clip(spot.plan + size * offsets, low + step, high - step)
    ahead = (middles + step * directions).reshape(-1, 2)
    behind = (middles - step * directions).reshape(-1, 2)
    levels = list(survey.levels)
    if survey.water is not None:
        levels.append(survey.water)
    rises = np.array([survey.at(level, ahead) - survey.at(level, behind) for level in levels])
    squares = np.sum(rises.reshape(-1, len(directions)) ** 2, axis=0)
    return squares / (squares.max() + 1e-12)


def _needed(spot: Spot) -> float:
    """The spacing at which a first mesh shows its slide."""
    return 0.35 * math.sqrt(spot.height * max(spot.run, spot.height))


def _is_small(spot: Spot, spacing: float) -> bool:
    return _needed(spot) < 0.3 * spacing


def _ball(spot: Spot, heights: float) -> Ball:
    return Ball(spot.east, spot.elevation, spot.north, spot.run / 2 + heights * spot.height)


def _joined(spots: Sequence[Spot]) -> list[Face]:
    """Neighbours of a like height are of one face. The spots and the faces have the weakest first."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial.distance import cdist

    if not spots:
        return []
    plan = np.array([spot.plan for spot in spots])
    heights = np.array([spot.height for spot in spots])
    reaches = np.array([2.5 * max(spot.height, spot.run / 2) for spot in spots])
    distances = cdist(plan, plan)
    is_alike = np.abs(np.log(heights / heights[:, None])) < math.log(OTHER_SCALE)
    labels = connected_components((distances < reaches) & is_alike, directed=False)[1]
    faces = []
    for label in dict.fromkeys(labels.tolist()):
        members = np.flatnonzero(labels == label)
        order = np.argsort(distances[members[0], members].round(6), kind="stable")
        faces.append([spots[member] for member in members[order]])
    return faces
