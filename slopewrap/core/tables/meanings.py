"""The meaning of each key of a table, from the docstring under it. The schema and the manual show these."""

import ast
import inspect
import textwrap
from itertools import pairwise
from typing import get_args

from slopewrap.core.tables.table import Table


def meanings(table: type[Table]) -> dict[str, str]:
    """The docstring of each key of a table and of its base classes, on one line.

    Pydantic can do this too, but would then read every source file at each start.
    """
    texts = {}
    for table_class in reversed(table.__mro__[: table.__mro__.index(Table)]):
        [definition] = ast.parse(textwrap.dedent(inspect.getsource(table_class))).body
        assert isinstance(definition, ast.ClassDef)
        for key, text in pairwise(definition.body):
            if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr):
                texts[ast.unparse(key.target)] = " ".join(ast.literal_eval(text.value).split())
    return texts


def tables_in(annotation: object) -> dict[str, type[Table]]:
    """Every table that a type holds, itself included, under the names of their classes."""
    tables = {}
    if isinstance(annotation, type) and issubclass(annotation, Table):
        tables[annotation.__name__] = annotation
        parts = [field.annotation for field in annotation.model_fields.values()]
    else:
        parts = list(get_args(annotation))
    for part in parts:
        tables |= tables_in(part)
    return tables
