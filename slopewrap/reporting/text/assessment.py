"""An assessment and a design in words and tables, for the console and the report."""

from typing import Any

from scipy.special import ndtr, ndtri

from slopewrap.reporting.text.layout import Rows, number, paragraphs, table
from slopewrap.runs.assessment.results import Assessed, Designed, Work

_VERDICTS = {
    "yes": "Yes: the slope meets",
    "no": "No: the slope does not meet",
    "undecided": "Undecided: the slope may or may not meet",
}


def assessment_text(found: Assessed) -> str:
    return paragraphs(
        [found.title],
        table(fragility_rows(found), left=0),
        table(updated_rows(found)),
        [design_point_place(found), *table(design_point_rows(found)), eurocode(found)],
        table(yearly_rows(found)),
        [*further_figures(found), *verdict(found)],
    )


def design_text(found: Designed) -> str:
    return paragraphs(
        [found.title],
        table(trial_rows(found), left=0),
        [design_point_place(found), *table(design_point_rows(found)), eurocode(found)],
        design_answer(found),
    )


def verdict(found: Assessed) -> list[str]:
    if not (found.meets and found.target_reliability_index):
        return []
    counted = "the errors of sampling and of the mesh" if found.mesh_check else "the error of sampling"
    counted = f", with {counted} counted" if found.annual_pf_interval else ""
    return [f"{_VERDICTS[found.meets]} {_target(found)}{counted}.", *found.to_decide]


def design_answer(found: Designed) -> list[str]:
    low, high = found.range
    key = found.key
    target = _target(found)
    if found.value is None:
        lines = [
            f"No value of {key} from {low:g} to {high:g} meets {target}. At the safest, Pf is {found.pf:.2e}."
        ]
    elif found.outcome == "all":
        lines = [
            f"Every value of {key} from {low:g} to {high:g} meets {target}. At {found.value:g}, Pf is "
            f"{found.pf:.2e}."
        ]
    else:
        value = f"{found.value:.4g}{_range(found.value_interval, '.4g')}"
        mesh = "With elements of no size" if found.mesh_check else "On this mesh"
        lines = [f"{mesh}, {key} = {value} just meets {target}."]
    if (
        found.safe_value is not None and found.safe_value != found.value
    ):  # first, since it is the one to build
        lines.insert(0, f"Use {key} = {found.safe_value:.4g}, to meet {target} with the errors counted.")
    if best := found.optimum:
        lines.append(
            f"The least expected total cost is {number(best.total)}, at {key} = {best.value:.4g}, where Pf "
            f"is {best.pf:.1e}. That {'meets' if best.meets_target else 'does not meet'} the target."
        )
    return lines


def yearly_rows(found: Assessed) -> Rows:
    rows = [("", "Pf", "95% interval", "Reliability index")]
    for key, words in (
        ("annual_pf", "In a year"),
        ("design_life_pf", f"Design life of {_years(found.years)}"),
    ):
        if (pf := getattr(found, key)) is not None:
            remark = "" if found.mesh_check else ", on this mesh"
            rows.append((words + remark, *_pf_cells(pf, getattr(found, f"{key}_interval"))))
    return rows if len(rows) > 1 else []


def further_figures(found: Assessed) -> list[str]:
    lines = []
    if found.annual_risk is not None:
        lines.append(
            f"The annual risk (probability times loss) is {number(found.annual_risk)} {found.risk_unit}."
        )
    if (
        found.prior_annual_pf is not None
        and found.annual_pf is not None
        and abs(found.prior_annual_pf - found.annual_pf) > 1e-3 * found.annual_pf
    ):
        lines.append(f"Without the evidence, the annual Pf would be {found.prior_annual_pf:.2e}.")
    if own := found.length:
        source = (
            "the 3D field"
            if own.source == "field"
            else f"the Dutch rule, as {own.sections:.3g} sections under one load"
        )
        lines.append(f"The figures are for {own.length:,g} m, from {source}.")
        if own.dutch_annual_pf is not None:
            lines.append(
                f"One plane section has an annual Pf of {own.section_annual_pf:.2e}. The Dutch rule takes "
                f"{own.sections:.3g} times that: {own.dutch_annual_pf:.2e}."
            )
    return lines


