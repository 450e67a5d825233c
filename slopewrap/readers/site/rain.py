"""A rain gauge's record: depths in each interval, a running total, or rates, by date or elapsed time."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.units import factor, first_of_kind, is_time_unit
from slopewrap.core.warning import StudyWarning, file_note
from slopewrap.readers.site.cells import as_text
from slopewrap.readers.site.clock import Clock, read_hours
from slopewrap.readers.site.reader import read_tables
from slopewrap.readers.site.table import Column, DataTable, joined

MOST_ROWS = 200_000
_RAIN = r"rain|preci|préci|prcp|intens|niederschlag|regen|neerslag|pluie|lluvia|pioggia|chuva|opad|осадк|雨"
_MAYBE_RAIN = rf"{_RAIN}|^rr|^rh?\b|^r1\b|^p\b|\bmm\b"
_NOT_RAIN = r"snow|temp|level|stage|evap|wind|runoff|settle|displace"
_TIME = r"time|dat[eu]|^t\b|hour|day|elapsed|tijd|zeit|fecha"
_STATION = r"station|gauge|site|sensor|location|^stn|^name|^id$"
_OTHER = r"qual|flag|period|station|code|duration"
_RUNNING = r"(?<!ac)[ck]umul|accumulated|\b(cum|accum)\b|running|\bsince\b|to date"
_MAYBE_RUNNING = r"accumulat|total|\b(sum|acc)\b"
_NOISE = 1.0  # mm, by which a weighing gauge's total may fall
_MOST_IN_AN_HOUR = 600.0  # mm. Times the root of the hours, it lies above the world's records.


class GaugeReadings(NamedTuple):
    """A gauge's readings in mm or mm/h, in order of time, with one for each time."""

    hours: np.ndarray
    values: np.ndarray
    places: list[str]
    is_elapsed: bool

    @property
    def step(self) -> float:
        """The usual hours between readings."""
        return float(np.median(np.diff(self.hours))) if len(self.hours) > 1 else np.inf


def read_rain(path: Path, duration: float) -> tuple[np.ndarray, list[StudyWarning]]:
    """Return rows of hours and of the mm/h that fall from then on, and warnings.

    The first interval starts at 0 hours. A record that ends before `duration`, in hours, is warned of.
    """
    with error_context(path):
        parts = list(read_tables(path, is_header, MOST_ROWS))
        table = joined(parts)
        clock = read_hours(table)
        notes = clock.notes
        column = _rain_column(table, clock.columns)
        _check_one_gauge(table, [column, *clock.columns])
        _check_order(table, clock.hours, [len(part.rows) for part in parts])
        values, is_rate = _millimetres(table, column, clock.is_elapsed, notes)
        readings = _one_for_each_time(table, clock, values, notes)
        if is_rate:
            rain = _from_rates(readings, notes)
        else:
            rain = _from_depths(readings, table.columns[column], notes)
    if skipped := table.skipped:
        notes.append(
            f"has lines with no reading, which are skipped: {len(skipped):,}, from line {skipped[0].place}."
        )
    last_hour, last_rate = rain[-1]
    if not last_rate and last_hour < duration:
        notes.append(f"ends at {last_hour:.4g} hours. No rain is taken to fall after that.")
    return rain, [file_note(path.name, f"{path.name} {note}") for note in notes]


def is_header(columns: Sequence[Column]) -> bool:
    """Return whether one column is headed as a time, and another as what may be rain."""
    times = {k for k, column in enumerate(columns) if column.mentions(_TIME)}
    rains = {k for k, column in enumerate(columns) if column.mentions(_MAYBE_RAIN)}
    return bool(times and rains and len(times | rains) > 1)


