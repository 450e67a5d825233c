"""The auxiliary random finite element method (Xiao et al. 2016).

Subset simulation on a preliminary model ranks the samples. A few of them are then analysed with the target
model, and each stands for a bin of the others.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, ClassVar

from slopewrap.reliability.methods.adaptive import adaptive
from slopewrap.reliability.methods.conditioning import condition, select
from slopewrap.reliability.methods.method import Settings, StageWork
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.methods.subset import Subset

FIRST_TARGET_RUNS = 20


class Arfem(Subset):
    """Subset simulation on a preliminary model, and response conditioning on the target."""

    description = "subset simulation on a preliminary model, corrected by a target model (ARFEM)"
    keys = Subset.keys - {"model"} | {"preliminary", "target", "sub_bins", "target_runs"}
    stage_models: ClassVar[dict[str, str]] = {"preliminary": "preliminary", "target": "target"}

    def planned(self, differenced: int) -> list[int]:
        """Count the subset simulation, and then one target analysis for each bin."""
        settings = self.settings
        target_runs = (
            (self.usual_levels + 1) * settings.sub_bins if settings.sub_bins else settings.target_runs
        )
        return [*super().planned(differenced), target_runs * settings.repeats]

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        """Finish the first stage of all repeats first, so that a worker prepares each model once."""
        settings = self.settings
        first, last = stages
        target_stages = []
        total = 0
        for repeat, (samples, vectors) in enumerate(self.simulations(first, size, seed)):
            random = stream(seed, repeat, 1)
            if settings.sub_bins:
                selection = select(samples, vectors, settings.sub_bins, random)
                finish = partial(condition, last.evaluate, selection)
                total += len(selection.picks)
            else:
                finish = partial(
                    adaptive,
                    last.evaluate,
                    samples,
                    vectors,
                    settings.target_runs,
                    settings.threshold,
                    random,
                )
                total += settings.target_runs
            target_stages.append(finish)
        last.expect(last.done + total)
        for finish in target_stages:
            last.keep(finish())
        last.expect(last.done)

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Require both models, and one way of making the bins."""
        yield from super().mistakes()
        settings = self.settings
        model_keys = ["target"] if settings.surrogate else ["preliminary", "target"]
        for key in model_keys:
            if getattr(settings, key) is None:
                yield key, "is missing. Give the name of a model."
        if settings.sub_bins and "target_runs" in settings.model_fields_set:
            yield "target_runs", "places the runs adaptively, and sub_bins equally. Remove one of the two."
        if settings.sub_bins and not 2 <= settings.sub_bins <= self.chains:
            yield (
                "sub_bins",
                f"must be from 2 to {self.chains} (samples times p0, the size of the last subset); "
                f"it is {settings.sub_bins}.",
            )

    def memory(self, size: int) -> float:
        """Add the vectors that wait for the target stage."""
        settings = self.settings
        kept_vectors = (self.most_levels + 1) * (settings.sub_bins or settings.samples) * settings.repeats
        return super().memory(size) + 4 * size * kept_vectors

    def advice(self, subsets: int, is_reached: bool) -> str:
        """Advise more target runs once the preliminary model has enough failures."""
        levels = super().advice(subsets, is_reached)
        if not is_reached:
            return levels
        key = "sub_bins" if self.settings.sub_bins else "target_runs"
        return f"Raise {key}. If the target is much the stronger model: {levels[0].lower()}{levels[1:]}"

    def first_counts(self) -> dict[str, int]:
        """Start with few target runs, unless the study gives their number."""
        is_chosen = self.settings.sub_bins or "target_runs" in self.settings.model_fields_set
        return {} if is_chosen else {"target_runs": FIRST_TARGET_RUNS}

    def refined(self, asked: Settings, affordable: float) -> dict[str, int] | None:
        """Raise the target runs by up to half at a time, until they reach the study's."""
        runs = self.settings.target_runs
        if runs >= asked.target_runs:
            return {}
        more = int(max(min(affordable, 0.5), 0) * runs)
        return {"target_runs": min(runs + more, asked.target_runs)} if more else None

    def unfinished(self, done: int) -> dict[str, Any] | None:
        """Fall back on the preliminary model's subset simulation."""
        return {"method": "subset"}
