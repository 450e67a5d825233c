"""The results of a run or a sweep as plain text."""

from collections.abc import Sequence

from slopewrap.reliability.methods.kinds import METHODS
from slopewrap.reliability.risk.results import SubsetShare
from slopewrap.reporting.text.errors import error_rows, first_remedy
from slopewrap.reporting.text.layout import Data, Rows, number, paragraphs, table, volume_unit
from slopewrap.reporting.text.progress import duration
from slopewrap.runs.results import Status, Summary

RESPONSES = {"fs": "FS", "load_factor": "load factor"}


def run_text(summary: Summary) -> str:
    return paragraphs(
        [summary.title],
        table(subset_rows(summary), left=2),
        table(moment_rows(summary)),
        [*table(mode_rows(summary)), *hidden_note(summary)] if summary.modes else [],
        table(runout_rows(summary)),
        effort(summary),
        convention_lines(summary),
        [*table(error_rows(summary), left=3), remedy] if (remedy := first_remedy(summary)) else [],
        _answer(summary),
    )


def subset_rows(summary: Summary) -> Rows:
    """Table 1 of Xiao et al. (2016)."""
    stages = summary.stages
    if len(stages[0].subsets) <= 1:
        return []
    rows = [
        ["", "", "", *(cell for stage in stages for cell in (stage.model, "", ""))],
        [
            "Subset",
            f"{RESPONSES[summary.response]} of {stages[0].model}",
            "P(subset)",
            *["failed", "Pf", "Risk"] * len(stages),
        ],
    ]
    for parts in zip(*(stage.subsets for stage in stages), strict=True):
        cells = [str(parts[0].subset), _range(parts[0]), number(parts[0].probability)]
        for part in parts:
            cells += [
                f"{part.failures}/{part.samples}",
                number(part.pf, ".2e"),
                number(part.risk),
            ]
        rows.append(cells)
    totals = [cell for stage in stages for cell in ("", number(stage.pf, ".2e"), number(stage.risk))]
    return [*rows, ["Total", "", "", *totals]]


def _range(subset: SubsetShare) -> str:
    lower = subset.lower
    upper = subset.upper
    if lower is None:
        return "varies by repeat" if upper is None else f"below {upper:.3f}"
    return f"above {lower:.3f}" if upper is None else f"{lower:.3f} to {upper:.3f}"


def moment_rows(summary: Summary) -> Rows:
    rows = [["", "All samples", "", "Failures", ""], ["", "mean", "c.o.v.", "mean", "c.o.v."]]
    labels = {
        "fs": "Factor of safety",
        "load_factor": "Load factor",
        "sliding_volume": f"Sliding volume ({volume_unit(summary.dimension)})",
    }
    labels |= {f"sliding_{name}": f"Sliding {name} (m)" for name in ("length", "width", "depth")}
    for key, label in (labels | {"sliding_masses": "Separate masses"}).items():
        if getattr(summary, key).mean is not None:
            form = ".3f" if key in ("fs", "load_factor") else ".3g"
            both = getattr(summary, key), getattr(summary.failures, key)
            rows.append([label, *(c for m in both for c in (number(m.mean, form), number(m.cov, ".2f")))])
    return rows if len(rows) > 2 else []


def mode_rows(summary: Summary) -> list[list[str]]:
    places = ["depth", "x", "z"][: summary.dimension]
    heads = ["Mode", *(f"{key} (m)" for key in places), "Failures", "Pf", "c.o.v.", "Volume", "Risk", "Share"]
    rows = [
        [
            f"{mode.mode}*" if mode.is_hidden else str(mode.mode),
            *(number(getattr(mode, f"sliding_{key}"), ".1f") for key in places),
            *(
                number(getattr(mode, key), form)
                for key, form in (("failures", ",d"), ("pf", ".2e"), ("pf_cov", ".2f"))
            ),
            *(number(getattr(mode, key)) for key in ("sliding_volume", "risk")),
            number(mode.risk_share, ".0%"),
        ]
        for mode in summary.modes
    ]
    return [heads, *rows] if rows else []


def hidden_note(summary: Summary) -> list[str]:
    if not any(mode.is_hidden for mode in summary.modes):
        return []
    return [
        "* The search found it, but it is rare or another slide comes first. Pf is its own, to first order."
    ]


