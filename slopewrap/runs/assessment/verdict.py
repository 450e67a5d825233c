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
    """Whether Pf meets the target, and advice if that is undecided.

    Both arrays hold Pf and its 95% interval: `sampled` from sampling alone, and `whole` with the error of
    the mesh too. The verdict is "yes" if all of `whole` is below the target, and "no" if all of it is
    above. A method with no samples cannot give "yes" for a slope that may have several modes.
    """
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
    """Advice on the elements and the samples that would take the target out of Pf's interval."""
    pf = whole[0]
    is_steered = analysis.kind.is_steered
    if min(pf, sampled[1]) == 0 or (not is_steered and target * analysis.samples < 1):
        remedy = "Raise max_levels." if is_steered else 'Use method = "mechanisms" or "subset".'
        yield f"Too few samples fail to show a probability of {target:.1e}. {remedy}"
        return
    # The margin and the errors are in ln Pf, on the side of the target. The errors add in quadrature.
    end = 2 if pf < target else 1
    margin = abs(math.log(pf / target))
    sampling_error = abs(math.log(sampled[end] / sampled[0]))
    whole_error = math.log(max(whole[end], 1e-300) / pf)
    mesh_error = math.sqrt(max(whole_error**2 - sampling_error**2, 0))
    if margin < 0.1:
        yield (
            "Pf is within a tenth of the target, which no analysis will settle. Change the design, or add "
            "site data."
        )
        return
    if mesh_error > 0.8 * margin:
        yield (
            f"The error of the mesh, a factor of {math.exp(mesh_error):.2g} on Pf, reaches the target. Use "
            f"elements about {max(0.5 * margin / mesh_error, 0.2):.1g} times as large."
        )
        mesh_error = 0.5 * margin
    growth = 1.3 * sampling_error**2 / (margin**2 - mesh_error**2)
    if growth > 1:
        key = analysis.kind.grows_by
        count = math.ceil(growth * getattr(analysis, key))
        yield f"The error of sampling reaches the target. Give {key} = {count} in [analysis]."
