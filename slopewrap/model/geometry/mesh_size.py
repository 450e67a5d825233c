"""The element size for a model that gives none, and the smaller sizes that features need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopewrap.ground.fields.correlation import scales
from slopewrap.mesh.drawn import outline
from slopewrap.mesh.drawn.focus import CloseUp, Focus
from slopewrap.mesh.drawn.grading import EVEN, Grading
from slopewrap.model.geometry.features import Feature
from slopewrap.study.study import StudyDefinition

MOST_GROWTH = 30.0
# These three count the linear elements across a small feature.
FEWEST_ACROSS = 4
MOST_ACROSS = 12
MOST_UNDER_LOAD = 8


class _Budget(NamedTuple):
    """The numbers of linear elements in a default mesh."""

    over_height: int  # of the slope
    most: int  # in the section
    fewest: int
    layers: int  # along the slope


_PLANE = _Budget(30, 10_000, 2000, 2)
_SOLID = _Budget(12, 1000, 300, 20)
_ROUGH_PLANE = _Budget(18, 3000, 800, 2)
_ROUGH_SOLID = _Budget(9, 450, 200, 12)


def shortest_scales(study: StudyDefinition) -> np.ndarray:
    """The least scale of fluctuation of any random field, along each axis."""
    fields = [soil.correlation for soil in study.soils.values() if soil.random and soil.correlation]
    return np.min([np.full(3, np.inf), *map(scales, fields)], axis=0)


def chosen_size(
    study: StudyDefinition, shapes: list[np.ndarray], order: int, is_rough: bool
) -> tuple[np.ndarray, list[Grading]]:
    """The default element size along each axis, and how elements grow away from the slope along x and y.

    The size is a share of the slope's height, within bounds on the number of elements. It is less if a
    random field needs that. A mesh `is_rough` if every result on it will be corrected by finer ones.
    """
    slope = study.slope
    field_scales = shortest_scales(study)
    ground = outline.ground_line(shapes)
    loads = study.loading()
    # Between smooth ends, ground and loads that do not vary along the slope make a plane problem.
    varies = np.isfinite(field_scales[2]) or study.boundaries or study.lenses or study.loads_vary_along
    if not slope:
        budget = _ROUGH_PLANE if is_rough else _PLANE
    elif slope.ends == "smooth" and not varies:
        budget = _PLANE
    else:
        budget = _ROUGH_SOLID if is_rough and not varies else _SOLID
    load_edges = [x for load in loads.applied if load.is_driving for x in load.edges]
    gradings = _gradings(ground, load_edges)
    area = graded_area(shapes, gradings)
    smallest = (area / budget.most) ** 0.5
    largest = (area / budget.fewest) ** 0.5
    step = order * np.clip(np.ptp(ground[:, 1]) / budget.over_height, smallest, largest)
    steps = [step, step]
    if slope and slope.length:
        patches = [strip.z for strip in loads.surcharges if strip.z]
        under_patches = [order * (end - start) / FEWEST_ACROSS for start, end in patches]
        steps.append(min([slope.length / budget.layers, *under_patches]))
    size = np.array(steps)
    size = np.maximum(np.minimum(size, field_scales[: len(size)] / 2), size / 4)
    most_growths = np.maximum(field_scales[:2] / 2 / size[:2], 1)
    gradings = [
        grading._replace(most=min(grading.most, most))
        for grading, most in zip(gradings, most_growths, strict=True)
    ]
    return size, gradings


def foci_of(features: Sequence[Feature], shapes: list[np.ndarray], size: float, order: int) -> list[Focus]:
    """The boxes in which small features need elements smaller than `size`.

    A small feature gets two thirds as many elements across it as the whole slope has, within limits.
    """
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
    """The gradings of a close-up. Elements keep their proportions in its box, and grow to twice their usual
    size outside.
    """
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
    return sum(
        outline.area(np.column_stack([across.shrunk(shape[:, 0]), up.shrunk(shape[:, 1])]))
        for shape in shapes
    )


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
