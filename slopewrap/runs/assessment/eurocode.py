"""A check by the partial factors that EN 1997-1:2004 recommends for slopes: sets M2 and A2.

Those are the factors of Design Approach 3, and of Approach 1, Combination 2. FS is itself a factor on all the
strengths, so only the further part of that on undrained strength is applied to the ground. A variable load
counts only where it does harm, so the check takes the worst choice of those loads.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from slopewrap.core.capabilities import refuse_unhonoured
from slopewrap.ground.scalars import Scalars
from slopewrap.model.fingerprint import fingerprint
from slopewrap.model.model import MeshedModel
from slopewrap.reliability.samples import HYDRAULIC
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.results import DesignValue, PartialFactorCheck
from slopewrap.runs.assessment.variables import Variables
from slopewrap.study.consumers import EUROCODE
from slopewrap.study.features import features_of
from slopewrap.study.study import StudyDefinition

DRAINED = 1.25
UNDRAINED = 1.4
VARIABLE_LOAD = 1.3
RETURN_PERIOD = 50  # of a characteristic load, in years
SEISMIC_RETURN_PERIOD = 475
MOST_COMBINED = 6  # variable loads, for every choice of them to be solved

SoilFactors = dict[tuple[str, str], float]  # by soil and property


class _FactoredScalars(Scalars):
    """Scalars with factors on the soils and design amounts of the loads, for the median ground only."""

    def __init__(self, unfactored: Scalars, soils: SoilFactors, loads: dict[str, float]) -> None:
        vars(self).update(vars(unfactored))
        self._soils = soils
        self._loads = loads

    def mean_factors(self, vectors: np.ndarray) -> dict[tuple[str, str], Any]:
        unfactored = super().mean_factors(vectors)
        return unfactored | {key: factor * unfactored.get(key, 1) for key, factor in self._soils.items()}

    def values(self, vector: np.ndarray | None = None) -> dict[str, float]:
        return super().values(vector) | self._loads


def check_features(study: StudyDefinition) -> None:
    """Refuse a study with a feature that has no partial factor here.

    A load of 0 counts, since it may be the one to vary.
    """
    refuse_unhonoured(features_of(study, with_zero_loads=True), EUROCODE)


def check(
    family: StudyFamily, value: float, variables: Variables, design_point: list[DesignValue]
) -> PartialFactorCheck:
    """Solve the slope at one value of the family's key, with design strengths and design loads.

    The factors are 1.25 on c' and tan(phi'), 1.4 on undrained strength, and 1.3 on each unfavourable
    variable load. The solve has characteristic strengths, with the undrained ones multiplied by 1.25 /
    1.4. The overdesign factor is then FS / 1.25, and the check passes if that is at least 1.
    """
    model = family.model(value, -1)
    assert model.ground
    study = model.ground.study
    soil_factors = _soil_factors(study, variables, design_point)
    normals, amounts = _characteristic_amounts(model.ground.scalars, study, design_point)
    vector = np.pad(normals, (model.ground.size - len(normals), 0))
    amounts |= _design_envelopes(study, amounts)
    variable_loads = [key for key in _variable_loads(study) if amounts[key]]

    @cache
    def fs_under(acting: frozenset[str]) -> float:
        loads = dict(amounts)
        for key in variable_loads:
            loads[key] *= VARIABLE_LOAD if key in acting else 0
        if variable_loads and not _can_fail(model, study, loads):
            return math.inf
        factored = _factored_model(model, soil_factors, loads)
        [outcome] = family.solve(value, factored, vector[None], is_shown=False)
        return float(outcome["solver_fs"])

    acting = worst_choice(variable_loads, fs_under)
    return PartialFactorCheck(
        overdesign_factor=fs_under(acting) / DRAINED,
        passes=fs_under(acting) >= DRAINED,
        favourable_loads=[key for key in variable_loads if key not in acting],
    )


def worst_choice(loads: list[str], fs_under: Callable[[frozenset[str]], float]) -> frozenset[str]:
    """The set of variable loads that gives the least FS when only they act.

    With too many sets to solve, it adds or removes one load at a time while FS falls. It starts from all
    the loads, and from each alone.
    """
    if len(loads) <= MOST_COMBINED:
        counts = range(len(loads), -1, -1)
        choices = [frozenset(choice) for count in counts for choice in combinations(loads, count)]
        return min(choices, key=fs_under)

    def descend(acting: frozenset[str]) -> frozenset[str]:
        neighbour = min((acting ^ {load} for load in loads), key=fs_under)
        return descend(neighbour) if fs_under(neighbour) < (1 - 1e-4) * fs_under(acting) else acting

    starts = [frozenset(loads), *(frozenset([load]) for load in loads)]
    return min(map(descend, starts), key=fs_under)


def _variable_loads(study: StudyDefinition) -> list[str]:
    return [
        f"{place}.{key}"
        for place, table in study.loads.entries.items()
        if table.is_variable
        for key in table.amounts()
    ]


def _can_fail(model: MeshedModel, study: StudyDefinition, loads: dict[str, float]) -> bool:
    """Whether anything drives a slide. Level ground with no load on it has no FS."""
    surface_levels = model.mesh.nodes[model.mesh.depths == 0, 1]
    is_level = np.ptp(surface_levels) < 1e-6 and not model.mesh.is_column
    return not is_level or any(load.is_driving and load.is_present for load in study.loading(loads).applied)


def _soil_factors(
    study: StudyDefinition, variables: Variables, design_point: list[DesignValue]
) -> SoilFactors:
    """The factors from median to characteristic values, with the further one on undrained strength."""
    median_vector = np.zeros((1, variables.ground.size), dtype=np.float32)
    medians = variables.averages(median_vector)[0].mean(axis=0)
    characteristic = np.array([row.characteristic for row in design_point], dtype=float)
    ratios = np.nan_to_num(characteristic / np.maximum(medians, 1e-300), nan=1)
    factors = {
        (name, key): float(ratio)
        for (name, key), ratio in zip(variables.soil_properties, ratios, strict=False)
        if key not in HYDRAULIC
    }
    for name, soil in study.soils.items():
        for key in soil.strength.undrained_keys:
            factors[name, key] = factors.get((name, key), 1) * DRAINED / UNDRAINED
    return factors


def _characteristic_amounts(
    scalars: Scalars, study: StudyDefinition, design_point: list[DesignValue]
) -> tuple[np.ndarray, dict[str, float]]:
    """The characteristic loads, as the scalars' standard normals and as amounts by key.

    A flow is solved from the normals, so both are needed.
    """
    normals = np.zeros(scalars.size, dtype=np.float32)
    amounts = scalars.values(normals)
    characteristic = {row.key: row.characteristic for row in design_point}
    for number, (key, marginal) in enumerate(scalars.random.items()):
        amount = characteristic.get(key)
        if key in study.load_values and amount is not None:
            amounts[key] = amount
            normals[number] = np.nan_to_num(marginal.normal(np.array(amount)), posinf=0, neginf=0)
    return normals, amounts


def _design_envelopes(study: StudyDefinition, amounts: dict[str, float]) -> dict[str, float]:
    """The factored envelopes of a three-stage drawdown, which are undrained strengths too."""
    envelopes = {}
    for name, soil in study.soils.items():
        if not soil.undrained:
            continue
        place = f"soils.{name}.undrained"
        tan_angle = math.tan(math.radians(amounts[f"{place}.angle"]))
        envelopes[f"{place}.angle"] = math.degrees(math.atan(tan_angle * DRAINED / UNDRAINED))
        envelopes[f"{place}.intercept"] = amounts[f"{place}.intercept"] * DRAINED / UNDRAINED
    return envelopes


def _factored_model(model: MeshedModel, soils: SoilFactors, loads: dict[str, float]) -> MeshedModel:
    """A copy of the model in which the ground, and the water's view of it, have the factors."""
    assert model.ground
    ground = copy.copy(model.ground)
    ground.scalars = _FactoredScalars(ground.scalars, soils, loads)
    water = copy.copy(model.water)
    if water:
        water.ground = ground
    identity = fingerprint(model.fingerprint, sorted(soils.items()), loads)
    return replace(model, ground=ground, water=water, fingerprint=identity, response="fs")
