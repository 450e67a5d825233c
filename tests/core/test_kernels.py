import ast
from pathlib import Path

import slopewrap


def test_no_kernel_without_references_reduces_an_array():
    """Numba compiles those only if an ordinary kernel has happened to do so first, so no other test may
    notice."""
    root, leaves, found = Path(slopewrap.__file__).parent, {"leaf_kernel", "inner_kernel", "inlined"}, []
    for path in root.rglob("*.py"):
        for function in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if leaves & {getattr(own, "id", "") for own in getattr(function, "decorator_list", ())}:
                used = {own.attr for own in ast.walk(function) if isinstance(own, ast.Attribute)}
                found.append(
                    (
                        path.name,
                        function.name,
                        used & {"max", "min", "argmax", "argmin", "sum", "mean", "any", "all"},
                    )
                )
    assert len(found) > 50 and not [own for own in found if own[2]]
