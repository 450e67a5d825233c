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
    """The values of one keyword of a material, against the temperature and the field variables."""

    values: np.ndarray  # a row for each point, at no plastic strain. Angles are tangents.
    variables: np.ndarray  # the temperature and the field variables of each row
    curve: np.ndarray  # rows of the share of the first yield stress, and the plastic strain


def read_table(keyword: Keyword) -> MaterialTable:
    """Read the data lines of a material's keyword, such as *MOHR COULOMB."""
    width = _WIDTHS.get(keyword.name, 2)
    dependencies = keyword.line.whole(keyword.value("DEPENDENCIES") or "0")
    table = _read_rows(keyword, width + 1 + dependencies)
    curve = np.empty((0, 2))
    if keyword.name in HARDENING:
        curve = _hardening_curve(table)
        table = table[table[:, 1] == table[:, 1].min()]
    for column in _ANGLES.get(keyword.name, []):
        table[:, column] = np.tan(np.radians(table[:, column]))
    return MaterialTable(table[:, :width], table[:, width:], curve)


def _read_rows(keyword: Keyword, size: int) -> np.ndarray:
    """Read rows of `size` values, of which a line holds eight."""
    lines_per_row = math.ceil(size / 8)
    if not keyword.data or len(keyword.body) < lines_per_row:
        raise keyword.line.error(f"{keyword.line.fields()[0]} has no values. Add them.")
    rows = []
    for first in range(0, len(keyword.data) - lines_per_row + 1, lines_per_row):
        lines = keyword.data[first : first + lines_per_row]
        row = [value for line in lines for value in line.reals(8)]
        if any(row[size:]):
            raise lines[-1].error(
                "this line has more values than its keyword takes. Set DEPENDENCIES, or remove them."
            )
        rows.append(row)
    return np.array(rows)[:, :size]


def _hardening_curve(table: np.ndarray) -> np.ndarray:
    """Return the first curve along which the yield stress changes with plastic strain, or else no rows."""
    for row in table[table[:, 1] > 0]:
        has_same_variables = np.all(table[:, 2:] == row[2:], axis=1)
        stresses, strains = table[has_same_variables, :2].T
        if np.ptp(stresses):
            return np.column_stack([stresses / (stresses[0] or 1), strains])
    return np.empty((0, 2))


