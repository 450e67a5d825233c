from dataclasses import replace

import numpy as np
import pytest
from slopes import CHO, XIAO

from slopewrap import InputError
from slopewrap.mesh.derive import extrude, quadratic
from slopewrap.mesh.drawn.section import mesh_section
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.recognise import as_extrusion
from slopewrap.solvers.fe import stopping, waves
from slopewrap.solvers.fe.body import PlainBody
from slopewrap.solvers.fe.collapse import CollapseStep, PlasticFlow
from slopewrap.solvers.fe.prism import PrismBody
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.solver import Solver


def section(polygon, size, order=1):
    mesh = mesh_section([np.array(polygon, dtype=float)], [size, size], 0.01)
    return quadratic(mesh) if order == 2 else mesh


def solve(mesh, cohesion, degrees, unit_weight=20.0):
    soil = [value * np.ones(mesh.elements) for value in (cohesion, np.tan(np.radians(degrees)), unit_weight)]
    return Solver(mesh, SoilValues(*(np.full(mesh.elements, array.mean()) for array in soil))).solve(
        SoilValues(*soil)
    )


@pytest.mark.parametrize("order", [1, 2])
def test_published_slopes(order):
    assert solve(section(CHO, 0.5, order), 10, 30).fs == pytest.approx(1.204, rel=0.02)  # Cho (2010)
    assert solve(section(XIAO, 0.5, order), 0, 30).fs == pytest.approx(2 * np.tan(np.pi / 6), rel=0.02)


def test_a_vertical_cut_converges_on_the_known_stability_number():
    cut = [[0, 0], [25, 0], [25, 3], [15, 3], [15, 13], [0, 13]]
    coarse, fine = (solve(section(cut, size), 50, 0).fs * 20 * 10 / 50 for size in (0.5, 0.25))
    assert coarse > fine > 3.77  # bounds put it between 3.77 and 3.79
    assert 2 * fine - coarse == pytest.approx(3.78, rel=0.01)


@pytest.mark.parametrize("k", [0.02, 0.5, 30])
def test_scaling_the_strength_scales_fs(k):
    mesh = section(CHO, 1)
    scaled = solve(mesh, 10 * k, np.degrees(np.arctan(k * np.tan(np.pi / 6))))
    assert scaled.converged
    assert scaled.fs == pytest.approx(k * solve(mesh, 10, 30).fs, rel=0.003)


