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
from slopewrap.runs.assessment.fragility import MIDDLES, Fragility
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


def summary(own: Assessor) -> Assessed:
    table = own.table
    project = own.project
    family = own.family
    study = own.mesh_study
    points = _points(own)
    effect = _length_effect(own)
    facts = _hazard_facts(own)
    checked_family, governing = with_design_point(family, own.governing)
    variables = Variables(checked_family, governing)
    load = _characteristic_load(own)
    design_point = variables.design_point()
    updated = _updated(own)
    meets, to_decide = _verdict(own)
    checked = eurocode.check(checked_family, load, variables, design_point).model_copy(update={"load": load})
    doubts = [*warnings.of_the_curve(own.curve, own.fragility, family.project(load).study)]
    if facts:
        doubts += warnings.of_the_hazard(own.curve, own.fragility, facts)
    elif table.target:
        problem = "assessment.target is for a span of years, so it gives no verdict without a hazard."
        doubts.append(StudyWarning("unused-key", "assessment.target", problem, "Give a hazard."))
    consequence = project.study.consequence
    volume = "m3" if project.dimension == 3 else "m3/m"
    yearly = _yearly(own, "counted")
    on_mesh = _yearly(own, "ignored")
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
        hazard=facts,
        prior_annual_pf=_annual(own.hazard, replace(own.fragility, survived=None, failed=None)),
        annual_risk=_annual_risk(own),
        risk_unit=consequence.unit if consequence else volume,
        years=table.target.years if table.target else None,
        target_reliability_index=table.target.index if table.target else None,
        mesh_check=MeshCorrected(**yearly.given(), **study.model_dump(include={"fs_ratio", "fs_ratio_std"}))
        if study
        else None,
        meets=meets,
        to_decide=to_decide,
        length=effect,
        design_load=own.governing.value,
        design_point=design_point,
        eurocode_7=checked,
        updated=updated,
        evaluations=family.workspace.evaluations,
        assumptions=[
            *assumptions.of_the_curve(own.curve, effect),
            *assumptions.of_the_model(project, bool(study)),
        ],
        warnings=[*project.warnings, *family.warnings.values(), *doubts],
    )


def _verdict(own: Assessor) -> tuple[Meets | None, list[str]]:
    if not (own.hazard and own.table.target):
        return None, []
    project = own.project
    sampled = own.probability(mesh="removed")
    whole = own.probability()
    has_modes = len(project.ground.soils) > 1 or not project.ground.shared.all()
    return verdict(sampled, whole, ndtr(-own.table.target.index), project.analysis, has_modes)


def _yearly(own: Assessor, mesh: MeshError) -> Yearly:
    found: dict[str, Any] = dict.fromkeys(Yearly.model_fields)
    spans = {"annual_pf": 1} | ({"design_life_pf": own.curve.years} if own.table.target else {})
    for key, years in spans.items() if own.hazard else ():
        pf = own.probability(years=years, mesh=mesh)
        found |= {key: pf[0], f"{key}_interval": interval(pf, own.project.analysis)}
    return Yearly(**found)


def _annual(hazard: Hazard | None, fragility: Fragility) -> float | None:
    return float(fragility.over(hazard, 1)[0].sum()) if hazard else None


def _points(own: Assessor) -> dict[float, FragilityPoint]:
    values = own.fragility.values
    study = own.mesh_study
    dutch = own.by_dutch_rule
    found = own.fragility(values)
    prior = own.fragility.prior(values)
    on_mesh = own.curve.fragility(mesh="ignored")(values)
    return {
        value: FragilityPoint(
            value=value,
            pf=found[0, k],
            pf_interval=interval(found[:, k], own.project.analysis),
            prior_pf=prior[0, k],
            pf_on_mesh=on_mesh[0, k],
            mesh_pf=found[0, k] if study else None,
            dutch_pf=dutch(values)[0, k] if dutch and dutch is not own.fragility else None,
            median_fs=own.family.median(value),
            return_period=own.hazard.period(value) if own.hazard else None,
        )
        for k, value in enumerate(values.tolist())
    }


def _hazard_facts(own: Assessor) -> HazardFacts | None:
    if not (hazard := own.hazard):
        return None
    fragility = own.fragility
    years = own.curve.years
    others = set(hazard.forms) - {hazard.form}
    parts = fragility.over(hazard, years)[0]
    pf = fragility(hazard.load(MIDDLES))[0]
    # What would fail under the load of every year too does not depend on the hazard.
    by_hazard = parts * (1 - pf[0] / np.maximum(pf, 1e-300))
    outside = (hazard.periods[0] > MIDDLES) | (hazard.periods[-1] < MIDDLES)
    return HazardFacts(
        rows=list(zip(hazard.periods, hazard.loads, strict=True)),
        extension=hazard.form,
        share_beyond=by_hazard[outside].sum() / (parts.sum() or 1),
        other_extension_pf=fragility.over(hazard, years, *others)[0].sum() if others else None,
    )


def _length_effect(own: Assessor) -> LengthEffect | None:
    if not own.table.length:
        return None
    dutch = own.by_dutch_rule
    sections = dutch_sections(own.table.length)
    annual = _annual(own.hazard, replace(dutch, sections=1.0)) if dutch else None
    return LengthEffect(
        length=own.table.length,
        source="dutch_rule" if dutch is own.fragility else "field",
        sections=sections,
        section_annual_pf=annual,
        dutch_annual_pf=annual and min(sections * annual, 1),
    )


def _annual_risk(own: Assessor) -> float | None:
    """Ground fails as the load passes its own limit, and so with the loss of the samples near failure
    there."""
    if not own.hazard:
        return None
    table = own.project.study.consequence
    sign = own.curve.sign
    losses = {}
    with error_context(own.project.path):
        for point in own.curve.points:
            if len(volumes := (each := point.outcomes["sliding_volume"])[~np.isnan(each)]):
                losses[sign * point.value] = np.mean(loss_by_volume(table, volumes) if table else volumes)
        if table and not losses:
            raise InputError("consequence: needs sliding volumes, and the model gave none. Remove it.")
    if not losses:
        return None
    loads = own.hazard.load(MIDDLES)
    failing = np.diff(own.fragility(loads)[0], prepend=0)
    return float(failing * np.interp(sign * loads, list(losses), list(losses.values())) @ (1 / MIDDLES))


def _characteristic_load(own: Assessor) -> float:
    if not own.hazard:
        return own.governing.value
    period = eurocode.SEISMIC_RETURN_PERIOD if "seismic" in own.table.load else eurocode.RETURN_PERIOD
    load = float(own.hazard.load(period))
    return own.governing.value if np.isnan(own.family.median_if_possible(load)) else load


def _updated(own: Assessor) -> list[Updated]:
    survived = own.table.survived
    failed = own.table.failed
    shared = own.curve.shared
    if not shared or (survived is None and failed is None):
        return []
    agrees = (1 if failed is None else shared.failing(failed)) - (
        0 if survived is None else shared.failing(survived)
    )
    [point] = (each for each in own.curve.points if each.value == (survived if failed is None else failed))
    weights = merge(shared.pool.runs).weights
    agrees = np.maximum(agrees, 0)
    return Variables(own.family, point).updated(shared.pool.vectors, weights, agrees) if agrees.any() else []
