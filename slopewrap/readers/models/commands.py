"""The commands in a Code_Aster command file, with the values of their keywords. The file is not run."""

import ast
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from slopewrap.core.errors import InputError

_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: lambda a, b: float(a) * float(b),
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_MATHS = "pi sin cos tan asin acos atan sqrt exp log radians degrees".split()


@dataclass(eq=False)
class AsterCommand:
    """A call of a command, or of _F."""

    name: str
    place: str
    line: int
    source: str
    keywords: dict[str, Any] = field(default_factory=dict)  # None where a value cannot be worked out
    sources: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.place}: {self.name}"

    def each(self, key: str) -> list[Any]:
        """A keyword's values, whether it has none, one or several."""
        value = self.keywords.get(key, [])
        values = value if isinstance(value, list) else [value]
        if None in values:
            raise InputError(
                f"{self.place}: {key} cannot be worked out without running the file. Write it out."
            )
        return values

    def one(self, key: str, default: Any = None) -> Any:
        values = self.each(key)
        if not values and default is None:
            raise InputError(f"{self} has no {key}. Add it.")
        return values[0] if values else default


def read_commands(path: Path, text: str) -> list[AsterCommand]:
    """Those at the top level, in order. A name that is set inside a loop or a branch has no known value."""
    try:
        tree = ast.parse(text)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: is not Python 3 ({error.msg}). Correct it.") from None
    known: dict[str, Any] = {name: getattr(math, name) for name in _MATHS}

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant():
                return node.value
            case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="math" | "np" | "numpy"), attr=name):
                return known.get(name)
            case ast.Tuple() | ast.List():
                return [value(each) for each in node.elts]
            case ast.Call(func=ast.Name(id=name)) if name.isupper():
                own = {each.arg or "**": each.value for each in node.keywords}
                keywords = {key: value(each) for key, each in own.items()}
                sources = {key: ast.unparse(each) for key, each in own.items()}
                return AsterCommand(
                    name, f"{path}, line {node.lineno}", node.lineno, ast.unparse(node), keywords, sources
                )
        try:
            match node:
                case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                    return value(node.operand) * (-1.0 if isinstance(node.op, ast.USub) else 1.0)
                case ast.BinOp(op=op) if type(op) in _OPERATORS:
                    return _OPERATORS[type(op)](value(node.left), value(node.right))
                case ast.Call(keywords=[]):
                    return value(node.func)(*map(value, node.args))
        except (TypeError, ValueError, ArithmeticError):
            pass
        return None

    commands = []
    for statement in tree.body:
        found = value(statement.value) if isinstance(statement, ast.Assign | ast.Expr) else None
        commands += [found] if isinstance(found, AsterCommand) else []
        is_plain = isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Name)
        for node in ast.walk(statement):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                known[node.id] = found if is_plain else None
            elif isinstance(node, ast.Attribute | ast.Subscript):
                name = getattr(node.value, "id", "")
                known |= {name: None} if isinstance(known.get(name), list) else {}  # it may be added to
    return commands
