"""What a search finds with no help: small features, slides that are no circle, and nothing inadmissible."""

import math

import numpy as np
import pytest
from conftest import TESTS
from slopes import CHO, XIAO, fs, lognormal, outcome, soil, write

import slopewrap
from slopewrap.model.build import build_model
from slopewrap.model.project import Project

BISHOP = {"solver": "bishop"}
POLYLINE = {"solver": "spencer", "search": "polyline"}
UPLIFT_VAN = {"solver": "uplift_van"}
SEAM = [
    soil([[0, 0], [50, 0], [50, 4], [34, 4], [18, 12], [0, 12]], 10, 32),
    {"seam": [[0, 3], [50, 3]], "thickness": 0.3, "unit_weight": 19, "cohesion": 15},
]
# A gentle hill of sand, and far from it a ditch 1 m deep with one wall of 45 degrees and one upright.
HILL = [[0, 20], [40, 20], [120, 0]]
DITCH = [[300, 0], [301, -1], [303, -1], [303, 0]]


def placed(points, sign=1, shift=0):
    return (np.array(points, dtype=float) * [sign, 1] + [shift, 0]).tolist()


def hill_and_ditch(sign=1, ditch=DITCH):
    return [
        soil(placed([[0, -6], *HILL, [200, 0], [200, -6]], sign), 5, 35),
        soil(placed([[200, -6], [200, 0], *ditch, [400, 0], [400, -6]], sign), 5),
    ]


@pytest.mark.parametrize("model", [BISHOP, POLYLINE, UPLIFT_VAN])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_wall_of_a_small_ditch_is_taylors_vertical_cut(model, sign):
    least_fs = fs(hill_and_ditch(sign), model | {"element_size": 10})
    assert least_fs == pytest.approx(3.83 * 5 / 20, rel=0.02 if model is POLYLINE else 0.003)


def test_a_surveyed_ground_line_does_not_hide_the_ditch():
    x = np.arange(201, 400, 0.8)
    points = np.column_stack([x, 0.02 * np.sin(7 * x)]).tolist()
    ditch = [point for point in points if point[0] < 299] + DITCH + [[305, 0]]
    ditch += [point for point in points if point[0] > 306]
    assert fs(hill_and_ditch(ditch=ditch), BISHOP | {"element_size": 10}) == pytest.approx(
        3.83 * 5 / 20, rel=0.003
    )


def test_a_narrow_load_in_a_long_section_fails_on_felleniuss_circle():
    loads = {"surcharge": {"x": [250, 250.4], "pressure": 100}}
    level = soil([[0, 0], [500, 0], [500, 10], [0, 10]], 20)
    assert fs(level, BISHOP | {"element_size": 10}, loads=loads) == pytest.approx(5.52 * 0.2, rel=0.01)


def test_polylines_under_a_strip_load_keep_well_above_two_smooth_wedges():
    """Those carry 4 c, and the true load is Prandtl's."""
    loads = {"surcharge": {"x": [14, 16], "pressure": 10 * (2 + math.pi)}}
    level = soil([[0, 0], [30, 0], [30, 8], [0, 8]], 10)
    assert 0.9 < fs(level, POLYLINE | {"element_size": 2}, loads=loads) < 1.02


@pytest.mark.parametrize("solver", ["bishop", "ordinary", "spencer"])
def test_the_default_follows_a_seam_and_names_another_method(tmp_path, solver):
    result = slopewrap.solve(write(tmp_path, SEAM, {"solver": solver}))
    assert result["fs"] == pytest.approx(1.30, rel=0.03)  # by finite elements
    names_spencer = ["by Spencer's method" in text for text in result["warnings"]]
    assert names_spencer == ([] if solver == "spencer" else [True])


def test_a_seam_that_is_weak_only_in_a_sample_is_followed(tmp_path):
    def of_a_weak_sample(model):
        seam = {"seam": [[0, 3], [40, 3]], "thickness": 0.3, "unit_weight": 20, "cohesion": lognormal(30, 1)}
        project = Project(write(tmp_path, [soil(XIAO, 30), seam], model))
        return build_model(project, "m", tmp_path).prepare()(np.full(project.ground.size, -2.0))[0]

    default = of_a_weak_sample(BISHOP)
    assert default == pytest.approx(of_a_weak_sample(POLYLINE), rel=0.01)
    assert default < 0.9 * of_a_weak_sample(BISHOP | {"search": "circle"})


def test_layers_that_a_circle_suits_keep_it(tmp_path):
    result = slopewrap.solve(slopewrap.init(tmp_path, example="acads_1c"), model="bishop")
    study = tmp_path / "study.toml"
    study.write_text(study.read_text(encoding="utf-8").replace('search = "circle"', ""), encoding="utf-8")
    default = slopewrap.solve(study, model="bishop")
    assert default["slip_circle"] == result["slip_circle"]
    assert default["fs"] == pytest.approx(1.405, rel=0.005)  # Slide2's Bishop


def test_an_anchored_face_has_one_fs_wherever_it_is_drawn():
    def anchored(sign, shift):
        face = soil(placed([[0, 0], [36, 0], [36, 4], [21, 4], [17, 12], [0, 12]], sign, shift), 14, 28, 19)
        anchor = {"kind": "anchor", "line": placed([[19, 8], [6, 4]], sign, shift), "spacing": 2}
        anchor |= {"tensile": 300, "free_length": 7, "pullout": 80}
        return fs(face, POLYLINE, reinforcement={"a": anchor})

    drawn = anchored(1, 0)
    assert drawn == pytest.approx(1.36, rel=0.03)  # by finite elements
    assert [anchored(1, 10), anchored(-1, 512.3)] == pytest.approx([drawn] * 2, rel=0.005)


