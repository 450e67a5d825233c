"""From one solve to a formula for the FS of its mechanism in any other ground.

    FS = (r + sum of w c + sum of w tan(phi)) / (d + sum of w gamma + sum of w ru + the random loads' work)

The sums are over the elements. Above is the dissipation and below is the work of the loads, both with the
mechanism held fixed. With no friction this is an upper bound on FS, by the kinematic theorem. With friction
it is right to first order. So is the work of seepage, which is taken as straight in ln(permeability).
"""

from typing import NamedTuple

import numpy as np

from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.strength.kinds import PARAMETERS
from slopewrap.failure.bank.load_work import NORMALS, LoadWork, Typical
from slopewrap.ground.batch import log_if_permeability
from slopewrap.ground.ground import Ground
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.samples import HYDRAULIC, SENSITIVE
from slopewrap.solvers.adapter import Response, Sample
from slopewrap.solvers.fe.limits import NO_LIMITS, SlideLimits
from slopewrap.solvers.fe.load_edges import EasedForces
from slopewrap.solvers.fe.shallow_slide import NO_COHESION, ShallowSlide, Slides
from slopewrap.solvers.fe.soil import soil_of

RESISTING = (*SENSITIVE[:2], *PARAMETERS)
MOST_SHALLOW = 600  # rows from one solve
# A shallow slide deepens with the cohesion. Where that varies, it has a row at each of these shares of its
# greatest depth.
_DEPTH_SHARES = np.array([1, 0.6, 0.35, 0.18, 0.07, 0.001])
_STEP = 1e-5
_NORMAL_STRESS = 0.7  # on a slip surface, over the vertical effective stress


class Mechanisms(NamedTuple):
    """A row for each."""

    weights: np.ndarray  # (rows, varying properties, elements): w
    resistance: np.ndarray  # r
    drive: np.ndarray  # d
    work: np.ndarray  # (rows, random loads, NORMALS)
    is_shallow: np.ndarray

    def where(self, chosen: np.ndarray) -> "Mechanisms":
        return Mechanisms(*(array[chosen] for array in self))


def varying(ground: Ground) -> list[str]:
    """The properties that differ between samples. Those that resist come first."""
    found = {key for soil in ground.study.soils.values() for key in soil.random}
    found |= {key for _, key in ground.scalars.mean_factors(np.zeros(ground.size))}
    found |= {"tan_friction_angle"} if "friction_angle" in found else set()
    if ground.strata.uncertain:
        found |= {*SENSITIVE[:3], *["ru"] * ("ru" in ground.study.features)}
    found = found - {*HYDRAULIC} | {*ground.study.random_permeability}
    return sorted(
        (key for key in ground.study.sensitive_keys if key in found), key=lambda key: key not in RESISTING
    )


