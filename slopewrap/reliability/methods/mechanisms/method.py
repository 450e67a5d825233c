"""The method of mechanisms.

1. Solve the first model about a hundred times near failure, and keep each solve's mechanism in a bank.
2. Sample the bank, whose FS is the least of its mechanisms' and costs one matrix product.
3. Solve the target model in some of those samples. Their ratios of the true FS to the bank's correct Pf.
4. If the bank proves to be a poor model, say so, and solve every sample instead.
"""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from slopewrap.core.capabilities import feature_set
from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.reliability.methods.arfem import Arfem
from slopewrap.reliability.methods.design_points import DesignPoints
from slopewrap.reliability.methods.first_order import rounded
from slopewrap.reliability.methods.importance import Importance, Mixture, mixture_round, sample_mixture
from slopewrap.reliability.methods.mechanisms.correction import POOL, Corrected, Reason, Unsuited, correct
from slopewrap.reliability.methods.mechanisms.learning import learn
from slopewrap.reliability.methods.mechanisms.length import MIDDLE
from slopewrap.reliability.methods.mechanisms.sampler import MOST_NUMBERS, Sampler
from slopewrap.reliability.methods.method import SAMPLING_KEYS, Figures, Method, StageWork
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.methods.subset import Subset
from slopewrap.reliability.samples import Approximation

TARGET_RUNS = 40
FALLBACK_COV = 0.15  # at which importance sampling stops, unless `samples` is given
# The scatter of ln Pf between single solves. Beyond the first, a mean over a few dozen is not to be trusted.
# Beyond the second, it is worse than ARFEM's.
MOST_SCATTER = 1.2
HOPELESS_SCATTER = 2.0