@pytest.mark.parametrize("solver", ["spencer", "morgenstern_price"])
def test_a_passive_sheet_raises_fs(solver):
    soils = [
        soil([[0, 0], [22, 0], [17, 2], [0, 2]], 1, 34),
        soil([[0, -1.5], [50, -1.5], [50, 0], [0, 0]], 2, 28, 17),
        soil(
            [[0, -9], [50, -9], [50, -1.5], [0, -1.5]],
            {"mean": 10.5, "gradient": 1.5, "datum": -1.5},
            0,
            15.5,
        ),
    ]
    sheet = {"kind": "geosynthetic", "line": [[21, 0.3], [0, 0.3]], "tensile": 150, "interaction": 0.8}
    tables = {"water": {"table": [[0, -0.8], [50, -0.8]]}, "reinforcement": {"s": sheet | {"tip": 1000}}}
    least_fs = fs(soils, {"solver": solver, "search": "polyline"}, **tables)
    assert least_fs == pytest.approx(2.2, rel=0.05)  # by finite elements, and 1.8 with no sheet


def test_polylines_keep_to_a_least_depth_that_binds():
    model = {"solver": "spencer", "least_depth": 2}
    loads = {"seismic": {"coefficient": 0.15, "direction": "+x"}}
    circle = fs(soil(XIAO, 0, 36), model | {"search": "circle"}, loads=loads)
    polyline = outcome(soil(XIAO, 0, 36), model | {"search": "polyline"}, loads=loads)
    infinite_slope = math.tan(math.radians(36)) * (1 - 0.15 / 2) / (1 / 2 + 0.15)
    assert infinite_slope < polyline["fs"] < circle
    assert polyline["sliding_depth"] > 1.98


def test_polylines_with_an_entry_and_an_exit_that_allow_one_direction():
    limits = {"entry": [2, 9.5], "exit": [15, 25]}
    assert fs(soil(CHO, 10, 30), POLYLINE | limits) == pytest.approx(1.204, rel=0.02)  # Cho (2010)


def test_the_same_limits_on_a_slope_that_faces_left():
    study = slopewrap.Study.load(TESTS / "cases" / "slices" / "entry_exit.toml")
    either_way = study.solve().fs
    assert either_way == pytest.approx(1.076, rel=0.015)  # by finite elements
    assert either_way == pytest.approx(study.replace({"models.slices.toward": "left"}).solve().fs)


def test_polylines_in_a_shaken_dam_with_a_least_depth():
    result = slopewrap.solve(TESTS / "cases" / "slices" / "dam_quake.toml", model="lem")
    assert 1.17 < result["fs"] < 1.22  # by finite elements and by circles


@pytest.mark.parametrize("sign", [1, -1])
def test_a_side_that_is_out_of_plumb_is_no_cliff(sign):
    leaning = [[-0.03, 0], *CHO[1:]]
    assert fs(soil(placed(leaning, sign), 10, 30), BISHOP) == pytest.approx(1.204, rel=0.003)


GRID = {"corner": [21, 15], "step": 1, "count": [6, 6], "tangents": [4, 4.5, 5]}


@pytest.mark.parametrize("model", [BISHOP, POLYLINE, UPLIFT_VAN, BISHOP | {"grid": GRID}])
def test_within_leaves_out_a_weaker_face(tmp_path, model):
    """A wall that cannot stand is added far behind the crest, and the slope is as it is without it."""
    walled = [[-30, 0], *XIAO[1:-1], [-10, 10], [-10, 16], [-30, 16]]
    result = slopewrap.solve(write(tmp_path, soil(walled, 10, 20), model | {"within": [0, 40]}))
    assert result["slip_surface"][0][0] > 0
    assert result["fs"] == pytest.approx(fs(soil(XIAO, 10, 20), model), rel=0.005)


def test_within_takes_in_a_wall_at_its_edge_and_warns_where_it_stops_the_slide(tmp_path):
    model = {"solver": "janbu", "within": [303, 303.5], "element_size": 10}
    result = slopewrap.solve(write(tmp_path, hill_and_ditch(), model))
    wedge = 5 * (0.5**2 + 1) / (20 * 0.5 / 2)  # c L over W sin(alpha), on a plane from the toe
    assert result["fs"] == pytest.approx(wedge, rel=0.1)
    assert any("within stops at x = 303.5" in text for text in result["warnings"])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"within": [20, 5]}, "m.within: is no range of x"),
        ({"within": [40, 50]}, "m.within: is off the ground, which runs from x = 0 to 30"),
        ({"within": [5, 25], "entry": [0, 3]}, "entry: is off the ground that within leaves"),
        ({"within": [12, 14], "least_depth": 5}, r"limits of the search \(within, least_depth\)"),
        ({"within": [5, 25], "circle": {"centre": [20, 20], "radius": 15}}, "within: cannot go with circle"),
        (
            {"solver": "spencer", "within": [5, 25], "between": [[[4, 15], [12, 7], [20, 5]]] * 2},
            "between: reaches beyond within",
        ),
    ],
)
def test_mistakes_with_within(tmp_path, model, message):
    with pytest.raises(slopewrap.InputError, match=message):
        slopewrap.solve(write(tmp_path, soil(CHO, 10, 30), BISHOP | model))
