"""The ground of a survey as a run stores it, for its maps."""

from typing import NamedTuple

import numpy as np

from slopewrap.model.terrain.survey import Survey, grid_axes

KEY = b"relief"  # among a model's extras
_MOST_CELLS = 400_000


class Relief(NamedTuple):
    """The elevations of a surveyed ground on a grid, with its place on the map."""

    ground: np.ndarray  # a row for each northing, rising
    bounds: np.ndarray  # in m
    unit: float  # of the map's coordinates, in m
    crs: str

    @classmethod
    def of(cls, survey: Survey) -> "Relief":
        """The ground of a survey, thinned if it is very fine."""
        scale = min((_MOST_CELLS / survey.ground.size) ** 0.5, 1)
        counts = np.maximum(scale * np.array(survey.ground.shape[::-1]), 2).astype(int)
        places = np.stack(np.meshgrid(*grid_axes(survey.bounds, counts)), axis=-1)
        ground = survey.at(survey.ground, places.reshape(-1, 2)).reshape(counts[::-1])
        return cls(ground.astype(np.float32), survey.bounds, survey.unit, survey.crs or "")

    @classmethod
    def unpacked(cls, arrays: dict[str, np.ndarray]) -> "Relief":
        """The relief that `packed` gave these arrays."""
        return cls(arrays["ground"], arrays["bounds"], float(arrays["unit"]), str(arrays["crs"]))

    def packed(self) -> dict[str, np.ndarray]:
        """Named arrays for the store."""
        return {key: np.asarray(value) for key, value in self._asdict().items()}

    @property
    def axes(self) -> list[np.ndarray]:
        """The eastings and the northings of the cells."""
        return grid_axes(self.bounds, self.ground.shape[::-1])
