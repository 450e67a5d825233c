"""The bank of mechanisms works in single precision, and goes far into the tails."""

import numpy as np
import pytest
from scipy import stats

from slopewrap.core.tables.distribution import Distribution
from slopewrap.ground.marginals import Marginal


def test_a_truncated_normal_keeps_its_far_tail_in_single_precision():
    table = Distribution.model_validate({"distribution": "truncated_normal", "mean": 20, "std": 3, "min": 0})
    normals = np.array([0, 5, 6, 7], dtype=np.float32)
    expected = stats.truncnorm.isf(stats.norm.sf(normals.astype(float)), -20 / 3, np.inf, 20, 3)
    assert Marginal("cohesion", table)(normals) == pytest.approx(expected, rel=1e-4)
