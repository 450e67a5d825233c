"""Reasons to distrust a fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.ground.site.estimates import best_values
from slopewrap.ground.site.horizontal import Horizontal
from slopewrap.ground.site.vertical import Vertical

_CLOSER = "Use closer readings if there are any."


def reasons_to_warn(fit: Vertical, across: Horizontal, names: Sequence[str]) -> Iterator[StudyWarning]:
    record = fit.record
    best = best_values(fit)
    scale = best["vertical"]
    lengths = record.lengths
    if not fit.resolved:
        yield StudyWarning(
            "sparse-readings",
            "vertical",
            f"The readings, about {record.spacing:.3g} m apart, show no correlation: they are too far "
            "apart or too few to tell the vertical scale, or soil from measurement error. All the scatter is "
            "taken as the soil's.",
            _CLOSER,
        )
    else:
        if record.spacing > scale / 2:
            yield StudyWarning(
                "sparse-readings",
                "vertical",
                f"The readings are too far apart ({record.spacing:.3g} m) beside the vertical scale "
                f"({scale:.3g} m) to tell it well, or to tell soil from measurement error.",
                _CLOSER,
            )
        if lengths.max() < 3 * scale or lengths.sum() / across.scatter_inflation < 15 * scale:
            yield StudyWarning(
                "short-record",
                "vertical",
                f"The record is short beside the vertical scale of {scale:.3g} m: the longest sounding spans "
                f"{lengths.max():.3g} m. Trend and fluctuation are hard to tell apart, so the scale and the "
                "c.o.v. may be far out.",
                "Try the ends of their intervals in the study.",
            )
        if best["error"] > best["cov"]:
            yield StudyWarning(
                "large-error",
                "error",
                "Most of the scatter is taken as measurement error, and is left out of the c.o.v.",
                "If the test is better than that, it is the soil's, so raise the c.o.v.",
            )
    yield from _layers(fit, across, names)
    if best["cov"] > 0.6:
        yield _layered(f"A c.o.v. of {best['cov']:.2g} is high for one soil, and suggests layers.")
    fitted = best["mean"] + best["gradient"] * record.depth.mean()
    average = record.values.mean()
    if fitted > 1.15 * average:
        yield StudyWarning(
            "poor-fit",
            "mean",
            f"The fitted mean over the readings is {fitted:.3g}, but their average is only {average:.3g}. "
            "The model suits them badly, and may overstate the mean.",
            "Try another --model or --distribution.",
        )
    if not fit.lognormal and best["cov"] > 0.33:
        problem = "A normal distribution with this c.o.v. gives negative values."
        yield StudyWarning("negative-values", "--distribution", problem, "Try --distribution lognormal.")
    if (
        best["gradient"] < 0 < best["mean"]
        and (zero := -best["mean"] / best["gradient"]) < 3 * record.depth.max()
    ):
        problem = f"The mean falls with depth, and reaches zero at {zero:.3g} m."
        yield StudyWarning("negative-trend", "gradient", problem, "The soil must end above that.")


def _layered(problem: str) -> StudyWarning:
    return StudyWarning(
        "several-layers", "--top", problem, "Fit one layer at a time, with --top and --bottom."
    )


def _layers(fit: Vertical, across: Horizontal, names: Sequence[str]) -> Iterator[StudyWarning]:
    """Score tests for a step in the trend, and a look for jumps within one sounding."""
    depth = fit.record.depth
    scatter = fit.scatter()
    white = fit.whiten(fit.columns, scatter)
    surprise = np.abs(white[:, -1])
    levels = np.unique([*np.quantile(depth, np.linspace(0.03, 0.97, 60)), *depth[np.argsort(surprise)[-10:]]])
    levels = levels[levels > depth.min()]
    steps = fit.whiten((depth[:, None] >= levels).astype(float), scatter)
    steps -= white[:, :-1] @ np.linalg.lstsq(white[:, :-1], steps, rcond=None)[0]
    scores = np.abs(white[:, -1] @ steps) / (np.linalg.norm(steps, axis=0) + 1e-9)
    if scores.max() > 4.3 * np.sqrt(across.trend_inflation):
        yield _layered(
            f"The readings look like several layers, with a boundary near {levels[scores.argmax()]:.3g} m. "
            "That inflates the c.o.v. and the scale."
        )
    elif surprise.max() > 5.5:
        at = surprise.argmax()
        yield _layered(
            f"{names[fit.record.owner[at]]} jumps at {depth[at]:.4g} m by more than one soil would. That "
            "may be a bad reading, or several layers."
        )
