"""The rules that import-linter cannot see, because the adapters live beside the package."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imports(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return names | {
        f"{n.module}.{alias.name}" for n in nodes if isinstance(n, ast.ImportFrom) for alias in n.names
    }


@pytest.mark.parametrize("folder", ["slopewrap", "adapters"])
def test_nothing_imports_an_adapter(folder):
    found = set().union(*map(imports, (ROOT / folder).rglob("*.py")))
    assert "slopewrap.plugin.Adapter" in found or "slopewrap.execution.adapter.Adapter" in found
    assert not [name for name in found if name.startswith(("slopewrap.adapters", "adapters"))]


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, slopewrap; print(*sorted({'numpy', 'numba', 'pydantic'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
