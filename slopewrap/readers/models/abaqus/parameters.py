"""The values of *PARAMETER, which stand in a deck as <name>. Each is a Python expression, but none is run."""

import ast
import math
import operator
from collections.abc import Callable
from typing import Any

_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Pow: lambda a, b: math.pow(a, b) if a != int(a) or not 0 <= b < 20 else a**b,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable] = {"abs": abs, "int": int, "float": float, "pow": math.pow}
_FUNCTIONS |= {name: getattr(math, name) for name in "sin cos tan asin acos atan log log10 exp sqrt".split()}


class DeckParameters:
    def __init__(self) -> None:
        self.values: dict[str, Any] = {"pi": math.pi}
        self.faults: dict[str, str] = {}  # why a name has no value. That matters only if it is used.

    def define(self, text: str, place: str) -> None:
        for statement in text.partition("#")[0].split(";"):
            name, _, expression = (part.strip() for part in statement.partition("="))
            try:
                self.values[name] = self._value(ast.parse(expression, mode="eval").body)
            except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError) as error:
                self.values.pop(name, None)
                self.faults[name] = f"{place}: {error}"

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() | str()):
                return node.value
            case ast.Name(id=name) if name in self.values:
                return self.values[name]
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._value(node.operand))
            case ast.BinOp(op=ast.Div()):
                a = self._value(node.left)
                b = self._value(node.right)
                if type(a) is type(b) is int and a % b:
                    raise ValueError(f"{a}/{b} is rounded by some versions of Abaqus, so write {a}./{b}")
                return a // b if type(a) is type(b) is int else a / b
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                a = self._value(node.left)
                b = self._value(node.right)
                if isinstance(a, str) == isinstance(b, str):
                    return _OPERATORS[type(op)](a, b)
            case ast.Call(func=ast.Name(id=name), keywords=[]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](*map(self._value, node.args))
        raise ValueError(f"{ast.unparse(node)} is not understood")
