from itertools import permutations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.spatial.transform import Rotation

from slopewrap.solvers.fe.mohr_coulomb import plastic_part

VOIGT = [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]
stresses = st.sampled_from([-100.0, 0.0, 30.0]) | st.floats(-200, 100).map(lambda x: round(x, 3))


def excess_by_least_squares(principal, cohesion, phi, lame, tension):
    """The projection onto all the planes, as a general least-distance problem (Lawson and Hanson)."""
    normals = np.array(list(permutations([1 + np.sin(phi), 0, np.sin(phi) - 1])))
    limits = np.full(6, 2 * cohesion * np.cos(phi))
    if tension is not None:
        normals, limits = np.vstack([normals, np.eye(3)]), np.append(limits, [tension] * 3)
    root = np.linalg.cholesky(np.eye(3) + lame)
    system = np.vstack([(normals @ root).T, (normals @ principal - limits) / 100])
    residual = system @ nnls(system, np.array([0, 0, 0, 1.0]))[0] - [0, 0, 0, 1]
    return -100 * root @ residual[:3] / residual[3]


@settings(max_examples=1000)
@given(
    principal=st.tuples(stresses, stresses, stresses),
    cohesion=st.sampled_from([0.5, 10.0, 40.0]),
    degrees=st.sampled_from([0.0, 5.0, 30.0, 60.0]),
    factor=st.sampled_from([0.7, 1.0, 1.9]),
    tension=st.sampled_from([None, 0.0, 3.0, 25.0]),
    with_friction=st.booleans(),
    turn=st.tuples(*[st.floats(-3, 3)] * 3),
)
def test_the_return_is_the_nearest_admissible_stress(
    principal, cohesion, degrees, factor, tension, with_friction, turn
):
    axes, tan_phi, lame = Rotation.from_rotvec(turn).as_matrix(), np.tan(np.radians(degrees)), 3.0
    trial = (axes * principal @ axes.T)[VOIGT].reshape(6, 1)
    plastic = np.empty((6, 1))
    strength = [None if value is None else np.array([value]) for value in (cohesion, tan_phi, tension)]
    plastic_part(trial, *strength, np.ones(1), factor, with_friction, lame, plastic)
    phi = np.arctan(tan_phi / factor if with_friction else tan_phi)
    expected = excess_by_least_squares(principal, cohesion / factor, phi, lame, tension and tension / factor)
    assert np.allclose(plastic[:, 0], (axes * expected @ axes.T)[VOIGT], atol=1e-3)
