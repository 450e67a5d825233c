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


@pytest.mark.parametrize(
    "ceiling",
    [
        [[0, 9], [18, 7], [30, 2.5], [40, 2.5]],
        [[0, 1], [40, 1]],
        [[0, 9], [15, 9], [16, 2], [40, 2]],
    ],
)
def test_a_ceiling_that_binds_gives_a_deeper_slide_and_no_refusal(ceiling):
    sand = soil(XIAO, 5, 30)
    model = {"solver": "spencer", "search": "polyline"}
    by_hand = {"solver": "spencer", "surface": [[12, 10], [21, 1], [31, 1], [37, 4]]}  # it keeps to all three
    assert fs(sand, model) < fs(sand, model | {"ceiling": ceiling}) < fs(sand, by_hand)
