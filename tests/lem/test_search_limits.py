"""Lines that limit a search."""

import pytest
from slopes import XIAO, fs, soil


def test_a_floor_is_a_firm_base():
    floored = fs(soil(XIAO, 30), {"solver": "bishop", "search": "circle", "floor": [[0, 3], [40, 3]]})
    shallow = [[x, max(y, 3)] for x, y in XIAO]
    assert floored == pytest.approx(
        fs(soil(shallow, 30), {"solver": "bishop", "search": "circle"}), rel=0.005
    )


def test_a_ceiling_above_the_weakest_slide_changes_nothing():
    model = {"solver": "spencer", "search": "polyline"}
    under_it = fs(soil(XIAO, 30), model | {"ceiling": [[0, 10], [40, 10]]})
    assert under_it == pytest.approx(fs(soil(XIAO, 30), model), rel=0.005)
