"""One slope as Abaqus decks, written in many ways. Each has the FS of a plain deck or a drawn section."""

import math
import re
import tomllib

import numpy as np
import pytest
from conftest import TESTS, edit
from decks import STAND_IN, adapter_of
from slopes import fs, soil

import slopewrap
from slopewrap.readers.models.read import read_model

DECKS = TESTS / "cases" / "decks"
SECTION = [[0, 0], [38, 0], [38, 4], [30, 4], [16, 12], [0, 12]]
STRENGTH = "*Mohr Coulomb\n18., 0.\n*Mohr Coulomb Hardening\n22., 0.\n"
GRAVITY = "Soil, GRAV, 9.81, 0., -1.\n"
PLAIN = 1.904


def study(tmp_path, name="plain", changes=(), solver="builtin"):
    tmp_path.mkdir(exist_ok=True)
    deck = tmp_path / "deck.inp"
    deck.write_bytes((DECKS / f"{name}.inp").read_bytes())
    path = slopewrap.init(tmp_path / solver, from_file=edit(deck, dict(changes)), solver=solver)
    return edit(path, STAND_IN) if solver == "abaqus" else path


def written(tmp_path, name="plain", changes=()):
    adapter = adapter_of(study(tmp_path, name, changes, "abaqus"), "own")
    return adapter.template.render(adapter.variables(adapter.mean))


def drawn(keys=(), **tables):
    ground = soil(SECTION, 22, 18, 19.62, dilation_angle=0) | dict(keys)
    return fs(ground, {"element_size": 1.5, "order": 2}, **tables)


def crest():
    """The label and face of each element under the crest."""
    file = read_model(DECKS / "plain.inp")
    on_top = file.nodes[file.cells["quad8"][:, 4:], 1] == 12
    return [(file.labels[element], face + 1) for element, face in np.argwhere(on_top)]


@pytest.mark.parametrize("solver", ["builtin", "abaqus"])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("reduction_by_field", PLAIN),
        ("reduction_by_temperature", PLAIN),
        ("reduction_by_two_fields", PLAIN),
        ("parameter", PLAIN),
        ("gravity_increase", PLAIN),
        ("two_weights", 1.738),
        ("elastic_bedrock", 1.994),
    ],
)
def test_a_deck_gives_the_fs_of_its_plain_twin(tmp_path, name, expected, solver):
    if solver == "abaqus" and name not in ("reduction_by_temperature", "two_weights", "elastic_bedrock"):
        assert "*STEP, NAME=REDUCTION" in written(tmp_path, name)  # the stand-in is slow to start
        return
    result = slopewrap.solve(study(tmp_path, name, solver=solver))
    assert result["fs"] == pytest.approx(expected, rel=0.003)
    assert any("own search for collapse" in w for w in result["warnings"]) == (name == "gravity_increase")


@pytest.mark.parametrize("name", ["depth_by_field", "depth_by_temperature"])
def test_strength_that_grows_with_depth(tmp_path, name):
    path = study(tmp_path, name)
    cohesion = tomllib.loads(path.read_text(encoding="utf-8"))["soils"]["Clay"]["cohesion"]
    assert cohesion == pytest.approx({"mean": 15, "gradient": 3, "datum": 12}, rel=1e-3)
    assert slopewrap.solve(path)["fs"] == pytest.approx(1.496, rel=0.03)  # as depth_plain.toml


def test_a_field_from_0_to_1_is_no_factor_of_safety(tmp_path):
    tables = (
        "*Mohr Coulomb, dependencies=1\n18., 0., , 0.\n7., 0., , 1.\n"
        "*Mohr Coulomb Hardening, dependencies=1\n22., 0., , 0.\n8., 0., , 1.\n"
    )
    step = "*End Step\n*Step\n*Static\n*Field\nAll, 1.\n*End Step\n"
    result = slopewrap.solve(study(tmp_path, changes={STRENGTH: tables, "*End Step\n": step}))
    assert result["fs"] == pytest.approx(PLAIN, rel=0.003)
    assert "not a factor of safety" in result["warnings"][0]


@pytest.mark.parametrize("solver", ["builtin", "abaqus"])
def test_an_earthquake_before_gravity_leaves_y_up(tmp_path, solver):
    expected = drawn(loads={"seismic": {"coefficient": 0.15, "direction": "+x"}})
    result = slopewrap.solve(study(tmp_path, "quake_before_gravity", solver=solver))
    assert result["fs"] == pytest.approx(expected, rel=0.02)


