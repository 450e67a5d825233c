"""What a run did to reach its answer, in sentences: its analyses, its checks and their times."""

from slopewrap.reliability.methods.kinds import METHODS
from slopewrap.reporting.text.layout import number
from slopewrap.reporting.text.progress import duration
from slopewrap.runs.results import Summary


def effort_lines(summary: Summary) -> list[str]:
    """Say what each part of the run cost, and how well the method's approximations held."""
    return [
        *_field_lines(summary),
        *_stage_lines(summary),
        *summary.notes,
        *_mode_search_lines(summary),
        *_mesh_check_lines(summary),
        *_runout_lines(summary),
        *_surrogate_lines(summary),
        *_first_order_lines(summary),
        *_two_model_lines(summary),
        *_repeat_lines(summary),
    ]


def _field_lines(summary: Summary) -> list[str]:
    return [
        f"Field of {name}: {field.terms:,} terms; the {field.variance_error:.2%} of variance they "
        "miss is restored."
        for name, field in summary.fields.items()
        if field.variance_error
    ]


def _stage_lines(summary: Summary) -> list[str]:
    lines = []
    for stage in summary.stages:
        line = f"Model {stage.model}: {stage.evaluations:,} analyses, {duration(stage.seconds)} in all."
        if stage.flow:
            line += f" Flow rule: {stage.flow}."
        lines.append(line)
    return lines


def _mode_search_lines(summary: Summary) -> list[str]:
    if search := summary.mode_search:
        solver = "" if search.is_of_the_answer else " by the bundled solver"
        return [
            f"Search for failure modes: {search.evaluations} analyses of {search.model}{solver}, out to "
            f"{search.radius:.1f} standard deviations, {duration(search.seconds)} in all."
        ]
    if METHODS[summary.method].is_steered:
        return ["The failure modes were not searched for, so one that ordinary ground hides may be missed."]
    return []


def _mesh_check_lines(summary: Summary) -> list[str]:
    check = summary.mesh_check
    if not check:
        return []
    if check.seconds:
        cost = f"{check.evaluations} analyses on finer meshes, {duration(check.seconds)} in all"
    elif check.scales:
        cost = "from the meshes of the refinement"
    else:
        cost = "a shallow slide needs none"
    return [f"Mesh check: {cost}."]


def _runout_lines(summary: Summary) -> list[str]:
    runout = summary.runout
    if not runout:
        return []
    return [
        f"Run-out: {runout.screened:,} samples had an FS below {runout.screen:g}. "
        f"{runout.evaluations:,} analyses with {runout.spot_checks} spot checks, on "
        f"{runout.cell_size:.3g} m cells, {duration(runout.seconds)} in all. The crest is at "
        f"x = {runout.crest:.10g} and the toe at x = {runout.toe:.10g}."
    ]


def _surrogate_lines(summary: Summary) -> list[str]:
    surrogate = summary.surrogate
    if not surrogate:
        return []
    held_out = surrogate.held_out
    near = surrogate.near_threshold
    return [
        f"The surrogate learnt from {surrogate.runs:,} analyses of {surrogate.model}. On {held_out.runs:,} "
        f"others, R2 is {number(held_out.r2, '.3f')} and its error is {held_out.rms:.3f} r.m.s.",
        f"On {near.runs} more near the threshold (FS {near.mean_fs:.2f}), it is "
        f"{near.bias:+.3f} on average and {near.rms:.3f} r.m.s.",
    ]


def _first_order_lines(summary: Summary) -> list[str]:
    first_order = summary.first_order
    if not first_order:
        return []
    if first_order.std is None:
        outcome = "converged" if first_order.converged else "did not converge"
        return [f"FORM {outcome} in {first_order.steps} steps."]
    return [
        f"The standard deviation is {first_order.std:.3g}. Pf takes the response as lognormal; as normal, it "
        f"is {first_order.pf_if_normal:.2e}."
    ]


def _two_model_lines(summary: Summary) -> list[str]:
    if not summary.correlation:
        return []
    correlations = {key: number(value, ".2f") for key, value in summary.correlation}
    return [
        f"Equivalent cost: {number(summary.equivalent_cost, ',.0f')} analyses of {summary.stages[-1].model}.",
        f"Correlation of the models: FS {correlations['fs']} (rank {correlations['fs_rank']}), "
        f"volume {correlations['sliding_volume']}, length {correlations['sliding_length']}.",
    ]


def _repeat_lines(summary: Summary) -> list[str]:
    if not summary.repeats:
        return []
    pfs = [repeat.pf for repeat in summary.repeats]
    return [f"{len(pfs)} repeats are pooled; their Pf ranges from {min(pfs):.2e} to {max(pfs):.2e}."]
