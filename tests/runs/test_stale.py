"""Stored results are reused only for the very same problem, and nothing of the user's is displaced."""

import os
import sqlite3
import subprocess
import sys
from argparse import Namespace
from contextlib import closing

import psutil
import pytest
from conftest import edit
from slopes import XIAO, soil, write

import slopewrap
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.solvers.sources import with_sources

CLAY = soil(XIAO, {"distribution": "lognormal", "mean": 32, "cov": 0.2})
FEW = {"method": "monte_carlo", "samples": 3}
PROGRAM = {"solver": "command", "element_size": 5, "template": "job.j2", "fs": {"pattern": r"FS (\S+)"}}
FUNCTION = {"solver": "python", "element_size": 5, "function": "model.py:fs"}
ON_PATH = "import sys, pathlib\nsys.path.insert(0, str(pathlib.Path(__file__).parent / 'lib'))\n"
SOLVER = "print('FS', FACTOR * float(open('job.inp').read()) / 20)\n"
MODEL = "def fs(sample):\n    return FACTOR * sample.cohesion.mean() / 20\n"
FROM_OPTION = "import sys\nFACTOR = float(open(sys.argv[1].split('=')[1]).read().split()[-1])\n"
FROM_DATA = "FACTOR = float(open('data/f.txt').read().split()[-1])\n"


def study_with(folder, model, files, **tables):
    for name, text in ({"job.j2": "{{ elements[0].cohesion }}"} | files).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return write(folder, CLAY, model, **{"analysis": FEW} | tables)


@pytest.mark.workers
@pytest.mark.parametrize(
    ("model", "files", "edited"),
    [
        (FUNCTION, {"model.py": ON_PATH + "from consts import FACTOR\n" + MODEL}, "lib/consts.py"),
        (FUNCTION, {"model.py": FROM_DATA + MODEL}, "data/f.txt"),
        (
            PROGRAM | {"command": ["{python}", "bin/a.py"]},
            {"bin/a.py": "FACTOR = 1.0\n" + SOLVER},
            "bin/a.py",
        ),
        (
            PROGRAM | {"command": ["{python}", "a.py"]},
            {"a.py": ON_PATH + "from consts import FACTOR\n" + SOLVER},
            "lib/consts.py",
        ),
        (
            PROGRAM | {"command": ["{python}", "a.py", "--settings={study}/data/f.txt"]},
            {"a.py": FROM_OPTION + SOLVER},
            "data/f.txt",
        ),
    ],
    ids=["a module", "data", "a script in a folder", "a script's module", "an option's file"],
)
def test_an_edit_to_what_a_model_reads_is_a_new_problem(tmp_path, model, files, edited):
    study = study_with(tmp_path, model, {edited: "FACTOR = 1.0\n"} | files)
    before = slopewrap.run(study, workers=1)["fs"]["mean"]
    edit(tmp_path / edited, {"1.0": "0.50"})
    assert slopewrap.run(study, workers=1)["fs"]["mean"] == pytest.approx(before / 2)


@pytest.mark.parametrize(
    "line",
    [
        "np.savetxt('out.txt', np.loadtxt('data.txt')); open('out.txt').read()",
        "pandas.read_csv('data.txt').to_csv('out.txt')",
        "json.dump(json.load(open('data.txt')), open('out.txt', 'w'))",
    ],
)
def test_a_file_that_is_read_inside_a_call_that_writes_still_counts(tmp_path, line):
    for name in ("model.py", "data.txt", "out.txt"):
        (tmp_path / name).write_text(line, encoding="utf-8")
    assert [path.name for path in with_sources([tmp_path / "model.py"], tmp_path)] == ["model.py", "data.txt"]


def test_an_edit_during_a_run_stops_it_and_is_not_kept(tmp_path):
    editing = "import os\nif os.path.exists(__file__ + '.edit'): open(__file__, 'a').write('#')\n"
    files = {"a.py": editing + "FACTOR = 1.0\n" + SOLVER, "a.py.edit": ""}
    study = study_with(tmp_path, PROGRAM | {"command": ["{python}", "a.py"]}, files)
    with pytest.raises(slopewrap.RunError, match=r"a\.py: was changed during the run"):
        slopewrap.run(study)
    assert slopewrap.status(study)["stages"][0]["done"] == 0


