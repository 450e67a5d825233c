"""Solve the target model in some of a bank's samples, and judge whether the bank can be trusted."""

import math
from dataclasses import replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from slopewrap.reliability.correction_lines import CorrectionLines, log_pf_change, picks_between
from slopewrap.reliability.methods.mechanisms.length import Lengths, against_length, lengthened
from slopewrap.reliability.methods.mechanisms.sampler import BankSamples, Sampler, picks_near
from slopewrap.reliability.methods.mechanisms.scaling import bank_lines, bulk_start, scaled_samples
from slopewrap.reliability.methods.method import StageWork
from slopewrap.reliability.samples import WeightedSamples, steepness

POOL = 10_000
PILOT = 6  # solves that find where the target fails
BULK = 4  # solves of ordinary ground
_FAR = 1.5  # in ln Pf: a pilot that was aimed so wide only serves to aim another


class Reason(StrEnum):
    """Why a bank of mechanisms does not suit a slope. The text follows "since" in a message."""

    NO_MECHANISM = "no solve gave a mechanism"
    OUT_OF_REACH = "the mechanisms that it found do not reach the threshold"
    POOR = "the mechanisms that it found predict FS too poorly"
    SUDDEN = "it can fail suddenly, with no mechanism, as when water lifts the ground"
    TREND = "the error of the mechanisms depends on FS"
    STRAY = "some ordinary ground is much weaker than the mechanisms predict"


class Unsuited(Exception):
    """The bank of mechanisms cannot be trusted on this slope. The argument is a `Reason`."""


class Corrected(NamedTuple):
    """One repeat's corrected samples, the figures to report, and any reason to doubt them."""

    samples: WeightedSamples
    figures: dict[str, Any]
    doubt: Reason | None


def correct(sampler: Sampler, target: StageWork, runs: int, threshold: float) -> Corrected:
    """Spend `runs` solves of the target on correcting the bank, as `reliability/correction_lines.py` says."""
    lengths = target.lengths
    random = sampler.random
    pilot = _solve_pilot(sampler, target, threshold)
    runs -= pilot.spent
    window, (samples, vectors) = _draw(sampler, lengths, POOL, pilot.limit)
    split = bulk_start(samples, pilot.limit)
    near_rows = picks_near(samples, pilot.limit, runs - BULK, random)
    bulk_rows = picks_between(samples, split, 1, BULK, random)
    picked = vectors[np.append(near_rows, bulk_rows)]
    solved = np.append(pilot.solved, target.evaluate(picked, keep=True))
    predicted = sampler.evaluate(np.vstack([pilot.vectors, picked]))

    near = PILOT + runs - BULK
    lines = bank_lines(predicted, solved)
    near_lines = lines.take(slice(near))
    spread = float(np.std(near_lines.log_ratios, ddof=1))
    figures: dict[str, Any] = {
        "mechanisms": len(np.unique(sampler.bank.sources)),
        "ratio": math.exp(near_lines.log_ratios.mean()),
        "ratio_std": spread,
        # The scatter of ln Pf between single solves.
        "scatter": spread * steepness(samples.response, samples.weights, pilot.limit),
    }
    if lengths:
        shared = window.vectors[:, sampler.bank.shared]
        limits = near_lines.limits(threshold)
        figures["lengths"], figures["pf_by_length"] = against_length(window.samples, shared, lengths, limits)
        figures["longest_slide"] = np.quantile(np.nan_to_num(predicted["sliding_length"][:near]), 0.8)
    keys = np.concatenate([target.keys(vectors), solved["key"]])
    scaled = scaled_samples(replace(samples, keys=keys), predicted, solved, near, split, threshold)
    return Corrected(scaled, figures, _doubt(near_lines, lines.take(slice(near, None))))


class _Pilot(NamedTuple):
    vectors: np.ndarray
    solved: np.ndarray
    limit: float  # the bank's FS at which the target just fails
    spent: int  # solves, with those of a pilot that was thrown away


def _solve_pilot(sampler: Sampler, target: StageWork, threshold: float) -> _Pilot:
    """Find the bank's FS at which the target fails, and aim the sampler there."""
    limit = threshold
    spent = 0
    sampler.aim(limit)
    for _ in range(2):
        _, (samples, vectors) = _draw(sampler, target.lengths, POOL // 5, limit)
        picked = vectors[picks_near(samples, limit, PILOT, sampler.random)]
        solved = target.evaluate(picked, keep=True)
        spent += PILOT
        if np.median(solved["response"]) < 1e-3:  # most cannot stand at all, which no mechanism can say
            raise Unsuited(Reason.POOR)
        lines = CorrectionLines(sampler.bank.predict_fs(picked)[0], np.maximum(solved["response"], 1e-3))
        old_limit = limit
        limit = threshold / np.median(lines.ratios)
        sampler.aim(limit, again=True)
        if log_pf_change(samples, old_limit, limit) < _FAR:
            break
    return _Pilot(picked, solved, limit, spent)


def _draw(
    sampler: Sampler, lengths: Lengths | None, count: int, threshold: float
) -> tuple[BankSamples, BankSamples]:
    """Return samples of what is meshed, and the same samples with the weights of the whole slope."""
    pool = sampler.draw(count * (2 if lengths else 1), threshold)
    if np.sum(pool.samples.response < threshold) < 10:
        raise Unsuited(Reason.OUT_OF_REACH)
    if not lengths:
        return pool, pool
    shared = pool.vectors[:, sampler.bank.shared]
    return pool, pool._replace(samples=lengthened(pool.samples, shared, lengths, threshold))


def _doubt(near: CorrectionLines, bulk: CorrectionLines) -> Reason | None:
    """Judge the bank by the solves near failure, and by those of ordinary ground."""
    spread = np.std(near.log_ratios, ddof=1)
    if spread > 0.06:  # the bank's own errors then decide which samples seem near failure
        return Reason.POOR
    trend, variance = near.trend()
    if abs(trend) > 0.3 + 3 * math.sqrt(variance):
        return Reason.TREND
    if bulk.log_ratios.min() < near.log_ratios.mean() - 0.2 - 3 * spread:
        return Reason.STRAY
    return None
