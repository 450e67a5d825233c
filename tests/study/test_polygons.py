"""A soil that lies in several places."""

import pytest
from slopes import fs, soil

TOP = [[0, 7], [24, 7], [18, 10], [0, 10]]
MIDDLE = [[0, 5], [28, 5], [24, 7], [0, 7]]
BOTTOM = [[0, 0], [40, 0], [40, 4], [30, 4], [28, 5], [0, 5]]


@pytest.mark.parametrize("model", [{"solver": "bishop"}, {"element_size": 1}])
def test_polygons_are_like_soils_with_the_same_strength(model):
    apart = fs([soil(TOP, 20), soil(MIDDLE, 45), soil(BOTTOM, 20)], model)
    together = fs([soil(None, 20, polygons=[TOP, BOTTOM]), soil(MIDDLE, 45)], model)
    assert together == pytest.approx(apart, rel=0.002)
