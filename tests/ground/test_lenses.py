import json
import pickle

import numpy as np
import pytest

from slopewrap.core.errors import InputError
from slopewrap.core.tables.table import validate
from slopewrap.ground.lenses.chain import Chain
from slopewrap.study.lenses import Lenses

FLAT, SOLID = np.array([[0, 0], [60, 10]]), np.array([[0, 0, 0], [60, 10, 40]])
SAND, PEAT = {"share": 0.2, "thickness": 1}, {"share": 0.05, "thickness": 1.5}
LOG = [[10, 6, "clay"], [6, 5, "sand"], [5, 0, "clay"]]


def table(**keys):
    return validate(Lenses, {"host": "clay", "soils": {"sand": SAND}, "elongation": 10} | keys, "lenses")


def hole(log=LOG, x=31, **keys):
    return {"x": x, "log": log} | keys


def sample(chain, points, count):
    draw, rng = chain.at(np.array(points)), np.random.default_rng(1)
    return np.array([draw(rng.standard_normal(chain.size, np.float32)) for _ in range(count)], np.int8)


def centres(chain):
    grid, (width, height) = chain.describe()["grid"], chain.describe()["cell"]
    cell = [width, height, width][: len(grid)]
    return (np.indices(grid).reshape(len(grid), -1).T + 0.5) * cell, grid, cell


def transition(cells, share=0.2, leave=0.2):
    """The two-state chain's matrix over so many cells."""
    return np.array([1 - share, share]) + (1 - leave / (1 - share)) ** cells * (
        np.eye(2) - [1 - share, share]
    )


def test_the_table_names_its_soils_and_survives_json():
    lenses = table(soils={"sand": {}, "peat": PEAT}, boreholes=[hole([[12, 10, "fill"], *LOG])])
    assert (lenses.names, lenses.logged) == (["clay", "sand", "peat"], {"fill", "clay", "sand"})
    assert Lenses.model_validate(lenses.model_dump(mode="json", exclude_unset=True)) == lenses


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"soils": {"clay": SAND}}, "lenses.soils.clay: is the host"),
        ({"soils": {"sand": {"share": 20}}}, "lenses.soils.sand.share: .* Write 20% as 0.2"),
        ({"soils": {"sand": SAND, "peat": PEAT | {"share": 0.8}}}, "shares sum to 1"),
        ({"soils": {"sand": {"share": 0.2}}}, "sand.thickness: is missing, and no log"),
        ({"soils": {"sand": {}}, "boreholes": [hole([[6, 5, "sand"]])]}, "sand.share: cannot be estimated"),
        ({"soils": {"sand": {}, "peat": PEAT | {"share": 0.95}}, "boreholes": [hole()]}, "sum to 1.05"),
        ({"boreholes": [hole([[5, 6, "sand"]])]}, "entry 1.log: .* upside down"),
        ({"boreholes": [hole([[5, "sand"]])]}, "must be a top y, a bottom y and a soil"),
        ({"boreholes": [hole([["6", 5, "sand"]])]}, "must be a number"),
        ({"boreholes": [hole([*LOG, [5.5, 5.2, "clay"]])]}, "overlap below y = 5.5"),
        ({"boreholes": [hole(), hole([[7, 5, "sand"]])]}, "entries 1 and 2 are at one place"),
        ({"boreholes": [hole(x=61)]}, "entry 1.x: 61 is outside 'clay'"),
        ({"boreholes": [hole(z=1)]}, "entry 1.z: has no meaning in 2D"),
        ({"boreholes": [hole([[0, -3, "clay"]])]}, "not depths"),
        ({"cell": [2, 0.6]}, r"lenses.cell: is too large .* \[5, 0.5\]"),
        ({"cell": [0.01, 0.01]}, "6,000,000 cells"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        Chain(table(**keys), FLAT)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"boreholes": [hole([[6, 5.95, "sand"]])]}, "a lens 0.05 m thick at x = 31 is thinner"),
        ({"boreholes": [hole(), hole([[10, 0, "clay"]], 31.5)]}, "differs from another in the same cell"),
        ({"boreholes": [hole([[6, 5, "rock"]])]}, "has no effect"),
        ({"boreholes": [hole([[12, 11, "sand"], *LOG])]}, "logs a lens outside"),
        ({"boreholes": [hole([[10, 0, "sand"]])]}, "share is 0.2, but the logs show 1"),
        ({"boreholes": [hole()], "soils": {"sand": {}}}, "from only 2 logged contact"),
    ],
)
def test_a_doubtful_log_gets_a_warning(keys, message):
    [warning] = Chain(table(**keys), FLAT).warnings
    assert message in str(warning) and warning.place.startswith("lenses") and warning.remedy


def test_estimates_join_split_intervals_and_count_a_cut_lens_as_half():
    log = [
        [10, 8, "clay"],
        [8, 7.5, "sand"],
        [7.5, 7, "sand"],
        [7, 3, "clay"],
        [3, 1, "sand"],
        [1, 0, "rock"],
    ]
    described = Chain(table(soils={"sand": {}}, boreholes=[hole(log), hole(log)]), FLAT).describe()
    assert json.loads(json.dumps(described))["soils"]["sand"] == {
        "share": pytest.approx(3 / 9),
        "thickness": pytest.approx(3 / 1.5),
        "length": pytest.approx(20),
        "estimated": ["share", "thickness"],
    }


