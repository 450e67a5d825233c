"""Ask a sounding for its values."""

import difflib

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.readers.site.names import key, quantity, split_header
from slopewrap.readers.site.sounding import Sounding


def find(sounding: Sounding, name: str) -> str | None:
    """The sounding's own name for a column, which may be a withheld one."""
    bare = split_header(name)[0]
    known = {own: own for own in (*sounding.columns, *sounding.unclear)}
    known |= {header: own for own, header in sounding.headers.items() if own in known and header not in known}
    for word in (name.lower(), bare):
        if word in known:
            return known[word]
    alike = {own for word, own in known.items() if key(word) == key(bare)}
    return alike.pop() if len(alike) == 1 else known.get(quantity(bare) or "")


def column(sounding: Sounding, name: str) -> np.ndarray:
    """A column by its canonical name, a synonym or its header."""
    own = find(sounding, name)
    if own in sounding.columns:
        return sounding.columns[own]
    if own is not None:
        raise InputError(f"{sounding.name}: {sounding.unclear[own]}")
    nearest = difflib.get_close_matches(name.lower(), [*sounding.columns, *sounding.headers.values()], n=1)
    raise InputError(
        f'{sounding.name} has no values of "{name}". '
        + (f'Did you mean "{nearest[0]}"? ' if nearest else "")
        + f"Its columns are: {', '.join(sounding.columns) or 'none'}."
    )


def net_cone_resistance(
    sounding: Sounding, unit_weight: float, area_ratio: float | None = None
) -> tuple[np.ndarray, list[str]]:
    """qt less the total vertical stress, in kPa, and notes on how qt was found."""
    total, notes = _total_resistance(sounding, area_ratio)
    return total - unit_weight * column(sounding, "depth"), notes


def _total_resistance(sounding: Sounding, given: float | None) -> tuple[np.ndarray, list[str]]:
    if find(sounding, "qt"):
        unused = [] if given is None else [f"{sounding.name} gives qt, so the area ratio is not used."]
        return column(sounding, "qt"), unused
    qc = column(sounding, "qc")
    ratio = sounding.area_ratio if given is None else given
    if ratio is None or not find(sounding, "u2"):
        lacking = "the cone's area ratio" if find(sounding, "u2") else "u2"
        return qc, [
            f"{sounding.name} lacks qt and {lacking}, so qc stands for qt. That is too low in soft clay."
        ]
    if np.any((ratio <= 0) | (ratio > 1)):
        raise InputError(f"{sounding.name}: the cone's area ratio must be above 0 and at most 1. Correct it.")
    return qc + (1 - ratio) * column(sounding, "u2"), []
