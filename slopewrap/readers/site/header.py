"""Find a table's header among its titles, and read the names and units in it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from slopewrap.core.errors import InputError
from slopewrap.core.units import factor, is_unit, is_unit_word
from slopewrap.readers.site.cells import Row, is_comment
from slopewrap.readers.site.names import split_unit
from slopewrap.readers.site.numbers import is_void
from slopewrap.readers.site.table import Column

IsHeader = Callable[[Sequence[Column]], bool]  # whether these are the columns that the caller looks for
_OPENING = 1000  # rows in which the first header lies
_PROCESSING = re.compile(r"Smp|Avg|Max|Min|Tot|Std|Med|Cov|Hst|WVc|TM[xn]|SM[Mxn]|ETsz|Rso")


def columns_of(row: Row) -> list[Column]:
    return [Column(str(cell).lstrip("#/ "), *split_unit(str(cell))) for cell in row.cells]


def find_header(rows: list[Row], is_header: IsHeader) -> int:
    """How many rows are titles. After them comes the header, or the data if they have none."""
    opening = rows[:_OPENING]
    by_shape = _header_by_shape(opening)
    by_name = header_by_name(opening, is_header)
    if by_name is None:
        return len(rows) if by_shape is None else by_shape
    # Rows like the data are no titles, though they are above the first header that is known.
    data = next(row.shape for row in opening[by_name:] if any(row.shape))
    is_late = sum(data) > 1 and any(row.shape == data and not _is_title(row) for row in opening[:by_name])
    return min(by_shape or 0, by_name) if is_late else by_name


def _is_title(row: Row) -> bool:
    first = str(row.filled[0])
    return is_comment(first) or first.endswith(":")


def header_by_name(rows: list[Row], is_header: IsHeader) -> int | None:
    """The first that has data under it. A title may look like a header, but only facts follow it."""
    header = None
    best = None
    for index, row in enumerate(rows[:_OPENING]):
        shape = row.shape
        if any(shape):
            if header is not None and not _is_title(row):
                best = header
                if shape[0] or (sum(shape) > 1 and len(shape) <= len(rows[header].filled)):
                    break
        elif len(shape) > 1 and is_header(columns_of(row)) and not (header == index - 1 and is_units(row)):
            header = index
    return best


def _header_by_shape(rows: list[Row]) -> int | None:
    """The fullest row of words just above the data, or else the first row of data."""
    shapes = [() if _is_title(row) else tuple(row.shape) for row in rows]
    counts = Counter(shape for shape in shapes if sum(shape) > 1)
    if not counts:
        return None
    usual = counts.most_common(1)[0][0]
    start = next(k for k, shape in enumerate(shapes) if shape == usual or sum(shape) > max(1, len(shape) / 2))
    while start and shapes[start - 1][:1] == (True,) and len(rows[start - 1].cells) == len(rows[start].cells):
        start -= 1  # a row with a value missing
    above = start
    while above and not any(rows[above - 1].shape):
        above -= 1
    width = len(rows[start].filled)
    # A date and a clock time may share a header.
    fitting = [
        k for k in range(above, start) if max(2, width - 1) <= len(rows[k].filled) <= len(rows[start].cells)
    ]
    names = [k for k in fitting if not is_units(rows[k])] or fitting
    return max(reversed(names), key=lambda k: len(rows[k].filled), default=start)


def is_units(row: Row) -> bool:
    """Beside units, such a row has only short words, as "UTC" and "dd/mm/yyyy hh:mm" are."""
    cells = [str(cell) for cell in row.filled]
    others = [cell for cell in cells if not is_unit(cell) and cell[0] not in "(["]
    has_unit = any(is_unit_word(cell) or cell[0] in "([" for cell in cells)
    return has_unit and all(re.fullmatch(r"\S{1,10}|[dmyhs\W]+", cell.lower()) for cell in others)


def is_continuation(row: Row, columns: list[Column]) -> bool:
    """Whether a row of words just under a header gives its units, or the rest of its names."""
    if is_units(row):
        return True
    if any(is_void(cell) for cell in row.filled) or str(row.filled[0]).startswith("#"):
        return False
    named = [k for k, column in enumerate(columns) if column.header]
    filled = [k for k, cell in enumerate(row.cells) if cell != ""]
    is_repeated = any(new.name == old.name != "" for new, old in zip(columns_of(row), columns, strict=False))
    return not is_repeated and (filled == named or named[0] not in filled)


def continued(columns: list[Column], row: Row) -> list[Column]:
    # Under its units, a Campbell logger says how each column was sampled. There, Min is not minutes.
    if row.cells[0] == "" and all(_PROCESSING.fullmatch(str(cell)) for cell in row.filled):
        return columns
    gives_units = is_units(row)
    if gives_units and len(row.filled) > len(columns):
        raise InputError(f"line {row.place} has more units than the header has columns. Give each one.")
    result = []
    for column, cell in zip(columns, [*row.cells, *[""] * len(columns)], strict=False):
        words = "" if is_void(str(cell).strip("()[]")) else str(cell)
        name, written = split_unit(words)
        if gives_units and not written:
            written = words.strip("()[]")
        is_settled = is_unit(column.unit) and column.name != column.unit.lower()
        if written and is_settled and factor(written, column.unit) != 1:
            written = f"{column.unit} and {written}"  # which is refused if the column is used
        header = f"{column.header} {words}".strip()
        result.append(Column(header, column.name or ("" if gives_units else name), written or column.unit))
    return result
