"""Modes that the search found but the samples do not show: they are rare, or another slide comes first."""

import math

import numpy as np
from scipy.special import ndtr

from slopewrap.failure.modes.search import LISTED
from slopewrap.reliability.likeness import AREA_RATIO, separation
from slopewrap.reliability.risk.results import Mode
from slopewrap.reliability.risk.statistics import Merged
from slopewrap.reliability.samples import COLUMNS, OUTCOME
from slopewrap.runs.results import ModeSearch, SearchedMode

SHOWN = 0.25  # of its own probability: a mode with less than this in the samples is hidden


def first_order_pf(search: ModeSearch, mode: SearchedMode, threshold: float) -> float:
    """The probability of one mode to first order, if no other mode came first.

    It is Phi(ln(threshold / searched threshold) / rate - beta), with the rate and beta of its design
    point.
    """
    if threshold <= 0:
        return 0.0
    return float(ndtr(math.log(threshold / search.threshold) / mode.rate - mode.reliability_index))


def with_hidden_modes(
    sampled: list[Mode], samples: Merged, search: ModeSearch | None, threshold: float, along_z: bool
) -> tuple[list[Mode], float]:
    """The table of modes, and what the hidden ones add to the risk.

    Where a small slide and a much larger one both fail, the larger is what moves.
    """
    if not (search and search.is_of_the_answer and search.modes):
        return sampled, 0.0
    failures = samples.where(samples.outcomes["response"] < threshold)
    slides = np.array([_as_outcome(mode) for mode in search.modes], dtype=OUTCOME)
    is_same_slide = separation(slides, failures.outcomes, along_z) < 1
    shown = is_same_slide @ failures.weights
    sampled_pf = sum(mode.pf for mode in sampled)
    usual_volume = sum(mode.risk or 0 for mode in sampled) / sampled_pf if sampled_pf else 0.0
    modes = list(sampled)
    more_risk = 0.0
    for mode, pf_shown in zip(search.modes, shown, strict=True):
        pf = first_order_pf(search, mode, threshold)
        if pf < ndtr(-LISTED) or pf_shown > SHOWN * pf or mode.sliding_volume is None:
            continue
        if sampled and mode.sliding_volume > AREA_RATIO * usual_volume:
            more_risk += (pf - pf_shown) * (mode.sliding_volume - usual_volume)
        place = mode.model_dump(include={"sliding_volume", "sliding_depth", "sliding_x", "sliding_z"})
        row = Mode(
            **place,
            mode=len(modes) + 1,
            failures=0,
            pf=pf,
            pf_cov=None,
            risk=pf * mode.sliding_volume,
            risk_share=None,
            is_hidden=True,
        )
        modes.append(row)
    total = math.fsum(mode.risk or 0 for mode in modes)
    if len(modes) > len(sampled) and total:
        modes = [mode.model_copy(update={"risk_share": (mode.risk or 0) / total}) for mode in modes]
    return modes, more_risk


def _as_outcome(mode: SearchedMode) -> tuple[float | None, ...]:
    """The columns of an outcome, of which a mode has only those of its sliding mass."""
    return tuple(getattr(mode, name, None) for name in COLUMNS)
