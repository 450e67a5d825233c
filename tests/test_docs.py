import re
import subprocess
import sys
from pathlib import Path

from conftest import edit

from slopewrap.cli.main import app
from slopewrap.study import analysis, correlation, distribution, loads, runout, site, soil, study

DOCS = Path(__file__).parents[1] / "docs"


def test_the_python_example_runs_as_a_plain_script(tmp_path):
    [code] = re.findall(r"```python\n(.*?)```", (DOCS / "commands.md").read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "script.py").write_text(code, encoding="utf-8")
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path).split()[-1] == b"finished"


def test_the_tutorial(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study, text = tmp_path / "mine/study.toml", (DOCS / "tutorial.md").read_text(encoding="utf-8")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "toml":
            edit(study, {"# [analysis]": block} if "[analysis]" in block else {"cohesion = 42\n": block})
            continue
        for line in block.splitlines():
            assert not app(line.split()[1:], standalone_mode=False)
    assert "Factor of safety  1.59" in capsys.readouterr().out
    assert "The probability of failure is" in (tmp_path / "mine/study-run/report.html").read_text(
        encoding="utf-8"
    )
    assert len(list(tmp_path.glob("mine/study-run/export/*-deck/job.inp"))) == 1


def test_every_study_key_is_documented():
    text = "".join(
        (DOCS / f"{name}.md").read_text(encoding="utf-8") for name in ("study", "ground", "lenses", "runout")
    )
    tables = [study.Slope, study.FieldSettings, study.Model, analysis.Analysis, soil.Soil, soil.Correlation]
    tables += [loads.Water, loads.Loads, loads.Seismic, loads.Surcharge, study.Cluster, study.Boundary]
    tables += [site.Site, site.Data, study.Lenses, distribution.SoilDistribution, correlation.Lengths]
    tables += [analysis.Surrogate, runout.Runout, runout.Consequence, runout.AtRisk, runout.Vulnerability]
    assert not [key for table in tables for key in table.model_fields if f"`{key}`" not in text]