def test_mirrored_shifted_and_extruded_slopes_keep_their_fs():
    expected = solve(section(CHO, 1), 10, 30).fs
    elsewhere = np.array(CHO) * [-1, 1] + [654_321, 1234]
    assert solve(section(elsewhere, 1), 10, 30).fs == pytest.approx(expected, rel=0.002)
    for layers in (1, 3):
        assert solve(extrude(section(CHO, 1), 9, layers, False), 10, 30).fs == pytest.approx(
            expected, rel=0.002
        )


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("fixed_ends", [True, False])
def test_the_axial_transform_equals_a_plain_factorisation(order, fixed_ends):
    mesh, random = extrude(section(XIAO, 3, order), 20, 5, fixed_ends), np.random.default_rng(2)
    moduli = np.repeat(random.uniform(1, 3, mesh.elements // 5), 5)
    weight = random.uniform(10, 30, mesh.elements)
    strains = []
    for body in (PlainBody(mesh, moduli, 3.0), PrismBody(mesh, moduli, 3.0)):
        strain = body.strain(body.solve(body.gravity(weight[body.elements])))
        strain = body.strain(body.solve(body.forces(strain * weight[body.elements])))
        strains.append([np.bincount(body.elements, component * body.weights) for component in strain])
    assert np.allclose(*strains, atol=1e-5 * np.abs(strains[0]).max())


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("fixed_ends", [True, False])
def test_a_shuffled_extrusion_is_recognised_and_a_changed_one_is_not(order, fixed_ends):
    mesh, random = extrude(section(XIAO, 3, order), 20, 4, fixed_ends), np.random.default_rng(3)
    old = random.permutation(len(mesh.nodes))
    cells = {kind: np.argsort(old)[table[::-1]] for kind, table in mesh.cells.items()}
    shuffled = Mesh(mesh.nodes[old], cells, mesh.regions, mesh.fixed[old], mesh.depths[old])
    expected, result = (solve(m, 20 + m.centroids @ [0.1, 0.5, 0.4], 0) for m in (mesh, shuffled))
    assert as_extrusion(shuffled)
    assert result.fs == pytest.approx(expected.fs, rel=1e-4)
    assert np.allclose(
        result.displacements, expected.displacements[old], atol=0.01 * result.displacements.max()
    )
    assert not as_extrusion(replace(shuffled, nodes=shuffled.nodes ** [1, 1, 1.01]))
    pile = np.all(shuffled.nodes == [0, 10, 10], axis=1, keepdims=True)
    assert not as_extrusion(replace(shuffled, fixed=shuffled.fixed | pile))


def test_an_iteration_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(stopping, "MOST_ITERATIONS", 25)
    assert not solve(section(XIAO, 0.5), 0, 30).converged


def test_slopes_that_cannot_fail_or_cannot_stand_are_at_the_ends_of_the_range():
    assert solve(section([[0, 0], [20, 0], [20, 5], [0, 5]], 1), 30, 0).stands
    for power in (-9, -5, 5, 9):
        assert solve(section(XIAO, 1), 10.0**power, 0).fs == (0 if power < 0 else 1000)


def test_a_mesh_that_can_move_without_strain_is_refused():
    tower = [[0, 0], [9, 0], [9, 1], [5, 1], [4.5, 9], [4, 1], [0, 1]]
    with pytest.raises(InputError, match="free to move"):
        solve(extrude(section(tower, 20), 10, 1, True), 30, 0)


def test_a_mesh_of_a_few_elements_converges():
    assert solve(extrude(section(XIAO, 4), 20, 5, True), 30, 0).iterations < 300


@pytest.mark.parametrize(("layers", "fixed_ends"), [(1, False), (2, True), (9, True)])
def test_single_precision_finds_the_fs_of_double_over_a_rigid_base(layers, fixed_ends):
    mesh = extrude(section(XIAO, 2, 2), 20, layers, fixed_ends)
    soil = SoilValues(
        np.where(mesh.centroids[:, 1] < 4, 1e5, 20), *np.outer([0.2, 20], np.ones(mesh.elements))
    )
    single, double = Solver(mesh, soil), Solver(mesh, soil)
    body = single.stiffness.body
    moduli = np.bincount(body.elements, body.moduli) / np.bincount(body.elements)
    double.stiffness.body = PlainBody(mesh, moduli, 3.0)
    double.stiffness.owners = double.stiffness.body.elements
    result, expected = single.solve(soil), double.solve(soil)
    assert result.converged and result.fs == pytest.approx(expected.fs, rel=2e-4)


@pytest.mark.parametrize("family", range(4))
@pytest.mark.parametrize("layers", [waves.FAST_FROM, waves.FAST_FROM + 7])
def test_the_fast_transforms_are_the_sums_of_their_waves(family, layers):
    values, (analysed, combined) = (
        np.random.default_rng(0).normal(size=(3, layers + 1)),
        np.empty((2, 3, layers + 1)),
    )
    fast, matrix = (
        waves.Waves(layers, family, float),
        waves.wave_values(layers, family, np.arange(layers + 1)),
    )
    fast.analyse(values, analysed)
    fast.combine(values, combined)
    assert np.allclose(analysed, values @ matrix) and np.allclose(combined, values @ matrix.T)


@pytest.mark.parametrize(("stops_if_held", "least", "most"), [(True, 200, 250), (False, 1000, 3000)])
def test_only_a_zone_is_left_while_its_fs_still_climbs(stops_if_held, least, most):
    """As where unyielding ground cuts across a slide: FS climbs by 4% in 100 iterations, up to a limit."""
    rule = stopping.StoppingRule(PlasticFlow(1.0), 1e-3, 0.05, is_one_way=False, stops_if_held=stops_if_held)
    factors = np.minimum(2 + 0.0008 * np.arange(5000), 2.8)
    stop = rule(CollapseStep(fs, 0.003, 1.0, np.ones(3), None, None) for fs in factors)
    assert stop.converged and least <= stop.iterations <= most
