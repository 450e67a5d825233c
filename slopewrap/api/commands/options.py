"""The options that `run`, `sweep`, `assess` and `design` share. The command line loads this at its start."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable)


def _option(default: object, meaning: str) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@dataclass
class RunOptions:
    """How a command carries out its analyses.

    Each door repeats the names in its own signature, for editors and type checkers. A test holds those
    signatures to this class. The seed is checked by `Project.seed`, which other commands use too.
    """

    workers: int | None = _option(None, "Processes to use. By default, one for each core.")
    seed: int | None = _option(None, "Use this seed in place of the study's.")
    scheduler: str | None = _option(None, "Use the workers of the Dask scheduler at this address.")
    report: bool = _option(True, "Write report.html.")
    progress: bool = _option(False, "Show progress and warnings on standard error.")

    def __post_init__(self) -> None:
        from slopewrap.core.tables.table import MOST_WORKERS, whole_number  # it loads pydantic

        if self.workers is not None:
            self.workers = whole_number("workers", self.workers, 1, MOST_WORKERS)


MEANINGS: dict[str, str] = {option.name: option.metadata["meaning"] for option in fields(RunOptions)}


def documents_run_options(function: Function) -> Function:
    """Add the meaning of each run option to a function's docstring, for `help`."""
    lines = [inspect.getdoc(function) or "", "", "Keyword Args:"]
    lines += [f"    {name}: {meaning}" for name, meaning in MEANINGS.items()]
    function.__doc__ = "\n".join(lines)
    return function
