"""The soils of a study: from one standard normal vector to their properties at any points."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from slopewrap.errors import blaming
from slopewrap.ground import marginals
from slopewrap.ground.correlation import KERNELS, Kernel, distances
from slopewrap.ground.eole import Eole
from slopewrap.study.soil import Soil, mean
from slopewrap.study.study import Study

Properties = dict[str, np.ndarray]
_NAMES = (
    "cohesion",
    "friction_angle",
    "tan_friction_angle",
    "unit_weight",
    "youngs_modulus",
    "poissons_ratio",
)


class Ground:
    """Nothing here depends on a mesh, so one vector is the same ground in every model.

    Each random property of each soil takes its own run of the vector. `regions` number the soils in order.
    """

    def __init__(self, study: Study, boxes: Mapping[str, np.ndarray]) -> None:
        """`boxes` holds the low and the high corner of each soil."""
        self._study, self._soils, self._boxes = study, study.soils, boxes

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
        return sum(len(soil.random) * self._terms(name) for name, soil in self._soils.items())

    def means(self, regions: np.ndarray) -> Properties:
        values = {
            n: np.array([mean(getattr(soil, n)) for soil in self._soils.values()])[regions] for n in _NAMES
        }
        return self._with_both_frictions(values, regions)

    def at(self, points: np.ndarray, regions: np.ndarray) -> Callable[[np.ndarray], Properties]:
        """The function from a vector to the properties at `points`."""
        means = self.means(regions)
        inside = {name: np.flatnonzero(regions == i) for i, name in enumerate(self._soils)}
        fields = {name: field.at(points[inside[name]]) for name, field in self.fields.items()}

        def draw(vector: np.ndarray) -> Properties:
            values, start = {name: array.copy() for name, array in means.items()}, 0
            for soil_name, soil in self._soils.items():
                for name, law in soil.random.items():
                    part = vector[start : start + self._terms(soil_name)].astype(float)
                    normal = fields[soil_name](part) if soil_name in fields else part
                    values[name][inside[soil_name]] = marginals.transform(name, law, normal)
                    start += len(part)
            return self._with_both_frictions(values, regions)

        return draw

    def warnings(self) -> list[str]:
        return [f"soils.{name}.{text}" for name, soil in self._soils.items() for text in _cautions(soil)]

    def _terms(self, soil: str) -> int:
        return self.fields[soil].size if soil in self.fields else 1

    def _with_both_frictions(self, values: Properties, regions: np.ndarray) -> Properties:
        as_tangent = np.array([soil.tan_friction_angle is not None for soil in self._soils.values()])[regions]
        angle, tangent = values["friction_angle"], values["tan_friction_angle"]
        values["friction_angle"] = np.where(as_tangent, np.degrees(np.arctan(tangent)), angle)
        values["tan_friction_angle"] = np.where(as_tangent, tangent, np.tan(np.radians(angle)))
        return values


def _expand(kernel: Kernel, lengths: np.ndarray, box: np.ndarray, asked: float | None) -> Eole:
    """Unless an error is asked for, start from the kernel's and halve it while the expansion is small."""
    error = asked or kernel.variance_error
    field = Eole(kernel.function, lengths, box, error)
    while not asked and error > 0.001 and field.size <= 300 and max(field.grid) <= 600:
        error /= 2
        field = Eole(kernel.function, lengths, box, error)
    return field


def _cautions(soil: Soil) -> list[str]:
    found = []
    for name, law in soil.random.items():
        if (share := marginals.floored_share(law)) > 1e-9:
            found.append(
                f"{name} is normal and would be negative with probability {share:.2g}. Such values are "
                f"raised to {marginals.FLOOR * law.mean:g}, a thousandth of the mean. Consider a lognormal."
            )
        if marginals.is_often_capped(name, law):
            found.append(
                f"{name} can exceed {marginals.STEEPEST:g} degrees. Such values are lowered to that."
            )
    if soil.correlation and not soil.random:
        found.append("correlation has no effect, because no property of the soil is random.")
    return found
