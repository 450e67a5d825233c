"""What the solver is told of one sample."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from slopewrap.actions.loads.load import Loading
from slopewrap.actions.strength.elastic import UNYIELDING
from slopewrap.mesh.integrals import Integrals
from slopewrap.solvers.adapter import Sample

if TYPE_CHECKING:  # importing it would load Numba
    from slopewrap.solvers.fe.bars import Capacities

Cone = tuple[float, float, float]


class SoilValues(NamedTuple):
    """The soil's properties in one sample, with a value for each element or each integration point."""

    cohesion: np.ndarray
    tan_phi: np.ndarray
    unit_weight: np.ndarray
    tan_psi: np.ndarray | None = None  # None: associated flow
    tension: np.ndarray | None = None  # the tensile strength; None: no cut-off
    ru: np.ndarray | None = None
    anisotropy: np.ndarray | None = None  # columns of the active, direct and passive factor on the cohesion
    curve: np.ndarray | None = None  # the number of its envelope in `curves`, or -1
    is_confined: np.ndarray | None = None  # True where it was made unyielding, to confine the slide
    # The last four belong to the whole sample.
    curves: np.ndarray | None = None
    capacities: "Capacities | None" = None  # of the segments of reinforcement
    cone: Cone | None = None  # Drucker-Prager's, in place of Mohr-Coulomb
    known_fs: float = math.inf  # of another slide: a solve may stop once its own is clearly stronger

    def at(self, index: np.ndarray | slice) -> "SoilValues":
        """Return the values in these elements. Those of the whole sample stay as they are."""
        selected = [None if values is None else values[index] for values in self[:-4]]
        return SoilValues._make([*selected, *self[-4:]])

    def strength_at(self, depths: np.ndarray) -> np.ndarray:
        """Return a rough shear strength, with half of the overburden as the normal stress."""
        return self.cohesion + self.unit_weight * depths * self.tan_phi / 2

    def reduced(self, factor: float) -> "SoilValues":
        """Return the soil with every strength divided by the factor, and every passive capacity too."""
        changes: dict[str, Any] = {"cohesion": self.cohesion / factor, "tan_phi": self.tan_phi / factor}
        if self.tan_psi is not None:
            changes["tan_psi"] = self.tan_psi / factor
        if self.tension is not None:
            changes["tension"] = self.tension / factor
        if self.curves is not None:
            changes["curves"] = self.curves / [[1], [factor]]
        if self.capacities:
            changes["capacities"] = self.capacities._replace(passive=self.capacities.passive / factor)
        return self._replace(**changes)

    def unyielding_in(self, elements: np.ndarray) -> "SoilValues":
        """Return the soil with the marked elements elastic, so that a slide must form in the others."""
        changes: dict[str, Any] = {"cohesion": np.where(elements, UNYIELDING, self.cohesion)}
        changes["is_confined"] = elements if self.is_confined is None else elements | self.is_confined
        if self.tension is not None:
            changes["tension"] = np.where(elements, 1e30, self.tension)
        if self.curve is not None:
            changes["curve"] = np.where(elements, -1, self.curve)
        return self._replace(**changes)

    def with_more_cohesion(self, added: np.ndarray) -> "SoilValues":
        """Return the soil with this cohesion added. A curved envelope is raised by as much."""
        changes: dict[str, Any] = {"cohesion": self.cohesion + added}
        if self.curves is not None and self.curve is not None:
            is_curved = self.curve >= 0
            changes["curves"] = self.curves.copy()
            changes["curves"][self.curve[is_curved], 1] += added[is_curved, None]
        return self._replace(**changes)

    def davis(self, factor: float) -> tuple[np.ndarray, np.ndarray]:
        """Return Davis's beta, which multiplies c and tan(phi), and d ln(F / beta) / d ln F.

        beta = cos(psi) cos(phi) / (1 - sin(psi) sin(phi)), with both tangents divided by F. This is the
        variant known as Davis B.
        """
        assert self.tan_psi is not None
        phi = self.tan_phi / factor
        psi = np.minimum(self.tan_psi, self.tan_phi) / factor
        secants = np.sqrt((1 + phi * phi) * (1 + psi * psi))
        beta = 1 / (secants - phi * psi)
        return beta, beta * ((2 + phi * phi + psi * psi) / secants) - 1

    def undo_davis(self, reduction: np.ndarray) -> np.ndarray:
        """Return the F for which F / beta is `reduction`: the largest root of a cubic, or 0."""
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


def soil_of(sample: Sample) -> SoilValues:
    """Collect the solver's properties from the sample that an adapter is given."""
    numbers = None
    if sample.curves:
        numbers = np.full(len(sample.cohesion), -1)
        numbers[sample.curves.elements] = np.arange(len(sample.curves.elements))
    has_cut_off = np.isfinite(sample.tensile_strength).any()
    soil = SoilValues(
        cohesion=sample.cohesion,
        tan_phi=sample.tan_friction_angle,
        unit_weight=sample.unit_weight,
        tan_psi=np.tan(np.radians(sample.dilation_angle)) if sample.dilates_less else None,
        tension=np.minimum(sample.tensile_strength, 1e30) if has_cut_off else None,
        ru=sample.ru,
        anisotropy=sample.anisotropy,
        curve=numbers,
        curves=sample.curves.points if sample.curves else None,
        known_fs=sample.known_fs,
    )
    return soil if sample.unyielding is None else soil.unyielding_in(sample.unyielding)


def cracked(soil: SoilValues, mesh: Integrals, loads: Loading) -> SoilValues:
    """Return the soil with no tensile strength where a crack may open.

    The crack's water opens it, but takes no friction away.
    """
    crack = loads.crack
    if not crack:
        return soil
    may_open = crack.zone(mesh.mesh) & (soil.cohesion < UNYIELDING)
    tension = np.where(may_open, 0.0, 1e30 if soil.tension is None else soil.tension)
    if not crack.share:
        return soil._replace(tension=tension)
    water = crack.pressures(mesh).pressure(mesh, soil.unit_weight)
    curves = soil.curves
    if curves is not None and soil.curve is not None:
        curves = curves.copy()
        is_curved = soil.curve >= 0
        curves[soil.curve[is_curved], 0] -= water[is_curved, None]
    return soil._replace(tension=tension, cohesion=soil.cohesion + water * soil.tan_phi, curves=curves)
