"""The curves of an assessment and of a design."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr

from slopewrap.reporting.figures.canvas import COLOURS, as_text, new_figure
from slopewrap.runs.assessment.fragility import Fragility
from slopewrap.runs.assessment.hazard import Hazard
from slopewrap.runs.assessment.results import Assessed, Designed, FragilityPoint, Optimum, Trial


def fragility_chart(assessed: Assessed) -> Figure:
    """Plot Pf against the load with its 95% band, on a linear and on a logarithmic scale."""
    figure, (linear, logarithmic) = new_figure(2)
    loads = [point.value for point in assessed.curve]
    pf, low, high = _pf_with_ends(assessed.curve)
    other_curves = {
        "prior_pf": ("Before the evidence", "grey"),
        "pf_on_mesh": ("On the mesh", COLOURS[1]),
        "dutch_pf": ("By the Dutch rule", "#047857"),
    }
    band: Any = {"color": COLOURS[0], "alpha": 0.2, "linewidth": 0}
    linear.fill_between(loads, low, high, **band)
    # A load that was survived has a Pf of exactly 0, which a logarithmic scale cannot show.
    logarithmic.fill_between(loads, np.maximum(low, 1e-30), high, where=high > 0, **band)
    for axes in (linear, logarithmic):
        axes.plot(loads, pf, "o-", color=COLOURS[0], markersize=3, label="Pf")
        for key, (label, colour) in other_curves.items():
            other_pf = np.array([getattr(point, key) for point in assessed.curve], dtype=float)
            if np.isfinite(other_pf).all() and not np.allclose(other_pf, pf, rtol=1e-3, atol=0):
                axes.plot(loads, other_pf, "--", color=colour, linewidth=1.2, label=label)
        axes.set(xlabel=as_text(assessed.load))
    linear.set(ylabel="Pf, given the load", ylim=(0, None))
    prior_pf = [point.prior_pf for point in assessed.curve]
    _set_log_scale(logarithmic, np.concatenate([pf, high, prior_pf]))
    linear.legend(frameon=False)
    return figure


def hazard_chart(assessed: Assessed) -> Figure | None:
    """Plot the load of each return period, and the return periods from which the annual Pf comes."""
    if not assessed.hazard:
        return None
    hazard = Hazard([list(row) for row in assessed.hazard.rows], assessed.hazard.extension)
    fragility = _fragility(assessed, hazard)
    longest = max(hazard.period(fragility.values[-1]), 3 * hazard.periods[-1])
    periods = np.geomspace(1, longest, 300)
    figure, (left, right) = new_figure(2)
    for form in hazard.forms:
        loads = hazard.load(periods, form)
        if form == hazard.form:
            left.plot(periods, loads, label=f"Extended as {form} (used)", color=COLOURS[0])
        else:
            left.plot(periods, loads, label=f"Extended as {form}", color="grey", linestyle=":")
    left.plot(hazard.periods, hazard.loads, "o", color="black", markersize=4, label="The table")
    left.set(xscale="log", xlabel="Return period (years)", ylabel=as_text(assessed.load))
    left.legend(frameon=False)
    pf_per_decade = fragility(hazard.load(periods))[0] / periods * np.log(10)
    right.fill_between(periods, pf_per_decade, color=COLOURS[1], alpha=0.6, linewidth=0)
    right.axvspan(
        hazard.periods[0], hazard.periods[-1], color="grey", alpha=0.15, linewidth=0, label="Within the table"
    )
    right.set(
        xscale="log", xlabel="Return period (years)", ylabel="Annual Pf from each decade", ylim=(0, None)
    )
    right.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)  # above the panel
    return figure


def _fragility(assessed: Assessed, hazard: Hazard) -> Fragility:
    """Rebuild the curve from its points, with the loads that the evidence says were survived or failed."""
    points = assessed.curve[:: int(hazard.sign)]  # from the mildest load
    prior_pf = [point.pf if point.prior_pf is None else point.prior_pf for point in points]
    survived = next((point.value for point in points[::-1] if point.prior_pf and point.pf == 0), None)
    failed = next(
        (point.value for point in points if point.pf == 1 and point.prior_pf not in (None, 1)), None
    )
    loads = np.array([point.value for point in points])
    return Fragility(loads, np.array([prior_pf] * 3), hazard.sign, survived, failed)


def design_chart(designed: Designed) -> Figure:
    """Plot each trial's Pf against the target, and the costs if the study has them."""
    figure, panels = new_figure(2 if designed.optimum else 1)
    _plot_trials(panels[0], designed)
    if designed.optimum:
        _plot_costs(panels[1], designed.optimum, designed.key)
    return figure


def _plot_trials(axes: Any, designed: Designed) -> None:
    trials = sorted(designed.trials, key=lambda trial: trial.value)
    target = ndtr(-designed.target_reliability_index)
    values = [trial.value for trial in trials]
    pf, low, high = _pf_with_ends(trials)
    axes.vlines(values, np.maximum(low, 1e-30), high, color=COLOURS[0])
    axes.plot(values, pf, "o", color=COLOURS[0], label="Trials")
    axes.axhline(target, color="black", linestyle=":", label="Target")
    if designed.value is not None:
        axes.axvline(designed.value, color=COLOURS[0], linestyle="--", linewidth=1, label="Just meets it")
    if designed.safe_value is not None and designed.safe_value != designed.value:
        axes.axvline(
            designed.safe_value,
            color=COLOURS[1],
            linestyle="--",
            linewidth=1,
            label="With the errors counted",
        )
    axes.set(xlabel=as_text(designed.key), ylabel="Pf")
    _set_log_scale(axes, np.concatenate([pf, low, high, [target / 3, target * 3]]))
    axes.legend(frameon=False)


def _plot_costs(axes: Any, optimum: Optimum, key: str) -> None:
    values, costs, expected_losses = np.transpose(optimum.curve)
    axes.plot(values, costs, color="grey", label="Building")
    axes.plot(values, costs + expected_losses, color=COLOURS[1], label="With the expected failure")
    axes.plot(optimum.value, optimum.total, "o", color=COLOURS[1], label="Least total")
    top = 1.5 * max(costs.max(), optimum.total) or 1
    axes.set(xlabel=as_text(key), ylabel="Cost", ylim=(min(costs.min(), 0), top))
    axes.legend(frameon=False)


def _pf_with_ends(points: Sequence[FragilityPoint | Trial]) -> np.ndarray:
    """Give three rows: Pf, and the low and the high end of its interval. With no interval, both are Pf."""
    rows = []
    for point in points:
        low, high = point.pf_interval or (point.pf, point.pf)
        rows.append((point.pf, low, high))
    return np.array(rows).T


def _set_log_scale(axes: Any, probabilities: np.ndarray) -> None:
    """Make the y axis logarithmic, with room for those of the probabilities that are above 0."""
    shown = probabilities[probabilities > 0] if probabilities.any() else np.array([1e-6])
    bottom = max(shown.min() / 3, 1e-14)
    top = min(max(shown.max() * 3, 1e-12), 1.5)
    axes.set_ylim(bottom, top)
    axes.set_yscale("log", nonpositive="mask")
