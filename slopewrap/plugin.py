"""All that an adapter needs from slopewrap. The bundled adapters use it like any other."""

from slopewrap.errors import InputError, RunError
from slopewrap.execution.adapter import Adapter, MeshSize, Response, Sample
from slopewrap.execution.program import Fault, Program, ProgramOptions
from slopewrap.tables.table import Table

__all__ = [
    "Adapter",
    "Fault",
    "InputError",
    "MeshSize",
    "Program",
    "ProgramOptions",
    "Response",
    "RunError",
    "Sample",
    "Table",
]
