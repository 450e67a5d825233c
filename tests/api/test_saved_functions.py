"""The snapshot of a live function outlives the layout of the package."""

import base64
import pickletools
import re

import pytest
from slopes import XIAO

import slopewrap as sw
from slopewrap import RunError
from slopewrap.plugin import Sample
from slopewrap.solvers.function_snapshots import loads

# The file that release 902d4e1 wrote. A real pickle suits one version of Python, so these are made by hand.
OLD_SNAPSHOT = '''"""A snapshot of the function fs, for Python 3.11, written by slopewrap."""

from base64 import b64decode
from pickle import loads

error = loads(b"cslopewrap.errors\\nRunError\\n.")
function = lambda sample: 1.5 if error.__name__ == "RunError" else 0
'''


def study_of(function):
    soil = {"polygon": XIAO, "unit_weight": 20, "cohesion": 30}
    return sw.Study(soils={"clay": soil}, models={"m": {"solver": "python", "function": function}})


@pytest.mark.parametrize(
    ("former_module", "expected"),
    [
        ("slopewrap.errors", RunError),
        ("slopewrap.execution.adapter", Sample),
        ("slopewrap.loads.seismic", sw.Seismic),
        ("slopewrap.objects.study", sw.Study),
        ("slopewrap.api", sw.solve),  # that module is still there, without the name
    ],
)
def test_a_public_name_is_found_from_its_former_module(former_module, expected):
    assert loads(f"c{former_module}\n{expected.__name__}\n.".encode()) is expected


def test_a_module_that_is_gone_is_passed_over_only_if_it_was_ours():
    assert loads(b"ccloudpickle.cloudpickle\nsubimport\n(Vslopewrap.loads\ntR.") is sw
    for pickled in (
        b"ccloudpickle.cloudpickle\nsubimport\n(Vnot_installed\ntR.",
        b"cnot_installed\nRunError\n.",
        b"cslopewrap.errors\nUnconverged\n.",
    ):
        with pytest.raises(ModuleNotFoundError):
            loads(pickled)


def test_a_study_with_the_snapshot_of_an_earlier_release_solves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fs.py").write_text(OLD_SNAPSHOT, encoding="ascii")
    assert study_of("fs.py:function").solve().fs == 1.5


def test_a_new_snapshot_names_only_public_modules(tmp_path):
    quake = sw.Seismic(coefficient=0.1, direction="+x")

    def fs(sample: Sample):
        if sample.loads.water:  # slopewrap has a private module of that name
            raise RunError(sw.__name__)
        return sample.cohesion.mean() / 20 - quake.coefficient

    path = study_of(fs).save(tmp_path / "study.toml")
    [snapshot] = (tmp_path / "functions").iterdir()
    pickled = base64.b64decode(re.search(r'b"(.*)"', snapshot.read_text(encoding="ascii"))[1])
    words = {word for _, word, _ in pickletools.genops(pickled) if str(word).startswith("slopewrap")}
    assert words == {"slopewrap", "slopewrap:RunError", "slopewrap:Seismic", "slopewrap.plugin:Sample"}
    assert sw.solve(path)["fs"] == pytest.approx(1.4)
