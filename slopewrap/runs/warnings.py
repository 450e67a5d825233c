"""Reasons to distrust a finished run."""

from collections.abc import Iterator, Sequence

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.model.water.checks import history_warnings
from slopewrap.reliability.risk.results import ModelCorrelation
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.samples import is_unsolved
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.hidden_modes import first_order_pf
from slopewrap.runs.results import ModeSearch, Summary
from slopewrap.study.analysis import Analysis

POOR_RANKING = 0.85  # Spearman's coefficient; near this value the c.o.v. of Pf is about 1
FEW_FAILURES = 10
MESH_FACTOR = 3  # on Pf
MISSED_FACTOR = 5  # of a mode's first-order probability, over the top of the interval
WIDE = 0.5  # c.o.v. of Pf


def reasons_to_warn(summary: Summary, stages: Sequence[Stage], analysis: Analysis) -> Iterator[StudyWarning]:
    """The warnings that follow from a run's samples, as opposed to its inputs."""
    for stage in stages:
        yield from solver_warnings(stage, stages[0])
    is_scaled = stages[-1].runs[0].is_scaled  # such samples have checks of their own
    if summary.correlation and not is_scaled:
        yield from _of_the_pair(summary, summary.correlation, analysis)
    if summary.surrogate and not summary.surrogate.corrected:
        near = summary.surrogate.near_threshold
        yield StudyWarning(
            "surrogate-alone",
            "analysis.surrogate",
            "This Pf is a surrogate's alone, and its interval leaves out the surrogate's error. On held-out "
            f"runs near the threshold, its FS was off by {near.bias:+.3f} on average and {near.rms:.3f} "
            "r.m.s.",
            'With method = "arfem" the solver corrects it.',
        )
    if times := summary.through_time:
        yield from history_warnings(np.array(times.hours), np.array(times.mean_fs))
    yield from analysis.kind.warnings(stages[0].approximation, stages[-1].figures)
    if summary.mode_search:
        yield from _of_the_search(summary, summary.mode_search)
    if summary.mode_search and summary.fs.mean is not None and summary.fs.mean < 1 and summary.pf < 1:
        problem = "The mean FS is below 1: the slope cannot stand at the mean values."
        yield StudyWarning(
            "unstable", "soils", problem, "If it does stand, check the strengths and the water."
        )
    if analysis.kind.has_samples and not summary.pf_bounds:
        yield from _of_the_sampling(summary, analysis, 0 if is_scaled else FEW_FAILURES)
        yield from _of_the_goals(summary, analysis)
        yield from _of_the_mesh(summary, analysis)


def _of_the_mesh(summary: Summary, analysis: Analysis) -> Iterator[StudyWarning]:
    check = summary.mesh_check
    place = f"models.{summary.stages[-1].model}.element_size"
    if not check and analysis.mesh_check:
        problem = "The mesh was not checked, since no finer one could be solved. Pf is for this mesh."
        yield StudyWarning(
            "mesh-unchecked", "analysis.mesh_check", problem, "Use `slopewrap solve --refine`."
        )
    if not (check and check.pf_interval and summary.pf and summary.is_on_mesh):
        return
    if check.pf > MESH_FACTOR * summary.pf and check.pf_interval[0] > summary.pf:
        yield StudyWarning(
            "mesh-error",
            place,
            f"The mesh overstates FS by about {1 / check.fs_ratio - 1:.1%}, so Pf is nearer to "
            f"{check.pf:.1e} than to {summary.pf:.1e}.",
            "Use the corrected figure, or run the study again.",
        )


def _of_the_search(summary: Summary, search: ModeSearch) -> Iterator[StudyWarning]:
    if search.unsolved_pf > 0.01 * summary.pf:
        yield StudyWarning(
            "unsolved-ground",
            f"models.{search.model}",
            f"The solver gave no answer for some weak ground, which has a probability of about "
            f"{search.unsolved_pf:.1e}. Pf counts it as failing; the low end of the interval does not.",
            "Try another element_size, or bound the distribution that reaches so far.",
        )
    if not (search.is_of_the_answer and search.modes):
        return
    likeliest = max(search.modes, key=lambda mode: first_order_pf(search, mode, summary.threshold))
    pf = first_order_pf(search, likeliest, summary.threshold)
    highest_pf = summary.pf_interval[1] if summary.pf_interval else summary.pf
    if pf > MISSED_FACTOR * highest_pf and summary.threshold == search.threshold:
        yield StudyWarning(
            "mode-missed",
            "analysis.method",
            f"The slide at x = {likeliest.sliding_x:.1f} alone has a probability of about {pf:.1e}, which "
            "this method has not met. Pf is too low.",
            'Run it with another method that aims its samples, such as "mechanisms" or "subset".',
        )


def _of_the_goals(summary: Summary, analysis: Analysis) -> Iterator[StudyWarning]:
    if analysis.cov and summary.hours and (summary.pf_cov or 1) > analysis.cov and summary.pf < 1:
        limit = "the hours allowed" if analysis.hours else "the most samples or levels"
        problem = f"The c.o.v. of {analysis.cov:g} was not reached within {limit}."
        remedy = "Allow more hours, and run it again." if analysis.hours else "Try another method."
        yield StudyWarning("goal-missed", "analysis.cov", problem, remedy)
    if analysis.hours and (summary.hours or 0) > 1.2 * analysis.hours:
        problem = (
            f"The analyses took {summary.hours:.2g} hours, not {analysis.hours:g}: this method needs that "
            "many."
        )
        yield StudyWarning("over-budget", "analysis.hours", problem, "Use a cheaper model to spend less.")


