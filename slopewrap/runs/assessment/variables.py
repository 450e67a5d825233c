"""Each random quantity as one number. A field is averaged along the slip surfaces of samples near failure."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from slopewrap.failure.sliding import unpack_nodes
from slopewrap.ground.draw import Draw
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.risk.statistics import thinned
from slopewrap.reliability.samples import HYDRAULIC
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.point import Point
from slopewrap.runs.assessment.results import DesignValue, Updated

DRAWS = 400
SLIDES = 12
FRACTILE = 0.05
_AT_THE_MEAN = ("unit_weight", *HYDRAULIC)  # their characteristic value
_HARMFUL = ("ru", "hoek_brown.disturbance")


class Variables:
    def __init__(self, family: StudyFamily, point: Point) -> None:
        self._family = family
        self._point = point
        model = point.model
        assert model.ground
        self.ground = model.ground
        self._draw = Draw.on(model.ground, model.mesh)
        soils = [(name, key) for name, soil in self.ground.study.soils.items() for key in soil.random]
        self.soils = list(
            dict.fromkeys([*soils, *self.ground.scalars.mean_factors(np.zeros(self.ground.size))])
        )
        self.scalars = [key for key in self.ground.scalars.random if not key.endswith(".mean_cov")]
        self.keys = [*(f"soils.{name}.{key}" for name, key in self.soils), *self.scalars]
        self._surfaces, self._masses = map(np.array, zip(*self._slides(), strict=True))
        random = stream(family.workspace.seed, 0, 13)
        strata = ndtri((np.arange(DRAWS) + 0.5) / DRAWS).astype(np.float32)
        self._prior = self.of(np.array([random.permutation(strata) for _ in range(self.ground.size)]).T)

    def of(self, vectors: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """Shaped (vectors, slides, keys)."""
        found = np.empty((len(vectors), len(self._masses), len(self.keys)))
        for own, vector in zip(found, vectors, strict=True):
            values = self._draw(vector)
            soils = self._draw.soils(vector)
            scalars = self.ground.scalars.values(vector)
            for k, (name, key) in enumerate(self.soils):
                here = soils == self.ground.strata.names.index(name)
                weights = (self._masses if key in _AT_THE_MEAN else self._surfaces)[:, here]
                own[:, k] = weights @ values[key][here] / weights.sum(axis=1) if here.any() else np.nan
            own[:, len(self.soils) :] = [scalars[key] for key in self.scalars]
        return found

    def design_point(self) -> list[DesignValue]:
        """The mean of the samples near failure, once each is moved to the threshold."""
        point = self._point
        count = len(self._masses)
        threshold = self._family.project(point.value).analysis.threshold
        centre = self._centre()
        fs = np.maximum(point.outcomes["response"][:count], 1e-3)
        gaps = np.log(fs / centre)
        reach = np.clip(np.log(threshold / centre) / np.where(np.abs(gaps) > 0.02, gaps, np.inf), 0, 1.5)
        vectors = point.vectors[:count] * np.where(reach > 0.5, reach, 1)[:, None].astype(np.float32)
        design = np.nanmean(self.of(vectors)[np.arange(count), np.arange(count)], axis=0)
        means = self.means
        low, median, high = np.nanquantile(self._prior, [FRACTILE, 0.5, 1 - FRACTILE], (0, 1))
        rows = []
        for k, key in enumerate(self.keys):
            name = self.soils[k][1] if k < len(self.soils) else key
            is_low = name not in (*_HARMFUL, *_AT_THE_MEAN) if k < len(self.soils) else design[k] < median[k]
            own = means[k] if name in _AT_THE_MEAN else low[k] if is_low else high[k]
            pair = (
                np.tan(np.radians([own, design[k]]))
                if name == "friction_angle"
                else np.array([own, design[k]])
            )
            is_level = k >= len(self.soils) and not key.startswith(
                ("loads", "reinforcement", "analysis.model_f")
            )
            factor = (
                None
                if is_level or name in HYDRAULIC or pair.min() <= 0
                else (pair[0] / pair[1]) ** (1 if is_low else -1)
            )
            rows.append(
                DesignValue(
                    key=key, mean=means[k], characteristic=own, design=design[k], partial_factor=factor
                )
            )
        return rows

    def updated(self, vectors: np.ndarray, weights: np.ndarray, agrees: np.ndarray) -> list[Updated]:
        """From weighted samples, and the probability that each agrees with the evidence.

        If most do, the moments of the rest are taken from the known prior ones, so that weak evidence adds
        no noise.
        """
        means = self.means
        deviations = np.nanstd(self._prior, axis=(0, 1))
        share = weights @ agrees
        if share < 0.5:
            mean, square = self._moments(vectors, weights * agrees)
        else:
            ruled_out = (1 - share) * self._moments(vectors, weights * (1 - agrees) + 1e-300)
            mean, square = (np.array([means, means**2 + deviations**2]) - ruled_out) / share
        variance = np.maximum(square - mean**2, 0)
        return [
            Updated(
                key=key, prior_mean=means[k], prior_std=deviations[k], mean=mean[k], std=variance[k] ** 0.5
            )
            for k, key in enumerate(self.keys)
        ]

    @property
    def means(self) -> np.ndarray:
        return np.nanmean(self._prior, axis=(0, 1))

    def _moments(self, vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The mean of each quantity, and that of its square."""
        rows, weights = thinned(np.flatnonzero(weights), weights, 2 * DRAWS)
        values = self.of(vectors[rows])
        weights = np.where(
            np.isnan(values), 1e-300, weights[:, None, None] / weights.sum()
        )  # a lens may be absent
        return np.array(
            [np.average(np.nan_to_num(values) ** k, axis=(0, 1), weights=weights) for k in (1, 2)]
        )

    def _centre(self) -> float:
        zeros = np.zeros((1, self.ground.size), dtype=np.float32)
        [outcome] = self._family.solve(self._point.value, self._point.model, zeros, is_shown=False)
        return max(float(outcome["response"]), 1e-3)

    def _slides(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each element's part in a slip surface and in its mass. A soil that has none is averaged whole."""
        model = self._point.model
        mesh = model.mesh
        store = self._family.workspace.store
        for key in self._point.outcomes["key"][:SLIDES].tolist():
            packed = store.mass(model.fingerprint, key)
            share = mesh.corner_mean(unpack_nodes(packed, len(mesh.nodes))) if packed else 0 * mesh.volumes
            band = share * (1 - share) * mesh.volumes ** (1 - 1 / mesh.dimension)
            yield band + 1e-9 * mesh.volumes, (share + 1e-9) * mesh.volumes
