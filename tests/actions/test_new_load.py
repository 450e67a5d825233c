"""A load needs its own module, a key and a line in the catalogue. Each consumer refuses it until told."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import TESTS, edit
from slopes import XIAO, lognormal, soil, write

import slopewrap
from slopewrap.core.capabilities import Consumer
from slopewrap.study import consumers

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
import json
from importlib.metadata import distribution
from pathlib import Path

import slopewrap
from slopewrap.adapters.builtin import Builtin
from slopewrap.api.commands.check import check
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.reliability.methods.kinds import METHODS
from slopewrap.reporting.text.plan import plan_text
from slopewrap.study.consumers import OWN_DECK


def refusal(command, *arguments, **options):
    try:
        command(*arguments, **options)
    except slopewrap.InputError as error:
        return str(error)
    return "accepted"


def with_changes(changes):
    return refusal(Project, Path("study.toml"), changes=changes)


refusals = {}
for name in distribution("slopewrap").entry_points.select(group="slopewrap.adapters").names:
    refusals[f"solver '{name}'"] = with_changes({"models.m.solver": name})
Builtin.honours |= {"vertical"}
remedy = with_changes({"models.m.solver": "bishop"})
refusals["[runout]"] = with_changes({"runout": {}})
for name in METHODS:
    stages = {"preliminary": "m", "target": "m"} if name == "arfem" else {}
    refusals[f"method '{name}'"] = with_changes({"analysis": {"method": name, **stages}})
for method in METHODS.values():
    method.honours |= {"vertical"}
for kind in ("chaos", "cnn"):
    analysis = {"method": "monte_carlo", "surrogate": {"kind": kind}}
    refusals[f"surrogate '{kind}'"] = with_changes({"analysis": analysis})
long_slope = {"slope": {"length": 500}, "analysis": {"method": "mechanisms", "window": 100}}
refusals["analysis.window"] = with_changes(long_slope)
refusals["the Eurocode 7 check"] = refusal(slopewrap.assess, "assess.toml", workers=1)
vary = {"soils.s0.unit_weight": (18, 22)}
design = refusal(slopewrap.design, "assess.toml", vary, reliability_index=3, workers=1)
refusals["the report's drawings"] = refusal(slopewrap.run, "assess.toml", workers=1)
project = Project(Path("study.toml"), sampling=False)
fs = build_model(project, "m", project.folder).prepare()(None)[0]
plan = plan_text(check(project.path))
deck = OWN_DECK.takes(project.study.features)
print(json.dumps(dict(refusals=refusals, remedy=remedy, design=design, plan=plan, deck=deck, fs=fs)))
"""


@pytest.fixture(scope="module")
def with_new_load(tmp_path_factory):
    """What a copy of the package that has the load makes of a study with it, and FS without it."""
    folder = tmp_path_factory.mktemp("new_load")
    clay = soil(XIAO, lognormal(30, 0.2))
    plain_fs = slopewrap.solve(write(folder, clay, {"element_size": 2}))["fs"]
    loads = {"vertical": {"coefficient": 0.25}}
    write(
        folder,
        clay,
        {"element_size": 2},
        loads=loads,
        analysis={"method": "monte_carlo", "samples": 4, "mesh_check": False},
        assessment={"load": "loads.vertical.coefficient"},
    ).rename(folder / "assess.toml")
    write(folder, clay, {"element_size": 2}, loads=loads)
    package = shutil.copytree(TESTS.parent / "slopewrap", folder / "slopewrap")
    shutil.copytree(TESTS.parent / "adapters", package / "adapters")
    shutil.copytree(TESTS.parent / "templates", package / "templates")
    (package / "actions/loads/vertical.py").write_text(MODULE, encoding="utf-8")
    key = "    vertical: Vertical | None = None\n"
    module = "from slopewrap.actions.loads.vertical import Vertical\n"
    edit(
        package / "actions/loads/kinds.py",
        {"    @property": f"{key}    @property", "class ": f"{module}class "},
    )
    edit(package / "core/capabilities.py", {"FEATURES = {": 'FEATURES = {"vertical": "a vertical load",'})
    environment = os.environ | {"PYTHONPATH": str(folder)}  # so that the workers use the copy too
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=folder, env=environment, text=True)
    return json.loads(printed.splitlines()[-1]) | {"plain_fs": plain_fs}


def test_every_consumer_refuses_a_new_load(with_new_load):
    refusals = with_new_load["refusals"]
    declared = [each for each in vars(consumers).values() if isinstance(each, Consumer)]
    declared += [*consumers.SURROGATES.values(), *consumers.method_consumers().values()]
    assert {each.phrase for each in declared} - refusals.keys() == {consumers.OWN_DECK.phrase}
    assert {"solver 'builtin'", "solver 'abaqus'", "solver 'python'"} <= refusals.keys()
    for consumer, message in refusals.items():
        assert f"loads.vertical: cannot be honoured by {consumer}" in message
        assert "does not take a vertical load. Remove it" in message
    assert "loads.vertical: cannot be honoured by the Eurocode 7 check" in with_new_load["design"]
    assert not with_new_load["deck"]


def test_the_remedy_names_only_a_solver_that_has_taken_the_load_up(with_new_load):
    assert with_new_load["refusals"]["solver 'bishop'"].endswith("Remove it.")
    assert with_new_load["remedy"].endswith('Remove it, or use solver = "builtin".')


def test_a_solver_that_names_a_new_load_solves_and_describes_it(with_new_load):
    assert re.search("Vertical load +0.25 g", with_new_load["plan"])
    assert with_new_load["fs"] == pytest.approx(with_new_load["plain_fs"] / 1.25, rel=0.002)


def test_nothing_else_asks_which_load_or_water_it_has():
    question = re.compile(
        r"study\.(loads\.(seismic|surcharge|fluid)|water\.(table|rise))|isinstance\(.*Load\)"
    )
    assert question.search("study.loads.fluid")
    paths = [p for p in (TESTS.parent / "slopewrap").rglob("*.py") if p.parent.name not in ("loads", "water")]
    assert not [p for p in paths if question.search(p.read_text(encoding="utf-8"))]
