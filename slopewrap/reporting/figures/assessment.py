"""The curves of an assessment and of a design."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr

from slopewrap.reporting.figures.canvas import COLOURS, as_text, new_figure
from slopewrap.runs.assessment.fragility import Fragility
from slopewrap.runs.assessment.hazard import Hazard
from slopewrap.runs.assessment.results import Assessed, Designed


def fragility_chart(found: Assessed) -> Figure:
    figure, (left, right) = new_figure(2)
    x = [own.value for own in found.curve]
    rows = _rows(found.curve)
    others = {
        "prior_pf": ("Before the evidence", "grey"),
        "pf_on_mesh": ("On the mesh", COLOURS[1]),
        "dutch_pf": ("By the Dutch rule", "#047857"),
    }
    for axes in (left, right):
        axes.fill_between(x, np.maximum(rows[1], 1e-30), rows[2], color=COLOURS[0], alpha=0.2, linewidth=0)
        axes.plot(x, rows[0], "o-", color=COLOURS[0], markersize=3, label="Pf")
        for key, (label, colour) in others.items():
            own = np.array([getattr(point, key) for point in found.curve], dtype=float)
            if np.isfinite(own).all() and not np.array_equal(own, rows[0]):
                axes.plot(x, own, "--", color=colour, linewidth=1.2, label=label)
        axes.set(xlabel=as_text(found.load))
    left.set(ylabel="Pf, given the load", ylim=(0, None))
    _logarithmic(right, np.append(rows[::2], [own.prior_pf for own in found.curve]))
    left.legend(frameon=False)
    return figure


def hazard_chart(found: Assessed) -> Figure | None:
    """The hazard, and the loads from which the annual Pf comes."""
    if not found.hazard:
        return None
    hazard = Hazard([list(row) for row in found.hazard.rows], found.hazard.extension)
    (figure, (left, right)) = new_figure(2)
    points = found.curve[:: int(hazard.sign)]
    priors = [own.pf if own.prior_pf is None else own.prior_pf for own in points]
    survived = next((own.value for own in points[::-1] if own.prior_pf and own.pf == 0), None)
    failed = next((own.value for own in points if own.pf == 1 and own.prior_pf not in (None, 1)), None)
    fragility = Fragility(
        np.array([own.value for own in points]), np.array([priors] * 3), hazard.sign, survived, failed
    )
    periods = np.geomspace(1, max(hazard.period(fragility.values[-1]), 3 * hazard.periods[-1]), 300)
    for form in hazard.forms:
        style: Any = {"color": COLOURS[0]} if form == hazard.form else {"color": "grey", "linestyle": ":"}
        left.plot(
            periods,
            hazard.load(periods, form),
            label=f"Extended as {form}{' (used)' * (form == hazard.form)}",
            **style,
        )
    left.plot(hazard.periods, hazard.loads, "o", color="black", markersize=4, label="The table")
    left.set(xscale="log", xlabel="Return period (years)", ylabel=as_text(found.load))
    left.legend(frameon=False)
    density = fragility(hazard.load(periods))[0] / periods * np.log(10)
    right.fill_between(periods, density, color=COLOURS[1], alpha=0.6, linewidth=0)
    right.axvspan(
        hazard.periods[0], hazard.periods[-1], color="grey", alpha=0.15, linewidth=0, label="Within the table"
    )
    right.set(
        xscale="log", xlabel="Return period (years)", ylabel="Annual Pf from each decade", ylim=(0, None)
    )
    right.legend(frameon=False)
    return figure


def design_chart(found: Designed) -> Figure:
    figure, (left, *others) = new_figure(2 if found.optimum else 1)
    trials = sorted(found.trials, key=lambda own: own.value)
    target = ndtr(-found.target_reliability_index)
    x = [own.value for own in trials]
    rows = _rows(trials)
    left.vlines(x, np.maximum(rows[1], 1e-30), rows[2], color=COLOURS[0])
    left.plot(x, rows[0], "o", color=COLOURS[0], label="Trials")
    left.axhline(target, color="black", linestyle=":", label="Target")
    for value, label, colour in (
        (found.value, "Just meets it", COLOURS[0]),
        (found.safe_value, "With the errors counted", COLOURS[1]),
    ):
        if value is not None:
            left.axvline(value, color=colour, linestyle="--", linewidth=1, label=label)
    margin = np.ptp(found.range) / 30
    left.set(xlabel=as_text(found.key), ylabel="Pf", xlim=(found.range[0] - margin, found.range[1] + margin))
    _logarithmic(left, np.append(rows, [target / 3, target * 3]))
    left.legend(frameon=False)
    if best := found.optimum:
        [axes], (values, costs, losses) = others, np.transpose(best.curve)
        axes.plot(values, costs, color="grey", label="Building")
        axes.plot(values, costs + losses, color=COLOURS[1], label="With the expected failure")
        axes.plot(best.value, best.total, "o", color=COLOURS[1])
        axes.set(
            xlabel=as_text(found.key),
            ylabel="Cost",
            ylim=(min(costs.min(), 0), 1.5 * max(costs.max(), best.total) or 1),
        )
        axes.legend(frameon=False)
    return figure


def _rows(points: list[Any]) -> np.ndarray:
    return np.array([(own.pf, *(own.pf_interval or (own.pf, own.pf))) for own in points]).T


def _logarithmic(axes: Any, values: np.ndarray) -> None:
    shown = np.append(values[values > 0], [] if values.any() else [1e-6])
    axes.set_ylim(max(shown.min() / 3, 1e-14), min(max(shown.max() * 3, 1e-12), 1.5))
    axes.set_yscale("log", nonpositive="mask")
