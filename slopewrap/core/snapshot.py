"""A command reads each of the user's files once, so that a file saved meanwhile cannot mix two studies.

A command runs inside `snapshot()`, and calls each reader through `read_once`. Outside a command, and in a
worker, these functions read the file as it is.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from slopewrap.core.errors import RunError
from slopewrap.core.plain import plain
from slopewrap.core.text import read_text

Contents = TypeVar("Contents")


class _Reading(NamedTuple):
    pickled: bytes  # so that each caller gets a copy which it may change
    files: list[Path]  # the file itself, and those that it includes


@dataclass
class _Snapshot:
    readings: dict[tuple[Callable, Path, str], _Reading] = field(default_factory=dict)
    digests: dict[Path, str] = field(default_factory=dict)  # of each file, when it was first met
    files: list[Path] = field(default_factory=list)  # that `read_once` has been asked for, in order


_CURRENT: ContextVar[_Snapshot | None] = ContextVar("snapshot", default=None)


@contextmanager
def snapshot() -> Iterator[None]:
    """A context in which each file is read once.

    One inside another, as for a run of a sweep, shares what has been read but lists its own files.
    """
    outer = _CURRENT.get()
    token = _CURRENT.set(replace(outer, files=[]) if outer else _Snapshot())
    try:
        yield
    finally:
        _CURRENT.reset(token)


def read_once(reader: Callable[..., Contents], path: Path, *arguments: Any) -> Contents:
    """What `reader(path, *arguments)` gave when this command first asked for it.

    With other arguments the file must be read again, and that is refused if it has changed.
    """
    current = _CURRENT.get()
    if current is None:
        return reader(path, *arguments)
    key = (reader, path, repr(plain(arguments)))
    if key in current.readings:
        current.files += current.readings[key].files
        return pickle.loads(current.readings[key].pickled)
    start = len(current.files)
    if path.is_file():
        pin(path)
    contents = reader(path, *arguments)
    _refuse_if_changed(current, path)
    current.readings[key] = _Reading(pickle.dumps(contents), current.files[start:])
    return contents


def read_text_once(path: Path) -> str:
    """The text of a file as this command first read it."""
    return read_once(read_text, path)


def pin(path: Path) -> None:
    """Count a file among those that the command has read."""
    if current := _CURRENT.get():
        current.files.append(path)
        try:
            digest(path)
        except OSError:  # its reader says why it cannot be read
            current.files.pop()


def confirm(paths: Iterable[Path]) -> None:
    """Raise if any of these files was read without `read_once`, and has changed since it was first met."""
    if current := _CURRENT.get():
        for path in set(paths) - set(current.files):
            digest(path)
            _refuse_if_changed(current, path)


def files_read() -> list[Path]:
    """The files that the current snapshot has read, each once and in order."""
    current = _CURRENT.get()
    return list(dict.fromkeys(current.files)) if current else []


def digest(path: Path) -> str:
    """The SHA-256 of the file as this command first met it."""
    current = _CURRENT.get()
    if current is None:
        return digest_on_disk(path)
    path = path.absolute()
    if path not in current.digests:
        current.digests[path] = digest_on_disk(path)
    return current.digests[path]


def digest_on_disk(path: Path) -> str:
    """The SHA-256 of the file as it is now."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _refuse_if_changed(current: _Snapshot, path: Path) -> None:
    first = current.digests.get(path.absolute())
    if first and first != digest_on_disk(path):
        raise RunError(
            f"{path}: was changed while this command was using it. Give the command again to use the file "
            "as it is now."
        )
