"""A method needs only its own class and a line in the table."""

import re

import numpy as np
import pytest
from conftest import TESTS

import slopewrap
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.reliability.methods.kinds import METHODS
from slopewrap.reliability.methods.monte_carlo import Independent, independent


class Antithetic(Independent):
    description = "antithetic sampling"

    def draw(self, stage, size, seed, repeat):
        half = np.random.RandomState(seed).normal(size=(self.settings.samples // 2, size)).astype(np.float32)
        return independent(stage.evaluate(np.vstack([half, -half])))


def test_a_new_method_is_planned_run_stored_and_reported(site, monkeypatch):
    monkeypatch.setitem(METHODS, "latin_hypercube", Antithetic)
    study = site.with_analysis('method = "latin_hypercube"\nmodel = "fine"\nsamples = 50')
    assert slopewrap.check(study)["stages"][0]["evaluations"] == 50
    slopewrap.run(study)
    median = 2 / 1.09**0.5  # of FS, about which the pairs lie in the logarithm
    assert np.log(slopewrap.results(study)["samples"].fs).mean() == pytest.approx(np.log(median))
    assert "antithetic sampling" in slopewrap.report(study).read_text(encoding="utf-8")


def test_nothing_else_asks_which_method_it_has():
    question = re.compile(rf"""(==|!=| in) [(\[{{]?["']({"|".join(METHODS)})["']""")
    paths = [p for p in (TESTS.parent / "slopewrap").rglob("*") if p.suffix in (".py", ".j2")]
    assert question.search('method == "arfem"')
    assert not [
        p for p in paths if "methods" not in p.parts and question.search(p.read_text(encoding="utf-8"))
    ]


def test_a_key_is_in_the_fingerprint_unless_it_is_listed(site, monkeypatch):
    def fingerprint(**changes):
        return build_model(Project(site.study, changes=changes), "fine", site.folder).fingerprint

    assert fingerprint() == fingerprint(title="Another")
    monkeypatch.delitem(slopewrap.model.fingerprint._LEFT_OUT, "title")
    assert fingerprint() != fingerprint(title="Another")
