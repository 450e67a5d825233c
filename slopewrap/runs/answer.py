"""Pf and risk from weighted samples, with their 95% interval and their c.o.v."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from slopewrap.reliability.risk.results import Answer
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reliability.risk.uncertainty import pf_interval, pooled_loss
from slopewrap.reliability.samples import WeightedSamples, is_unsolved


def answer(runs: Sequence[WeightedSamples], threshold: float) -> Answer:
    """The pooled estimate of several repeats, with the error of sampling alone.

    A sample with no answer counts as failing. The low end of the interval, and of `pf_bounds`, lets it hold.
    """
    if any(run.outcomes["fault"].any() for run in runs):
        best = answer([with_faults_at(run, threshold) for run in runs], threshold)
        worst = answer([_with_faults_failing(run, threshold) for run in runs], threshold)
        assert best.pf_interval and worst.pf_interval
        interval = best.pf_interval[0], worst.pf_interval[1]
        return worst.model_copy(update={"pf_interval": interval, "pf_bounds": (best.pf, worst.pf)})
    pf = pooled_loss(runs, threshold)
    risk = pooled_loss(runs, threshold, merge(runs).outcomes["sliding_volume"])
    low, high = pf_interval(runs, threshold, pf)
    if any(is_unsolved(run.outcomes).any() for run in runs):  # they may as well have stood
        standing = [_with_unsolved_at(run, threshold) for run in runs]
        standing_pf = pooled_loss(standing, threshold)
        low = min(low, pf_interval(standing, threshold, standing_pf)[0])
    return Answer(
        pf=pf.value,
        pf_cov=pf.cov,
        pf_interval=(low, high),
        reliability_index=-ndtri(pf.value),
        risk=risk.value,
        risk_cov=risk.cov,
    )


def with_faults_at(run: WeightedSamples, fs: float) -> WeightedSamples:
    """A copy in which each sample with no answer has this FS."""
    outcomes = run.outcomes.copy()
    outcomes["response"][outcomes["fault"] == 1] = fs
    outcomes["fault"] = 0
    return replace(run, outcomes=outcomes)


def _with_unsolved_at(run: WeightedSamples, fs: float) -> WeightedSamples:
    outcomes = run.outcomes.copy()
    outcomes["response"][is_unsolved(outcomes)] = fs
    return replace(run, outcomes=outcomes)


def _with_faults_failing(run: WeightedSamples, threshold: float) -> WeightedSamples:
    """Each fault takes the mean volume of the samples that failed, or of all solved ones if none did."""
    failing = with_faults_at(run, threshold - 1e-9)
    volumes = run.outcomes["sliding_volume"]
    has_volume = np.isfinite(volumes)
    has_failed = has_volume & (run.response < threshold)
    is_averaged = has_failed if has_failed.any() else has_volume
    if is_averaged.any():
        mean_volume = np.average(volumes[is_averaged], weights=run.weights[is_averaged])
        failing.outcomes["sliding_volume"][run.outcomes["fault"] == 1] = mean_volume
    return failing
