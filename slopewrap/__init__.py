"""Probability of slope failure and sliding risk in spatially variable soil.

The names in `__all__` and in `slopewrap.plugin` are public. Everything else may change.
"""

from slopewrap.api import (
    check,
    export,
    field,
    fit,
    init,
    inspect,
    report,
    results,
    run,
    solve,
    status,
    sweep,
    verify,
    view,
)
from slopewrap.errors import InputError, RunError

__all__ = [
    "InputError",
    "RunError",
    "check",
    "export",
    "field",
    "fit",
    "init",
    "inspect",
    "report",
    "results",
    "run",
    "solve",
    "status",
    "sweep",
    "verify",
    "view",
]
