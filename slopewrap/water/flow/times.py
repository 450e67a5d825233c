"""The times of a transient flow: when its conditions turn, and when FS is found."""

from collections.abc import Mapping

import numpy as np
import shapely

from slopewrap.water.seepage import Seepage

Schedule = Mapping[str, np.ndarray]  # as `Seepage.schedule` gives it
RAIN_SLACK = 0.005  # of all the rain: how far its running total may be smoothed
LEVEL_SLACK = 0.01  # of a level's range: a smaller bend needs no step of its own
MOST_TURNS = 12  # of each series, among the times of FS


def values_at(schedule: Schedule, start: float, end: float) -> dict[str, float]:
    """The levels at the end of a step, and the rain at its middle."""
    values = {key: float(np.interp(end, *own)) for key, own in schedule.items()}
    if "rain" in schedule:
        hours, rates = schedule["rain"]
        row = np.searchsorted(hours, (start + end) / 2, "right") - 1
        values["rain"] = float(rates[row]) if row >= 0 else 0.0
    return values


def with_fewer_bursts(schedule: Schedule, duration: float) -> Schedule:
    """A gauge's readings are joined into stretches of even rain. Each keeps its total."""
    if "rain" not in schedule or schedule["rain"].shape[1] <= 2 * MOST_TURNS:
        return schedule
    hours, rates = schedule["rain"][:, schedule["rain"][0] < duration]
    hours = np.append(hours, duration)
    totals = np.append(0, np.cumsum(rates * np.diff(hours)))
    hours, totals = _simplified(hours, totals, min(RAIN_SLACK * totals[-1], 1.0))
    return {
        **schedule,
        "rain": np.array([hours[:-1], np.diff(totals) / np.diff(hours)]) if len(rates) else np.zeros((2, 1)),
    }


def turns(schedule: Schedule, duration: float) -> dict[str, np.ndarray]:
    """For each series, a row of the hours at which it turns and a row of how much each turn matters."""
    found = {}
    for key, (hours, values) in schedule.items():
        if key == "rain":
            sizes = -np.diff(values, prepend=0) * np.diff(hours, prepend=0)
            hours, sizes = np.array([hours, sizes])[:, np.diff(values, prepend=0) != 0]
        else:
            hours, values = _simplified(hours, values, LEVEL_SLACK * np.ptp(values))
            sizes = np.abs(np.diff(values, prepend=values[0]))
        found[key] = np.array([hours, sizes])[:, (hours > 0) & (hours < duration)]
    return found


def times_of_fs(table: Seepage, schedule: Schedule) -> np.ndarray:
    if not table.duration:
        return np.zeros(1)
    own = turns(with_fewer_bursts(schedule, table.duration), table.duration).values()
    rows = [
        hours[sizes > 0][np.argsort(-sizes[sizes > 0], kind="stable")[:MOST_TURNS]] for hours, sizes in own
    ]
    even = np.linspace(0, table.duration, table.steps + 1)
    marked = np.concatenate([[0, table.duration], *rows])
    return np.union1d(marked, even[np.abs(even[:, None] - marked).min(axis=1) > 0.1 * even[1]])


def _simplified(hours: np.ndarray, values: np.ndarray, slack: float) -> np.ndarray:
    """The fewest of the points whose line stays within `slack` of them all."""
    if len(hours) < 3 or not slack:
        return np.array([hours, values])[:, sorted({0, len(hours) - 1}) if len(hours) else []]
    stretch = 1e3 * np.ptp(values) / np.diff(hours).min()  # so that distances are upright
    kept = shapely.get_coordinates(
        shapely.simplify(shapely.linestrings(hours * stretch, values), slack, preserve_topology=False)
    )
    return np.array([hours, values])[:, np.searchsorted(hours * stretch, kept[:, 0])]
