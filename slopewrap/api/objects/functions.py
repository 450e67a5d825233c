"""Make a live Python function into a file that a study can name and a worker can load."""

import base64
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path

import cloudpickle

from slopewrap.core.errors import InputError
from slopewrap.solvers.sources import is_installed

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
    packed = _pickled(function, name)
    # The adapter warns of a function that never mentions the study's loads, and cannot read a pickle.
    words = ("loads", "pore_pressure", "ru", "tensile_strength", "dilation_angle")
    mentions = " ".join(f".{word}" for word in words if bytes([0x8C, len(word)]) + word.encode() in packed)
    version = "{}.{}".format(*sys.version_info)
    text = _MODULE.format(
        name=name, version=version, mentions=mentions, packed=base64.b64encode(packed).decode()
    )
    path = Path("functions", f"{name}_{hashlib.sha256(packed).hexdigest()[:12]}.py")
    (folder / path).parent.mkdir(parents=True, exist_ok=True)
    (folder / path).write_text(text, encoding="ascii")
    return f"{path.as_posix()}:function"


def _pickled(function: Callable, name: str) -> bytes:
    known = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for key, module in list(sys.modules.items())
        if (file := vars(module).get("__file__") if isinstance(module, type(sys)) else None)
        and str(file).endswith(".py")
        and key == module.__name__
        and key not in known
        and not (key.startswith("slopewrap.") or is_installed(Path(file)))
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function, protocol=4)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"function: {name} uses something that cannot be sent to a worker ({error}). Make that inside "
            'the function, or put the function in a file and give function = "model.py:name".'
        ) from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
