"""The function from a vector to the properties at some places, and its derivative."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from slopewrap.ground.fields.normal import Fields, Uniform
from slopewrap.ground.ground import Ground, Properties
from slopewrap.ground.marginals import with_factor
from slopewrap.ground.places import Places
from slopewrap.mesh.mesh import Mesh

HARMFUL = ("unit_weight", "ru", "hoek_brown.disturbance")  # the others weaken the slope as they fall
EITHER_WAY = ("unit_weight", "permeability", "vertical_permeability")  # these may drive or resist


def weakening(keys: Iterable[str]) -> dict[str, float]:
    """For each property whose effect is known, 1 if raising it weakens a slope, and else -1."""
    return {key: 1.0 if key in HARMFUL else -1.0 for key in keys if key not in EITHER_WAY}


class SoilFields(NamedTuple):
    """What turns a vector into one soil's random properties at its places."""

    run: slice  # the soil's part of the vector
    fields: Fields | Uniform  # from that part to the underlying normal fields
    transforms: dict[str, Callable[[np.ndarray], np.ndarray]]  # from each of those to its property


class Draw:
    """The function from a standard normal vector to every property at some places, and the loads.

    For each soil, `inside` holds the indices of the places where it may be, `means` its mean properties
    there, and `random` its fields if it has any. A sensitivity is the derivative of ln(response) by the
    logarithm of each of `study.sensitive_keys` at each place, with a row for each key.
    """

    def __init__(self, ground: Ground, places: Places) -> None:
        self._ground = ground
        self._places = places
        self._strata = ground.strata.at(places) if ground.strata.uncertain else None
        self.inside = {name: ground.inside(name, places) for name in ground.strata.names}
        soil_places = {name: places.where(inside) for name, inside in self.inside.items() if len(inside)}
        self.means = {name: ground.soil_means(name, soil_places[name]) for name in soil_places}
        self.random: dict[str, SoilFields] = {}
        for (name, soil), run in zip(ground.soils.items(), ground.runs, strict=False):
            if name in soil_places:
                fields = soil.fields(soil_places[name])
                transforms = soil.transforms(soil_places[name], ground.study.is_linear)
                self.random[name] = SoilFields(run, fields, transforms)
        self._mean_ground = ground.means(places)
        # Dilation is limited by each sample's own friction, so the limit of the mean friction is undone.
        for name, means in self.means.items():
            is_drawn = places.regions == ground.strata.names.index(name)
            self._mean_ground["dilation_angle"][is_drawn] = means["dilation_angle"]

    @classmethod
    def on(cls, ground: Ground, mesh: Mesh) -> "Draw":
        """The draw at the elements of a mesh."""
        return cls(ground, ground.places(mesh))

    def __call__(self, vector: np.ndarray) -> Properties:
        ground = self._ground
        soils = self.soils(vector)
        values = {key: self._mean_ground[key].copy() for key in ground.names}
        normals = self.normals(vector)
        for name, means in self.means.items():
            # A soil that may move takes its constant properties with it.
            soil_values = dict(means) if self._strata else {}
            for key, normal in normals.get(name, {}).items():
                soil_values[key] = self.random[name].transforms[key](normal)
            inside = self.inside[name]
            here = soils[inside] == ground.strata.names.index(name) if self._strata else slice(None)
            for key, value in soil_values.items():
                values[key][inside[here]] = value[here] if np.ndim(value) else value
        for (name, key), factor in ground.scalars.mean_factors(vector).items():
            here = soils == ground.strata.names.index(name)
            values[key][here] = with_factor(key, values[key][here], factor)
        return ground.completed(values, soils) | {"loads": ground.scalars.loads(vector)}

    def soils(self, vector: np.ndarray) -> np.ndarray:
        """The number of the soil that a vector has at each place, as in `Strata.names`."""
        return self._strata(vector[self._ground.runs[-2]]) if self._strata else self._places.regions

    def normals(self, vector: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
        """The underlying field of each random property, wherever its soil may be."""
        return {
            name: dict(zip(transforms, fields(vector[run]), strict=True))
            for name, (run, fields, transforms) in self.random.items()
        }

    def shift(self, soil: str, ways: Mapping[str, float]) -> np.ndarray:
        """The shortest vector that moves some of a soil's properties all over it.

        `ways` says by how many standard deviations each one's underlying field moves, on average.
        """
        run, fields, properties = self.random[soil]
        unmoved = fields(np.zeros(run.stop - run.start))
        is_moved = np.array([key in ways for key in properties])
        units = np.eye(len(properties))[is_moved]
        steps = np.array([fields.back(unit[:, None] * np.ones(unmoved.shape)) for unit in units])
        moves = np.array([(fields(step) - unmoved).mean(axis=1)[is_moved] for step in steps])
        # Correlated properties pull each other along, so their steps are weighed together.
        wanted = [ways[key] for key in properties if key in ways]
        vector = np.zeros(self._ground.size)
        vector[run] = np.linalg.lstsq(moves.T, wanted, rcond=0.02)[0] @ steps
        return vector

    def back(self, vector: np.ndarray, sensitivity: np.ndarray) -> np.ndarray:
        """The gradient of ln(response) by the soils' part of the vector, from a sensitivity."""
        gradient = np.zeros(self._ground.runs[-2].start)
        for name, rates in self._rates(vector, sensitivity).items():
            run, fields, _ = self.random[name]
            gradient[run] = fields.back(rates)
        return gradient

    def variance_parts(
        self, vector: np.ndarray, sensitivity: np.ndarray
    ) -> dict[tuple[str, str], np.ndarray]:
        """For each soil and property, each place's term in the variance of the linearised ln(response)."""
        parts = {}
        for name, rates in self._rates(vector, sensitivity).items():
            _, fields, transforms = self.random[name]
            gradient = fields.back(rates)
            # The covariance times the rates. Site data give the fields a mean, which is taken off.
            covariances = fields(gradient) - fields(np.zeros_like(gradient))
            for key, terms in zip(transforms, rates * covariances, strict=True):
                parts[name, key] = np.bincount(self.inside[name], terms, len(self._places.depths))
        return parts

    def _rates(self, vector: np.ndarray, sensitivity: np.ndarray) -> dict[str, np.ndarray]:
        """For each soil, the derivatives of ln(response) by its underlying fields, with a row for each."""
        soils = self.soils(vector)
        factors = self._ground.scalars.mean_factors(vector)
        sensitive_keys = self._ground.study.sensitive_keys[: len(sensitivity)]
        rates = {}
        for name, normals in self.normals(vector).items():
            inside = self.inside[name]
            rows = []
            for key, normal in normals.items():
                transform = self.random[name].transforms[key]
                factor = factors.get((name, key), 1)
                up = np.maximum(with_factor(key, transform(normal + 1e-3), factor), 1e-30)
                down = np.maximum(with_factor(key, transform(normal - 1e-3), factor), 1e-30)
                if key == "friction_angle":
                    key = "tan_friction_angle"
                    up = np.tan(np.radians(up))
                    down = np.tan(np.radians(down))
                by_logarithm = (
                    sensitivity[sensitive_keys.index(key), inside] if key in sensitive_keys else 0.0
                )
                rows.append(by_logarithm * np.log(up / down) / 2e-3 + np.zeros(len(inside)))
            is_present = soils[inside] == self._ground.strata.names.index(name)
            rates[name] = np.array(rows) * is_present
        return rates
