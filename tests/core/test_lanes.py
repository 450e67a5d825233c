import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from slopewrap.core.lanes import (
    add_product,
    floor,
    lane,
    load,
    load_flat,
    maximum,
    minimum,
    sqrt,
    store,
    store_flat,
    zeros,
)


@numba.njit
def mixed(table, factor):
    a, b = load(table, 0, 1), load(table, 1, 0)
    store(table, 2, 1, maximum(minimum(a, b), 2.0) / sqrt(b) - floor(a) * factor + (1.0 - a))
    return lane(a, 5)


@given(arrays(np.float32, (3, 9), elements=st.floats(1, 64, width=32)), st.floats(-2, 2, width=32))
def test_lanes_do_what_numpy_does(table, factor):
    a, b, beside = table[0, 1:], table[1, :8], table[2, 0]
    assert mixed(table, factor) == a[5] and table[2, 0] == beside
    expected = np.maximum(np.minimum(a, b), 2) / np.sqrt(b) - np.floor(a) * factor + 1 - a
    np.testing.assert_allclose(table[2, 1:], expected, atol=1e-4)


@numba.njit
def times_itself_and(values, factors):
    lanes = load_flat(values, 1)
    store_flat(values, 1, add_product(zeros(values), load_flat(factors, 0), lanes) * lanes)


@pytest.mark.parametrize(("precision", "of_factors"), [(np.float64, np.float32), (np.float32, np.float64)])
def test_a_factor_takes_the_precision_of_the_total(precision, of_factors):
    values = (np.arange(10) / 7).astype(precision)
    factors = (np.arange(8) / 3).astype(of_factors)
    expected = values.copy()
    expected[1:9] = factors.astype(precision) * values[1:9] * values[1:9]
    times_itself_and(values, factors)
    np.testing.assert_array_equal(values, expected)
