"""The commands in a Code_Aster command file, with the values of their keywords. The file is not run."""

import ast
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from slopewrap.core.errors import InputError
from slopewrap.core.formulas import OPERATORS, FormulaEvaluator

# Products and signs give floats, so that neither can repeat a list or make a huge whole number.
_OPERATORS: dict[type, Callable] = {
    **OPERATORS,
    ast.Mult: lambda left, right: float(left) * float(right),
    ast.USub: lambda operand: operand * -1.0,
    ast.UAdd: lambda operand: operand * 1.0,
}
_MATHS = "pi sin cos tan asin acos atan sqrt exp log radians degrees".split()


@dataclass(eq=False)
class AsterCommand:
    """A call of a command, or of _F, with the values of its keywords."""

    name: str
    place: str  # its file and line
    line: int
    source: str  # the whole call, as Python
    keywords: dict[str, Any] = field(default_factory=dict)  # None where a value cannot be worked out
    sources: dict[str, str] = field(default_factory=dict)  # each keyword's value, as Python

    def __str__(self) -> str:
        return f"{self.place}: {self.name}"

    def values_of(self, key: str) -> list[Any]:
        """Return a keyword's values as a list, whether it has none, one or several."""
        value = self.keywords.get(key, [])
        values = value if isinstance(value, list) else [value]
        if None in values:
            raise InputError(
                f"{self.place}: {key} cannot be worked out without running the file. Write it out."
            )
        return values

    def value_of(self, key: str, default: Any = None) -> Any:
        """Return a keyword's first value. With no default, the keyword is required."""
        values = self.values_of(key)
        if not values and default is None:
            raise InputError(f"{self} has no {key}. Add it.")
        return values[0] if values else default


class _CommandEvaluator(FormulaEvaluator):
    """Evaluates lists and commands too, and gives None for whatever cannot be worked out."""

    operators = _OPERATORS

    def __init__(self, names: dict[str, Any], path: Path) -> None:
        super().__init__(names)
        self._path = path

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Attribute(value=ast.Name(id="math" | "np" | "numpy"), attr=name):
                return self.names.get(name)
            case ast.Tuple() | ast.List():
                return [self.value(element) for element in node.elts]
            case ast.Call(func=ast.Name(id=name)) if name.isupper():
                return self._command(name, node)
        try:
            return super().value(node)
        except (NameError, SyntaxError, TypeError, ValueError, ArithmeticError):
            return None

    def constant(self, literal: object) -> Any:
        return literal

    def function(self, node: ast.expr) -> Callable | None:
        return self.value(node)  # the functions are among the names, since the file may rebind them

    def _command(self, name: str, call: ast.Call) -> AsterCommand:
        command = AsterCommand(name, f"{self._path}, line {call.lineno}", call.lineno, ast.unparse(call))
        for keyword in call.keywords:
            key = keyword.arg or "**"
            command.keywords[key] = self.value(keyword.value)
            command.sources[key] = ast.unparse(keyword.value)
        return command


def read_commands(path: Path, text: str) -> list[AsterCommand]:
    """Return the commands at the top level of a file, in order."""
    try:
        tree = ast.parse(text)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: is not Python 3 ({error.msg}). Correct it.") from None
    names: dict[str, Any] = {name: getattr(math, name) for name in _MATHS}
    evaluator = _CommandEvaluator(names, path)
    commands = []
    for statement in tree.body:
        value = evaluator.value(statement.value) if isinstance(statement, ast.Assign | ast.Expr) else None
        if isinstance(value, AsterCommand):
            commands.append(value)
        _update_names(names, statement, value)
    return commands


def _update_names(names: dict[str, Any], statement: ast.stmt, value: Any) -> None:
    """Record what a statement assigns. A name that is set inside a loop or a branch has no known value."""
    is_plain_assignment = isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Name)
    for node in ast.walk(statement):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names[node.id] = value if is_plain_assignment else None
        elif isinstance(node, ast.Attribute | ast.Subscript):
            name = getattr(node.value, "id", "")
            if isinstance(names.get(name), list):  # the statement may add to the list
                names[name] = None
