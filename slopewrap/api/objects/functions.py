"""Make a live Python function into a file that a study can name and a worker can load."""

import base64
import hashlib
import io
import pickle
import pkgutil
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from slopewrap.core.errors import InputError
from slopewrap.solvers.function_snapshots import PUBLIC_MODULES, public_module_of
from slopewrap.solvers.sources import is_installed

_SAMPLE_ATTRIBUTES = ("loads", "pore_pressure", "ru", "tensile_strength", "dilation_angle")
_MODULE = '''"""A snapshot of the function {name}, for Python {version}, written by slopewrap."""

from base64 import b64decode
from pickle import loads

# It mentions: {mentions}
function = loads(b64decode(b"{packed}"))
'''


def write_function(function: Callable, folder: Path) -> str:
    """Write the function as it is now under `folder`, and return the value for the key `function`.

    The file holds the variables and the user's own modules that the function uses, and is named by its
    contents. So a change to any of those makes it another model, whose results are not mixed with these.
    """
    name = re.sub(r"\W+", "", getattr(function, "__name__", ""), flags=re.ASCII) or "function"
    pickled = _pickled(function, name)
    text = _MODULE.format(
        name=name,
        version=f"{sys.version_info.major}.{sys.version_info.minor}",
        mentions=_mentions(pickled),
        packed=base64.b64encode(pickled).decode(),
    )
    path = Path("functions", f"{name}_{hashlib.sha256(pickled).hexdigest()[:12]}.py")
    (folder / path).parent.mkdir(parents=True, exist_ok=True)
    (folder / path).write_text(text, encoding="ascii")
    return f"{path.as_posix()}:function"


def _mentions(pickled: bytes) -> str:
    """The adapter warns of a function that never mentions the study's loads, and cannot read a pickle."""
    mentions = []
    for attribute in _SAMPLE_ATTRIBUTES:
        as_pickled = pickle.SHORT_BINUNICODE + bytes([len(attribute)]) + attribute.encode()
        if as_pickled in pickled:
            mentions.append(f".{attribute}")
    return " ".join(mentions)


def _pickled(function: Callable, name: str) -> bytes:
    """The pickle holds the code of the user's own modules, and only the names of installed ones."""
    modules = _unregistered_user_modules()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    file = io.BytesIO()
    try:
        _PublicNamePickler(file, protocol=4).dump(function)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"function: {name} uses something that cannot be sent to a worker ({error}). Make that inside "
            'the function, or put the function in a file and give function = "model.py:name".'
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def _unregistered_user_modules() -> list[ModuleType]:
    """The loaded modules that are not installed, and that the user has not registered with cloudpickle."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = []
    for name, module in list(sys.modules.items()):
        if not isinstance(module, ModuleType):
            continue
        file = str(vars(module).get("__file__"))  # getattr would wake a lazy module
        if not file.endswith(".py") or name != module.__name__ or name in registered:
            continue
        if not name.startswith("slopewrap.") and not is_installed(Path(file)):
            modules.append(module)
    return modules


class _PublicNamePickler(cloudpickle.Pickler):
    """Names what slopewrap exports by its public module, since the private ones may move."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType) and str(value.__module__).startswith("slopewrap."):
            module = public_module_of(value.__name__)
            if module and getattr(module, value.__name__) is value:
                return pkgutil.resolve_name, (f"{module.__name__}:{value.__name__}",)
        reduced = super().reducer_override(value)
        if isinstance(value, FunctionType) and reduced is not NotImplemented:
            # Cloudpickle takes a mention of `sample.loads.water` for a use of the module `slopewrap.water`.
            _, slots = reduced[2]
            submodules = slots["_cloudpickle_submodules"]
            submodules[:] = [module for module in submodules if not _is_private(module.__name__)]
        return reduced


def _is_private(module_name: str) -> bool:
    return module_name.startswith("slopewrap.") and module_name not in PUBLIC_MODULES
