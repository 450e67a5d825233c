"""Properties of the flow's mesh and its linear solver."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from slopewrap.mesh.cut import facets_of
from slopewrap.mesh.drawn.triangles import Sizes, triangulate
from slopewrap.mesh.locate import interpolation
from slopewrap.water.flow.lu import SparseLU

SEEDS = st.integers(0, 2**32 - 1)


@settings(max_examples=25)
@given(SEEDS, st.integers(2, 900), st.sampled_from([2, 3]))
def test_the_factors_solve_each_matrix_in_turn(seed, count, dimension):
    random = np.random.default_rng(seed)
    places = random.integers(0, 12, (count, dimension)).astype(float)
    links = np.unique(np.sort(random.integers(0, count, (2 * count, 2)), axis=1), axis=0)
    links = np.vstack([links[(links[:, 0] < links[:, 1]) & (links[:, 1] > 1)], [0, 1]])
    solver, off = SparseLU(places, links), -random.random(links.shape)
    for _ in range(3):  # a few entries change each time, so that only some fronts are redone
        off[random.integers(len(off), size=2)] *= 0.5
        matrix = sparse.coo_array((off.ravel(), (links.ravel(), links[:, ::-1].ravel())), (count, count))
        diagonal, right = 0.1 - matrix.sum(axis=0), random.random(count)
        solution = solver.solve(diagonal, off, right)
        assert matrix @ solution + diagonal * solution == pytest.approx(right, abs=1e-9)


@settings(max_examples=25)
@given(SEEDS)
def test_triangles_fill_each_polygon_and_follow_each_line(seed):
    random = np.random.default_rng(seed)
    x = np.cumsum(random.uniform(0.5, 9, 6))
    low = random.uniform(2, 6, 6)
    high = low + random.choice([0.03, 1, 5], 6) * [1, 1, 1, 1, 1, 0]  # the upper soil pinches out
    rows = [np.column_stack([x, y]).round(2) for y in (0 * x, low, high)]
    polygons = [np.vstack([rows[0], rows[1][::-1]]), np.vstack([rows[1], rows[2][-2::-1]])]
    line = np.array([[x[1] + 0.3, 0.5], [x[2], 1.5], [x[3], 1.0]])
    sizes = Sizes(random.uniform(0.4, 3), line[:1], 0.05, [0.03, 0.08, 0.2] * (seed % 2))
    mesh = triangulate(polygons, [line], sizes, 0.005)
    assert mesh.volumes.min() > 0
    assert np.bincount(mesh.regions, mesh.volumes) == pytest.approx(
        shapely.area(list(map(shapely.Polygon, polygons))), rel=1e-6
    )
    facets = facets_of(mesh)
    lengths, sides = np.hypot(*facets.areas.T), shapely.linestrings(mesh.nodes[facets.nodes[:, :2]])
    assert lengths[facets.twins < 0].sum() == pytest.approx(
        shapely.union_all(list(map(shapely.Polygon, polygons))).length
    )
    assert lengths[shapely.within(sides, shapely.LineString(line).buffer(1e-6))].sum() == pytest.approx(
        2 * shapely.LineString(line).length
    )
    assert interpolation(mesh, line, 1e-6) @ mesh.nodes == pytest.approx(line)
