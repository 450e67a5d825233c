"""The meaning of each key of a table, from the docstring under it. The schema and the manual show these."""

import ast
import inspect
import textwrap
from itertools import pairwise
from typing import get_args

from slopewrap.core.tables.table import Table


def meanings(table: type[Table]) -> dict[str, str]:
    """Pydantic can do this too, but would then read every source file at each start."""
    found = {}
    for kind in reversed(table.__mro__[: table.__mro__.index(Table)]):
        [definition] = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
        assert isinstance(definition, ast.ClassDef)
        for key, text in pairwise(definition.body):
            if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr):
                found[ast.unparse(key.target)] = " ".join(ast.literal_eval(text.value).split())
    return found


def tables_in(annotation: object) -> dict[str, type[Table]]:
    """A table and all those inside it, under the names of their classes."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        found = {annotation.__name__: annotation}
        parts = [f.annotation for f in annotation.model_fields.values()]
    else:
        found = {}
        parts = list(get_args(annotation))
    return found | {name: table for part in parts for name, table in tables_in(part).items()}
