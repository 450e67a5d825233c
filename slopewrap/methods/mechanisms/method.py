"""The method of mechanisms.

1. Solve the first model about a hundred times near failure, and keep each solve's mechanism in a bank.
2. Sample the bank, whose FS is the least of its mechanisms' and costs one matrix product.
3. Solve the target model in some of those samples. Their ratios of the true FS to the bank's correct Pf.
4. If the bank proves to be a poor model, say so, and use subset simulation instead.
"""

import math
from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple

import numpy as np

from slopewrap.errors import InputError
from slopewrap.methods.arfem import Arfem
from slopewrap.methods.mechanisms.learning import learn
from slopewrap.methods.mechanisms.length import MIDDLE, lengthened
from slopewrap.methods.mechanisms.sampler import MOST_NUMBERS, Pool, Sampler, picks_between, picks_near
from slopewrap.methods.mechanisms.scaling import bulk_start, scaled_samples
from slopewrap.methods.method import SAMPLING_KEYS, Figures, Method, StageWork
from slopewrap.methods.streams import stream
from slopewrap.methods.subset import Subset
from slopewrap.samples import Approximation, WeightedSamples, steepness
from slopewrap.warning import StudyWarning

TARGET_RUNS, PILOT, BULK = 40, 6, 4  # in all; to find where the target fails; in ordinary ground
POOL = 10_000
# The scatter of ln Pf between single solves. Beyond the first, a mean over a few dozen is not to be trusted.
MOST_SCATTER, HOPELESS = 1.2, 2.0
MOST_RATIO_STD = 0.06  # of ln FS. Beyond it, the bank's own errors decide which samples seem near failure.
Lengths = tuple[float, float]  # of the window and of the slope


class Reason(StrEnum):
    NO_MECHANISM = "no solve gave a mechanism"
    OUT_OF_REACH = "the mechanisms that it found do not reach the threshold"
    POOR = "the mechanisms that it found predict FS too poorly"
    TREND = "the error of the mechanisms depends on FS"


class Unsuited(Exception):
    """Its argument is a `Reason`."""


class Repeat(NamedTuple):
    samples: WeightedSamples
    figures: dict[str, Any]


