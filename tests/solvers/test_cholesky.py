"""The sparse factors, against dense solves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial import Delaunay

from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.fe.cholesky import Factor
from slopewrap.solvers.fe.factor import FactorStack, factorise
from slopewrap.solvers.fe.ordering import dissection


def definite(size, density, random):
    root = random.normal(size=(size, size)) * (random.random((size, size)) < density)
    return root @ root.T + np.eye(size)


@given(st.integers(1, 90), st.sampled_from([0, 0.01, 0.03, 0.1, 1]), st.integers(0, 999))
def test_any_pattern_in_any_order(size, density, seed):
    random = np.random.default_rng(seed)
    matrix, forces = definite(size, density, random), random.normal(size=size)
    solution = Factor(sparse.csr_array(matrix), random.permutation(size)).solve(forces)
    assert solution == pytest.approx(np.linalg.solve(matrix, forces), abs=1e-5)


def test_a_matrix_that_is_not_definite_is_an_error():
    with pytest.raises(np.linalg.LinAlgError):
        Factor(sparse.csr_array([[1.0, 2.0], [2.0, 1.0]]), np.arange(2))


@pytest.mark.parametrize("count", [1, 7, 8, 9, 17])
def test_each_matrix_of_a_stack_has_its_own_column(count):
    random = np.random.default_rng(count)
    base, forces = definite(30, 0.05, random), random.normal(size=(30, count))
    matrices = [base + m * np.eye(30) for m in range(count)]
    stack = FactorStack(sparse.csc_array(base), map(sparse.csc_array, matrices), count)
    expected = np.column_stack([np.linalg.solve(*pair) for pair in zip(matrices, forces.T, strict=True)])
    assert stack.solve(forces) == pytest.approx(expected, abs=1e-5)


def test_dissection_of_tetrahedra_takes_less_work_than_minimum_degree():
    nodes = np.random.default_rng(0).random((3000, 3))
    cells = Delaunay(nodes).simplices
    cells = cells[np.ptp(nodes[cells], axis=1).max(axis=1) < 0.2]  # not the slivers on the hull
    mesh = Mesh(nodes, {"tetra4": cells}, np.zeros(len(cells), int), np.zeros(nodes.shape, bool), nodes[:, 1])
    links = sparse.csr_array((np.ones(cells.size), (cells.ravel(), np.arange(cells.size) // 4)))
    matrix, order = links @ links.T + sparse.eye_array(len(nodes)), np.argsort(dissection(mesh))
    assert sorted(order) == list(range(len(nodes)))
    factors = factorise(matrix[order][:, order], "NATURAL"), factorise(matrix)
    dissection_work, minimum_degree_work = (np.sum(np.diff(factor.L.indptr) ** 2.0) for factor in factors)
    assert dissection_work < 0.7 * minimum_degree_work