def _rain_column(table: DataTable, taken: list[int]) -> int:
    """Return the one column of rain, among those that are not `taken` for the time."""
    headings = table.columns
    columns = table.numeric_columns(besides=taken)
    if table.header:
        columns = [k for k in columns if headings[k].header and not headings[k].mentions(_OTHER)]
        columns = [k for k in columns if headings[k].mentions(_RAIN) or not headings[k].mentions(_NOT_RAIN)]
        columns = [k for k in columns if headings[k].mentions(_MAYBE_RAIN)] or columns
        per_step = [k for k in columns if not headings[k].mentions(f"{_RUNNING}|{_MAYBE_RUNNING}")]
        if len(per_step) == 1 and headings[per_step[0]].mentions(_MAYBE_RAIN):
            columns = per_step
    if len(columns) != 1:
        names = ", ".join(map(table.label, columns))
        problem = f"could have its rain in any of the columns {names}" if columns else "has no column of rain"
        raise InputError(f"{problem}. Keep one, under a header such as rain (mm) or rain (mm/h).")
    return columns[0]


def _check_one_gauge(table: DataTable, taken: list[int]) -> None:
    for k, column in enumerate(table.columns):
        if k not in taken and column.mentions(_STATION) and not column.unit:
            names = list(dict.fromkeys(as_text(cell) for cell in table.cells(k) if cell != ""))
            if 1 < len(names) <= len(table.rows) / 2 and not column.mentions("status|flag|qual|temp"):
                raise InputError(
                    f"holds several gauges: the column {column.header} has {names[0]} and {names[1]}. "
                    "Keep the rows of one."
                )


def _check_order(table: DataTable, hours: np.ndarray, lengths: list[int]) -> None:
    """Refuse times that neither rise nor fall throughout a part, leaving repeated times aside.

    `lengths` holds the number of rows under each header.
    """
    is_new = np.zeros(len(hours), dtype=bool)
    is_new[np.unique(hours, return_index=True)[1]] = True
    for part in np.split(np.arange(len(hours)), np.cumsum(lengths)[:-1]):
        rows = part[is_new[part]]
        steps = np.diff(hours[rows])
        direction = -1 if np.sum(steps < 0) > np.sum(steps > 0) else 1
        backwards = rows[1:][direction * steps < 0]
        if len(backwards):
            place = table.rows[backwards[0]].place
            raise InputError(f"line {place}: the time goes back. Put the rows in order.")


def _millimetres(
    table: DataTable, column: int, is_elapsed: bool, notes: list[str]
) -> tuple[np.ndarray, bool]:
    """Return the readings in mm or in mm/h, and whether they are rates."""
    written = table.unit(column)
    heading = table.columns[column]
    is_named_rate = heading.mentions(r"intens|\brate\b") or (is_elapsed and not table.header)
    # A kilogram of water on a square metre is a millimetre deep.
    is_rate = {"mm": False, "mm/h": True, "kg/m2": False, "kg/m2/h": True}
    wanted = first_of_kind(written, is_rate) or ("mm/h" if is_named_rate else "mm")
    values = table.readings(column, wanted)
    if (values < 0).any():
        row = table.rows[np.argmax(values < 0)]
        raise InputError(
            f"line {row.place}: the rain is {as_text(row.cells[column])}. If that "
            "marks a missing reading, put an estimate in its place."
        )
    if is_named_rate and written and not is_rate[wanted]:
        raise InputError(
            f"the column {heading.header} is named as a rate, but {written} is a depth. "
            f"Head it rain ({written}) or rain ({written}/h)."
        )
    if not written:
        meaning = "mm/h" if is_named_rate else "mm in each interval"
        notes.append(f"does not give its unit, so its rain is read as {meaning}.")
    return values, is_rate[wanted]


