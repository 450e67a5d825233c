"""State lines and state points, as the parts of the ground that have a POP or an OCR of their own."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from slopewrap.api.imports.stix.archive import DikeStage, Part, points
from slopewrap.api.imports.stix.values import is_random, mean_of, parameter_value
from slopewrap.api.imports.stix.water import area_under, effective_stress, extended
from slopewrap.api.imports.toml_text import UNKNOWN
from slopewrap.mesh.drawn.cutting import simple_pieces

_STRIPS = 8  # between two values of a line
_THINNEST = 0.05  # m
StateKeys = dict[str, Any]


class _LineValue(NamedTuple):
    """The state at one x, on one side of a state line."""

    x: float
    key: str  # "pop" or "ocr"
    value: Any


def state_tables(stage: DikeStage, calculation_type: str, notes: list[str]) -> Iterator[StateKeys]:
    """A stage's tables for [[history.states]]. A point holds in all of its layer, and overrides the lines."""
    yield from _from_lines(stage, calculation_type, notes)
    for point in stage.states.get("StatePoints") or []:
        pieces = [layer.polygon for layer in stage.layers if layer.id == point["LayerId"]]
        if not pieces:
            notes.append(f"The state point '{point.get('Label')}' is in no layer, and is left out.")
            continue
        [place] = points([point["Point"]])
        key, value = _pop_or_ocr(stage, point["Stress"], place, calculation_type, point["IsProbabilistic"])
        for piece in pieces:
            yield {"polygon": piece, key: value}
        if len(pieces) > 1 and is_random(value):
            notes.append(f"The state '{point.get('Label')}' is independent in each piece of its layer.")
    if calculation_type == "Probabilistic" and any(pair["IsFullyCorrelated"] for pair in stage.correlations):
        notes.append("The correlation between states is left out: each is independent.")


def _pop_or_ocr(
    stage: DikeStage, stress: Part, place: np.ndarray, calculation_type: str, is_stochastic: bool
) -> tuple[str, Any]:
    """The key and the value of a state. A yield stress becomes the POP that it gives at its place."""
    if stress["StateType"] == "Ocr":
        return "ocr", float(stress["Ocr"])
    if stress["StateType"] == "YieldStress":
        return "pop", max(stress["YieldStress"] - effective_stress(stage, *place), 0.0)
    return "pop", parameter_value(stress, "Pop", calculation_type, is_stochastic)


def _from_lines(stage: DikeStage, calculation_type: str, notes: list[str]) -> Iterator[StateKeys]:
    """The state is linear from one line to the next, and constant beyond the outer ones."""
    lines = [line for line in stage.states.get("StateLines") or [] if line["Values"]]
    if not lines:
        return
    lines.sort(key=lambda line: -shapely.LineString(_points_of(line, stage)).centroid.y)
    entries = [entry for line in lines for entry in line["Values"]]
    if calculation_type == "Probabilistic" and any(
        entry["IsProbabilistic"] and entry["IsAboveAndBelowCorrelated"] for entry in entries
    ):
        notes.append(
            "The correlation between the two sides of a state line is left out: they are independent."
        )
    body = stage.body()
    ground_under = [body]  # under the surface, and then under each line
    ground_under += [body & area_under(_points_of(line, stage), body.bounds) for line in lines]
    for number, band in enumerate(ground_under):
        sides = []  # the values along the top of the band, and along its base
        if number > 0:
            sides.append(_values_along(stage, lines[number - 1], "Below", calculation_type))
        if number < len(lines):
            sides.append(_values_along(stage, lines[number], "Above", calculation_type))
            band = band - ground_under[number + 1]
        yield from _strips_of_band(band, sides, body.bounds, notes)


def _strips_of_band(
    band: shapely.Geometry, sides: list[list[_LineValue]], bounds: tuple[float, ...], notes: list[str]
) -> Iterator[StateKeys]:
    """Cut the ground between two state lines into upright strips, each with one state at its top and base."""
    x_min, y_min, x_max, y_max = bounds
    keys = {entry.key for side in sides for entry in side}
    if len(keys) > 1:
        notes.append("Two state lines mix OCR with POP, which is left out. Give the state between them.")
    for left, right in pairwise(_strip_edges(sides, x_min, x_max)):
        middle = (left + right) / 2
        top = _value_at(sides[0], middle)
        base = _value_at(sides[-1], middle)
        state = {max(keys): top if len(keys) == 1 else UNKNOWN}
        if len(sides) > 1 and (base != top or is_random(top)):
            state["at_base"] = base
        strip = band & shapely.box(left, y_min, right, y_max)
        for piece in simple_pieces(strip, _THINNEST):
            yield {"polygon": piece} | state


def _points_of(line: Part, stage: DikeStage) -> np.ndarray:
    return extended(points(line["Points"]), stage)


def _values_along(stage: DikeStage, line: Part, side: str, calculation_type: str) -> list[_LineValue]:
    line_x, line_y = _points_of(line, stage).T
    values = []
    for entry in sorted(line["Values"], key=lambda entry: entry["X"]):
        place = np.array([entry["X"], np.interp(entry["X"], line_x, line_y)])
        key, value = _pop_or_ocr(stage, entry[side], place, calculation_type, entry["IsProbabilistic"])
        values.append(_LineValue(entry["X"], key, value))
    return values


def _strip_edges(sides: list[list[_LineValue]], left: float, right: float) -> np.ndarray:
    """The x of the edges of strips in which the state is taken as even. A random value gets one strip."""
    has_random_value = any(is_random(entry.value) for side in sides for entry in side)
    edges = [left, right]
    for side in sides:
        for first, second in pairwise(side):
            if has_random_value:
                edges.append((first.x + second.x) / 2)
            elif first.value != second.value:
                edges.extend(np.linspace(first.x, second.x, _STRIPS + 1))
    return np.unique(np.clip(edges, left, right))


def _value_at(side: list[_LineValue], x: float) -> Any:
    """The nearest value if that is random, and otherwise the means interpolated at x."""
    nearest = min(side, key=lambda entry: abs(entry.x - x))
    if is_random(nearest.value):
        return nearest.value
    return float(np.interp(x, [entry.x for entry in side], [mean_of(entry.value) for entry in side]))
