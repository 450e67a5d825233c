"""Reasons to distrust a fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.ground.site.estimates import best_values
from slopewrap.ground.site.horizontal import Horizontal
from slopewrap.ground.site.vertical import Vertical

_USE_CLOSER_READINGS = "Use closer readings if there are any."


def reasons_to_warn(fit: Vertical, horizontal: Horizontal, names: Sequence[str]) -> Iterator[StudyWarning]:
    """Every reason to distrust a fit. `names` holds the name of each sounding in its record."""
    best = best_values(fit)
    yield from _record_warnings(fit, horizontal, best)
    yield from _signs_of_layers(fit, horizontal, names)
    yield from _value_warnings(fit, best)


def _record_warnings(fit: Vertical, horizontal: Horizontal, best: dict[str, float]) -> Iterator[StudyWarning]:
    """Warnings that the readings are too sparse, too short or too noisy."""
    record = fit.record
    scale = best["vertical"]
    lengths = record.lengths
    if not fit.resolved:
        yield StudyWarning(
            "sparse-readings",
            "vertical",
            f"The readings, about {record.spacing:.3g} m apart, show no correlation: they are too far "
            "apart or too few to tell the vertical scale, or soil from measurement error. All the scatter is "
            "taken as the soil's.",
            _USE_CLOSER_READINGS,
        )
    else:
        if record.spacing > scale / 2:
            yield StudyWarning(
                "sparse-readings",
                "vertical",
                f"The readings are too far apart ({record.spacing:.3g} m) beside the vertical scale "
                f"({scale:.3g} m) to tell it well, or to tell soil from measurement error.",
                _USE_CLOSER_READINGS,
            )
        if lengths.max() < 3 * scale or lengths.sum() / horizontal.scatter_inflation < 15 * scale:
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


def _value_warnings(fit: Vertical, best: dict[str, float]) -> Iterator[StudyWarning]:
    """Warnings that the fitted c.o.v., mean or gradient is implausible."""
    record = fit.record
    if best["cov"] > 0.6:
        yield _layers_warning(f"A c.o.v. of {best['cov']:.2g} is high for one soil, and suggests layers.")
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
    if best["gradient"] < 0 < best["mean"]:
        zero_depth = -best["mean"] / best["gradient"]
        if zero_depth < 3 * record.depth.max():
            problem = f"The mean falls with depth, and reaches zero at {zero_depth:.3g} m."
            yield StudyWarning("negative-trend", "gradient", problem, "The soil must end above that.")


def _layers_warning(problem: str) -> StudyWarning:
    return StudyWarning(
        "several-layers", "--top", problem, "Fit one layer at a time, with --top and --bottom."
    )


def _signs_of_layers(fit: Vertical, horizontal: Horizontal, names: Sequence[str]) -> Iterator[StudyWarning]:
    """Score tests for a step in the trend, and a look for jumps within one sounding."""
    depth = fit.record.depth
    scatter = fit.scatter()
    white = fit.whiten(fit.columns, scatter)
    design = white[:, :-1]
    residuals = white[:, -1]
    surprise = np.abs(residuals)
    quantiles = np.quantile(depth, np.linspace(0.03, 0.97, 60))
    at_jumps = depth[np.argsort(surprise)[-10:]]
    levels = np.unique([*quantiles, *at_jumps])
    levels = levels[levels > depth.min()]
    steps = fit.whiten((depth[:, None] >= levels).astype(float), scatter)
    steps -= design @ np.linalg.lstsq(design, steps, rcond=None)[0]
    scores = np.abs(residuals @ steps) / (np.linalg.norm(steps, axis=0) + 1e-9)
    if scores.max() > 4.3 * np.sqrt(horizontal.trend_inflation):
        yield _layers_warning(
            f"The readings look like several layers, with a boundary near {levels[scores.argmax()]:.3g} m. "
            "That inflates the c.o.v. and the scale."
        )
    elif surprise.max() > 5.5:
        reading = surprise.argmax()
        yield _layers_warning(
            f"{names[fit.record.owner[reading]]} jumps at {depth[reading]:.4g} m by more than one soil "
            "would. That may be a bad reading, or several layers."
        )
