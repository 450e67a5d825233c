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
    factors = [dike_fs(LIFTING_HEAD + excess, order=order) for excess in (-0.2, 0.2, 0.6, 0.8, 3, 8)]
    assert factors[0] == pytest.approx(dike_fs(4, order=order), rel=0.002)
    assert all(lower <= higher for higher, lower in pairwise(factors))
    assert 0 < factors[3] < 1
    assert factors[-1] == 0


@pytest.mark.parametrize("excess", [0.15, 0.3])
def test_a_coarse_mesh_lifts_when_the_slab_does(excess):
    """The blanket is built in at the toe of the slope, and free to slide up the side 16 m away."""
    soils = [
        soil([[0, 3], [40, 3], [40, 5], [24, 5], [16, 9], [0, 9]], 35, 0, 17),
        soil([[0, 0], [40, 0], [40, 3], [0, 3]], 0, 35),
    ]
    head, plastic_moment = 3 + 2 * 17 / 9.81 + excess, 35 * 2**2 / 2
    lines = [{"soils": "s1", "line": [[0, head], [40, head]]}]
    of_the_slab = 4 * plastic_moment / 16**2 / (9.81 * excess)
    assert fs(soils, {"element_size": 1}, piezometric_lines=lines) == pytest.approx(of_the_slab, rel=0.12)
