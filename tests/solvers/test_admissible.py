"""Roots that mean nothing, and what must not change or lower the FS of a search."""

import random

import numpy as np
import pytest
from slopes import XIAO, fs, soil, write

import slopewrap

RIGOROUS = ["spencer", "morgenstern_price"]
SURVEY_ORIGIN = (512_345.6, 1843.2)


def test_a_given_block_with_no_admissible_root_has_the_fs_of_smooth_wedges(tmp_path):
    soils = [
        soil([[0, 3], [40, 3], [40, 4], [30, 4], [18, 10], [0, 10]], 30),
        soil([[0, 2], [40, 2], [40, 3], [0, 3]], 12),
    ]
    surface = [[13, 10], [20.5, 2.5], [29, 2.5], [30.5, 4]]
    model = {"solver": "morgenstern_price", "surface": surface, "element_size": 1}
    result = slopewrap.solve(write(tmp_path, soils, model))
    strength = 2 * 30 * (7 + 1) + 2 * 12 * (0.5 + 0.5) + 12 * 8.5
    drive = 20 * (7.5**2 / 2 - 2.5 * 1.25 / 2) - 20 * (1.5**2 / 2 + 0.5 / 2)
    assert result["fs"] == pytest.approx(strength / drive, rel=0.005)
    assert "no admissible solution on this surface" in " ".join(result["warnings"])
    with pytest.raises(slopewrap.RunError, match="no solution on the critical surface"):  # no root at all
        slopewrap.solve(write(tmp_path, soils, model | {"solver": "spencer"}))


@pytest.mark.parametrize("solver", ["janbu", *RIGOROUS])
@pytest.mark.parametrize("seismic", [0.01, 0.2])
def test_polylines_in_dry_sand_are_no_weaker_than_the_infinite_slope(solver, seismic):
    loads = {"seismic": {"coefficient": seismic, "direction": "+x"}}
    exact = np.tan(np.radians(35)) * (1 - seismic / 2) / (1 / 2 + seismic)
    model = {"solver": solver, "search": "polyline", "element_size": 2}
    assert fs(soil(XIAO, 0, 35), model, loads=loads) == pytest.approx(exact, rel=0.015)


@pytest.mark.parametrize("solver", ["bishop", *RIGOROUS])
def test_a_very_weak_seam_in_clay_is_followed_though_it_has_no_admissible_root(solver):
    soils = [soil(XIAO, 30), {"seam": [[0, 3], [40, 3]], "thickness": 0.3, "unit_weight": 20, "cohesion": 4}]
    assert fs(soils, {"solver": solver}) == pytest.approx(1.04, rel=0.03)  # by finite elements


@pytest.mark.parametrize("solver", RIGOROUS)
def test_fill_on_anisotropic_clay_is_not_weakened_by_a_shape_that_cannot_slide(solver):
    """The least FS of any shape is 10% below that of finite elements."""
    clay = soil([[0, -8], [70, -8], [70, 0], [0, 0]], 40, 0, 18, anisotropy={"direct": 0.75, "passive": 0.5})
    soils = [soil([[0, 0], [45, 0], [33, 8], [0, 8]], 10, 30), clay]
    assert fs(soils, {"solver": solver}) == pytest.approx(fs(soils, {"element_size": 0.5}), rel=0.05)


def generated_fs(seed, sign=1, origin=(0, 0), stronger=None, member=None, search=None):
    """Two soils with water, a load and an earthquake. Odd seeds have a seam, and the methods take turns."""
    between = random.Random(seed).uniform

    def placed(points):
        return (np.array(points) * [sign, 1] + origin).tolist()

    height = round(between(5, 10), 1)
    toe = round(20 + height * between(1.2, 2.5), 1)
    upper = soil(placed([[0, 0], [toe, 0], [20, height], [0, height]]), between(5, 15), between(24, 34))
    lower = soil(placed([[0, -6], [toe + 18, -6], [toe + 18, 0], [0, 0]]), between(35, 60))
    soils = [upper, lower]
    if seed % 2:
        lower |= {"cohesion": between(5, 15), "friction_angle": between(24, 34)}
        seam = placed([[0, -2], [toe + 18, -2.5]])
        soils.append(soil(None, 2, between(10, 16), seam=seam, thickness=0.4))
    else:
        lower["anisotropy"] = {"direct": between(0.7, 0.9), "passive": between(0.5, 0.7)}
    if stronger is not None:
        soils[stronger]["cohesion"] += 3
    tables = {
        "water": {"table": sorted(placed([[0, height / 2], [toe, -0.5], [toe + 18, -0.5]]))},
        "loads": {
            "seismic": {"coefficient": between(0.01, 0.1), "direction": "+x" if sign > 0 else "-x"},
            "surcharge": {"pressure": between(5, 20), "x": sorted(x for x, _ in placed([[12, 0], [18, 0]]))},
        },
    }
    middle = (20 + toe) / 2
    members = {
        "sheet": {"kind": "geosynthetic", "line": placed([[toe - 1, 0.3], [1, 0.3]]), "interaction": 0.8},
        "nail": {
            "kind": "nail",
            "line": placed([[middle, height / 2], [2, -1]]),
            "spacing": 1,
            "pullout": 30,
        },
    }
    if member:
        tables["reinforcement"] = {member: members[member] | {"tensile": 80, "head": 50}}
    model = {"solver": RIGOROUS[seed // 2 % 2], "element_size": 2} | ({"search": search} if search else {})
    return fs(soils, model, **tables)


@pytest.mark.parametrize(("seed", "member"), [(0, None), (1, "nail"), (2, "sheet"), (3, None)])
def test_a_mirror_image_and_survey_coordinates_change_nothing(seed, member):
    drawn = generated_fs(seed, member=member)
    assert generated_fs(seed, sign=-1, member=member) == pytest.approx(drawn, rel=0.005)
    assert generated_fs(seed, origin=SURVEY_ORIGIN, member=member) == pytest.approx(drawn, rel=0.005)


@pytest.mark.parametrize("seed", range(4, 10))
def test_strength_and_passive_members_never_lower_fs_and_no_circle_is_weaker(seed):
    plain = generated_fs(seed)
    least = 0.995 * plain  # a search stops within this of its minimum
    assert generated_fs(seed, stronger=0) > least
    assert generated_fs(seed, stronger=-1) > least
    assert generated_fs(seed, member="nail" if seed % 3 else "sheet") > least
    assert plain <= generated_fs(seed, search="circle")


def test_a_faced_nailed_cut_is_near_finite_elements_where_spencer_has_no_root():
    cut = [
        soil([[42.7, 1.87], [1.16, 1.96], [5.5, 9.35], [42.7, 9.35]], 17.8, 20.3, 18),
        soil([[42.7, -5.5], [-30, -5.5], [-30, 0], [0, 0], [1.16, 1.96], [42.7, 1.87]], 10.7, 26, 18),
    ]
    nails = {"kind": "nail", "line": [[4.95, 8.415], [14.1, 6.58]], "count": 5, "step": [-1.098, -1.87]}
    nails |= {"spacing": 2, "tensile": 23, "pullout": 7.4, "head": 14}
    by_elements = fs(cut, {"element_size": 0.25}, reinforcement={"nails": nails})
    by_slices = fs(cut, {"solver": "spencer"}, reinforcement={"nails": nails})
    assert by_slices == pytest.approx(by_elements, rel=0.05)
