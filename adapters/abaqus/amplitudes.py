"""An amplitude in total time runs on into the step that is added, where the loads must stay as they are."""

import itertools

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.readers.models.abaqus.keywords import Keyword

_PLAIN = {"NAME", "DEFINITION", "TIME", "SMOOTH", "INPUT", "VALUE"}


def held_amplitudes(keywords: list[Keyword]) -> dict[int, str]:
    """New text for each amplitude that would go on changing after these steps, under its keyword's id.

    Abaqus keeps an amplitude at its last value, so each is cut off where the last step ends.
    """
    used = {
        value.upper()
        for keyword in keywords
        for key, value in keyword.parameters.items()
        if key == "AMPLITUDE"
    }
    texts = {}
    for curve in keywords:
        if curve.name != "AMPLITUDE" or curve.value("TIME") != "TOTALTIME":
            continue
        if curve.required("NAME").upper() not in used:
            continue
        if text := _cut_off(curve, _total_time(keywords)):
            texts[id(curve)] = text
    return texts


def _total_time(keywords: list[Keyword]) -> float | None:
    """Return the time at the end of the last step, or None if the deck does not fix it."""
    total = 0.0
    for step, procedure in itertools.pairwise(keywords):
        if step.name != "STEP" or "PERTURBATION" in step.parameters:
            continue
        if procedure.name not in ("STATIC", "GEOSTATIC", "SOILS", "VISCO") or procedure.value("END") == "SS":
            return None
        has_period = procedure.data and "RIKS" not in procedure.parameters
        period = procedure.data[0].reals(2)[1] if has_period else 0.0
        total += period or 1.0
    return total


def _cut_off(curve: Keyword, end: float | None) -> str | None:
    """Return an amplitude's text up to the time `end`, or None if it is level from there on already."""
    definition = curve.value("DEFINITION") or "TABULAR"
    if end is not None and definition in ("TABULAR", "SMOOTHSTEP") and set(curve.parameters) <= _PLAIN:
        numbers = [line.real(text) for line in curve.data for text in line.fields()]
        times, values = np.reshape(numbers[: len(numbers) // 2 * 2], (-1, 2)).T
        last = float(np.interp(end, times, values)) if len(times) else 0.0
        if np.all(values[times > end] == last):
            return None
        # A smooth step that is cut short would have another shape.
        if definition == "TABULAR" or last in values:
            points = [*zip(times[times < end], values[times < end], strict=True), (end, last)]
            rows = [
                ", ".join(f"{t:.12g}, {v:.12g}" for t, v in points[i : i + 4])
                for i in range(0, len(points), 4)
            ]
            return "\n".join([curve.text().partition("\n")[0], *rows, ""])
    raise InputError(
        f"{curve} is in total time, so its load could go on changing while the strength is reduced. Give it "
        "in step time."
    )
