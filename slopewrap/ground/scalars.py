"""The variables that have one value in a sample: the loads, the model's error and the factors on means.

They take the end of the sample's vector.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from slopewrap.actions.loads.load import Loading
from slopewrap.core.tables.distribution import Distribution, random_distributions
from slopewrap.core.warning import StudyWarning
from slopewrap.ground.marginals import Marginal
from slopewrap.study.soil import PROPERTIES
from slopewrap.study.study import StudyDefinition

_MODEL_KEYS = ("analysis.model_factor", "analysis.model_error")


class Scalars:
    """The loads, the model's factor and error, and the factors on uncertain means, by dotted key.

    `random` holds the distribution of those that vary, in the order of the last `size` entries of a
    vector.
    """

    def __init__(self, study: StudyDefinition) -> None:
        self._study = study
        analysis = study.analysis
        model_values = (analysis.model_factor, analysis.model_error) if analysis else (1.0, 0.0)
        values = study.load_values | dict(zip(_MODEL_KEYS, model_values, strict=True))
        self._factor_keys: dict[tuple[str, str], str] = {}  # by soil and property
        for name, soil in study.soils.items():
            for key in PROPERTIES:
                if cov := getattr(soil.value(key), "mean_cov", 0):
                    dotted_key = f"soils.{name}.{key}.mean_cov"
                    self._factor_keys[name, key] = dotted_key
                    factor = {"distribution": "lognormal", "mean": 1.0, "cov": cov}
                    values[dotted_key] = Distribution.model_validate(factor)
        self._means = {
            key: float(Marginal(key, value).mean) if isinstance(value, Distribution) else value
            for key, value in values.items()
        }
        self.random = {
            key: Marginal(key, distribution) for key, distribution in random_distributions(values).items()
        }
        self._transforms = {
            key: marginal.linearised() if study.is_linear else marginal
            for key, marginal in self.random.items()
        }
        self.size = len(self.random)
        self.means = len(self._factor_keys)  # the number of uncertain means, which come last

    def loads(self, vector: np.ndarray | None = None) -> Loading:
        """The loads of one vector. With no vector, each is at its mean."""
        return self._study.loading(self.values(vector))

    def model_error(self, vector: np.ndarray | None) -> tuple[float, float]:
        """The factor on the solver's response, and the error then added (Li et al. 2022, Eq. 8)."""
        values = self.values(vector)
        factor, error = (values[key] for key in _MODEL_KEYS)
        return factor, error

    def model_errors(self, vectors: np.ndarray) -> tuple[Any, Any]:
        """The model's factor and error for many vectors. One that is not random is a number."""
        factor, error = (self._value_in(key, vectors) for key in _MODEL_KEYS)
        return factor, error

    def mean_factors(self, vectors: np.ndarray) -> dict[tuple[str, str], Any]:
        """For each soil and property whose mean is uncertain, the factor on it: in one vector, or in many."""
        return {pair: self._value_in(dotted_key, vectors) for pair, dotted_key in self._factor_keys.items()}

    def _value_in(self, key: str, vectors: np.ndarray) -> Any:
        if key not in self.random:
            return self._means[key]
        column = list(self.random).index(key) - self.size
        return self._transforms[key](vectors[..., column].astype(float))

    def warnings(self) -> Iterator[StudyWarning]:
        """Reasons to doubt the distributions, each with its dotted key."""
        for key, marginal in self.random.items():
            for warning in marginal.warnings():
                yield warning.about(key)

    def values(self, vector: np.ndarray | None = None) -> dict[str, float]:
        """Every scalar of one vector, under its dotted key. With no vector, each is at its mean."""
        values = dict(self._means)
        if vector is not None:
            normals = vector[len(vector) - self.size :].astype(float)
            for (key, transform), normal in zip(self._transforms.items(), normals, strict=False):
                values[key] = float(transform(normal))
        return values
