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
    if 2 in axes and not correlation.lengths[2]:
        raise InputError(f"correlation.{correlation.key}.axial: is missing. A 3D study needs it.")
    return Structure(MODELS[correlation.model], distances(correlation)[axes], correlation.dip)


class RandomSoil:
    """Its errors name keys within the soil's table."""

    def __init__(
        self,
        soil: Soil,
        box: np.ndarray,
        settings: FieldSettings,
        readings: list[Readings],
        grid: Places | None,
        fill: Fill,
    ) -> None:
        """`grid` holds the elements that method 'cholesky' works on."""
        self.soil = soil
        self._box = box
        self._settings = settings
        self._grid = grid
        self._fill = fill
        with error_context("cross_correlation"):
            self.mixing = mixing(soil)
        self.structure = (
            structure_of(soil.correlation, list(range(box.shape[1]))) if soil.correlation else None
        )
        self.kriging = None
        if readings and self.structure:
            scores = normal_scores(readings, soil, self.structure)
            self.kriging = Kriging(self.structure, scores, self.mixing @ self.mixing.T)

    @cached_property
    def generator(self) -> Generator | None:
        structure = self.structure
        settings = self._settings
        grid = self._grid
        if not structure:
            return None
        cells = grid and structure.cells(grid.points, grid.sizes)
        if self.kriging and cells is not None:
            cells = np.concatenate([cells, self.kriging.scores.cells])
        if self.kriging and not settings.variance_error and structure.model.variance_error <= 0.01:
            # Between close data little variance is left, and a smooth field can afford the terms for it.
            settings = settings.model_copy(update={"variance_error": 0.001})
        with error_context("correlation"):
            return make_generator(structure, self._box, settings, cells)

    @property
    def size(self) -> int:
        terms = len(self.mixing) * (self.generator.size if self.generator else 1)
        return terms + (self.kriging.size if self.kriging else 0)

    def memory(self, section_elements: float) -> float:
        data = len(self.kriging.scores.values) if self.kriging else 0
        parts = len(self.structure.model.parts) if self.structure and self._box.shape[1] == 3 else 1
        own = self.generator.memory(section_elements) if self.generator else 0.0
        return own + 16.0 * data * (section_elements * parts + 2 * data)

    def marginals(self, places: Places) -> dict[str, Marginal]:
        return {
            name: Marginal(name, distribution, places, self._fill)
            for name, distribution in self.soil.random.items()
        }

    def transforms(self, places: Places, linear: bool) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
        """From each underlying field to its property."""
        if not linear:
            return dict(self.marginals(places))
        rows = zip(self.marginals(places).items(), *self.normal_moments(places), strict=True)
        return {name: marginal.linearised(mean, variance) for (name, marginal), mean, variance in rows}

    def fields(self, places: Places) -> Fields | Uniform:
        if not (self.structure and self.generator):
            return Uniform(self.mixing, len(places.points))
        cells = self.structure.cells(places.points, places.sizes)
        return Fields(self.structure, self.generator, self.mixing, self.kriging, cells)

    def normal_moments(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance that the model gives the underlying fields, with a row for each."""
        zeros = np.zeros((len(self.mixing), len(places.points)))
        if not self.structure:
            return zeros, zeros + 1
        cells = self.structure.cells(places.points, places.sizes)
        return (
            self.kriging.moments(cells) if self.kriging else (zeros, zeros + self.structure.variance(cells))
        )

    def moments(self, places: Places) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The mean and the standard deviation of each property."""
        rows = zip(self.marginals(places).items(), *self.normal_moments(places), strict=True)
        return {name: marginal.moments(mean, np.sqrt(variance)) for (name, marginal), mean, variance in rows}
