"""A hazard curve, as people save it: return periods or probabilities, and loads."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from slopewrap.core.datums import is_downwards
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.units import factor, first_of_kind, is_time_unit, unknown_unit
from slopewrap.readers.site.cells import ODDS, as_text
from slopewrap.readers.site.reader import read_tables
from slopewrap.readers.site.summary import SUMMARY
from slopewrap.readers.site.table import Column, DataTable, joined

MOST_ROWS = 10_000
_NOT_EXCEEDED = (
    r"(non|not|no).?(being )?(exce|d.pass)|cumul|\bcdf\b|percentile|onderschrijd|unterschreit|nicht.?.berschr"
)
_FREQUENCY = r"frequen|\brate\b|\bafe\b"
_PROBABILITY = (
    rf"probab|exceed|\ba[ef]p\b|\bpoe\b|chance|per.?(year|annum)|/\s?(y|jaar|a\b)|kans|wahrsch|{_FREQUENCY}"
    rf"|{_NOT_EXCEEDED}"
)
_PERIOD = r"return|event|recurr|period|\bari\b|^(t|tr|rp)\b|year|\byrs?\b|tijd|jahr|j\u00e4hr|\bans\b"
_PERIOD += r"|wiederkehr|retour|retorno"
_ONE_IN = r"1 ?(in|:) ?[a-z]\b"  # as in "AEP (1 in X)"
_RAIN = r"rain|precip|neerslag|niederschlag"
_ANNUAL = r"annu|yearly|\ba[ef]p\b|jaarlijk|j.hrlich"
_SPAN_TITLE = r"(?:(?:investigation|exposure) (?:time|period)|time ?span)"
_SOME_SPAN = (
    rf"{_SPAN_TITLE}|\blife|(?<!1 )(?<!per )\b(years|yrs|jahren?|ans)\b|(\d\d|[2-9])[ -]?(y|yr|year|jaar|a)\b"
)
_STUDY_UNITS = ("m", "kPa", "mm/h", "g", "kN/m3", "kN/m", "kN", "degrees")


def read_hazard(path: Path, load: str) -> list[list[float]]:
    """Return rows of a return period in years and a load in the study's unit.

    `load` is the dotted key of the study that the loads are for.
    """
    return read_curve(path, load)[0]


def read_curve(path: Path, load: str = "") -> tuple[list[list[float]], str | None]:
    """Return the rows that `read_hazard` does, and their loads' unit if the file names one."""
    with error_context(path):
        table = joined(list(read_tables(path, is_header, MOST_ROWS)))
        for row in table.skipped:  # a curve has no totals, so this may be its rarest event
            if any(row.shape) and SUMMARY.fullmatch(row.first):
                raise InputError(
                    f"line {row.place}: {row.first} is no point of the curve. Give it a return period "
                    "of its own, or remove the line."
                )
        columns_of_odds = _strip_odds(table)
        rarity_column, load_column = _columns(table)
        unit = _load_unit(table, load_column, load)
        loads = table.readings(load_column, unit)
        heading = table.columns[rarity_column]
        is_odds = rarity_column in columns_of_odds or heading.mentions(_ONE_IN)
        if heading.mentions(_PROBABILITY) and not is_odds:
            periods = _periods_of_probabilities(table, rarity_column, loads)
        else:
            periods = _periods(table, rarity_column)
        rows = dict.fromkeys(zip(periods.tolist(), loads.tolist(), strict=True))  # a row may come twice
        stated_unit = unit if table.unit(load_column) else None
        return [list(row) for row in rows], stated_unit


def _gives_rarity(column: Column) -> bool:
    """Return whether a column is headed as a return period, a probability or a frequency."""
    is_load = column.mentions(_RAIN) or first_of_kind(column.unit, ("mm/h", "m"))
    return column.mentions(f"{_PERIOD}|{_PROBABILITY}") and not is_load


def is_header(columns: Sequence[Column]) -> bool:
    """Return whether any column is headed as a return period, a probability or a frequency."""
    return any(map(_gives_rarity, columns))


def _strip_odds(table: DataTable) -> set[int]:
    """Change cells such as 1 in 100, 1:100 and 1/100 to 100, and return the columns that had them."""
    columns = set()
    for row in table.rows:
        for k, cell in enumerate(row.cells):
            if odds := ODDS.fullmatch(str(cell)):
                row.cells[k] = odds[1]
                columns.add(k)
    return columns


def _columns(table: DataTable) -> tuple[int, int]:
    """Return the column of the return period or the probability, and that of the load."""
    numeric = table.numeric_columns()
    if not table.header and len(numeric) == 2 and table.numbers(numeric[0]).min() >= 1:
        return numeric[0], numeric[1]
    if not table.header:
        raise InputError("has no header. Add one such as: return period (years), load.")
    rarities = [k for k in numeric if _gives_rarity(table.columns[k])]
    loads = [k for k in numeric if k not in rarities and table.columns[k].header]
    if not rarities or len(loads) != 1:
        raise InputError(
            f"has the columns {table.headers}. It needs one of return period or of annual probability, and "
            "one of the load."
        )
    return min(rarities, key=lambda k: table.columns[k].mentions(_PROBABILITY)), loads[0]


