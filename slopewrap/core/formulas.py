"""Work out a formula that is written as a Python expression, without running any code.

Studies, Abaqus decks and Code_Aster command files all hold such formulas. Each has a subclass of
`FormulaEvaluator` that says which constants, operators and functions it accepts.
"""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

OPERATORS: Mapping[type, Callable] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,  # it overflows at once, where ** could work on a whole number for hours
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class FormulaEvaluator:
    """Gives the value of an expression in numbers, `names`, `operators` and `functions`."""

    operators: Mapping[type, Callable] = OPERATORS
    functions: Mapping[str, Callable] = {}

    def __init__(self, names: Mapping[str, Any]) -> None:
        self.names = names

    def value(self, node: ast.expr) -> Any:
        """Return the value of a parsed expression.

        An unknown name raises NameError, and a construct that is not accepted raises SyntaxError. The errors
        of the arithmetic itself pass through.
        """
        match node:
            case ast.Constant() if (constant := self.constant(node.value)) is not None:
                return constant
            case ast.Name(id=name):
                if name not in self.names:
                    raise NameError(name)
                return self.names[name]
            case ast.UnaryOp(op=sign) if type(sign) in self.operators:
                return self.operators[type(sign)](self.value(node.operand))
            case ast.BinOp(op=sign) if type(sign) in self.operators:
                left = self.value(node.left)
                right = self.value(node.right)
                # Text times a large number would fill the memory.
                if isinstance(left, str) == isinstance(right, str):
                    return self.operators[type(sign)](left, right)
            case ast.Call(keywords=[]) if function := self.function(node.func):
                return function(*map(self.value, node.args))
        raise SyntaxError(f"{ast.unparse(node)} is not understood")

    def constant(self, literal: object) -> Any:
        """Return what a literal stands for, or None if it is not accepted. Here every number is a float."""
        return float(literal) if isinstance(literal, int | float) else None

    def function(self, node: ast.expr) -> Callable | None:
        """Return the function that a call names, or None if it is not accepted."""
        return self.functions.get(node.id) if isinstance(node, ast.Name) else None
