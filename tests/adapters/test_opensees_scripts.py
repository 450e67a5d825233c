"""A user's own OpenSees script, in Python or Tcl, with the bundled solver and with OpenSees."""

import importlib.util
import subprocess
import sys

import pytest
from conftest import needs
from slopes import fs, soil, write

import slopewrap

SECTION = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]
PYTHON = """\
import numpy as np
import openseespy.opensees as ops

ops.wipe()
ops.model("basic", "-ndm", 2, "-ndf", 2)
ops.nDMaterial("J2Plasticity", 3, 8e7, 4e7, 30e3 * 3**0.5, 30e3 * 3**0.5, 0.0, 0.0)
for i in range(41):
    for j in range(9):
        ops.node(100 * i + j + 1, float(i), j / 8 * np.interp(i, [18, 30], [10, 4]))
        if j == 0 or i in (0, 40):
            ops.fix(100 * i + j + 1, 1, int(j == 0))
for n in (100 * i + j + 1 for i in range(40) for j in range(8)):
    ops.element("quad", n, n, n + 100, n + 101, n + 1, 1.0, "PlaneStrain", 3, 0.0, 0.0, 0.0, -20e3)
# slopewrap
ops.analysis("Static")
ops.analyze(1)
"""
TCL = """\
model basic -ndm 2 -ndf 2
set limit [expr {30e3 * sqrt(3)}]
nDMaterial J2Plasticity 3 8e7 4e7 $limit $limit 0 0
for {set i 0} {$i <= 40} {incr i} {
    for {set j 0} {$j <= 8} {incr j} {
        set n [expr {100 * $i + $j + 1}]
        node $n $i [expr {$j / 8.0 * max(4, min(10, 19 - $i / 2.0))}]
        if {$j == 0 || $i % 40 == 0} {fix $n 1 [expr {$j == 0}]}
    }
}
for {set n 1} {$n < 4000} {incr n} {
    if {($n - 1) % 100 < 8} {
        element quad $n $n [expr {$n + 100}] [expr {$n + 101}] [expr {$n + 1}] 1 PlaneStrain 3 0 0 0 -20e3
    }
}
analysis Static
analyze 1
"""
SURCHARGE = """\
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
for i in range(19):
    ops.load(100 * i + 9, 0.0, -40e3 / (2 if i in (0, 18) else 1))
"""


def study(tmp_path, name, text, solver):
    if solver == "opensees":
        needs(importlib.util.find_spec("openseespy"), "OpenSeesPy")
    (tmp_path / name).write_text(text, encoding="utf-8")
    return slopewrap.init(tmp_path / solver, from_file=tmp_path / name, solver=solver)


@pytest.mark.parametrize("solver", ["builtin", "opensees"])
@pytest.mark.parametrize(("name", "text"), [("slope.py", PYTHON), ("slope.tcl", TCL)], ids=["python", "tcl"])
def test_a_script_gives_the_drawn_slopes_fs(tmp_path, name, text, solver):
    if name == "slope.tcl":
        needs(importlib.util.find_spec("_tkinter"), "Tcl")
    result = slopewrap.solve(study(tmp_path, name, text, solver))
    assert result["fs"] == pytest.approx(1.524, rel=0.04)  # by Bishop's method


def test_a_scripts_own_loads_run_only_in_opensees(tmp_path):
    text = PYTHON.replace("# slopewrap", SURCHARGE + "# slopewrap")
    with pytest.raises(slopewrap.InputError, match=r'(?s)slope.py, line 17: a load on a node.*"opensees"'):
        slopewrap.check(study(tmp_path, "slope.py", text, "builtin"))
    expected = fs(soil(SECTION, 30), loads={"surcharge": {"x": [0, 18], "pressure": 40}})
    assert slopewrap.solve(study(tmp_path, "slope.py", text, "opensees"))["fs"] == pytest.approx(
        expected, rel=0.04
    )


def test_a_scripts_own_error_is_quoted_with_its_line(tmp_path):
    with pytest.raises(slopewrap.InputError, match=r"slope.py, line 4: .*wipes"):
        study(tmp_path, "slope.py", PYTHON.replace("ops.wipe()", "wipes()"), "builtin")