def runout_rows(summary: Summary) -> Rows:
    """Table 4 of Li et al. (2022)."""
    if not (found := summary.runout) or not found.failures:
        return []
    columns = {
        "failures": ",d",
        "pf": ".2e",
        "runout": ".3g",
        "retrogression": ".3g",
        "sliding_volume": ".3g",
    }
    columns |= {"peak_velocity": ".3g", "risk": ".3g", "risk_share": ".0%"}
    heads = [
        "Movement",
        "Failures",
        "Pf",
        "Run-out (m)",
        "Back (m)",
        "Volume",
        "Speed (m/s)",
        "Risk",
        "Share",
    ]
    rows = {mode.name: mode for mode in found.modes} | {"all": found}
    return [
        heads,
        *(
            [name, *(number(getattr(row, key), form) for key, form in columns.items())]
            for name, row in rows.items()
        ),
    ]


def consequence_rows(summary: Summary) -> list[tuple[str, str]]:
    rows = []
    if found := summary.runout:
        rows.append(
            (
                "Pf by movement",
                "{:.2e}  (95% interval {:.2e} to {:.2e})".format(found.pf, *found.pf_interval),
            )
        )
    if loss := found or summary.consequence:
        label = {"people": "Expected loss of life", "value": "Expected loss of value"}.get(
            loss.unit, "Risk by movement"
        )
        unit = " m3/m" if loss.unit == "m3/m" else ""
        rows.append((label, f"{number(loss.risk)}{unit}  (c.o.v. {number(loss.risk_cov, '.2f')})"))
    return rows


def effort(summary: Summary) -> list[str]:
    lines = [
        f"Field of {name}: {field.terms:,} terms; the {field.variance_error:.2%} of variance they "
        "miss is restored."
        for name, field in summary.fields.items()
        if field.variance_error
    ]
    lines += [
        f"Model {stage.model}: {stage.evaluations:,} analyses, {duration(stage.seconds)} in all."
        + (f" Flow rule: {stage.flow}." if stage.flow else "")
        for stage in summary.stages
    ]
    lines += summary.notes
    if search := summary.mode_search:
        solver = "" if search.is_of_the_answer else " by the bundled solver"
        lines.append(
            f"Search for failure modes: {search.evaluations} analyses of {search.model}{solver}, out to "
            f"{search.radius:.1f} standard deviations, {duration(search.seconds)} in all."
        )
    elif METHODS[summary.method].is_steered:
        lines.append(
            "The failure modes were not searched for, so one that ordinary ground hides may be missed."
        )
    if check := summary.mesh_check:
        cost = f"{check.evaluations} analyses on finer meshes, {duration(check.seconds)} in all"
        free = "from the meshes of the refinement" if check.scales else "a shallow slide needs none"
        lines.append(f"Mesh check: {cost if check.seconds else free}.")
    if runout := summary.runout:
        lines.append(
            f"Run-out: {runout.screened:,} samples had an FS below {runout.screen:g}. "
            f"{runout.evaluations:,} analyses with {runout.spot_checks} spot checks, on "
            f"{runout.cell_size:.3g} m cells, {duration(runout.seconds)} in all. The crest is at "
            f"x = {runout.crest:.10g} and the toe at x = {runout.toe:.10g}."
        )
    if surrogate := summary.surrogate:
        unseen = surrogate.held_out
        near = surrogate.near_threshold
        lines += [
            f"The surrogate learnt from {surrogate.runs:,} analyses of {surrogate.model}. On {unseen.runs:,} "
            f"others, R2 is {number(unseen.r2, '.3f')} and its error is {unseen.rms:.3f} r.m.s.",
            f"On {near.runs} more near the threshold (FS {near.mean_fs:.2f}), it is "
            f"{near.bias:+.3f} on average and {near.rms:.3f} r.m.s.",
        ]
    if plane := summary.first_order:
        lines.append(
            f"The standard deviation is {plane.std:.3g}. Pf takes the response as lognormal; as normal, it "
            f"is {plane.pf_if_normal:.2e}."
            if plane.std is not None
            else f"FORM {'converged' if plane.converged else 'did not converge'} in {plane.steps} steps."
        )
    if summary.correlation:
        found = {key: number(value, ".2f") for key, value in summary.correlation}
        lines += [
            f"Equivalent cost: {number(summary.equivalent_cost, ',.0f')} analyses of "
            f"{summary.stages[-1].model}.",
            f"Correlation of the models: FS {found['fs']} (rank {found['fs_rank']}), "
            f"volume {found['sliding_volume']}, length {found['sliding_length']}.",
        ]
    if summary.repeats:
        pfs = [repeat.pf for repeat in summary.repeats]
        lines.append(f"{len(pfs)} repeats are pooled; their Pf ranges from {min(pfs):.2e} to {max(pfs):.2e}.")
    return lines


