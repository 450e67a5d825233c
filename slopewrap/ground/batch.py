"""Some properties of the ground for many vectors at once, in single precision, and their derivative."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground
from slopewrap.ground.marginals import with_factor
from slopewrap.ground.places import Places
from slopewrap.reliability.samples import HYDRAULIC

_STEP = 0.02  # of an underlying field, for a slope


def log_if_permeability(key: str, values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, 1e-30) / 1e-6) if key in HYDRAULIC else values


class Batch:
    """Its values are shaped (vectors, keys, places). A permeability is given as its logarithm."""

    def __init__(self, ground: Ground, places: Places, keys: Sequence[str]) -> None:
        self.draw = Draw(ground, places)
        self._ground = ground
        self._keys = keys
        means = ground.means(places)
        self._means = np.array(
            [log_if_permeability(key, means[key]) for key in keys], dtype=np.float32
        ).reshape(-1, len(places.depths))

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        if self._ground.strata.uncertain:
            drawn = map(self.draw, vectors)
            return np.array(
                [[log_if_permeability(key, own[key]) for key in self._keys] for own in drawn],
                dtype=np.float32,
            )
        return self.linearised(vectors)[0]

    def linearised(self, vectors: np.ndarray) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """The values, and the function from a gradient by them to that by the soils' part of the vectors.

        Uncertain boundaries and lenses are held where each vector has them.
        """
        if self._ground.strata.uncertain:
            return self(vectors), partial(self._back_by_each, vectors)
        values = np.repeat(self._means[None], len(vectors), axis=0)
        fields = {}
        for name in self.draw.means:
            if name in self.draw.random:
                run, own, transforms = self.draw.random[name]
                fields[name] = dict(zip(transforms, own.many(vectors[:, run]), strict=True))
            for key, value in self._changed(name, fields.get(name, {}), vectors).items():
                values[:, self._keys.index(key), self._inside[name]] = value

        def back(rates: np.ndarray) -> np.ndarray:
            gradient = np.zeros(vectors.shape, dtype=np.float32)
            for name, normals in fields.items():
                run, own, _ = self.draw.random[name]
                inside = self._inside[name]
                rows = []
                for field, normal in normals.items():
                    moved = self._changed(name, normals | {field: normal + _STEP}, vectors)
                    columns = {self._keys.index(key): value for key, value in moved.items()}
                    rows.append(
                        sum(rates[:, k, inside] * (v - values[:, k, inside]) for k, v in columns.items())
                    )
                gradient[:, run] = own.back_many(np.array(rows, dtype=np.float32) / _STEP)
            return gradient

        return values, back

    def _back_by_each(self, vectors: np.ndarray, rates: np.ndarray) -> np.ndarray:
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
        """A slice where it can be, which is much quicker."""
        return {
            name: slice(own[0], own[-1] + 1) if len(own) and own[-1] - own[0] == len(own) - 1 else own
            for name, own in self.draw.inside.items()
        }

    def _changed(
        self, name: str, normals: dict[str, np.ndarray], vectors: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The values in one soil, of the keys that vary in it."""
        own = {key: self.draw.random[name][2][key](normal) for key, normal in normals.items()}
        for (soil, key), factor in self._ground.scalars.mean_factors(vectors).items():
            if soil == name:
                own[key] = with_factor(key, own.get(key, self.draw.means[name][key]), factor[:, None])
        own |= self._ground.study.soils[name].strength.envelope(self.draw.means[name] | own)._asdict()
        return {
            key: log_if_permeability(key, own[key]) for key in self._keys if np.ndim(own.get(key, 0)) == 2
        }
