"""Probability of slope failure and sliding risk in spatially variable soil.

The names in `__all__` and in `slopewrap.plugin` are public. Everything else may change.
"""

import lazy_loader

# The names are listed in __init__.pyi. Each is imported at its first use, since most load NumPy and pydantic.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
