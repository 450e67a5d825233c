"""A value that may be random and may change with time: a level, a head, a flux or rain."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from slopewrap.core.tables.distribution import (
    Distribution,
    PositiveDistribution,
    Property,
    Show,
    Signed,
    branch,
    mean,
)

_Hours = Annotated[float, Field(ge=0)]


def _pair(entry: Any) -> Any:
    if not (isinstance(entry, list | tuple) and len(entry) == 2):
        raise ValueError("must be a time in hours and a value, as in [[0, 2], [24, 5]].")
    return tuple(entry)


def _in_order(entries: list) -> list:
    for (before, _), (after, _) in pairwise(entries):
        if after <= before:
            raise ValueError(
                f"has {after:g} hours after {before:g}. Each time must be later than the last; for a sudden "
                "change, give one that is only a little later."
            )
    return entries


def _branch(value: Any) -> str:
    if isinstance(value, list):
        return "<list>"
    if isinstance(value, str):
        return "<file>"
    return branch(value)


def _not_text(value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError(
            "must be a number without quotes or units, a distribution, or [[hours, value], ...]."
        )
    return value


_LISTED = Field(min_length=1), AfterValidator(_in_order), Tag("<list>")
Level = Annotated[
    Annotated[float, Tag("<number>")]
    | Annotated[Distribution, Tag("<table>")]
    | Annotated[list[Annotated[tuple[_Hours, Signed], BeforeValidator(_pair)]], *_LISTED],
    Discriminator(_branch),
    BeforeValidator(_not_text),
]
Rain = Annotated[
    Annotated[float, Field(ge=0), Tag("<number>")]
    | Annotated[PositiveDistribution, Tag("<table>")]
    | Annotated[str, Field(min_length=1), Tag("<file>")]
    | Annotated[list[Annotated[tuple[_Hours, Property], BeforeValidator(_pair)]], *_LISTED],
    Discriminator(_branch),
]
_RainValues = float | PositiveDistribution | list[tuple[float, Property]]  # a `Rain` that names no file


def random_parts(key: str, setting: Level | Rain) -> dict[str, float | Distribution]:
    """Return the distributions in a level or a rain, under their dotted keys."""
    if isinstance(setting, list):
        rows = enumerate(setting, start=1)
        return {f"{key}.{number}.2": value for number, (_, value) in rows if isinstance(value, Distribution)}
    return {key: setting} if isinstance(setting, Distribution) else {}


def series(key: str, setting: Level | _RainValues | None, amounts: Mapping[str, float]) -> np.ndarray:
    """Return a level or a rain in one sample, as a row of hours and a row of values.

    A distribution that is not in `amounts` has its typical value.
    """
    if not isinstance(setting, list):
        return np.array([[0.0], [amounts.get(key, mean(setting))]])
    rows = []
    for number, (hours, value) in enumerate(setting, start=1):
        rows.append((hours, amounts.get(f"{key}.{number}.2", mean(value))))
    return np.array(rows).T


def in_words(setting: Level | Rain, unit: str, show: Show) -> str:
    """Describe a level or a rain for the summary. A long list is given by its range."""
    if not isinstance(setting, list):
        return setting if isinstance(setting, str) else show(setting, unit)
    if len(setting) > 6 and not random_parts("", setting):
        values = [value for _, value in setting if not isinstance(value, Distribution)]
        return f"{len(setting):,} values from {min(values):.4g} to {max(values):.4g}{unit}"
    return "; ".join(f"at {hours:g} h, {show(value, unit)}" for hours, value in setting)
