"""A sample's sensitivities as bytes, for the store."""

import zlib

import numpy as np


def pack_sensitivity(values: np.ndarray) -> bytes:
    """Compress sensitivities to three digits, which is more than the solver's tolerance gives them."""
    scale = np.float32(np.abs(values).max() or 1)
    scaled = np.where(np.abs(values) > 1e-5 * scale, values / scale, 0)
    return scale.astype("<f4").tobytes() + zlib.compress(scaled.astype("<f2").tobytes(), 1)


def unpack_sensitivity(packed: bytes, elements: int) -> np.ndarray:
    """The sensitivities that `pack_sensitivity` stored, shaped (properties, elements)."""
    values = np.frombuffer(zlib.decompress(packed[4:]), "<f2").astype(float)
    return values.reshape(-1, elements) * np.frombuffer(packed[:4], "<f4")
