"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Loops must vectorise, but NaN and infinity must survive so that a failed analysis is noticed.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the machine code on disk where that is allowed."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder for the cache is writable
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that becomes part of the kernel that calls it."""
    return numba.njit(inline="always", **_OPTIONS)(function)
