"""All that an adapter needs from slopewrap. The bundled adapters use it like any other."""

from slopewrap.errors import InputError, RunError
from slopewrap.execution.adapter import Adapter, Response, Sample
from slopewrap.study.table import Table

__all__ = ["Adapter", "InputError", "Response", "RunError", "Sample", "Table"]