class Mechanisms(Method):
    description = "a bank of collapse mechanisms, corrected by a few further solves"
    keys = SAMPLING_KEYS | {
        "model",
        "preliminary",
        "target",
        "learning_runs",
        "target_runs",
        "window",
        "p0",
        "max_levels",
    }
    stage_models: ClassVar[dict[str, str]] = {"preliminary": "preliminary", "target": "target"}
    needs_mechanisms = True

    @property
    def target_runs(self) -> int:
        return self.settings.target_runs if "target_runs" in self.settings.model_fields_set else TARGET_RUNS

    @property
    def is_count_known(self) -> bool:
        return False

    @property
    def _is_pair(self) -> bool:
        return self.settings.preliminary != self.settings.target

    def planned(self, differenced: int) -> list[int]:
        return [count * self.settings.repeats for count in (self.settings.learning_runs, self.target_runs)]

    def memory(self, size: int) -> float:
        return 3e8 + 8 * min(POOL * size, MOST_NUMBERS) + 400 * POOL * self.settings.repeats

    def plan_notes(self) -> list[str]:
        return ["The first stage ends sooner if new mechanisms stop mattering."]

    def mistakes(self) -> Iterator[tuple[str, str]]:
        own = self.settings
        yield from Subset(own).mistakes()
        if own.model and (own.preliminary or own.target):
            yield "model", "cannot go with preliminary and target. Give one model, or the two."
        if bool(own.preliminary) != bool(own.target):
            yield "target" if own.preliminary else "preliminary", "is missing. Give the name of a model."
        if own.response != "fs":
            yield "response", "must be FS for method 'mechanisms'. Remove it, or use subset."
        if own.threshold <= 0:
            yield "threshold", "must be greater than 0 for method 'mechanisms'."

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        (first, last), count, repeats = stages, self.settings.repeats, list[Repeat]()
        try:
            for number in range(count):
                sampler = self._learnt(first, size, stream(seed, number, 8))
                first.expect(first.done * count // (number + 1), certain=number + 1 == count)
                repeats.append(self._corrected(sampler, first.lengths, last))
        except Unsuited as error:
            return self._fall_back(first, last, size, seed, error.args[0])
        for samples, _ in repeats:
            assert samples.parent
            first.keep(samples.parent)
            last.keep(samples)
        last.report({key: np.mean([own[key] for _, own in repeats], axis=0) for key in repeats[0].figures})
        for stage in stages:
            stage.expect(stage.done)

    def _learnt(self, stage: StageWork, size: int, random: np.random.RandomState) -> Sampler:
        sampler = Sampler(stage.bank(), size, random)
        scatter = learn(sampler, self.settings.threshold, self.settings.learning_runs)
        if not len(sampler.bank.sources):
            raise Unsuited(Reason.NO_MECHANISM)
        if scatter > HOPELESS:
            raise Unsuited(Reason.POOR)
        return sampler

    def _corrected(self, sampler: Sampler, lengths: Lengths | None, last: StageWork) -> Repeat:
        threshold, random = self.settings.threshold, sampler.random
        sampler.aim(threshold)
        _, pool = _draw(sampler, lengths, POOL // 5, threshold)
        pilot = pool.vectors[picks_near(pool.samples, threshold, PILOT, random)]
        solved = last.evaluate(pilot, keep=True)
        aim = threshold / np.median(np.maximum(solved["response"], 1e-3) / sampler.bank.price(pilot)[0])
        sampler.aim(aim, again=True)
        window, pool = _draw(sampler, lengths, POOL, aim)
        near, split = self.target_runs - BULK, bulk_start(pool.samples, aim)
        rows = (
            picks_near(pool.samples, aim, near - PILOT, random),
            picks_between(pool.samples, split, 1, BULK, random),
        )
        vectors = pool.vectors[np.concatenate(rows)]
        solved = np.append(solved, last.evaluate(vectors, keep=True))
        priced = sampler.evaluate(np.vstack([pilot, vectors]))
        steep = steepness(pool.samples.response, pool.samples.weights, aim)
        figures = _diagnosis(priced["response"], solved["response"], near, steep)
        if not self._is_pair and _is_doubtful(figures):
            raise Unsuited(Reason.TREND if figures["trend"] else Reason.POOR)
        figures["mechanisms"] = len(np.unique(sampler.bank.sources))
        if lengths:
            limits = threshold * priced["response"][:near] / np.maximum(solved["response"][:near], 1e-6)
            figures |= _against_length(window, sampler.bank.shared, lengths, aim, limits)
            figures["longest_slide"] = np.quantile(solved["sliding_length"][:near], 0.8)
        return Repeat(scaled_samples(pool.samples, priced, solved, near, split, threshold), figures)

    def _fall_back(self, first: StageWork, last: StageWork, size: int, seed: int, reason: Reason) -> None:
        if first.lengths:
            raise InputError(
                f"analysis.method: {reason}, and no other method can take so long a slope from a "
                'part of it. Use method = "subset" or "arfem", which mesh all of it.'
            )
        last.report({"fallback": reason.value})
        first.expect(first.done + Subset(self.settings).planned(0)[0], certain=False)
        if self._is_pair:
            return Arfem(self.settings.model_copy(update={"target_runs": self.target_runs})).sample(
                [first, last], size, seed
            )
        for samples, _ in Subset(self.settings).simulations(first, size, seed):
            last.keep(samples)
        last.expect(last.done)

    def advice(self, subsets: int, is_reached: bool) -> str:
        return "Raise target_runs." if is_reached else "Raise max_levels to reach further."

    def warnings(self, approximation: Approximation | None, figures: Figures) -> Iterator[StudyWarning]:
        if "fallback" in figures:
            yield StudyWarning(
                "fell-back",
                "analysis.method",
                "The method of mechanisms does not suit this slope, since "
                f"{figures['fallback']}. "
                f"These figures come from {(Arfem if self._is_pair else Subset).description} instead.",
                "They are valid. Raise samples to narrow their interval.",
            )
            return
        if _is_doubtful(figures):
            yield StudyWarning(
                "unlike-models",
                "analysis.preliminary",
                "The target model disagrees with the mechanisms by so much, or so unevenly, that the slope "
                "may fail in a way that they lack. Pf may be too low, even beyond its interval.",
                'Use a preliminary model closer to the target, or check it with method = "subset".',
            )
        if "lengths" in figures and figures["longest_slide"] > (1 - MIDDLE) * figures["lengths"][0]:
            yield StudyWarning(
                "short-window",
                "analysis.window",
                f"Many slides are over {figures['longest_slide']:.0f} m long, and the ends of the window of "
                f"{figures['lengths'][0]:.0f} m hold those back. Pf and risk are then too low.",
                f"Give window = {2 * figures['longest_slide']:.0f}.",
            )

    def notes(self, figures: Figures) -> list[str]:
        if "fallback" in figures:
            return []
        lines = [
            f"The bank has {figures['mechanisms']:.0f} mechanisms. Near failure, the true FS is "
            f"{figures['ratio']:.3f} times the bank's, with a standard deviation of "
            f"{figures['ratio_std']:.3f}."
        ]
        if "lengths" in figures:
            lines.append(
                f"A window of {figures['lengths'][0]:.4g} m stands for the whole "
                f"{figures['lengths'][-1]:,.0f} m. "
                "Places along the slope are those in the window."
            )
        return lines


def _draw(sampler: Sampler, lengths: Lengths | None, count: int, threshold: float) -> tuple[Pool, Pool]:
    """Samples of what is meshed, and the same with the weights of the whole slope."""
    pool = sampler.draw(count * (2 if lengths else 1), threshold)
    if np.sum(pool.samples.response < threshold) < 10:
        raise Unsuited(Reason.OUT_OF_REACH)
    if not lengths:
        return pool, pool
    shared = pool.vectors[:, sampler.bank.shared]
    return pool, pool._replace(samples=lengthened(pool.samples, shared, *lengths, threshold))


def _diagnosis(priced: np.ndarray, solved: np.ndarray, near: int, steep: float) -> dict[str, Any]:
    """How the true FS differs from the bank's. The first `near` solves are near failure."""
    x, y = np.log(priced), np.log(np.maximum(solved, 1e-6) / priced)
    dx, dy, spread = x[:near] - x[:near].mean(), y[:near] - y[:near].mean(), float(np.std(y[:near], ddof=1))
    slope = dx @ dy / (dx @ dx + 1e-300)
    slope_error = math.sqrt(np.sum((dy - slope * dx) ** 2) / (near - 2) / (dx @ dx + 1e-300))
    return {
        "ratio": math.exp(y[:near].mean()),
        "ratio_std": spread,
        "scatter": steep * spread,
        "trend": abs(slope) > 0.3 + 3 * slope_error,
        "stray": y[near:].min() < y[:near].mean() - 0.2 - 3 * spread,
    }


def _is_doubtful(figures: Figures) -> bool:
    is_rough = figures["scatter"] > MOST_SCATTER or figures["ratio_std"] > MOST_RATIO_STD
    return bool(is_rough or figures["trend"] or figures["stray"])


def _against_length(
    window: Pool, is_shared: np.ndarray, ends: Lengths, aim: float, limits: np.ndarray
) -> dict[str, np.ndarray]:
    """Pf from the window's length to the slope's. Each line fails where the bank's FS is below its limit."""
    lengths, shared = np.geomspace(*ends, 12), window.vectors[:, is_shared]
    fails = np.mean(window.samples.response[:, None] < limits, axis=1)
    pf = [lengthened(window.samples, shared, ends[0], length, aim).weights @ fails for length in lengths]
    return {"lengths": lengths, "pf_by_length": np.array(pf)}