def test_inclined_gravity_is_a_seismic_load(tmp_path):
    leaning = f"Soil, GRAV, {9.81 * math.hypot(1, 0.15)}, 0.15, -1.\n"
    expected = drawn(loads={"seismic": {"coefficient": 0.15, "direction": "+x"}})
    assert slopewrap.solve(study(tmp_path, changes={GRAVITY: leaning}))["fs"] == pytest.approx(
        expected, rel=0.02
    )


@pytest.mark.parametrize("kind", ["surface", "faces", "hydrostatic"])
def test_pressure_on_the_crest_is_a_surcharge(tmp_path, kind):
    surface = "*Surface, name=Top\n" + "".join(f"{label}, S{face}\n" for label, face in crest())
    load = {
        "surface": "*Dsload\nTop, P, 60.\n",
        "faces": "".join(f"{label}, P{face}, 60.\n" for label, face in crest()),
        "hydrostatic": "*Dsload\nTop, HP, 180., 18., 0.\n",
    }[kind]
    result = slopewrap.solve(
        study(tmp_path, changes={GRAVITY: GRAVITY + load, "*Material": surface + "*Material"})
    )
    twin = edit(study(tmp_path / "twin"), {"seed = 1": "loads.surcharge = { x = [0, 16], pressure = 60 }"})
    assert result["fs"] == pytest.approx(slopewrap.solve(twin)["fs"], rel=1e-3)
    assert result["fs"] < 0.85 * PLAIN


@pytest.mark.parametrize("solver", ["builtin", "abaqus"])
def test_a_tension_cut_off(tmp_path, solver):
    result = slopewrap.solve(
        study(tmp_path, changes={STRENGTH: STRENGTH + "*Tension Cutoff\n1., 0.\n"}, solver=solver)
    )
    assert result["fs"] == pytest.approx(drawn({"tensile_strength": 1}), rel=0.02)
    assert result["fs"] < 0.995 * PLAIN


@pytest.mark.parametrize("is_associated", [True, False])
def test_drucker_prager_has_its_strength_in_plane_strain(tmp_path, is_associated):
    """By the closed forms of the Abaqus manual for matching Mohr-Coulomb soil."""
    sin = math.sin(math.radians(18))
    cos = math.cos(math.radians(18))
    root = math.sqrt(1 + sin**2 / 3) if is_associated else 1
    beta = math.degrees(math.atan(3**0.5 * sin / root))
    d = 3**0.5 * 22 * cos / root
    cone = f"*Drucker Prager\n{beta}, 1., {beta * is_associated}\n"
    cone += f"*Drucker Prager Hardening, type=SHEAR\n{d}, 0.\n"
    [clay] = read_model(study(tmp_path, changes={STRENGTH: cone}).parents[1] / "deck.inp").materials.values()
    result = clay.cohesion, clay.friction_angle, clay.dilation_angle
    assert result == pytest.approx((22, 18, 18 * is_associated), abs=1e-3)


def wet(step, initial=""):
    """Water stands at y = 4. The dry density and the void ratio give the plain deck's weight."""
    return {
        "CPE8R": "CPE8RP",
        "*Density\n2,\n": "*Density\n1.5,\n*Permeability, specific=9.81\n1e-6, 1.\n",
        "*Boundary\n": f"*Initial Conditions, type=RATIO\nAll, 1.\n{initial}*Boundary\n",
        "*Static\n0.1, 1.\n": step,
    }


@pytest.mark.parametrize("solver", ["builtin", "abaqus"])
@pytest.mark.parametrize(
    "changes",
    [
        wet("*Soils\n1., 1.\n*Boundary\nBase, 8, 8, 39.24\n"),
        wet("*Geostatic\n", "*Initial Conditions, type=PORE PRESSURE\nAll, 39.24, 0., 0., 4.\n"),
    ],
)
def test_pore_pressure_elements(tmp_path, changes, solver):
    result = slopewrap.solve(study(tmp_path, changes=changes, solver=solver))
    assert result["fs"] == pytest.approx(drawn(water={"table": [[0, 4], [38, 4]]}), rel=0.02)
    assert result["fs"] < 0.99 * PLAIN and "suction" in result["warnings"][0]


