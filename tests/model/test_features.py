"""Small faces and narrow loads get elements that can hold their slides."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from slopes import fs, soil, write

from slopewrap.model.project import Project


def hill(height, run, bench):
    """30 m high, with a cut at the end of a bench."""
    crest = 100 + bench
    return [
        [0, 0],
        [160, 0],
        [160, 10 - height],
        [crest + run, 10 - height],
        [crest, 10],
        [100, 10],
        [40, 40],
        [0, 40],
    ]


@settings(max_examples=12)
@given(st.floats(0.6, 4), st.floats(0, 0.6), st.floats(6, 40), st.booleans())
def test_a_small_cut_is_meshed_whole_and_finely(tmp_path_factory, height, run, bench, is_mirrored):
    polygon = np.array(hill(height, run * height, bench)) * [-1 if is_mirrored else 1, 1]
    study = write(tmp_path_factory.mktemp("cut"), soil(polygon.tolist(), 1.5 * height, 35))
    mesh = Project(study, sampling=False).mesh("m")
    assert mesh.volumes.min() > 0 and mesh.elements < 8000
    assert mesh.volumes.sum() == pytest.approx(shapely.Polygon(polygon).area, rel=1e-4)
    is_near = np.linalg.norm(mesh.centroids - polygon[3:5].mean(axis=0), axis=1) < height / 2
    assert np.sqrt(mesh.volumes[is_near].max()) < height / 7


def test_a_cut_that_is_far_too_strong_to_matter_costs_no_elements(tmp_path):
    def elements(height):
        return (
            Project(write(tmp_path, soil(hill(height, 0.2, 20), 60, 20)), sampling=False).mesh("m").elements
        )

    assert elements(0.5) < 1.1 * elements(0.01)


def test_a_tiny_slide_is_not_overlooked_beside_a_large_one_that_is_nearly_as_weak():
    """Prandtl's FS is 1.43, and the slope's is 1.52."""
    clay = soil([[0, 0], [80, 0], [80, 4], [70, 4], [58, 10], [0, 10]], 30)
    load = {"surcharge": {"x": [5, 5.2], "pressure": 108}}
    assert fs(clay, {"element_size": 1}, loads=load) == pytest.approx((2 + np.pi) * 30 / 108, rel=0.03)
