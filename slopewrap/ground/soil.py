"""The random properties of one soil."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.ground.cross import mixing
from slopewrap.ground.fields.correlation import MODELS, distances
from slopewrap.ground.fields.generators import Generator, make_generator
from slopewrap.ground.fields.kriging import Kriging
from slopewrap.ground.fields.normal import Fields, Uniform
from slopewrap.ground.fields.structure import Structure
from slopewrap.ground.fill import Fill
from slopewrap.ground.marginals import Marginal
from slopewrap.ground.places import Places
from slopewrap.ground.readings import Readings, normal_scores
from slopewrap.study.correlation import Correlation, FieldSettings
from slopewrap.study.soil import Soil


def structure_of(correlation: Correlation, axes: list[int]) -> Structure:
    """The spatial correlation that a study's table describes, along some of the axes 0, 1 and 2."""
    if 2 in axes and not correlation.lengths[2]:
        raise InputError(f"correlation.{correlation.key}.axial: is missing. A 3D study needs it.")
    return Structure(MODELS[correlation.model], distances(correlation)[axes], correlation.dip)


class RandomSoil:
    """The random properties of one soil, each a transform of an underlying standard normal field.

    The fields share one spatial correlation, are cross-correlated, and may be conditioned on readings.
    With no spatial correlation, each property has one value in the whole soil. Errors name keys within the
    soil's table.
    """

    def __init__(
        self,
        soil: Soil,
        box: np.ndarray,
        settings: FieldSettings,
        readings: list[Readings],
        grid: Places | None,
        fill: Fill,
    ) -> None:
        """`box` holds the soil's low and high corner, and `grid` the elements for method 'cholesky'."""
        self.soil = soil
        self._box = box
        self._settings = settings
        self._grid = grid
        self._fill = fill
        with error_context("cross_correlation"):
            self.mixing = mixing(soil)
        axes = list(range(box.shape[1]))
        self.structure = structure_of(soil.correlation, axes) if soil.correlation else None
        self.kriging = None
        if readings and self.structure:
            scores = normal_scores(readings, soil, self.structure)
            self.kriging = Kriging(self.structure, scores, self.mixing @ self.mixing.T)

    @cached_property
    def generator(self) -> Generator | None:
        """The generator of each underlying field, or None if the soil has no spatial correlation."""
        structure = self.structure
        settings = self._settings
        grid = self._grid
        if not structure:
            return None
        cells = structure.cells(grid.points, grid.sizes) if grid else None
        if self.kriging and cells is not None:
            cells = np.concatenate([cells, self.kriging.scores.cells])
        if self.kriging and not settings.variance_error and structure.model.variance_error <= 0.01:
            # Between close data little variance is left, and a smooth field can afford the terms for it.
            settings = settings.model_copy(update={"variance_error": 0.001})
        with error_context("correlation"):
            return make_generator(structure, self._box, settings, cells)

    @property
    def size(self) -> int:
        """The number of standard normals that it takes: each field's terms, and the data's errors."""
        terms_per_field = self.generator.size if self.generator else 1
        data_errors = self.kriging.size if self.kriging else 0
        return len(self.mixing) * terms_per_field + data_errors

    def memory(self, section_elements: float) -> float:
        """The bytes that its fields need on a mesh with so many elements in a section."""
        data_count = len(self.kriging.scores.values) if self.kriging else 0
        parts = len(self.structure.model.parts) if self.structure and self._box.shape[1] == 3 else 1
        generator_bytes = self.generator.memory(section_elements) if self.generator else 0.0
        kriging_bytes = 16.0 * data_count * (section_elements * parts + 2 * data_count)
        return generator_bytes + kriging_bytes

    def marginals(self, places: Places) -> dict[str, Marginal]:
        """The distribution of each random property at some places."""
        return {
            name: Marginal(name, distribution, places, self._fill)
            for name, distribution in self.soil.random.items()
        }

    def transforms(self, places: Places, linear: bool) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
        """For each random property, the function from its underlying normal field to its values.

        If `linear`, each is the straight line that FOSM takes.
        """
        marginals = self.marginals(places)
        if not linear:
            return dict(marginals)
        means, variances = self.normal_moments(places)
        return {
            name: marginals[name].linearised(mean, variance)
            for name, mean, variance in zip(marginals, means, variances, strict=True)
        }

    def fields(self, places: Places) -> Fields | Uniform:
        """The function from the soil's part of a vector to its underlying fields at some places."""
        if not (self.structure and self.generator):
            return Uniform(self.mixing, len(places.points))
        cells = self.structure.cells(places.points, places.sizes)
        return Fields(self.structure, self.generator, self.mixing, self.kriging, cells)

    def normal_moments(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance that the model gives the underlying fields, with a row for each."""
        zeros = np.zeros((len(self.mixing), len(places.points)))
        if not self.structure:
            return zeros, np.ones_like(zeros)
        cells = self.structure.cells(places.points, places.sizes)
        if self.kriging:
            return self.kriging.moments(cells)
        return zeros, zeros + self.structure.variance(cells)

    def moments(self, places: Places) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The mean and the standard deviation of each random property at each place, given the site data."""
        marginals = self.marginals(places)
        means, variances = self.normal_moments(places)
        return {
            name: marginals[name].moments(mean, np.sqrt(variance))
            for name, mean, variance in zip(marginals, means, variances, strict=True)
        }
