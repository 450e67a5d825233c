"""The slip surface or the search of a calculation, and its probabilistic settings."""

from typing import Any, NamedTuple

import numpy as np

from slopewrap.api.imports.stix.archive import Part, points
from slopewrap.api.imports.toml_text import UNKNOWN


class _Surfaces(NamedTuple):
    """The keys of a model, and where in x its slip surfaces lie."""

    keys: dict[str, Any]
    middle: float
    half_width: float


def model_table(settings: Part, ground: np.ndarray, notes: list[str]) -> tuple[dict[str, Any], str]:
    """The keys of a calculation's model, and its direction of sliding: "left", "right" or UNKNOWN."""
    analysis_type = settings["AnalysisType"]
    method = settings[analysis_type]
    surfaces = _read_surfaces(analysis_type, method)
    if surfaces is None:
        notes.append(
            f"The {analysis_type} calculation has no surface or search area, so every circle is searched."
        )
        return {"solver": "bishop", "search": "circle"}, UNKNOWN
    toward = _direction_of_sliding(surfaces, ground)
    if surfaces.keys.keys() & {"circle", "surface", "arcs"}:  # one given surface, so there is no search
        return surfaces.keys, toward
    constraints = _constraint_keys(method.get("SlipPlaneConstraints") or {}, toward, notes)
    return surfaces.keys | {"toward": toward} | constraints, toward


def analysis_table(settings: Part) -> dict[str, Any]:
    """The keys of [analysis]. D-Stability divides FS by a lognormal model factor, so this has its inverse."""
    mean = float(settings["ModelFactorMean"])
    cov = float(settings["ModelFactorStandardDeviation"]) / mean
    factor = {"distribution": "lognormal", "mean": (1 + cov**2) / mean, "cov": cov} if cov else 1 / mean
    return {"method": "form", "model_factor": factor}


def _read_surfaces(analysis_type: str, method: Part) -> _Surfaces | None:
    """None if the surface or the search area was never drawn, and so is null or NaN."""
    try:
        surfaces = _READERS[analysis_type](method)
        return surfaces if np.isfinite([surfaces.middle, surfaces.half_width]).all() else None
    except (TypeError, ValueError, IndexError):
        return None


def _direction_of_sliding(surfaces: _Surfaces, ground: np.ndarray) -> str:
    """From the active arc to the passive one, or else toward the lower ground."""
    if "areas" in surfaces.keys:
        active_x, passive_x = surfaces.keys["areas"]["centres"][..., 0].mean(axis=1)
        if active_x != passive_x:
            return "right" if active_x < passive_x else "left"
    offsets = np.linspace(0, surfaces.half_width, 50)
    left_level = np.interp(surfaces.middle - offsets, *ground.T).mean()
    right_level = np.interp(surfaces.middle + offsets, *ground.T).mean()
    return "right" if left_level > right_level else "left"


def _constraint_keys(constraints: Part, toward: str, notes: list[str]) -> dict[str, Any]:
    keys = {}
    if constraints.get("IsSizeConstraintsEnabled"):
        keys["least_depth"] = constraints["MinimumSlipPlaneDepth"]
        if constraints["MinimumSlipPlaneLength"]:
            notes.append("The least length of a slip plane is left out.")
    entry_zone = _zone(constraints, "A", notes)
    exit_zone = _zone(constraints, "B", notes)
    if entry_zone and exit_zone:
        entry_zone, exit_zone = sorted([entry_zone, exit_zone], key=sum, reverse=toward == "left")
    if constraints.get("IsEnabled"):
        notes.append("The limits on the angles and the thrust line of a slip plane are left out.")
    return keys | {"entry": entry_zone, "exit": exit_zone}


def _zone(constraints: Part, letter: str, notes: list[str]) -> list[float] | None:
    """The range of x in which a slip surface must meet the ground, if the search has that zone."""
    if not constraints.get(f"IsZone{letter}ConstraintsEnabled"):
        return None
    left = constraints[f"XLeftZone{letter}"]
    right = left + constraints[f"WidthZone{letter}"]
    if left == right:
        notes.append(f"Zone {letter} of the search has no width, and is left out.")
        return None
    return [left, right]


def _one_circle(method: Part) -> _Surfaces:
    [centre] = points([method["Circle"]["Center"]])
    radius = float(method["Circle"]["Radius"])
    return _Surfaces({"solver": "bishop", "circle": {"centre": centre, "radius": radius}}, centre[0], radius)


def _grid_of_circles(method: Part) -> _Surfaces:
    grid = method["SearchGrid"]
    tangents = method["TangentLines"]
    [corner] = points([grid["BottomLeft"]])
    counts = [grid["NumberOfPointsInX"], grid["NumberOfPointsInZ"]]
    levels = tangents["BottomTangentLineZ"] + tangents["Space"] * np.arange(tangents["NumberOfTangentLines"])
    enhancements = method.get("GridEnhancements") or {}
    keys = {
        "corner": corner,
        "step": grid["Space"],
        "count": counts,
        "tangents": levels,
        "moves": enhancements.get("ExtrapolateSearchSpace", True),
    }
    x, y = corner + grid["Space"] * (np.array(counts) - 1) / 2
    return _Surfaces({"solver": "bishop", "grid": keys}, x, y - levels[0])


def _one_polyline(method: Part) -> _Surfaces:
    line = points(method["SlipPlane"])
    return _Surfaces({"solver": "spencer", "surface": line}, line[[0, -1], 0].mean(), np.ptp(line[:, 0]) / 2)


def _between_polylines(method: Part) -> _Surfaces:
    planes = np.array([points(method["SlipPlaneA"]), points(method["SlipPlaneB"])])
    x = planes[..., 0]
    return _Surfaces({"solver": "spencer", "between": planes}, (x.min() + x.max()) / 2, np.ptp(x) / 2)


def _two_arcs(method: Part) -> _Surfaces:
    plane = method["SlipPlane"]
    centres = points([plane["FirstCircleCenter"], plane["SecondCircleCenter"]])
    radius = float(plane["FirstCircleRadius"])
    arcs = {"centres": centres, "tangent": centres[0, 1] - radius}
    return _Surfaces({"solver": "uplift_van", "arcs": arcs}, centres[:, 0].mean(), radius)


def _arcs_in_areas(method: Part) -> _Surfaces:
    boxes = []
    for area in (method["SearchAreaA"], method["SearchAreaB"]):
        [corner] = points([area["TopLeft"]])
        boxes.append([corner, corner + np.array([area["Width"], -area["Height"]], dtype=float)])
    top = float(method["TangentArea"]["TopZ"])
    bottom = top - float(method["TangentArea"]["Height"])
    x, y = np.mean(boxes, axis=(0, 1))
    # The areas move, as D-Stability's stored centres often lie outside its own.
    areas = {"centres": np.array(boxes), "tangents": [bottom, top]}
    return _Surfaces({"solver": "uplift_van", "areas": areas}, x, y - bottom)


_READERS = {
    "Bishop": _one_circle,
    "BishopBruteForce": _grid_of_circles,
    "Spencer": _one_polyline,
    "SpencerGenetic": _between_polylines,
    "UpliftVan": _two_arcs,
    "UpliftVanParticleSwarm": _arcs_in_areas,
}
