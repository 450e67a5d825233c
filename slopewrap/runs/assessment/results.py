"""The results of `assess` and `design`: assessment.json and design.json."""

from typing import Literal

import numpy as np

from slopewrap.core.result import Result, WarnedResult
from slopewrap.reliability.risk.results import Interval
from slopewrap.study.analysis import Analysis


def interval(pf: np.ndarray, analysis: Analysis) -> Interval | None:
    """The two ends from an array of Pf and its interval, or None if the method has no samples."""
    return (pf[1], pf[2]) if analysis.kind.has_samples else None


class FragilityPoint(Result):
    """Pf under one load, with the median ground's FS and the load's return period in years."""

    value: float
    pf: float
    pf_interval: Interval | None
    prior_pf: float  # before the evidence
    pf_on_mesh: float | None = None
    mesh_pf: float | None  # `pf` again, if the mesh was checked
    dutch_pf: float | None  # of the whole length by the Dutch rule, where the 3D field gives `pf`
    median_fs: float
    return_period: float | None


class DesignValue(Result):
    """One random quantity's mean, characteristic and design values, and its partial factor."""

    key: str
    mean: float | None
    characteristic: float | None
    design: float | None
    partial_factor: float | None


class Updated(Result):
    """One random quantity's mean and standard deviation, before and after the evidence."""

    key: str
    prior_mean: float | None
    prior_std: float | None
    mean: float | None
    std: float | None


class PartialFactorCheck(Result):
    """The check by the partial factors of EN 1997-1:2004."""

    overdesign_factor: float  # FS with the design strengths and loads
    passes: bool
    load: float | None = None  # the characteristic value of the one that is assessed
    favourable_loads: list[str]  # the keys of the variable loads that are left out, since they help


class Yearly(Result):
    """Pf in the first year and over the design life, each with its 95% interval."""

    annual_pf: float | None = None
    annual_pf_interval: Interval | None = None
    design_life_pf: float | None = None
    design_life_pf_interval: Interval | None = None


class MeshCorrected(Yearly):
    """Pf for elements of no size, and the factor on FS that corrected it at the governing load."""

    fs_ratio: float
    fs_ratio_std: float


class HazardFacts(Result):
    """The hazard's rows of return period and load, and how much its extension matters."""

    rows: list[tuple[float, float]]
    extension: str
    share_beyond: float  # of Pf, from loads outside the table
    other_extension_pf: float | None  # over the design life, or else over a year


class LengthEffect(Result):
    """How the figures for a whole length were found, and what the Dutch rule gives."""

    length: float
    source: Literal["field", "dutch_rule"]  # of the main figures
    sections: float  # the Dutch rule's N
    section_annual_pf: float | None  # in plane strain
    dutch_annual_pf: float | None  # N times that


class Work(WarnedResult):
    """The results that an assessment and a design both have."""

    format: int = 1
    title: str
    method: str
    seed: int
    evaluations: dict[str, int]  # of each model
    assumptions: list[str]
    design_point: list[DesignValue]
    eurocode_7: PartialFactorCheck | None


class Assessed(Yearly, Work):
    """The results of an assessment, as assessment.json holds them."""

    load: str
    fragility: list[FragilityPoint]
    curve: list[FragilityPoint]  # those, and any others that were needed
    hazard: HazardFacts | None
    annual_pf_on_mesh: float | None = None
    design_life_pf_on_mesh: float | None = None
    prior_annual_pf: float | None  # before the evidence
    annual_risk: float | None
    risk_unit: str
    years: int | None
    target_reliability_index: float | None
    mesh_check: MeshCorrected | None
    meets: Literal["yes", "no", "undecided"] | None
    to_decide: list[str]
    length: LengthEffect | None
    design_load: float  # at which the design point was found
    updated: list[Updated]


class Trial(Result):
    """Pf at one value that a design tried."""

    value: float
    pf: float
    pf_interval: Interval | None
    pf_on_mesh: float | None = None
    median_fs: float


class DesignOutcome(Result):
    """The value that just meets the target, and its 95% interval."""

    value: float | None
    value_interval: tuple[float | None, float | None] | None  # an end that is outside the range is None


class Optimum(Result):
    """The value with the least total of its cost and its expected cost of failure."""

    value: float
    pf: float
    cost: float
    total: float
    meets_target: bool
    curve: list[tuple[float, float, float]]  # a value, its cost and its expected cost of failure


class Designed(DesignOutcome, Work):
    """The results of a design, as design.json holds them."""

    key: str
    range: tuple[float, float]
    outcome: Literal["found", "none", "all"]  # which values in the range meet the target
    pf: float
    pf_interval: Interval | None
    pf_on_mesh: float | None = None  # at `value`
    value_on_mesh: float | None = None
    target_reliability_index: float
    years: int | None  # None: Pf is for the study's own loads
    mesh_check: DesignOutcome | None
    safe_value: float | None  # it meets the target with the errors of sampling and of the mesh counted
    trials: list[Trial]
    checked_value: float  # of the trial that is drawn and checked: `safe_value`, if there is one
    optimum: Optimum | None
    assessment: Assessed | None
