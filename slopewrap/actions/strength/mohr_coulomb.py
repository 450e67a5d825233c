"""The shear strength c + (normal stress - u) tan(phi)."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from slopewrap.actions.strength.strength import Envelope, Strength
from slopewrap.core.tables.distribution import Show, mean

_UNITS = {"cohesion": " kPa", "friction_angle": " degrees", "tan_friction_angle": ""}
_UNITS |= {"dilation_angle": " degrees", "tensile_strength": " kPa"}


class MohrCoulomb(Strength):
    """A straight envelope, from the soil's cohesion and its friction angle or the tangent of that."""

    @classmethod
    def is_chosen(cls, keys: Mapping[str, Any]) -> bool:
        """Return True, since this is the model of any soil that asks for no other."""
        return True

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Yield an impossible friction or dilation angle, or the lack of any strength."""
        soil = self.soil
        if soil.friction_angle is not None and soil.tan_friction_angle is not None:
            yield "tan_friction_angle", "replaces friction_angle. Remove one of the two."
        if mean(soil.friction_angle) >= 89:
            yield "friction_angle", "must be less than 89 degrees."
        if mean(soil.tan_friction_angle) > 10:
            yield "tan_friction_angle", "is a tangent. Give an angle as friction_angle."
        if not (soil.cohesion or soil.tan_friction_angle or soil.friction_angle or soil.has_no_strength):
            yield (
                "cohesion",
                "the soil has no strength. Give it a cohesion or a friction_angle. If it has none, as "
                "slurry or a lifted layer does, give both as 0.",
            )
        _, tan_phi = MohrCoulomb(soil).typical  # a subclass's own `typical` is not the drained strength
        if (soil.dilation_angle or 0) > math.degrees(math.atan(tan_phi)) + 0.01:
            yield "dilation_angle", "is more than the friction angle. Remove it for associated flow."

    def envelope(self, values: Mapping[str, np.ndarray]) -> Envelope:
        """Return the line, with its friction both in degrees and as a tangent."""
        if self.soil.tan_friction_angle is None:
            angle = values["friction_angle"]
            return Envelope(values["cohesion"], angle, np.tan(np.radians(angle)))
        tangent = values["tan_friction_angle"]
        return Envelope(values["cohesion"], np.degrees(np.arctan(tangent)), tangent)

    @property
    def typical(self) -> tuple[float, float]:
        """The mean cohesion, and the tangent of the mean friction angle or the mean tangent."""
        tangent = mean(self.soil.tan_friction_angle) or math.tan(math.radians(mean(self.soil.friction_angle)))
        return mean(self.soil.cohesion), tangent

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe each strength that is given. A friction angle that is left out is shown as 0."""
        values = {key: getattr(self.soil, key) for key in _UNITS}
        if values["tan_friction_angle"] is None:
            values["friction_angle"] = values["friction_angle"] or 0.0
        return [(key, show(value, _UNITS[key])) for key, value in values.items() if value is not None]
