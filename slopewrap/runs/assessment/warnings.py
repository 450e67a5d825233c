"""Reasons to doubt an assessment."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from slopewrap.core.tables.distribution import random_ones
from slopewrap.core.warning import StudyWarning
from slopewrap.runs.assessment.curve import Curve
from slopewrap.runs.assessment.fragility import MIDDLES, Fragility
from slopewrap.runs.assessment.results import HazardFacts
from slopewrap.study.study import StudyDefinition

_CHANGING = ("loads.", "water.", "seepage.", "piezometric_lines.", "drawdown.", "terrain.")


def changing_loads(study: StudyDefinition) -> list[str]:
    """The random values that may well differ from year to year."""
    return [key for key in random_ones(study.load_values) if key.startswith(_CHANGING)]


def of_the_curve(curve: Curve, fragility: Fragility, study: StudyDefinition) -> Iterator[StudyWarning]:
    table = curve.table
    values = fragility.values
    pf, low, high = fragility.rows
    if (falls := np.flatnonzero(high < 0.9 * np.maximum.accumulate(low))).size:
        yield StudyWarning(
            "not-monotone",
            "assessment.load",
            f"Pf falls as the load grows, to {pf[falls[0]]:.2g} at {values[falls[0]]:.4g}. Each load is "
            "taken to pass through the milder ones, so the curve keeps its greatest Pf so far.",
            "`slopewrap sweep` gives Pf under each load by itself.",
        )
    if len(values) > 1 and pf.max() > 0 and pf.min() > 0.9 * pf.max() and pf.min() < 0.9:
        problem = f"Pf hardly changes from {values[0]:.4g} to {values[-1]:.4g} of {table.load}."
        yield StudyWarning("flat-fragility", "assessment.load", problem, "Check the key and its units.")
    asked = np.isin(values, table.values or ([] if curve.hazard and pf.any() else values))
    if (unseen := np.flatnonzero(asked & (pf == 0))).size:
        problem = (
            f"No sample fails at {values[unseen[-1]]:.4g}, so Pf there is only known to be below "
            f"{high[unseen[-1]]:.1e}."
        )
        yield StudyWarning(
            "no-failures", "analysis", problem, "A method for small probabilities reaches further."
        )
    if (keys := changing_loads(study)) and (curve.hazard or table.survived is not None):
        yield StudyWarning(
            "other-random-loads",
            keys[0],
            f"{', '.join(keys)} is random, and is taken to be the same in every year, as the soil is. If it "
            "changes with time, Pf is too low over the design life and after a survived load.",
            "Give it a cautious number instead.",
        )
    if table.survived is not None and (prior := fragility.prior(np.array([table.survived]))[0, 0]) > 0.9:
        problem = f"The model gives a probability of only {1 - prior:.1g} of surviving {table.survived:g}."
        yield StudyWarning(
            "unlikely-evidence", "assessment.survived", problem, "Check the model and that load."
        )
    if table.failed is not None and (prior := fragility.prior(np.array([table.failed]))[0, 0]) < 1e-3:
        problem = f"The model gives a probability of only {prior:.1g} of failing under {table.failed:g}."
        yield StudyWarning("unlikely-evidence", "assessment.failed", problem, "The model may lack the cause.")


def of_the_hazard(curve: Curve, fragility: Fragility, facts: HazardFacts) -> Iterator[StudyWarning]:
    assert curve.hazard
    parts = fragility.over(curve.hazard, curve.years)
    if not (pf := parts[0].sum()):
        return
    other = facts.other_extension_pf
    target = ndtr(-curve.table.target.index) if curve.table.target else None
    turns = other is not None and target is not None and (other > target) != (pf > target)
    if facts.share_beyond > 0.5 or turns or (other and not 0.67 < other / pf < 1.5):
        problem = (
            f"The hazard curve is extended beyond its table, and that gives {facts.share_beyond:.0%} of Pf."
        )
        if other is not None:
            problem += f" With the other extension, Pf would be {other:.1e} and not {pf:.1e}"
            problem += ", on the other side of the target." if turns else "."
        periods = MIDDLES[np.searchsorted(np.cumsum(parts[0]), np.array([0.05, 0.95]) * pf)]
        low, high = (f"{float(f'{own:.1g}'):,.0f}" for own in periods)
        remedy = f"Give loads for return periods from {low} to {high} years."
        yield StudyWarning("hazard-extended", "assessment.hazard", problem, remedy)
    if fragility.is_cut and (share := share_past_the_curve(curve, fragility)) > 0.1:
        yield StudyWarning(
            "load-beyond-model",
            "assessment.load",
            f"The study could not be analysed beyond {fragility.values[-1]:.4g}. Any more severe load is "
            f"taken to fail the slope, and that gives {share:.0%} of Pf.",
            "`slopewrap solve` with such a load says why.",
        )


def share_past_the_curve(curve: Curve, fragility: Fragility) -> float:
    """Of Pf, which comes from ground that fails only under a more severe load than the last point's."""
    assert curve.hazard
    parts = fragility.over(curve.hazard, curve.years)[0]
    pf = fragility(curve.hazard.load(MIDDLES))[0]
    later = np.maximum(1 - fragility(fragility.values[-1:])[0, 0] / np.maximum(pf, 1e-300), 0)
    return float(parts @ later / (parts.sum() or 1))
