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
    if distribution not in ("lognormal", "normal"):
        raise InputError(f'--distribution is "{distribution}". Give lognormal or normal.')
    if model not in MODELS:
        raise InputError(f'--model is "{model}". Give one of: {", ".join(MODELS)}.')
    files = [(path, read_site(path)) for path in paths]
    warnings = [file_note("", note).about(path.name, ": ") for path, file in files for note in file.notes]
    soundings = [own for _, file in files for own in file.soundings]
    lognormal = distribution == "lognormal"
    name = chosen_column(soundings, choice)
    record, used, notes = gather(soundings, name, choice, lognormal)
    warnings += [file_note(name, note) for note in notes]
    with threadpool_limits(1):  # the matrices are small
        down, of_the_model = _down(record, model, lognormal)
        across, of_the_places = _across(down, used)
        found = estimates(down, across)
        warnings += [
            *of_the_model,
            *of_the_places,
            *reasons_to_warn(down, across, [own.name for own in used]),
        ]
        pasted = best_values(down)
        if pasted["mean"] < 0:
            pasted = best_values(Vertical(down.record, model, lognormal, through_zero=True))
            problem = (
                "The trend is negative at the ground surface, which a study does not allow. The lines to "
                "paste come from the best trend through zero, which fits less well."
            )
            warnings.append(StudyWarning("negative-trend", "gradient", problem, "Or give the soil a datum."))
    if choice.nkt:
        remedy = "Add its c.o.v. to mean_cov, as the root of the sum of their squares."
        warnings.append(StudyWarning("exact-nkt", "--nkt", "Nkt is taken as exact.", remedy))
    result = {
        "column": name,
        "property": soil_property(used[0], name),
        "unit": "kPa" if choice.nkt else used[0].units[find(used[0], name) or name],
        "distribution": distribution,
        "model": model,
        "soundings": len(used),
        "readings": len(record.depth),
        "fitted_readings": len(down.record.depth),
        "depth": [record.depth.min(), record.depth.max()],
        "spacing": record.spacing,
        "mean_cov": mean_cov(down, across),
        **{key: own for key, own in found.items() if key not in ("vertical", "horizontal")},
        "scale_of_fluctuation": {key: found[key] for key in ("vertical", "horizontal")},
    }
    return plain(result | {"toml": study_lines(result, pasted)} | warning_keys(warnings))


def _down(record: ReadingSeries, model: str, lognormal: bool) -> tuple[Vertical, list[StudyWarning]]:
    """A cone averages over a few diameters. Its closest readings show that, and hide the soil's scale."""
    down = Vertical(record, model, lognormal)
    gap = record.spacing
    while not down.suits() and (gap := 2 * gap) < 0.5 and len((fewer := record.thinned(gap)).depth) >= 30:
        down = Vertical(fewer, model, lognormal)
    warnings = []
    if down.record is not record:
        problem = (
            f"The closest readings do not follow the {model} model, as when a cone smooths them. "
            f"The fit uses {len(down.record.depth):,} of them, about {down.record.spacing:.2g} m apart."
        )
        warnings.append(StudyWarning("poor-fit", "--model", problem, "A smoother --model may suit them all."))
    if not down.suits():
        problem = f"The {model} model suits the readings badly."
        warnings.append(StudyWarning("poor-fit", "--model", problem, "Try another --model."))
    return down, warnings


def _across(down: Vertical, soundings: list[Sounding]) -> tuple[Horizontal, list[StudyWarning]]:
    places = [_place(own) for own in soundings]

    def cannot(why: str, remedy: str = "Try several values in the study.") -> list[StudyWarning]:
        return [
            StudyWarning(
                "no-horizontal-scale", "horizontal", f"The horizontal scale cannot be told{why}.", remedy
            )
        ]

    if len(soundings) == 1:
        return Horizontal(), cannot(" from one sounding")
    if unplaced := [own.name for own, place in zip(soundings, places, strict=True) if place is None]:
        return Horizontal(), cannot(
            f", as {unplaced[0]} has no single easting and northing. The soundings are taken as "
            "independent; if they are close together, the intervals are too narrow",
            "Give each its place.",
        )
    levels = np.array([_level(own) for own in soundings])
    # A study's bedding is level, so compare the soundings at equal elevations where these are known.
    heights = (levels[down.record.owner] if np.isfinite(levels).all() else 0) - down.record.depth
    across = fit_horizontal(down, np.array(places), heights)
    why = ": the soundings are too few, or too far apart or too close together beside it"
    return across, cannot(why) if across.scale is None else []


def _place(sounding: Sounding) -> tuple[float, float] | None:
    if not {"easting", "northing"} <= set(sounding.columns):
        return sounding.place
    east = sounding.columns["easting"]
    north = sounding.columns["northing"]
    if max(np.nanmax(own) - np.nanmin(own) for own in (east, north)) > 5:  # more than a cone drifts
        raise InputError(
            f"{sounding.name} has readings at several places. Add a column that names each one's borehole."
        )
    return float(np.nanmean(east)), float(np.nanmean(north))


def _level(sounding: Sounding) -> float:
    if sounding.level is None and {"depth", "elevation"} <= set(sounding.columns):
        levels = sounding.columns["depth"] + sounding.columns["elevation"]
        return next(iter(levels[np.isfinite(levels)]), np.nan)
    return np.nan if sounding.level is None else sounding.level
