"""The element size for a model that gives none, and the smaller sizes that features need."""

from collections.abc import Sequence

import numpy as np

from slopewrap.ground.fields.correlation import scales
from slopewrap.mesh.drawn import outline
from slopewrap.mesh.drawn.focus import CloseUp, Focus
from slopewrap.mesh.drawn.grading import EVEN, Grading
from slopewrap.model.geometry.features import Feature
from slopewrap.study.study import StudyDefinition

MOST_GROWTH = 30.0
FEWEST_ACROSS, MOST_ACROSS, MOST_UNDER_LOAD = 4, 12, 8  # linear elements across a small feature


def shortest_scales(study: StudyDefinition) -> np.ndarray:
    """The least scale of fluctuation of any random field, along each axis."""
    fields = [soil.correlation for soil in study.soils.values() if soil.random and soil.correlation]
    return np.min([np.full(3, np.inf), *map(scales, fields)], axis=0)


def chosen_size(
    study: StudyDefinition, shapes: list[np.ndarray], order: int, is_rough: bool
) -> tuple[np.ndarray, list[Grading]]:
    """A share of the slope's height, within bounds on the number of elements; less if a field needs it.

    A mesh `is_rough` if every result on it will be corrected by finer ones.
    """
    slope = study.slope
    least = shortest_scales(study)
    ground = outline.ground_line(shapes)
    # Between smooth ends, ground and loads that do not vary along the slope make a plane problem.
    loads = study.loading().applied
    varies = np.isfinite(least[2]) or study.boundaries or study.lenses or study.loads_vary_along
    is_plane = not slope or (slope.ends == "smooth" and not varies)
    share, most, fewest = (30, 10_000, 2000) if is_plane else (12, 1000, 300)
    layers = 2 if is_plane else 20
    if is_rough and not slope:
        share = 18
        most = 3000
        fewest = 800
    elif is_rough and not (is_plane or varies):
        share = 9
        most = 450
        fewest = 200
        layers = 12
    gradings = _gradings(ground, [x for load in loads if load.is_driving for x in load.edges])
    area = graded_area(shapes, gradings)
    step = order * np.clip(np.ptp(ground[:, 1]) / share, (area / most) ** 0.5, (area / fewest) ** 0.5)
    along = [slope.length / layers] if slope and slope.length else []
    patches = [strip.z for strip in study.loading().surcharges if strip.z]
    along = [
        min([length, *(order * (end - start) / FEWEST_ACROSS for start, end in patches)]) for length in along
    ]
    size = np.array([step, step, *along])
    size = np.maximum(np.minimum(size, least[: len(size)] / 2), size / 4)
    limits = np.maximum(least[:2] / 2 / size[:2], 1)
    return size, [g._replace(most=min(g.most, limit)) for g, limit in zip(gradings, limits, strict=True)]


def foci_of(features: Sequence[Feature], shapes: list[np.ndarray], size: float, order: int) -> list[Focus]:
    """A small feature gets two thirds as many elements across it as the whole slope has, within limits."""
    relief = np.ptp(outline.ground_line(shapes)[:, 1]) if features else 0.0
    foci = []
    for feature in features:
        most = MOST_UNDER_LOAD if feature.is_load else MOST_ACROSS
        across = float(np.clip(order * relief / size * 2 / 3, FEWEST_ACROSS, most)) / order
        is_small = feature.is_load or feature.size < relief / 2
        if is_small and not feature.is_loose and feature.size / across < 0.6 * size:
            foci.append(Focus(feature.core, feature.size / across))
    return foci


def graded_towards(close_up: CloseUp, gradings: list[Grading]) -> list[Grading]:
    """Inside the box the elements keep their proportions. Outside it they grow to twice their usual size."""
    box = close_up.box
    most = 2 / close_up.scale
    graded = []
    for grading, low, high in zip(gradings, box[:2], box[2:], strict=True):
        if grading.most == 1 or (grading.low <= low and high <= grading.high):
            graded.append(Grading(low, high, (high - low) / 12, max(most, grading.most)))
        else:
            graded.append(grading._replace(low=np.clip(low, *grading[:2]), high=np.clip(high, *grading[:2])))
    return graded


def graded_area(shapes: list[np.ndarray], gradings: list[Grading]) -> float:
    """About the number of elements, times the area of the smallest."""
    across, up = gradings
    return sum(outline.area(np.column_stack([across.shrunk(p[:, 0]), up.shrunk(p[:, 1])])) for p in shapes)


def _gradings(ground: np.ndarray, marks: list[float]) -> list[Grading]:
    """Elements grow beyond one height of the slope from its faces and its loads."""
    x, y = ground.T
    height = np.ptp(y)
    if height < 1e-3 * np.ptp(x) or np.ptp(marks or 0) > 2 * height:  # then a load may be what fails it
        return [EVEN, EVEN]
    # Bumps on the crest and on the toe are no faces.
    rising = np.diff(np.clip(y, y.min() + height / 10, y.max() - height / 10)) != 0
    xs = np.concatenate([x[:-1][rising], x[1:][rising], marks])
    return [
        Grading(xs.min() - height, xs.max() + height, height / 2, MOST_GROWTH),
        Grading(y.min() - height, y.max(), height / 2, MOST_GROWTH),
    ]
