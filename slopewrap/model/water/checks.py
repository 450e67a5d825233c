"""Water that cannot be what the user meant."""

from collections.abc import Iterator

import numpy as np

from slopewrap.core.tables.distribution import mean
from slopewrap.core.warning import StudyWarning
from slopewrap.model.water.flow import ModelFlow
from slopewrap.study.study import StudyDefinition
from slopewrap.water.flow.boundary import MM_AN_HOUR
from slopewrap.water.seepage import SIDES

# Coarse gravel passes 0.1 m/s, and intact clay 1e-12. Only rockfill, drains and liners lie beyond.
MOST_PERMEABLE = 0.05
LEAST_PERMEABLE = 1e-13
_SLOT = 0.5  # m
_SAND = 2e-4  # m/s: a soil with real cohesion passes less


def unused_keys(study: StudyDefinition) -> Iterator[StudyWarning]:
    """Warn of a soil's hydraulic keys that nothing in the study uses."""
    method = study.drawdown.method if study.drawdown else None
    is_timed = study.seepage and study.seepage.duration
    for name, soil in study.soils.items():
        needs = {
            "permeability": (study.seepage, "[seepage]"),
            "retention": (study.seepage or soil.suction_angle == "saturation", "[seepage]"),
            "specific_storage": (is_timed, "a transient flow"),
            "b_bar": (method == "b_bar", "a drawdown by b_bar"),
            "undrained": (method == "three_stage", "a drawdown in three stages"),
        }
        for key, (is_used, user) in needs.items():
            if key in soil.model_fields_set and not is_used:
                warning = StudyWarning(
                    "unused-key", "", f"has no effect, as only {user} uses it.", "Remove it if that is meant."
                )
                yield warning.about(f"soils.{name}.{key}")


def permeability_warnings(study: StudyDefinition) -> Iterator[StudyWarning]:
    """Warn of a permeability that is likely to be in the wrong unit."""
    if not study.seepage:
        return
    for name, soil in study.soils.items():
        place = f"soils.{name}.permeability"
        pair = [soil.value(key) for key in ("permeability", "vertical_permeability")]
        values = [mean(value) for value in pair if value is not None]
        is_clay = soil.strength.typical[0] >= 15 and soil.strength.typical[1] < 0.5 and not soil.elastic
        if max(values) > (10 * _SAND if is_clay else MOST_PERMEABLE):
            remedy = "If it is in m/day, divide it by 86,400; if in cm/s, by 100; if in mm/h, by 3,600,000."
            yield StudyWarning("units", place, f"{place} is {max(values):g} m/s, like a gravel's.", remedy)
        if min(values) < LEAST_PERMEABLE:
            remedy = "If it is an intrinsic permeability in m2, multiply it by 1e7."
            yield StudyWarning(
                "units", place, f"{place} is {min(values):g} m/s, less than any clay's.", remedy
            )


def flow_warnings(model_flow: ModelFlow) -> Iterator[StudyWarning]:
    """Warn of boundaries, rain and slots that give a flow which the user is unlikely to mean."""
    table = model_flow.table
    flow = model_flow.flow
    moments = model_flow.mean.moments
    for key in flow.boundary.overtopping(model_flow.highest_values):
        yield StudyWarning(
            "overtopping",
            f"seepage.{key}",
            f"seepage.{key} is above all the ground, but covers it only as far as the crest.",
            "Water that flows over it is not modelled. If it stands beyond too, give that as the other "
            "side's level.",
        )
    for key in SIDES:
        if key in table.given and not flow.boundary.is_reached(key, model_flow.highest_values[key]):
            problem = f"seepage.{key} is below all the soil on its side, so water can only leave there."
            yield StudyWarning(
                "low-water-table", f"seepage.{key}", problem, "Give an elevation, not a depth."
            )
    if table.duration and model_flow.hours[-1] == table.duration:
        late = [
            key
            for key, value in table.given.items()
            if isinstance(value, list) and _goes_on(key, value, table.duration)
        ]
        for key in late:
            problem = (
                f"seepage.{key} goes on after the duration of {table.duration:g} hours, and that part is not "
                "used."
            )
            yield StudyWarning(
                "short-duration", "seepage.duration", problem, "Lengthen the duration to include it."
            )
    slots = _slots(model_flow)
    if len(slots):
        x, y = slots[0]
        problem = f"Water seeps out into the narrow slot near ({x:.6g}, {y:.6g}), as it would into a trench."
        yield StudyWarning("open-slot", "soils", problem, "If that is a wall, put a closed line along it.")
    rain = model_flow.highest_values.get("rain", 0) * MM_AN_HOUR
    if rain and not table.duration and moments[0].runoff > 0.9:
        problem = "Steady rain falls for ever, and this much saturates the ground: nearly all of it runs off."
        yield StudyWarning("endless-rain", "seepage.rain", problem, "For a storm, give a duration.")


def _slots(model_flow: ModelFlow) -> np.ndarray:
    """Points where water seeps out of an upright face that has another just across from it."""
    from scipy.spatial import KDTree

    areas = model_flow.flow.boundary.ground_areas
    places = model_flow.flow.mesh.nodes[:, :2]
    is_upright = np.abs(areas[:, 0]) > 10 * np.abs(areas[:, 1])
    facing = np.where(is_upright, np.sign(areas[:, 0]), 0)
    wet = places[(facing != 0) & model_flow.mean.moments[-1].seeps]
    gaps = [KDTree(places[facing == way]).query(wet)[0] for way in (1, -1)]
    return wet[np.maximum(*gaps) < _SLOT]


def history_warnings(hours: np.ndarray, fs: np.ndarray) -> Iterator[StudyWarning]:
    """Warn if the least FS of a transient flow may lie after or between the times analysed."""
    worst = int(fs.argmin())
    fall = np.ptp(fs) + 1e-300
    rate = (fs[-2] - fs[-1]) / (hours[-1] - hours[-2]) * hours[-1]
    if worst == len(fs) - 1 and rate > 0.1 * fall > 0.001 * fs[worst]:
        problem = f"FS is still falling at {hours[-1]:g} hours, where the flow ends."
        yield StudyWarning(
            "still-falling", "seepage.duration", problem, "Lengthen the duration if more time matters."
        )
    if 0 < worst < len(fs) - 1 and fs[[worst - 1, worst + 1]].min() > 1.05 * fs[worst]:
        problem = (
            f"FS dips sharply at {hours[worst]:.4g} hours, so it may be lower between the times analysed."
        )
        yield StudyWarning("few-times", "seepage.steps", problem, "Raise seepage.steps.")


def _goes_on(key: str, entries: list, duration: float) -> bool:
    """Whether a boundary's series still rains, or still changes, after the flow's duration."""
    hours, values = np.array([(hours, mean(value)) for hours, value in entries]).T
    later = values[hours > duration]
    if key == "rain":
        return bool(later.any())
    return bool(np.any(later != np.interp(duration, hours, values)))
