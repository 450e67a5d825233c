"""Whether a target is met, and if that is not known, what would decide it."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from slopewrap.study.analysis import Analysis

Meets = Literal["yes", "no", "undecided"]


def verdict(
    sampled: np.ndarray, whole: np.ndarray, target: float, analysis: Analysis, has_modes: bool
) -> tuple[Meets, list[str]]:
    """Both arrays have Pf and its interval: from sampling alone, and with the error of the mesh too."""
    if whole[1] > target:
        return "no", []
    if whole[2] > target:
        return "undecided", list(_to_decide(sampled, whole, target, analysis))
    if has_modes and not analysis.kind.has_samples:
        return "undecided", [
            'This method sees one mechanism, so its Pf may be too low. Use method = "mechanisms".'
        ]
    return "yes", []


def _to_decide(sampled: np.ndarray, whole: np.ndarray, target: float, analysis: Analysis) -> Iterator[str]:
    pf = whole[0]
    end = 2 if whole[0] < target else 1
    if min(pf, sampled[1]) == 0 or (not analysis.kind.is_steered and target * analysis.samples < 1):
        yield (
            f"Too few samples fail to show a probability of {target:.1e}. "
            + ("Raise max_levels." if analysis.kind.is_steered else 'Use method = "mechanisms" or "subset".')
        )
        return
    margin = abs(math.log(pf / target))
    sampling = abs(math.log(sampled[end] / sampled[0]))
    mesh = math.sqrt(max(math.log(max(whole[end], 1e-300) / pf) ** 2 - sampling**2, 0))
    if margin < 0.1:
        yield (
            "Pf is within a tenth of the target, which no analysis will settle. Change the design, or add "
            "site data."
        )
        return
    if mesh > 0.8 * margin:
        yield (
            f"The error of the mesh, a factor of {math.exp(mesh):.2g} on Pf, reaches the target. Use "
            f"elements about {max(0.5 * margin / mesh, 0.2):.1g} times as large."
        )
        mesh = 0.5 * margin
    if (times := 1.3 * sampling**2 / (margin**2 - mesh**2)) > 1:
        key = analysis.kind.grows_by
        count = math.ceil(times * getattr(analysis, key))
        yield f"The error of sampling reaches the target. Give {key} = {count} in [analysis]."
