import ast
from pathlib import Path

import slopewrap


def test_no_kernel_without_references_reduces_an_array():
    """Numba compiles those only if an ordinary kernel has happened to do so first, so no other test may
    notice."""
    root, leaves, kernels = Path(slopewrap.__file__).parent, {"leaf_kernel", "inner_kernel", "inlined"}, []
    for path in root.rglob("*.py"):
        for function in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if leaves & {getattr(item, "id", "") for item in getattr(function, "decorator_list", ())}:
                used = {item.attr for item in ast.walk(function) if isinstance(item, ast.Attribute)}
                kernels.append(
                    (
                        path.name,
                        function.name,
                        used & {"max", "min", "argmax", "argmin", "sum", "mean", "any", "all"},
                    )
                )
    assert len(kernels) > 50 and not [item for item in kernels if item[2]]
