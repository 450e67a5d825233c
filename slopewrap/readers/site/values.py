"""Ask a sounding for its values."""

import difflib

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.readers.site.names import key, quantity, split_header
from slopewrap.readers.site.sounding import Sounding


def find(sounding: Sounding, name: str) -> str | None:
    """Return the key of the column that a canonical name, a synonym or a header means, or None.

    The column may be one that is withheld as unclear.
    """
    bare = split_header(name)[0]
    keys = {*sounding.columns, *sounding.unclear}
    key_of = {header: column_key for column_key, header in sounding.headers.items() if column_key in keys}
    key_of |= {column_key: column_key for column_key in keys}  # a key goes before another column's header
    for word in (name.lower(), bare):
        if word in key_of:
            return key_of[word]
    alike = {column_key for word, column_key in key_of.items() if key(word) == key(bare)}
    return alike.pop() if len(alike) == 1 else key_of.get(quantity(bare) or "")


def column(sounding: Sounding, name: str) -> np.ndarray:
    """Return a column by its canonical name, a synonym or its header. A withheld one is refused."""
    column_key = find(sounding, name)
    if column_key in sounding.columns:
        return sounding.columns[column_key]
    if column_key is not None:
        raise InputError(f"{sounding.name}: {sounding.unclear[column_key]}")
    nearest = difflib.get_close_matches(name.lower(), [*sounding.columns, *sounding.headers.values()], n=1)
    hint = f'Did you mean "{nearest[0]}"? ' if nearest else ""
    names = ", ".join(sounding.columns) or "none"
    raise InputError(f'{sounding.name} has no values of "{name}". {hint}Its columns are: {names}.')


def net_cone_resistance(
    sounding: Sounding, unit_weight: float, area_ratio: float | None = None
) -> tuple[np.ndarray, list[str]]:
    """Return qt less the total vertical stress, in kPa, and notes on how qt was found.

    The stress is `unit_weight`, in kN/m3, times the depth. `area_ratio` replaces the file's.
    """
    total, notes = _total_resistance(sounding, area_ratio)
    return total - unit_weight * column(sounding, "depth"), notes


def _total_resistance(sounding: Sounding, area_ratio: float | None) -> tuple[np.ndarray, list[str]]:
    """Return the file's qt, or else qc + (1 - a) u2 with the area ratio a, or else qc; and notes."""
    if find(sounding, "qt"):
        unused = [] if area_ratio is None else [f"{sounding.name} gives qt, so the area ratio is not used."]
        return column(sounding, "qt"), unused
    qc = column(sounding, "qc")
    ratio = sounding.area_ratio if area_ratio is None else area_ratio
    if ratio is None or not find(sounding, "u2"):
        lacking = "the cone's area ratio" if find(sounding, "u2") else "u2"
        return qc, [
            f"{sounding.name} lacks qt and {lacking}, so qc stands for qt. That is too low in soft clay."
        ]
    if np.any((ratio <= 0) | (ratio > 1)):
        raise InputError(f"{sounding.name}: the cone's area ratio must be above 0 and at most 1. Correct it.")
    return qc + (1 - ratio) * column(sounding, "u2"), []