class Behaviour:
    """One material's properties in each of its elements, at the end of the step numbered `last`.

    `history(number)` gives a field variable, with a row for each step and a column for each element.
    `values` has an array over the elements for each property that the material gives.
    """

    def __init__(self, keywords: Sequence[Keyword], history: Callable[[int], np.ndarray], last: int) -> None:
        self.values: dict[str, np.ndarray] = {}
        self.beyond = [text for keyword in keywords for text in unknown(keyword)]
        self.notes: list[str] = []
        self._keywords = {keyword.name: keyword for keyword in keywords}
        self._history = history
        self._last = last
        has_stiffness = "ELASTIC" in self._keywords or "POROUSELASTIC" in self._keywords
        self.is_elastic = has_stiffness and set(self._keywords) <= {*KEPT, "DENSITY"}
        self._tables = {keyword.name: read_table(keyword) for keyword in keywords if self._is_read(keyword)}
        self._factors: set[int] = set()  # the variables that are a strength reduction's F, or 1 / F
        self._variables = self._choose_variables()
        for name, table in self._tables.items():
            if len(table.curve):
                self.beyond.append(f"{self._keywords[name]} that changes with strain")
        self._describe({name: self._read_at(table) for name, table in self._tables.items()})
        if user := self._keywords.get("USERMATERIAL"):
            self.notes.append(f"{user} is replaced by the study's Mohr-Coulomb soil.")

    def _is_read(self, keyword: Keyword) -> bool:
        """Return whether a keyword's table is one that is read. A curved yield surface is reported."""
        if keyword.name == "ELASTIC":
            return keyword.value("TYPE") in ("", "ISO", "ISOTROPIC")
        if keyword.name == "DRUCKERPRAGER" and keyword.value("SHEARCRITERION") not in ("", "LINEAR"):
            self.beyond.append(f"{keyword} with a curved yield surface")
            return False
        return keyword.name in (*_WIDTHS, *HARDENING)

    def _choose_variables(self) -> dict[int, np.ndarray]:
        """Return each element's value of each variable that a table depends on, by the variable's number."""
        variables: dict[int, np.ndarray] = {}
        strengths = [name for name in self._tables if name not in ("DENSITY", "ELASTIC")]
        others = [name for name in self._tables if name not in strengths]
        for name in strengths + others:
            varying = np.flatnonzero(np.ptp(self._tables[name].variables, axis=0))
            for number in set(varying.tolist()) - set(variables):
                history = self._history(number)
                if "USERDEFINEDFIELD" in self._keywords and number != TEMPERATURE:
                    history = np.full_like(history, np.nan)
                variables[number] = history[self._last]
                varies_in_space = np.any(np.ptp(history, axis=1) > 1e-9 * np.abs(history).max())
                if name in strengths and not varies_in_space:
                    curves = [_along(self._tables[strength], number) for strength in strengths]
                    value = self._unreduced(name, number, history[:, 0], curves)
                    variables[number] = np.full(history.shape[1], value)
                if np.isnan(variables[number]).any():
                    self.notes.append(
                        f"{self._keywords[name]} depends on {_called(number)}, which the deck does not hold. "
                        "The study's value replaces it."
                    )
        return variables

    def _unreduced(self, name: str, number: int, history: np.ndarray, curves: list[np.ndarray]) -> float:
        """Return the value of a uniform variable at which the soil has its real strength.

        `history` has its value in each step. Each of `lines` is a strength against it, from `_along`.
        """
        curves = [curve for curve in curves if np.ptp(curve[0]) and np.ptp(curve[1])]
        powers = {_power(*curve) for curve in curves}
        changes = np.flatnonzero(np.diff(history) != 0)
        if -1 in powers or (1 in powers and len(changes)):
            self._factors.add(number)
            return 1.0
        if len(changes) and curves and not np.isnan(history).any():
            start, end = history[changes[-1] : changes[-1] + 2]
            if all(np.interp(end, *curve) <= np.interp(start, *curve) for curve in curves):
                self.notes.append(
                    f"{self._keywords[name]} falls as {_called(number)} goes from {start:g} to {end:g}. "
                    "That is not a factor of safety, so the soil's real strength is taken to be that at "
                    f"{start:g}."
                )
                return start
        return history[self._last]

    def _read_at(self, table: MaterialTable) -> list[np.ndarray]:
        """Return each column of a table, at each element's variables."""
        size = self._history(TEMPERATURE).shape[1]
        return [self._interpolated(column, table.variables) + np.zeros(size) for column in table.values.T]

    def _interpolated(self, values: np.ndarray, variables: np.ndarray) -> np.ndarray:
        """Interpolate linearly in each variable in turn. Beyond a table's ends, values stay level."""
        varying = np.flatnonzero(np.ptp(variables, axis=0))
        if not len(varying):
            return values[:1]
        number = varying[-1]
        knots = np.unique(variables[:, number])
        at_knots = []
        for knot in knots:
            rows = variables[:, number] == knot
            at_knots.append(self._interpolated(values[rows], variables[rows]))
        knot_values = np.array(np.broadcast_arrays(*at_knots))
        power = _power(knots, knot_values[:, 0]) if number in self._factors else 0
        if power:  # the value at a factor of 1 follows exactly, even if no row has it
            nearest = np.argmin(np.abs(knots - 1))
            return knot_values[nearest] / knots[nearest] ** power
        weights = np.array([np.interp(self._variables[number], knots, hat) for hat in np.eye(len(knots))])
        return (weights * knot_values).sum(axis=0)

    def _describe(self, columns: dict[str, list[np.ndarray]]) -> None:
        """Fill in `values` from the columns of each keyword, with any strength as Mohr-Coulomb's."""
        values = self.values
        if "DENSITY" in columns:
            values["density"] = columns["DENSITY"][0]
        if "ELASTIC" in columns:
            values["youngs_modulus"], values["poissons_ratio"] = columns["ELASTIC"]
        if "TENSIONCUTOFF" in columns:
            values["tensile_strength"] = columns["TENSIONCUTOFF"][0]
        if "MOHRCOULOMB" in columns:
            values["friction_angle"], values["dilation_angle"] = np.degrees(np.arctan(columns["MOHRCOULOMB"]))
        if "MOHRCOULOMBHARDENING" in columns:
            values["cohesion"] = columns["MOHRCOULOMBHARDENING"][0]
        if "PLASTIC" in columns:
            yield_stress = columns["PLASTIC"][0]
            values["cohesion"] = yield_stress / math.sqrt(3)
            values["friction_angle"] = np.where(np.isnan(yield_stress), np.nan, 0.0)
        if "DRUCKERPRAGER" in columns and "DRUCKERPRAGERHARDENING" in columns:
            tan_beta, ratio, tan_psi = columns["DRUCKERPRAGER"]
            stress = columns["DRUCKERPRAGERHARDENING"][0]
            ratio = np.where(ratio == 0, 1, ratio)
            test = self._keywords["DRUCKERPRAGERHARDENING"].value("TYPE")
            share = {"SHEAR": 1, "TENSION": 1 / ratio + tan_beta / 3}.get(test, 1 - tan_beta / 3)
            values |= drucker_prager(share * stress, tan_beta, tan_psi, ratio)
        for name in {"PLASTIC", "DRUCKERPRAGER"} & set(columns):
            self.notes.append(
                f"{self._keywords[name]} is replaced by Mohr-Coulomb soil. `init` gives the one with the "
                "same strength in plane strain."
            )


def _along(table: MaterialTable, number: int) -> np.ndarray:
    """Return a variable and the table's first column, in the rows where the others are as in its last."""
    if number >= table.variables.shape[1]:
        return np.zeros((2, 1))
    others = np.delete(table.variables, number, axis=1)
    rows = np.flatnonzero(np.all(others == others[-1], axis=1))
    rows = rows[np.argsort(table.variables[rows, number])]
    return np.array([table.variables[rows, number], table.values[rows, 0]])


def _power(variable: np.ndarray, values: np.ndarray) -> int:
    """Return -1 if the values are in proportion to 1 / variable, 1 if to the variable, and otherwise 0."""
    if variable.min() > 0 and values.min() > 0 and variable.max() > 1.1 * variable.min():
        for power in (-1, 1):
            if np.ptp(np.log(values) - power * np.log(variable)) < 0.03:
                return power
    return 0


def _called(number: int) -> str:
    return "the temperature" if number == TEMPERATURE else f"field variable {number}"
