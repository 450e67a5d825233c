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
from slopewrap.reliability.samples import HYDRAULIC
from slopewrap.solvers.adapter import Response, Sample
from slopewrap.solvers.fe.limits import NO_LIMITS, SlideLimits
from slopewrap.solvers.fe.load_edges import EasedForces
from slopewrap.solvers.fe.shallow_slide import NO_COHESION, ShallowSlide, Slides
from slopewrap.solvers.fe.soil import soil_of

RESISTING = ("cohesion", "tan_friction_angle", *PARAMETERS)
MOST_SHALLOW = 600  # rows from one solve
# A shallow slide deepens with the cohesion. Where that varies, it has a row at each of these shares of its
# greatest depth.
_DEPTH_SHARES = np.array([1, 0.6, 0.35, 0.18, 0.07, 0.001])
_STEP = 1e-5
_NORMAL_STRESS = 0.7  # on a slip surface, over the vertical effective stress


class Mechanisms(NamedTuple):
    """The coefficients of the module's formula for FS, with a row for each mechanism."""

    weights: np.ndarray  # (rows, varying properties, elements): w
    resistance: np.ndarray  # r: the dissipation that does not vary
    drive: np.ndarray  # d: the work that does not vary
    work: np.ndarray  # (rows, random loads, NORMALS): each load's work, less that in the row's own ground
    is_shallow: np.ndarray  # whether it is a shallow slide in closed form, and not the solver's

    def where(self, chosen: np.ndarray) -> "Mechanisms":
        """The rows that some indices or a mask select."""
        return Mechanisms(*(array[chosen] for array in self))


def varying(ground: Ground) -> list[str]:
    """The properties that differ between samples. Those that resist come first."""
    study = ground.study
    keys = {key for soil in study.soils.values() for key in soil.random}
    keys |= {key for _, key in ground.scalars.mean_factors(np.zeros(ground.size))}
    if "friction_angle" in keys:
        keys.add("tan_friction_angle")
    if ground.strata.uncertain:
        keys |= {"cohesion", "tan_friction_angle", "unit_weight"}
        if "ru" in study.features:
            keys.add("ru")
    keys -= set(HYDRAULIC)
    keys |= set(study.random_permeability)
    in_order = [key for key in study.sensitive_keys if key in keys]
    return sorted(in_order, key=lambda key: key not in RESISTING)


