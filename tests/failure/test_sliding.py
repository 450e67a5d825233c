import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slopewrap.failure.sliding import SlidingMassFinder, two_means
from slopewrap.mesh.derive import extrude
from slopewrap.mesh.drawn.section import mesh_section

SECTION = mesh_section([np.array([[0, 0], [20, 0], [20, 10], [0, 10.0]])], [1, 1], 0.01)
BLOCK = extrude(SECTION, 60, 30, True)


def moving(mesh, *boxes):
    inside = np.any([np.all((mesh.nodes > low) & (mesh.nodes < high), axis=1) for low, high in boxes], axis=0)
    return inside[:, None] + np.random.default_rng(0).normal(0, 0.03, mesh.nodes.shape)


def measured(mesh, displacements):
    finder = SlidingMassFinder(mesh)
    return finder.measure(finder.nodes(displacements, None))


@given(st.lists(st.integers(0, 30), min_size=2, max_size=9).filter(lambda values: len(set(values)) > 1))
def test_two_means_is_the_best_of_all_partitions(values):
    values = np.array(values, dtype=float)

    def scatter(upper):
        return sum(part.var() * len(part) for part in (values[upper], values[~upper]))

    partitions = [(k >> np.arange(len(values))) % 2 == 1 for k in range(1, 2 ** len(values) - 1)]
    assert scatter(two_means(values)) == pytest.approx(min(map(scatter, partitions)))


def test_two_separate_masses_are_measured():
    mass = measured(BLOCK, moving(BLOCK, ([4.5, 5.5, 5], [12.5, 11, 25]), ([6.5, 7.5, 41], [10.5, 11, 51])))
    assert mass.masses == 2
    assert mass.volume == pytest.approx(8 * 4.5 * 20 + 4 * 2.5 * 10)
    assert (mass.length, mass.width, mass.depth) == pytest.approx((30, 8, 4.5))
    assert (mass.x, mass.y, mass.z) == pytest.approx((8.5, 7.75, 15), abs=0.05)


def test_a_speck_is_no_mass_of_its_own():
    mass = measured(BLOCK, moving(BLOCK, ([4.5, 5.5, 5], [12.5, 11, 25]), ([2.5, 2.5, 49], [3.5, 3.5, 51])))
    assert (mass.masses, mass.length) == (1, 20)


def test_plane_strain_has_an_area_and_no_length():
    mass = measured(SECTION, 1e-12 * moving(SECTION, ([4.5, 5.5], [12.5, 11])))
    assert mass.volume == pytest.approx(36)
    assert math.isnan(mass.length)


def test_nothing_slides_when_nothing_moves():
    assert measured(BLOCK, np.zeros(BLOCK.nodes.shape)).volume == 0
