"""From one solve to a formula for the FS of its mechanism in any other ground.

    FS = (r + sum of w c + sum of w tan(phi)) / (d + sum of w gamma + sum of w ru + the random loads' work)

The sums are over the elements. Above is the dissipation and below is the work of the loads, both with the
mechanism held fixed. With no friction this is an upper bound on FS, by the kinematic theorem. With friction
it is right to first order.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopewrap.execution.adapter import Response, Sample
from slopewrap.fe.shallow_slide import NO_COHESION, ShallowSlide
from slopewrap.fe.soil import soil_of
from slopewrap.ground.ground import Ground
from slopewrap.loads.forces import Forces
from slopewrap.loads.load import Loading
from slopewrap.mesh.mesh import Mesh
from slopewrap.samples import SENSITIVE

NORMALS = np.linspace(-12, 12, 49)  # of a random load, at which its work is tabulated
RESISTING = SENSITIVE[:2]
MOST_FACETS = 600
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
    return [key for key in SENSITIVE if key in found]


def random_loads(ground: Ground) -> list[int]:
    """Their places in a vector, from its end."""
    keys, loads = list(ground.scalars.random), ground.study.load_values
    return [number - len(keys) for number, key in enumerate(keys) if key in loads]


class MechanismFinder:
    def __init__(self, ground: Ground, mesh: Mesh, mean: Sample) -> None:
        self._ground, self._mesh, self._mean, self._forces = ground, mesh, mean, Forces(mesh)
        self._rows, self._loads = [SENSITIVE.index(key) for key in varying(ground)], random_loads(ground)

    def __call__(self, vector: np.ndarray, sample: Sample, response: Response) -> Mechanisms | None:
        """None if the slope stands at any strength, or at none."""
        if response.fault or response.lower_bound or not response.fs > 0:
            return None
        values = np.array([getattr(sample, key) for key in SENSITIVE])
        if response.sensitivity and response.displacements is not None:
            fs, rates, work = self._deep(sample, response, values)
        else:
            fs, rates, work = self._shallow(vector, sample, values)
        rates[:, 2:] *= -1
        rates[:, :2] *= fs[:, None, None]
        weights, resists = rates[:, self._rows], np.less(self._rows, 2)
        terms = np.einsum("mke,ke->mk", weights, values[self._rows])
        for load, column in enumerate(self._loads):  # so that a row is exact in its own ground
            work[:, load] -= np.array([np.interp(vector[column], NORMALS, row) for row in work[:, load]])[
                :, None
            ]
        constants = fs - terms @ resists, 1 - terms @ ~resists
        found = (own.astype(np.float32) for own in (weights, *constants, work))
        return Mechanisms._make([*found, np.full(len(fs), not response.sensitivity)]) if len(fs) else None

    def _deep(self, sample: Sample, response: Response, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """FS, the rates of ln FS by each property, and the work of the loads over the dissipation."""
        assert response.sensitivity and response.displacements is not None
        slopes, moved, soil = response.sensitivity(), response.displacements, (sample.unit_weight, sample.ru)
        has = values > np.array([self._least_cohesion(sample), 0, 0, 0])[:, None]
        rates = np.where(has, slopes, 0) / np.where(has, values, 1)
        if self._ground.strata.uncertain:  # another soil may bring a kind of strength that this one lacks
            stress = sample.unit_weight * self._mesh.corner_mean(self._mesh.depths)
            stress = _NORMAL_STRESS * np.maximum(
                stress - self._forces.pore_pressure(*soil, sample.loads), 0.1
            )
            rates[:2] = np.where(has[:2], rates[:2], [rates[1] / stress, rates[0] * stress])
        by_weight = self._forces.work_rates(moved, *soil, sample.loads)[0]
        scale = -(slopes[2] @ by_weight) / (by_weight @ by_weight + 1e-300)  # displacements have no size
        table = [scale * (forces @ moved.ravel()) for forces in self._load_forces]
        return np.array([response.fs]), rates[None], np.reshape(table, (1, -1, len(NORMALS)))

    def _shallow(self, vector: np.ndarray, sample: Sample, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """The same for every facet that has no cohesion, since each slides by itself in closed form."""
        slide, soil = ShallowSlide(self._mesh, self._forces), soil_of(sample)
        fs = slide.factors(soil, sample.loads)
        facets = np.argsort(fs, kind="stable")[: min(MOST_FACETS, np.sum((fs > 0) & (fs < 100)))]
        facets = facets[fs[facets] > 0]
        rows, elements = np.arange(len(facets)), self._forces.faces.elements[facets]
        rates, fs = np.zeros((len(facets), *values.shape)), fs[facets]
        rates[rows, 0, elements] = 0.1 / self._least_cohesion(sample)  # any real cohesion ends such a slide
        for k, key in enumerate(("tan_phi", "unit_weight", "ru"), start=1):
            more = slide.factors(soil._replace(**{key: values[k] + 1e-5}), sample.loads)[facets]
            rates[rows, k, elements] = (more / fs - 1) / 1e-5
        table = [[slide.factors(soil, loads)[facets] for loads in row] for row in self._loadings(vector)]
        shaped = np.reshape(table, (len(self._loads), len(NORMALS), len(fs))).transpose(2, 0, 1)
        return fs, rates, fs[:, None, None] / np.maximum(shaped, 0.01)

    def _least_cohesion(self, sample: Sample) -> float:
        return NO_COHESION * np.ptp(self._mesh.nodes[:, 1]) * sample.unit_weight.max()

    @cached_property
    def _load_forces(self) -> list[np.ndarray]:
        """For each random load, the nodal forces with it at each of NORMALS and with all else typical."""

        def forces(loads: Loading) -> np.ndarray:
            found = self._forces.beyond_weight(self._mean.unit_weight, None, loads)
            return np.zeros(self._mesh.nodes.size) if found is None else found.ravel()

        return [np.array(list(map(forces, row))) for row in self._loadings(np.zeros(self._ground.size))]

    def _loadings(self, vector: np.ndarray) -> list[list[Loading]]:
        """For each random load, the sample's loads with that one at each of NORMALS."""
        own, scalars = vector[len(vector) - self._ground.scalars.size :], self._ground.scalars
        is_load = np.eye(len(own), dtype=bool)[self._loads]
        return [[scalars.loads(np.where(row, normal, own)) for normal in NORMALS] for row in is_load]
