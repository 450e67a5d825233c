import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")

# One lognormal strength and FS = strength / 20, so Pf has a closed form.
STUDY = """\
title = "Test slope"
seed = 3

[soils.clay]
polygon = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]
unit_weight = 20
cohesion = { distribution = "lognormal", mean = 40, cov = 0.3 }

[models.coarse]
solver = "python"
function = "coarse.py:fs"
element_size = 4

[models.fine]
solver = "python"
function = "fine.py:fs"
element_size = 2

[analysis]
method = "arfem"
preliminary = "coarse"
target = "fine"
samples = 200
levels = 3
sub_bins = 10
"""

MODEL = """\
import os
import time
from pathlib import Path


def fs(sample):
    with open("{name}.calls", "a") as calls:
        calls.write(f"{{os.getpid()}}\\n")
    {extra}
    return sample.cohesion.mean() / {demand}, 1.0 * (sample.nodes[:, 0] > 19)
"""


class Site:
    """A folder with a study whose models are Python functions that log their calls."""

    def __init__(self, folder):
        self.folder = folder
        self.out = folder / "study-run"
        folder.mkdir()
        self.model("coarse", demand=19)
        self.model("fine", demand=20)
        self.study = self.write()

    def write(self, changes=(), text=STUDY):
        for old, new in dict(changes).items():
            assert old in text
            text = text.replace(old, new)
        (self.folder / "study.toml").write_text(text, encoding="utf-8")
        return self.folder / "study.toml"

    def with_analysis(self, keys, changes=()):
        return self.write(changes, STUDY.partition("[analysis]")[0] + f"[analysis]\n{keys}\n")

    def model(self, name, demand=20, extra="pass"):
        source = MODEL.format(name=name, demand=demand, extra=extra)
        (self.folder / f"{name}.py").write_text(source, encoding="utf-8")

    def calls(self, name):
        """The process number of each call so far."""
        path = self.folder / f"{name}.calls"
        return [int(word) for word in path.read_text(encoding="utf-8").split()] if path.exists() else []

    def samples(self, out=None):
        return ((out or self.out) / "samples.csv").read_bytes()


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "my sl\u00f6pe")
