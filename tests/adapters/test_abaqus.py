"""The Abaqus adapter, with the bundled solver in Abaqus's place, and its parsers on real outputs."""

import os
import re
import shutil
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest
from conftest import WATER_AND_LOADS, edit
from decks import RANDOM, STAND_IN, adapter_of, own_deck, study_on

import slopewrap
from slopewrap.adapters.abaqus.results import movement, read_status
from slopewrap.plugin import Fault
from slopewrap.readers.models.read import read_model

FRICTION = {"unit_weight = 20": "unit_weight = 20\nfriction_angle = 25", "mean = 30": "mean = 3"}
WET = {
    "seed = 1": WATER_AND_LOADS,
    "weight = 20": "weight = 20\nfriction_angle = 25\ndilation_angle = 5\nru = 0.1",
}


def assert_same_as_resident(comparison):
    assert comparison["fs"] == pytest.approx(comparison["bundled_fs"], rel=5e-4)
    assert comparison["sliding_volume"] == pytest.approx(comparison["bundled_sliding_volume"], rel=0.01)


@pytest.mark.parametrize("changes", [{"mean = 30": "mean = 15"}, FRICTION, WET])
@pytest.mark.slow
def test_a_written_deck_gives_the_resident_solvers_answer(tmp_path, changes):
    study = edit(slopewrap.init(tmp_path, solver="abaqus"), STAND_IN | changes | {"size = 1": "size = 2"})
    comparison = slopewrap.verify(study, samples=1)["models"][1]
    assert comparison["fs"] == pytest.approx(comparison["bundled_fs"], rel=1e-3)


@pytest.mark.parametrize("three_d", [False, True])
@pytest.mark.slow
def test_an_unedited_deck_gives_the_resident_solvers_answer(tmp_path, three_d):
    study = edit(study_on(tmp_path, own_deck(three_d), solver="abaqus"), STAND_IN | RANDOM)
    assert_same_as_resident(slopewrap.verify(study, samples=1)["models"][0])


def test_a_saturated_weight_is_refused_where_the_deck_keeps_its_own_water(tmp_path):
    path = edit(study_on(tmp_path, own_deck(), solver="abaqus"), STAND_IN)
    study = slopewrap.Study.load(path).replace({"soils.Upper-clay.saturated_unit_weight": 25})
    with pytest.raises(slopewrap.InputError, match="saturated_unit_weight: cannot be honoured by a deck"):
        slopewrap.check(study)


def test_what_a_deck_cannot_take_is_refused_by_name(tmp_path):
    deck_study = edit(
        study_on(tmp_path, own_deck(), solver="abaqus"), STAND_IN | {"seed = 1": WATER_AND_LOADS}
    )
    with pytest.raises(slopewrap.InputError, match=r"water: cannot be honoured by a deck.*mesh in"):
        slopewrap.check(deck_study)
    drawn = edit(slopewrap.init(tmp_path / "drawn", solver="abaqus"), STAND_IN | WET)
    edit(drawn.with_name("job.inp.j2"), {"if loaded": "if false"})
    with pytest.raises(slopewrap.InputError, match=r"has water, but the deck from .* is the same without"):
        slopewrap.check(drawn)


def test_all_but_the_soils_strength_is_kept(tmp_path):
    nail = "*Node\n1, 9., 9.\n2, 12., 9.\n*Element, type=T2D2, elset=Nail\n1, 1, 2\n*Embedded Element\nNail"
    deck = own_deck(extra_model=nail, extra_step="*Cload\nSlope-1.2, 2, -9.\n*Field, variable=1\n1, 2.")
    study = edit(study_on(tmp_path, deck, solver="abaqus"), STAND_IN)
    lower = re.search(r"(?s)\[soils.Lower-clay\].*?\n\n", study.read_text(encoding="utf-8"))[0]
    adapter = adapter_of(edit(study, {lower: "", "cohesion = 30\n": "cohesion = 12\n"}), "own")
    written = adapter.template.render(adapter.variables(adapter.mean))
    lost = [line for line in deck.splitlines() if line not in written.splitlines() and line[:2] != "**"]
    assert lost == ["*Solid Section, elset=Upper, material=Upper-clay"]
    assert "*DENSITY\n2000\n*Elastic\n5e+07, 0.35\n" in written
    assert "DEPENDENCIES=2\n2400, 0., , , 0.2\n12000, 0., , , 1.\n" in written
    assert written.index("MATERIAL=SW1\n") < written.index("*End Part") < written.index("NAME=SW1\n")
    assert max(len(line.split(",")) for line in written.splitlines()) <= 16


