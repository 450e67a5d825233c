"""The soils of a study: from one standard normal vector to their properties at any places."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from slopewrap.errors import blaming
from slopewrap.ground.marginals import Marginal
from slopewrap.ground.places import Places, elements_of
from slopewrap.ground.readings import Readings
from slopewrap.ground.scalars import Scalars
from slopewrap.ground.soil import RandomSoil
from slopewrap.ground.strata import Strata
from slopewrap.mesh.mesh import Mesh
from slopewrap.samples import SENSITIVE
from slopewrap.study.distribution import Distribution, SoilDistribution
from slopewrap.study.soil import PROPERTIES
from slopewrap.study.study import Study

Properties = dict[str, Any]  # an array for each property, and the loads
_UNLIMITED = ("dilation_angle", "tensile_strength")  # where a soil gives none
_NAMES = (*PROPERTIES, "youngs_modulus", "poissons_ratio", *_UNLIMITED)


class Ground:
    """One vector is the same ground in every model.

    It holds a run for each soil with a random property, then one for the strata, and then the scalars.
    """

    def __init__(
        self,
        study: Study,
        boxes: Mapping[str, np.ndarray],
        readings: Sequence[Readings] = (),
        grid: Mesh | None = None,
    ) -> None:
        """`boxes` holds the low and the high corner of each drawn soil. `grid` is for method 'cholesky'."""
        self.study, self.readings = study, readings
        self.strata, self.scalars = Strata(study, boxes), Scalars(study)
        self.soils: dict[str, RandomSoil] = {}
        places = self.places(grid) if grid else None
        for name, soil in study.soils.items():
            if soil.random:
                own = [each for each in readings if each.soil == name]
                cells = places and places.where(self.inside(name, places))
                with blaming(f"soils.{name}", "."):
                    self.soils[name] = RandomSoil(soil, self.strata.boxes[name], study.field, own, cells)

    @cached_property
    def runs(self) -> list[slice]:
        """Of the vector: one for each random soil, the strata and the scalars."""
        sizes = []
        for name, soil in self.soils.items():
            with blaming(f"soils.{name}", "."):
                sizes.append(soil.size)
        ends = np.cumsum([0, *sizes, self.strata.size, self.scalars.size]).tolist()
        return list(map(slice, ends, ends[1:]))

    @property
    def size(self) -> int:
        """The length of a sample's vector."""
        return self.runs[-1].stop

    @property
    def is_uneven(self) -> bool:
        """Whether the mean or the spread varies within a drawn soil."""
        laws = [getattr(soil, key) for soil in self.study.soils.values() for key in PROPERTIES]
        trends = any(isinstance(law, SoilDistribution) and law.trends for law in laws)
        return bool(trends or self.readings or self.strata.uncertain)

    def places(self, mesh: Mesh) -> Places:
        return elements_of(mesh, self.study.field.local_average)

    def inside(self, soil: str, places: Places) -> np.ndarray:
        """The places where a soil may be."""
        return np.flatnonzero(self.strata.reach[self.strata.names.index(soil), places.regions])

    def on(self, mesh: Mesh) -> "Draw":
        return Draw(self, self.places(mesh))

    def means(self, places: Places, soils: np.ndarray | None = None, conditioned: bool = False) -> Properties:
        """Of point values. `soils` replaces the drawn soil at each place."""
        soils, places = places.regions if soils is None else soils, places._replace(sizes=0 * places.sizes)
        values = {key: np.zeros(len(soils)) for key in _NAMES}
        for number, name in enumerate(self.strata.names):
            if len(chosen := np.flatnonzero(soils == number)):
                for key, value in self.soil_means(name, places.where(chosen), conditioned).items():
                    values[key][chosen] = value
        return self.completed(values, soils) | {"loads": self.scalars.loads()}

    def soil_means(self, name: str, places: Places, conditioned: bool = False) -> Properties:
        values = {key: getattr(self.study.soils[name], key) for key in _NAMES}
        with blaming(f"soils.{name}", "."):
            for key, value in values.items():
                if isinstance(value, Distribution):
                    values[key] = Marginal(key, value, places).mean
                elif value is None:
                    values[key] = np.inf if key in _UNLIMITED else 0.0
        if conditioned and name in self.soils and self.soils[name].kriging:
            values |= {key: mean for key, (mean, _) in self.soils[name].moments(places).items()}
        return values

    def completed(self, values: Properties, soils: np.ndarray) -> Properties:
        """With friction in both its forms, and dilation no greater than it."""
        tables = [self.study.soils[name] for name in self.strata.names]
        as_tangent = np.array([soil.tan_friction_angle is not None for soil in tables])[soils]
        angle, tangent = values["friction_angle"], values["tan_friction_angle"]
        values["friction_angle"] = np.where(as_tangent, np.degrees(np.arctan(tangent)), angle)
        values["tan_friction_angle"] = np.where(as_tangent, tangent, np.tan(np.radians(angle)))
        values["dilation_angle"] = np.minimum(values["dilation_angle"], values["friction_angle"])
        return values

    def warnings(self, places: Places) -> Iterator[str]:
        """It also raises for a trend that is impossible anywhere that its soil may be."""
        yield from self.scalars.warnings()
        for name, soil in self.study.soils.items():
            own = places.where(self.inside(name, places))
            self.soil_means(name, own)
            for key, marginal in (
                self.soils[name].marginals(own).items() if soil.random and len(own.depths) else ()
            ):
                yield from (f"soils.{name}.{key} {text}" for text in marginal.cautions())
            if soil.correlation and not soil.random:
                yield f"soils.{name}.correlation has no effect, because no property of the soil is random."
        yield from self.strata.chain.warnings if self.strata.chain else ()


