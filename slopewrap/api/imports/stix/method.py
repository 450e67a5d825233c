"""The slip surface or the search of a calculation, and its probabilistic settings."""

from typing import Any

import numpy as np

from slopewrap.api.imports.stix.archive import Part, points
from slopewrap.api.imports.toml_text import UNKNOWN


def model_table(settings: Part, ground: np.ndarray, notes: list[str]) -> tuple[dict[str, Any], str]:
    """With the direction of sliding."""
    kind = settings["AnalysisType"]
    own = settings[kind]
    try:
        keys, middle = _MODELS[kind](own, ground)
        if not np.isfinite(middle).all():
            raise ValueError
    except (TypeError, ValueError, IndexError):
        notes.append(f"The {kind} calculation has no surface or search area, so every circle is searched.")
        return {"solver": "bishop", "search": "circle"}, UNKNOWN
    left, right = (
        np.interp(middle[0] + way * np.linspace(0, middle[1], 50), *ground.T).mean() for way in (-1, 1)
    )
    toward = "right" if left > right else "left"
    if "areas" in keys:  # the first is that of the active arc
        active, passive = keys["areas"]["centres"][..., 0].mean(axis=1)
        toward = toward if active == passive else "right" if active < passive else "left"
    if keys.keys() & {"circle", "surface", "arcs"}:
        return keys, toward
    return keys | {"toward": toward} | _constraints(
        own.get("SlipPlaneConstraints") or {}, toward, notes
    ), toward


def _constraints(own: Part, toward: str, notes: list[str]) -> dict[str, Any]:
    keys = {}
    if own.get("IsSizeConstraintsEnabled"):
        keys["least_depth"] = own["MinimumSlipPlaneDepth"]
        notes += ["The least length of a slip plane is left out."] * bool(own["MinimumSlipPlaneLength"])
    zones = [
        [own[f"XLeftZone{zone}"], own[f"XLeftZone{zone}"] + own[f"WidthZone{zone}"]]
        if own.get(f"IsZone{zone}ConstraintsEnabled")
        else None
        for zone in "AB"
    ]
    for number, zone in enumerate(zones):
        if zone and zone[0] == zone[1]:
            notes.append(f"Zone {'AB'[number]} of the search has no width, and is left out.")
            zones[number] = None
    if zones[0] and zones[1]:
        zones.sort(key=lambda zone: sum(zone or ()), reverse=toward == "left")
    notes += ["The limits on the angles and the thrust line of a slip plane are left out."] * bool(
        own.get("IsEnabled")
    )
    return keys | dict(zip(("entry", "exit"), zones, strict=True))


# Each of these gives the model's keys, and the middle and half the width of its surfaces.
Keys = tuple[dict[str, Any], tuple[float, float]]


def _circle(own: Part, ground: np.ndarray) -> Keys:
    centre = points([own["Circle"]["Center"]])[0]
    radius = float(own["Circle"]["Radius"])
    return {"solver": "bishop", "circle": {"centre": centre, "radius": radius}}, (centre[0], radius)


def _grid(own: Part, ground: np.ndarray) -> Keys:
    grid = own["SearchGrid"]
    lines = own["TangentLines"]
    corner = points([grid["BottomLeft"]])[0]
    counts = [grid["NumberOfPointsInX"], grid["NumberOfPointsInZ"]]
    levels = lines["BottomTangentLineZ"] + lines["Space"] * np.arange(lines["NumberOfTangentLines"])
    keys = {"corner": corner, "step": grid["Space"], "count": counts, "tangents": levels}
    keys["moves"] = (own.get("GridEnhancements") or {}).get("ExtrapolateSearchSpace", True)
    x, y = corner + grid["Space"] * (np.array(counts) - 1) / 2
    return {"solver": "bishop", "grid": keys}, (x, y - levels[0])


def _polyline(own: Part, ground: np.ndarray) -> Keys:
    line = points(own["SlipPlane"])
    return {"solver": "spencer", "surface": line}, (line[[0, -1], 0].mean(), np.ptp(line[:, 0]) / 2)


def _between(own: Part, ground: np.ndarray) -> Keys:
    planes = np.array([points(own[f"SlipPlane{key}"]) for key in "AB"])
    x = planes[..., 0]
    return {"solver": "spencer", "between": planes}, ((x.min() + x.max()) / 2, np.ptp(x) / 2)


def _two_circles(own: Part, ground: np.ndarray) -> Keys:
    plane = own["SlipPlane"]
    centres = points([plane["FirstCircleCenter"], plane["SecondCircleCenter"]])
    radius = float(plane["FirstCircleRadius"])
    arcs = {"centres": centres, "tangent": centres[0, 1] - radius}
    return {"solver": "uplift_van", "arcs": arcs}, (centres[:, 0].mean(), radius)


def _swarm(own: Part, ground: np.ndarray) -> Keys:
    boxes = []
    for area in (own["SearchAreaA"], own["SearchAreaB"]):
        corner = points([area["TopLeft"]])[0]
        boxes.append([corner, corner + np.array([area["Width"], -area["Height"]], dtype=float)])
    top = float(own["TangentArea"]["TopZ"])
    bottom = top - float(own["TangentArea"]["Height"])
    x, y = np.mean(boxes, axis=(0, 1))
    # The areas move, as D-Stability's stored centres often lie outside its own.
    areas = {"centres": np.array(boxes), "tangents": [bottom, top]}
    return {"solver": "uplift_van", "areas": areas}, (x, y - bottom)


_MODELS = {
    "Bishop": _circle,
    "BishopBruteForce": _grid,
    "Spencer": _polyline,
    "SpencerGenetic": _between,
    "UpliftVan": _two_circles,
    "UpliftVanParticleSwarm": _swarm,
}


def analysis_table(settings: Part) -> dict[str, Any]:
    """D-Stability divides FS by a lognormal model factor. The inverse is lognormal too."""
    mean = float(settings["ModelFactorMean"])
    cov = float(settings["ModelFactorStandardDeviation"]) / mean
    factor = {"distribution": "lognormal", "mean": (1 + cov**2) / mean, "cov": cov} if cov else 1 / mean
    return {"method": "form", "model_factor": factor}
