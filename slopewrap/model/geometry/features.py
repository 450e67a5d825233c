"""The faces and loads of a drawn section that might fail by themselves.

Each gets elements that are small enough to hold its slide, and a zone in which that slide is looked for. The
factors of safety here are crude. They only leave out features that are far too strong to matter.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from slopewrap.actions.loads.load import Loading
from slopewrap.core.tables.distribution import Distribution, mean
from slopewrap.mesh.box import EVERYWHERE, Box, Zone
from slopewrap.mesh.drawn import outline
from slopewrap.model.geometry.pieces import owners
from slopewrap.study.soil import Soil
from slopewrap.study.study import StudyDefinition

MOST_FACES = 12  # the weakest are kept
LOWEST = 0.004  # of the section's height: a lower step is roughness
RIVAL = 1.6  # a feature matters if its FS is within this factor of the slope's
FAR = 4.5  # standard deviations: it also matters if it could fail in ground as weak as that
OTHER_SCALE = 2.5  # features that differ so much in size fail in separate ways
FAR_SMALLER = 5.0  # the solver may settle on a large slide before one this much smaller has grown
STEEPER = 3.0  # degrees, by which a part of a face must be steeper to be a face of its own
FAIR_PART = 0.25  # of the area of the main soil round a feature, for another to count
WET_FRICTION = 0.5  # the share of the friction that water may leave


class Feature(NamedTuple):
    """A face or a load that might have a slide of its own."""

    box: Box  # of the face or of the loaded ground
    size: float  # the face's height, or the load's width
    is_load: bool = False
    is_loose: bool = False  # with no cohesion, its slide is found in closed form

    @property
    def core(self) -> Box:
        """The ground that its slide is sure to shear."""
        return self.box.grown(0.7 * self.size, (0.7 if self.is_load else 0.25) * self.size)

    @property
    def reach(self) -> Box:
        """The ground that its slide may shear."""
        if self.is_load:
            return self.box.grown(5 * self.size, 2.5 * self.size)
        return self.box.grown(2.5 * self.size, 1.5 * self.size)


class TypicalStrength(NamedTuple):
    """A soil's cohesion in kPa, its tan(phi) and its unit weight in kN/m3, as single numbers."""

    cohesion: float
    tan_phi: float
    unit_weight: float


class _Face(NamedTuple):
    feature: Feature
    soils: frozenset[int]
    least_fs: float  # at the mean values, in the weakest of its soils and with water
    most_fs: float  # in the strongest, and dry
    weak_fs: float  # as `least_fs`, with weak soil and high loads

    @property
    def angle(self) -> float:
        return math.degrees(math.atan2(self.feature.size, self.feature.box.width))


def find_features(study: StudyDefinition, shapes: Sequence[np.ndarray]) -> list[Feature]:
    """The faces that could govern, with the weakest first, and then the loads that could."""
    section = _Section(study, shapes)
    faces = _distinct([section.face(box) for box in section.face_boxes()])
    rival_fs = RIVAL * min((face.most_fs for face in faces), default=math.inf)
    could_fail = RIVAL * (study.analysis.threshold if study.analysis else 1.0)
    features = [face.feature for face in faces if face.least_fs < rival_fs or face.weak_fs < could_fail]
    features = features[:MOST_FACES]
    for load, mean_fs, weak_fs in section.loads():
        if mean_fs < rival_fs or weak_fs < could_fail:
            features.append(load)
    return features


def zones_of(features: Sequence[Feature]) -> list[Zone]:
    """The zones in which slides are looked for.

    The first is the whole section. The second leaves out the small features. Each further one is the reach
    of a feature, without any smaller features in it.
    """
    if len(features) < 2:
        return [EVERYWHERE]

    def smaller_than(size: float) -> tuple[Box, ...]:
        return tuple(feature.core for feature in features if OTHER_SCALE * feature.size < size)

    largest = max(features, key=lambda feature: (not feature.is_load, feature.size))
    load_cores = tuple(
        feature.core for feature in features if feature.is_load and feature.size < largest.size
    )
    zones = [EVERYWHERE, Zone(None, tuple(dict.fromkeys(smaller_than(largest.size) + load_cores)))]
    face_heights = [feature.size for feature in features if not feature.is_load]
    has_twin = sum(OTHER_SCALE * height >= largest.size for height in face_heights) > 1
    for feature in features:
        if feature is not largest or has_twin:
            zones.append(Zone(feature.reach, smaller_than(feature.size)))
    return list(dict.fromkeys(zones))


