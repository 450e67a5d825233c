"""Steady flow against closed forms."""

import json

import meshio
import numpy as np
import pytest
from flows import LOAM, box, flow, ground, sheet_pile, study
from typer.testing import CliRunner

import slopewrap
from slopewrap.api.cli import app
from slopewrap.mesh.derive import extrude
from slopewrap.mesh.drawn.section import mesh_section
from slopewrap.mesh.locate import simplices
from slopewrap.water.flow.newton import Newton

DAM = [[0, 0], [24, 12], [28, 12], [52, 0]]


@pytest.mark.parametrize(
    ("width", "high", "low", "exit"), [(10, 10, 2, 3.9396), (10, 10, 0, 3.6824), (16, 24, 4, 12.7059)]
)
def test_a_rectangular_dam_has_charnys_flow_and_polubarinova_kochinas_exit(width, high, low, exit):
    result = flow(ground(box(width, high)), {"left": high, "right": low})
    assert result["flow"] == pytest.approx(1e-5 * (high**2 - low**2) / (2 * width), rel=1e-3)
    assert result["exit_point"] == pytest.approx([width, exit], rel=0.01)
    assert result["balance"] < 1e-6


def test_the_flow_does_not_depend_on_where_the_dam_stands_or_which_way_it_faces():
    there = [[5e5 - x, y + 900] for x, y in DAM]
    near, far = (
        flow(ground(DAM), {"left": 10}, [(26, 2)]),
        flow(ground(there), {"right": 910}, [(5e5 - 26, 902)]),
    )
    assert (far["flow"], *far["pressure_heads"]) == pytest.approx(
        (near["flow"], *near["pressure_heads"]), rel=3e-3
    )


@pytest.mark.parametrize("share", [0.25, 0.5, 0.75])
@pytest.mark.parametrize("by_levels", [True, False])
def test_a_sheet_pile(share, by_levels):
    pile = [{"line": [[50, 10], [50, 10 - 10 * share]], "closed": True}]
    beds = [{"line": [[0, 10], [50, 10]], "head": 15}, {"line": [[50, 10], [100, 10]], "head": 11}]
    result = flow(
        ground(box(100, 10)),
        {"left": 15, "right": 11, "boundaries": pile} if by_levels else {"boundaries": pile + beds},
    )
    assert result["flow"] / 4e-5 == pytest.approx(sheet_pile(share)[0], rel=0.01)
    assert result["exit_gradient"] / 0.4 == pytest.approx(sheet_pile(share)[1], rel=0.02)


def test_a_wall_may_be_a_thin_soil_or_a_closed_slot():
    around = [[0, 0], [100, 0], [100, 10], [50.01, 10], [50.01, 5], [49.99, 5], [49.99, 10], [0, 10]]
    beds = [{"line": [[0, 10], [49.99, 10]], "head": 15}, {"line": [[50.01, 10], [100, 10]], "head": 11}]
    result = flow([ground(around), ground(box(0.02, 10, 5, 49.99), 1e-12)], {"boundaries": beds})
    assert result["flow"] == pytest.approx(0.5 * 4e-5, rel=0.01)
    lined = flow(ground(around), {"boundaries": [*beds, {"line": around[3:7], "closed": True}]})
    assert (lined["flow"], lined["warnings"]) == (pytest.approx(0.5 * 4e-5, rel=0.01), [])
    assert "narrow slot near (" in flow(ground(around), {"boundaries": beds})["warnings"][0]


def test_anisotropy_is_a_change_of_scale():
    pile = [{"line": [[100, 10], [100, 5]], "closed": True}]
    result = flow(
        ground(box(200, 10), {"horizontal": 4e-5, "vertical": 1e-5}),
        {"left": 15, "right": 11, "boundaries": pile},
    )
    assert result["flow"] == pytest.approx(0.5 * 4 * 2e-5, rel=0.01)


def test_layers_a_million_times_apart_in_series_and_in_parallel():
    sides = {"left": 30, "right": 20, "boundaries": [{"line": [[0, 4], [10, 4]], "closed": True}]}
    series = flow([ground(box(6, 4), 1e-3), ground(box(4, 4, left=6), 1e-9)], sides)
    parallel = flow([ground(box(10, 1), 1e-3), ground(box(10, 4, 1), 1e-9)], sides)
    assert series["flow"] == pytest.approx(4 * 10 / (6e3 + 4e9), rel=1e-5)
    assert parallel["flow"] == pytest.approx(1e-3 + 3e-9, rel=1e-7)


@pytest.mark.parametrize("shells", [{}, {"retention": LOAM}])
def test_a_core_between_shells_a_million_times_as_open_is_charnys_dam(shells):
    sides = [[[0, 0], [20, 0], [20, 12]], [[26, 0], [46, 0], [26, 12]]]
    soils = [ground(box(6, 12, left=20), 1e-9), *(ground(side, 1e-3, **shells) for side in sides)]
    result = flow(soils, {"left": 10, "right": 2}, [(19, 1), (30, 1)])
    assert result["flow"] == pytest.approx(
        1e-9 * 96 / 12, rel=0.01 if not shells else 0.35
    )  # suction draws more
    assert result["pressure_heads"] == pytest.approx([9, 1], abs=1e-3)


