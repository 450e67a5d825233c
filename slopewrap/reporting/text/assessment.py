"""An assessment and a design in words and tables, for the console and the report."""

from scipy.special import ndtr, ndtri

from slopewrap.reporting.text.layout import Rows, number, paragraphs, table
from slopewrap.runs.assessment.results import Assessed, Designed, Work

_VERDICTS = {
    "yes": "Yes: the slope meets",
    "no": "No: the slope does not meet",
    "undecided": "Undecided: the slope may or may not meet",
}


def assessment_text(assessed: Assessed) -> str:
    """Write what `assess` prints: the fragility curve, the design point, the annual Pf and the verdict."""
    return paragraphs(
        [assessed.title],
        table(fragility_rows(assessed), left=0),
        table(updated_rows(assessed)),
        _design_point_lines(assessed),
        table(yearly_rows(assessed)),
        [*further_figures(assessed), *verdict(assessed)],
    )


def design_text(designed: Designed) -> str:
    """Write what `design` prints: the trials, the design point and the value that meets the target."""
    return paragraphs(
        [designed.title],
        table(trial_rows(designed), left=0),
        _design_point_lines(designed),
        design_answer(designed),
    )


def verdict(assessed: Assessed) -> list[str]:
    """Say whether the slope meets its target, and what would decide it. With no verdict it is empty."""
    if not (assessed.meets and assessed.target_reliability_index):
        return []
    errors = "the errors of sampling and of the mesh" if assessed.mesh_check else "the error of sampling"
    errors_counted = f", with {errors} counted" if assessed.annual_pf_interval else ""
    return [f"{_VERDICTS[assessed.meets]} {_target(assessed)}{errors_counted}.", *assessed.to_decide]


def design_answer(designed: Designed) -> list[str]:
    """Say which value to build, which value just meets the target, and which costs least."""
    key = designed.key
    lines = []
    if designed.safe_value is not None and designed.safe_value != designed.value:
        lines.append(
            f"Use {key} = {designed.safe_value:.4g}, to meet {_target(designed)} with the errors counted."
        )
    lines.append(_search_outcome(designed))
    if optimum := designed.optimum:
        meets = "meets" if optimum.meets_target else "does not meet"
        lines.append(
            f"The least expected total cost is {number(optimum.total)}, at {key} = {optimum.value:.4g}, "
            f"where Pf is {optimum.pf:.1e}. That {meets} the target."
        )
    return lines


def _search_outcome(designed: Designed) -> str:
    low, high = designed.range
    searched = f"{designed.key} from {low:g} to {high:g}"
    target = _target(designed)
    if designed.value is None:
        return f"No value of {searched} meets {target}. At the safest, Pf is {designed.pf:.2e}."
    if designed.outcome == "all":
        return f"Every value of {searched} meets {target}. At {designed.value:g}, Pf is {designed.pf:.2e}."
    value = f"{designed.value:.4g}"
    if designed.value_interval:
        ends = ["outside the range" if end is None else f"{end:.4g}" for end in designed.value_interval]
        value += f" ({' to '.join(ends)})"
    mesh = "With elements of no size" if designed.mesh_check else "On this mesh"
    return f"{mesh}, {designed.key} = {value} just meets {target}."


def yearly_rows(assessed: Assessed) -> Rows:
    """Tabulate Pf in a year and over the design life. With no hazard there are no rows."""
    remark = "" if assessed.mesh_check else ", on this mesh"
    rows = []
    if assessed.annual_pf is not None:
        rows.append((f"In a year{remark}", *_pf_cells(assessed.annual_pf, assessed.annual_pf_interval)))
    if assessed.design_life_pf is not None:
        label = f"Design life of {_years(assessed.years)}{remark}"
        rows.append((label, *_pf_cells(assessed.design_life_pf, assessed.design_life_pf_interval)))
    return [("", "Pf", "95% interval", "Reliability index"), *rows] if rows else []


def further_figures(assessed: Assessed) -> list[str]:
    """State the annual risk, the effect of the evidence and the length effect, where each applies."""
    lines = []
    if assessed.annual_risk is not None:
        risk = f"{number(assessed.annual_risk)} {assessed.risk_unit}"
        lines.append(f"The annual risk (probability times loss) is {risk}.")
    pf = assessed.annual_pf
    prior_pf = assessed.prior_annual_pf
    if prior_pf is not None and pf is not None and abs(prior_pf - pf) > 1e-3 * pf:
        lines.append(f"Without the evidence, the annual Pf would be {prior_pf:.2e}.")
    if effect := assessed.length:
        if effect.source == "field":
            source = "the 3D field"
        else:
            source = f"the Dutch rule, as {effect.sections:.3g} sections under one load"
        lines.append(f"The figures are for {effect.length:,g} m, from {source}.")
        if effect.dutch_annual_pf is not None:
            lines.append(
                f"One plane section has an annual Pf of {effect.section_annual_pf:.2e}. The Dutch rule takes "
                f"{effect.sections:.3g} times that: {effect.dutch_annual_pf:.2e}."
            )
    return lines


