"""The values of *PARAMETER, which stand in a deck as <name>. Each is a Python expression, but none is run."""

import ast
import math
from collections.abc import Callable
from typing import Any

from slopewrap.core.formulas import OPERATORS, FormulaEvaluator

_FUNCTIONS: dict[str, Callable] = {"abs": abs, "int": int, "float": float, "pow": math.pow}
_FUNCTIONS |= {name: getattr(math, name) for name in "sin cos tan asin acos atan log log10 exp sqrt".split()}


def _divide(dividend: float, divisor: float) -> float:
    """Divide, but refuse two whole numbers with a remainder, on which Python 2 and 3 disagree."""
    if type(dividend) is not int or type(divisor) is not int:
        return dividend / divisor
    if dividend % divisor:
        raise ValueError(
            f"{dividend}/{divisor} is rounded by some versions of Abaqus, so write {dividend}./{divisor}"
        )
    return dividend // divisor


def _power(base: float, exponent: float) -> float:
    """Raise to a power. A small power of a whole number stays whole, since it may be a label."""
    if base == int(base) and 0 <= exponent < 20:
        return base**exponent
    return math.pow(base, exponent)


class _DeckEvaluator(FormulaEvaluator):
    """Evaluates a deck's expressions, which may also hold whole numbers and text."""

    operators = {**OPERATORS, ast.Div: _divide, ast.Pow: _power}  # noqa: RUF012
    functions = _FUNCTIONS

    def constant(self, literal: object) -> Any:
        return literal if isinstance(literal, int | float | str) else None


class DeckParameters:
    """The parameters that a deck has defined so far."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {"pi": math.pi}
        self.faults: dict[str, str] = {}  # why a name has no value. That matters only if it is used.

    def define(self, text: str, place: str) -> None:
        """Read a data line of *PARAMETER, such as "a = 2; b = a * 3". `place` is its file and line."""
        for statement in text.partition("#")[0].split(";"):
            name, _, expression = (part.strip() for part in statement.partition("="))
            try:
                tree = ast.parse(expression, mode="eval")
                self.values[name] = _DeckEvaluator(self.values).value(tree.body)
            except NameError as error:
                self._undefine(name, f"{place}: {error} is not understood")
            except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError) as error:
                self._undefine(name, f"{place}: {error}")

    def _undefine(self, name: str, fault: str) -> None:
        self.values.pop(name, None)
        self.faults[name] = fault