class MechanismFinder:
    def __init__(self, ground: Ground, mesh: Mesh, typical: Typical) -> None:
        self._ground = ground
        self._mesh = mesh
        self._forces = Forces(mesh)
        self._keys = ground.study.sensitive_keys
        self._loads = LoadWork(ground, self._forces, typical)
        self._eased_loads = LoadWork(ground, EasedForces(mesh), typical)
        self._rows = [self._keys.index(key) for key in varying(ground)]
        self._resists = np.isin(self._keys, RESISTING)

    def __call__(
        self, vector: np.ndarray, sample: Sample, response: Response, time: int, dry: Sample
    ) -> Mechanisms | None:
        """None if the slope stands at any strength, or at none. `dry` is the sample as it was drawn."""
        if response.fault or response.lower_bound or not response.fs > 0:
            return None
        values = np.array([log_if_permeability(key, dry.value(key)) for key in self._keys])
        if response.sensitivity and response.displacements is not None:
            fs, rates, work = self._deep(sample, response, values, time)
        else:
            fs, rates, work = self._shallow(sample, response.slide_limits or NO_LIMITS, values, time)
        rates *= np.where(self._resists, fs[:, None], -1)[..., None]
        weights = rates[:, self._rows]
        resists = self._resists[self._rows]
        terms = np.einsum("mke,ke->mk", weights, values[self._rows])
        for load, column in enumerate(self._loads.columns):  # so that a row is exact in its own ground
            work[:, load] -= np.array([np.interp(vector[column], NORMALS, row) for row in work[:, load]])[
                :, None
            ]
        constants = fs - terms @ resists, 1 - terms @ ~resists
        found = (own.astype(np.float32) for own in (weights, *constants, work))
        return Mechanisms._make([*found, np.full(len(fs), not response.sensitivity)]) if len(fs) else None

    def _deep(
        self, sample: Sample, response: Response, values: np.ndarray, time: int
    ) -> tuple[np.ndarray, ...]:
        """FS, the rates of ln FS by each property, and the work of the loads over the dissipation."""
        assert response.sensitivity and response.displacements is not None
        slopes = response.sensitivity()
        moved = response.displacements
        soil = (sample.unit_weight, sample.ru)
        least = self._least_cohesion(sample)
        has = values > 0
        has[0] = values[0] > least
        rates = np.where(has, slopes, 0) / np.where(has, values, 1)
        rates = np.where(np.isin(self._keys, HYDRAULIC)[:, None], slopes, rates)
        if self._ground.strata.uncertain:  # another soil may bring a kind of strength that this one lacks
            stress = sample.unit_weight * self._mesh.corner_mean(self._mesh.depths)
            stress = _NORMAL_STRESS * np.maximum(
                stress - self._forces.pore_pressure(*soil, sample.loads), 0.1
            )
            rates[:2] = np.where(has[:2], rates[:2], [rates[1] / stress, rates[0] * stress])
        by_cohesion = rates[0]
        if self._ground.study.has_suction:  # which may be all the cohesion that a soil has
            stress = _NORMAL_STRESS * sample.unit_weight * self._mesh.corner_mean(self._mesh.depths)
            by_cohesion = np.where(has[0], rates[0], rates[1] / stress)
        if self._ground.study.needs_stresses and response.solver_sensitivity:
            slopes = response.solver_sensitivity()
            by_cohesion = np.where(
                sample.cohesion > least, slopes[0] / np.maximum(sample.cohesion, least), by_cohesion
            )
            by_cohesion[sample.curves.elements if sample.curves else []] = (
                0  # its tangent is no part of the envelope
            )
        moved = self._forces.scaled(moved, slopes, *soil, sample.loads)
        loads = self._eased_loads if response.has_eased_edges else self._loads
        work = loads.work(time, moved, by_cohesion, response.fs)
        return np.array([response.fs]), rates[None], work[None]

    def _shallow(
        self, sample: Sample, limits: SlideLimits, values: np.ndarray, time: int
    ) -> tuple[np.ndarray, ...]:
        """The same for every patch of the surface, since each slides by itself in closed form."""
        slide = ShallowSlide(self._mesh, self._forces, sample.loads.members, limits)
        soil = soil_of(sample)
        study = self._ground.study
        elements = self._forces.faces.elements
        cohesion_varies = study.has_suction or any("cohesion" in each.random for each in study.soils.values())
        candidates = slide.slides(slide.runs, soil, sample.loads) if cohesion_varies else None
        candidates = candidates or slide.weakest(soil, sample.loads)
        if candidates is None:
            return (
                np.zeros(0),
                np.zeros((0, *values.shape)),
                np.zeros((0, len(self._loads.columns), len(NORMALS))),
            )
        chosen, depths = _weakest_rows(candidates, cohesion_varies)
        patches = candidates.patches.where(chosen)
        fs = slide.slides(patches, soil, sample.loads).factors(depths)
        rates = np.zeros((len(fs), *values.shape))
        for k, key in enumerate(("cohesion", "tan_phi", "unit_weight", "ru")):
            raised = soil._replace(**{key: getattr(soil, key) + _STEP})
            totals = (slide.slides(patches, raised, sample.loads).factors(depths) / fs - 1) / _STEP
            shares = (patches.by_area if key == "cohesion" else patches.by_depth).tocoo()
            np.add.at(rates[:, k], (shares.row, elements[shares.col]), totals[shares.row] * shares.data)

        def under_load(typical: Sample) -> np.ndarray:
            loaded = soil._replace(cohesion=typical.cohesion) if study.has_suction else soil
            return slide.slides(patches, loaded, typical.loads).factors(depths)

        table = self._loads.table(time, under_load)
        shaped = np.reshape(table, (len(self._loads.columns), len(NORMALS), len(fs))).transpose(2, 0, 1)
        return fs, rates, fs[:, None, None] / np.maximum(shaped, 0.01)

    def _least_cohesion(self, sample: Sample) -> float:
        return NO_COHESION * np.ptp(self._mesh.nodes[:, 1]) * sample.unit_weight.max()


def _weakest_rows(slides: Slides, cohesion_varies: bool) -> tuple[np.ndarray, np.ndarray]:
    """The patch of each row, and its depth."""
    fs = slides.factors()
    chosen = np.argsort(fs, kind="stable")
    chosen = chosen[(fs[chosen] > 0) & (fs[chosen] < 100)]
    if not cohesion_varies:
        chosen = chosen[:MOST_SHALLOW]
        return chosen, slides.critical_depths()[chosen]
    chosen = chosen[: MOST_SHALLOW // len(_DEPTH_SHARES)]
    depths = np.maximum(np.outer(_DEPTH_SHARES, slides.deepest), slides.shallowest)
    stands = np.array([slides.factors(row)[chosen] > 0 for row in depths])
    return np.tile(chosen, (len(depths), 1))[stands], depths[:, chosen][stands]