def test_swapping_two_lenses_names_is_a_new_problem(tmp_path):
    def mean(first, second, out):
        kinds = {"soft": {"share": 0.4, "thickness": 1}, "firm": {"share": 0.05, "thickness": 1}}
        soils = {"clay": CLAY, first: soil(None, 5), second: soil(None, 80)}
        tables = {"soils": soils, "lenses": {"host": "clay", "soils": kinds, "elongation": 5}}
        study = study_with(tmp_path, FUNCTION, {"model.py": "FACTOR = 1\n" + MODEL}, **tables)
        return slopewrap.run(study, out=tmp_path / out)["fs"]["mean"]

    assert mean("soft", "firm", "a") < mean("firm", "soft", "a") == mean("firm", "soft", "b")


@pytest.mark.parametrize(
    ("changes", "is_reused"),
    [
        ({"title": "Another", "analysis.samples": 9}, True),
        ({"runout.residual": {"s0": 0.5}, "runout.softening_strain": 0.3}, True),
        ({"soils.s0.dilation_angle": 0}, False),
        ({"models.m.sliding_volume": "whole_elements"}, False),
    ],
)
def test_a_fingerprint_changes_only_with_what_decides_an_analysis(tmp_path, changes, is_reused):
    study = write(tmp_path, CLAY, {"element_size": 5}, analysis=FEW)
    before = build_model(Project(study), "m", tmp_path)
    after = build_model(Project(study, changes=changes), "m", tmp_path)
    assert (after.fingerprint == before.fingerprint) == is_reused


def test_out_never_displaces_a_users_file(tmp_path):
    study = study_with(tmp_path, FUNCTION, {"model.py": "FACTOR = 1\n" + MODEL, "samples.csv": "mine"})
    with pytest.raises(slopewrap.InputError, match=r"samples\.csv: is not from a run"):
        slopewrap.run(study, out=tmp_path)
    assert (tmp_path / "samples.csv").read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize(("kind", "mode"), [("ext4", "wal"), ("nfs4", "delete"), ("cifs", "delete")])
def test_a_store_on_a_network_drive_has_no_wal(tmp_path, monkeypatch, kind, mode):
    mounts = [
        Namespace(mountpoint=str(at), fstype=system, opts="")
        for at, system in (("/", "xfs"), (tmp_path, kind))
    ]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    modes = []
    connect = sqlite3.connect

    def watched(*arguments, **options):
        db = connect(*arguments, **options)
        db.set_trace_callback(lambda text: modes.extend(text.lower().split("journal_mode = ")[1:]))
        return db

    monkeypatch.setattr(sqlite3, "connect", watched)
    slopewrap.run(study_with(tmp_path, FUNCTION, {"model.py": "FACTOR = 1\n" + MODEL}))
    assert modes[0] == mode
    with closing(connect(tmp_path / "study-run" / "run.sqlite")) as db:
        assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)


def test_a_damaged_cache_of_kernels_is_only_a_miss(tmp_path):
    source = "from slopewrap.core.compiled import kernel\n@kernel\ndef f(x):\n    return x + 1\nprint(f(1))\n"
    (tmp_path / "a.py").write_text(source, encoding="utf-8")
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for pattern, damage in [("", None), ("*.nbi", lambda _: b""), ("*.nbc", lambda b: b[:900] + b[:899:-1])]:
        for path in (damage and list((tmp_path / "cache").rglob(pattern))) or []:
            path.write_bytes(damage(path.read_bytes()))
        assert subprocess.check_output([sys.executable, tmp_path / "a.py"], env=env).split() == [b"2"]
        assert list((tmp_path / "cache").rglob("*.nbc"))


def test_a_threshold_must_be_a_number(tmp_path):
    slopewrap.run(study := study_with(tmp_path, FUNCTION, {"model.py": "FACTOR = 1\n" + MODEL}))
    with pytest.raises(slopewrap.InputError, match="threshold"):
        slopewrap.results(study, threshold=float("nan"))
