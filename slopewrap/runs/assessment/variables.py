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

DRAWS = 400  # of a Latin hypercube, for the prior distributions
SLIDES = 12  # the most along which a field is averaged
FRACTILE = 0.05  # of a characteristic value
_AT_THE_MEAN = ("unit_weight", *HYDRAULIC)  # the properties whose characteristic value is their mean
_HARMFUL = ("ru", "hoek_brown.disturbance")  # the properties whose high values are unfavourable
# Only these scalars have a partial factor. Others, such as a water level, have no natural zero.
_FACTORED_SCALARS = ("loads", "reinforcement", "analysis.model_f")


class Variables:
    """The random quantities of one point: the soils' properties, and then the scalars, such as loads."""

    def __init__(self, family: StudyFamily, point: Point) -> None:
        self._family = family
        self._point = point
        model = point.model
        assert model.ground
        self.ground = model.ground
        self._draw = Draw.on(model.ground, model.mesh)
        scalars = self.ground.scalars
        random_properties = [
            (name, key) for name, soil in self.ground.study.soils.items() for key in soil.random
        ]
        uncertain_means = scalars.mean_factors(np.zeros(self.ground.size))
        self.soil_properties = list(dict.fromkeys([*random_properties, *uncertain_means]))
        self.scalar_keys = [key for key in scalars.random if not key.endswith(".mean_cov")]
        self.keys = [f"soils.{name}.{key}" for name, key in self.soil_properties] + self.scalar_keys
        surfaces, masses = zip(*self._slide_weights(), strict=True)
        self._surfaces = np.array(surfaces)
        self._masses = np.array(masses)
        random = stream(family.workspace.seed, 0, 13)
        quantiles = ndtri((np.arange(DRAWS) + 0.5) / DRAWS).astype(np.float32)
        hypercube = np.array([random.permutation(quantiles) for _ in range(self.ground.size)]).T
        self._prior = self.averages(hypercube)

    def averages(self, vectors: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """Each quantity of each vector along each slide, shaped (vectors, slides, keys).

        A unit weight or a hydraulic property is averaged over the sliding mass, and any other property along
        the slip surface. It is NaN if the soil is absent.
        """
        averages = np.empty((len(vectors), len(self._masses), len(self.keys)))
        for by_slide, vector in zip(averages, vectors, strict=True):
            values = self._draw(vector)
            soils = self._draw.soils(vector)
            scalars = self.ground.scalars.values(vector)
            for k, (name, key) in enumerate(self.soil_properties):
                in_soil = soils == self.ground.strata.names.index(name)
                if not in_soil.any():
                    by_slide[:, k] = np.nan
                    continue
                weights = self._masses[:, in_soil] if key in _AT_THE_MEAN else self._surfaces[:, in_soil]
                by_slide[:, k] = weights @ values[key][in_soil] / weights.sum(axis=1)
            by_slide[:, len(self.soil_properties) :] = [scalars[key] for key in self.scalar_keys]
        return averages

    def design_point(self) -> list[DesignValue]:
        """Each quantity's design value, with its characteristic value and the partial factor between them.

        The characteristic value is the 5% fractile on the unfavourable side. That of a unit weight or of a
        hydraulic property is the mean.
        """
        design_values = self._design_values()
        means = self.means
        lows, medians, highs = np.nanquantile(self._prior, [FRACTILE, 0.5, 1 - FRACTILE], (0, 1))
        rows = []
        for k, key in enumerate(self.keys):
            design = design_values[k]
            if k < len(self.soil_properties):
                name = self.soil_properties[k][1]
                is_resistance = name not in (*_HARMFUL, *_AT_THE_MEAN)
                has_factor = name not in HYDRAULIC
            else:
                name = key
                is_resistance = design < medians[k]
                has_factor = key.startswith(_FACTORED_SCALARS)
            fractile = lows[k] if is_resistance else highs[k]
            characteristic = means[k] if name in _AT_THE_MEAN else fractile
            factor = _partial_factor(name, characteristic, design, is_resistance) if has_factor else None
            rows.append(
                DesignValue(
                    key=key,
                    mean=means[k],
                    characteristic=characteristic,
                    design=design,
                    partial_factor=factor,
                )
            )
        return rows

    def updated(self, vectors: np.ndarray, weights: np.ndarray, agrees: np.ndarray) -> list[Updated]:
        """Each quantity's mean and standard deviation, before and after the evidence.

        The samples have weights, and `agrees` holds the probability that each agrees with the evidence. If
        most do, the moments of the rest are subtracted from the known prior ones, so that weak evidence adds
        no noise.
        """
        prior_means = self.means
        prior_stds = np.nanstd(self._prior, axis=(0, 1))
        share = weights @ agrees
        if share < 0.5:
            means, mean_squares = self._moments(vectors, weights * agrees)
        else:
            prior_moments = np.array([prior_means, prior_means**2 + prior_stds**2])
            ruled_out = (1 - share) * self._moments(vectors, weights * (1 - agrees) + 1e-300)
            means, mean_squares = (prior_moments - ruled_out) / share
        variances = np.maximum(mean_squares - means**2, 0)
        return [
            Updated(
                key=key,
                prior_mean=prior_means[k],
                prior_std=prior_stds[k],
                mean=means[k],
                std=variances[k] ** 0.5,
            )
            for k, key in enumerate(self.keys)
        ]

    @property
    def means(self) -> np.ndarray:
        """The prior mean of each quantity."""
        return np.nanmean(self._prior, axis=(0, 1))

    def _design_values(self) -> np.ndarray:
        """The mean of the samples near failure, each along its own slide and moved to the threshold."""
        point = self._point
        count = len(self._masses)
        threshold = self._family.project(point.value).analysis.threshold
        median_fs = self._median_fs()
        fs = np.maximum(point.outcomes["response"][:count], 1e-3)
        # A vector is scaled as if ln FS were straight along it, unless that would change it too much.
        log_ratios = np.log(fs / median_fs)
        log_ratios = np.where(np.abs(log_ratios) > 0.02, log_ratios, np.inf)
        scales = np.clip(np.log(threshold / median_fs) / log_ratios, 0, 1.5)
        scales = np.where(scales > 0.5, scales, 1).astype(np.float32)
        averages = self.averages(point.vectors[:count] * scales[:, None])
        slides = np.arange(count)
        return np.nanmean(averages[slides, slides], axis=0)

    def _moments(self, vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The mean of each quantity, and that of its square."""
        rows, weights = thinned(np.flatnonzero(weights), weights, 2 * DRAWS)
        values = self.averages(vectors[rows])
        is_absent = np.isnan(values)  # as a lens may be
        weights = np.where(is_absent, 1e-300, weights[:, None, None] / weights.sum())
        values = np.nan_to_num(values)
        return np.array([np.average(values**power, axis=(0, 1), weights=weights) for power in (1, 2)])

    def _median_fs(self) -> float:
        zeros = np.zeros((1, self.ground.size), dtype=np.float32)
        [outcome] = self._family.solve(self._point.value, self._point.model, zeros, is_shown=False)
        return max(float(outcome["response"]), 1e-3)

    def _slide_weights(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each slide, every element's weight in the slip surface and in the sliding mass.

        No weight is quite 0, so a soil that the slide misses is averaged whole.
        """
        model = self._point.model
        mesh = model.mesh
        store = self._family.workspace.store
        for key in self._point.outcomes["key"][:SLIDES].tolist():
            sliding_share = np.zeros_like(mesh.volumes)
            if packed := store.mass(model.fingerprint, key):
                sliding_share = mesh.corner_mean(unpack_nodes(packed, len(mesh.nodes)))
            surface = sliding_share * (1 - sliding_share) * mesh.volumes ** (1 - 1 / mesh.dimension)
            yield surface + 1e-9 * mesh.volumes, (sliding_share + 1e-9) * mesh.volumes


def _partial_factor(name: str, characteristic: float, design: float, is_resistance: bool) -> float | None:
    """Characteristic over design value for a resistance, and the inverse for a load.

    It is None unless both are above 0. The factor of a friction angle is on its tangent.
    """
    pair = np.array([characteristic, design])
    if name == "friction_angle":
        pair = np.tan(np.radians(pair))
    if pair.min() <= 0:
        return None
    ratio = pair[0] / pair[1]
    return ratio if is_resistance else ratio**-1
