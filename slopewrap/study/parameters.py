"""Named numbers, and the formulas in them that may stand for any number of a study."""

import ast
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from slopewrap.core.tables.table import Mistake, suggest

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "sin": lambda degrees: math.sin(math.radians(degrees)),
    "cos": lambda degrees: math.cos(math.radians(degrees)),
    "tan": lambda degrees: math.tan(math.radians(degrees)),
    "atan": lambda ratio: math.degrees(math.atan(ratio)),
    "sqrt": math.sqrt,
    "min": min,
    "max": max,
}
_TEXT = ("title", "name", "command", "cluster")  # keys whose words may begin with "="


def resolved(data: dict[str, Any]) -> dict[str, Any]:
    """A study's tables with a number for each formula. A parameter may use those above it."""
    values: dict[str, float] = {}
    for name, given in data["parameters"].items():
        place = f"parameters.{name}"
        if not name.isidentifier() or name in _FUNCTIONS:
            raise Mistake(place, "cannot be used in a formula. Give it a name such as berm_width.")
        if type(own := _replaced(given, values, place)) not in (int, float):
            raise Mistake(place, 'must be a number, or a formula such as "=2 * height".')
        values[name] = own
    return _replaced(data | {"parameters": values}, values, "")


def unused(data: Mapping[str, Any]) -> list[str]:
    """The parameters that no formula names."""
    if not data.get("parameters"):
        return []
    trees = (_parsed(text) for text in _formulas(data))
    used = {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
    return [name for name in data["parameters"] if name not in used]


def _formulas(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        value = [own for key, own in value.items() if key not in _TEXT]
    if isinstance(value, list):
        yield from (text for own in value for text in _formulas(own))
    elif isinstance(value, str) and value.startswith("="):
        yield value


def _replaced(value: Any, values: Mapping[str, float], place: str) -> Any:
    if isinstance(value, dict):
        return {
            key: own if key in _TEXT else _replaced(own, values, f"{place}.{key}".lstrip("."))
            for key, own in value.items()
        }
    if isinstance(value, list):
        return [_replaced(own, values, f"{place}, entry {k}") for k, own in enumerate(value, start=1)]
    if not (isinstance(value, str) and value.startswith("=")):
        return value
    try:
        # Rounded, so that a corner which two soils reach by different sums is one point.
        found = round(_value(_parsed(value), values), 10)
    except NameError as error:
        raise Mistake(place, f"'{error}' in {value} is no parameter. {suggest(str(error), values)}") from None
    except (ArithmeticError, ValueError):
        raise Mistake(place, f"{value} has no value with these parameters. Change them.") from None
    except (SyntaxError, TypeError, LookupError, RecursionError, MemoryError):
        allowed = f"numbers with a decimal point, parameters, + - * / ^, brackets and {', '.join(_FUNCTIONS)}"
        raise Mistake(place, f"{value} is not a formula. Use {allowed}.") from None
    return found


def _parsed(text: str) -> ast.expr:
    return ast.parse(text[1:].replace("^", "**").strip(), mode="eval").body


def _value(node: ast.expr, values: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name):
            if name not in values:
                raise NameError(name)
            return float(values[name])
        case ast.UnaryOp(op=sign, operand=inner):
            return _OPERATORS[type(sign)](_value(inner, values))
        case ast.BinOp(left=left, op=sign, right=right):
            return _OPERATORS[type(sign)](_value(left, values), _value(right, values))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _FUNCTIONS[name](*(_value(own, values) for own in arguments))
    raise SyntaxError