def fragility_rows(assessed: Assessed) -> Rows:
    """Tabulate Pf against the load. Columns that do not apply to the study are left out."""
    points = assessed.fragility
    columns = {
        "Return period": [number(point.return_period) for point in points],
        "Median FS": [number(point.median_fs, ".3f") for point in points],
    }
    if any(point.pf != point.prior_pf for point in assessed.curve):
        columns["Before evidence"] = [number(point.prior_pf, ".2e") for point in points]
    if assessed.mesh_check:
        columns["On the mesh"] = [number(point.pf_on_mesh, ".2e") for point in points]
    columns["Dutch rule"] = [number(point.dutch_pf, ".2e") for point in points]
    columns = {heading: cells for heading, cells in columns.items() if cells[0] != "-"}
    rows = [(assessed.load, "Pf", "95% interval", "Index", *columns)]
    for point, *cells in zip(points, *columns.values(), strict=True):
        rows.append((f"{point.value:.5g}", *_pf_cells(point.pf, point.pf_interval), *cells))
    return rows


def trial_rows(designed: Designed) -> Rows:
    """Tabulate Pf at each value that the design tried, in rising order of the values."""
    rows = [
        (f"{trial.value:.5g}", *_pf_cells(trial.pf, trial.pf_interval), f"{trial.median_fs:.3f}")
        for trial in sorted(designed.trials, key=lambda trial: trial.value)
    ]
    return [(designed.key, "Pf", "95% interval", "Index", "Median FS"), *rows]


def updated_rows(assessed: Assessed) -> Rows:
    """Tabulate each random input's mean and standard deviation, before the evidence and given it."""
    rows = []
    for variable in assessed.updated:
        moments = (variable.prior_mean, variable.prior_std, variable.mean, variable.std)
        rows.append((variable.key, *map(number, moments)))
    return [("Given the evidence", "Mean before", "Std before", "Mean", "Std"), *rows] if rows else []


def _design_point_lines(result: Assessed | Designed) -> list[str]:
    return [design_point_place(result), *table(design_point_rows(result)), eurocode(result)]


def design_point_place(result: Assessed | Designed) -> str:
    """Introduce the design point, with the designed value and the load at which it was found."""
    settings = []
    if isinstance(result, Designed):
        settings.append(f"{result.key} = {result.checked_value:.4g}")
    assessed = result if isinstance(result, Assessed) else result.assessment
    if assessed:
        settings.append(f"{assessed.load} = {assessed.design_load:.4g}")
    return f"The design point, with {' and '.join(settings)}:"


def design_point_rows(result: Work) -> Rows:
    """Tabulate each random input's mean, characteristic value, design value and partial factor."""
    rows = [["", "Mean", "Characteristic", "Design", "Partial factor"]]
    for variable in result.design_point:
        values = (variable.mean, variable.characteristic, variable.design)
        rows.append([variable.key, *map(number, values), number(variable.partial_factor, ".2f")])
    return rows


def eurocode(result: Work) -> str:
    """State the outcome of the check by Eurocode 7's partial factors, or nothing if none was made."""
    check = result.eurocode_7
    if not check:
        return ""
    load = "" if check.load is None else f" under a characteristic load of {check.load:.4g}"
    favourable = " and ".join(key.rpartition(".")[0] for key in check.favourable_loads)
    left_out = f" It leaves out {favourable}, which would help." if favourable else ""
    return (
        f"By Eurocode 7's partial factors{load}, the overdesign factor is {check.overdesign_factor:.3f}, so "
        f"that check {'passes' if check.passes else 'fails'}.{left_out}"
    )


def _target(result: Assessed | Designed) -> str:
    index = result.target_reliability_index or 0
    period = f" over {_years(result.years)}" if result.years else ""
    return f"a reliability index of {index:.3g} (Pf {ndtr(-index):.1e}){period}"


def _years(count: int | None) -> str:
    return "1 year" if count == 1 else f"{count} years"


def _pf_cells(pf: float, interval: tuple[float, float] | None) -> tuple[str, str, str]:
    """Format Pf, its interval and its reliability index."""
    pf_form = ".2e" if pf < 0.1 else ".3f"
    end_form = ".1e" if pf < 0.1 else ".3f"
    ends = " to ".join(number(end, end_form) for end in interval) if interval else "-"
    index = f"{-ndtri(pf):.2f}" if 0 < pf < 1 else "-"
    return number(pf, pf_form), ends, index
