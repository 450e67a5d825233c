"""Covariance decomposition at the midpoints of one mesh: H = L xi, where L L' is their covariance."""

from functools import cached_property

import numpy as np
from scipy import linalg, spatial

from slopewrap.core.errors import InputError
from slopewrap.ground.fields.structure import Cells, Structure

MOST_CELLS = 12_000


class Midpoints:
    """The generator of method 'cholesky', with one standard normal for each cell and no truncation."""

    variance_error = 0.0

    def __init__(self, structure: Structure, cells: Cells) -> None:
        if len(cells) > MOST_CELLS:
            raise InputError(
                f"method 'cholesky' would factorise a matrix of {len(cells):,} elements; the limit is "
                f"{MOST_CELLS:,}. Set field.method to 'stepwise' or 'eole'."
            )
        self._structure = structure
        self._cells = cells
        self.size = len(cells)
        self.grid = [len(cells)]

    @cached_property
    def _factor(self) -> np.ndarray:
        """The lower Cholesky factor L. Each worker makes its own, since it is too large to send."""
        parts = np.array_split(self._cells, 1 + self.size // 500)
        matrix = np.concatenate([self._structure.matrix(part, self._cells) for part in parts])
        matrix.flat[:: self.size + 1] += 1e-6  # a smooth correlation is singular to the last digits
        return linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False).T

    def memory(self, section_elements: float) -> float:
        """The bytes that the factorisation needs, whatever the mesh that it is read on."""
        return 24.0 * self.size**2

    def at(self, cells: Cells) -> np.ndarray:
        """The matrix from standard normals to the field. Each cell takes the nearest midpoint's value."""
        midpoints = self._cells[..., 0] / self._structure.distances
        centres = cells[..., 0] / self._structure.distances
        _, nearest = spatial.KDTree(midpoints).query(centres)
        return self._factor if np.array_equal(nearest, np.arange(self.size)) else self._factor[nearest]
