"""Studies on a user's own deck or mesh, with the bundled solver."""

import meshio
import numpy as np
import pytest
from conftest import edit
from decks import RANDOM, own_deck, study_on
from scipy.spatial import Delaunay

import slopewrap

DRAWN = """
[soils.clay]
polygon = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]
unit_weight = 20
cohesion = 30
[models.drawn]
solver = "builtin"
"""


@pytest.mark.parametrize("three_d", [False, True])
def test_a_deck_in_other_units_and_axes_gives_the_answer_of_the_same_drawn_mesh(tmp_path, three_d):
    from_deck = slopewrap.solve(study_on(tmp_path, own_deck(three_d)))
    keys = "element_size = [2, 2, 5]\n[slope]\nlength = 20" if three_d else "element_size = 2\norder = 2"
    (tmp_path / "drawn.toml").write_text(DRAWN + keys, encoding="utf-8")
    expected = slopewrap.solve(tmp_path / "drawn.toml")
    for key in ("fs", "sliding_volume", "sliding_length", "sliding_width", "sliding_depth", "sliding_x"):
        assert (from_deck[key] or 0) == pytest.approx(expected[key] or 0, rel=1e-3)
    assert from_deck["warnings"] == []


def test_init_from_a_deck_becomes_a_run_with_a_few_edits(tmp_path):
    study = study_on(tmp_path, own_deck(three_d=True))
    assert "youngs_modulus = 50000\n" in study.read_text(encoding="utf-8")
    edit(study, RANDOM | {"# [analysis]": '[analysis]\nmethod = "monte_carlo"\nsamples = 30'})
    assert 0.05 < slopewrap.run(study)["fs"]["cov"] < 0.3


def test_a_mesh_of_linear_triangles_in_mm_is_raised_so_that_it_does_not_lock(tmp_path):
    x, share = np.meshgrid(np.arange(41.0), np.linspace(0, 1, 9))
    triangles = Delaunay(np.column_stack([x.ravel(), 8 * share.ravel()])).simplices
    points = np.column_stack([x.ravel(), 0 * x.ravel(), (share * np.interp(x, [18, 30], [10, 4])).ravel()])
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(1000 * points, [("triangle", triangles)]))
    study = slopewrap.init(tmp_path, from_file=tmp_path / "a.vtu")
    with pytest.raises(slopewrap.InputError, match="unit_weight: is missing"):
        slopewrap.check(study)
    edit(study, {"# unit_weight = ...": "unit_weight = 20", "# cohesion = ...": "cohesion = 30"})
    with pytest.raises(slopewrap.InputError, match=r"units: the mesh is 10,000 m high"):
        slopewrap.check(edit(study, {'length = "mm"': 'length = "m"'}))
    result = slopewrap.solve(edit(study, {'length = "m"': 'length = "mm"'}))
    assert result["fs"] == pytest.approx(1.524, rel=0.02)  # by Bishop's method
    assert "Its base is fixed" in result["warnings"][0]


@pytest.mark.parametrize(
    ("deck", "changes", "message"),
    [
        (own_deck(extra_step="*Cload\nSlope-1.2, 2, -9."), {}, r"line \d+: \*Cload cannot be honoured"),
        (own_deck().replace("Held-1, 1, 1\n", ""), {}, "free to move"),
        (own_deck(), {"Slope-1.Upper": "Uper"}, "soils.Upper-clay.elements.*no element set 'Uper'"),
        (own_deck(), {"Slope-1.Upper": "lower"}, "is in soil 'Upper-clay' too"),
        (own_deck(), {'elements = "Slope-1.Upper"': ""}, "soils.Upper-clay.elements: is missing"),
        (
            own_deck(),
            {"[models.own]": '[models.own]\nvertical = "x"'},
            "models.own.vertical: is not the axis",
        ),
        (own_deck(), {"[models.own]": "[models.own]\nelement_size = 1"}, "element_size: cannot go with deck"),
        (own_deck(), {"seed = 1": "[slope]\nlength = 50"}, "slope: does not match"),
        (
            own_deck(),
            {
                "elements =": "polygon = [[0, 0], [9, 0], [0, 4]]\nelements =",
                "seed = 1": '[models.a]\nsolver = "builtin"',
            },
            "overlaps",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_what_cannot_be_honoured_is_refused(tmp_path, deck, changes, message):
    with pytest.raises(slopewrap.InputError, match=message):
        slopewrap.check(edit(study_on(tmp_path, deck), changes))


def test_a_drawn_model_and_a_file_must_be_the_same_ground(tmp_path):
    (tmp_path / "a.inp").write_text(own_deck(), encoding="utf-8")
    study = tmp_path / "study.toml"
    study.write_text(DRAWN + '[models.own]\nsolver = "builtin"\ndeck = "a.inp"', encoding="utf-8")
    assert slopewrap.check(study)["warnings"] == []
    with pytest.raises(slopewrap.InputError, match="must describe the same ground"):
        slopewrap.check(edit(study, {"[40, 0], [40, 4]": "[50, 0], [50, 4]"}))