class Draw:
    """The function from a vector to the properties at some places."""

    def __init__(self, ground: Ground, places: Places) -> None:
        self._ground, self._places = ground, places
        self._strata = ground.strata.at(places) if ground.strata.uncertain else None
        self._inside = {name: ground.inside(name, places) for name in ground.strata.names}
        own = {name: places.where(inside) for name, inside in self._inside.items() if len(inside)}
        self._means = {name: ground.soil_means(name, where) for name, where in own.items()}
        self._random = {
            name: (run, soil.fields(own[name]), soil.transforms(own[name], ground.study.is_linear))
            for (name, soil), run in zip(ground.soils.items(), ground.runs, strict=False)
            if name in own
        }
        self._drawn = ground.means(places)

    def __call__(self, vector: np.ndarray) -> Properties:
        ground, soils = self._ground, self.soils(vector)
        values = {key: self._drawn[key].copy() for key in _NAMES}
        normals = self.normals(vector)
        for name, means in self._means.items():
            own = means if self._strata else {}
            if name in normals:
                own = own | {key: self._random[name][2][key](row) for key, row in normals[name].items()}
            inside = self._inside[name]
            here = soils[inside] == ground.strata.names.index(name) if self._strata else slice(None)
            for key, value in own.items():
                values[key][inside[here]] = value[here] if np.ndim(value) else value
        return ground.completed(values, soils) | {"loads": ground.scalars.loads(vector)}

    def soils(self, vector: np.ndarray) -> np.ndarray:
        return self._strata(vector[self._ground.runs[-2]]) if self._strata else self._places.regions

    def normals(self, vector: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
        """The underlying field of each random property, wherever its soil may be."""
        return {
            name: dict(zip(marginals, fields(vector[run]), strict=True))
            for name, (run, fields, marginals) in self._random.items()
        }

    def back(self, vector: np.ndarray, sensitivity: np.ndarray) -> np.ndarray:
        """From a sensitivity to the gradient of ln(response) by the soils' part of the vector."""
        gradient = np.zeros(self._ground.runs[-2].start)
        for name, rates in self._rates(vector, sensitivity).items():
            run, fields, _ = self._random[name]
            gradient[run] = fields.back(rates)
        return gradient

    def variance_parts(
        self, vector: np.ndarray, sensitivity: np.ndarray
    ) -> dict[tuple[str, str], np.ndarray]:
        """For each soil and property, each place's term in the variance of the linearised ln(response)."""
        parts = {}
        for name, rates in self._rates(vector, sensitivity).items():
            _, fields, transforms = self._random[name]
            gradient = fields.back(rates)
            for key, terms in zip(transforms, rates * (fields(gradient) - fields(0 * gradient)), strict=True):
                parts[name, key] = np.bincount(self._inside[name], terms, len(self._places.depths))
        return parts

    def _rates(self, vector: np.ndarray, sensitivity: np.ndarray) -> dict[str, np.ndarray]:
        """For each soil, those of ln(response) by its underlying fields."""
        soils, found = self.soils(vector), {}
        for name, normals in self.normals(vector).items():
            inside, rows = self._inside[name], []
            for key, normal in normals.items():
                up, down = (np.maximum(self._random[name][2][key](normal + h), 1e-30) for h in (1e-3, -1e-3))
                if key == "friction_angle":
                    key, up, down = "tan_friction_angle", np.tan(np.radians(up)), np.tan(np.radians(down))
                rows.append(sensitivity[SENSITIVE.index(key), inside] * np.log(up / down) / 2e-3)
            found[name] = np.array(rows) * (soils[inside] == self._ground.strata.names.index(name))
        return found
