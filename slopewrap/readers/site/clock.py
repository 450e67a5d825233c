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
    hours: np.ndarray
    columns: list[int]  # that gave them
    is_elapsed: bool
    notes: list[str]


def read_hours(table: DataTable) -> Clock:
    first = [as_text(cell) for cell in table.rows[0].cells]
    named = {_PARTS[column.name]: k for k, column in enumerate(table.columns) if column.name in _PARTS}
    dates = [k for k, cell in enumerate(first) if DATE.match(cell) or _PACKED.fullmatch(cell)][:1]
    if not dates and {"year", "month", "day"} <= set(named):
        dates = [named[part] for part in ("year", "month", "day")]
    clocks = [k for k, cell in enumerate(first) if CLOCK.fullmatch(cell)][:1]
    if not dates and not clocks:
        return _elapsed(table)
    zones = [k for k, column in enumerate(table.columns) if column.mentions(r"^(tz|time ?zone)\b")][:1]
    is_minutes = any(table.columns[k].mentions(r"(?<![:\w])m\w*:s") for k in clocks)  # as in mm:ss
    texts = []
    for row in table.rows:
        date = "-".join(as_text(row.cells[k]) for k in dates) if dates else "2000-01-01"
        time = " ".join(as_text(row.cells[k]) for k in clocks + zones)
        if is_minutes and time.count(":") == 1 and (clock := CLOCK.match(time)):
            time = f"{int(clock[1]) // 60}:{int(clock[1]) % 60:02}:{clock[2]}"
        texts.append(f"{date} {time}".strip())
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


def _elapsed(table: DataTable) -> Clock:
    named = [
        k
        for k, heading in enumerate(table.columns)
        if heading.mentions(r"^(t\b|time|elapsed|hour|hr|min|day|sec)") or is_time_unit(heading.unit)
    ]
    column = [*named, *table.numeric_columns(), 0][0]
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
    """Of the two orders of day and month, that which makes the shorter record."""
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
            readings[name] = np.array([(own - moments[0]) / timedelta(hours=1) for own in moments])
            if all(text[:4].isdecimal() for text in texts):  # the year is first, so the order is plain
                break
    if not readings:
        raise InputError(
            'line {1}: "{2}" is not a date. Write it as in 2024-03-31 14:00.'.format(*max(errors))
        )
    name = min(readings, key=lambda name: np.abs(np.diff(readings[name])).sum())
    is_in_doubt = len({own.tobytes() for own in readings.values()}) > 1
    return readings[name], [f"has dates that are read as {name}."] * is_in_doubt


def _hours_ahead(texts: list[str], lines: list[str]) -> np.ndarray:
    """Of UTC, by what follows each clock time. A zone that never changes need not be known."""
    zones = [
        text[clock.end() :].strip(" ()").upper() if (clock := CLOCK.search(text)) else "" for text in texts
    ]
    hours = dict.fromkeys(zones, 0.0)
    if len(hours) == 1:
        return np.zeros(len(zones))
    for zone in hours:
        if offset := _OFFSET.search(zone):
            hours[zone] = int(offset[1] + "1") * (int(offset[2]) + int(offset[3] or 0) / 60)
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
    if packed := _PACKED.fullmatch(word := text.split(" ")[0]):
        year, month, day, hour, minute, second = (int(part or 0) for part in packed.groups())
        rest = text[len(word) :]
    elif date := DATE.match(text):
        words = re.split(r"[-/., ]+", date[0])
        rest = text[date.end() :]
        hour = 0
        minute = 0
        second = 0
        if words[0].isalpha():
            words = [words[1], words[0], words[2]]
        if words[1].isalpha():
            words[1] = str(1 + _MONTHS.index(words[1][:3].lower()))
            order = (2, 1, 0)
        year, month, day = (int(words[k]) for k in ((0, 1, 2) if len(words[0]) == 4 else order))
    else:
        raise ValueError(text)
    if clock := CLOCK.search(rest):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        hour = hour % 12 + 12 * (clock[4][0] in "Pp") if clock[4] else hour
    elif rest.strip() not in ("", *_HOURS_AHEAD):
        raise ValueError(text)
    return datetime(year + 2000 * (year < 100), month, day) + timedelta(
        hours=hour, minutes=minute, seconds=second
    )
