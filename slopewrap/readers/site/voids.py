"""Numbers that stand for a missing value, such as -9999."""

import numpy as np

NINES = [999, 999.25, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 9999.999, 99999, 999999, 9999999]
_OF_LOGGERS = [6999, 7999, 3276.7, 3276.8, 6553.5, 32767, 32768, 65535]
_SIZES = [99.99, *NINES, *_OF_LOGGERS]
_CODES = np.array([-99, -99.9, *_SIZES, *np.negative(_SIZES)], dtype=np.float32)  # as a grid may store them


def is_void_code(values: np.ndarray) -> np.ndarray:
    """Return which values, as they are written, are codes for a missing value.

    A hill may be 999 m high, so a code above -9999 counts only if it stands far from the other values.
    """
    with np.errstate(over="ignore"):
        is_code = np.isin(values.astype(np.float32), _CODES)
    if not is_code.any():
        return is_code
    codes = values[is_code]
    others = np.unique(values[~is_code & np.isfinite(values)])
    is_void = codes <= -9999
    if len(others):
        distances = np.maximum(others[0] - codes, codes - others[-1])
        widest_gap = np.diff(others).max(initial=0)
        is_void |= distances > np.maximum(2 * widest_gap, 0.2 * np.abs(codes))
    is_code[is_code] = is_void
    return is_code
