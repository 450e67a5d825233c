"""Estimate a soil's trend, scatter and correlation from site files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from slopewrap.core.errors import InputError
from slopewrap.core.plain import plain
from slopewrap.core.warning import StudyWarning, file_note, warning_keys
from slopewrap.ground.site.estimates import best_values, estimates, mean_cov
from slopewrap.ground.site.horizontal import Horizontal, fit_horizontal
from slopewrap.ground.site.likelihood import MODELS
from slopewrap.ground.site.record import Choice, chosen_column, gather, soil_property
from slopewrap.ground.site.vertical import ReadingSeries, Vertical
from slopewrap.ground.site.warnings import reasons_to_warn
from slopewrap.readers.site.read import read_site
from slopewrap.readers.site.sounding import Sounding
from slopewrap.readers.site.values import find
from slopewrap.reporting.text.site import study_lines


def fit(paths: Sequence[Path], choice: Choice, distribution: str, model: str) -> dict[str, Any]:
    """Fit a trend, a c.o.v. and scales of fluctuation to the chosen readings, with lines for a study."""
    if distribution not in ("lognormal", "normal"):
        raise InputError(f'--distribution is "{distribution}". Give lognormal or normal.')
    if model not in MODELS:
        raise InputError(f'--model is "{model}". Give one of: {", ".join(MODELS)}.')
    warnings = []
    soundings = []
    for path in paths:
        file = read_site(path)
        warnings += [file_note("", note).about(path.name, ": ") for note in file.notes]
        soundings += file.soundings
    lognormal = distribution == "lognormal"
    name = chosen_column(soundings, choice)
    record, used_soundings, notes = gather(soundings, name, choice, lognormal)
    warnings += [file_note(name, note) for note in notes]
    with threadpool_limits(1):  # the matrices are small
        vertical, vertical_warnings = _fit_vertical(record, model, lognormal)
        horizontal, horizontal_warnings = _fit_horizontal_scale(vertical, used_soundings)
        estimated = estimates(vertical, horizontal)
        warnings += [
            *vertical_warnings,
            *horizontal_warnings,
            *reasons_to_warn(vertical, horizontal, [sounding.name for sounding in used_soundings]),
        ]
        values_to_paste = best_values(vertical)
        if values_to_paste["mean"] < 0:
            values_to_paste = best_values(Vertical(vertical.record, model, lognormal, through_zero=True))
            problem = (
                "The trend is negative at the ground surface, which a study does not allow. The lines to "
                "paste come from the best trend through zero, which fits less well."
            )
            warnings.append(StudyWarning("negative-trend", "gradient", problem, "Or give the soil a datum."))
    if choice.nkt:
        remedy = "Add its c.o.v. to mean_cov, as the root of the sum of their squares."
        warnings.append(StudyWarning("exact-nkt", "--nkt", "Nkt is taken as exact.", remedy))
    first = used_soundings[0]
    unit = "kPa" if choice.nkt else first.units[find(first, name) or name]
    scales = {key: estimated.pop(key) for key in ("vertical", "horizontal")}
    result = {
        "column": name,
        "property": soil_property(first, name),
        "unit": unit,
        "distribution": distribution,
        "model": model,
        "soundings": len(used_soundings),
        "readings": len(record.depth),
        "fitted_readings": len(vertical.record.depth),
        "depth": [record.depth.min(), record.depth.max()],
        "spacing": record.spacing,
        "mean_cov": mean_cov(vertical, horizontal),
        **estimated,
        "scale_of_fluctuation": scales,
    }
    return plain(result | {"toml": study_lines(result, values_to_paste)} | warning_keys(warnings))


def _fit_vertical(record: ReadingSeries, model: str, lognormal: bool) -> tuple[Vertical, list[StudyWarning]]:
    """Fit the trend and the correlation with depth, thinning the readings until the model suits them.

    A cone averages over a few diameters. Its closest readings show that, and hide the soil's scale.
    """
    vertical = Vertical(record, model, lognormal)
    spacing = record.spacing
    while not vertical.suits() and 2 * spacing < 0.5:
        spacing = 2 * spacing
        thinned = record.thinned(spacing)
        if len(thinned.depth) < 30:
            break
        vertical = Vertical(thinned, model, lognormal)
    warnings = []
    if vertical.record is not record:
        problem = (
            f"The closest readings do not follow the {model} model, as when a cone smooths them. "
            f"The fit uses {len(vertical.record.depth):,} of them, "
            f"about {vertical.record.spacing:.2g} m apart."
        )
        warnings.append(StudyWarning("poor-fit", "--model", problem, "A smoother --model may suit them all."))
    if not vertical.suits():
        problem = f"The {model} model suits the readings badly."
        warnings.append(StudyWarning("poor-fit", "--model", problem, "Try another --model."))
    return vertical, warnings


def _fit_horizontal_scale(
    vertical: Vertical, soundings: list[Sounding]
) -> tuple[Horizontal, list[StudyWarning]]:
    places = [_place(sounding) for sounding in soundings]
    if len(soundings) == 1:
        return Horizontal(), _no_scale_warnings(" from one sounding")
    unplaced = [sounding.name for sounding, place in zip(soundings, places, strict=True) if place is None]
    if unplaced:
        return Horizontal(), _no_scale_warnings(
            f", as {unplaced[0]} has no single easting and northing. The soundings are taken as "
            "independent; if they are close together, the intervals are too narrow",
            "Give each its place.",
        )
    levels = np.array([_level(sounding) for sounding in soundings])
    # A study's bedding is level, so compare the soundings at equal elevations where these are known.
    ground_levels = levels[vertical.record.owner] if np.isfinite(levels).all() else 0
    horizontal = fit_horizontal(vertical, np.array(places), ground_levels - vertical.record.depth)
    if horizontal.scale is None:
        reason = ": the soundings are too few, or too far apart or too close together beside it"
        return horizontal, _no_scale_warnings(reason)
    return horizontal, []


def _no_scale_warnings(reason: str, remedy: str = "Try several values in the study.") -> list[StudyWarning]:
    problem = f"The horizontal scale cannot be told{reason}."
    return [StudyWarning("no-horizontal-scale", "horizontal", problem, remedy)]


def _place(sounding: Sounding) -> tuple[float, float] | None:
    """The easting and northing of a sounding, from its columns or else from its header."""
    if not {"easting", "northing"} <= set(sounding.columns):
        return sounding.place
    east = sounding.columns["easting"]
    north = sounding.columns["northing"]
    if max(np.nanmax(axis) - np.nanmin(axis) for axis in (east, north)) > 5:  # more than a cone drifts
        raise InputError(
            f"{sounding.name} has readings at several places. Add a column that names each one's borehole."
        )
    return float(np.nanmean(east)), float(np.nanmean(north))


def _level(sounding: Sounding) -> float:
    """The elevation of the top of a sounding, or NaN if its file does not give it."""
    if sounding.level is None and {"depth", "elevation"} <= set(sounding.columns):
        levels = sounding.columns["depth"] + sounding.columns["elevation"]
        return next(iter(levels[np.isfinite(levels)]), np.nan)
    return np.nan if sounding.level is None else sounding.level
