"""The integration points in one solve: their trial stresses, and what of those is beyond yield."""

import math

import numpy as np

from slopewrap.solvers.fe.body import Body
from slopewrap.solvers.fe.drucker_prager import beyond_cone
from slopewrap.solvers.fe.envelopes import follow_curves, follow_ellipses
from slopewrap.solvers.fe.mohr_coulomb import plastic_part
from slopewrap.solvers.fe.soil import SoilValues

_STEP = 1e-5  # of the finite differences, in the logarithm of a strength
# The share of the way to a new tangent, and the tangents after which it shrinks. At a corner of the envelope,
# and at its tip, even steps would swing for ever.
_PACE = 0.5
_EVEN_STEPS = 20


class Points:
    """The trial stress t at each integration point, and its plastic part p, which lies beyond yield."""

    def __init__(self, body: Body, soil: SoilValues, with_friction: bool) -> None:
        """A curved envelope's tangents are written into `soil`."""
        self.soil = soil
        self._lame = body.lame
        self._with_friction = with_friction
        self.compliance = body.weights / body.moduli
        self.trial = np.zeros((6, len(self.compliance)))
        self.plastic = np.zeros_like(self.trial)
        self._normal = np.zeros(len(self.compliance))
        self._tangents = 0
        if soil.anisotropy is not None:
            self._shifted = np.empty_like(self.trial)
            self._radii = np.empty_like(self.compliance)

    def follow_curves(self, factor: float) -> None:
        """Move each point's c and tan(phi) towards the tangent to its curved envelope, at F = `factor`."""
        soil = self.soil
        divisors = (factor, factor if self._with_friction else 1.0)
        self._tangents += 1
        pace = _PACE * min(_EVEN_STEPS / self._tangents, 1) ** 2
        follow_curves(
            self.trial,
            self.plastic,
            soil.curve,
            soil.curves,
            divisors,
            soil.cohesion,
            soil.tan_phi,
            self._normal,
            pace,
        )

    def project(self, factor: float, soil: SoilValues | None = None) -> tuple[float, float]:
        """Write `plastic`, and return the two sums of `plastic_part`."""
        soil = soil or self.soil
        with_friction = self._with_friction
        trial = self.trial
        cohesion = soil.cohesion
        tan_phi = soil.tan_phi
        weights = self.compliance
        if soil.tan_psi is not None:
            beta, reduction_rate = soil.davis(factor if with_friction else 1.0)
            cohesion = beta * cohesion
            tan_phi = beta * tan_phi
            if with_friction:
                weights = weights * reduction_rate
        if soil.anisotropy is not None:
            follow_ellipses(
                trial, soil.anisotropy, cohesion, soil.tension, factor, self._shifted, self._radii
            )
            trial = self._shifted
            cohesion = self._radii
        return_mapping = beyond_cone if soil.cone else plastic_part
        cone_or_tension = soil.cone or soil.tension
        rate, curvature = return_mapping(
            trial,
            cohesion,
            tan_phi,
            cone_or_tension,
            weights,
            factor,
            with_friction,
            self._lame,
            self.plastic,
        )
        if soil.anisotropy is not None:  # the shift is a part of the strength
            normal_shift = self.trial[0] - trial[0]
            shear_shift = self.trial[3] - trial[3]
            shift_work = (
                normal_shift * (self.plastic[0] - self.plastic[1]) + 2 * shear_shift * self.plastic[3]
            )
            rate += float(weights @ shift_work)
        return rate, curvature

    def dissipation(self, factor: float, in_bars: float) -> np.ndarray:
        """Return five rows of values at the points, which sensitivities are made from.

        The first three are the rates of dissipation by ln c, by ln tan(phi) and by minus ln F. The last of
        those has `in_bars` spread evenly over it. Then come the normal stress on a curved envelope, and
        sin(2 alpha) of the slip.

        Each rate is that of the squared distance from t to the yield surface, so it takes no solve.
        """
        soil = self.soil
        plastic = self.plastic
        less = math.exp(-_STEP)
        poisson = self._lame / (1 + 3 * self._lame)

        def energy(soil: SoilValues, factor: float) -> np.ndarray:
            self.project(factor, soil)
            squares = np.array([1, 1, 1, 2, 2, 2]) @ plastic**2
            return self.compliance * (squares - poisson * plastic[:3].sum(axis=0) ** 2) / 2

        weakened = [
            energy(soil._replace(cohesion=soil.cohesion * less), factor),
            energy(soil._replace(tan_phi=soil.tan_phi * less), factor),
            energy(soil, factor / less),
        ]
        unchanged = energy(soil, factor)  # last, so that `plastic` is left as it is at this F
        rates = (np.array(weakened) - unchanged) / _STEP
        rates[2] += in_bars / len(self._normal)
        half_difference = (plastic[0] - plastic[1]) / 2
        sin_2_alpha = half_difference / (np.hypot(half_difference, plastic[3]) + 1e-300)
        return np.array([*rates, self._normal, sin_2_alpha])
