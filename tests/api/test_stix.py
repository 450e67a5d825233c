"""A small D-Stability file that is written here. benchmarks/d_stability.py runs real ones."""

import json
import tomllib
import zipfile

import pytest
from slopes import XIAO, fs, soil

import slopewrap

CIRCLE = {"centre": [26, 17], "radius": 15}


def listed(points):
    return [{"X": x, "Z": z} for x, z in points]


def stix(path, excavations=(), trees=(), changes=(), **stage_keys):
    clay = {"Id": "1", "Name": 'Klei "zwaar"', "IsProbabilistic": False}
    clay["MohrCoulombClassicShearStrengthModel"] = {"Cohesion": 10, "FrictionAngle": 20}
    for side in ("Above", "Below"):
        clay[f"ShearStrengthModelType{side}PhreaticLevel"] = "MohrCoulombClassic"
        clay[f"VolumetricWeight{side}PhreaticLevel"] = 20
    lifted = clay | {"Id": "9", "Name": "lifted"}
    lifted["MohrCoulombClassicShearStrengthModel"] = {"Cohesion": 0, "FrictionAngle": 0}
    circle = {"Circle": {"Center": listed([CIRCLE["centre"]])[0], "Radius": CIRCLE["radius"]}}
    parts = {
        "Geometry": {"Layers": [{"Id": "2", "Points": listed(XIAO)}]},
        "SoilLayers": {"SoilLayers": [{"LayerId": "2", "SoilId": "1"}]},
        "Waternet": {
            "UnitWeightWater": 9.81,
            "PhreaticLineId": "3",
            "HeadLines": [{"Id": "3", "Points": listed([[0, 7], [30, 3]])}],
        },
        "Decorations": {"Excavations": [{"Points": listed(line)} for line in excavations]},
        "Loads": {"Trees": [{"Label": name} for name in trees]},
        "State": {},
        "Reinforcements": {},
        "CalculationSettings": {
            "AnalysisType": "Bishop",
            "CalculationType": "Deterministic",
            "Bishop": circle,
        },
    }
    parts |= dict(changes)
    stage = {f"{name}Id": name for name in parts} | stage_keys
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("soils.json", json.dumps({"Soils": [clay, lifted]}))
        archive.writestr("scenarios/scenario.json", json.dumps({"Stages": [stage], "Calculations": [stage]}))
        for name, part in parts.items():
            archive.writestr(f"{name}.json", json.dumps(part | {"Id": name}))
    return path


@pytest.mark.parametrize("ditch", [[], [[34, 4], [32, 3], [30, 4]]])
def test_it_gives_the_fs_of_the_same_slope_typed_in(tmp_path, ditch):
    excavations = [ditch] if ditch else []
    study = slopewrap.init(tmp_path, from_file=stix(tmp_path / "a.stix", excavations, ["oak"]))
    typed = soil([*XIAO[:3], *ditch[:2], *XIAO[3:]], 10, 20)
    expected = fs(typed, {"solver": "bishop", "circle": CIRCLE}, water={"table": [[0, 7], [30, 3]]})
    assert slopewrap.solve(study)["fs"] == pytest.approx(expected, rel=1e-3)
    assert "The tree 'oak' is left out" in study.read_text(encoding="utf-8")


def test_a_water_mesh_gives_the_fs_of_the_same_still_water(tmp_path):
    def node(x, y):
        return {"Point": {"X": x, "Z": y}, "TotalPorePressure": 9.81 * (6 - y)}

    triangles = [[(0, 0), (50, 0), (50, 10)], [(0, 0), (50, 10), (0, 10)]]
    elements = [{"WaterMeshNodes": [node(*corner) for corner in corners]} for corners in triangles]
    changes = {"WaterMesh": {"UnitWeightWater": 9.81, "Elements": elements}}
    path = stix(tmp_path / "a.stix", changes=changes, WaterDefinitionType="WaterMesh")
    expected = fs(
        soil(XIAO, 10, 20), {"solver": "bishop", "circle": CIRCLE}, water={"table": [[0, 6], [40, 6]]}
    )
    assert slopewrap.solve(slopewrap.init(tmp_path, from_file=path))["fs"] == pytest.approx(
        expected, rel=2e-3
    )