def test_rain_between_two_rivers_all_reaches_them():
    result = flow(ground(box(100, 12)), {"left": 5, "right": 5, "rain": 0.36}, [(50, 0)])
    assert result["flow"] == pytest.approx(1e-7 * 100, rel=1e-6)
    assert result["pressure_heads"][0] == pytest.approx(np.sqrt(25 + 0.01 * 50**2), rel=0.01)  # Dupuit


@pytest.mark.parametrize(("alpha", "share"), [(1, 0.3), (0.5, 0.1), (3, 0.5)])
def test_steady_rain_on_gardners_soil(alpha, share):
    z, base = np.array([0.2, 0.5, 1, 3, 5]), [{"line": [[0, 0], [1, 0]], "head": 0}]
    soil = ground(box(1, 5), 1e-6, retention={"model": "gardner", "alpha": alpha})
    result = flow(soil, {"rain": 3.6 * share, "boundaries": base}, [(0.5, y) for y in z])
    assert result["pressure_heads"] == pytest.approx(
        np.log(share + (1 - share) * np.exp(-alpha * z)) / alpha, rel=0.01
    )


def test_a_table_of_kr_is_the_curve_that_it_tabulates():
    suctions, base = np.array([1.0, 20.0]), [{"line": [[0, 0], [1, 0]], "drain": True}]
    soil = ground(
        box(1, 5),
        1e-6,
        retention={"model": "table", "points": np.column_stack([suctions, np.exp(-suctions)])},
    )
    result = flow(soil, {"rain": 0.36, "boundaries": base}, [(0.5, 4)])
    assert result["pressure_heads"][0] == pytest.approx(np.log(0.1 + 0.9 * np.exp(-4)), rel=0.002)


def test_a_blanket_drain_gives_kozenys_flow():
    """The upstream face is the parabola that is an equipotential of his solution."""
    focus, head, y = 1.5, 10, np.linspace(0, 10, 21)
    face = np.column_stack([(focus * y**2 / head**2 - head**2 / focus) / 2, y]).tolist()
    lines = [{"line": face, "head": head}, {"line": [[0, 0], [4, 0]], "drain": True}]
    result = flow(
        ground([*face, [4, 10], [4, 0]]), {"boundaries": lines}, [(-10, np.sqrt(focus**2 + 20 * focus))]
    )
    assert result["flow"] == pytest.approx(1e-5 * focus, rel=0.01)
    assert result["pressure_heads"][0] == pytest.approx(0, abs=0.06)


def test_the_uplift_on_a_weir_is_the_mean_of_its_two_heads():
    floor = [{"line": [[25, 10], [35, 10]], "closed": True}]
    result = flow(ground(box(60, 10)), {"left": 15, "right": 11, "boundaries": floor}, [(30, 10)])
    assert result["pressure_heads"][0] == pytest.approx(3, rel=0.003)
    assert result["uplift_force"] == pytest.approx(9.81 * 3 * 10, rel=0.005)


def test_a_blanket_over_an_artesian_layer():
    soils = [ground(box(10, 4), 1e-3), ground(box(10, 7, 4), 1e-8, unit_weight=17)]
    result = flow(soils, {"boundaries": [{"line": [[0, 0], [10, 0]], "head": 8.5}]})
    assert result["exit_gradient"] == pytest.approx(0.5, rel=1e-3)
    assert result["uplift_factor"] == pytest.approx(17 * 3 / (9.81 * 4.5), rel=0.01)


def test_a_flux_all_enters_and_a_hole_is_closed():
    ring = [[[0, 0], [10, 0], [10, 4], [0, 4]], box(4, 6, 4), box(4, 6, 4, 6), box(10, 10, 6)]
    lines = [{"line": [[0, 0], [0, 10]], "flux": 1e-6}, {"line": [[0, 10], [10, 10]], "closed": True}]
    result = flow(list(map(ground, ring)), {"right": 20, "boundaries": lines}, [(0, 5)])
    assert (result["flow"], result["outflow"]) == pytest.approx((1e-5, 1e-5), rel=1e-6)
    assert 16 < result["pressure_heads"][0] < 16.2  # with no hole it would be 16


def test_water_covers_only_the_ground_that_it_reaches():
    ditch = [[0, 0], [40, 0], [40, 6], [30, 6], [28, 4], [26, 6], [20, 6], [15, 9], [10, 6], [0, 6]]
    result = flow(ground(ditch), {"left": 8, "right": 5}, [(5, 6), (28, 4)])
    assert result["pressure_heads"] == pytest.approx([2, 0], abs=1e-9)


def test_a_3d_study_has_the_flow_of_its_length():
    assert flow(ground(box(10, 10)), {"left": 10, "right": 2}, slope={"length": 30})["flow"] == pytest.approx(
        30 * 4.8e-5, rel=1e-3
    )


