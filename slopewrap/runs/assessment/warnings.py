"""Reasons to doubt an assessment."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from slopewrap.core.tables.distribution import random_distributions
from slopewrap.core.warning import StudyWarning
from slopewrap.runs.assessment.curve import Curve
from slopewrap.runs.assessment.fragility import RETURN_PERIODS, Fragility
from slopewrap.runs.assessment.results import HazardFacts
from slopewrap.study.study import StudyDefinition

_CHANGING_KEYS = ("loads.", "water.", "seepage.", "piezometric_lines.", "drawdown.", "terrain.")


def changing_loads(study: StudyDefinition) -> list[str]:
    """The random values that may well differ from year to year."""
    return [key for key in random_distributions(study.load_values) if key.startswith(_CHANGING_KEYS)]


def of_the_curve(curve: Curve, fragility: Fragility, study: StudyDefinition) -> Iterator[StudyWarning]:
    """Warn of a curve that falls, is flat or has no failures, of other random loads, and of odd evidence."""
    table = curve.table
    values = fragility.values
    pf, low, high = fragility.rows
    falls = np.flatnonzero(high < 0.9 * np.maximum.accumulate(low))
    if falls.size:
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
    has_no_failures = pf == 0
    if table.values:
        has_no_failures &= np.isin(values, table.values)
    elif curve.hazard and pf.any():  # the mildest loads of a hazard need no Pf of their own
        has_no_failures[:] = False
    if has_no_failures.any():
        last = np.flatnonzero(has_no_failures)[-1]
        problem = (
            f"No sample fails at {values[last]:.4g}, so Pf there is only known to be below {high[last]:.1e}."
        )
        yield StudyWarning(
            "no-failures", "analysis", problem, "A method for small probabilities reaches further."
        )
    keys = changing_loads(study)
    if keys and (curve.hazard or table.survived is not None):
        yield StudyWarning(
            "other-random-loads",
            keys[0],
            f"{', '.join(keys)} is random, and is taken to be the same in every year, as the soil is. If it "
            "changes with time, Pf is too low over the design life and after a survived load.",
            "Give it a cautious number instead.",
        )
    yield from _of_the_evidence(fragility)


def _of_the_evidence(fragility: Fragility) -> Iterator[StudyWarning]:
    survived = fragility.survived
    failed = fragility.failed
    pf_at_survived, pf_at_failed = (bound[0, 0] for bound in fragility.bounds())
    if survived is not None and pf_at_survived > 0.9:
        problem = f"The model gives a probability of only {1 - pf_at_survived:.1g} of surviving {survived:g}."
        yield StudyWarning(
            "unlikely-evidence", "assessment.survived", problem, "Check the model and that load."
        )
    if failed is not None and pf_at_failed < 1e-3:
        problem = f"The model gives a probability of only {pf_at_failed:.1g} of failing under {failed:g}."
        yield StudyWarning("unlikely-evidence", "assessment.failed", problem, "The model may lack the cause.")


def of_the_hazard(curve: Curve, fragility: Fragility, facts: HazardFacts) -> Iterator[StudyWarning]:
    """Warn if much of Pf comes from beyond the hazard's table, or from loads that cannot be analysed."""
    assert curve.hazard
    contributions = fragility.over(curve.hazard, curve.years)[0]
    pf = contributions.sum()
    if not pf:
        return
    other_pf = facts.other_extension_pf
    target = ndtr(-curve.table.target.index) if curve.table.target else None
    changes_verdict = other_pf is not None and target is not None and (other_pf > target) != (pf > target)
    changes_pf = other_pf and not 0.67 < other_pf / pf < 1.5
    if facts.share_beyond > 0.5 or changes_verdict or changes_pf:
        problem = (
            f"The hazard curve is extended beyond its table, and that gives {facts.share_beyond:.0%} of Pf."
        )
        if other_pf is not None:
            problem += f" With the other extension, Pf would be {other_pf:.1e} and not {pf:.1e}"
            problem += ", on the other side of the target." if changes_verdict else "."
        fractiles = np.searchsorted(np.cumsum(contributions), np.array([0.05, 0.95]) * pf)
        shortest, longest = (float(f"{period:.1g}") for period in RETURN_PERIODS[fractiles])
        remedy = f"Give loads for return periods from {shortest:,.0f} to {longest:,.0f} years."
        yield StudyWarning("hazard-extended", "assessment.hazard", problem, remedy)
    share = share_past_the_curve(curve, fragility) if fragility.is_cut else 0.0
    if share > 0.1:
        yield StudyWarning(
            "load-beyond-model",
            "assessment.load",
            f"The study could not be analysed beyond {fragility.values[-1]:.4g}. Any more severe load is "
            f"taken to fail the slope, and that gives {share:.0%} of Pf.",
            "`slopewrap solve` with such a load says why.",
        )


def share_past_the_curve(curve: Curve, fragility: Fragility) -> float:
    """The share of Pf from ground that fails only under a more severe load than the last point's."""
    assert curve.hazard
    contributions = fragility.over(curve.hazard, curve.years)[0]
    pf = fragility(curve.hazard.load(RETURN_PERIODS))[0]
    last_pf = fragility(fragility.values[-1:])[0, 0]
    shares_past = np.maximum(1 - last_pf / np.maximum(pf, 1e-300), 0)
    return float(contributions @ shares_past / (contributions.sum() or 1))
