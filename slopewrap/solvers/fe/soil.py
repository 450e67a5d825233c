"""What the solver is told of one sample."""

import math
from typing import Any, NamedTuple

import numpy as np

from slopewrap.actions.loads.load import Loading
from slopewrap.actions.strength.elastic import UNYIELDING
from slopewrap.mesh.integrals import Integrals

Cone = tuple[float, float, float]


class SoilValues(NamedTuple):
    """A value for each element, or for each integration point."""

    cohesion: np.ndarray
    tan_phi: np.ndarray
    unit_weight: np.ndarray
    tan_psi: np.ndarray | None = None  # None: associated flow
    tension: np.ndarray | None = None  # the tensile strength; None: no cut-off
    ru: np.ndarray | None = None
    anisotropy: np.ndarray | None = None  # columns of the active, direct and passive factor on the cohesion
    curve: np.ndarray | None = None  # the number of its envelope in `curves`, or -1
    is_confined: np.ndarray | None = None  # True where it was made unyielding, to confine the slide
    # The last four are of the whole sample.
    curves: np.ndarray | None = None
    capacities: Any = None  # of the segments of reinforcement
    cone: Cone | None = None  # Drucker-Prager's, in place of Mohr-Coulomb
    known_fs: float = math.inf  # of another slide: a solve may stop once its own is clearly stronger

    def at(self, index: np.ndarray | slice) -> "SoilValues":
        return SoilValues._make(
            [*(None if values is None else values[index] for values in self[:-4]), *self[-4:]]
        )

    def strength_at(self, depths: np.ndarray) -> np.ndarray:
        """A rough shear strength, with half of the overburden as the normal stress."""
        return self.cohesion + self.unit_weight * depths * self.tan_phi / 2

    def reduced(self, factor: float) -> "SoilValues":
        """With every strength divided."""
        values = {key: getattr(self, key) for key in ("cohesion", "tan_phi", "tan_psi", "tension")}
        values = {key: own / factor for key, own in values.items() if own is not None}
        if self.curves is not None:
            values["curves"] = self.curves / [[1], [factor]]
        if self.capacities:
            values["capacities"] = self.capacities._replace(passive=self.capacities.passive / factor)
        return self._replace(**values)

    def unyielding_in(self, elements: np.ndarray) -> "SoilValues":
        """With the marked elements elastic, so that a slide must form in the others."""
        changes: dict[str, Any] = {"cohesion": np.where(elements, UNYIELDING, self.cohesion)}
        changes["is_confined"] = elements if self.is_confined is None else elements | self.is_confined
        if self.tension is not None:
            changes["tension"] = np.where(elements, 1e30, self.tension)
        if self.curve is not None:
            changes["curve"] = np.where(elements, -1, self.curve)
        return self._replace(**changes)

    def with_more_cohesion(self, added: np.ndarray) -> "SoilValues":
        """A curved envelope is raised by as much."""
        changes: dict[str, Any] = {"cohesion": self.cohesion + added}
        if self.curves is not None and self.curve is not None:
            is_curved = self.curve >= 0
            changes["curves"] = self.curves.copy()
            changes["curves"][self.curve[is_curved], 1] += added[is_curved, None]
        return self._replace(**changes)

    def davis(self, factor: float) -> tuple[np.ndarray, np.ndarray]:
        """Davis's beta, which multiplies c and tan(phi), and d ln(F / beta) / d ln F.

        beta = cos(psi) cos(phi) / (1 - sin(psi) sin(phi)), with both tangents divided by F. This is
        the variant known as Davis B.
        """
        assert self.tan_psi is not None
        phi = self.tan_phi / factor
        psi = np.minimum(self.tan_psi, self.tan_phi) / factor
        secants = np.sqrt((1 + phi * phi) * (1 + psi * psi))
        beta = 1 / (secants - phi * psi)
        return beta, beta * ((2 + phi * phi + psi * psi) / secants) - 1

    def undo_davis(self, reduction: np.ndarray) -> np.ndarray:
        """The F for which F / beta is `reduction`: the largest root of a cubic, or 0."""
        if self.tan_psi is None:
            return reduction
        phi = self.tan_phi
        psi = np.minimum(self.tan_psi, self.tan_phi)
        linear = reduction**2 - phi**2 - psi**2
        constant = 2 * reduction * phi * psi
        factor = reduction
        for _ in range(40):  # Newton's method, from above
            factor = (2 * factor**3 + constant) / (3 * factor**2 - linear + 1e-300)
        return factor


def soil_of(sample: Any) -> SoilValues:
    """From the arrays that an adapter is given."""
    numbers = None
    if sample.curves:
        numbers = np.full(len(sample.cohesion), -1)
        numbers[sample.curves.elements] = np.arange(len(sample.curves.elements))
    soil = SoilValues(
        sample.cohesion,
        sample.tan_friction_angle,
        sample.unit_weight,
        np.tan(np.radians(sample.dilation_angle)) if sample.dilates_less else None,
        np.minimum(sample.tensile_strength, 1e30) if np.isfinite(sample.tensile_strength).any() else None,
        sample.ru,
        sample.anisotropy,
        numbers,
        curves=sample.curves and sample.curves.points,
        known_fs=sample.known_fs,
    )
    return soil if sample.unyielding is None else soil.unyielding_in(sample.unyielding)


def cracked(soil: SoilValues, mesh: Integrals, loads: Loading) -> SoilValues:
    """Where a crack may open there is no tensile strength. Its water opens it, but takes no friction away."""
    if not (crack := loads.crack):
        return soil
    may_open = crack.zone(mesh.mesh) & (soil.cohesion < UNYIELDING)
    tension = np.where(may_open, 0.0, 1e30 if soil.tension is None else soil.tension)
    if not crack.share:
        return soil._replace(tension=tension)
    water = crack.pressures(mesh).pressure(mesh, soil.unit_weight)
    curves = soil.curves
    if curves is not None and soil.curve is not None:
        curves = curves.copy()
        curves[soil.curve[soil.curve >= 0], 0] -= water[soil.curve >= 0, None]
    return soil._replace(tension=tension, cohesion=soil.cohesion + water * soil.tan_phi, curves=curves)
