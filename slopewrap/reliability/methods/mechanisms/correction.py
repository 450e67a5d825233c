"""Solve the target model in some of a bank's samples, and judge whether the bank can be trusted."""

import math
from dataclasses import replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from slopewrap.reliability.methods.mechanisms.length import Lengths, against_length, lengthened
from slopewrap.reliability.methods.mechanisms.sampler import BankSamples, Sampler, picks_between, picks_near
from slopewrap.reliability.methods.mechanisms.scaling import bulk_start, scaled_samples
from slopewrap.reliability.methods.method import StageWork
from slopewrap.reliability.samples import WeightedSamples, steepness

POOL = 10_000
PILOT, BULK = 6, 4  # solves that find where the target fails, and solves of ordinary ground
_FAR = 1.5  # in ln Pf: a pilot that was aimed so wide only serves to aim another


class Reason(StrEnum):
    NO_MECHANISM = "no solve gave a mechanism"
    OUT_OF_REACH = "the mechanisms that it found do not reach the threshold"
    POOR = "the mechanisms that it found predict FS too poorly"
    SUDDEN = "it can fail suddenly, with no mechanism, as when water lifts the ground"
    TREND = "the error of the mechanisms depends on FS"
    STRAY = "some ordinary ground is much weaker than the mechanisms predict"


class Unsuited(Exception):
    """Its argument is a `Reason`."""


class Corrected(NamedTuple):
    samples: WeightedSamples
    figures: dict[str, Any]
    doubt: Reason | None


def correct(sampler: Sampler, target: StageWork, runs: int, threshold: float) -> Corrected:
    lengths = target.lengths
    random = sampler.random
    aim = threshold
    sampler.aim(aim)
    for _ in range(2):
        samples, vectors = _draw(sampler, lengths, POOL // 5, aim)[1]
        pilot = vectors[picks_near(samples, aim, PILOT, random)]
        solved = target.evaluate(pilot, keep=True)
        runs = runs - PILOT
        before = aim
        if np.median(solved["response"]) < 1e-3:  # most cannot stand at all, which no mechanism can say
            raise Unsuited(Reason.POOR)
        aim = threshold / np.median(np.maximum(solved["response"], 1e-3) / sampler.bank.predict_fs(pilot)[0])
        sampler.aim(aim, again=True)
        if abs(math.log(aim / before)) * steepness(samples.response, samples.weights, before) < _FAR:
            break
    window, (samples, vectors) = _draw(sampler, lengths, POOL, aim)
    split = bulk_start(samples, aim)
    near = PILOT + runs - BULK
    rows = np.append(
        picks_near(samples, aim, runs - BULK, random), picks_between(samples, split, 1, BULK, random)
    )
    solved = np.append(solved, target.evaluate(vectors[rows], keep=True))
    priced = sampler.evaluate(np.vstack([pilot, vectors[rows]]))
    logarithms = np.log(priced["response"])
    errors = np.log(np.maximum(solved["response"], 1e-6)) - logarithms
    spread = float(np.std(errors[:near], ddof=1))
    figures: dict[str, Any] = {
        "mechanisms": len(np.unique(sampler.bank.sources)),
        "ratio": math.exp(errors[:near].mean()),
        "ratio_std": spread,
        "scatter": spread * steepness(samples.response, samples.weights, aim),  # of ln Pf, between solves
    }
    if lengths:
        shared = window.vectors[:, sampler.bank.shared]
        limits = threshold * np.exp(-errors[:near])
        figures["lengths"], figures["pf_by_length"] = against_length(window.samples, shared, lengths, limits)
        figures["longest_slide"] = np.quantile(np.nan_to_num(priced["sliding_length"][:near]), 0.8)
    keys = np.concatenate([target.keys(vectors), solved["key"]])
    found = scaled_samples(replace(samples, keys=keys), priced, solved, near, split, threshold)
    return Corrected(found, figures, _doubt(logarithms, errors, near))


def _draw(
    sampler: Sampler, lengths: Lengths | None, count: int, threshold: float
) -> tuple[BankSamples, BankSamples]:
    """Samples of what is meshed, and the same with the weights of the whole slope."""
    pool = sampler.draw(count * (2 if lengths else 1), threshold)
    if np.sum(pool.samples.response < threshold) < 10:
        raise Unsuited(Reason.OUT_OF_REACH)
    if not lengths:
        return pool, pool
    shared = pool.vectors[:, sampler.bank.shared]
    return pool, pool._replace(samples=lengthened(pool.samples, shared, lengths, threshold))


def _doubt(logarithms: np.ndarray, errors: np.ndarray, near: int) -> Reason | None:
    """From ln FS by the bank, and what the target adds to it. The first `near` solves are near failure."""
    dx, dy = (each[:near] - each[:near].mean() for each in (logarithms, errors))
    slope = dx @ dy / (dx @ dx + 1e-300)
    spread = np.std(dy, ddof=1)
    if spread > 0.06:  # the bank's own errors then decide which samples seem near failure
        return Reason.POOR
    if abs(slope) > 0.3 + 3 * math.sqrt(np.sum((dy - slope * dx) ** 2) / (near - 2) / (dx @ dx + 1e-300)):
        return Reason.TREND
    return Reason.STRAY if errors[near:].min() < errors[:near].mean() - 0.2 - 3 * spread else None
