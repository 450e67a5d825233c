"""A material's tables, read at each element's temperature and field variables.

A variable that is the same all over the material, and lowers its strength, is the deck's own strength
reduction. The strength is then read where it is unreduced.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from slopewrap.readers.models.abaqus.keywords import Keyword
from slopewrap.readers.models.abaqus.steps import TEMPERATURE
from slopewrap.readers.models.abaqus.vocabulary import KEPT, unknown
from slopewrap.readers.models.materials import drucker_prager

# The columns before the temperature. In a table of hardening, the second is the plastic strain.
_WIDTHS = {"DENSITY": 1, "ELASTIC": 2, "MOHRCOULOMB": 2, "DRUCKERPRAGER": 3}
HARDENING = ("MOHRCOULOMBHARDENING", "DRUCKERPRAGERHARDENING", "PLASTIC", "TENSIONCUTOFF")
_ANGLES = {"MOHRCOULOMB": [0, 1], "DRUCKERPRAGER": [0, 2]}


class MaterialTable(NamedTuple):
    values: np.ndarray  # a row for each point, at no plastic strain. Angles are tangents.
    variables: np.ndarray  # the temperature and the field variables of each row
    curve: np.ndarray  # rows of the share of the first yield stress, and the plastic strain


def read_table(keyword: Keyword) -> MaterialTable:
    width = _WIDTHS.get(keyword.name, 2)
    size = width + 1 + keyword.line.whole(keyword.value("DEPENDENCIES") or "0")
    lines = -(-size // 8)
    if not keyword.data or len(keyword.body if lines > 1 else keyword.data) < lines:
        raise keyword.line.error(f"{keyword.line.fields()[0]} has no values. Add them.")
    rows = []
    for first in range(0, len(keyword.data) - lines + 1, lines):
        own = keyword.data[first : first + lines]
        rows.append([value for line in own for value in line.reals(8)])
        if any(rows[-1][size:]):
            raise own[-1].error(
                "this line has more values than its keyword takes. Set DEPENDENCIES, or remove them."
            )
    table = np.array(rows)[:, :size]
    curve = np.empty((0, 2))
    if keyword.name in HARDENING:
        groups = [table[np.all(table[:, 2:] == row[2:], axis=1)] for row in table[table[:, 1] > 0]]
        for group in (group for group in groups if np.ptp(group[:, 0]) and not len(curve)):
            curve = np.column_stack([group[:, 0] / (group[0, 0] or 1), group[:, 1]])
        table = table[table[:, 1] == table[:, 1].min()]
    for column in _ANGLES.get(keyword.name, []):
        table[:, column] = np.tan(np.radians(table[:, column]))
    return MaterialTable(table[:, :width], table[:, width:], curve)


class Behaviour:
    """`values` has an array over the material's elements for each property that it gives."""

    def __init__(self, keywords: Sequence[Keyword], history: Callable[[int], np.ndarray], last: int) -> None:
        """`history` gives a variable, with a row for each state and a column for each element.

        The state numbered `last` is the one that is analysed.
        """
        self.values: dict[str, np.ndarray] = {}
        self.beyond = [text for keyword in keywords for text in unknown(keyword)]
        self.notes: list[str] = []
        self._keywords = {k.name: k for k in keywords}
        self._history = history
        self._last = last
        self.is_elastic = bool({"ELASTIC", "POROUSELASTIC"} & set(self._keywords))
        self.is_elastic &= set(self._keywords) <= {*KEPT, "DENSITY"}
        self._tables = {k.name: read_table(k) for k in keywords if self._is_read(k)}
        self._factors: set[int] = set()  # the variables that are F, or 1 / F
        self._at = self._variables()
        for name, table in self._tables.items():
            if len(table.curve):
                self.beyond.append(f"{self._keywords[name]} that changes with strain")
        self._describe({name: self._read_at(table) for name, table in self._tables.items()})
        if user := self._keywords.get("USERMATERIAL"):
            self.notes.append(f"{user} is replaced by the study's Mohr-Coulomb soil.")

    def _is_read(self, keyword: Keyword) -> bool:
        if keyword.name == "ELASTIC":
            return keyword.value("TYPE") in ("", "ISO", "ISOTROPIC")
        if keyword.name == "DRUCKERPRAGER" and keyword.value("SHEARCRITERION") not in ("", "LINEAR"):
            self.beyond.append(f"{keyword} with a curved yield surface")
            return False
        return keyword.name in (*_WIDTHS, *HARDENING)

    def _variables(self) -> dict[int, np.ndarray]:
        """The value at which to read each variable that a table depends on."""
        found: dict[int, np.ndarray] = {}
        strong = [name for name in self._tables if name not in ("DENSITY", "ELASTIC")]
        for name in sorted(self._tables, key=lambda name: name not in strong):
            for number in set(np.flatnonzero(np.ptp(self._tables[name].variables, axis=0)).tolist()) - set(
                found
            ):
                history = self._history(number)
                if "USERDEFINEDFIELD" in self._keywords and number != TEMPERATURE:
                    history = np.nan * history
                found[number] = history[self._last]
                if name in strong and not np.any(np.ptp(history, axis=1) > 1e-9 * np.abs(history).max()):
                    lines = [_along(self._tables[each], number) for each in strong]
                    found[number] = np.full(
                        history.shape[1], self._unreduced(name, number, history[:, 0], lines)
                    )
                if np.isnan(found[number]).any():
                    self.notes.append(
                        f"{self._keywords[name]} depends on {_called(number)}, which the deck does not hold. "
                        "The study's value replaces it."
                    )
        return found

    def _unreduced(self, name: str, number: int, history: np.ndarray, lines: list[np.ndarray]) -> float:
        lines = [line for line in lines if np.ptp(line[0]) and np.ptp(line[1])]
        powers = {_power(*line) for line in lines}
        changes = np.flatnonzero(np.diff(history) != 0)
        if -1 in powers or (1 in powers and len(changes)):
            self._factors.add(number)
            return 1.0
        if len(changes) and lines and not np.isnan(history).any():
            start, end = history[changes[-1] : changes[-1] + 2]
            if all(np.interp(end, *line) <= np.interp(start, *line) for line in lines):
                self.notes.append(
                    f"{self._keywords[name]} falls as {_called(number)} goes from {start:g} to {end:g}. "
                    "That is "
                    f"not a factor of safety, so the soil's real strength is taken to be that at {start:g}."
                )
                return start
        return history[self._last]

    def _read_at(self, table: MaterialTable) -> list[np.ndarray]:
        size = self._history(TEMPERATURE).shape[1]
        return [self._interpolated(column, table.variables) + np.zeros(size) for column in table.values.T]

    def _interpolated(self, values: np.ndarray, variables: np.ndarray) -> np.ndarray:
        """Linear in the last variable that varies, between tables in the others; level beyond the ends."""
        varying = np.flatnonzero(np.ptp(variables, axis=0))
        if not len(varying):
            return values[:1]
        number = varying[-1]
        knots = np.unique(variables[:, number])
        rows = [variables[:, number] == knot for knot in knots]
        parts = np.array(
            np.broadcast_arrays(*(self._interpolated(values[own], variables[own]) for own in rows))
        )
        if number in self._factors and (power := _power(knots, parts[:, 0])):
            nearest = np.argmin(np.abs(knots - 1))
            return parts[nearest] / knots[nearest] ** power
        shares = np.array([np.interp(self._at[number], knots, unit) for unit in np.eye(len(knots))])
        return (shares * parts).sum(axis=0)

    def _describe(self, read: dict[str, list[np.ndarray]]) -> None:
        values = self.values
        if "DENSITY" in read:
            values["density"] = read["DENSITY"][0]
        if "ELASTIC" in read:
            values["youngs_modulus"], values["poissons_ratio"] = read["ELASTIC"]
        if "TENSIONCUTOFF" in read:
            values["tensile_strength"] = read["TENSIONCUTOFF"][0]
        if "MOHRCOULOMB" in read:
            values["friction_angle"], values["dilation_angle"] = np.degrees(np.arctan(read["MOHRCOULOMB"]))
        if "MOHRCOULOMBHARDENING" in read:
            values["cohesion"] = read["MOHRCOULOMBHARDENING"][0]
        if "PLASTIC" in read:
            values["cohesion"], values["friction_angle"] = (
                read["PLASTIC"][0] / math.sqrt(3),
                0 * read["PLASTIC"][0],
            )
        if "DRUCKERPRAGER" in read and "DRUCKERPRAGERHARDENING" in read:
            friction, ratio, dilation = read["DRUCKERPRAGER"]
            stress = read["DRUCKERPRAGERHARDENING"][0]
            ratio = np.where(ratio == 0, 1, ratio)
            test = self._keywords["DRUCKERPRAGERHARDENING"].value("TYPE")
            share = {"SHEAR": 1, "TENSION": 1 / ratio + friction / 3}.get(test, 1 - friction / 3)
            values |= drucker_prager(share * stress, friction, dilation, ratio)
        for name in {"PLASTIC", "DRUCKERPRAGER"} & set(read):
            self.notes.append(
                f"{self._keywords[name]} is replaced by Mohr-Coulomb soil. `init` gives the one with the "
                "same strength in plane strain."
            )


def _along(table: MaterialTable, number: int) -> np.ndarray:
    """A variable and the table's first column, in the rows that differ from its last in nothing else."""
    if number >= table.variables.shape[1]:
        return np.zeros((2, 1))
    others = np.delete(table.variables, number, axis=1)
    rows = np.flatnonzero(np.all(others == others[-1], axis=1))
    rows = rows[np.argsort(table.variables[rows, number])]
    return np.array([table.variables[rows, number], table.values[rows, 0]])


def _power(variable: np.ndarray, values: np.ndarray) -> int:
    """-1 if the values are in proportion to 1 / variable, 1 if to the variable, and otherwise 0."""
    if variable.min() > 0 and values.min() > 0 and variable.max() > 1.1 * variable.min():
        for power in (-1, 1):
            if np.ptp(np.log(values) - power * np.log(variable)) < 0.03:
                return power
    return 0


def _called(number: int) -> str:
    return "the temperature" if number == TEMPERATURE else f"field variable {number}"
