"""The hazard curve, which is the distribution of the year's most severe load."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import read_once
from slopewrap.readers.site.hazard import read_hazard
from slopewrap.study.assessment import Assessment, hazard_rows

_KEYS_OF_LEVELS = r"water|drawdown|piezometric|terrain|seepage\.(left|right|north|south|boundaries|initial)"


class Hazard:
    """The load s(T) of each return period T, which a year exceeds with probability 1 / T.

    Each row holds a period in years and its load. Between rows, the form "exponential" makes s straight in
    ln T, and "power" makes ln s straight in it. The default is the form in which the rows are straighter.
    """

    def __init__(self, rows: list[list[float]], form: str | None = None, is_level: bool = False) -> None:
        self.periods, self.loads = np.transpose(rows)
        self.sign = float(np.sign(self.loads[-1] - self.loads[0]))  # the way in which it grows more severe
        self.forms = ["exponential", "power"] if self.loads.min() > 0 else ["exponential"]
        if form and form not in self.forms:
            raise InputError('assessment.extension: "power" needs loads above 0. Use "exponential".')
        if form:
            self.form = form
        elif len(rows) > 2:
            self.form = min(self.forms, key=self._misfit)
        elif is_level:  # a level has no natural zero, and so no natural logarithm
            self.form = "exponential"
        else:
            self.form = self.forms[-1]

    def load(self, periods: Any, beyond: str | None = None) -> Any:
        """The load of a return period, or of each in an array.

        Past the table, its end segments are extended, in the form `beyond` if one is given.
        """
        log_periods = np.log(periods)
        listed = np.log(self.periods)
        is_inside = (listed[0] <= log_periods) & (log_periods <= listed[-1])
        inside = self._along_segments(log_periods, self.form)
        outside = self._along_segments(log_periods, beyond or self.form)
        return np.where(is_inside, inside, outside)[()]

    def period(self, load: Any) -> Any:
        """The return period of a load, or of each in an array. It is kept between 1 and 1e15 years."""
        periods = np.union1d(np.geomspace(1, 1e15, 3000), self.periods[self.periods > 1])
        return np.exp(np.interp(self.sign * load, self.sign * self.load(periods), np.log(periods)))

    def _along_segments(self, log_periods: np.ndarray, form: str) -> np.ndarray:
        x = np.log(self.periods)
        y = self._ordinates(form)
        k = np.clip(np.searchsorted(x, log_periods), 1, len(y) - 1)
        ordinates = y[k - 1] + (y[k] - y[k - 1]) * (log_periods - x[k - 1]) / (x[k] - x[k - 1])
        return np.exp(np.minimum(ordinates, 200)) if form == "power" else ordinates

    def _misfit(self, form: str) -> float:
        """How far the rows are from one straight line in a form, as 1 less their correlation."""
        correlation = np.corrcoef(np.log(self.periods), self._ordinates(form))[0, 1]
        return round(1 - abs(correlation), 9)

    def _ordinates(self, form: str) -> np.ndarray:
        return np.log(self.loads) if form == "power" else self.loads


def hazard_file(table: Assessment, folder: Path) -> Path | None:
    """The path of the file that holds the hazard's rows, or None if the study names no file."""
    return folder / table.hazard.replace("\\", "/") if isinstance(table.hazard, str) else None


def hazard_of(table: Assessment, folder: Path) -> Hazard | None:
    """The assessment's hazard curve, from its rows or its file, or None if it has none."""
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
    is_level = bool(re.match(_KEYS_OF_LEVELS, table.load))
    return Hazard(rows, table.extension, is_level) if isinstance(rows, list) else None