def _load_unit(table: DataTable, column: int, load: str) -> str:
    """Return the unit in which the study takes the load.

    A parameter may be anything, so its unit is the study's for whatever the column measures.
    """
    written = table.unit(column)
    header = table.columns[column].header
    if is_downwards(header) and load and not re.search("^parameters|depth", load):
        raise InputError(f"the column {header} is measured downwards, but {load} is not. Convert it.")
    if load.endswith("_factor"):
        if written:
            raise InputError(f"the load is in {written}, but {load} is a plain factor. Give the factors.")
        return ""
    if load.startswith("loads.seismic"):
        return "g"
    if load.startswith("seepage.") and load.endswith("rain"):
        return "mm/h"
    units = ("mm", "mm/h") if table.columns[column].mentions(_RAIN) else _STUDY_UNITS
    if not written:
        return units[0]
    wanted = first_of_kind(written, units)
    if not wanted:
        choices = f"one of {', '.join(units)}, or as the study has it, under a header with no unit"
        raise InputError(unknown_unit("the load", written, choices))
    return wanted


def _periods(table: DataTable, column: int) -> np.ndarray:
    """Read a column of return periods, in years."""
    if any(str(cell).isdecimal() for cell in table.cells(column)):
        for row in table.rows:  # beside a plain 100, both 1,000 and 1.000 are a thousand
            cell = str(row.cells[column])
            if re.fullmatch(r"[1-9]\d*([.,][05]00)+", cell):
                row.cells[column] = re.sub("[.,]", "", cell)
    if all(re.fullmatch(r"(18|19|20)\d\d", as_text(cell)) for cell in table.cells(column)):
        raise InputError("lists calendar years. Fit a distribution to its maxima, and give return periods.")
    if table.columns[column].mentions(f"{_PROBABILITY}|{_ONE_IN}"):
        return table.numbers(column)  # any unit is that of a probability
    if not table.columns[column].unit:
        table.columns[column] = table.columns[column]._replace(unit="years")
    return table.numbers(column, "years")


def _periods_of_probabilities(table: DataTable, column: int, loads: np.ndarray) -> np.ndarray:
    """Convert a column of probabilities or frequencies to return periods, in years.

    A frequency, or an annual probability, p gives span / p. A probability in another span gives -span /
    ln(1 - p).
    """
    heading = table.columns[column]
    values = _probabilities(table, column)
    is_frequency = heading.mentions(_FREQUENCY) and not heading.mentions(_NOT_EXCEEDED)
    if heading.mentions(_NOT_EXCEEDED):
        values = 1 - values
    if values.min() <= 0 or values.max() > (10 if is_frequency else 1):
        raise InputError(
            f"the column {heading.header} must lie between 0 and 1. If it is in per cent, add (%) to it."
        )
    is_explicit = heading.mentions(rf"exce|\ba[ef]p\b|\bpoe\b|schrijd|schreit|{_FREQUENCY}|{_NOT_EXCEEDED}")
    if not is_explicit and loads[values.argmax()] > loads[values.argmin()]:
        raise InputError(
            f"the load rises with {heading.header}, which may be that of exceedance or of non-exceedance. "
            "Say which in the header, or give return periods."
        )
    years = _span(heading) or _span_in_titles(table, heading, is_frequency)
    if is_frequency or years == 1:
        return years / values
    return years / -np.log1p(-np.minimum(values, 1 - 1e-12))  # events come as a Poisson process


def _probabilities(table: DataTable, column: int) -> np.ndarray:
    """Read a column of probabilities or percentages as fractions."""
    heading = table.columns[column]
    values = table.numbers(column)
    if "%" in table.cell_units(column):
        return values / 100
    if heading.mentions(r"‰|mille|\b10\^? ?-\d|\de-\d|x ?10"):
        raise InputError(f"the column {heading.header} is scaled. Give plain probabilities, or per cent.")
    if not heading.mentions(r"%|per.?cent|pro[cz]ent"):
        return values
    if table.rows[0].sheet and values.max() < 1:  # a cell that shows 10% holds 0.1
        raise InputError(
            f"the column {heading.header} holds {values.max():g}, which may be {values.max():g}% or "
            f"{values.max():.0%}. Give return periods, or probabilities under a header with no %."
        )
    return values / 100


def _span(heading: Column) -> float | None:
    """Return the years that a header says its values are for, as in "in 50 a" and "per month", or None."""
    header = heading.header.lower().replace("_", " ")
    for count, word in re.findall(r"(?:(\d+(?:\.\d+)?)[ -]*|\bper |/ ?)([^\W\d]+)", header):
        if is_time_unit(word):
            periods = float(count or 1) or 1
            return periods * (factor(word, "years") or 1)
    if heading.mentions(r"\b(in|over|within|during) (\d|\w+ years|(the )?(design )?life)|monthly|daily"):
        raise InputError(
            f"the column {heading.header} is not for one year. Give its span, as in: probability in 50 years."
        )
    return 1.0 if heading.mentions(_ANNUAL) else None


def _span_in_titles(table: DataTable, heading: Column, is_frequency: bool) -> float:
    """Return the years in a title such as "Investigation time: 50 years", or 1 if none names a span."""
    spans = set()
    for row in table.titles + table.skipped:
        text = " ".join(map(as_text, row.filled)).lower().replace("_", " ")
        if not re.search(_SOME_SPAN, text):
            continue
        stated = re.search(rf"{_SPAN_TITLE}(?: \(years\))?[ :=]+(\d+(?:\.\d+)?)[ -]*(\w*)(?!,?\d)", text)
        years = 0.0  # stands for a span that cannot be read
        if stated:
            years = float(stated[1]) * (factor(stated[2] or "years", "years") or 0)
        spans.add(years)
        # A frequency is usually for one year, whatever the span of the study.
        if 0 in spans or len(spans) > 1 or (is_frequency and spans != {1}):
            raise InputError(
                f"line {row.place} names a span of years, which {heading.header} may be for. Give the span "
                "in the header, as in: annual probability of exceedance, or probability of exceedance in 50 "
                "years."
            )
    return spans.pop() if spans else 1.0
