"""What has one value in a sample: the loads, the model's error and the factors on uncertain means.

They take the end of its vector.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from slopewrap.actions.loads.load import Loading
from slopewrap.core.tables.distribution import Distribution, random_ones
from slopewrap.core.warning import StudyWarning
from slopewrap.ground.marginals import Marginal
from slopewrap.study.soil import PROPERTIES
from slopewrap.study.study import StudyDefinition

_OF_THE_MODEL = ("analysis.model_factor", "analysis.model_error")


class Scalars:
    def __init__(self, study: StudyDefinition) -> None:
        self._study = study
        analysis = study.analysis
        own = (analysis.model_factor, analysis.model_error) if analysis else (1.0, 0.0)
        values = study.load_values | dict(zip(_OF_THE_MODEL, own, strict=True))
        self._factors = {
            f"soils.{name}.{key}.mean_cov": (name, key, cov)
            for name, soil in study.soils.items()
            for key in PROPERTIES
            if (cov := getattr(soil.value(key), "mean_cov", 0))
        }
        values |= {
            place: Distribution.model_validate({"distribution": "lognormal", "mean": 1.0, "cov": cov})
            for place, (*_, cov) in self._factors.items()
        }
        self._means = {
            k: float(Marginal(k, v).mean) if isinstance(v, Distribution) else v for k, v in values.items()
        }
        self.random = {key: Marginal(key, distribution) for key, distribution in random_ones(values).items()}
        self._distributions = {
            key: distribution.linearised() if study.is_linear else distribution
            for key, distribution in self.random.items()
        }
        self.size, self.means = len(self.random), len(self._factors)  # the uncertain means come last

    def loads(self, vector: np.ndarray | None = None) -> Loading:
        """With no vector, at their means."""
        return self._study.loading(self.values(vector))

    def model_error(self, vector: np.ndarray | None) -> tuple[float, float]:
        """What multiplies the solver's response, and what is then added (Li et al. 2022, Eq. 8)."""
        factor, error = map(self.values(vector).__getitem__, _OF_THE_MODEL)
        return factor, error

    def model_errors(self, vectors: np.ndarray) -> tuple[Any, Any]:
        """The same for many vectors."""
        factor, error = (self._of_many(key, vectors) for key in _OF_THE_MODEL)
        return factor, error

    def mean_factors(self, vectors: np.ndarray) -> dict[tuple[str, str], Any]:
        """For each soil and property whose mean is uncertain, the factor on it: in one vector, or in many."""
        return {(soil, key): self._of_many(place, vectors) for place, (soil, key, _) in self._factors.items()}

    def _of_many(self, key: str, vectors: np.ndarray) -> Any:
        if key not in self.random:
            return self._means[key]
        return self._distributions[key](vectors[..., list(self.random).index(key) - self.size].astype(float))

    def warnings(self) -> Iterator[StudyWarning]:
        return (each.about(key) for key, marginal in self.random.items() for each in marginal.warnings())

    def values(self, vector: np.ndarray | None = None) -> dict[str, float]:
        """Under their dotted keys. With no vector, at their means."""
        normals = np.empty(0) if vector is None else vector[len(vector) - self.size :].astype(float)
        return self._means | {
            k: float(distribution(n))
            for (k, distribution), n in zip(self._distributions.items(), normals, strict=False)
        }