def _one_for_each_time(table: DataTable, clock: Clock, values: np.ndarray, notes: list[str]) -> GaugeReadings:
    """Sort the readings by time. Repeated rows count once, but the tips of a bucket add up."""
    hours, first, inverse = np.unique(clock.hours, return_index=True, return_inverse=True)
    readings = GaugeReadings(hours, values[first], [table.rows[row].place for row in first], clock.is_elapsed)
    repeats = np.setdiff1d(np.arange(len(values)), first)
    if not len(repeats):
        return readings
    if _is_log_of_tips(hours, values):
        notes.append("lists the tips of a bucket. Those at one time are added up.")
        return readings._replace(values=np.bincount(inverse, values))
    for row in repeats:
        earlier = first[inverse[row]]
        pairs = zip(table.rows[row].cells, table.rows[earlier].cells, strict=True)
        words_differ = any(
            new != old
            for k, (new, old) in enumerate(pairs)
            if k not in clock.columns and str(new)[:1].isalpha()
        )
        if values[row] != values[earlier] or words_differ:
            raise InputError(
                f"lines {table.rows[earlier].place} and {table.rows[row].place} are different readings for "
                "one time. Keep one gauge's, and if the clock was put back, give the times in UTC."
            )
    notes.append(
        f"has rows that come twice, which count once: {len(repeats):,}, "
        f"from line {table.rows[repeats[0]].place}."
    )
    return readings


def _is_log_of_tips(hours: np.ndarray, values: np.ndarray) -> bool:
    """Return whether every row has the same small depth, and the rows come at no regular step."""
    return not np.ptp(values) and 0 < values[0] <= 1 and len(hours) > 2 and np.ptp(np.diff(hours)) > 1e-6


def _from_rates(readings: GaugeReadings, notes: list[str]) -> np.ndarray:
    """Return rows of hours and mm/h. Each rate holds until the next, but not while a logger was off."""
    hours = readings.hours
    rates = readings.values
    step = readings.step
    gaps = np.diff(hours)
    is_regular = np.sum(np.isclose(gaps, step)) > len(gaps) / 2
    is_typed_by_hand = readings.is_elapsed and not (is_regular and len(gaps) >= 12)
    if not is_typed_by_hand:
        longest = (1.5 if is_regular else 5) * step
        long_gaps = np.flatnonzero(gaps > longest)
        wet_gaps = long_gaps[rates[long_gaps] > 0]
        if len(wet_gaps):
            row = wet_gaps[0]
            raise InputError(
                f"has a gap of {gaps[row]:.4g} hours between lines {readings.places[row]} and "
                f"{readings.places[row + 1]}, where its usual step is {60 * step:.4g} minutes. Fill the gap "
                f"with rows of the rain that fell: {rates[row]:g} mm/h cannot be taken to go on."
            )
        _note_gaps(len(long_gaps), step, notes)
    spans = np.append(gaps, step if len(gaps) else 1)
    _check_possible(rates * spans, spans, readings.places)
    start = 0 if readings.is_elapsed else hours[0]
    rain = np.column_stack([hours - start, rates])
    if not len(gaps):
        return rain
    return np.vstack([rain, [rain[-1, 0] + step, 0]])


def _from_depths(readings: GaugeReadings, heading: Column, notes: list[str]) -> np.ndarray:
    """Return rows of hours and mm/h, from depths in each interval or from a running total."""
    if len(readings.hours) < 2:
        raise InputError(
            "has only one time, so it gives no rate. Give two or more, or give the rain in mm/h."
        )
    changes = np.diff(readings.values)
    noise = min(_NOISE, 0.01 * readings.values.max())
    is_rising = np.sum(changes > 0) > 2 and changes.min() >= -noise
    step = readings.step
    interval = _named_interval(heading)
    if interval and interval > 1.1 * step:
        raise InputError(
            f"the column {heading.header} is for {interval:.4g} hours, but its rows are {step:.4g} hours "
            "apart. Give the rain in each step. If it is a running total, head it cumulative rain."
        )
    if not interval and (heading.mentions(_RUNNING) or (heading.mentions(_MAYBE_RUNNING) and is_rising)):
        if not heading.mentions(_RUNNING):
            notes.append("has readings that never fall, which are read as a running total.")
        return _spread(readings._replace(values=_increments(readings)), np.inf)
    if not interval and heading.mentions("accumulat"):
        raise InputError(
            f"the column {heading.header} may be a running total or the rain in each step. "
            "Head it cumulative rain or rain, with its unit."
        )
    if is_rising:
        notes.append("has readings that never fall. If they are a running total, head them cumulative rain.")
    if interval and interval < 0.9 * step:  # only the wet intervals are listed
        step = interval
    _note_gaps(int(np.sum(np.diff(readings.hours) > 1.5 * step)), step, notes)
    return _spread(readings, step)


