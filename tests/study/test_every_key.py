"""No key of a study goes without a test."""

import ast
import re

from conftest import TESTS

from slopewrap.api.commands.schema import schema

# In a string: the whole of it, a part of a dotted key, or the left side of a line of TOML.
KEY_IN_TEXT = re.compile(r"(?:^|\.|\[)(\w+)(?=$|\.|\])|(\w+) = ")


def keys_of(node):
    if isinstance(node, list):
        return set().union(*map(keys_of, node))
    if isinstance(node, dict):
        return set(node.get("properties", ())) | keys_of(list(node.values()))
    return set()


def keys_named_in(source):
    """Those in strings and keyword arguments. A comment or the name of a variable gives no key."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.keyword):
            names.add(node.arg)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            names.update(dotted or assigned for dotted, assigned in KEY_IN_TEXT.findall(node.value))
    return names


def test_only_a_use_names_a_key():
    source = 'a = f(b={"c.d": "e = 1"})  # g\n"Words such as h are no keys."'
    assert keys_named_in(source) == {"b", "c", "d", "e"}


def test_every_key_of_the_schema_is_named_in_a_test():
    named = set()
    for path in TESTS.rglob("*.py"):
        named |= keys_named_in(path.read_text(encoding="utf-8"))
    keys = keys_of(schema())
    assert len(keys) > 200
    assert sorted(keys - named) == []
