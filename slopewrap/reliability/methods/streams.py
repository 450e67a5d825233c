"""Random numbers that a seed fixes for good."""

import numpy as np


def stream(seed: int, repeat: int, stage: int) -> np.random.RandomState:
    """Return the random numbers of one stage of one repeat.

    NumPy may change Generator's algorithms, but never RandomState's, so stored runs stay resumable.
    """
    return np.random.RandomState(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(repeat, stage))))


def normals(random: np.random.RandomState, count: int, size: int) -> np.ndarray:
    """Draw standard normal vectors, one in each row.

    Single precision halves their memory, and hides last-digit differences in libm.
    """
    return random.standard_normal((count, size)).astype(np.float32)
