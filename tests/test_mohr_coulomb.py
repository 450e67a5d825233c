from itertools import permutations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.spatial.transform import Rotation

from slopewrap.fe.mohr_coulomb import plastic_part

VOIGT = [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]
stresses = st.sampled_from([-100.0, 0.0, 30.0]) | st.floats(-200, 100).map(lambda x: round(x, 3))


def excess_by_least_squares(principal, cohesion, phi, lame):
    """The projection onto all six planes, as a general least-distance problem (Lawson and Hanson)."""
    normals = np.array(list(permutations([1 + np.sin(phi), 0, np.sin(phi) - 1])))
    root = np.linalg.cholesky(np.eye(3) + lame)
    system = np.vstack([(normals @ root).T, (normals @ principal - 2 * cohesion * np.cos(phi)) / 100])
    residual = system @ nnls(system, np.array([0, 0, 0, 1.0]))[0] - [0, 0, 0, 1]
    return -100 * root @ residual[:3] / residual[3]


@settings(max_examples=400)
@given(
    principal=st.tuples(stresses, stresses, stresses),
    cohesion=st.sampled_from([0.5, 10.0, 40.0]),
    degrees=st.sampled_from([0.0, 5.0, 30.0, 60.0]),
    factor=st.sampled_from([0.7, 1.0, 1.9]),
    turn=st.tuples(*[st.floats(-3, 3)] * 3),
)
def test_the_return_is_the_nearest_admissible_stress(principal, cohesion, degrees, factor, turn):
    axes, tan_phi, lame = Rotation.from_rotvec(turn).as_matrix(), np.tan(np.radians(degrees)), 3.0
    trial = (axes * principal @ axes.T)[VOIGT].reshape(6, 1)
    found = np.empty((6, 1))
    plastic_part(trial, np.array([cohesion]), np.array([tan_phi]), np.ones(1), factor, lame, found)
    expected = excess_by_least_squares(principal, cohesion / factor, np.arctan(tan_phi / factor), lame)
    assert np.allclose(found[:, 0], (axes * expected @ axes.T)[VOIGT], atol=1e-3)
