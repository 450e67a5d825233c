"""The two ways in which a job can fail."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class InputError(Exception):
    """The user's input needs a change. The message names the place and the fix. Exit code 2."""


class RunError(Exception):
    """A solver or the machine failed. Exit code 1."""


class Unconverged(RunError):
    """The bundled solver found no FS for one sample."""

    displacements: Any = None  # of its last iteration


@contextmanager
def error_context(place: object, separator: str = ": ") -> Iterator[None]:
    """Put a file or a key in front of an error's message.

    Each line of an InputError is a mistake of its own, so each line gets it.
    """
    try:
        yield
    except RunError as error:
        error.args = (f"{place}{separator}{error}",)
        raise
    except InputError as error:
        error.args = ("\n".join(f"{place}{separator}{line}" for line in str(error).split("\n")),)
        raise
