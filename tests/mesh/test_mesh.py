from collections import Counter

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from slopewrap.mesh.derive import extrude, quadratic
from slopewrap.mesh.drawn.section import mesh_section
from slopewrap.solvers.fe.assembly import assemble

XIAO = np.array([[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]], dtype=float)


@st.composite
def layered_sections(draw):
    """Two soils between random lines. The upper one may pinch out."""
    count = draw(st.integers(2, 5))
    x = np.cumsum(draw(st.lists(st.floats(0.5, 8), min_size=count, max_size=count)))
    lower = np.array(draw(st.lists(st.floats(0.5, 8), min_size=count, max_size=count)))
    thickness = np.array(draw(st.lists(st.floats(0.2, 6), min_size=count, max_size=count)))
    thickness[0] *= draw(st.sampled_from([0, 1]))
    base = np.column_stack([x, np.zeros_like(x)])
    middle = np.column_stack([x, lower])
    top = np.column_stack([x, lower + thickness])
    return [np.vstack([base[[0, -1]], middle[::-1]]), np.vstack([middle, top[::-1]])]


@given(layered_sections(), st.floats(0.4, 3), st.floats(0.4, 3))
def test_a_mesh_fills_each_soil_and_has_no_cracks(polygons, across, up):
    mesh = mesh_section(polygons, [across, up], 1e-3)
    shapes = [shapely.Polygon(polygon) for polygon in polygons]
    assert mesh.volumes.min() > 0
    assert np.bincount(mesh.regions, mesh.volumes) == pytest.approx(
        [shape.area for shape in shapes], rel=1e-3
    )
    uses = Counter(
        frozenset(edge)
        for cells in mesh.corners()
        for c in cells
        for edge in zip(c, np.roll(c, 1), strict=True)
    )
    boundary = sum(np.linalg.norm(np.diff(mesh.nodes[list(e)], axis=0)) for e, n in uses.items() if n == 1)
    assert boundary == pytest.approx(shapely.union_all(shapes).length, rel=1e-3)


@pytest.mark.parametrize(("size", "layers", "published"), [(2, 20, 1580), (1, 100, 31_000)])
def test_the_papers_meshes_have_its_element_counts(size, layers, published):
    assert extrude(mesh_section([XIAO], [size, size], 0.01), 100, layers, True).elements == published


@pytest.mark.parametrize("fixed_ends", [True, False])
def test_supports(fixed_ends):
    mesh = extrude(quadratic(mesh_section([XIAO], [2, 2], 0.01)), 20, 4, fixed_ends)
    x, y, z = mesh.nodes.T
    base = y == 0
    side = (x == 0) | (x == 40)
    end = (z == 0) | (z == 20)
    held = base | (end & fixed_ends)
    assert np.array_equal(mesh.fixed, np.column_stack([held | side, held, base | end]))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("dimension", [2, 3])
def test_patch_a_linear_displacement_gives_its_strain_and_the_weight_adds_up(order, dimension):
    mesh = mesh_section([XIAO], [2, 2], 0.01)
    mesh = quadratic(mesh) if order == 2 else mesh
    mesh = extrude(mesh, 6, 2, True) if dimension == 3 else mesh
    g = np.zeros((3, 3))
    g[:dimension, :dimension] = np.random.default_rng(0).normal(size=(dimension, dimension))
    matrices = assemble(mesh)
    strain = (matrices.strain @ (mesh.nodes @ g[:dimension, :dimension].T).ravel()).reshape(6, -1)
    expected = [*np.diag(g), g[0, 1] + g[1, 0], g[1, 2] + g[2, 1], g[2, 0] + g[0, 2]]
    assert np.allclose(strain.T, expected)
    assert matrices.gravity.sum() == pytest.approx(-304 * (6 if dimension == 3 else 1))
