"""The times of a record's rows, from dates and clock times in any usual order, or from elapsed time."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.units import factor, is_time_unit
from slopewrap.readers.site.cells import CLOCK, DATE, as_text
from slopewrap.readers.site.table import DataTable

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_PACKED = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)T?(\d\d)?(\d\d)?(\d\d)?")
_PARTS = {"year": "year", "month": "month", "day": "day", "hour": "hour", "hh": "hour", "minute": "minute"}
_ORDERS = {"day/month/year": (2, 1, 0), "month/day/year": (2, 0, 1)}
_ZONES = {  # by their hours ahead of UTC
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "EDT",
    0: "Z UTC GMT WET",
    1: "BST WEST CET MEZ",
    2: "CEST MESZ EET",
    3: "EEST",
    10: "AEST",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS_AHEAD = {name: hours for hours, names in _ZONES.items() for name in names.split()}
_OFFSET = re.compile(r"([-+])(\d\d?):?(\d\d)?")


class Clock(NamedTuple):
    """The time of each row in hours, either as elapsed time or from the date of the first row."""

    hours: np.ndarray
    columns: list[int]  # that gave them
    is_elapsed: bool
    notes: list[str]


def read_hours(table: DataTable) -> Clock:
    """Return the time of each row, from its date, its clock time, or else a column of elapsed time."""
    first_row = [as_text(cell) for cell in table.rows[0].cells]
    named = {_PARTS[column.name]: k for k, column in enumerate(table.columns) if column.name in _PARTS}
    dates = [k for k, cell in enumerate(first_row) if DATE.match(cell) or _PACKED.fullmatch(cell)][:1]
    if not dates and {"year", "month", "day"} <= set(named):
        dates = [named[part] for part in ("year", "month", "day")]
    clocks = [k for k, cell in enumerate(first_row) if CLOCK.fullmatch(cell)][:1]
    if not dates and not clocks:
        return _elapsed(table)
    texts = _timestamps(table, dates, clocks)
    lines = [row.place for row in table.rows]
    hours, notes = _dated(texts, lines)
    hours = hours - _hours_ahead(texts, lines)
    columns = [*dates, *clocks]
    for part, size in (("hour", 1), ("minute", 1 / 60)):
        if part in named and named[part] not in columns:
            hours = hours + size * table.numbers(named[part])
            columns.append(named[part])
    if not dates:  # a clock alone passes midnight
        hours += 24 * np.cumsum(np.diff(hours, prepend=hours[0]) < -12)
    return Clock(hours, columns, False, notes)


def _timestamps(table: DataTable, dates: list[int], clocks: list[int]) -> list[str]:
    """Join each row's date, clock time and time zone, from these columns, into one text."""
    zones = [k for k, column in enumerate(table.columns) if column.mentions(r"^(tz|time ?zone)\b")][:1]
    is_minutes = any(table.columns[k].mentions(r"(?<![:\w])m\w*:s") for k in clocks)  # as in mm:ss
    texts = []
    for row in table.rows:
        date = "-".join(as_text(row.cells[k]) for k in dates) if dates else "2000-01-01"
        time = " ".join(as_text(row.cells[k]) for k in clocks + zones)
        if is_minutes and time.count(":") == 1 and (clock := CLOCK.match(time)):
            hours, minutes = divmod(int(clock[1]), 60)
            time = f"{hours}:{minutes:02}:{clock[2]}"
        texts.append(f"{date} {time}".strip())
    return texts


def _elapsed(table: DataTable) -> Clock:
    """Read elapsed time from the first column that is headed as a time, or else the first with numbers."""
    named = [
        k
        for k, heading in enumerate(table.columns)
        if heading.mentions(r"^(t\b|time|elapsed|hour|hr|min|day|sec)") or is_time_unit(heading.unit)
    ]
    candidates = named or table.numeric_columns()
    column = candidates[0] if candidates else 0
    if table.unit(column):
        return Clock(table.numbers(column, "h"), [column], True, [])
    values = table.numbers(column)
    for word in re.findall(r"[^\W\d_]+", table.columns[column].name):  # as in "minutes from the start"
        if is_time_unit(word) and word not in ("a", "an"):
            return Clock(values * factor(word, "h"), [column], True, [])
    if values.min() > 20_000:
        raise InputError("has times that are neither dates nor hours from the start. Save them as dates.")
    return Clock(values, [column], True, ["does not give its unit of time, so that is read as hours."])


