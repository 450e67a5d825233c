"""A rising table stops at the ground, unless it joins standing water."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from slopes import CUT, XIAO, fs, soil, write

import slopewrap
from slopewrap.mesh.packing import pack_mesh, unpack_mesh
from slopewrap.model.project import Project
from slopewrap.water.action import MeanGround
from slopewrap.water.rising import raised_table
from slopewrap.water.table import Water

CASES = Path(__file__).parents[1] / "cases/engineering"
DIKE = np.array([[0, 0], [10, 0], [20, 5], [24, 5], [34, 0], [50, 0.0]])


def levels(line, x):
    return np.interp(x, *np.transpose(line))


@pytest.mark.parametrize("model", ["fe", "b"])
def test_a_rise_does_not_flood_the_road(model):
    risen, drawn = (
        slopewrap.solve(CASES / f"{name}.toml", model=model)["fs"] for name in ("rise", "rise_to_the_ground")
    )
    assert risen == pytest.approx(drawn, rel=0.001)


def test_a_river_rises_and_the_land_behind_its_dike_stays_dry():
    table = raised_table(np.array([[0, 1], [12, 1], [34, -0.5], [50, -0.5]]), 2, DIKE)
    assert levels(table, [0, 12, 23, 33, 45]) == pytest.approx([3, 3, 2.25, 0.5, 0])


def test_a_pond_is_level_where_it_meets_a_seepage_face():
    table = raised_table(np.array([[0, 4], [24, 4], [33, 0.5], [50, 0.5]]), 1, DIKE)
    assert levels(table, [28, 32, 45]) == pytest.approx([3, 1.5, 1.5])


def test_a_table_that_cuts_the_corner_of_a_toe_is_no_pond():
    table = raised_table(np.array([[20, 2], [37, 0], [50, -0.1]]), 1, DIKE[2:])
    assert levels(table, [34, 45]) == pytest.approx([6 / 17, 0])


@pytest.mark.parametrize("seed", range(30))
def test_buried_water_rises_to_the_ground_and_no_further(seed):
    random = np.random.default_rng(seed)
    ground, table = (
        np.column_stack([np.sort(random.uniform(0, 50, 6)), random.uniform(0, 5, 6)]) for _ in "ab"
    )
    x, rise = np.linspace(0, 50, 2001), random.uniform(0, 6)
    unburied = levels(raised_table(table, rise, ground), x)
    assert np.all((levels(table, x) - 1e-6 <= unburied) & (unburied <= levels(table, x) + rise + 1e-6))
    table[:, 1] -= np.max(levels(table, x) - levels(ground, x)) + 0.5
    expected = np.minimum(levels(table, x) + rise, levels(ground, x))
    assert levels(raised_table(table, rise, ground), x) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("model", [{"solver": "bishop", "search": "circle"}, {"element_size": 1}])
def test_no_pond_props_a_vertical_face(model):
    clay, drawn = soil(CUT, 60, 20), [[0, 6], [14.995, 6], [15, 3], [25, 3]]
    risen = fs(clay, model, water={"table": [[0, 2], [25, 2]], "rise": 4})
    assert risen == pytest.approx(fs(clay, model, water={"table": drawn}), rel=1e-4)


@pytest.mark.parametrize(
    "more", [{"inclined": True}, {"heads": {"at": [[0, 1], [40, 1]], "head": [[0, 7], [40, 7]]}}]
)
def test_a_table_that_is_not_hydrostatic_stops_too(more):
    silt, model = soil(XIAO, 10, 25), {"solver": "bishop", "search": "circle"}
    risen = fs(silt, model, water={"table": [[0, 3], [40, 3]], "rise": 4} | more)
    assert risen == pytest.approx(
        fs(silt, model, water={"table": [[0, 7], [24, 7], [30, 4], [40, 4]]} | more)
    )


@pytest.mark.parametrize("lowered", [{"level": 4.5}, {"table": [[0, 4.5], [40, 4.5]]}])
def test_no_water_comes_out_where_a_risen_table_stood_before_a_drawdown(lowered):
    sand = soil([[0, 1], [40, 1], *XIAO[2:]], 0, 38)
    clay = soil([[0, 0], [40, 0], [40, 1], [0, 1]], 50, 30, b_bar=1)
    drawn = {"table": [[0, 8.2], [40, 6.7]]}
    risen = {"table": [[0, 7.2], [40, 5.7]], "rise": 1}

    def after_drawdown(water):
        return fs([sand, clay], {"element_size": 3}, water=water, drawdown={"method": "b_bar"} | lowered)

    assert after_drawdown(risen) == pytest.approx(after_drawdown(drawn), rel=1e-4)


def test_a_solid_has_the_profile_of_its_section(tmp_path):
    mesh = Project(write(tmp_path, soil(XIAO, 20), {"element_size": 2}, slope={"length": 4})).mesh("m")
    for solid in (mesh, unpack_mesh(pack_mesh(mesh))):
        assert solid.profile == pytest.approx(np.array(XIAO[:1:-1]))


def test_a_rise_out_of_ground_that_changes_along_z_is_refused_unless_it_is_a_lake(tmp_path):
    mesh = Project(write(tmp_path, soil(XIAO, 20), {"element_size": 2}, slope={"length": 4})).mesh("m")
    nodes = mesh.nodes.copy()
    nodes[:, 1] *= 1 + nodes[:, 2] / 40
    tilted = replace(mesh, nodes=nodes, extrusion=None)
    ground = MeanGround(tilted, ["s0"], np.full(mesh.elements, 20), np.zeros(mesh.elements), False)

    def check(level):
        table = Water(table=[[0, level], [40, level]], rise=2).action("water", {"rise": 2})
        return list(table.on_ground(tilted).check(ground))

    assert check(1) == check(5) == []
    with pytest.raises(slopewrap.InputError, match=r"water\.rise: can lift the table out"):
        check(3)