def job_for(tmp_path, deck):
    """The adapter, and the text of the deck that it writes into the folder "job"."""
    adapter = adapter_of(edit(study_on(tmp_path, deck, solver="abaqus"), STAND_IN), "own")
    (tmp_path / "job").mkdir()
    adapter.write(adapter.mean, tmp_path / "job")
    return adapter, (tmp_path / "job/job.inp").read_text(encoding="utf-8")


def with_amplitude(parameters, data):
    deck = own_deck(extra_step="*Dload, amplitude=Ramp\n, BX, 3000.").replace("1., 1.\n", "1., 1.5\n")
    return deck.replace("*Step", f"*Amplitude, name=Ramp{parameters}\n{data}\n*Step")


@pytest.mark.parametrize(
    ("parameters", "data", "written"),
    [
        (", time=TOTAL TIME", "0., 0., 1., 1., 2., 0.", "0, 0, 1, 1, 1.5, 0.5"),
        (", time=TOTAL TIME, definition=SMOOTH STEP", "0., 0., 1.5, 0.5, 2., 0.", "0, 0, 1.5, 0.5"),
        (", time=TOTAL TIME", "0., 0., 1., 0.5, 9., 0.5", "0., 0., 1., 0.5, 9., 0.5"),
        ("", "0., 0., 1., 1., 2., 0.", "0., 0., 1., 1., 2., 0."),
    ],
)
def test_a_load_stays_as_the_decks_last_step_left_it(tmp_path, parameters, data, written):
    _, text = job_for(tmp_path, with_amplitude(parameters, data))
    assert f"*Amplitude, name=Ramp{parameters}\n{written}\n*" in text
    for path in (tmp_path / "my slope.inp", tmp_path / "job/job.inp"):  # half of 3 kN/m3, over 20
        assert read_model(path).seismic[0] == pytest.approx(0.075)


def test_an_amplitude_that_cannot_be_held_is_refused(tmp_path):
    deck = with_amplitude(", time=TOTAL TIME, definition=PERIODIC", "1, 6., 0., 0.\n0., 1.")
    with pytest.raises(slopewrap.InputError, match=r"\*Amplitude is in total time.*step time"):
        job_for(tmp_path, deck)


def test_the_decks_tolerances_end_with_its_own_steps(tmp_path):
    _, text = job_for(tmp_path, own_deck(extra_step="*Controls, parameters=field\n0.5, 1."))
    assert "*CONTROLS, RESET" in text.partition("NAME=REDUCTION")[2]


@pytest.mark.parametrize(
    "elasticity",
    ["*Porous Elastic\n0.02, 0.3, 1000.", "*Elastic, type=ORTHOTROPIC\n9e7, 3e7, 9e7, 3e7, 3e7, 9e7"],
)
def test_mohr_coulomb_soil_gets_linear_isotropic_elasticity(tmp_path, elasticity):
    adapter, text = job_for(tmp_path, own_deck().replace("*Elastic\n5e+07, 0.35", elasticity))
    written_materials = text.partition("*MATERIAL, NAME=SW")[2]
    assert (
        elasticity not in written_materials and written_materials.count("*ELASTIC\n") == adapter.mesh.elements
    )
    assert "linear isotropic" in adapter.warnings()[0].problem


@pytest.mark.parametrize(
    ("given", "copy"), [("geo.odb", "geo"), ("geo", "geo"), ('"old runs\\job.odb"', "job_")]
)
def test_a_job_has_the_results_that_its_deck_starts_from(tmp_path, given, copy):
    line = "*Initial Conditions, type=STRESS, file={}, step=1\n"
    deck = own_deck().replace("*Step", line.format(given) + "*Step")
    with pytest.raises(slopewrap.InputError, match="which is not there"):
        job_for(tmp_path, deck)
    shutil.rmtree(tmp_path / "study")
    results = (tmp_path / given.strip('"').replace("\\", "/")).with_suffix(".odb")
    results.parent.mkdir(exist_ok=True)
    for suffix in (".odb", ".prt"):
        results.with_suffix(suffix).write_bytes(suffix.encode())
    adapter, text = job_for(tmp_path, deck)
    assert line.format(copy + ".odb" * ("." in given)) in text
    assert [(tmp_path / "job" / (copy + end)).read_bytes() for end in (".odb", ".prt")] == [b".odb", b".prt"]
    assert results.resolve() in [path.resolve() for path in adapter.live_files()]


