import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from slopewrap.solvers.mpm.lanes import floor, lane, least, load, most, sqrt, store


@numba.njit
def mixed(table, factor):
    a, b = load(table, 0, 1), load(table, 1, 0)
    store(table, 2, 1, most(least(a, b), 2.0) / sqrt(b) - floor(a) * factor + (1.0 - a))
    return lane(a, 5)


@given(arrays(np.float32, (3, 9), elements=st.floats(1, 64, width=32)), st.floats(-2, 2, width=32))
def test_lanes_do_what_numpy_does(table, factor):
    a, b, beside = table[0, 1:], table[1, :8], table[2, 0]
    assert mixed(table, factor) == a[5] and table[2, 0] == beside
    expected = np.maximum(np.minimum(a, b), 2) / np.sqrt(b) - np.floor(a) * factor + 1 - a
    np.testing.assert_allclose(table[2, 1:], expected, atol=1e-4)