class MechanismMethod(Method):
    """Samples a bank of collapse mechanisms, and corrects it by a few solves of the target model."""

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
    # Name a feature here once `failure/bank` predicts what its random values do to a mechanism's FS.
    honours = feature_set("""
        water ru piezometric_lines seepage pressure_grid terrain_water b_bar three_stage
        suction saturated_unit_weight
        seismic surcharge consolidation line_load fluid nodal crack part_length
        reinforcement active_reinforcement piles
        tensile_strength dilation_angle shansep curved_strength anisotropy no_strength
        three_dimensions terrain model_file site_data boundaries lenses
        model_error runout consequence
    """)
    needs_mechanisms = True

    @property
    def target_runs(self) -> int:
        """The number of solves that correct the bank in one repeat."""
        return self.settings.target_runs if "target_runs" in self.settings.model_fields_set else TARGET_RUNS

    @property
    def is_count_known(self) -> bool:
        """Learning may end early, and a fallback takes more solves."""
        return False

    @property
    def _is_pair(self) -> bool:
        return self.settings.preliminary != self.settings.target

    def planned(self, differenced: int) -> list[int]:
        """Count the solves that fill the bank, and those that correct it."""
        return [count * self.settings.repeats for count in (self.settings.learning_runs, self.target_runs)]

    def memory(self, size: int) -> float:
        """Count the bank, one pool of vectors, and the outcomes of every repeat."""
        return 3e8 + 8 * min(POOL * size, MOST_NUMBERS) + 400 * POOL * self.settings.repeats

    def plan_notes(self) -> list[str]:
        """Say that learning may end early."""
        return ["The first stage ends sooner if new mechanisms stop mattering."]

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Require one model or a pair, a threshold above 0, and sound settings for a fallback."""
        settings = self.settings
        yield from Subset(settings).mistakes()
        if settings.model and (settings.preliminary or settings.target):
            yield "model", "cannot go with preliminary and target. Give one model, or the two."
        if bool(settings.preliminary) != bool(settings.target):
            yield "target" if settings.preliminary else "preliminary", "is missing. Give the name of a model."
        if settings.threshold <= 0:
            yield "threshold", "must be greater than 0 for method 'mechanisms'."

    def sample(self, stages: Sequence[StageWork], size: int, seed: int) -> None:
        """Fill and correct a bank in each repeat. If any proves unsuited, use another method."""
        first, last = stages
        count = self.settings.repeats
        repeats: list[Corrected] = []
        modes = first.design_points(size)
        try:
            for number in range(count):
                sampler = Sampler(first.bank(), size, stream(seed, number, 8), modes)
                self._learn(sampler, modes)
                first.expect(first.done * count // (number + 1), certain=number + 1 == count)
                corrected = correct(sampler, last, self.target_runs, self.settings.threshold)
                repeats.append(self._judged(corrected, can_fall_back=not first.lengths))
        except Unsuited as error:
            return self._fall_back(stages, sampler, seed, error.args[0])
        for samples, *_ in repeats:
            assert samples.parent
            first.keep(samples.parent)
            last.keep(samples)
        figures = {}
        for key in repeats[0].figures:
            figures[key] = np.mean([repeat.figures[key] for repeat in repeats], axis=0)
        short = _short_window(figures)
        if short and not self.settings.window:
            raise InputError(f"{short.place}: {short.problem} {short.remedy}")
        last.report(figures)
        for stage in stages:
            stage.expect(stage.done)

    def _learn(self, sampler: Sampler, modes: DesignPoints) -> None:
        if modes.is_sudden.any():
            raise Unsuited(Reason.SUDDEN)
        scatter = learn(sampler, self.settings.threshold, self.settings.learning_runs)
        if not len(sampler.bank.sources):
            raise Unsuited(Reason.NO_MECHANISM)
        if scatter > HOPELESS_SCATTER:
            raise Unsuited(Reason.POOR)

    def _judged(self, corrected: Corrected, can_fall_back: bool) -> Corrected:
        is_rough = corrected.figures["scatter"] > (HOPELESS_SCATTER if self._is_pair else MOST_SCATTER)
        if can_fall_back and (corrected.doubt or is_rough):
            raise Unsuited(corrected.doubt or Reason.POOR)
        is_doubtful = bool(corrected.doubt) or corrected.figures["scatter"] > MOST_SCATTER
        return corrected._replace(figures=corrected.figures | {"doubtful": is_doubtful})

    def _fall_back(self, stages: Sequence[StageWork], sampler: Sampler, seed: int, reason: Reason) -> None:
        """Solve every sample: by ARFEM with two models, and else by importance or subset sampling."""
        first, last = stages
        size = len(sampler.bank.shared)
        if first.lengths:
            raise InputError(
                f"analysis.method: {reason}, and no other method can take so long a slope from a "
                'part of it. Use method = "subset" or "arfem", which mesh all of it.'
            )

        def report(method: type[Method]) -> None:
            last.report({"fallback": reason.value, "fallback_method": method.description})

        subset = Subset(self.settings)
        if self._is_pair:
            report(Arfem)
            last.expect(last.done + self.target_runs, certain=False)
            first.expect(first.done + subset.planned(0)[0], certain=False)
            settings = self.settings.model_copy(update={"target_runs": self.target_runs})
            Arfem(settings).sample(stages, size, seed)
            return
        mixture = self._mixture(sampler, first.design_points(size), reason)
        report(Importance if mixture else Subset)
        first.expect(first.done)
        if mixture:
            self._sample_mixture(stages, mixture, seed)
            return
        last.expect(last.done + subset.planned(0)[0], certain=False)
        for samples, _ in subset.simulations(last, size, seed):
            first.keep(samples)

    def _sample_mixture(self, stages: Sequence[StageWork], mixture: Mixture, seed: int) -> None:
        first, last = stages
        settings = self.settings
        last.expect(last.done + settings.samples * settings.repeats, certain=False)
        enough_cov = 0.0 if "samples" in settings.model_fields_set else FALLBACK_COV
        for repeat in range(settings.repeats):
            random = stream(seed, repeat, 16)
            samples = sample_mixture(
                last.evaluate, mixture, settings.samples, settings.threshold, random, enough_cov
            )
            first.keep(samples)
            last.keep(samples)
        last.expect(last.done)

    def _mixture(self, sampler: Sampler, modes: DesignPoints, reason: Reason) -> Mixture | None:
        """Return a mixture round the bank's and the modes' design points, if those say enough."""
        if not sampler.bank.is_smooth or reason in (Reason.NO_MECHANISM, Reason.OUT_OF_REACH):
            return None
        centres = modes.points
        shares = np.sqrt(ndtr(-modes.indices))
        shares /= shares.sum() or 1
        if len(sampler.bank.sources):
            sampler.aim(self.settings.threshold)
            bank_centres, bank_shares = sampler.centres()
            if reason is Reason.SUDDEN:
                bank_shares = bank_shares * max(shares[~modes.is_sudden].sum(), 0.05)
            centres = np.vstack([centres, bank_centres])
            shares = np.append(shares, 2 * bank_shares)
        return mixture_round(rounded(centres), shares)

    def source(self, figures: Figures) -> str:
        """Name the fallback, if there was one."""
        if "fallback" not in figures:
            return self.description
        return figures.get("fallback_method", (Arfem if self._is_pair else Subset).description)

    def advice(self, subsets: int, is_reached: bool) -> str:
        """Advise more target runs, or more levels for a fallback."""
        return "Raise target_runs." if is_reached else "Raise max_levels to reach further."

    def warnings(self, approximation: Approximation | None, figures: Figures) -> Iterator[StudyWarning]:
        """Warn of a fallback, of a doubtful bank, and of too short a window."""
        if "fallback" in figures:
            yield StudyWarning(
                "fell-back",
                "analysis.method",
                f"The method of mechanisms does not suit this slope, since {figures['fallback']}. "
                f"These figures come from {self.source(figures)} instead.",
                "Give more samples to narrow their interval.",
            )
            return
        if figures["doubtful"]:
            yield StudyWarning(
                "unlike-models",
                "analysis.preliminary",
                "The target model disagrees with the mechanisms by so much, or so unevenly, that the slope "
                "may fail in a way that they lack. Pf may be too low, even beyond its interval.",
                'Use a preliminary model closer to the target, or check it with method = "subset".',
            )
        if short := _short_window(figures):
            yield short

    def notes(self, figures: Figures) -> list[str]:
        """Give the bank's size and its error, and the length of any window."""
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
                f"{figures['lengths'][-1]:,.0f} m. Places along the slope are those in the window."
            )
        return lines


def _short_window(figures: Figures) -> StudyWarning | None:
    if "lengths" not in figures or figures["longest_slide"] <= (1 - MIDDLE) * figures["lengths"][0]:
        return None
    return StudyWarning(
        "short-window",
        "analysis.window",
        f"Many slides are over {figures['longest_slide']:.0f} m long, and the ends of the window of "
        f"{figures['lengths'][0]:.0f} m hold those back. Pf and risk are then too low.",
        f"Give window = {2 * figures['longest_slide']:.0f}.",
    )