def _dated(texts: list[str], lines: list[str]) -> tuple[np.ndarray, list[str]]:
    """Return the hours from the first timestamp, and notes.

    Of the two orders of day and month, that which makes the shorter record is taken.
    """
    readings = {}
    errors = []
    for name, order in _ORDERS.items():
        moments = []
        for text, line in zip(texts, lines, strict=True):
            try:
                moments.append(_moment(text, order))
            except (ValueError, OverflowError):
                errors.append((len(moments), line, text))
                break
        else:
            readings[name] = np.array([(moment - moments[0]) / timedelta(hours=1) for moment in moments])
            if all(text[:4].isdecimal() for text in texts):  # the year is first, so the order is plain
                break
    if not readings:
        _, line, text = max(errors)  # of the order that got furthest
        raise InputError(f'line {line}: "{text}" is not a date. Write it as in 2024-03-31 14:00.')
    name = min(readings, key=lambda name: np.abs(np.diff(readings[name])).sum())
    is_in_doubt = len({hours.tobytes() for hours in readings.values()}) > 1
    notes = [f"has dates that are read as {name}."] if is_in_doubt else []
    return readings[name], notes


def _zone(timestamp: str) -> str:
    """Return what follows the clock time."""
    clock = CLOCK.search(timestamp)
    return timestamp[clock.end() :].strip(" ()").upper() if clock else ""


def _hours_ahead(texts: list[str], lines: list[str]) -> np.ndarray:
    """Return how far each timestamp's zone is ahead of UTC. A zone that never changes need not be known."""
    zones = [_zone(text) for text in texts]
    hours = dict.fromkeys(zones, 0.0)
    if len(hours) == 1:
        return np.zeros(len(zones))
    for zone in hours:
        if offset := _OFFSET.search(zone):
            sign = -1 if offset[1] == "-" else 1
            hours[zone] = sign * (int(offset[2]) + int(offset[3] or 0) / 60)
        elif zone in _HOURS_AHEAD:
            hours[zone] = _HOURS_AHEAD[zone]
        else:
            row = zones.index(zone)
            raise InputError(
                f'line {lines[row]}: "{texts[row]}" has no known time zone, and other lines have another. '
                "Give all times in one zone, or each with its offset, as in 14:00+02:00."
            )
    return np.array([hours[zone] for zone in zones])


def _moment(text: str, order: tuple[int, int, int]) -> datetime:
    """Read a timestamp. `order` gives the places of the year, the month and the day in a date of digits."""
    first_word = text.split(" ")[0]
    if packed := _PACKED.fullmatch(first_word):
        year, month, day, hour, minute, second = (int(part or 0) for part in packed.groups())
        after_date = text[len(first_word) :]
    elif date := DATE.match(text):
        year, month, day = _year_month_day(date[0], order)
        hour = minute = second = 0
        after_date = text[date.end() :]
    else:
        raise ValueError(text)
    if clock := CLOCK.search(after_date):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        if am_or_pm := clock[4]:
            hour %= 12
            if am_or_pm.lower() == "pm":
                hour += 12
    elif after_date.strip() not in ("", *_HOURS_AHEAD):
        raise ValueError(text)
    if year < 100:
        year += 2000
    return datetime(year, month, day) + timedelta(hours=hour, minutes=minute, seconds=second)


def _year_month_day(date: str, order: tuple[int, int, int]) -> list[int]:
    words = re.split(r"[-/., ]+", date)
    if words[0].isalpha():
        words = [words[1], words[0], words[2]]
    if words[1].isalpha():
        words[1] = str(1 + _MONTHS.index(words[1][:3].lower()))
        order = (2, 1, 0)
    if len(words[0]) == 4:
        order = (0, 1, 2)
    return [int(words[k]) for k in order]
