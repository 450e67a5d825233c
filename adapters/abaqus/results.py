"""Read Abaqus's status file and its ASCII results file."""

import re
from typing import NamedTuple

import numpy as np

from slopewrap.solvers.programs.outputs import real

# The keys of two records of a results file, as they are written there.
_DISPLACEMENT = "I 3101"
_COORDINATES = "I 41901"


class IncrementAttempt(NamedTuple):
    """One row of the status file."""

    step: int
    increment: int
    converged: bool
    step_time: float  # to three digits only
    length: float  # of the increment


def read_status(text: str) -> list[IncrementAttempt]:
    """Return the attempts in a .sta file, in order. A U marks one that did not converge."""
    rows = re.findall(r"(?m)^ *(\d+) +(\d+) +\d+(U?) +\d+ +\d+ +\d+ +\S+ +(\S+) +(\S+)", text)
    return [
        IncrementAttempt(int(step), int(increment), not cut, *map(real, times))
        for step, increment, cut, *times in rows
    ]


def movement(text: str, step: int, increment: int, dimension: int) -> tuple[float, np.ndarray, np.ndarray]:
    """From a .fil file: the step time; each node's place and movement in the increment; and its displacement.

    Records run on through lines of 80 columns. Each is *, its length, its key and its values. With an
    assembly the node numbers are not the deck's labels, so nodes are known by their place.
    """
    text = text.replace("\r", "").replace("\n", "")
    time, records = _increment(text, step, increment)
    numbers, total = _nodal(records, _DISPLACEMENT, dimension)
    moved = total
    if increment > 1:
        _, earlier_records = _increment(text, step, increment - 1)
        moved = total - _rows(numbers, *_nodal(earlier_records, _DISPLACEMENT, dimension))
    places = _rows(numbers, *_nodal(text, _COORDINATES, dimension))
    known = ~np.isnan(places + moved).any(axis=1)
    return time, np.hstack([places, moved])[known], total[known]


def _increment(text: str, step: int, increment: int) -> tuple[float, str]:
    """The step time and the records of one increment."""
    for start in re.finditer(r"\*I \d+I 42000((?:D.{22}){4})((?:I [\d ]\d*){3})", text):
        numbers = [int(word[2:]) for word in start[2].split("I")[1:]]
        end = text.find("*I 12I 42001", start.end()) if numbers[1:] == [step, increment] else -1
        if end >= 0:
            return real(start[1][24:46]), text[start.end() : end]
    raise ValueError(f"the results file does not hold the whole of step {step}, increment {increment}")


def _nodal(text: str, key: str, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes' numbers and values from the records with one key.

    An integer is I, its count of digits in two columns, and the digits. A real is D and 22 columns.
    """
    numbers, runs = zip(*re.findall(rf"\*I \d+{key}I \d(\d+)(D.{{{23 * dimension - 1}}})", text), strict=True)
    letters = np.frombuffer(bytearray("".join(runs), "latin-1"), np.uint8).reshape(-1, 23)[:, 1:].copy()
    marks = letters == ord("D")
    usual = marks.any(axis=1)  # a three-digit exponent has no letter
    letters[marks] = ord("E")
    words = letters.view("S22").ravel()
    values = np.empty(len(letters))
    values[usual] = words[usual].astype(float)
    values[~usual] = [real(word.decode()) for word in words[~usual]]
    return np.array(numbers, dtype=int), values.reshape(-1, dimension)


def _rows(wanted: np.ndarray, numbers: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The values of the wanted nodes, with NaN for those that have none."""
    table = np.full((max(wanted.max(), numbers.max()) + 1, values.shape[1]), np.nan)
    table[numbers] = values
    return table[wanted]
