"""The auxiliary random finite element method (Xiao et al. 2016).

Subset simulation on a preliminary model ranks the samples. A few of them are then analysed with the target
model, and each stands for a bin of the others.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, ClassVar

from slopewrap.reliability.methods.adaptive import adaptive
from slopewrap.reliability.methods.conditioning import condition, select
from slopewrap.reliability.methods.method import StageWork
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.methods.subset import Subset

FIRST_TARGET_RUNS = 20


class Arfem(Subset):
    description = "subset simulation on a preliminary model, corrected by a target model (ARFEM)"
    keys = Subset.keys - {"model"} | {"preliminary", "target", "sub_bins", "target_runs"}
    stage_models: ClassVar[dict[str, str]] = {"preliminary": "preliminary", "target": "target"}

    def planned(self, differenced: int) -> list[int]:
        own = self.settings
        second = (self.usual_levels + 1) * own.sub_bins if own.sub_bins else own.target_runs
        return [*super().planned(differenced), second * own.repeats]

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        """All repeats finish one stage first, so that a worker prepares each model once."""
        own = self.settings
        first, last = stages
        later = []
        total = 0
        for repeat, (samples, vectors) in enumerate(self.simulations(first, size, seed)):
            random = stream(seed, repeat, 1)
            if own.sub_bins:
                selection = select(samples, vectors, own.sub_bins, random)
                later.append(partial(condition, last.evaluate, selection))
            else:
                later.append(
                    partial(adaptive, last.evaluate, samples, vectors, own.target_runs, own.threshold, random)
                )
            total += len(selection.picks) if own.sub_bins else own.target_runs
        last.expect(last.done + total)
        for finish in later:
            last.keep(finish())
        last.expect(last.done)

    def mistakes(self) -> Iterator[tuple[str, str]]:
        yield from super().mistakes()
        own = self.settings
        for key in ["target"] if own.surrogate else ["preliminary", "target"]:
            if getattr(own, key) is None:
                yield key, "is missing. Give the name of a model."
        if own.sub_bins and "target_runs" in own.model_fields_set:
            yield "target_runs", "places the runs adaptively, and sub_bins equally. Remove one of the two."
        if own.sub_bins and not 2 <= own.sub_bins <= self.chains:
            yield (
                "sub_bins",
                f"must be from 2 to {self.chains} (samples times p0, the size of the last subset); "
                f"it is {own.sub_bins}.",
            )

    def memory(self, size: int) -> float:
        own = self.settings
        return (
            super().memory(size)
            + 4 * size * (self.most_levels + 1) * (own.sub_bins or own.samples) * own.repeats
        )

    def advice(self, subsets: int, is_reached: bool) -> str:
        levels = super().advice(subsets, is_reached)
        key = "sub_bins" if self.settings.sub_bins else "target_runs"
        return (
            f"Raise {key}. If the target is much the stronger model: {levels[0].lower()}{levels[1:]}"
            if is_reached
            else levels
        )

    def first_counts(self) -> dict[str, int]:
        is_chosen = self.settings.sub_bins or "target_runs" in self.settings.model_fields_set
        return {} if is_chosen else {"target_runs": FIRST_TARGET_RUNS}

    def refined(self, asked: Any, affordable: float) -> dict[str, int] | None:
        runs = self.settings.target_runs
        if runs >= asked.target_runs:
            return {}
        more = int(max(min(affordable, 0.5), 0) * runs)
        return {"target_runs": min(runs + more, asked.target_runs)} if more else None

    def unfinished(self, done: int) -> dict[str, Any] | None:
        return {"method": "subset"}
