"""The soils of a study: from one standard normal vector to their properties at any points."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from slopewrap.errors import blaming
from slopewrap.ground import marginals
from slopewrap.ground.correlation import KERNELS, Kernel, distances
from slopewrap.ground.cross import mixing
from slopewrap.ground.eole import Eole
from slopewrap.loads import Loads, Surcharge
from slopewrap.study.distribution import mean, random_ones
from slopewrap.study.study import Study

Properties = dict[str, Any]  # an array for each property, and the loads
_NAMES = (
    "cohesion",
    "friction_angle",
    "tan_friction_angle",
    "unit_weight",
    "youngs_modulus",
    "poissons_ratio",
    "ru",
)


class Ground:
    """Nothing here depends on a mesh, so one vector is the same ground in every model.

    Each random property of each soil takes its own run of the vector, and each random load one value at
    its end. `regions` number the soils in order.
    """

    def __init__(self, study: Study, boxes: Mapping[str, np.ndarray]) -> None:
        """`boxes` holds the low and the high corner of each soil."""
        self._study, self._soils, self._boxes = study, study.soils, boxes
        self._random_loads = random_ones(study.load_values)
        self._mixing = {}
        for name, soil in study.soils.items():
            with blaming(f"soils.{name}.cross_correlation"):
                self._mixing[name] = mixing(soil)

    @cached_property
    def fields(self) -> dict[str, Eole]:
        """The expansion that a soil's random properties share, for each soil that varies in space."""
        study, fields = self._study, {}
        for name, soil in self._soils.items():
            if soil.random and soil.correlation:
                box = self._boxes[name]
                kernel, lengths = KERNELS[soil.correlation.model], distances(soil.correlation)
                with blaming(f"soils.{name}.correlation"):
                    fields[name] = _expand(kernel, lengths[: box.shape[1]], box, study.field.variance_error)
        return fields

    @property
    def size(self) -> int:
        """The length of a sample's vector."""
        terms = sum(len(soil.random) * self._terms(name) for name, soil in self._soils.items())
        return terms + len(self._random_loads)

    def means(self, regions: np.ndarray) -> Properties:
        return self._completed(self._means(regions), regions, {})

    def _means(self, regions: np.ndarray) -> Properties:
        soils = self._soils.values()
        values: Properties = {
            n: np.array([mean(getattr(soil, n)) for soil in soils])[regions] for n in _NAMES
        }
        for name in ("dilation_angle", "tensile_strength"):  # with none, there is no limit
            given = [getattr(soil, name) for soil in soils]
            values[name] = np.array([np.inf if value is None else value for value in given])[regions]
        return values

    def at(self, points: np.ndarray, regions: np.ndarray) -> Callable[[np.ndarray], Properties]:
        """The function from a vector to the properties at `points`."""
        means = self._means(regions)
        inside = {name: np.flatnonzero(regions == i) for i, name in enumerate(self._soils)}
        fields = {name: field.at(points[inside[name]]) for name, field in self.fields.items()}

        def draw(vector: np.ndarray) -> Properties:
            values, start = {name: array.copy() for name, array in means.items()}, 0
            for soil_name, soil in self._soils.items():
                laws, terms = soil.random, self._terms(soil_name)
                parts = self._mixing[soil_name] @ vector[start : start + len(laws) * terms].reshape(-1, terms)
                start += parts.size
                for (name, law), part in zip(laws.items(), parts, strict=True):
                    normal = fields[soil_name](part) if soil_name in fields else part
                    values[name][inside[soil_name]] = marginals.transform(name, law, normal)
            loads = {
                key: float(marginals.transform(key, law, normal))
                for (key, law), normal in zip(
                    self._random_loads.items(), vector[start:].astype(float), strict=True
                )
            }
            return self._completed(values, regions, loads)

        return draw

    def warnings(self) -> list[str]:
        found = [
            f"{k} {text}" for k, law in self._random_loads.items() for text in marginals.cautions(k, law)
        ]
        for name, soil in self._soils.items():
            for key, law in soil.random.items():
                found += [f"soils.{name}.{key} {text}" for text in marginals.cautions(key, law)]
            if soil.correlation and not soil.random:
                found.append(
                    f"soils.{name}.correlation has no effect, because no property of the soil is random."
                )
        return found

    def _terms(self, soil: str) -> int:
        return self.fields[soil].size if soil in self.fields else 1

    def _completed(self, values: Properties, regions: np.ndarray, drawn: dict[str, float]) -> Properties:
        """With friction in both its forms, dilation no greater than it, and the loads."""
        as_tangent = np.array([soil.tan_friction_angle is not None for soil in self._soils.values()])[regions]
        angle, tangent = values["friction_angle"], values["tan_friction_angle"]
        values["friction_angle"] = np.where(as_tangent, np.degrees(np.arctan(tangent)), angle)
        values["tan_friction_angle"] = np.where(as_tangent, tangent, np.tan(np.radians(angle)))
        values["dilation_angle"] = np.minimum(values["dilation_angle"], values["friction_angle"])
        return values | {"loads": _loads(self._study, drawn)}


def _loads(study: Study, drawn: dict[str, float]) -> Loads:
    values = iter(drawn.get(key, mean(value)) for key, value in study.load_values.items())
    loads = Loads()
    if water := study.water:
        table = np.unique(water.table, axis=0) + np.array([0, next(values)])
        loads = Loads(table, water.unit_weight)
    if seismic := study.loads.seismic:
        loads = loads._replace(seismic=next(values) * (-1 if seismic.direction == "-x" else 1))
    surcharges = (
        Surcharge(next(values), (min(load.x), max(load.x)), (min(load.z), max(load.z)) if load.z else None)
        for load in study.loads.surcharge
    )
    return loads._replace(surcharges=tuple(surcharges))


def _expand(kernel: Kernel, lengths: np.ndarray, box: np.ndarray, asked: float | None) -> Eole:
    """Unless an error is asked for, start from the kernel's and halve it while the expansion is small."""
    error = asked or kernel.variance_error
    field = Eole(kernel.function, lengths, box, error)
    while not asked and error > 0.001 and field.size <= 300 and max(field.grid) <= 600:
        error /= 2
        field = Eole(kernel.function, lengths, box, error)
    return field