def small_zones_of(features: Sequence[Feature], height: float) -> list[list[Zone]]:
    """The zones of the features that are small beside a section of this height, in classes of like size."""
    classes: dict[int, list[Zone]] = {}
    for feature in features:
        if feature.is_loose:
            continue
        rank = int(math.log(height / feature.size, FAR_SMALLER))
        if rank > 0:
            classes.setdefault(rank, []).append(Zone(feature.reach))
    return list(classes.values())


class _Section:
    def __init__(self, study: StudyDefinition, shapes: Sequence[np.ndarray]) -> None:
        soils = list(study.placed.values())
        self._owners = owners(study)
        self._polygons = np.array([shapely.Polygon(shape) for shape in shapes])
        self._ground = outline.ground_line(shapes)
        self._lowest = LOWEST * np.ptp(np.concatenate(shapes)[:, 1])
        self._mean = list(map(mean_strength, soils))
        self._weak = [weakened(soil, strength) for soil, strength in zip(soils, self._mean, strict=True)]
        self._loads = study.loading()
        self._high_loads = high_loading(study)
        is_wet = self._loads.water or any(mean(soil.ru) for soil in soils)
        self._wet_share = WET_FRICTION if is_wet else 1.0

    def face_boxes(self) -> list[Box]:
        """Each straight piece of the ground, and the chords that stand for it at every coarser scale."""
        corners = self._ground[self._is_at_a_corner()]
        pieces = [corners[first : first + 2] for first in range(len(corners) - 1)]
        boxes = map(Box.around, [*_chords(self._ground, self._lowest / 4), *pieces])
        faces = [box for box in boxes if box.height > max(self._lowest, 0.03 * box.width)]
        return [box for box in faces if not any(_is_sliver_of(box, other) for other in faces)]

    def _is_at_a_corner(self) -> np.ndarray:
        """For each point of the ground line. It also has points above buried corners, which end no face."""
        corners = shapely.multipoints(shapely.get_coordinates(self._polygons))
        distances = shapely.distance(shapely.points(self._ground), corners)
        return distances < 1e-3 * np.ptp(self._ground, axis=0).max()

    def face(self, box: Box) -> _Face:
        feature = Feature(box, box.height)
        soils = self._soils_in(box.grown(box.height / 2, box.height / 2))
        strips = self._strips(self._high_loads)
        pressure = max((pressure for strip, pressure in strips if strip.overlaps(feature.core)), default=0.0)
        return _Face(
            feature._replace(is_loose=not any(self._mean[soil].cohesion for soil in soils)),
            soils,
            min(_face_fs(box, self._mean[soil], self._wet_share, pressure) for soil in soils),
            max(_face_fs(box, self._mean[soil], 1.0, 0.0) for soil in soils),
            min(_face_fs(box, self._weak[soil], self._wet_share, pressure) for soil in soils),
        )

    def loads(self) -> Iterator[tuple[Feature, float, float]]:
        """Each load, with Prandtl's FS on cohesion alone: at the mean values, and when high on weak soil."""
        both = zip(self._strips(self._loads), self._strips(self._high_loads), strict=True)
        for (box, pressure), (_, high_pressure) in both:
            feature = Feature(box, box.width, is_load=True)
            if high_pressure <= 0 or box.width <= 0:
                continue
            if soils := self._soils_in(feature.core):
                usual = min(self._mean[soil].cohesion for soil in soils)
                weak = min(self._weak[soil].cohesion for soil in soils)
                yield feature, 5.14 * usual / max(pressure, 1e-9), 5.14 * weak / high_pressure

    def _strips(self, loads: Loading) -> list[tuple[Box, float]]:
        """The loaded ground and the pressure, of each surcharge and line load."""
        spans = [(*strip.x, abs(strip.pressure)) for strip in loads.surcharges]
        for point, force, width in loads.line_loads:
            spans.append((point[0] - width / 2, point[0] + width / 2, math.hypot(*force) / width))
        strips = []
        for left, right, pressure in spans:
            xs = np.linspace(max(left, self._ground[0, 0]), min(right, self._ground[-1, 0]), 9)
            strips.append((Box.around(np.column_stack([xs, np.interp(xs, *self._ground.T)])), pressure))
        return strips

    def _soils_in(self, box: Box) -> frozenset[int]:
        """The soils that make a fair part of a box's ground. A thin layer has its own rows of elements."""
        areas = np.bincount(self._owners, shapely.area(shapely.clip_by_rect(self._polygons, *box)))
        return frozenset(np.flatnonzero(areas >= FAIR_PART * areas.max()).tolist())


