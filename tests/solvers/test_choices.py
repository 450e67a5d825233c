"""B-bar integration, Drucker-Prager's cones, and whole elements in the sliding volume."""

from pathlib import Path

import clarabel
import numpy as np
import pytest
from scipy import sparse
from slopes import CHO, XIAO, fs, outcome, soil, write

import slopewrap
from slopewrap import InputError
from slopewrap.mesh.derive import extrude
from slopewrap.mesh.drawn.section import mesh_section
from slopewrap.solvers.fe.assembly import assemble
from slopewrap.solvers.fe.drucker_prager import CONES
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.solver import Solver

# The textbook alpha of sqrt(J2) + alpha I1 = k, in which k = 3 alpha c / tan(phi).
ALPHAS = {
    "plane_strain": lambda phi: np.tan(phi) / np.sqrt(9 + 12 * np.tan(phi) ** 2),
    "extension": lambda phi: 2 * np.sin(phi) / 3**0.5 / (3 + np.sin(phi)),
    "compression": lambda phi: 2 * np.sin(phi) / 3**0.5 / (3 - np.sin(phi)),
}


def short_slope():
    return extrude(mesh_section([np.array(CHO, dtype=float)], [2.5, 2.5], 0.01), 15, 3, True)


def load_factor(mesh, soil, cone, factor):
    """By an interior-point solver. The unknowns are the six stresses at each point, and the factor."""
    matrices, free = assemble(mesh), np.flatnonzero(~mesh.fixed)
    points, n = soil.at(matrices.elements), len(matrices.weights)
    alpha, one = ALPHAS[cone](np.arctan(points.tan_phi / factor)), sparse.eye_array(n)
    deviator = sparse.block_diag([(np.eye(3) - 1 / 3) / 2**0.5, np.eye(3)])
    cones = sparse.vstack(
        [sparse.kron([[1, 1, 1, 0, 0, 0]], sparse.diags_array(alpha)), sparse.kron(deviator, one)]
    )
    by_point = np.arange(7 * n).reshape(7, n).T.ravel()
    inner, weight = (
        matrices.strain[:, free].T * np.tile(matrices.weights, 6),
        matrices.gravity @ points.unit_weight,
    )
    matrix = sparse.block_array([[inner, -weight[free, None]], [cones.tocsr()[by_point], None]])
    limits = np.append(3 * alpha * points.cohesion / points.tan_phi, np.zeros(6 * n))[by_point]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_rel = settings.tol_gap_abs = settings.tol_feas = 1e-5
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((6 * n + 1,) * 2),
        np.append(np.zeros(6 * n), -1.0),
        sparse.csc_matrix(matrix),
        np.append(np.zeros(len(free)), limits),
        [clarabel.ZeroConeT(len(free))] + [clarabel.SecondOrderConeT(7)] * n,
        settings,
    ).solve()
    assert "Solved" in str(solution.status)
    return -solution.obj_val


@pytest.mark.parametrize("cone", CONES)
def test_a_cone_in_random_ground_against_an_interior_point_solver(cone):
    mesh, random = short_slope(), np.random.default_rng(1)
    ones = np.ones(mesh.elements)
    mean = SoilValues(10 * ones, 0.3 * ones, 20 * ones, cone=CONES[cone])
    realisation = mean._replace(
        cohesion=random.lognormal(2, 0.3, len(ones)), tan_phi=random.lognormal(-1.5, 0.2, len(ones))
    )
    solver = Solver(mesh, mean)
    computed_fs = solver.solve(realisation).fs
    assert (
        load_factor(mesh, realisation, cone, 0.995 * computed_fs)
        > 1
        > load_factor(mesh, realisation, cone, 1.005 * computed_fs)
    )
    assert solver.solve(realisation, with_friction=False).fs == pytest.approx(
        load_factor(mesh, realisation, cone, 1), rel=0.005
    )


def test_the_cone_for_plane_strain_is_mohr_coulomb_in_a_section(tmp_path):
    plain, cone = (
        slopewrap.solve(write(tmp_path, soil(CHO, 10, 30), {"element_size": 1, **keys}))
        for keys in ({}, {"drucker_prager": "plane_strain"})
    )
    assert cone["fs"] == pytest.approx(plain["fs"], rel=0.002) and "Drucker-Prager" in cone["flow"]


