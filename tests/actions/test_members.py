"""Members against closed forms, and the bundled solver against limit equilibrium."""

import numpy as np
import pytest
from slopes import CUT, XIAO, fs, lognormal, soil, write

import slopewrap
from slopewrap.actions.reinforcement.piles import ito_matsui, row_resistance

WEDGE = {"solver": "janbu", "surface": [[5, 13], [15, 3]]}  # 45 degrees, under 1,000 kN/m of CUT
NAIL = {"kind": "nail", "line": [[15, 8], [3, 8]], "spacing": 2, "tensile": 900, "pullout": 100, "head": 900}
PILE = {"kind": "pile", "line": [[24, 7], [24, -2]], "spacing": 2, "shear": 200}
FE = {"element_size": 1, "order": 2}


@pytest.mark.parametrize(
    ("keys", "force"),
    [
        ({}, 700),
        ({"tensile": 300}, 300),
        ({"head": 50}, 550),
        ({"kind": "anchor", "free_length": 8, "active": False}, 400),
        ({"head": 50, "front_pullout": 30}, 200),
    ],
    ids=["pull-out", "tension", "head", "free length", "front"],
)
def test_a_nail_through_a_wedge_gives_the_least_of_its_capacities(keys, force):
    reinforced_fs = fs(soil(CUT, 40), WEDGE, reinforcement={"n": NAIL | keys})
    assert reinforced_fs == pytest.approx((800 + force / 2) / 1000, rel=0.002)


def test_a_bond_acts_round_the_hole():
    nail = {key: value for key, value in NAIL.items() if key != "pullout"} | {"bond": 120, "diameter": 0.15}
    force = 7 * np.pi * 0.15 * 120
    assert fs(soil(CUT, 40), WEDGE, reinforcement={"n": nail}) == pytest.approx(0.8 + force / 2000, rel=0.002)


def test_an_active_force_is_taken_off_the_drive():
    reinforced_fs = fs(soil(CUT, 40), WEDGE, reinforcement={"n": NAIL | {"active": True}})
    assert reinforced_fs == pytest.approx(800 / (1000 - 350), rel=0.002)


def test_ito_and_matsuis_formula_for_clay():
    """Their Eq. 23, which is not the limit's own form."""
    expected = 20 * (3 * (3 * np.log(3 / 2) + np.tan(np.pi / 8) / 2) - 2) + 100
    assert ito_matsui(np.array(20.0), np.array(0.0), np.array(100.0), 1, 3) == pytest.approx(
        expected, rel=1e-3
    )


@pytest.mark.parametrize("spacing", [0.81, 1.2])
def test_close_piles_carry_no_more_than_a_solid_wall(spacing):
    """At 30 degrees Rankine's coefficients are 3 and 1/3."""
    on_wall = 100 * (3 - 1 / 3) + 2 * 5 * (3**0.5 + 3**-0.5)
    ground = np.array(5.0), np.tan(np.radians(30)), np.array(100.0)
    assert row_resistance(*ground, 0.8, spacing) == pytest.approx(on_wall * spacing)
    assert row_resistance(*ground, 0.8, 4) == ito_matsui(*ground, 0.8, 4)


def test_a_pile_helps_both_solvers_alike():
    gains = [
        fs(soil(XIAO, 22), model, reinforcement={"p": PILE}) - fs(soil(XIAO, 22), model)
        for model in (FE, {"solver": "spencer", "search": "polyline"})
    ]
    assert gains[0] > 0.05 and gains[0] == pytest.approx(gains[1], rel=0.15)


def test_between_smooth_ends_a_sheet_gives_the_plane_fs():
    sheet = {"g": {"kind": "geosynthetic", "line": [[27, 5], [3, 5]], "tensile": 150, "pullout": 60}}
    plane = fs(soil(XIAO, 22), {"element_size": 1}, reinforcement=sheet)
    slope = {"length": 6, "ends": "smooth"}
    reinforced_fs = fs(soil(XIAO, 22), {"element_size": [1, 1, 3]}, reinforcement=sheet, slope=slope)
    assert reinforced_fs == pytest.approx(plane, rel=0.003) and plane > 1.02 * fs(
        soil(XIAO, 22), {"element_size": 1}
    )


@pytest.mark.parametrize("method", ["form", "monte_carlo"])
def test_a_random_capacity_gives_the_closed_forms_pf(tmp_path, method):
    """The wedge fails below 400 kN."""
    from scipy.stats import norm

    members = {"n": NAIL | {"tensile": lognormal(450, 0.15)}}
    analysis = {"method": method} | ({"samples": 2000} if method == "monte_carlo" else {})
    summary = slopewrap.run(write(tmp_path, soil(CUT, 40), WEDGE, reinforcement=members, analysis=analysis))
    spread = np.sqrt(np.log(1 + 0.15**2))
    assert summary["pf"] == pytest.approx(norm.cdf(np.log(400 / 450) / spread + spread / 2), rel=0.1)


def test_solve_reports_the_force_in_each_member(tmp_path):
    result = slopewrap.solve(write(tmp_path, soil(CUT, 40), WEDGE, reinforcement={"n": NAIL}))
    [row] = result["reinforcement"]
    assert row["force"] == pytest.approx(700 / 1.15, rel=0.005)


def test_a_solver_that_has_no_members_refuses_them():
    with pytest.raises(slopewrap.InputError, match="reinforcement"):
        fs(soil(CUT, 40), {"solver": "infinite_slope", "depth": 3, "angle": 20}, reinforcement={"n": NAIL})


def test_a_pile_that_only_stands_on_the_base_is_warned_of(tmp_path):
    study = write(tmp_path, soil(XIAO, 22), FE, reinforcement={"p": PILE | {"line": [[24, 7], [24, 0]]}})
    assert any("ends at the base" in each for each in slopewrap.solve(study)["warnings"])


@pytest.mark.slow
def test_a_facing_holds_every_element_of_a_very_fine_mesh():
    cut = soil([[10, 2], [21, 2], [21, 3], [20, 3], [17.5, 7], [10, 7]], 4, 22)
    row = {"line": [[18.125, 6], [14, 5]], "count": 2, "step": [1.5, -2.4], "head": 60, "pullout": 22}
    coarse, middle, fine = (
        fs(cut, {"element_size": size}, reinforcement={"n": NAIL | row}) for size in (0.3, 0.15, 0.075)
    )
    assert 0 < middle - fine < 0.8 * (coarse - middle)


def test_a_head_does_not_pull_through_a_fine_mesh():
    cut, row = [[0, 0], [26, 0], [26, 3], [20, 3], [15, 11], [0, 11]], [[15.625, 10], [8.9, 8.2]]
    nails = {"n": NAIL | {"line": row, "count": 4, "step": [1.25, -2], "head": 60, "pullout": 22}}
    expected = fs(soil(cut, 12, 28), {"solver": "bishop", "search": "circle"}, reinforcement=nails)
    assert fs(soil(cut, 12, 28), {"element_size": 0.15}, reinforcement=nails) == pytest.approx(
        expected, rel=0.03
    )
