"""All that an adapter needs from slopewrap. The bundled adapters use it like any other."""

from slopewrap.core.errors import InputError, RunError
from slopewrap.core.tables.table import Table
from slopewrap.solvers.adapter import Adapter, MeshSize, Response, Sample
from slopewrap.solvers.programs.program import Fault, Program, ProgramOptions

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
