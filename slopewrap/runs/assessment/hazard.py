"""The distribution of the year's most severe load. It exceeds that of a return period T with probability 1
/ T."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import read_once
from slopewrap.readers.site.hazard import read_hazard
from slopewrap.study.assessment import Assessment, hazard_rows

_LEVELS = r"water|drawdown|piezometric|terrain|seepage\.(left|right|north|south|boundaries|initial)"


class Hazard:
    def __init__(self, rows: list[list[float]], form: str | None = None, is_level: bool = False) -> None:
        self.periods, self.loads = np.transpose(rows)
        self.sign = float(np.sign(self.loads[-1] - self.loads[0]))  # the way in which it grows more severe
        self.forms = ["exponential", *["power"] * bool(self.loads.min() > 0)]
        if form and form not in self.forms:
            raise InputError('assessment.extension: "power" needs loads above 0. Use "exponential".')
        # A level has no natural zero, and so no natural logarithm.
        usual = "exponential" if is_level else self.forms[-1]
        self.form = form or (min(self.forms, key=self._bend) if len(rows) > 2 else usual)

    def load(self, periods: Any, beyond: str | None = None) -> Any:
        """Past the table its end segments go on, in the form `beyond` if one is given."""
        x = np.log(periods)
        known = np.log(self.periods)
        inside = (known[0] <= x) & (x <= known[-1])
        return np.where(inside, self._line(x, self.form), self._line(x, beyond or self.form))[()]

    def period(self, load: Any) -> Any:
        """From 1 to 1e15 years."""
        periods = np.union1d(np.geomspace(1, 1e15, 3000), self.periods[self.periods > 1])
        return np.exp(np.interp(self.sign * load, self.sign * self.load(periods), np.log(periods)))

    def _line(self, x: np.ndarray, form: str) -> np.ndarray:
        known = np.log(self.periods)
        y = np.log(self.loads) if form == "power" else self.loads
        k = np.clip(np.searchsorted(known, x), 1, len(y) - 1)
        found = y[k - 1] + (y[k] - y[k - 1]) * (x - known[k - 1]) / (known[k] - known[k - 1])
        return np.exp(np.minimum(found, 200)) if form == "power" else found

    def _bend(self, form: str) -> float:
        y = np.log(self.loads) if form == "power" else self.loads
        return round(1 - abs(np.corrcoef(np.log(self.periods), y)[0, 1]), 9)


def hazard_file(table: Assessment, folder: Path) -> Path | None:
    return folder / table.hazard.replace("\\", "/") if isinstance(table.hazard, str) else None


def hazard_of(table: Assessment, folder: Path) -> Hazard | None:
    rows = table.hazard
    if path := hazard_file(table, folder):
        with error_context("assessment.hazard"):
            rows = read_once(read_hazard, path, table.load)
            try:
                if len(rows) < 2:
                    raise ValueError("has one row. Give at least two.")
                rows = hazard_rows(rows)
            except ValueError as error:
                raise InputError(f"{path}: {error}") from None
    is_level = bool(re.match(_LEVELS, table.load))
    return Hazard(rows, table.extension, is_level) if isinstance(rows, list) else None
