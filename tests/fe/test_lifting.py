"""A clay blanket, 3 m thick and 51 kPa heavy, over sand in which the head rises."""

from itertools import pairwise

import pytest
from slopes import fs, soil

LIFTING_HEAD = 3 + 51 / 9.81


def dike_fs(head, **model):
    soils = [
        soil([[0, 6], [24, 6], [12, 12], [0, 12]], 2, 26),
        soil([[0, 3], [46, 3], [46, 6], [0, 6]], 35, 0, 17),
        soil([[0, 0], [46, 0], [46, 3], [0, 3]], 0, 35),
    ]
    lines = [{"soils": "s2", "line": [[0, head], [46, head]]}]
    return fs(soils, {"element_size": 1} | model, piezometric_lines=lines)


@pytest.mark.parametrize("order", [1, 2])
def test_fs_falls_to_nothing_as_the_blanket_lifts(order):
    factors = [dike_fs(LIFTING_HEAD + excess, order=order) for excess in (-0.2, 0.6, 0.8, 3, 8)]
    assert factors[0] == pytest.approx(dike_fs(4, order=order), rel=0.002)
    assert all(lower <= higher for higher, lower in pairwise(factors))
    assert 0 < factors[2] < 1
    assert factors[-1] == 0
