import math

import numpy as np
import pytest

from slopewrap.mesh.dissection import nested_dissection


@pytest.mark.parametrize("minimum_cut_cells", [math.inf, 100])
def test_a_strip_is_first_cut_across_its_width(minimum_cut_cells):
    """The fewest nodes that part a grid of 41 by 7 are 7, near its middle."""
    places = np.indices((41, 7)).reshape(2, -1).T
    numbers = np.arange(len(places)).reshape(41, 7)
    squares = numbers[:-1, :-1].reshape(-1, 1) + np.array([0, 1, 7, 8])
    is_ignored = np.arange(len(places) + 1) == 3  # the last node is in no square
    order, bounds = nested_dissection(squares, places[squares].mean(axis=1), is_ignored, 4, minimum_cut_cells)
    assert sorted(order) == list(range(len(places) + 1))
    assert list(order[:2]) == [3, len(places)] and list(bounds[:3]) == [0, 1, 2]
    x, y = places[order[bounds[-2] :]].T
    assert sorted(y) == list(range(7))
    assert np.ptp(x) == 0 and 13 <= x[0] <= 27