def test_each_pore_pressure_is_held_once(tmp_path):
    deck = (
        own_deck(extra_step="*Boundary\nHeld-2, 8, 8, 4e4")
        .replace("CPE8R", "CPE8RP")
        .replace("CPE6", "CPE6MP")
    )
    deck = deck.replace("*Elastic", "*Permeability, specific=1e4\n1e-6, 0.7\n*Elastic")
    deck = deck.replace("*Step", "*Initial Conditions, type=RATIO\nAll, 0.7\n*Step")
    everything = "\n".join(f"*Nset, nset=All, instance=Slope-1, elset={n}" for n in ("Upper", "Lower"))
    deck = deck.replace("*End Assembly", f"{everything}\n*End Assembly")
    adapter, text = job_for(tmp_path, deck.replace("*Static", "*Soils"))
    fixed = re.findall(r"Slope-1\.(\d+), 8, 8\n", text.partition("*BOUNDARY, FIXED")[2], re.IGNORECASE)
    base = re.findall(r"\d+", re.search(r"nset=Held-2, instance=Slope-1\n([^*]*)", deck)[1])
    assert sorted(map(int, fixed + base)) == [3 * node + 2 for node in range(len(adapter.mesh.nodes))]


def test_the_friction_table_reduces_tan_phi_over_the_whole_range(tmp_path):
    adapter = adapter_of(edit(slopewrap.init(tmp_path, solver="abaqus"), STAND_IN | FRICTION), "fine")
    written = adapter.template.render(adapter.variables(adapter.mean))
    rows = written.split("*MOHR COULOMB, DEPENDENCIES=1\n")[1].split("*")[0].replace(", ,", ",")
    phi, _, field = np.loadtxt(rows.splitlines(), delimiter=",").T
    factors = np.geomspace(0.3, 5, 200)
    interpolated = np.tan(np.radians(np.interp(1 / factors, field, phi)))
    assert interpolated == pytest.approx(np.tan(np.radians(25)) / factors, rel=0.003)


ROWS = "   1   1   1    0   1   1  1.00  1.00  1.000\n   2   1   1U   0   4   4  1.00  0.00  0.1000\n"
UNFINISHED = ROWS + " THE ANALYSIS HAS NOT BEEN COMPLETED"


@pytest.mark.parametrize(
    ("written", "kind"),
    [
        ({"output.log": "Abaqus Error: License for standard is not available."}, "licence refusal"),
        (
            {"output.log": "Abaqus License Manager checked out 5", "job.dat": " ***ERROR: in keyword"},
            "input error",
        ),
        ({"job.sta": ROWS}, "truncated output"),
        ({"job.sta": UNFINISHED, "job.msg": " ***ERROR: TOO MANY INCREMENTS NEEDED"}, "increment limit"),
        (
            {"job.sta": UNFINISHED, "job.msg": " ***ERROR: TOO MANY ATTEMPTS MADE FOR THIS INCREMENT"},
            "input error",
        ),
        ({"job.sta": UNFINISHED, "job.msg": " ***ERROR: disk is full"}, "crash"),
        ({}, "crash"),
    ],
)
def test_endings_that_are_no_collapse(tmp_path, written, kind):
    adapter = adapter_of(edit(slopewrap.init(tmp_path, solver="abaqus"), STAND_IN), "fine")
    for name, text in written.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(Fault) as fault:
        adapter.read(tmp_path, 0)
    assert fault.value.kind == kind


def test_real_status_and_results_files(real_files):
    attempts = read_status((real_files / "out/ok_cutbacks.sta").read_text(encoding="latin-1"))
    assert attempts[-1] == (2, 231, True, 12.0, 0.06)
    assert sum(attempt.converged for attempt in attempts) == 232 < len(attempts)
    text = (real_files / "fil/discontinuous_numbering_2D.fil").read_text(encoding="latin-1")
    time, rows, _ = movement(text, 1, 1, 2)
    assert (time, len(rows)) == (1, 6)
    assert rows[-1] == pytest.approx([20, 10, -0.075, 0.2205329153605007])  # the deck's node 8
    with pytest.raises(ValueError, match="does not hold the whole"):
        movement(text[:-400], 1, 1, 2)


