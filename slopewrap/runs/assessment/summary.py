"""From a fragility curve to the results of an assessment."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.warning import StudyWarning
from slopewrap.reliability.risk.statistics import merge
from slopewrap.runs.assessment import assumptions, eurocode, warnings
from slopewrap.runs.assessment.assess import Assessor
from slopewrap.runs.assessment.curve import MeshError
from slopewrap.runs.assessment.fragility import RETURN_PERIODS, Fragility
from slopewrap.runs.assessment.hazard import Hazard
from slopewrap.runs.assessment.length import dutch_sections
from slopewrap.runs.assessment.point import with_design_point
from slopewrap.runs.assessment.results import (
    Assessed,
    FragilityPoint,
    HazardFacts,
    LengthEffect,
    MeshCorrected,
    Updated,
    Yearly,
    interval,
)
from slopewrap.runs.assessment.variables import Variables
from slopewrap.runs.assessment.verdict import Meets, verdict
from slopewrap.runs.runout.consequence import loss_by_volume


def summary(assessor: Assessor) -> Assessed:
    """Gather an assessment's results, with the solves that its design point and its Eurocode check need."""
    table = assessor.table
    project = assessor.project
    family = assessor.family
    mesh_study = assessor.mesh_study
    points = _points(assessor)
    length_effect = _length_effect(assessor)
    hazard_facts = _hazard_facts(assessor)
    checked_family, governing = with_design_point(family, assessor.governing)
    variables = Variables(checked_family, governing)
    characteristic_load = _characteristic_load(assessor)
    design_point = variables.design_point()
    updated = _updated(assessor)
    meets, to_decide = _verdict(assessor)
    factor_check = eurocode.check(checked_family, characteristic_load, variables, design_point)
    doubts = [
        *warnings.of_the_curve(assessor.curve, assessor.fragility, family.project(characteristic_load).study)
    ]
    if hazard_facts:
        doubts += warnings.of_the_hazard(assessor.curve, assessor.fragility, hazard_facts)
    elif table.target:
        problem = "assessment.target is for a span of years, so it gives no verdict without a hazard."
        doubts.append(StudyWarning("unused-key", "assessment.target", problem, "Give a hazard."))
    consequence = project.study.consequence
    prior = replace(assessor.fragility, survived=None, failed=None)
    volume_unit = "m3" if project.dimension == 3 else "m3/m"
    yearly = _yearly(assessor, "counted")
    on_mesh = _yearly(assessor, "ignored")
    mesh_check = None
    if mesh_study:
        mesh_check = MeshCorrected(
            **yearly.given(), fs_ratio=mesh_study.fs_ratio, fs_ratio_std=mesh_study.fs_ratio_std
        )
    return Assessed(
        **yearly.given(),
        annual_pf_on_mesh=on_mesh.annual_pf,
        design_life_pf_on_mesh=on_mesh.design_life_pf,
        format=1,
        title=project.study.title,
        method=project.analysis.method,
        seed=family.workspace.seed,
        load=table.load,
        fragility=[points[value] for value in table.values or sorted(points)],
        curve=[points[value] for value in sorted(points)],
        hazard=hazard_facts,
        prior_annual_pf=_annual_pf(assessor.hazard, prior),
        annual_risk=_annual_risk(assessor),
        risk_unit=consequence.unit if consequence else volume_unit,
        years=table.target.years if table.target else None,
        target_reliability_index=table.target.index if table.target else None,
        mesh_check=mesh_check,
        meets=meets,
        to_decide=to_decide,
        length=length_effect,
        design_load=assessor.governing.value,
        design_point=design_point,
        eurocode_7=factor_check.model_copy(update={"load": characteristic_load}),
        updated=updated,
        evaluations=family.workspace.evaluations,
        assumptions=[
            *assumptions.of_the_curve(assessor.curve, length_effect),
            *assumptions.of_the_model(project, bool(mesh_study)),
        ],
        warnings=[*project.warnings, *family.warnings.values(), *doubts],
    )


def _verdict(assessor: Assessor) -> tuple[Meets | None, list[str]]:
    if not (assessor.hazard and assessor.table.target):
        return None, []
    project = assessor.project
    sampled = assessor.probability(mesh="removed")
    whole = assessor.probability()
    has_modes = len(project.ground.soils) > 1 or not project.ground.shared.all()
    return verdict(sampled, whole, ndtr(-assessor.table.target.index), project.analysis, has_modes)


def _yearly(assessor: Assessor, mesh: MeshError) -> Yearly:
    figures: dict[str, Any] = dict.fromkeys(Yearly.model_fields)
    if not assessor.hazard:
        return Yearly(**figures)
    years_by_key = {"annual_pf": 1}
    if assessor.table.target:
        years_by_key["design_life_pf"] = assessor.curve.years
    for key, years in years_by_key.items():
        pf = assessor.probability(years=years, mesh=mesh)
        figures[key] = pf[0]
        figures[f"{key}_interval"] = interval(pf, assessor.project.analysis)
    return Yearly(**figures)


