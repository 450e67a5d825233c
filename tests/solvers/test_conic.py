"""The bundled solver against Clarabel, an interior-point conic solver, on the same discrete problem."""

import clarabel
import numpy as np
import pytest
from scipy import sparse
from slopes import CHO, XIAO

from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.loads.load import NO_LOADS, Loading
from slopewrap.actions.loads.seismic import SeismicLoad
from slopewrap.actions.loads.surcharge import SurchargeLoad
from slopewrap.mesh.derive import quadratic
from slopewrap.mesh.drawn.section import mesh_section
from slopewrap.solvers.fe.assembly import assemble
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.solver import Solver
from slopewrap.water.table import WaterTable

WET = Loading.of(
    [
        WaterTable("", np.array([[0, 10], [20, 6], [30, 6]]), 9.81),
        SeismicLoad("", 0.05),
        SurchargeLoad("", 20, (3, 8)),
    ]
)


def collapse_factor(mesh, soil, loads, factor=1.0):
    """Calpa et al. (2024), Eq. 1, on the strength over `factor`. The unknowns are xx, yy, xy and lambda."""
    matrices, free = assemble(mesh), np.flatnonzero(~mesh.fixed)
    n, points = len(matrices.weights), soil.at(matrices.elements)
    inner = matrices.strain[np.r_[0 : 2 * n, 3 * n : 4 * n]][:, free].T * np.tile(matrices.weights, 3)
    others = Forces(mesh).beyond_weight(soil.unit_weight, None, loads)
    outer = matrices.gravity @ points.unit_weight + (0 if others is None else others.ravel())
    rows, limits = [sparse.hstack([inner, -outer[free, None]])], [np.zeros(len(free))]
    phi, one, d = np.arctan(points.tan_phi / factor), sparse.eye_array(n), sparse.diags_array
    circles = [(np.sin(phi), 2 * points.cohesion / factor * np.cos(phi))]
    circles += [] if soil.tension is None else [(np.ones(n), 2 * points.tension / factor)]
    by_point = np.arange(3 * n).reshape(3, n).T.ravel()
    for sin, limit in circles:  # |(xx - yy, 2 xy)| <= limit - (xx + yy) sin
        cone = [
            [d(sin), d(sin), None, np.zeros((n, 1))],
            [one, -one, None, None],
            [None, None, 2 * one, None],
        ]
        rows.append(sparse.block_array(cone, format="csr")[by_point])
        limits.append(np.append(limit, np.zeros(2 * n))[by_point])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.ZeroConeT(len(free))] + [clarabel.SecondOrderConeT(3)] * (n * len(circles))
    problem = sparse.csc_matrix((3 * n + 1,) * 2), np.append(np.zeros(3 * n), -1.0)
    matrix = sparse.csc_matrix(sparse.vstack(rows))
    solution = clarabel.DefaultSolver(*problem, matrix, np.concatenate(limits), cones, settings).solve()
    assert "Solved" in str(solution.status)
    return -solution.obj_val


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("order", "loads", "tension"), [(1, NO_LOADS, None), (1, WET, None), (1, WET, 1.0), (2, NO_LOADS, None)]
)
def test_the_load_factor_and_fs_with_random_c_and_phi(seed, order, loads, tension):
    mesh = mesh_section([np.array(CHO, dtype=float)], [order, order], 0.01)
    mesh, random = quadratic(mesh) if order == 2 else mesh, np.random.default_rng(seed)
    ones = np.ones(mesh.elements)
    mean = SoilValues(10 * ones, np.tan(np.pi / 6) * ones, 20 * ones, None, tension and tension * ones)
    cohesion, degrees = (m * random.lognormal(0, s, mesh.elements) for m, s in ((10, 0.3), (30, 0.2)))
    soil = mean._replace(cohesion=cohesion, tan_phi=np.tan(np.radians(degrees)))
    solver = Solver(mesh, mean)
    by_load, fs = solver.solve(soil, loads, with_friction=False), solver.solve(soil, loads).fs
    assert by_load.converged
    assert by_load.fs == pytest.approx(collapse_factor(mesh, soil, loads), rel=0.003)
    assert collapse_factor(mesh, soil, loads, 0.997 * fs) > 1 > collapse_factor(mesh, soil, loads, 1.003 * fs)


def test_a_small_slide_in_very_weak_soil_is_waited_for():
    mesh = mesh_section([np.array(XIAO, dtype=float)], [1, 1], 0.01)
    ones = np.ones(mesh.elements)
    mean = SoilValues(30 * ones, 0 * ones, 20 * ones)
    soil = mean._replace(cohesion=np.random.default_rng(320).lognormal(3, 1.8, mesh.elements))
    result = Solver(mesh, mean).solve(soil)
    assert result.converged and result.fs == pytest.approx(collapse_factor(mesh, soil, NO_LOADS), rel=0.003)