def test_consolidation_runs_only_in_abaqus(tmp_path):
    changes = wet("*Soils, consolidation\n1., 1.\n*Boundary\nBase, 8, 8, 39.24\n")
    with pytest.raises(slopewrap.InputError, match=r'(?s)line \d+: \*Soils with CONSOLIDATION.*"abaqus"'):
        slopewrap.check(study(tmp_path, changes=changes))
    assert "\n*SOILS\n" in written(tmp_path, changes=changes).partition("NAME=REDUCTION")[2]


@pytest.mark.parametrize("solver", ["builtin", "abaqus"])
def test_the_last_stage_of_an_excavation(tmp_path, solver):
    file = read_model(DECKS / "plain.inp")
    x = file.corner_mean(file.nodes)[:, 0]
    dug = "*Elset, elset=Dug\n" + "".join(f"{label}\n" for label in np.array(file.labels)[x > 26])
    step = "*End Step\n*Step\n*Static\n*Model Change, remove\nDug\n*End Step\n"
    result = slopewrap.solve(
        study(tmp_path, changes={"*Solid": dug + "*Solid", "*End Step\n": step}, solver=solver)
    )
    rest = (DECKS / "plain.inp").read_text(encoding="utf-8")
    for label in np.array(file.labels)[x > 26]:
        rest = re.sub(rf"(?m)^{label}(, \d+){{8}}\n", "", rest)
    (tmp_path / "rest.inp").write_text(re.sub(r"\*Elset.*\n.*\n", "", rest), encoding="utf-8")
    expected = slopewrap.solve(slopewrap.init(tmp_path / "rest", from_file=tmp_path / "rest.inp"))
    assert result["elements"] == expected["elements"] == np.sum(x < 26)
    assert result["fs"] == pytest.approx(expected["fs"], rel=0.003) and result["fs"] < 0.7 * PLAIN


@pytest.mark.parametrize(
    ("name", "solver", "message"),
    [
        ("thickness", "builtin", r'(?s)line 394: \*Solid Section of thickness 0.2.*solver = "abaqus"'),
        ("softening", "builtin", r'(?s)line 401: .* changes with strain.*solver = "abaqus"'),
        ("axisymmetric", "builtin", "line 297: .* is axisymmetric.*Use CPE or C3D"),
        ("axisymmetric", "abaqus", "is axisymmetric"),
    ],
)
def test_what_a_solver_cannot_do_is_refused_with_its_line(tmp_path, name, solver, message):
    with pytest.raises(slopewrap.InputError, match=message):
        slopewrap.check(study(tmp_path, name, solver=solver))


def test_abaqus_gets_thickness_and_softening(tmp_path):
    assert {"1.,", "0.2,"} <= set(written(tmp_path, "thickness").splitlines())
    assert "\n22, 0., , 1.\n4.4, 0.05, , 1.\n" in written(tmp_path / "b", "softening")


def test_our_deck_does_not_collide_with_the_users(tmp_path):
    changes = {
        "name=Weight": "name=Reduction, nlgeom",
        "*Static\n0.1, 1.\n": "*Static, riks\n0.1, 1.\n*File Format, ASCII\n*Field, variable=6\nAll, 2.\n",
        "elset=Lower": "elset=SW7",
    }
    deck = written(tmp_path, changes=changes).upper()
    assert re.findall(r"\*STEP, NAME=([\w-]+)", deck) == ["OWN-REDUCTION", "REDUCTION"]
    assert deck.count("*FILE FORMAT") == deck.count("ELSET=SW7,") == 1 and "ELSET=SWX7\n" in deck
    assert "RIKS" not in deck and "NLGEOM=NO" in deck and "*FIELD, VARIABLE=7\n" in deck
    first, second = deck.partition("HARDENING, DEPENDENCIES=7\n")[2].splitlines()[:2]
    assert (first.count(","), second) == (8, ", 0.2")  # c, strain, temperature and five fields fill a line
    result = slopewrap.solve(tmp_path / "abaqus" / "study.toml")
    assert result["fs"] == pytest.approx(PLAIN, rel=0.003)
    assert {"RIKS", "NLGEOM"} <= set(re.findall(r"\w+", " ".join(result["warnings"])))