def files_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("name", ["slope.inp", "slope.txt", "slope"])
@pytest.mark.parametrize("text", [PYTHON, TCL], ids=["python", "tcl"])
def test_only_a_file_that_is_named_as_a_script_is_run(tmp_path, monkeypatch, name, text):
    monkeypatch.delattr(subprocess, "run")
    (tmp_path / name).write_text(text, encoding="utf-8")
    for command in (slopewrap.inspect, lambda path: slopewrap.init(tmp_path / "new", from_file=path)):
        with pytest.raises(slopewrap.InputError, match=r"it was not run.*rename it to slope\.(py|tcl)"):
            command(tmp_path / name)


PYTHON_CHORES = """\
import os, pathlib, shutil, sqlite3, tempfile
import numpy as np
print("new", file=open("../log.txt", "a"))
assert open(pathlib.Path(__file__).parents[1] / "log.txt").read().split() == ["old", "new"]
shutil.rmtree("out")
assert not os.path.exists("out/a.txt")
os.makedirs("out/deep")
os.makedirs("kept", exist_ok=True)
np.savetxt("out/deep/b.txt", [1, 2])
assert np.loadtxt("out/deep/b.txt").sum() == 3 and os.listdir("out") == ["deep"]
shutil.copy2("kept/a.txt", "kept/b.txt")
os.replace("kept/b.txt", "kept/c.txt")
pathlib.Path("kept/a.txt").unlink()
pathlib.Path("slope.py").write_text(open("kept/c.txt").read())
sqlite3.connect("runs.db").execute("create table runs (fs)")
with tempfile.TemporaryDirectory() as folder:
    pathlib.Path(folder, "x").touch()
"""
TCL_CHORES = """\
set log [open ../log.txt a]; puts $log new; close $log
if {[llength [read [open ../log.txt]]] != 2} {error "the log was not read back"}
file delete -force out
if {[file exists out/a.txt]} {error "the folder is still there"}
file mkdir out/deep kept
set part [open out/deep/part.tcl w]; puts $part {set made 1}; close $part
source out/deep/part.tcl
incr made
file copy -force kept/a.txt kept/b.txt
file rename kept/b.txt out
file delete kept/a.txt
if {[gets [open out/b.txt]] ne "old"} {error "the copy was lost"}
"""


@pytest.mark.parametrize(
    ("name", "text"),
    [("slope.py", PYTHON_CHORES + PYTHON), ("slope.tcl", TCL_CHORES + TCL)],
    ids=["py", "tcl"],
)
def test_a_script_is_announced_and_changes_no_file(tmp_path, name, text):
    if name == "slope.tcl":
        needs(importlib.util.find_spec("_tkinter"), "Tcl")
    for path in (tmp_path / each for each in ("log.txt", "src/out/a.txt", "src/kept/a.txt")):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("old\n", encoding="utf-8")
    (script := tmp_path / "src" / name).write_text(text, encoding="utf-8")
    before = files_in(tmp_path)
    done = subprocess.run(
        [sys.executable, "-m", "slopewrap", "inspect", script], capture_output=True, text=True
    )
    assert done.returncode == 0 and f"Running the OpenSees script {script}" in done.stderr, done.stderr
    assert "320" in done.stdout and files_in(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("slope.py", "import os; os.system('echo new > log.txt')\n" + PYTHON),
        ("slope.py", "import io; io.FileIO('log.txt', 'w')\n" + PYTHON),
        ("slope.tcl", "exec echo new > log.txt\n" + TCL),
    ],
    ids=["a shell", "a raw file", "tcl"],
)
def test_a_change_that_cannot_be_redirected_is_refused(tmp_path, name, text):
    if name == "slope.tcl":
        needs(importlib.util.find_spec("_tkinter"), "Tcl")
    with pytest.raises(slopewrap.InputError, match=r"line 1: .* while a script is read"):
        study(tmp_path, name, text, "builtin")
    assert not (tmp_path / "log.txt").exists()


@pytest.mark.parametrize("head", ["", "import h5py\n"], ids=["late", "early"])
def test_no_compiled_library_saves_results_that_were_never_computed(tmp_path, head):
    (tmp_path / "results.h5").write_bytes(b"mine")
    saving = "import h5py\nh5py.File('results.h5', 'w').close()\n"
    study(tmp_path, "slope.py", head + PYTHON.replace("# slopewrap\n", "") + saving, "builtin")
    assert (tmp_path / "results.h5").read_bytes() == b"mine"


