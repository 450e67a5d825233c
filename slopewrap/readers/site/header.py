"""Find a table's header among its titles, and read the names and units in it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from slopewrap.core.errors import InputError
from slopewrap.core.units import factor, is_unit, is_unit_word
from slopewrap.readers.site.cells import Row, is_comment, padded
from slopewrap.readers.site.names import split_unit
from slopewrap.readers.site.numbers import is_void
from slopewrap.readers.site.table import Column

IsHeader = Callable[[Sequence[Column]], bool]  # whether these are the columns that the caller looks for
_OPENING = 1000  # rows in which the first header lies
_PROCESSING = re.compile(r"Smp|Avg|Max|Min|Tot|Std|Med|Cov|Hst|WVc|TM[xn]|SM[Mxn]|ETsz|Rso")


def columns_of(row: Row) -> list[Column]:
    """Read a row as a header, with a name and a unit for each cell."""
    return [Column(str(cell).lstrip("#/ "), *split_unit(str(cell))) for cell in row.cells]


def find_header(rows: list[Row], is_header: IsHeader) -> int:
    """Return how many rows are titles. After them comes the header, or the data if there is none."""
    opening = rows[:_OPENING]
    by_shape = _header_by_shape(opening)
    by_name = header_by_name(opening, is_header)
    if by_name is None:
        return len(rows) if by_shape is None else by_shape
    # Rows like the data are no titles, though they are above the first header that is known.
    data_shape = next(row.shape for row in opening[by_name:] if any(row.shape))
    has_data_above = any(row.shape == data_shape and not _is_title(row) for row in opening[:by_name])
    if sum(data_shape) > 1 and has_data_above:
        return min(by_shape or 0, by_name)
    return by_name


def _is_title(row: Row) -> bool:
    return is_comment(row.first) or row.first.endswith(":")


def header_by_name(rows: list[Row], is_header: IsHeader) -> int | None:
    """Return the index of the first row that `is_header` accepts and that has data under it.

    A title may look like a header, but only facts such as "Easting, 1200" follow it.
    """
    candidate = None
    header = None
    for index, row in enumerate(rows[:_OPENING]):
        shape = row.shape
        if any(shape):
            if candidate is not None and not _is_title(row):
                header = candidate
                fits_header = sum(shape) > 1 and len(shape) <= len(rows[header].filled)
                if shape[0] or fits_header:
                    break
        elif len(shape) > 1 and is_header(columns_of(row)):
            gives_units_of_candidate = candidate == index - 1 and is_units(row)
            if not gives_units_of_candidate:
                candidate = index
    return header


def _header_by_shape(rows: list[Row]) -> int | None:
    """Return the index of the fullest row of words just above the data, or else of the first data."""
    start = _first_data_row(rows)
    if start is None:
        return None
    first_words = start
    while first_words and not any(rows[first_words - 1].shape):
        first_words -= 1
    fewest = max(2, len(rows[start].filled) - 1)  # a date and a clock time may share a header
    most = len(rows[start].cells)
    fitting = [k for k in range(first_words, start) if fewest <= len(rows[k].filled) <= most]
    names = [k for k in fitting if not is_units(rows[k])] or fitting
    return max(reversed(names), key=lambda k: len(rows[k].filled), default=start)


def _first_data_row(rows: list[Row]) -> int | None:
    """Return the index of the first row that has the commonest shape of data, or is mostly values."""
    shapes = [() if _is_title(row) else tuple(row.shape) for row in rows]
    counts = Counter(shape for shape in shapes if sum(shape) > 1)
    if not counts:
        return None
    usual = counts.most_common(1)[0][0]
    start = next(k for k, shape in enumerate(shapes) if shape == usual or sum(shape) > max(1, len(shape) / 2))
    while start:  # the rows above may be data with a value missing
        starts_with_value = shapes[start - 1][:1] == (True,)
        if not starts_with_value or len(rows[start - 1].cells) != len(rows[start].cells):
            break
        start -= 1
    return start


def is_units(row: Row) -> bool:
    """Return whether a row has units, and beside them only short words such as "UTC" or "dd/mm/yyyy"."""
    cells = [str(cell) for cell in row.filled]
    others = [cell for cell in cells if not is_unit(cell) and cell[0] not in "(["]
    has_unit = any(is_unit_word(cell) or cell[0] in "([" for cell in cells)
    return has_unit and all(re.fullmatch(r"\S{1,10}|[dmyhs\W]+", cell.lower()) for cell in others)


def is_continuation(row: Row, columns: list[Column]) -> bool:
    """Return whether a row of words just under a header gives its units, or more of its names."""
    if is_units(row):
        return True
    if any(is_void(cell) for cell in row.filled) or row.first.startswith("#"):
        return False
    named = [k for k, column in enumerate(columns) if column.header]
    filled = [k for k, cell in enumerate(row.cells) if cell != ""]
    is_repeated = any(new.name == old.name != "" for new, old in zip(columns_of(row), columns, strict=False))
    return not is_repeated and (filled == named or named[0] not in filled)


def continued(columns: list[Column], row: Row) -> list[Column]:
    """Return the columns with a further row of their header added to their names and units."""
    # Under its units, a Campbell logger says how each column was sampled. There, Min is not minutes.
    if row.cells[0] == "" and all(_PROCESSING.fullmatch(str(cell)) for cell in row.filled):
        return columns
    gives_units = is_units(row)
    if gives_units and len(row.filled) > len(columns):
        raise InputError(f"line {row.place} has more units than the header has columns. Give each one.")
    extended = []
    for column, cell in zip(columns, padded(row.cells, len(columns)), strict=True):
        words = "" if is_void(str(cell).strip("()[]")) else str(cell)
        name, written = split_unit(words)
        if gives_units and not written:
            written = words.strip("()[]")
        is_settled = is_unit(column.unit) and column.name != column.unit.lower()
        if written and is_settled and factor(written, column.unit) != 1:
            written = f"{column.unit} and {written}"  # which is refused if the column is used
        header = f"{column.header} {words}".strip()
        if column.name or gives_units:
            name = column.name
        extended.append(Column(header, name, written or column.unit))
    return extended