def mesh_words(summary: Summary) -> str:
    if summary.is_on_mesh:
        return "for this mesh, whose error is not counted"
    return "for elements of no size" + (
        ", with the error of the mesh in the interval" if summary.pf_interval else ""
    )


def convention_lines(summary: Summary) -> list[str]:
    if not (conventions := summary.conventions):
        return []
    flow = "Flow is associated" if conventions.is_associated else "Some soil has a dilation_angle"
    tension = "some soil has a tension cut-off" if conventions.has_cut_off else "there is no tension cut-off"
    no_dilation, no_tension = (
        "not known, since the solve did not converge," if fs is None else f"{fs:.3f}"
        for fs in (conventions.fs_with_no_dilation, conventions.fs_with_no_tension)
    )
    threshold = summary.mode_search.threshold if summary.mode_search else summary.threshold
    return [
        f"{flow}, and {tension}. At the likeliest failure, where FS is {threshold:g},",
        f"it would be {no_dilation} with no dilation, and {no_tension} with no tensile strength.",
    ]


def _answer(summary: Summary) -> list[str]:
    pf = summary.pf
    low, high = summary.pf_interval or (0, 1)
    if summary.first_order:
        answer = f"{pf:.2e}  (by {summary.method.upper()}, which gives no interval)"
    elif pf in (0, 1):
        answer = f"above {low:.4g} (every sample failed)" if pf else f"below {high:.2e} (no sample failed)"
    else:
        answer = f"{pf:.2e}  (95% interval {low:.2e} to {high:.2e}, c.o.v. {summary.pf_cov:.2f})"
    if summary.pf_bounds:
        answer = (
            "from {:.2e} to {:.2e}".format(*summary.pf_bounds) + f"  (95% interval {low:.2e} to {high:.2e})"
        )
    answer += ", by the surrogate alone" if summary.surrogate and not summary.surrogate.corrected else ""
    rows = [
        (f"Pf = P({RESPONSES[summary.response]} < {summary.threshold:g})", answer),
        ("", mesh_words(summary)),
    ]
    if (check := summary.mesh_check) and summary.is_on_mesh and check.pf_interval:
        interval = "(95% interval {:.2e} to {:.2e})".format(*check.pf_interval)
        rows.append(("Corrected for the mesh", f"{check.pf:.2e}  {interval}" if check.pf else interval))
    if summary.reliability_index is not None:
        rows.append(("Reliability index", f"{summary.reliability_index:.2f}"))
    if summary.risk:
        error = "" if summary.risk_cov is None else f"  (c.o.v. {summary.risk_cov:.2f})"
        rows.append(("Risk", f"{number(summary.risk)} {volume_unit(summary.dimension)}{error}"))
    rows += consequence_rows(summary)
    if summary.warnings:
        rows.append(("Warnings", f"{len(summary.warnings)}: read them before using these figures"))
    return table(rows, left=2)


def sweep_text(keys: Sequence[str], rows: Sequence[Data]) -> str:
    figures = {"pf": "Pf", "pf_low": "95% from", "pf_high": "to", "risk": "Risk", "mean_fs": "Mean FS"}
    figures |= {"mean_sliding_volume": "Volume", "mean_sliding_length": "Length", "warnings": "Warnings"}
    lines = [
        [
            *(str(row[key]) for key in keys),
            *(number(row[name], ".2e" if "pf" in name else ".3g") for name in figures),
        ]
        for row in rows
    ]
    return "\n".join(table([[*keys, *figures.values()], *lines], left=len(keys)))


def status_text(status: Status) -> str:
    advice = {"interrupted": ": the same `slopewrap run` command continues it"}.get(status.state, "")
    lines = [f"The run (seed {status.seed}) is {status.state}{advice}."]
    lines += [f"{s.name} ({s.model}): {s.done}/{s.total} samples" for s in status.stages]
    return paragraphs(lines, [run_text(status.summary) if status.summary else status.title])