def test_movement_is_that_of_the_last_increment():
    """The node's number is also a record's key, and one exponent has three digits."""

    def increment(number, time, x):
        head = "*I 223I 42000" + f"D {time}00000000000000D-01" * 4 + f"I 11I 12I 1{number}I 10"
        return f"{head}*I 15I 3101I 42000D{x}D 1.000000000000000-120*I 12I 42001"

    text = "*I 15I 41901I 42000D 3.000000000000000D+00D 4.000000000000000D+00"
    text += increment(1, "1.0", " 1.000000000000000D+00") + increment(2, "2.5", "-6.000000000000000D+00")
    time, rows, total = movement(text, 2, 2, 2)
    assert (time, rows.tolist(), total.tolist()) == (0.25, [[3, 4, -7, 0]], [[-6, 1e-120]])


ODB = """
from argparse import Namespace as Bag

def frame(i):
    field = Bag(getSubset=lambda region: Bag(values=[Bag(nodeLabel=7, data=[i * i, 0.0])]))
    return Bag(incrementNumber=i, frameValue=i / 8.0, fieldOutputs={"U": field})

def openOdb(path, readOnly):
    instances = {"A": Bag(nodes=[Bag(label=7, coordinates=[3.0, 4.0, 0.0])])}
    steps = {"REDUCTION": Bag(frames=[frame(i) for i in range(5)])}
    return Bag(steps=steps, rootAssembly=Bag(instances=instances), close=lambda: None)
"""


@pytest.mark.parametrize("python", [sys.executable, "python2.7"])
def test_the_odb_script_on_a_stand_in_database(tmp_path, python):
    if not shutil.which(python) or subprocess.run([python, "-V"], capture_output=True).returncode:
        pytest.skip(f"{python} is not installed")
    (tmp_path / "odbAccess.py").write_text(ODB, encoding="utf-8")
    script = str(files("slopewrap.templates") / "abaqus" / "read_odb.py")
    subprocess.run([python, script, "3", "2"], cwd=tmp_path, env=os.environ | {"PYTHONPATH": "."}, check=True)
    assert (tmp_path / "movement.txt").read_text(encoding="ascii").split() == [
        "0.375",
        "3",
        "4",
        "5",
        "0",
        "end",
    ]


def test_a_deck_has_a_spring_and_an_equation_for_each_segment_of_a_nail(tmp_path):
    nail = '[reinforcement.n]\nkind = "nail"\nline = [[24, 7], [14, 7]]\n'
    nail += "spacing = 2\ntensile = 90\npullout = 900"
    study = edit(slopewrap.init(tmp_path, solver="abaqus"), STAND_IN | {"seed = 1": nail})
    adapter = adapter_of(study, "fine")
    adapter.write(adapter.mean, tmp_path)
    deck = (tmp_path / "job.inp").read_text(encoding="utf-8")
    tables = re.findall(r"\*SPRING,.*NONLINEAR.*\n1\n([^*]*)", deck)
    assert len(tables) == len(re.findall(r"^\d+, 1, -1\.$", deck, re.MULTILINE)) >= 5
    rows = np.array([row.replace(", ,", ",").split(",") for row in "".join(tables).splitlines()], dtype=float)
    assert (rows[:, 0] / rows[:, 2]).max() == pytest.approx(45)  # at a field variable of 1 / F


def test_the_reduction_starts_from_the_lowest_fs(tmp_path):
    """The cohesion of 30 kPa goes from 30 / 0.5 to 30 / 5, in the deck's Pa."""
    study = edit(study_on(tmp_path, own_deck(), solver="abaqus"), STAND_IN)
    adapter = adapter_of(edit(study, {"command = ": "lowest_fs = 0.5\ncommand = "}), "own")
    written = adapter.template.render(adapter.variables(adapter.mean))
    assert "DEPENDENCIES=1\n6000, 0., , 0.2\n30000, 0., , 1.\n60000, 0., , 2\n*" in written
