"""Whether a row with a label such as "Maximum" is that statistic of other rows."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from slopewrap.readers.site.cells import Row, as_text, is_value
from slopewrap.readers.site.numbers import Cell, plain_number, split_number

_STATISTICS: dict[str, Callable] = {
    r"(sub|grand )?(totals?|totaal|totale|gesamt|sum|summe|som)": np.sum,
    r"mean|average|avg": np.mean,
    r"median": np.median,
    r"min(imum)?": np.min,
    r"max(imum)?": np.max,
    r"std": partial(np.std, ddof=1),
    r"count": len,
}
SUMMARY = re.compile(f"(?i)({'|'.join(_STATISTICS)})[.:]?")


def is_statistic(row: Row, others: Sequence[Row]) -> bool:
    """Return whether a row is the statistic of the others that its label names.

    That must hold in every column in which it has a value, to the digits that it shows.
    """
    label = row.first.lower().rstrip(".:")
    statistic = next(function for words, function in _STATISTICS.items() if re.fullmatch(words, label))
    for column, cell in enumerate(row.cells):
        if not is_value(cell):
            continue
        stated = _number(cell)
        numbers = [_number(other.cells[column]) for other in others]
        values = [number for number in numbers if number is not None]
        if stated is None or len(values) < 2:
            return False
        decimals = len(as_text(stated).partition(".")[2])
        rounding = 0.51 * 10.0**-decimals + 1e-9 * abs(stated)
        if abs(statistic(values) - stated) > rounding:
            return False
    return True


def _number(cell: Cell) -> float | None:
    number = split_number(cell)
    return plain_number(str(number[0])) if number else None