def saved(path, kind):
    """A box of 40 by 10 m. Its inner nodes are moved, apart from those at x = 20."""
    mesh = mesh_section([np.array(box(40, 10.0))], [0.5, 0.5] if kind == "quad" else [1, 0.5], 0.01)
    x, y = mesh.nodes.T
    mesh.nodes[...] += (
        np.random.default_rng(1).uniform(-0.1, 0.1, mesh.nodes.shape) * ((x % 20 > 0) & (y % 10 > 0))[:, None]
    )
    mesh = mesh if kind == "quad" else extrude(mesh, 3, 2, False)
    meshio.write_points_cells(
        path, mesh.nodes, [(kind, simplices(mesh) if kind == "tetra" else next(iter(mesh.cells.values())))]
    )
    return {"mesh": str(path), "vertical": "y"} | ({} if kind == "quad" else {"along": "z"})


@pytest.mark.parametrize("kind", ["quad", "hexahedron", "tetra"])
def test_on_a_users_mesh(tmp_path, kind):
    model, length = saved(tmp_path / "box.vtu", kind), 1 if kind == "quad" else 3
    assert flow(ground(None), {"left": 10, "right": 2}, model=model)["flow"] == pytest.approx(
        length * 1.2e-5, rel=0.01 if kind == "quad" else 0.02
    )
    pile = {"left": 15, "right": 11, "boundaries": [{"line": [[20, 10], [20, 5]], "closed": True}]}
    drawn = flow(ground(box(40, 10)), pile)["flow"]
    assert flow(ground(None), pile, model=model)["flow"] == pytest.approx(length * drawn, rel=0.05)
    pile["boundaries"][0]["line"] = [[20, 10], [20, 8], [21.3, 5]]
    with pytest.raises(slopewrap.InputError, match=r"entry 1.line: the sides of the elements follow only"):
        flow(ground(None), pile, model=model)


def test_the_command_needs_no_strength_and_no_model(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        f"[soils.a]\npolygon = {box(10, 10)}\npermeability = 1e-6\n[seepage]\nleft = 10\nright = 2",
        encoding="utf-8",
    )
    result = CliRunner().invoke(app, ["seepage", str(path), "--at", "0,4", "--at", "10,1", "--json"])
    printed = json.loads(result.stdout)
    assert (printed["flow"], *printed["pressure_heads"]) == pytest.approx((4.8e-6, 6, 1), rel=1e-3)
    assert printed["uplift_factor"] is None
    for words, message in (
        (["--at", "11,1"], "outside the soil"),
        (["--at", "a"], "not a point"),
        (["--time", "1"], "duration"),
    ):
        result = CliRunner().invoke(app, ["seepage", str(path), *words])
        assert (result.exit_code, message in result.output) == (2, True)


def test_a_flow_that_does_not_converge_is_a_fault(monkeypatch):
    solve = Newton.solve
    monkeypatch.setattr(
        Newton, "solve", lambda self, heads, given, *_, **__: solve(self, heads, given, most=0)
    )
    with pytest.raises(slopewrap.RunError, match=r"did not converge.*Try another"):
        study(ground(DAM), {"left": 10, "element_size": 2}).solve()


@pytest.mark.parametrize(("permeability", "unit"), [(0.5, "m/day"), (1e-15, "m2")])
def test_a_permeability_in_another_unit_is_warned_of(permeability, unit):
    [warning] = flow(ground(DAM, permeability), {"left": 10, "element_size": 2})["warnings"]
    assert "soils.s0.permeability" in warning and unit in warning


@pytest.mark.parametrize(
    ("seepage", "more", "message"),
    [
        ({"left": 12, "right": 11}, {}, "nothing parts them"),
        ({"left": -1}, {}, "nothing sets the water level"),
        ({"left": [[0, 5], [1, 6]]}, {}, "duration: is missing"),
        ({"left": [[1, 5], [1, 6]], "duration": 2}, {}, "must be later"),
        ({"left": 5, "duration": 2}, {}, "retention: is missing"),
        ({"left": "5 m"}, {}, "without quotes"),
        (
            {"left": 5, "boundaries": [{"line": [[0, 20], [5, 20]], "head": 1}]},
            {},
            "entry 1.line: follows no side",
        ),
        ({"left": 5, "boundaries": [{"line": [[0, 0], [5, 0]]}]}, {}, "give one of head"),
        ({"left": 5, "boundaries": [{"nodes": "BASE", "drain": True}]}, {}, "no node set 'BASE'"),
        ({"left": 5}, {"water": {"table": [[0, 1], [9, 1]]}}, r"cannot go with \[water\]"),
        ({"left": 5}, {"runout": {"residual": 0.5, "softening_strain": 0.1}}, "runout"),
    ],
)
def test_what_cannot_be_honoured_is_refused(seepage, more, message):
    with pytest.raises(slopewrap.InputError, match=message):
        flow(ground(box(10, 10)), seepage | {"element_size": 2}, **more)