def _named_interval(heading: Column) -> float | None:
    """Return the hours that each depth is for, as in "1-hour rainfall" and "daily rain", or None."""
    for count, word in re.findall(r"(?<![\d.,])(\d+)[ -]?([^\W\d_]+)", heading.header.lower()):
        word = word.removesuffix("ly")
        if is_time_unit(word) and word not in ("a", "u", "y"):
            return int(count) * (factor(word, "h") or 0)
    words = {r"half.?hourly": 0.5, "hourly": 1.0, "daily": 24.0}
    return next((hours for word, hours in words.items() if heading.mentions(word)), None)


def _check_possible(depths: np.ndarray, hours: np.ndarray, places: list[str]) -> None:
    is_impossible = depths > _MOST_IN_AN_HOUR * np.sqrt(hours)
    if is_impossible.any():
        row = is_impossible.argmax()
        raise InputError(
            f"line {places[row]}: {depths[row]:.6g} mm in {hours[row]:.4g} hours is more rain than has ever "
            "fallen. Check its unit. If it marks a missing reading, put an estimate in its place."
        )


def _note_gaps(count: int, step: float, notes: list[str]) -> None:
    if count:
        notes.append(
            f"has {count} gaps longer than its usual {60 * step:.4g} minutes. They are taken as dry."
        )


def _increments(readings: GaugeReadings) -> np.ndarray:
    """Return the depth in each step of a running total.

    A slight fall is noise, and a fall to about zero is a reset.
    """
    totals = readings.values
    greatest = max(np.diff(totals).max(), _NOISE)
    depths = np.zeros(len(totals))
    counted = totals[0]  # the total up to which the rain has been counted
    for row in range(1, len(totals)):
        before = totals[row - 1]
        total = totals[row]
        comes_back = row + 1 < len(totals) and totals[row + 1] >= before > 5 * _NOISE
        if total < before / 2 and total <= greatest and not comes_back:
            counted = 0.0
        elif before - total > _NOISE:
            raise InputError(
                f"line {readings.places[row]}: the running total falls from {before:g} to {total:g} mm, "
                "which is neither noise nor a reset to zero. Correct it, or give the rain in each step."
            )
        depths[row] = max(total - counted, 0)
        counted = min(max(counted, total), total + _NOISE)  # a gauge also loses water to the air
    return depths


def _spread(readings: GaugeReadings, step: float) -> np.ndarray:
    """Return rows of hours and mm/h, with each depth spread over the time since the reading before it.

    After a gap, a depth is taken to have fallen in one `step`.
    """
    ends = readings.hours
    depths = readings.values
    gaps = np.diff(ends, prepend=-np.inf)
    starts = np.where(gaps > 1.5 * step, ends - step, np.append(ends[0], ends[:-1]))
    if not depths[0] and not (readings.is_elapsed and ends[0] > 0):  # it only marks the start
        starts[0] = ends[0]
    _check_possible(depths, ends - starts, readings.places)
    rates = dict.fromkeys(ends.tolist(), 0.0)
    for start, end, depth in zip(starts, ends, depths, strict=True):
        if end > start:
            rates[start] = depth / (end - start)
    rain = np.array(sorted(rates.items()))
    first_hour = min(rain[0, 0], 0) if readings.is_elapsed else rain[0, 0]
    rain[:, 0] -= first_hour
    return rain
