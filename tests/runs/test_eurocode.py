"""The check by partial factors, against solves with the design values typed in."""

import math
from pathlib import Path

import pytest
from slopes import lognormal, soil

import slopewrap as sw
from slopewrap.runs.assessment.eurocode import worst_choice

CASES = Path(__file__).parents[1] / "cases/engineering"
ONE_LOAD = {"assessment.hazard": None, "assessment.target": None, "analysis.mesh_check": False}


def checked(study, folder):
    return sw.assess(study.replace(ONE_LOAD), out=folder / "out", report=False, workers=1)["eurocode_7"]


@pytest.mark.parametrize(("permanent", "at_toe"), [(False, 0), (True, 5)])
def test_a_load_that_helps_is_not_raised(tmp_path, permanent, at_toe):
    study = sw.Study.load(CASES / "eurocode_toe_load.toml")
    study = study.replace({"assessment.values": [10], "loads.surcharge.2.permanent": permanent})
    characteristic = 30 / math.sqrt(1.0025) * math.exp(-1.645 * math.sqrt(math.log(1.0025)))
    design = {
        "soils.clay.cohesion": characteristic / 1.4,
        "loads.surcharge.1.pressure": 13,
        "loads.surcharge.2.pressure": at_toe,
    }
    check = checked(study, tmp_path)
    assert check["overdesign_factor"] == pytest.approx(study.replace(design).solve().fs, rel=0.002)
    assert check["favourable_loads"] == ([] if permanent else ["loads.surcharge.2.pressure"])
    assert permanent or (check["overdesign_factor"], check["passes"]) == (
        pytest.approx(0.981, abs=0.003),
        False,
    )


def test_fosm_gives_the_fractile_and_the_design_value_of_the_true_distribution(tmp_path):
    study = sw.Study.load(CASES / "eurocode_toe_load.toml").replace(ONE_LOAD)
    cohesion = {"distribution": "lognormal", "mean": 40, "cov": 0.2}
    changes = {"assessment.values": [10], "analysis": {"method": "fosm"}, "soils.clay.cohesion": cohesion}
    study = study.replace(changes)
    [row] = sw.assess(study, out=tmp_path / "out", report=False, workers=1)["design_point"]
    fractile = 40 / math.sqrt(1.04) * math.exp(-1.645 * math.sqrt(math.log(1.04)))
    assert row["characteristic"] == pytest.approx(fractile, rel=0.005)
    at_design_value = {"soils.clay.cohesion": row["design"], "loads.surcharge.1.pressure": 10}
    assert study.replace(at_design_value).solve().fs == pytest.approx(1, abs=0.01)


def test_the_envelope_of_a_drawdown_is_an_undrained_strength(tmp_path):
    check = checked(
        sw.Study.load(CASES / "eurocode_drawdown.toml").replace({"assessment.values": [0.01]}), tmp_path
    )
    assert (check["overdesign_factor"], check["passes"]) == (pytest.approx(0.933, abs=0.003), False)


def test_level_ground_is_checked_with_its_load_and_a_level_table_is_undrained(tmp_path):
    """Prandtl's 5.14 su."""
    clay = soil([[0, 0], [24, 0], [24, 6], [0, 6]], 0, unit_weight=lognormal(18, 0.02))
    clay["strength_table"] = {"points": [[0, 20], [100, 20]], "factor": lognormal(1, 0.001)}
    study = sw.Study(
        soils={"clay": clay},
        loads={"surcharge": {"x": [10, 14], "pressure": 60}},
        models={"m": {"solver": "builtin", "element_size": 0.5, "order": 2}},
        analysis={"method": "fosm"},
        assessment={"load": "loads.surcharge.pressure", "values": [60]},
    )
    assert checked(study, tmp_path)["overdesign_factor"] == pytest.approx(5.14 * 20 / 1.4 / 78, rel=0.05)


@pytest.mark.parametrize("count", [4, 9])
def test_the_worst_choice_of_loads_is_found_among_two_slides(count):
    """Each load drives one slide and holds the other. The second is the worse, but not with all the loads."""
    loads = list("abcdefghi"[:count])

    def fs_under(acting):
        first, second = (sum(load in acting for load in loads[side::2]) for side in (0, 1))
        return min(2 - 0.1 * first + 0.01 * second, 2 - 0.3 * second + 0.25 * first)

    assert worst_choice(loads, fs_under) == set(loads[1::2])