def solver_warnings(stage: Stage, first: Stage) -> Iterator[StudyWarning]:
    """Warnings of the samples of a stage that the solver could not answer in full.

    `first` is the stage whose chains chose the samples.
    """
    samples = merge(stage.runs)
    name = stage.model.name
    place = f"models.{name}"
    if unconverged := int(np.sum(samples.outcomes["converged"] == 0)):
        share = samples.weights @ (samples.outcomes["converged"] == 0)
        treatment = "Their last estimate of FS is used."
        if is_unsolved(samples.outcomes).any():
            treatment = "Pf counts them as failing, and the low end of its interval as holding."
        yield StudyWarning(
            "unconverged",
            place,
            f"{unconverged} of {len(samples.weights)} samples of model '{name}' did not converge; they carry "
            f"a probability of {share:.2g}. {treatment}",
            "samples.csv marks them, so that you can export and check them.",
        )
    if stage is first and any(run.plateau is not None for run in stage.runs):
        yield StudyWarning(
            "flat-response",
            place,
            f"Model '{name}' gave the same FS over a whole level, so the chains had nothing to follow there "
            "and Pf may be too low.",
            "Make FS vary smoothly with the soil, or use monte_carlo.",
        )
    if faults := int(samples.outcomes["fault"].sum()):
        yield StudyWarning(
            "solver-faults",
            place,
            f"Model '{name}' gave no answer for {faults} samples. Pf and risk count them as failing, which "
            "is on the safe side; pf_bounds has the lower bound too.",
            "Running again retries them.",
        )
    if bounded := int(samples.outcomes["lower_bound"].sum()):
        yield StudyWarning(
            "beyond-range",
            place,
            f"{bounded} samples of model '{name}' did not collapse within its range. Pf is not affected, but "
            "their FS is a lower bound, and the sliding mass's statistics leave them out.",
            "Widen the range if you need those statistics.",
        )
    if unlimited := int(np.sum(samples.outcomes["load_factor"] >= 1000)):
        problem = f"Friction alone holds {unlimited} samples of model '{name}'. Their load factor is 1,000."
        yield StudyWarning("no-load-limit", place, problem, "Do not use its mean.")
    missing = np.isnan(samples.outcomes["sliding_volume"])
    if faults + bounded < missing.sum() < len(missing):
        problem = f"Model '{name}' gave no displacements for {missing.sum()} samples; moments leave them out."
        yield StudyWarning("no-displacements", place, problem, "Make it give them for every sample.")


def _of_the_pair(
    summary: Summary, correlation: ModelCorrelation, analysis: Analysis
) -> Iterator[StudyWarning]:
    rank = correlation.fs_rank
    if rank is None or rank < POOR_RANKING:
        shown = "undefined" if rank is None else f"{rank:.2f}"
        yield StudyWarning(
            "poor-ranking",
            "analysis.preliminary",
            f"The preliminary model '{summary.stages[0].model}' ranks the samples too poorly to trust: its "
            f"rank correlation with '{analysis.target}' is {shown}. Failures may be missed and Pf may be far "
            "too low.",
            "Use a preliminary model closer to the target.",
        )
    safest = summary.stages[-1].subsets[0]
    key = "sub_bins" if analysis.sub_bins else "target_runs"
    if 0 < safest.failures < 5 * analysis.repeats and safest.pf > summary.pf / 2:
        yield StudyWarning(
            "heavy-samples",
            f"analysis.{key}",
            f"Most of Pf comes from {safest.failures} of the samples that the preliminary model ranked "
            "safest, where each stands for many.",
            f"Raise {key}, or use a closer preliminary model.",
        )


def _of_the_sampling(summary: Summary, analysis: Analysis, fewest_failures: int) -> Iterator[StudyWarning]:
    assert summary.pf_interval
    first_stage_failures = sum(subset.failures for subset in summary.stages[0].subsets)
    failures = sum(subset.failures for subset in summary.stages[-1].subsets)
    low, high = summary.pf_interval
    advice = analysis.kind.advice(len(summary.stages[-1].subsets), first_stage_failures >= FEW_FAILURES)
    if not summary.pf:
        problem = f"No sample failed, so Pf is not estimated. It has an upper bound of {high:.2g}."
        yield StudyWarning("no-failures", "analysis", problem, advice)
    elif summary.pf == 1:
        problem = f"Every sample failed, so Pf is known only to be above {low:.4g}."
        yield StudyWarning("all-failed", "soils", problem, "Check strengths and units.")
    elif failures < fewest_failures:
        problem = f"Only {failures} of the samples failed, so Pf, risk and their error bars are rough."
        yield StudyWarning("few-failures", "analysis", problem, advice)
    elif (summary.pf_cov or 0) > WIDE:
        problem = f"Pf has a c.o.v. of {summary.pf_cov:.2f}."
        yield StudyWarning(
            "wide-interval", "analysis", problem, "Use more samples or repeats before relying on it."
        )
