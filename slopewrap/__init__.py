"""Probability of slope failure and sliding risk in spatially variable soil.

The names in `__all__` and in `slopewrap.plugin` are public. Everything else may change.
"""

from slopewrap.api import check, init, inspect, run, solve, status, verify
from slopewrap.errors import InputError, RunError

__all__ = ["InputError", "RunError", "check", "init", "inspect", "run", "solve", "status", "verify"]
