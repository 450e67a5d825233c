"""Keys that move a level or a start, against still water and the same water said in another way."""

import numpy as np
import pytest
from flows import LOAM, box, flow, ground
from slopes import XIAO, soil, write
from terrains import CORNER, asc, bank, grid, study

import slopewrap
from slopewrap.model.build import build_model
from slopewrap.model.project import Project

SILT = {"cohesion": 10, "friction_angle": 25, "unit_weight": 20}
COARSE = {"element_size": 2}


def level(y):
    return [[0, y], [40, y]]


def test_a_head_jumps_at_its_line(tmp_path):
    """From the table's 8 m to 6 m just above y = 4, and 9 m below that."""
    soils = [soil([[0, 4], [30, 4], [18, 10], [0, 10]], 30), soil(box(40, 4), 30)]
    heads = {"at": level(4), "head": level(6), "head_below": level(9)}
    path = write(tmp_path, soils, {"element_size": 1}, water={"table": level(8), "heads": heads})
    sample = build_model(Project(path, sampling=False), "m", tmp_path).adapter.mean
    x, y = sample.centroids.T
    wet = (x < 10) & (y < 8)
    head = np.where(y < 4, 9, 6 + (y - 4) / 2)
    assert sample.pore_pressure[wet] == pytest.approx(9.81 * (head - y)[wet], abs=0.02)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [({"initial_rise": 1.5}, [2.5, -1.5, -5.5]), ({"initial_suction": 4}, [1, -3, -4])],
    ids=["rise", "suction"],
)
def test_a_flow_starts_from_still_water(keys, expected):
    seepage = {"initial": level(2), "duration": 0.01, "steps": 1} | keys
    points = [[5, 1], [5, 5], [5, 9]]
    result = flow(ground(XIAO, 1e-8, retention=LOAM), seepage, points, time=0, model={"element_size": 1})
    assert result["pressure_heads"] == pytest.approx(expected, abs=0.02)


def test_a_level_factor_scales_the_rise_of_a_flood():
    """Gravel follows the level at once: 3 m, and 1.5 times a rise of 2 m."""
    gravel = ground(XIAO, 1e-2, retention=LOAM)
    flood = [[0, 3], [1, 5]]
    seepage = {"left": flood, "right": flood, "level_factor": 1.5, "duration": 50, "steps": 1}
    result = flow(gravel, seepage, [[10, 1]], time=50, model=COARSE)
    assert result["pressure_heads"] == pytest.approx([5], abs=0.02)


def test_water_flows_from_the_south_to_the_north_as_charny_proved(tmp_path):
    """The discharge through a rectangle is exactly k (h1^2 - h2^2) / 2 L."""
    surface = asc(tmp_path / "g.asc", grid(lambda east, north: 10 + 0.05 * east + 0 * north, (4, 20)))
    soils = {"silt": SILT | {"permeability": 1e-6}}
    points = [[CORNER[0] + 2, 0.5, CORNER[1] + north] for north in (0.01, 19.99)]
    terrain = study(surface, soils, {"element_size": [2, 1, 2]}, seepage={"south": 8, "north": 5})
    result = slopewrap.seepage(terrain, at=points)
    assert result["pressure_heads"] == pytest.approx([7.5, 4.5], abs=0.02)
    assert result["flow"] == pytest.approx(4 * 1e-6 * (8**2 - 5**2) / (2 * 20), rel=0.05)


def test_a_terrains_table_rises_by_its_water_rise(tmp_path):
    surface = asc(tmp_path / "g.asc", grid(bank, (40, 4)))

    def fs(**water):
        return study(surface, {"silt": SILT}, COARSE, water).solve().fs

    risen = fs(water_table={"depth": 3}, water_rise=2)
    assert risen == pytest.approx(fs(water_table={"depth": 1}), rel=0.002)
    assert risen < 0.9 * fs(water_table={"depth": 3})
