"""Results in the types that JSON has."""

import math
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """A value in Python's own types, with None for NaN and infinity, as strict JSON needs."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return [plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
