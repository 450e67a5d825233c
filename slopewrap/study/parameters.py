"""Named numbers, and the formulas in them that may stand for any number of a study."""

import ast
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from slopewrap.core.formulas import FormulaEvaluator
from slopewrap.core.tables.table import Mistake, suggest

_FUNCTIONS: dict[str, Callable[..., float]] = {
    "sin": lambda degrees: math.sin(math.radians(degrees)),
    "cos": lambda degrees: math.cos(math.radians(degrees)),
    "tan": lambda degrees: math.tan(math.radians(degrees)),
    "atan": lambda ratio: math.degrees(math.atan(ratio)),
    "sqrt": math.sqrt,
    "min": min,
    "max": max,
}
_TEXT_KEYS = ("title", "name", "command", "cluster")  # their words may begin with "="


class _StudyEvaluator(FormulaEvaluator):
    """Evaluates a study's formulas, whose angles are in degrees."""

    functions = _FUNCTIONS


def resolved(data: dict[str, Any]) -> dict[str, Any]:
    """Return a study's tables with a number for each formula. A parameter may use those above it."""
    parameters: dict[str, float] = {}
    for name, definition in data["parameters"].items():
        place = f"parameters.{name}"
        if not name.isidentifier() or name in _FUNCTIONS:
            raise Mistake(place, "cannot be used in a formula. Give it a name such as berm_width.")
        number = _with_numbers(definition, parameters, place)
        if type(number) not in (int, float):
            raise Mistake(place, 'must be a number, or a formula such as "=2 * height".')
        parameters[name] = number
    return _with_numbers(data | {"parameters": parameters}, parameters, "")


def unused(data: Mapping[str, Any]) -> list[str]:
    """Return the parameters that no formula names."""
    if not data.get("parameters"):
        return []
    used = set()
    for formula in _formulas(data):
        used |= {node.id for node in ast.walk(_parsed(formula)) if isinstance(node, ast.Name)}
    return [name for name in data["parameters"] if name not in used]


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and value.startswith("=")


def _formulas(value: Any) -> Iterator[str]:
    """Yield every formula in a value, at any depth of tables and lists."""
    if isinstance(value, Mapping):
        value = [entry for key, entry in value.items() if key not in _TEXT_KEYS]
    if isinstance(value, list):
        for entry in value:
            yield from _formulas(entry)
    elif _is_formula(value):
        yield value


def _with_numbers(value: Any, parameters: Mapping[str, float], place: str) -> Any:
    """Return a copy of a value with a number for each formula in it. `place` is its dotted key."""
    if isinstance(value, dict):
        table = dict(value)
        for key, entry in value.items():
            if key not in _TEXT_KEYS:
                table[key] = _with_numbers(entry, parameters, f"{place}.{key}".lstrip("."))
        return table
    if isinstance(value, list):
        return [_with_numbers(entry, parameters, f"{place}, entry {k}") for k, entry in enumerate(value, 1)]
    return _evaluated(value, parameters, place) if _is_formula(value) else value


def _evaluated(formula: str, parameters: Mapping[str, float], place: str) -> float:
    try:
        evaluator = _StudyEvaluator({name: float(number) for name, number in parameters.items()})
        # Rounded, so that a corner which two soils reach by different sums is one point.
        return round(evaluator.value(_parsed(formula)), 10)
    except NameError as error:
        hint = suggest(str(error), parameters)
        raise Mistake(place, f"'{error}' in {formula} is no parameter. {hint}") from None
    except (ArithmeticError, ValueError):
        raise Mistake(place, f"{formula} has no value with these parameters. Change them.") from None
    except (SyntaxError, TypeError, RecursionError, MemoryError):
        allowed = f"numbers with a decimal point, parameters, + - * / ^, brackets and {', '.join(_FUNCTIONS)}"
        raise Mistake(place, f"{formula} is not a formula. Use {allowed}.") from None


def _parsed(formula: str) -> ast.expr:
    return ast.parse(formula[1:].replace("^", "**").strip(), mode="eval").body
