"""Some properties of the ground for many vectors at once, in single precision, and their derivative."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground, Properties
from slopewrap.ground.marginals import with_factor
from slopewrap.ground.places import Places
from slopewrap.reliability.samples import HYDRAULIC

_STEP = 0.02  # of an underlying normal field, for a derivative by differences


def log_if_permeability(key: str, values: np.ndarray) -> np.ndarray:
    """For a permeability k in m/s, ln(k / 1e-6). Any other property is returned as it is."""
    return np.log(np.maximum(values, 1e-30) / 1e-6) if key in HYDRAULIC else values


class Batch:
    """The function from many vectors to some properties at some places, in single precision.

    Its values are shaped (vectors, keys, places). A permeability is given as its logarithm.
    """

    def __init__(self, ground: Ground, places: Places, keys: Sequence[str]) -> None:
        self.draw = Draw(ground, places)
        self._ground = ground
        self._keys = keys
        means = ground.means(places)
        self._means = np.array(self._rows(means), dtype=np.float32).reshape(-1, len(places.depths))

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        if self._ground.strata.uncertain:
            return np.array([self._rows(self.draw(vector)) for vector in vectors], dtype=np.float32)
        return self.linearised(vectors)[0]

    def linearised(self, vectors: np.ndarray) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """The values, and the function that turns a gradient by them into a gradient by the vectors.

        That gradient covers only the soils' part of each vector. Uncertain boundaries and lenses are held
        where each vector has them.
        """
        if self._ground.strata.uncertain:
            return self(vectors), partial(self._back_one_by_one, vectors)
        values = np.repeat(self._means[None], len(vectors), axis=0)
        normals_by_soil = {}
        for name in self.draw.means:
            if name in self.draw.random:
                run, fields, transforms = self.draw.random[name]
                normals_by_soil[name] = dict(zip(transforms, fields.many(vectors[:, run]), strict=True))
            for key, value in self._varying_values(name, normals_by_soil.get(name, {}), vectors).items():
                values[:, self._keys.index(key), self._inside[name]] = value
        return values, partial(self._back, vectors, normals_by_soil, values)

    def _rows(self, properties: Properties) -> list[np.ndarray]:
        return [log_if_permeability(key, properties[key]) for key in self._keys]

    def _back(
        self,
        vectors: np.ndarray,
        normals_by_soil: dict[str, dict[str, np.ndarray]],
        values: np.ndarray,
        by_values: np.ndarray,
    ) -> np.ndarray:
        """The chain rule through each soil's transforms, by forward differences, and then its fields."""
        gradients = np.zeros(vectors.shape, dtype=np.float32)
        for name, normals in normals_by_soil.items():
            run, fields, _ = self.draw.random[name]
            inside = self._inside[name]
            changes = []
            for field, normal in normals.items():
                stepped = self._varying_values(name, normals | {field: normal + _STEP}, vectors)
                change = 0
                for key, value in stepped.items():
                    k = self._keys.index(key)
                    change = change + by_values[:, k, inside] * (value - values[:, k, inside])
                changes.append(change)
            gradients[:, run] = fields.back_many(np.array(changes, dtype=np.float32) / _STEP)
        return gradients

    def _back_one_by_one(self, vectors: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """The chain rule for uncertain strata, where each vector has its soils in other places."""
        keys = self._ground.study.sensitive_keys
        gradients = np.zeros(vectors.shape, dtype=np.float32)
        for vector, by_value, values, gradient in zip(vectors, rates, self(vectors), gradients, strict=True):
            by_logarithm = np.zeros((len(keys), values.shape[1]))
            for key, rate, value in zip(self._keys, by_value, values, strict=True):
                by_logarithm[keys.index(key)] = rate if key in HYDRAULIC else rate * value
            by_soils = self.draw.back(vector, by_logarithm)
            gradient[: len(by_soils)] = by_soils
        return gradients

    @cached_property
    def _inside(self) -> dict[str, np.ndarray | slice]:
        """The places of each soil. They are a slice where they can be, which is much quicker."""
        return {name: _slice_if_unbroken(indices) for name, indices in self.draw.inside.items()}

    def _varying_values(
        self, name: str, normals: dict[str, np.ndarray], vectors: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The values in one soil of the keys that differ between vectors, shaped (vectors, places)."""
        means = self.draw.means[name]
        values = {key: self.draw.random[name].transforms[key](normal) for key, normal in normals.items()}
        for (soil, key), factor in self._ground.scalars.mean_factors(vectors).items():
            if soil == name:
                values[key] = with_factor(key, values.get(key, means[key]), factor[:, None])
        strength = self._ground.study.soils[name].strength
        values |= strength.envelope(means | values)._asdict()
        varying = [key for key in self._keys if np.ndim(values.get(key, 0)) == 2]
        return {key: log_if_permeability(key, values[key]) for key in varying}


def _slice_if_unbroken(indices: np.ndarray) -> np.ndarray | slice:
    if len(indices) and indices[-1] - indices[0] == len(indices) - 1:
        return slice(indices[0], indices[-1] + 1)
    return indices
