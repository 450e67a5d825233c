"""The integration points in one solve: their trial stresses, and what of those is beyond yield."""

import math
from typing import Any

import numpy as np

from slopewrap.solvers.fe.body import Body
from slopewrap.solvers.fe.drucker_prager import beyond_cone
from slopewrap.solvers.fe.envelopes import follow_curves, follow_ellipses
from slopewrap.solvers.fe.mohr_coulomb import plastic_part
from slopewrap.solvers.fe.soil import SoilValues

_STEP = 1e-5
# The share of the way to a new tangent, and the tangents after which it shrinks. At a corner of the envelope,
# and at its tip, even steps would swing for ever.
_PACE = 0.5
_EVEN_STEPS = 20


class Points:
    def __init__(self, body: Body, soil: SoilValues, with_friction: bool) -> None:
        """A curved envelope's tangents are written into `soil`."""
        self.soil = soil
        self._lame = body.lame
        self._with_friction = with_friction
        self.compliance = body.weights / body.moduli
        self.trial, self.plastic = np.zeros((2, 6, len(self.compliance)))
        self._normal = np.zeros(len(self.compliance))
        self._tangents = 0
        if soil.anisotropy is not None:
            self._shifted = np.empty_like(self.trial)
            self._radii = np.empty_like(self.compliance)

    def follow_curves(self, factor: float) -> None:
        soil = self.soil
        factors = (factor, factor if self._with_friction else 1.0)
        self._tangents += 1
        follow_curves(
            self.trial,
            self.plastic,
            soil.curve,
            soil.curves,
            factors,
            soil.cohesion,
            soil.tan_phi,
            self._normal,
            _PACE * min(_EVEN_STEPS / self._tangents, 1) ** 2,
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
            beta, pace = soil.davis(factor if with_friction else 1.0)
            cohesion = beta * cohesion
            tan_phi = beta * tan_phi
            weights = weights * (pace if with_friction else 1)
        if soil.anisotropy is not None:
            follow_ellipses(
                trial, soil.anisotropy, cohesion, soil.tension, factor, self._shifted, self._radii
            )
            trial = self._shifted
            cohesion = self._radii
        excess, limit = (beyond_cone, soil.cone) if soil.cone else (plastic_part, soil.tension)
        rate, curvature = excess(
            trial, cohesion, tan_phi, limit, weights, factor, with_friction, self._lame, self.plastic
        )
        if soil.anisotropy is not None:  # the shift is a part of the strength
            across, shear = (self.trial[row] - trial[row] for row in (0, 3))
            rate += float(
                weights @ (across * (self.plastic[0] - self.plastic[1]) + 2 * shear * self.plastic[3])
            )
        return rate, curvature

    def dissipation(self, factor: float, beyond: float) -> np.ndarray:
        """Each point's rate of dissipation by ln c, by ln tan(phi), and by minus ln F, to which `beyond` is
        added evenly. Then its normal stress on a curved envelope, and sin(2 alpha) of its slip.

        Each rate is that of the squared distance from t to the yield surface, so it takes no solve.
        """
        soil = self.soil
        plastic = self.plastic
        less = math.exp(-_STEP)

        def distance(factor: float, **changes: Any) -> np.ndarray:
            self.project(factor, soil._replace(**changes))
            squares = np.array([1, 1, 1, 2, 2, 2]) @ plastic**2
            return (
                self.compliance
                * (squares - self._lame / (1 + 3 * self._lame) * plastic[:3].sum(axis=0) ** 2)
                / 2
            )

        weaker = (
            distance(factor, cohesion=soil.cohesion * less),
            distance(factor, tan_phi=soil.tan_phi * less),
        )
        rates = (np.array([*weaker, distance(factor / less)]) - distance(factor)) / _STEP
        rates[2] += beyond / len(self._normal)
        across = (plastic[0] - plastic[1]) / 2
        return np.array([*rates, self._normal, across / (np.hypot(across, plastic[3]) + 1e-300)])
