"""The faces and the loads of a section, and trial circles at the scale of each.

A grid over the whole section steps over a ditch or a small cut, which may well be its weakest place.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import shapely

from slopewrap.solvers.lem.circles import FLATTEST, Outline, tangent_bulge

LOWEST_FACE = 0.1  # m, or a twentieth of the relief if that is less
GENTLEST_FACE = 0.05  # its rise over its length
BULGES = (0.3, 0.6, 0.9)
_MOST_TANGENTS = 4  # circles between one pair of ends that touch a boundary between soils


class TrialFeature(NamedTuple):
    """A face or a load, round which circles of its own size are tried."""

    ends: list[tuple[float, float]]  # of its trial circles, as distances along the ground
    size: float
    least_width: float  # of its slides


def find_features(
    ground: np.ndarray, loads: Sequence[tuple[float, float]], outcrops: np.ndarray
) -> list[TrialFeature]:
    """Return a feature for each face of the ground and each load.

    `ground` has rows of x, y and distance. `loads` are ranges of x, and `outcrops` are values of x.
    """
    x, _, distances = ground.T
    faces = _faces(ground, np.interp(outcrops, x, distances))
    features = [_face_feature(ground, start, end) for start, end in faces]
    for load in loads:
        start, end = np.interp(load, x, distances)
        if end > start:
            features.append(_load_feature(start, end))
    return features


def feature_trials(feature: TrialFeature, outline: Outline, boundaries: np.ndarray) -> np.ndarray:
    """Return a feature's trials, within the outline's box. Some touch the boundaries that lie near."""
    pairs = np.clip(feature.ends, outline.low[:2], outline.high[:2])
    left, right = np.interp([pairs.min(), pairs.max()], outline.ground[:, 2], outline.ground[:, 0])
    near = boundaries[(boundaries[:, 0] < right) & (boundaries[:, 2] > left)]
    trials = []
    for start, end in pairs[pairs[:, 0] < pairs[:, 1]]:
        touching = sorted(tangent_bulge(outline, start, end, line) for line in near)
        touching = [round(bulge, 6) for bulge in touching if FLATTEST < bulge < 1]
        trials += [(start, end, bulge) for bulge in (*BULGES, *touching[:_MOST_TANGENTS])]
    return np.reshape(trials, (-1, 3))


def _face_feature(ground: np.ndarray, start: float, end: float) -> TrialFeature:
    """Return a face's feature. Its slides begin behind the crest, and come out at the toe or beyond it."""
    start_level, end_level = np.interp([start, end], ground[:, 2], ground[:, 1])
    height = abs(end_level - start_level)
    size = math.sqrt(height * (end - start))
    behind = size * np.array([0.1, 0.4, 1.0])
    beyond = size * np.array([0.0, 0.3, 1.0])
    if start_level > end_level:
        ends = product(start - behind, end + beyond)
    else:
        ends = product(start - beyond, end + behind)
    return TrialFeature(list(ends), size, min(height / 20, 1e-3 * ground[-1, 2]))


def _load_feature(start: float, end: float) -> TrialFeature:
    """Return a load's feature. Its slides begin under the load, and come out on either side of it."""
    width = end - start
    ends = []
    for under, beside in width * np.array([(1, 0.5), (1, 1), (1, 2), (1, 4), (0.5, 0.5), (0.5, 1)]):
        ends += [(end - under, end + beside), (start - beside, start + under)]
    return TrialFeature(ends, width, width / 10)


def _faces(ground: np.ndarray, outcrops: np.ndarray) -> list[tuple[float, float]]:
    """The distances along the ground between which it slopes, with each soil's part of a face as one too."""
    lowest = min(LOWEST_FACE, np.ptp(ground[:, 1]) / 20)
    faces: list[tuple[float, float]] = []
    for start, end, least_height in _sides(ground, lowest):
        inside = np.sort(outcrops[(start < outcrops) & (outcrops < end)])
        for face in [(start, end), *pairwise([start, *inside, end])]:
            height = np.ptp(np.interp(face, ground[:, 2], ground[:, 1]))
            length = face[1] - face[0]
            if height < max(least_height, GENTLEST_FACE * length):
                continue
            is_new = not faces or np.abs(np.subtract(faces, face)).max(axis=1).min() > height / 7
            if is_new:
                faces.append(face)
    return faces


def _sides(ground: np.ndarray, lowest: float) -> Iterator[tuple[float, float, float]]:
    """The sides of ever coarser outlines of the ground, so that a surveyed face is also seen as a whole.

    Each comes with the least height that stands out from the detail which its outline leaves out.
    """
    line = shapely.LineString(ground)  # the distances ride along as z
    tolerance = 0.237 * lowest  # no round figure, which a drawn corner could tie with
    while 0 < tolerance < np.ptp(ground[:, 1]):
        corners = shapely.get_coordinates(line.simplify(tolerance, preserve_topology=False), include_z=True)
        for start, end in pairwise(corners[:, 2]):
            yield start, end, 4 * tolerance
        tolerance *= 2