def test_a_deck_is_not_exported_once_a_scripts_data_has_changed(tmp_path):
    (tmp_path / "height.txt").write_text("10", encoding="utf-8")
    path = study(tmp_path, "slope.py", PYTHON.replace("[10, 4]", "[np.loadtxt('height.txt'), 4]"), "builtin")
    changes = {"analysis": {"method": "monte_carlo", "samples": 1, "mesh_check": False}}
    changes["soils.material_3.cohesion"] = {"distribution": "lognormal", "mean": 30, "cov": 0.1}
    slopewrap.Study.load(path).replace(changes).run(tmp_path / "run", report=False)
    assert slopewrap.export(tmp_path / "run", solver="abaqus")
    (tmp_path / "height.txt").write_text("12", encoding="utf-8")
    with pytest.raises(slopewrap.InputError, match=r"slope\.py: gives another mesh"):
        slopewrap.export(tmp_path / "run", solver="abaqus")


def reducing(language, driver):
    """The script as a function of a trial factor, and the lines that call it."""
    if language == "tcl":
        needs(importlib.util.find_spec("_tkinter"), "Tcl")
        return "proc attempt {factor} {\nwipe\n" + TCL.replace("30e3", "30e3 / $factor") + "}\n" + driver
    head, _, body = PYTHON.replace("# slopewrap\n", "").replace("30e3", "30e3 / factor").partition("\n\n")
    body = "".join(f"    {line}\n" for line in body.splitlines())
    return f"{head}\ndef attempt(factor):\n{body}{driver}\n"


@pytest.mark.parametrize(
    ("language", "driver", "cohesion"),
    [
        ("py", "for f in (0.8, 1.0, 1.2):\n    attempt(f)", 30),
        ("py", "for f in np.arange(0.7, 1.4, 0.1):\n    attempt(f)\n# slopewrap", 30),
        ("py", "attempt(1.5)\nattempt(1.0)", 30),
        ("py", "f = 0.5\nwhile not attempt(f):\n    f += 0.25", 30),
        ("py", "for f in (0.8, 1.1, 1.4):\n    attempt(f)", None),
        ("py", "for f in (0.8, 1.0):\n    attempt(f)\n    max(ops.nodeDisp(1))", None),
        ("py", "for mesh in range(2):\n    attempt(1.0)", 30),
        ("py", "attempt(1.0)\nfor step in range(9):\n    ops.analyze(1)\n1 / ops.getTime()", 30),
        ("tcl", "foreach f {0.8 1.0 1.2} {\nattempt $f\n}", 30),
        ("tcl", "foreach f {0.8 1.0} {\nattempt $f\nexpr {1 / [getTime]}\n}", None),
    ],
)
def test_the_strength_of_a_trial_factor_is_never_taken_for_the_soils(tmp_path, language, driver, cohesion):
    path = study(tmp_path, f"slope.{language}", reducing(language, driver), "builtin")
    if cohesion:
        [clay] = slopewrap.Study.load(path).soils.values()
        assert clay.cohesion == pytest.approx(cohesion)
    else:
        assert "its strengths are not read" in path.read_text(encoding="utf-8")
        with pytest.raises(slopewrap.InputError, match="cohesion"):
            slopewrap.check(path)


@pytest.mark.slow
def test_a_solver_that_stops_for_another_reason_gives_no_fs(tmp_path):
    """Newton's method fails long before collapse under a stiff fill on a very soft base."""
    needs(importlib.util.find_spec("openseespy"), "OpenSeesPy")
    fill = soil([[0, 4], [30, 4], [18, 10], [0, 10]], 28, youngs_modulus=1e8)
    base = soil([[0, 0], [40, 0], [40, 4], [0, 4]], 28, youngs_modulus=2e3)
    path = write(tmp_path, [fill, base], {"solver": "opensees", "element_size": 1, "retries": 0})
    with pytest.raises(
        slopewrap.RunError, match=r"no mechanism.*the bundled solver finds none below F = 1.4"
    ):
        slopewrap.solve(path)
