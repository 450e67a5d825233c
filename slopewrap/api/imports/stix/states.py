"""State lines and state points, as the parts of the ground that have a POP or an OCR of their own."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from slopewrap.api.imports.stix.archive import DikeStage, Part, points
from slopewrap.api.imports.stix.values import is_random, mean_of, value
from slopewrap.api.imports.stix.water import across, effective_stress, under
from slopewrap.api.imports.toml_text import UNKNOWN
from slopewrap.mesh.drawn.cutting import simple_pieces

_STRIPS = 8  # between two values of a line
_THINNEST = 0.05  # m
State = dict[str, Any]


def states(stage: DikeStage, kind: str, notes: list[str]) -> Iterator[State]:
    """A point holds in all of its layer, and overrides the lines."""
    yield from _of_lines(stage, kind, notes)
    for point in stage.states.get("StatePoints") or []:
        if pieces := [layer.polygon for layer in stage.layers if layer.id == point["LayerId"]]:
            key, own = _amount(
                stage, point["Stress"], points([point["Point"]])[0], kind, point["IsProbabilistic"]
            )
            yield from ({"polygon": piece, key: own} for piece in pieces)
            if len(pieces) > 1 and is_random(own):
                notes.append(f"The state '{point.get('Label')}' is independent in each piece of its layer.")
        else:
            notes.append(f"The state point '{point.get('Label')}' is in no layer, and is left out.")
    if kind == "Probabilistic" and any(each["IsFullyCorrelated"] for each in stage.correlations):
        notes.append("The correlation between states is left out: each is independent.")


def _amount(
    stage: DikeStage, stress: Part, place: np.ndarray, kind: str, is_stochastic: bool
) -> tuple[str, Any]:
    if stress["StateType"] == "Ocr":
        return "ocr", float(stress["Ocr"])
    if stress["StateType"] == "YieldStress":
        return "pop", max(stress["YieldStress"] - effective_stress(stage, *place), 0.0)
    return "pop", value(stress, "Pop", kind, is_stochastic)


def _of_lines(stage: DikeStage, kind: str, notes: list[str]) -> Iterator[State]:
    """The state is linear from one line to the next, and constant beyond the outer ones."""
    lines = [line for line in stage.states.get("StateLines") or [] if line["Values"]]
    lines.sort(key=lambda line: -shapely.LineString(across(points(line["Points"]), stage)).centroid.y)
    body = shapely.union_all([shapely.make_valid(shapely.Polygon(layer.polygon)) for layer in stage.layers])
    below = [body, *(body & under(across(points(line["Points"]), stage), body.bounds) for line in lines)]
    values = [each for line in lines for each in line["Values"]]
    if kind == "Probabilistic" and any(
        each["IsProbabilistic"] and each["IsAboveAndBelowCorrelated"] for each in values
    ):
        notes.append(
            "The correlation between the two sides of a state line is left out: they are independent."
        )
    for number in range(len(lines) + 1 if lines else 0):
        sides = [
            (lines[k], side) for k, side in ((number - 1, "Below"), (number, "Above")) if 0 <= k < len(lines)
        ]
        rows = [_along(stage, *side, kind) for side in sides]
        band = below[number] - below[number + 1] if number < len(lines) else below[number]
        keys = {key for row in rows for _, key, _ in row}
        if len(keys) > 1:
            notes.append("Two state lines mix OCR with POP, which is left out. Give the state between them.")
        for left, right in pairwise(_edges(rows, body.bounds[0], body.bounds[2])):
            top, base = (_at(row, (left + right) / 2) for row in (rows[0], rows[-1]))
            own = {
                max(keys): top if len(keys) == 1 else UNKNOWN,
                "at_base": base if len(rows) > 1 and (base != top or is_random(top)) else None,
            }
            strip = band & shapely.box(left, body.bounds[1], right, body.bounds[3])
            yield from ({"polygon": piece} | own for piece in simple_pieces(strip, _THINNEST))


def _along(stage: DikeStage, line: Part, side: str, kind: str) -> list[tuple[float, str, Any]]:
    level = across(points(line["Points"]), stage).T
    found = []
    for each in sorted(line["Values"], key=lambda each: each["X"]):
        place = np.array([each["X"], np.interp(each["X"], *level)])
        found.append((each["X"], *_amount(stage, each[side], place, kind, each["IsProbabilistic"])))
    return found


def _edges(rows: list[list[tuple[float, str, Any]]], left: float, right: float) -> np.ndarray:
    """Of the strips in which the state is taken as even. A random value stays whole, as one strip."""
    xs = [left, right]
    for row in rows:
        for (start, _, first), (end, _, second) in pairwise(row):
            if any(is_random(each) for own in rows for *_, each in own):
                xs.append((start + end) / 2)
            elif first != second:
                xs.extend(np.linspace(start, end, _STRIPS + 1))
    return np.unique(np.clip(xs, left, right))


def _at(row: list[tuple[float, str, Any]], x: float) -> Any:
    xs, _, amounts = zip(*row, strict=True)
    nearest = amounts[np.abs(np.array(xs) - x).argmin()]
    return nearest if is_random(nearest) else float(np.interp(x, xs, list(map(mean_of, amounts))))
