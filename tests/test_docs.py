import re
import subprocess
import sys
from pathlib import Path

from slopewrap.study import analysis, loads, soil, study

DOCS = Path(__file__).parents[1] / "docs"


def test_the_python_example_runs_as_a_plain_script(tmp_path):
    [code] = re.findall(r"```python\n(.*?)```", (DOCS / "commands.md").read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "script.py").write_text(code, encoding="utf-8")
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path).split()[-1] == b"finished"


def test_every_study_key_is_documented():
    text = (DOCS / "study.md").read_text(encoding="utf-8")
    tables = [study.Slope, study.FieldSettings, study.Model, analysis.Analysis, soil.Soil, soil.Correlation]
    tables += [loads.Water, loads.Loads, loads.Seismic, loads.Surcharge]
    assert not [key for table in tables for key in table.model_fields if f"`{key}`" not in text]
