"""The results of a run or a sweep as plain text."""

from collections.abc import Sequence

from slopewrap.reliability.risk.results import SubsetShare
from slopewrap.reporting.text.effort import effort_lines
from slopewrap.reporting.text.errors import error_rows, first_remedy
from slopewrap.reporting.text.layout import Data, Rows, number, paragraphs, table, volume_unit
from slopewrap.runs.results import Status, Summary

RESPONSES = {"fs": "FS", "load_factor": "load factor"}


def run_text(summary: Summary) -> str:
    """Write what `run` prints. The answer comes last, where a console leaves it in view."""
    remedy = first_remedy(summary)
    return paragraphs(
        [summary.title],
        table(subset_rows(summary), left=2),
        table(moment_rows(summary)),
        [*table(mode_rows(summary)), *hidden_note(summary)],
        table(runout_rows(summary)),
        effort_lines(summary),
        convention_lines(summary),
        [*table(error_rows(summary), left=3), remedy] if remedy else [],
        table(_answer_rows(summary), left=2),
    )


def subset_rows(summary: Summary) -> Rows:
    """Tabulate each subset's failures, Pf and risk in each stage, as in Table 1 of Xiao et al. (2016)."""
    stages = summary.stages
    if len(stages[0].subsets) <= 1:
        return []
    models = ["", "", ""]
    header = ["Subset", f"{RESPONSES[summary.response]} of {stages[0].model}", "P(subset)"]
    totals = ["Total", "", ""]
    for stage in stages:
        models += [stage.model, "", ""]
        header += ["failed", "Pf", "Risk"]
        totals += ["", number(stage.pf, ".2e"), number(stage.risk)]
    rows = []
    for shares in zip(*(stage.subsets for stage in stages), strict=True):
        row = [str(shares[0].subset), _subset_range(shares[0]), number(shares[0].probability)]
        for share in shares:
            row += [f"{share.failures}/{share.samples}", number(share.pf, ".2e"), number(share.risk)]
        rows.append(row)
    return [models, header, *rows, totals]


def _subset_range(subset: SubsetShare) -> str:
    lower = subset.lower
    upper = subset.upper
    if lower is None:
        return "varies by repeat" if upper is None else f"below {upper:.3f}"
    return f"above {lower:.3f}" if upper is None else f"{lower:.3f} to {upper:.3f}"


def moment_rows(summary: Summary) -> Rows:
    """Tabulate the mean and c.o.v. of FS and of the slide's size, over all samples and over the failures."""
    labels = {
        "fs": "Factor of safety",
        "load_factor": "Load factor",
        "sliding_volume": f"Sliding volume ({volume_unit(summary.dimension)})",
        "sliding_length": "Sliding length (m)",
        "sliding_width": "Sliding width (m)",
        "sliding_depth": "Sliding depth (m)",
        "sliding_masses": "Separate masses",
    }
    rows = []
    for key, label in labels.items():
        if getattr(summary, key).mean is None:
            continue
        form = ".3f" if key in RESPONSES else ".3g"
        row = [label]
        for moments in (getattr(summary, key), getattr(summary.failures, key)):
            row += [number(moments.mean, form), number(moments.cov, ".2f")]
        rows.append(row)
    headers = [["", "All samples", "", "Failures", ""], ["", "mean", "c.o.v.", "mean", "c.o.v."]]
    return headers + rows if rows else []


def mode_rows(summary: Summary) -> list[list[str]]:
    """Tabulate each failure mode's place, Pf, volume and risk. A star marks a hidden mode."""
    if not summary.modes:
        return []
    coordinates = ["depth", "x", "z"][: summary.dimension]
    header = ["Mode", *(f"{name} (m)" for name in coordinates)]
    header += ["Failures", "Pf", "c.o.v.", "Volume", "Risk", "Share"]
    rows = [
        [
            f"{mode.mode}*" if mode.is_hidden else str(mode.mode),
            *(number(getattr(mode, f"sliding_{name}"), ".1f") for name in coordinates),
            number(mode.failures, ",d"),
            number(mode.pf, ".2e"),
            number(mode.pf_cov, ".2f"),
            number(mode.sliding_volume),
            number(mode.risk),
            number(mode.risk_share, ".0%"),
        ]
        for mode in summary.modes
    ]
    return [header, *rows]


def hidden_note(summary: Summary) -> list[str]:
    """Explain the star in the table of modes, if any mode has one."""
    if not any(mode.is_hidden for mode in summary.modes):
        return []
    return [
        "* The search found it, but it is rare or another slide comes first. Pf is its own, to first order."
    ]


def runout_rows(summary: Summary) -> Rows:
    """Tabulate each kind of movement after failure, and all together, as in Table 4 of Li et al. (2022)."""
    runout = summary.runout
    if not (runout and runout.failures):
        return []
    rows = [
        ["Movement", "Failures", "Pf", "Run-out (m)", "Back (m)", "Volume", "Speed (m/s)", "Risk", "Share"]
    ]
    movements = {mode.name: mode for mode in runout.modes} | {"all": runout}
    for name, movement in movements.items():
        row = [
            name,
            number(movement.failures, ",d"),
            number(movement.pf, ".2e"),
            number(movement.runout),
            number(movement.retrogression),
            number(movement.sliding_volume),
            number(movement.peak_velocity),
            number(movement.risk),
            number(movement.risk_share, ".0%"),
        ]
        rows.append(row)
    return rows


