"""Read Abaqus's status file and its ASCII results file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slopewrap.execution.outputs import real


class Attempt(NamedTuple):
    step: int
    increment: int
    converged: bool
    step_time: float  # to three digits only


class State(NamedTuple):
    step_time: float
    displacements: dict[int, list[float]]  # by Abaqus's internal node number


def read_status(text: str) -> list[Attempt]:
    rows = re.findall(r"(?m)^ *(\d+) +(\d+) +\d+(U?) +\d+ +\d+ +\d+ +\S+ +(\S+) +\S+", text)
    return [Attempt(int(step), int(increment), not cut, real(time)) for step, increment, cut, time in rows]


class ResultsFile:
    """Records run on through lines of 80 columns. Each is *, its length, its key and its values."""

    def __init__(self, text: str) -> None:
        self._text = text.replace("\r", "").replace("\n", "")

    def coordinates(self) -> dict[int, list[float]]:
        """With an assembly the node numbers are not the deck's labels, so nodes are known by their place."""
        return dict(_nodal(self._text, "I 41901"))

    def state(self, step: int, increment: int) -> State:
        for start in re.finditer(r"\*I 2\d\dI 42000((?:D.{22}){4})((?:I [\d ]\d*){3})", self._text):
            numbers = [int(word[2:]) for word in start[2].split("I")[1:]]
            end = self._text.find("*I 12I 42001", start.end()) if numbers[1:] == [step, increment] else -1
            if end >= 0:
                return State(real(start[1][24:46]), dict(_nodal(self._text[start.end() : end], "I 3101")))
        raise ValueError(f"the results file does not hold the whole of step {step}, increment {increment}")


def _nodal(text: str, key: str) -> Iterator[tuple[int, list[float]]]:
    """An integer is I, its count of digits in two columns, and the digits. A real is D and 22 columns."""
    for number, values in re.findall(rf"\*I \d+{key}I \d(\d+)((?:D.{{22}})+)", text):
        yield int(number), [real(values[i + 1 : i + 23]) for i in range(0, len(values), 23)]


def movement(results: ResultsFile, step: int, increment: int, dimension: int) -> tuple[float, np.ndarray]:
    """The step time, and a row for each node with its place and its movement in that increment."""
    places, last = results.coordinates(), results.state(step, increment)
    before = results.state(step, increment - 1).displacements if increment > 1 else {}
    rows = [
        [*places[node][:dimension], *np.subtract(moved[:dimension], before.get(node, [0.0] * 3)[:dimension])]
        for node, moved in last.displacements.items()
        if node in places
    ]
    return last.step_time, np.array(rows)
