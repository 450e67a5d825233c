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
    """Return the levels at the end of a step, and the rain at its middle."""
    values = {key: float(np.interp(end, *series)) for key, series in schedule.items()}
    if "rain" in schedule:
        hours, rates = schedule["rain"]
        row = np.searchsorted(hours, (start + end) / 2, "right") - 1
        values["rain"] = float(rates[row]) if row >= 0 else 0.0
    return values


def with_fewer_bursts(schedule: Schedule, duration: float) -> Schedule:
    """Join a rain gauge's readings into stretches of even rain, each of which keeps its total."""
    if "rain" not in schedule or schedule["rain"].shape[1] <= 2 * MOST_TURNS:
        return schedule
    hours, rates = schedule["rain"][:, schedule["rain"][0] < duration]
    hours = np.append(hours, duration)
    totals = np.append(0, np.cumsum(rates * np.diff(hours)))
    hours, totals = _simplified(hours, totals, min(RAIN_SLACK * totals[-1], 1.0))
    rain = np.array([hours[:-1], np.diff(totals) / np.diff(hours)]) if len(rates) else np.zeros((2, 1))
    return {**schedule, "rain": rain}


def turns(schedule: Schedule, duration: float) -> dict[str, np.ndarray]:
    """Return, for each series, a row of the hours at which it turns and a row of how much each matters."""
    by_key = {}
    for key, (hours, values) in schedule.items():
        if key == "rain":
            jumps = np.diff(values, prepend=0)
            sizes = -jumps * np.diff(hours, prepend=0)
            hours = hours[jumps != 0]
            sizes = sizes[jumps != 0]
        else:
            hours, values = _simplified(hours, values, LEVEL_SLACK * np.ptp(values))
            sizes = np.abs(np.diff(values, prepend=values[0]))
        by_key[key] = np.array([hours, sizes])[:, (hours > 0) & (hours < duration)]
    return by_key


def times_of_fs(table: Seepage, schedule: Schedule) -> np.ndarray:
    """Return the hours at which FS is found: even steps, and the greatest turns of each series."""
    if not table.duration:
        return np.zeros(1)
    schedule = with_fewer_bursts(schedule, table.duration)
    marked = np.array([0.0, table.duration])
    for hours, sizes in turns(schedule, table.duration).values():
        matters = sizes > 0
        greatest = np.argsort(-sizes[matters], kind="stable")[:MOST_TURNS]
        marked = np.append(marked, hours[matters][greatest])
    even = np.linspace(0, table.duration, table.steps + 1)
    to_nearest_mark = np.abs(even[:, None] - marked).min(axis=1)
    return np.union1d(marked, even[to_nearest_mark > 0.1 * even[1]])


def _simplified(hours: np.ndarray, values: np.ndarray, slack: float) -> np.ndarray:
    """Return the fewest of the points whose line stays within `slack` of them all, as two rows."""
    points = np.array([hours, values])
    if len(hours) < 3:
        return points
    if not slack:
        return points[:, [0, -1]]
    stretch = 1e3 * np.ptp(values) / np.diff(hours).min()  # so that distances are upright
    line = shapely.linestrings(hours * stretch, values)
    kept = shapely.get_coordinates(shapely.simplify(line, slack, preserve_topology=False))
    return points[:, np.searchsorted(hours * stretch, kept[:, 0])]
