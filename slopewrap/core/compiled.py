"""The decorators that compile kernels with Numba, with shared options and a checked cache."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile

# Loops must vectorise, but NaN and infinity must survive so that a failed analysis is noticed.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class _CheckedCache(IndexDataCacheFile):
    """Numba's cache with a checksum, so that a file damaged by a power cut or a full disk is only a miss."""

    def _load_index(self) -> dict:
        with suppress(Exception):  # damaged bytes can raise anything
            return super()._load_index()
        return {}

    def _load_data(self, name: str) -> Any:
        contents = Path(self._data_path(name)).read_bytes()
        data = contents[:-_CHECKSUM_BYTES]
        checksum = contents[-_CHECKSUM_BYTES:]
        return pickle.loads(data) if hashlib.sha256(data).digest() == checksum else None

    def _dump(self, obj: Any) -> bytes:
        data = super()._dump(obj)
        return data + hashlib.sha256(data).digest()

    def save(self, key: Any, data: Any) -> None:
        """Write the machine code, unless the disk refuses it."""
        with suppress(OSError):
            super().save(key, data)


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, and keep the machine code on disk where that is allowed."""
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # no folder for the cache is writable
        return numba.njit(**_OPTIONS, **options)(function)
    with suppress(AttributeError):  # compiling is switched off
        compiled._cache._cache_file.__class__ = _CheckedCache
    return compiled


def leaf_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that makes no arrays, without reference counts, which can outweigh its arithmetic."""
    return kernel(function, _nrt=False)


def inner_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a leaf kernel that only kernels call. With no Python wrapper, it compiles in half the time."""
    options = _OPTIONS.copy()
    options.update(_nrt=False, no_cpython_wrapper=True)
    return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper as a part of each kernel that calls it."""
    return numba.njit(inline="always", **_OPTIONS)(function)
