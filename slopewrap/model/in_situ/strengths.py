"""A sample's strengths at its own stresses, and the chain rule back to the properties that were drawn."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from slopewrap.actions.loads.load import Loading, SoilState
from slopewrap.actions.strength import anisotropy
from slopewrap.actions.strength.curved import tangents
from slopewrap.actions.strength.strength import Curves, Stresses
from slopewrap.model.in_situ.history import Stressed
from slopewrap.model.in_situ.overburden import thicknesses
from slopewrap.solvers.adapter import Sample
from slopewrap.study.study import StudyDefinition
from slopewrap.water.water import Setting

_STEP = 1e-5
_ASSOCIATED = 89.9  # a dilation angle that no tangent of a curved envelope exceeds


@dataclass(frozen=True)
class InSitu:
    """A sample whose strengths depend on its stresses, as SHANSEP and curved envelopes do."""

    study: StudyDefinition
    setting: Setting
    drawn: Sample  # with its water placed
    stressed: Stressed
    gain: np.ndarray | float  # the cohesion that suction adds

    @cached_property
    def sample(self) -> Sample:
        """The sample as a solver takes it, with the strengths that hold at its stresses."""
        cohesion, tan_phi, curves, factors = self._strengths(self._values, self.stressed.stresses)
        drawn = self.drawn
        stresses = self.stressed.stresses
        angle = np.where(
            tan_phi == drawn.tan_friction_angle, drawn.friction_angle, np.degrees(np.arctan(tan_phi))
        )
        dilation = np.minimum(drawn.dilation_angle, angle)
        if curves:
            dilation[curves.elements] = _ASSOCIATED
        buoyant = drawn.unit_weight * (1 - drawn.ru) - self.setting.water_unit_weight * stresses.wet
        soil = SoilState(self.setting.mesh, cohesion, tan_phi, stresses.now, buoyant)
        return replace(
            drawn,
            cohesion=cohesion,
            tan_friction_angle=tan_phi,
            friction_angle=angle,
            dilation_angle=dilation,
            curves=curves,
            anisotropy=factors,
            loads=Loading.of([*drawn.loads.water, *(load.in_soil(soil) for load in drawn.loads.applied)]),
        )

    def by_drawn(self, sensitivity: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Turn the solver's sensitivity into that to the properties as they were drawn, by the chain rule.

        The first array has the rows of cohesion, tan(phi), unit weight and ru. The second has a row for
        each of the study's strength parameters. The third is d ln FS by each element's pore pressure.
        """
        values = self._values
        stresses = self.stressed.stresses
        start = self._mobilised(values, stresses, sensitivity)

        def log_rate(values: Mapping[str, np.ndarray], stresses: Stresses) -> np.ndarray:
            gains = (self._mobilised(values, stresses, sensitivity) - start) / np.maximum(start, 1e-300)
            return np.sum(sensitivity[:2] * gains, axis=0) / _STEP

        rows = np.array(
            [log_rate(values | {key: value * (1 + _STEP)}, stresses) for key, value in values.items()]
        )
        above = self.setting.mesh.once(thicknesses)
        by_weight = sensitivity[2].copy()
        by_stress = np.zeros_like(by_weight)
        for stage, weights in enumerate(self.stressed.weights):
            moved = stresses.stages.copy()
            moved[stage] += _STEP
            by_stress = log_rate(values, stresses._replace(stages=moved)) * (stresses.stages[stage] > 0.011)
            by_weight += (by_stress * (1 - self.drawn.ru)) @ above * weights
        by_excess = by_stress * self.stressed.unconsolidated
        fill_weights = self.stressed.new_fill * self.drawn.unit_weight
        by_weight -= (by_excess * (1 - self.drawn.ru)) @ above * fill_weights
        by_ru = sensitivity[3] - self.drawn.ru * (
            by_stress * self.stressed.total - by_excess * (above @ fill_weights)
        )
        return np.array([*rows[:2], by_weight, by_ru]), rows[2:], -by_stress

    @cached_property
    def _values(self) -> dict[str, np.ndarray]:
        return {
            key: self.drawn.value(key)
            for key in ("cohesion", "tan_friction_angle", *self.study.strength_keys)
        }

    def _strengths(
        self, values: Mapping[str, np.ndarray], stresses: Stresses
    ) -> tuple[np.ndarray, np.ndarray, Curves | None, np.ndarray | None]:
        cohesion = values["cohesion"].copy()
        tan_phi = values["tan_friction_angle"].copy()
        gain = np.broadcast_to(self.gain, cohesion.shape)
        curved_elements = []
        curve_points = []
        factors = None
        for number, name in enumerate(self.setting.names):
            soil = self.study.soils[name]
            here = np.flatnonzero(self.setting.soils == number)
            if soil.anisotropy:
                if factors is None:
                    factors = np.ones((len(cohesion), 3))
                factors[here] = np.column_stack([values[key][here] for key in anisotropy.KEYS])
            if soil.strength.key and len(here):
                soil_values = {
                    key: values[key][here] for key in ("cohesion", "tan_friction_angle", *soil.parameters)
                }
                cohesion[here], tan_phi[here], points = soil.strength.in_situ(
                    soil_values, stresses.where(here)
                )
                if points is not None:
                    points[:, 1] += gain[here, None]
                    curved_elements.append(here)
                    curve_points.append(points)
        curves = None
        if curved_elements:
            curves = Curves(np.concatenate(curved_elements), np.concatenate(curve_points))
        return np.maximum(cohesion, 0) + gain, tan_phi, curves, factors

    def _mobilised(
        self, values: Mapping[str, np.ndarray], stresses: Stresses, sensitivity: np.ndarray
    ) -> np.ndarray:
        """The two strengths with respect to which the first two rows of a sensitivity are taken.

        Its last two rows hold the normal stress and the direction of the shearing.
        """
        cohesion, tan_phi, curves, factors = self._strengths(values, stresses)
        strengths = np.array([cohesion, tan_phi])
        if curves:
            normal = sensitivity[-2, curves.elements]
            intercept, slope = tangents(curves.points, normal)
            strengths[:, curves.elements] = intercept + slope * normal
        if factors is not None:
            strengths[0] *= anisotropy.by_direction(factors, sensitivity[-1])
        return strengths