@pytest.mark.parametrize(("box", "count"), [(FLAT, 2000), (SOLID, 1000)], ids=["2d", "3d"])
@pytest.mark.parametrize("soils", [{"sand": SAND | {"share": 0.5}}, {"sand": SAND, "peat": PEAT}])
def test_shares_and_sizes_are_those_asked_for(box, count, soils):
    chain = Chain(table(soils=soils), box)
    points, grid, cell = centres(chain)
    categories = sample(chain, points, count).reshape(count, *grid)
    for category, lens in enumerate(soils.values(), 1):
        inside = categories == category
        for axis, (step, stretch) in enumerate(zip(cell, (10, 1, 10), strict=False), 1):
            line = np.moveaxis(inside, axis, 0)
            assert [half.mean() for half in np.array_split(line, 2)] == pytest.approx(
                [lens["share"]] * 2, rel=0.1
            )
            run = step * line[:-1].sum() / (line[:-1] & ~line[1:]).sum()
            assert run == pytest.approx(lens["thickness"] * stretch, rel=0.1)
        rising, falling = inside[:, 3:, 3:] & inside[:, :-3, :-3], inside[:, 3:, :-3] & inside[:, :-3, 3:]
        assert rising.mean() == pytest.approx(falling.mean(), rel=0.05)


@pytest.mark.parametrize("box", [FLAT, SOLID], ids=["2d", "3d"])
def test_every_realisation_honours_every_log_at_survey_coordinates(box):
    axes, shift = box.shape[1], np.array([512_345.6, 0, 4_812_345.6])
    logs = {
        0: LOG,
        31: [[9, 4.03, "clay"], [4.03, 4, "peat"], [4, 2, "sand"]],
        31.2: LOG,
        60: [[3, 1, "peat"]],
    }
    holes = [hole(log, shift[0] + x, z=shift[2] + 7 if axes == 3 else None) for x, log in logs.items()]
    lenses = table(soils={"sand": SAND, "peat": PEAT}, boreholes=holes)
    chain = Chain(lenses, box + shift[:axes])
    logged = [(x, y, soil) for x, log in logs.items() for a, b, soil in log for y in (a - 0.01, b + 0.01)]
    points = np.array([[x, y, 7] for x, y, _ in logged]) + shift
    assert (sample(chain, points[:, :axes], 30) == [lenses.names.index(soil) for *_, soil in logged]).all()


@pytest.mark.parametrize("box", [FLAT, SOLID], ids=["2d", "3d"])
def test_a_logged_lens_fades_alike_in_every_direction(box):
    axes, steps = box.shape[1], np.array([-8, -4, -1, 1, 4, 8])
    chain = Chain(table(cell=[2, 0.2], boreholes=[hole(z=21 if axes == 3 else None)]), box)
    for way in np.eye(3)[:axes:2]:
        points = np.array([31, 5.5, 21]) + 2 * steps[:, None] * way
        expected = [transition(abs(n))[1, 1] for n in steps]
        assert sample(chain, points[:, :axes], 1000).mean(0) == pytest.approx(expected, abs=0.05)


def test_a_minor_soil_keeps_its_share_far_from_the_logs():
    lenses = table(soils={"sand": SAND | {"share": 0.05}}, boreholes=[hole()])
    chain = Chain(lenses, np.array([[0, 0], [2000, 10]]))
    points, *_ = centres(chain)
    assert sample(chain, points[points[:, 0] > 1000], 300).mean() == pytest.approx(0.05, rel=0.05)


def test_between_boreholes_and_in_a_gap_the_chain_bridges_the_nearest_known_cells():
    holes = [hole(x=21), hole([[10, 0, "clay"]], 37), hole(x=39)]
    categories = sample(Chain(table(cell=[2, 0.2], boreholes=holes), FLAT), [[25, 5.5], [33, 5.5]], 2000)
    expected = [transition(n)[1, 1] * transition(8 - n)[1, 0] / transition(8)[1, 0] for n in (2, 6)]
    assert categories.mean(0) == pytest.approx(expected, abs=0.04)
    chain = Chain(table(cell=[2, 0.2], boreholes=[hole([[7, 6, "sand"], [5, 4, "sand"]])]), FLAT)
    expected = transition(3)[1, 1] ** 2 / transition(6)[1, 1]
    assert sample(chain, [[31, 5.5]], 2000).mean() == pytest.approx(expected, abs=0.04)


def test_one_vector_is_one_ground_and_a_near_one_is_much_the_same():
    lenses = table(boreholes=[hole()])
    chain = Chain(lenses, FLAT)
    points, *_ = centres(chain)
    draw = chain.at(points)
    vectors, noise = np.random.default_rng(2).standard_normal((2, 30, chain.size))
    for other in (Chain(lenses, FLAT), pickle.loads(pickle.dumps(chain))):
        assert (other.at(points[::7])(vectors[0]) == draw(vectors[0])[::7]).all()
    changed = np.mean([draw(v) != draw(v + 0.02 * n) for v, n in zip(vectors, noise, strict=True)])
    assert 0 < changed < 0.1 * 2 * 0.2 * 0.8  # a tenth of the difference between unrelated vectors
