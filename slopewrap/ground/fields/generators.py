"""The generator that a study's [field] table asks for."""

from functools import lru_cache

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.ground.fields.correlation import CorrelationModel
from slopewrap.ground.fields.expansion import Expansion, stepwise, truncated_expansion
from slopewrap.ground.fields.midpoints import Midpoints
from slopewrap.ground.fields.structure import Cells, Structure
from slopewrap.study.correlation import FieldSettings

Generator = Expansion | Midpoints


def make_generator(
    structure: Structure, box: np.ndarray, settings: FieldSettings, grid: Cells | None
) -> Generator:
    """The generator of a standard normal field over a box. `grid` holds the cells of method 'cholesky'."""
    if settings.method == "cholesky":
        assert grid is not None
        return Midpoints(structure, grid)
    if settings.method == "stepwise":
        return stepwise(structure, box, _spacing(structure, box, settings), settings.local_average)
    # The cache needs tuples, since arrays have no hash.
    distances = tuple(structure.distances)
    corners = tuple(map(tuple, box))
    return _cached_expansion(
        structure.model, distances, structure.dip, corners, settings.variance_error, settings.method
    )


@lru_cache(maxsize=4)  # an assessment has the same ground at each load
def _cached_expansion(
    model: CorrelationModel,
    distances: tuple,
    dip: float,
    corners: tuple,
    asked_error: float | None,
    method: str,
) -> Expansion:
    """An expansion with the variance error asked for, or else the model's, halved while it is small."""
    structure = Structure(model, np.array(distances), dip)
    box = np.array(corners)
    # Waves are a less frugal basis, so their finer half is not fine enough to take as much lost variance.
    error = asked_error or structure.model.variance_error / (2 if method == "spectral" else 1)
    field = truncated_expansion(structure, box, error, method)
    while not asked_error and error > 0.001 and field.size <= 300 and max(field.grid) <= 600:
        error /= 2
        field = truncated_expansion(structure, box, error, method)
    return field


def _spacing(structure: Structure, box: np.ndarray, settings: FieldSettings) -> np.ndarray:
    """The sides of the stepwise lattice's cells.

    By default they are a twentieth of the scale of fluctuation, with at least 10 cells along each axis.
    """
    if settings.spacing is None:
        spans = np.ptp(structure.box(box), axis=0)
        return np.minimum(structure.distances * structure.model.scale / 20, spans / 10)
    if np.size(settings.spacing) not in (1, box.shape[1]):
        raise InputError(f"field.spacing must be one number, or one for each of the {box.shape[1]} axes.")
    return np.broadcast_to(settings.spacing, box.shape[1])
