"""The cosine and sine transforms along an extruded mesh of n layers.

The four families are cosines and then sines on the n + 1 planes, and the same on the n between them.
"""

import numpy as np

FAST_FROM = 250  # layers. Below that, a matrix product is quicker than a fast transform.


def wave_values(n: int, family: int, waves: np.ndarray) -> np.ndarray:
    """A row for each plane, and a column for each of these waves."""
    places = np.arange(n + 1) + 0.5 * (family > 1)
    values = (np.sin if family % 2 else np.cos)(np.pi * np.outer(places, waves) / n)
    values[np.abs(values) < 1e-9] = 0
    values[n] *= family < 2
    return values


class Waves:
    """Arrays have a row for each unknown of the section, and n + 1 columns."""

    def __init__(self, n: int, family: int, precision: type) -> None:
        self._family = family
        self._matrix: np.ndarray | None = (
            wave_values(n, family, np.arange(n + 1)).astype(precision) if n < FAST_FROM else None
        )

    def analyse(self, values: np.ndarray, out: np.ndarray) -> None:
        """The product of each row with each wave."""
        if self._matrix is None:
            _fast(values, out, self._family, 2)
        else:
            np.matmul(values, self._matrix, out=out)

    def combine(self, amplitudes: np.ndarray, out: np.ndarray) -> None:
        """The sum of the waves."""
        if self._matrix is None:
            _fast(amplitudes, out, self._family, 3)
        else:
            np.matmul(amplitudes, self._matrix.T, out=out)


def _fast(x: np.ndarray, out: np.ndarray, family: int, kind: int) -> None:
    """SciPy's transforms double every term but some at the ends. `kind` is its type between the planes."""
    from scipy.fft import dct, dst

    out[:, 0] = out[:, -1] = 0
    signs = 1 - 2 * (np.arange(x.shape[1], dtype=x.dtype) % 2)
    if family == 0:
        out[:] = dct(x, 1)
        out += x[:, :1]
        out += x[:, -1:] * signs
    elif family == 1:
        out[:, 1:-1] = dst(x[:, 1:-1], 1)
    elif family == 2:
        out[:, :-1] = dct(x[:, :-1], kind) + (x[:, :1] if kind == 3 else 0)
    elif kind == 2:
        out[:, 1:] = dst(x[:, :-1], 2)
    else:
        out[:, :-1] = dst(x[:, 1:], 3) + x[:, -1:] * signs[:-1]
    out *= 0.5
