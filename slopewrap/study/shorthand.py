"""Short ways to write a study, which are spelled out before its tables are validated.

The data here is as it was typed, and may have any shape. What is malformed is left for the validation, which
can say what is wrong with it.
"""

from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from slopewrap.study.soil import PROPERTIES

_LEVEL = 0.01  # m: the mean gap under a level top


def with_column(data: Any) -> Any:
    """Give the one soil of an infinite slope a polygon if it has none: a column that is 1 m wide."""
    with suppress(KeyError, TypeError, AttributeError, ValueError):
        [(name, soil)] = data["soils"].items()
        models = data["models"].values()
        is_drawn = {"polygon", "polygons"} & set(soil) or "terrain" in data
        if is_drawn or any(model["solver"] != "infinite_slope" for model in models):
            return data
        depths = [model.get("depth") for model in models]
        top = max((depth for depth in depths if type(depth) in (int, float) and depth > 0), default=1)
        column = [[0, 0], [1, 0], [1, top], [0, top]]
        return data | {"soils": {name: soil | {"polygon": column}}}
    return data


def with_fluids_as_loads(data: Any) -> Any:
    """Move each drawn soil that has no strength and a level top to the loads, as a fluid."""
    with suppress(KeyError, TypeError, AttributeError):
        fluids = _fluids_among(data["soils"])
        soils = {name: soil for name, soil in data["soils"].items() if name not in fluids}
        if not (fluids and soils):
            return data
        loads = data.get("loads", {})
        typed = loads.get("fluid", [])
        if isinstance(typed, dict):
            typed = [typed]
        moved = [
            {"name": name, "polygon": soil["polygon"], "unit_weight": soil["unit_weight"]}
            for name, soil in fluids.items()
        ]
        return data | {"soils": soils, "loads": loads | {"fluid": typed + moved}}
    return data


def _fluids_among(soils: Mapping[str, Any]) -> dict[str, Any]:
    """Return the tables of the soils with no strength that lie on the others as slurry does."""
    strengthless = {name: soil for name, soil in soils.items() if _is_plain_and_strengthless(soil)}
    if not strengthless:
        return {}
    outlines: list[Any] = []
    for name, soil in soils.items():
        if name not in strengthless:
            outlines += soil.get("polygons") or [soil.get("polygon")]
    return {name: soil for name, soil in strengthless.items() if _lies_as_fluid(soil["polygon"], outlines)}


def _is_plain_and_strengthless(soil: Mapping[str, Any]) -> bool:
    """Return whether a soil's table has a polygon, a plain weight, and strengths that are all given as 0."""
    strengths = [value for key, value in soil.items() if key not in ("polygon", "unit_weight")]
    is_drawn = "polygon" in soil and type(soil.get("unit_weight")) in (int, float)
    has_no_other_keys = set(soil) <= {"polygon", *PROPERTIES}
    return is_drawn and "cohesion" in soil and has_no_other_keys and not any(strengths)


def _lies_as_fluid(polygon: Any, other_outlines: list[Any]) -> bool:
    """Return whether a polygon has a level top, with none of the other soils on it."""
    import shapely

    try:
        others = shapely.make_valid([shapely.Polygon(outline) for outline in other_outlines])
        ground = shapely.union_all(others)
        shape = shapely.make_valid(shapely.Polygon(polygon))
        left, _, right, top = shape.bounds
        columns = [
            shapely.MultiPoint([start, end, (end[0], top), (start[0], top)]).convex_hull
            for start, end in pairwise(shapely.get_coordinates(shape))
        ]
    except ValueError:  # the polygon's own check reports it
        return False
    # The space between the soil and the level of its highest point is empty if its top is level.
    gap = shapely.union_all(columns) - shape
    cover = shapely.box(left, top, right, top + 1) & ground
    least_area = _LEVEL * (right - left)
    is_level = gap.area <= least_area
    is_buried = cover.area > least_area
    return is_level and not is_buried