class MechanismFinder:
    """The function from a solve on one mesh to the rows that it adds to a bank."""

    def __init__(self, ground: Ground, mesh: Mesh, typical: Typical) -> None:
        self._ground = ground
        self._mesh = mesh
        self._forces = Forces(mesh)
        self._keys = ground.study.sensitive_keys
        self._loads = LoadWork(ground, self._forces, typical)
        self._eased_loads = LoadWork(ground, EasedForces(mesh), typical)
        self._varying_rows = [self._keys.index(key) for key in varying(ground)]
        self._resists = np.isin(self._keys, RESISTING)

    def __call__(
        self, vector: np.ndarray, sample: Sample, response: Response, time: int, dry: Sample
    ) -> Mechanisms | None:
        """The rows of one solve, or None if the slope stands at any strength or at none.

        `dry` is the sample as it was drawn.
        """
        if response.fault or response.lower_bound or not response.fs > 0:
            return None
        values = np.array([log_if_permeability(key, dry.value(key)) for key in self._keys])
        if response.sensitivity and response.displacements is not None:
            fs, rates, work = self._deep(sample, response, values, time)
        else:
            fs, rates, work = self._shallow(sample, response.slide_limits or NO_LIMITS, values, time)
        if not len(fs):
            return None
        rates *= np.where(self._resists, fs[:, None], -1)[..., None]
        weights = rates[:, self._varying_rows]
        resists = self._resists[self._varying_rows]
        terms = np.einsum("mke,ke->mk", weights, values[self._varying_rows])
        # The constants make each row exact in its own ground: its dissipation is FS there, and its work is 1.
        for load, column in enumerate(self._loads.columns):
            as_drawn = np.array([np.interp(vector[column], NORMALS, row) for row in work[:, load]])
            work[:, load] -= as_drawn[:, None]
        return Mechanisms(
            weights=weights.astype(np.float32),
            resistance=(fs - terms @ resists).astype(np.float32),
            drive=(1 - terms @ ~resists).astype(np.float32),
            work=work.astype(np.float32),
            is_shallow=np.full(len(fs), not response.sensitivity),
        )

    def _deep(
        self, sample: Sample, response: Response, values: np.ndarray, time: int
    ) -> tuple[np.ndarray, ...]:
        """One row for the solver's mechanism: FS, the derivatives of ln FS, and the random loads' work.

        The derivatives are by each property in each element. The work is over the dissipation.
        """
        assert response.sensitivity and response.displacements is not None
        by_logarithm = response.sensitivity()
        least_cohesion = self._least_cohesion(sample)
        is_present = values > 0
        is_present[0] = values[0] > least_cohesion
        rates = np.where(is_present, by_logarithm, 0) / np.where(is_present, values, 1)
        rates = np.where(np.isin(self._keys, HYDRAULIC)[:, None], by_logarithm, rates)
        if self._ground.strata.uncertain:  # another soil may bring a kind of strength that this one lacks
            vertical_stress = sample.unit_weight * self._mesh.corner_mean(self._mesh.depths)
            pore_pressure = self._forces.pore_pressure(sample.unit_weight, sample.ru, sample.loads)
            stress = _NORMAL_STRESS * np.maximum(vertical_stress - pore_pressure, 0.1)
            rates[:2] = np.where(is_present[:2], rates[:2], [rates[1] / stress, rates[0] * stress])
        by_cohesion = rates[0]
        if self._ground.study.has_suction:  # which may be all the cohesion that a soil has
            stress = _NORMAL_STRESS * sample.unit_weight * self._mesh.corner_mean(self._mesh.depths)
            by_cohesion = np.where(is_present[0], rates[0], rates[1] / stress)
        if self._ground.study.needs_stresses and response.solver_sensitivity:
            by_logarithm = response.solver_sensitivity()
            of_solver = by_logarithm[0] / np.maximum(sample.cohesion, least_cohesion)
            by_cohesion = np.where(sample.cohesion > least_cohesion, of_solver, by_cohesion)
            if sample.curves:  # a curve's tangent is no part of the envelope
                by_cohesion[sample.curves.elements] = 0
        displacements = self._forces.scaled(
            response.displacements, by_logarithm, sample.unit_weight, sample.ru, sample.loads
        )
        loads = self._eased_loads if response.has_eased_edges else self._loads
        work = loads.work(time, displacements, by_cohesion, response.fs)
        return np.array([response.fs]), rates[None], work[None]

    def _shallow(
        self, sample: Sample, limits: SlideLimits, values: np.ndarray, time: int
    ) -> tuple[np.ndarray, ...]:
        """What `_deep` gives, with a row for each patch of the surface, which slides in closed form."""
        slide = ShallowSlide(self._mesh, self._forces, sample.loads.members, limits)
        soil = soil_of(sample)
        study = self._ground.study
        elements = self._forces.faces.elements
        has_random_cohesion = any("cohesion" in table.random for table in study.soils.values())
        cohesion_varies = study.has_suction or has_random_cohesion
        load_count = len(self._loads.columns)
        candidates = slide.slides(slide.runs, soil, sample.loads) if cohesion_varies else None
        candidates = candidates or slide.weakest(soil, sample.loads)
        if candidates is None:
            return np.zeros(0), np.zeros((0, *values.shape)), np.zeros((0, load_count, len(NORMALS)))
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
        loaded_fs = np.reshape(table, (load_count, len(NORMALS), len(fs))).transpose(2, 0, 1)
        return fs, rates, fs[:, None, None] / np.maximum(loaded_fs, 0.01)

    def _least_cohesion(self, sample: Sample) -> float:
        """The cohesion below which a soil counts as having none."""
        return NO_COHESION * np.ptp(self._mesh.nodes[:, 1]) * sample.unit_weight.max()


def _weakest_rows(slides: Slides, cohesion_varies: bool) -> tuple[np.ndarray, np.ndarray]:
    """The patch and the depth of each of the weakest shallow slides."""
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
