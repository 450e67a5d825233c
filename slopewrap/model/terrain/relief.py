"""The ground of a survey as a run stores it, for its maps."""

from typing import NamedTuple

import numpy as np

from slopewrap.model.terrain.survey import Survey

KEY = b"relief"  # among a model's extras
_MOST_CELLS = 400_000


class Relief(NamedTuple):
    ground: np.ndarray  # a row for each northing, rising
    bounds: np.ndarray  # in m
    unit: float  # of the map's coordinates, in m
    crs: str

    @classmethod
    def of(cls, survey: Survey) -> "Relief":
        scale = min((_MOST_CELLS / survey.ground.size) ** 0.5, 1)
        counts = np.maximum(scale * np.array(survey.ground.shape[::-1]), 2).astype(int)
        places = np.stack(np.meshgrid(*map(np.linspace, *survey.bounds, counts)), axis=-1)
        ground = survey.at(survey.ground, places.reshape(-1, 2)).reshape(counts[::-1])
        return cls(ground.astype(np.float32), survey.bounds, survey.unit, survey.crs or "")

    @classmethod
    def unpacked(cls, arrays: dict[str, np.ndarray]) -> "Relief":
        return cls(arrays["ground"], arrays["bounds"], float(arrays["unit"]), str(arrays["crs"]))

    def packed(self) -> dict[str, np.ndarray]:
        return {key: np.asarray(value) for key, value in self._asdict().items()}

    @property
    def axes(self) -> list[np.ndarray]:
        """The eastings and the northings of the cells."""
        return list(map(np.linspace, *self.bounds, self.ground.shape[::-1]))