def test_a_layer_with_no_strength_runs_and_the_search_areas_are_kept(tmp_path):
    heap = [[36, 4], [40, 4], [40, 6], [37, 6]]
    swarm = {
        "SearchAreaA": {"TopLeft": {"X": 22, "Z": 19}, "Width": 4, "Height": 5},
        "SearchAreaB": {"TopLeft": {"X": 26, "Z": 16}, "Width": 3, "Height": 6},
        "TangentArea": {"TopZ": 3, "Height": 2},
    }
    kind = "UpliftVanParticleSwarm"
    changes = {"CalculationSettings": {"AnalysisType": kind, "CalculationType": "Deterministic", kind: swarm}}
    bare = slopewrap.init(tmp_path / "bare", from_file=stix(tmp_path / "a.stix", changes=changes))
    changes["Geometry"] = {
        "Layers": [{"Id": "2", "Points": listed(XIAO)}, {"Id": "8", "Points": listed(heap)}]
    }
    changes["SoilLayers"] = {"SoilLayers": [{"LayerId": "2", "SoilId": "1"}, {"LayerId": "8", "SoilId": "9"}]}
    study = slopewrap.init(tmp_path / "heap", from_file=stix(tmp_path / "b.stix", changes=changes))
    areas = tomllib.loads(study.read_text(encoding="utf-8"))["models"]["slices"]["areas"]
    assert areas == {"centres": [[[22, 19], [26, 14]], [[26, 16], [29, 10]]], "tangents": [1, 3]}
    assert slopewrap.solve(study)["fs"] == pytest.approx(slopewrap.solve(bare)["fs"], rel=0.005)


def before_2023(path, **changes):
    """Two stages of the same slope, in the layout of stages and with a soil that holds every parameter."""
    with zipfile.ZipFile(stix(path)) as archive:
        parts = {name: json.loads(archive.read(name)) for name in archive.namelist()}
    [stage] = parts.pop("scenarios/scenario.json")["Stages"]
    parts["stages/stage.json"] = stage | {"Label": "Daily"}
    parts["stages/stage_1.json"] = stage | {"Label": "Flood"}
    clay = parts["soils.json"]["Soils"][0]
    clay |= clay.pop("MohrCoulombClassicShearStrengthModel") | {"Dilatancy": 20}
    for side in ("Above", "Below"):
        clay[f"ShearStrengthModelType{side}PhreaticLevel"] = changes.get("model", "CPhi")
    clay |= changes
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, json.dumps(part))
    return path


def test_each_stage_of_a_file_from_before_2023_is_a_calculation(tmp_path):
    path = before_2023(tmp_path / "a.stix")
    calculations = slopewrap.inspect(path)["calculations"]
    assert [(calculation["name"], calculation["stages"]) for calculation in calculations] == [
        ("Daily", 1),
        ("Flood", 2),
    ]
    slopewrap.init(tmp_path, from_file=path)
    expected = fs(
        soil(XIAO, 10, 20), {"solver": "bishop", "circle": CIRCLE}, water={"table": [[0, 7], [30, 3]]}
    )
    assert slopewrap.solve(tmp_path / "2-flood.toml")["fs"] == pytest.approx(expected, rel=1e-3)


def test_an_su_table_is_level_beyond_its_last_point(tmp_path):
    rows = [{"EffectiveStress": 0, "Su": 39}, {"EffectiveStress": 0.1, "Su": 40}]
    table = {"SuTablePoints": rows, "SuTableVariationCoefficient": 0, "IsSuTableProbabilistic": False}
    study = slopewrap.init(
        tmp_path, from_file=before_2023(tmp_path / "a.stix", model="SuTable", SuTable=table)
    )
    expected = fs(soil(XIAO, 40, 0), {"solver": "bishop", "circle": CIRCLE})
    assert slopewrap.solve(study)["fs"] == pytest.approx(expected, rel=5e-3)


def test_a_geotextile_with_no_strength_is_left_out(tmp_path):
    sheet = {"TensileStrength": 0, "ReductionArea": 0}
    path = stix(tmp_path / "a.stix", changes={"Reinforcements": {"Geotextiles": [sheet]}})
    text = slopewrap.init(tmp_path, from_file=path).read_text(encoding="utf-8")
    assert "The geotextile has no strength" in text and "reinforcement" not in tomllib.loads(text)


def test_a_file_that_unpacks_too_far_is_refused_unread(tmp_path):
    path = stix(tmp_path / "a.stix")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("results/large.json", "{}")
        archive.getinfo("results/large.json").file_size = 400_000_000
    with pytest.raises(slopewrap.InputError, match=r"a\.stix: unpacks to 400 MB. The limit is 200 MB"):
        slopewrap.init(tmp_path, from_file=path)


def test_inspect_lists_the_calculations(tmp_path):
    contents = slopewrap.inspect(stix(tmp_path / "a.stix"))
    assert contents["soils"] == ['Klei "zwaar"']
    assert [calculation["method"] for calculation in contents["calculations"]] == ["Bishop"]


def test_a_damaged_file_is_refused(tmp_path):
    path = stix(tmp_path / "a.stix")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(slopewrap.InputError, match=r"a\.stix: is not a whole"):
        slopewrap.init(tmp_path, from_file=path)
