"""Load the snapshot of a live function, also one that an earlier release wrote.

A snapshot is a Python file that holds a pickle. Those of release 902d4e1 name public classes by the private
modules that held them then, such as `slopewrap.errors.RunError`.
"""

import importlib
import io
import pickle
from types import ModuleType
from typing import Any

PUBLIC_MODULES = ("slopewrap", "slopewrap.plugin")
_FIRST_WORDS = b'"""A snapshot of the function '


def migrated(source: bytes) -> bytes:
    """The source of a model's file, changed to load its pickle with `loads` if it is a snapshot."""
    if not source.startswith(_FIRST_WORDS):
        return source
    return source.replace(b"from pickle import loads", f"from {__name__} import loads".encode())


def loads(pickled: bytes) -> Any:
    """Do as `pickle.loads` does, but look among the public names for those of slopewrap that have moved."""
    return _MigratingUnpickler(io.BytesIO(pickled)).load()


def public_module_of(name: str) -> ModuleType | None:
    """The public module that exports a name, if one does."""
    for module_name in PUBLIC_MODULES:
        module = importlib.import_module(module_name)
        if name in module.__all__:
            return module
    return None


class _MigratingUnpickler(pickle.Unpickler):
    def find_class(self, module_name: str, name: str) -> Any:
        if module_name.startswith("cloudpickle") and name == "subimport":
            return _import_module
        try:
            return super().find_class(module_name, name)
        except (ModuleNotFoundError, AttributeError):
            if module_name.startswith("slopewrap.") and (module := public_module_of(name)):
                return getattr(module, name)
            raise


def _import_module(name: str) -> ModuleType:
    """Import a module that a pickle names. Slopewrap itself stands in for one of its own that is gone.

    If a function uses slopewrap and mentions `sample.loads`, cloudpickle also named `slopewrap.loads`.
    """
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError:
        if name.startswith("slopewrap."):
            return importlib.import_module("slopewrap")
        raise