def consequence_rows(summary: Summary) -> list[tuple[str, str]]:
    """Tabulate Pf as the run-out stage judges it, and the expected loss, where the run has them."""
    rows = []
    if runout := summary.runout:
        rows.append(("Pf by movement", f"{runout.pf:.2e}  {_interval(*runout.pf_interval)}"))
    if loss := runout or summary.consequence:
        labels = {"people": "Expected loss of life", "value": "Expected loss of value"}
        label = labels.get(loss.unit, "Risk by movement")
        unit = " m3/m" if loss.unit == "m3/m" else ""
        rows.append((label, f"{number(loss.risk)}{unit}  (c.o.v. {number(loss.risk_cov, '.2f')})"))
    return rows


def convention_lines(summary: Summary) -> list[str]:
    """State the flow rule and the tension cut-off, and how far FS depends on each."""
    conventions = summary.conventions
    if not conventions:
        return []
    flow = "Flow is associated" if conventions.is_associated else "Some soil has a dilation_angle"
    tension = "some soil has a tension cut-off" if conventions.has_cut_off else "there is no tension cut-off"
    no_dilation = _fs_if_known(conventions.fs_with_no_dilation)
    no_tension = _fs_if_known(conventions.fs_with_no_tension)
    threshold = summary.mode_search.threshold if summary.mode_search else summary.threshold
    return [
        f"{flow}, and {tension}. At the likeliest failure, where FS is {threshold:g},",
        f"it would be {no_dilation} with no dilation, and {no_tension} with no tensile strength.",
    ]


def _fs_if_known(fs: float | None) -> str:
    return "not known, since the solve did not converge," if fs is None else f"{fs:.3f}"


def _answer_rows(summary: Summary) -> Rows:
    pf = _pf_with_error(summary)
    if summary.surrogate and not summary.surrogate.corrected:
        pf += ", by the surrogate alone"
    rows = [
        (f"Pf = P({RESPONSES[summary.response]} < {summary.threshold:g})", pf),
        ("", _mesh_remark(summary)),
    ]
    check = summary.mesh_check
    if check and summary.is_on_mesh and check.pf_interval:
        interval = _interval(*check.pf_interval)
        rows.append(("Corrected for the mesh", f"{check.pf:.2e}  {interval}" if check.pf else interval))
    if summary.reliability_index is not None:
        rows.append(("Reliability index", f"{summary.reliability_index:.2f}"))
    if summary.risk:
        error = "" if summary.risk_cov is None else f"  (c.o.v. {summary.risk_cov:.2f})"
        rows.append(("Risk", f"{number(summary.risk)} {volume_unit(summary.dimension)}{error}"))
    rows += consequence_rows(summary)
    if summary.warnings:
        rows.append(("Warnings", f"{len(summary.warnings)}: read them before using these figures"))
    return rows


def _pf_with_error(summary: Summary) -> str:
    pf = summary.pf
    low, high = summary.pf_interval or (0, 1)
    if summary.pf_bounds:
        least, most = summary.pf_bounds
        return f"from {least:.2e} to {most:.2e}  {_interval(low, high)}"
    if summary.first_order:
        return f"{pf:.2e}  (by {summary.method.upper()}, which gives no interval)"
    if pf == 0:
        return f"below {high:.2e} (no sample failed)"
    if pf == 1:
        return f"above {low:.4g} (every sample failed)"
    return f"{pf:.2e}  (95% interval {low:.2e} to {high:.2e}, c.o.v. {summary.pf_cov:.2f})"


def _interval(low: float, high: float) -> str:
    return f"(95% interval {low:.2e} to {high:.2e})"


def _mesh_remark(summary: Summary) -> str:
    if summary.is_on_mesh:
        return "for this mesh, whose error is not counted"
    if summary.pf_interval:
        return "for elements of no size, with the error of the mesh in the interval"
    return "for elements of no size"


def sweep_text(keys: Sequence[str], rows: Sequence[Data]) -> str:
    """Tabulate a sweep, with a line for each run. `keys` are the study's keys that were varied."""
    headings = {
        "pf": "Pf",
        "pf_low": "95% from",
        "pf_high": "to",
        "risk": "Risk",
        "mean_fs": "Mean FS",
        "mean_sliding_volume": "Volume",
        "mean_sliding_length": "Length",
        "warnings": "Warnings",
    }
    cells = [[*keys, *headings.values()]]
    for row in rows:
        settings = [str(row[key]) for key in keys]
        figures = [number(row[name], ".2e" if "pf" in name else ".3g") for name in headings]
        cells.append(settings + figures)
    return "\n".join(table(cells, left=len(keys)))


def status_text(status: Status) -> str:
    """Write what `status` prints: how far each stage has come, and the results if there are any."""
    advice = ": the same `slopewrap run` command continues it" if status.state == "interrupted" else ""
    lines = [f"The run (seed {status.seed}) is {status.state}{advice}."]
    lines += [f"{stage.name} ({stage.model}): {stage.done}/{stage.total} samples" for stage in status.stages]
    return paragraphs(lines, [run_text(status.summary) if status.summary else status.title])
