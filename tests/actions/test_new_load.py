"""A load needs only its own module and a key in the table of loads."""

import re
import shutil
import subprocess
import sys

import pytest
from conftest import TESTS, edit
from slopes import XIAO, soil, write

import slopewrap

# A vertical earthquake load. For the soil, it is the same as more weight.
MODULE = """
from dataclasses import dataclass

from slopewrap.water.action import ActionTable
from slopewrap.actions.loads.load import Load, SliceLoads
from slopewrap.core.tables.distribution import Property


class Vertical(ActionTable):
    coefficient: Property

    def amounts(self):
        return {"coefficient": self.coefficient}

    def action(self, place, amounts):
        return VerticalLoad(place, amounts["coefficient"])

    def rows(self, show):
        return [("Vertical load", show(self.coefficient, " g"))]


@dataclass(frozen=True)
class VerticalLoad(Load):
    feature, phrase = "vertical", "a vertical load"
    coefficient: float

    def forces(self, mesh, unit_weight):
        return (mesh.weights @ unit_weight)[:, None] * [0, -self.coefficient]

    def on_slices(self):
        return SliceLoads()
"""
SCRIPT = """
import slopewrap
from slopewrap.adapters.builtin import Builtin
from slopewrap.api.commands.check import check
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.reporting.text.plan import plan_text

try:
    slopewrap.solve("study.toml")
except slopewrap.InputError as error:
    print(error)
Builtin.honours |= {"vertical"}
project = Project(slopewrap.Study.load("study.toml")._source())
print(plan_text(check(project.path)), build_model(project, "m", project.folder).prepare()(None)[0])
"""


def test_a_new_load_is_refused_until_a_solver_names_it_and_then_is_solved_and_described(tmp_path):
    path = write(tmp_path, soil(XIAO, 30), {"element_size": 2})
    path.rename(study := tmp_path / "study.toml")
    plain = slopewrap.solve(study)["fs"]
    study.write_text(study.read_text(encoding="utf-8") + "\n[loads.vertical]\ncoefficient = 0.25\n", "utf-8")
    package = shutil.copytree(TESTS.parent / "slopewrap", tmp_path / "slopewrap")
    shutil.copytree(TESTS.parent / "adapters", package / "adapters")
    (package / "actions/loads/vertical.py").write_text(MODULE, encoding="utf-8")
    key, module = (
        "    vertical: Vertical | None = None\n",
        "from slopewrap.actions.loads.vertical import Vertical\n",
    )
    edit(
        package / "actions/loads/kinds.py",
        {"    @property": f"{key}    @property", "class ": f"{module}class "},
    )
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, text=True)
    assert "loads.vertical: cannot be honoured by solver 'builtin'" in printed
    assert re.search("Vertical load +0.25 g", printed)
    assert float(printed.split()[-1]) == pytest.approx(plain / 1.25, rel=0.002)


def test_nothing_else_asks_which_load_or_water_it_has():
    question = re.compile(
        r"study\.(loads\.(seismic|surcharge|fluid)|water\.(table|rise))|isinstance\(.*Load\)"
    )
    assert question.search("study.loads.fluid")
    paths = [p for p in (TESTS.parent / "slopewrap").rglob("*.py") if p.parent.name not in ("loads", "water")]
    assert not [p for p in paths if question.search(p.read_text(encoding="utf-8"))]