def fragility_rows(found: Assessed) -> Rows:
    columns: dict[str, Any] = {
        "Return period": lambda own: number(own.return_period),
        "Median FS": lambda own: number(own.median_fs, ".3f"),
        "Before evidence": lambda own: (
            number(own.prior_pf, ".2e") if any(p.pf != p.prior_pf for p in found.curve) else "-"
        ),
        "On the mesh": lambda own: number(own.pf_on_mesh if found.mesh_check else None, ".2e"),
        "Dutch rule": lambda own: number(own.dutch_pf, ".2e"),
    }
    shown = {name: cell for name, cell in columns.items() if cell(found.fragility[0]) != "-"}
    rows = [
        (f"{own.value:.5g}", *_pf_cells(own.pf, own.pf_interval), *(cell(own) for cell in shown.values()))
        for own in found.fragility
    ]
    return [(found.load, "Pf", "95% interval", "Index", *shown), *rows]


def trial_rows(found: Designed) -> Rows:
    rows = [
        (f"{own.value:.5g}", *_pf_cells(own.pf, own.pf_interval), f"{own.median_fs:.3f}")
        for own in sorted(found.trials, key=lambda own: own.value)
    ]
    return [(found.key, "Pf", "95% interval", "Index", "Median FS"), *rows]


def updated_rows(found: Assessed) -> Rows:
    rows = [
        (own.key, *map(number, (own.prior_mean, own.prior_std, own.mean, own.std))) for own in found.updated
    ]
    return [("Given the evidence", "Mean before", "Std before", "Mean", "Std"), *rows] if rows else []


def design_point_place(found: Assessed | Designed) -> str:
    assessed = found if isinstance(found, Assessed) else found.assessment
    places = [f"{found.key} = {found.checked_value:.4g}"] if isinstance(found, Designed) else []
    places += [f"{assessed.load} = {assessed.design_load:.4g}"] if assessed else []
    return f"The design point, with {' and '.join(places)}:"


def design_point_rows(found: Work) -> Rows:
    rows = [
        (own.key, *map(number, (own.mean, own.characteristic, own.design)), number(own.partial_factor, ".2f"))
        for own in found.design_point
    ]
    return [("", "Mean", "Characteristic", "Design", "Partial factor"), *rows]


def eurocode(found: Work) -> str:
    if not (own := found.eurocode_7):
        return ""
    load = "" if own.load is None else f" under a characteristic load of {own.load:.4g}"
    helping = " and ".join(key.rpartition(".")[0] for key in own.favourable_loads)
    left_out = f" It leaves out {helping}, which would help." if helping else ""
    return (
        f"By Eurocode 7's partial factors{load}, the overdesign factor is {own.overdesign_factor:.3f}, so "
        f"that check {'passes' if own.passes else 'fails'}.{left_out}"
    )


def _target(found: Assessed | Designed) -> str:
    index = found.target_reliability_index or 0
    return f"a reliability index of {index:.3g} (Pf {ndtr(-index):.1e})" + (
        f" over {_years(found.years)}" if found.years else ""
    )


def _years(count: int | None) -> str:
    return f"{count} year{'s' * (count != 1)}"


def _pf_cells(pf: float, interval: tuple[float, float] | None) -> tuple[str, str, str]:
    ends = " to ".join(number(end, ".1e" if pf < 0.1 else ".3f") for end in interval) if interval else "-"
    return number(pf, ".2e" if pf < 0.1 else ".3f"), ends, f"{-ndtri(pf):.2f}" if 0 < pf < 1 else "-"


def _range(ends: tuple[float | None, float | None] | None, form: str) -> str:
    return (
        f" ({' to '.join('outside the range' if end is None else format(end, form) for end in ends)})"
        if ends
        else ""
    )