def test_a_mesh_is_refined_on_the_cone_that_is_asked_for(tmp_path):
    """With no friction, the cones through the corners are 2 / sqrt(3) times as strong in plane strain."""
    result = slopewrap.solve(write(tmp_path, soil(XIAO, 30), {"drucker_prager": "compression"}))
    assert [result["fs"], result["adaptation"]["extrapolated_fs"]] == pytest.approx(
        [1.51 * 2 / 3**0.5] * 2, rel=0.015
    )


def test_b_bar_keeps_a_uniform_strain_and_gives_each_element_one_change_of_volume():
    mesh, random = short_slope(), np.random.default_rng(0)
    matrices, gradient = assemble(mesh, b_bar=True), random.normal(size=(3, 3))
    strains = (matrices.strain @ (mesh.nodes @ gradient.T).ravel()).reshape(6, -1)
    shear = gradient + gradient.T
    assert np.allclose(strains.T, [*np.diag(gradient), shear[0, 1], shear[1, 2], shear[2, 0]])
    assert np.bincount(matrices.elements, matrices.weights) == pytest.approx(mesh.volumes)
    strains = (matrices.strain @ random.normal(size=mesh.nodes.size)).reshape(6, -1)
    is_same = np.diff(matrices.elements) == 0
    assert np.allclose(np.diff(strains[:3].sum(axis=0))[is_same], 0)
    assert np.abs(np.diff(strains[3])[is_same]).max() > 0.1


def test_the_elements_and_the_volume_of_xiao_et_al():
    """Their Figure 6(b)."""
    study = slopewrap.Study.load(Path(__file__).parents[2] / "examples/xiao2016/study.toml")
    keys = {"models.coarse.integration": "b_bar", "models.coarse.sliding_volume": "whole_elements"}
    result = slopewrap.solve(study.replace(keys), model="coarse")
    assert [result[key] for key in ("sliding_volume", "sliding_length")] == pytest.approx(
        [7030, 85], rel=0.02
    )
    assert result["fs"] == pytest.approx(1.651, rel=0.025)


def test_b_bar_in_a_section_nears_the_slip_circle():
    assert outcome(soil(XIAO, 30), {"integration": "b_bar", "element_size": 0.4})["fs"] == pytest.approx(
        1.524, rel=0.02
    )


@pytest.mark.parametrize(
    ("ground", "keys", "message"),
    [
        (soil(CHO, 10, 30), {"integration": "b_bar"}, "integration: cannot go with friction"),
        (soil(XIAO, 30), {"integration": "b_bar", "order": 2}, "cannot go with quadratic elements"),
        (
            soil(XIAO, 30, tensile_strength=0),
            {"drucker_prager": "extension"},
            "cannot go with a tension cut-off",
        ),
        (soil(XIAO, 0, 35), {"drucker_prager": "extension"}, "cannot go with soil with no cohesion"),
        (
            soil(CHO, 10, 30, dilation_angle=0),
            {"drucker_prager": "extension"},
            "cannot go with a dilation_angle",
        ),
        (soil(XIAO, 30), {"solver": "bishop", "sliding_volume": "whole_elements"}, "gives displacements"),
    ],
)
def test_what_they_cannot_honour_is_refused(tmp_path, ground, keys, message):
    with pytest.raises(InputError, match=message):
        slopewrap.solve(write(tmp_path, ground, {"element_size": 2, **keys}))


def test_a_geogrid_holds_as_much_on_b_bar_elements():
    grid = {"kind": "geosynthetic", "line": [[27, 5.5], [2, 5.5]], "tensile": 150, "interaction": 1}

    def gain(**keys):
        model = {"element_size": 0.4, **keys}
        return fs(soil(XIAO, 30), model, reinforcement={"grid": grid}) / fs(soil(XIAO, 30), model)

    assert gain() > 1.01 and gain(integration="b_bar") == pytest.approx(gain(), abs=0.007)
