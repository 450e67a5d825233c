"""The rules that import-linter cannot see, because the adapters live beside the package."""

import ast
import subprocess
import sys
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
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
    imported = set().union(*map(imports, (ROOT / folder).rglob("*.py")))
    assert "slopewrap.plugin.Adapter" in imported or "slopewrap.solvers.adapter.Adapter" in imported
    assert not [name for name in imported if name.startswith(("slopewrap.adapters", "adapters"))]


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, slopewrap; print(*sorted({'numpy', 'numba', 'pydantic'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


def test_no_module_imports_itself_by_way_of_others():
    paths = {
        ".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in (ROOT / "slopewrap").rglob("*.py")
    }
    graph = {
        name: {
            each
            for imported in imports(path)
            for each in (imported, imported.rpartition(".")[0])
            if each in paths
        }
        for name, path in paths.items()
    }
    assert "slopewrap.ground.ground" in graph["slopewrap.ground.draw"]
    TopologicalSorter(graph).prepare()  # it raises, and names the cycle


def test_no_two_public_classes_share_a_name():
    paths = [*(ROOT / "slopewrap").rglob("*.py"), *(ROOT / "adapters").rglob("*.py")]
    counts = Counter(
        node.name
        for path in {path.resolve() for path in paths}
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert {"Distribution", "SliceOptions"} <= counts.keys()
    assert [name for name, count in counts.items() if count > 1] == []


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    packages = {".".join(p.parent.relative_to(ROOT).parts) for p in (ROOT / "slopewrap").rglob("__init__.py")}
    assert packages <= set(listed["packages"])
