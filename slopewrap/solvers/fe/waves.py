"""The cosine and sine transforms along an extruded mesh of n layers.

The four families are cosines and then sines on the n + 1 planes, and the same on the n between them.
"""

import numpy as np

FAST_FROM = 250  # layers. Below that, a matrix product is quicker than a fast transform.


def wave_values(n: int, family: int, waves: np.ndarray) -> np.ndarray:
    """Return the values of these waves, with a row for each plane and a column for each wave."""
    is_between_planes = family >= 2
    places = np.arange(n + 1) + (0.5 if is_between_planes else 0.0)
    wave = np.sin if family % 2 else np.cos
    values = wave(np.pi * np.outer(places, waves) / n)
    values[np.abs(values) < 1e-9] = 0
    if is_between_planes:
        values[n] = 0  # there are only n such places
    return values


class Waves:
    """The transform for one family. Arrays have a row for each unknown of the section, and n + 1 columns."""

    def __init__(self, n: int, family: int, precision: type) -> None:
        self._family = family
        self._matrix: np.ndarray | None = None
        if n < FAST_FROM:
            self._matrix = wave_values(n, family, np.arange(n + 1)).astype(precision)

    def analyse(self, values: np.ndarray, out: np.ndarray) -> None:
        """Write the product of each row with each wave to `out`."""
        if self._matrix is None:
            _fast_transform(values, out, self._family, kind=2)
        else:
            np.matmul(values, self._matrix, out=out)

    def combine(self, amplitudes: np.ndarray, out: np.ndarray) -> None:
        """Write the sum of the waves with these amplitudes to `out`."""
        if self._matrix is None:
            _fast_transform(amplitudes, out, self._family, kind=3)
        else:
            np.matmul(amplitudes, self._matrix.T, out=out)


def _fast_transform(x: np.ndarray, out: np.ndarray, family: int, kind: int) -> None:
    """Transform by FFT. `kind` is SciPy's type between the planes: 2 to analyse, and 3 to combine.

    SciPy's transforms double every term but some at the ends, which is undone here.
    """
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
        out[:, :-1] = dct(x[:, :-1], kind)
        if kind == 3:
            out[:, :-1] += x[:, :1]
    elif kind == 2:
        out[:, 1:] = dst(x[:, :-1], 2)
    else:
        out[:, :-1] = dst(x[:, 1:], 3) + x[:, -1:] * signs[:-1]
    out *= 0.5