def _face_fs(box: Box, strength: TypicalStrength, friction_share: float, pressure: float) -> float:
    return float(face_fs(box.height, box.width, strength, friction_share, pressure))


def face_fs(
    height: np.ndarray | float,
    run: np.ndarray | float,
    strength: TypicalStrength,
    friction_share: float,
    pressure: float = 0.0,
) -> np.ndarray | float:
    """A crude FS of a face, from its height and its horizontal run.

    It adds the FS of cohesion alone in a vertical cut, that of friction alone in an infinite slope, and a
    term for both. Water leaves `friction_share` of the friction, and `pressure` is a surcharge on the
    crest.
    """
    by_cohesion = 4 * strength.cohesion / (strength.unit_weight * height + 2 * pressure + 1e-9)
    by_friction = friction_share * strength.tan_phi * run / height
    return by_cohesion + by_friction + 1.6 * by_cohesion ** (2 / 3) * by_friction ** (1 / 3)


def _chords(line: np.ndarray, tolerance: float) -> Iterator[np.ndarray]:
    """Every chord that Douglas and Peucker's simplification meets."""
    parts = [line]
    while parts:
        part = parts.pop()
        yield part[[0, -1]]
        across, up = part[-1] - part[0]
        offsets = np.abs((part - part[0]) @ [up, -across]) / math.hypot(across, up)
        if offsets.max() > tolerance:
            furthest = int(offsets.argmax())
            parts += [part[: furthest + 1], part[furthest:]]


def _is_sliver_of(box: Box, face: Box) -> bool:
    """Whether it is a short stretch of a straight face, such as the outcrop of a seam."""
    margin = 0.01 * face.height
    is_inside = face.left - margin < box.left and box.right < face.right + margin
    angle = math.degrees(math.atan2(box.height, box.width))
    face_angle = math.degrees(math.atan2(face.height, face.width))
    return is_inside and box.height < face.height / 8 and angle < face_angle + STEEPER


def _distinct(faces: list[_Face]) -> list[_Face]:
    """Sort the faces with the weakest first, and drop those that are only another view of a weaker one."""
    kept: list[_Face] = []
    for face in sorted(faces, key=lambda face: (round(face.least_fs, 2), -face.feature.size)):
        if not any(_is_part_of(face, other) for other in kept):
            kept.append(face)
    return kept


def _is_part_of(face: _Face, other: _Face) -> bool:
    box = face.feature.box
    other_box = other.feature.box
    shared_height = min(box.top, other_box.top) - max(box.bottom, other_box.bottom)
    margin = 1e-3 * min(box.width, other_box.width)
    is_beside = min(box.right, other_box.right) - max(box.left, other_box.left) < margin
    if is_beside or shared_height < min(box.height, other_box.height) / 2:
        return False
    if box.height > OTHER_SCALE * other_box.height:
        return False
    is_alike = face.angle < other.angle + STEEPER and face.least_fs >= other.least_fs - 0.01
    return is_alike or OTHER_SCALE * box.height > other_box.height


def mean_strength(soil: Soil) -> TypicalStrength:
    """A soil's strength and unit weight at the mean values."""
    return TypicalStrength(*soil.strength.typical, mean(soil.unit_weight))


def weakened(soil: Soil, strength: TypicalStrength) -> TypicalStrength:
    """A strength with each random part `FAR` standard deviations lower, but at least a twentieth of it."""

    def share(keys: Sequence[str]) -> float:
        random = [value for key, value in soil.random.items() if key in keys or "." in key]
        cov = max((value.deviation / (value.typical or 1) for value in random), default=0.0)
        return max(1 - FAR * cov, 0.05)

    return strength._replace(
        cohesion=strength.cohesion * share(["cohesion"]),
        tan_phi=strength.tan_phi * share(["friction_angle", "tan_friction_angle"]),
    )


def high_loading(study: StudyDefinition) -> Loading:
    """The study's loads, with each random one far above its mean."""
    return study.loading({key: _high(value) for key, value in study.load_values.items()})


def _high(value: float | Distribution) -> float:
    if not isinstance(value, Distribution):
        return value
    return min(value.typical + 1.5 * FAR * value.deviation, value.bounds[1])  # a skewed one reaches further
