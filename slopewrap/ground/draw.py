"""The function from a vector to the properties at some places, and its derivative."""

from collections.abc import Iterable, Mapping

import numpy as np

from slopewrap.ground.ground import Ground, Properties
from slopewrap.ground.marginals import with_factor
from slopewrap.ground.places import Places
from slopewrap.mesh.mesh import Mesh

HARMFUL = ("unit_weight", "ru", "hoek_brown.disturbance")  # the others weaken the slope as they fall
EITHER_WAY = ("unit_weight", "permeability", "vertical_permeability")  # these may drive or resist


def weakening(keys: Iterable[str]) -> dict[str, float]:
    """The way in which each property moves to weaken a slope, where that is known."""
    return {key: 1.0 if key in HARMFUL else -1.0 for key in keys if key not in EITHER_WAY}


class Draw:
    def __init__(self, ground: Ground, places: Places) -> None:
        self._ground = ground
        self._places = places
        self._strata = ground.strata.at(places) if ground.strata.uncertain else None
        self.inside = {name: ground.inside(name, places) for name in ground.strata.names}
        own = {name: places.where(inside) for name, inside in self.inside.items() if len(inside)}
        self.means = {name: ground.soil_means(name, where) for name, where in own.items()}
        self.random = {
            name: (run, soil.fields(own[name]), soil.transforms(own[name], ground.study.is_linear))
            for (name, soil), run in zip(ground.soils.items(), ground.runs, strict=False)
            if name in own
        }
        self._drawn = ground.means(places)
        for name, means in self.means.items():  # each sample's own friction limits it, and not the mean
            drawn = places.regions == ground.strata.names.index(name)
            self._drawn["dilation_angle"][drawn] = means["dilation_angle"]

    @classmethod
    def on(cls, ground: Ground, mesh: Mesh) -> "Draw":
        """At the elements of a mesh."""
        return cls(ground, ground.places(mesh))

    def __call__(self, vector: np.ndarray) -> Properties:
        ground = self._ground
        soils = self.soils(vector)
        values = {key: self._drawn[key].copy() for key in ground.names}
        normals = self.normals(vector)
        for name, means in self.means.items():
            own = means if self._strata else {}
            if name in normals:
                own = own | {key: self.random[name][2][key](row) for key, row in normals[name].items()}
            inside = self.inside[name]
            here = soils[inside] == ground.strata.names.index(name) if self._strata else slice(None)
            for key, value in own.items():
                values[key][inside[here]] = value[here] if np.ndim(value) else value
        for (name, key), factor in ground.scalars.mean_factors(vector).items():
            here = soils == ground.strata.names.index(name)
            values[key][here] = with_factor(key, values[key][here], factor)
        return ground.completed(values, soils) | {"loads": ground.scalars.loads(vector)}

    def soils(self, vector: np.ndarray) -> np.ndarray:
        return self._strata(vector[self._ground.runs[-2]]) if self._strata else self._places.regions

    def normals(self, vector: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
        """The underlying field of each random property, wherever its soil may be."""
        return {
            name: dict(zip(marginals, fields(vector[run]), strict=True))
            for name, (run, fields, marginals) in self.random.items()
        }

    def shift(self, soil: str, ways: Mapping[str, float]) -> np.ndarray:
        """The shortest vector that moves some of a soil's properties all over it, by so many deviations."""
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
        """From a sensitivity to the gradient of ln(response) by the soils' part of the vector."""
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
            for key, terms in zip(transforms, rates * (fields(gradient) - fields(0 * gradient)), strict=True):
                parts[name, key] = np.bincount(self.inside[name], terms, len(self._places.depths))
        return parts

    def _rates(self, vector: np.ndarray, sensitivity: np.ndarray) -> dict[str, np.ndarray]:
        """For each soil, those of ln(response) by its underlying fields."""
        soils = self.soils(vector)
        factors = self._ground.scalars.mean_factors(vector)
        found = {}
        rows_of = self._ground.study.sensitive_keys
        for name, normals in self.normals(vector).items():
            inside = self.inside[name]
            rows = []
            for key, normal in normals.items():
                moved = (self.random[name][2][key](normal + h) for h in (1e-3, -1e-3))
                up, down = (
                    np.maximum(with_factor(key, v, factors.get((name, key), 1)), 1e-30) for v in moved
                )
                if key == "friction_angle":
                    key = "tan_friction_angle"
                    up = np.tan(np.radians(up))
                    down = np.tan(np.radians(down))
                row = rows_of.index(key) if key in rows_of else len(sensitivity)
                rates = sensitivity[row, inside] if row < len(sensitivity) else 0.0
                rows.append(rates * np.log(up / down) / 2e-3 + np.zeros(len(inside)))
            found[name] = np.array(rows) * (soils[inside] == self._ground.strata.names.index(name))
        return found