def _annual_pf(hazard: Hazard | None, fragility: Fragility) -> float | None:
    return float(fragility.over(hazard, 1)[0].sum()) if hazard else None


def _points(assessor: Assessor) -> dict[float, FragilityPoint]:
    values = assessor.fragility.values
    mesh_study = assessor.mesh_study
    dutch = assessor.by_dutch_rule
    pf = assessor.fragility(values)
    prior = assessor.fragility.prior(values)
    on_mesh = assessor.curve.fragility(mesh="ignored")(values)
    return {
        value: FragilityPoint(
            value=value,
            pf=pf[0, k],
            pf_interval=interval(pf[:, k], assessor.project.analysis),
            prior_pf=prior[0, k],
            pf_on_mesh=on_mesh[0, k],
            mesh_pf=pf[0, k] if mesh_study else None,
            dutch_pf=dutch(values)[0, k] if dutch and dutch is not assessor.fragility else None,
            median_fs=assessor.family.median(value),
            return_period=assessor.hazard.period(value) if assessor.hazard else None,
        )
        for k, value in enumerate(values.tolist())
    }


def _hazard_facts(assessor: Assessor) -> HazardFacts | None:
    hazard = assessor.hazard
    if not hazard:
        return None
    fragility = assessor.fragility
    years = assessor.curve.years
    other_forms = set(hazard.forms) - {hazard.form}
    contributions = fragility.over(hazard, years)[0]
    pf = fragility(hazard.load(RETURN_PERIODS))[0]
    # What would fail under the load of every year too does not depend on the hazard.
    by_hazard = contributions * (1 - pf[0] / np.maximum(pf, 1e-300))
    is_outside = (hazard.periods[0] > RETURN_PERIODS) | (hazard.periods[-1] < RETURN_PERIODS)
    return HazardFacts(
        rows=list(zip(hazard.periods, hazard.loads, strict=True)),
        extension=hazard.form,
        share_beyond=by_hazard[is_outside].sum() / (contributions.sum() or 1),
        other_extension_pf=fragility.over(hazard, years, *other_forms)[0].sum() if other_forms else None,
    )


def _length_effect(assessor: Assessor) -> LengthEffect | None:
    if not assessor.table.length:
        return None
    dutch = assessor.by_dutch_rule
    sections = dutch_sections(assessor.table.length)
    annual = _annual_pf(assessor.hazard, replace(dutch, sections=1.0)) if dutch else None
    return LengthEffect(
        length=assessor.table.length,
        source="dutch_rule" if dutch is assessor.fragility else "field",
        sections=sections,
        section_annual_pf=annual,
        dutch_annual_pf=None if annual is None else min(sections * annual, 1),
    )


def _annual_risk(assessor: Assessor) -> float | None:
    """The expected loss in a year: the integral of loss(s) / T(s) dF(s) over the loads s.

    Ground fails as the load passes its own limit, so its loss is that of the samples near failure there.
    """
    if not assessor.hazard:
        return None
    consequence = assessor.project.study.consequence
    sign = assessor.curve.sign
    severities = []
    mean_losses = []
    with error_context(assessor.project.path):
        for point in assessor.curve.points:
            volumes = point.outcomes["sliding_volume"]
            volumes = volumes[~np.isnan(volumes)]
            if len(volumes):
                severities.append(sign * point.value)
                mean_losses.append(np.mean(loss_by_volume(consequence, volumes) if consequence else volumes))
        if consequence and not mean_losses:
            raise InputError("consequence: needs sliding volumes, and the model gave none. Remove it.")
    if not mean_losses:
        return None
    loads = assessor.hazard.load(RETURN_PERIODS)
    pf_steps = np.diff(assessor.fragility(loads)[0], prepend=0)
    losses = np.interp(sign * loads, severities, mean_losses)
    return float((pf_steps * losses) @ (1 / RETURN_PERIODS))


def _characteristic_load(assessor: Assessor) -> float:
    """The load for the Eurocode check: that of its return period, or else the governing one."""
    if not assessor.hazard:
        return assessor.governing.value
    period = eurocode.SEISMIC_RETURN_PERIOD if "seismic" in assessor.table.load else eurocode.RETURN_PERIOD
    load = float(assessor.hazard.load(period))
    return assessor.governing.value if np.isnan(assessor.family.median_if_possible(load)) else load


def _updated(assessor: Assessor) -> list[Updated]:
    """The moments of the random quantities given the evidence, if the curve's points share their samples."""
    survived = assessor.table.survived
    failed = assessor.table.failed
    shared = assessor.curve.shared
    if not shared or (survived is None and failed is None):
        return []
    # A sample agrees with the evidence if it fails under the one load, and not under the other.
    fails_at_failed = 1 if failed is None else shared.failing(failed)
    fails_at_survived = 0 if survived is None else shared.failing(survived)
    agrees = np.maximum(fails_at_failed - fails_at_survived, 0)
    if not agrees.any():
        return []
    load = survived if failed is None else failed
    [point] = (point for point in assessor.curve.points if point.value == load)
    weights = merge(shared.pool.runs).weights
    return Variables(assessor.family, point).updated(shared.pool.vectors, weights, agrees)
