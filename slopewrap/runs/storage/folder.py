"""The run folder: one run at a time, and no result is ever overwritten by another study's."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from slopewrap.core.errors import InputError

_LOCK = "run.lock"


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Lock a run folder, making it if need be, or raise if it is in use.

    The operating system holds the lock, so it ends with the process and is never left stale.
    """
    lock = FileLock(folder / _LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0.5)  # `status` holds it for an instant
    except Timeout:
        raise InputError(f"{folder}: is in use by another run. Wait for it, or give another --out.") from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"{folder}: cannot be a run folder ({error.strerror}). Give another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_busy(folder: Path) -> bool:
    """Whether a run holds the folder's lock."""
    try:
        with FileLock(folder / _LOCK, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # a read-only copy
        return False


def set_aside(folder: Path, names: Sequence[str], study: str | None) -> Path | None:
    """Move the named results, if there are any, to previous/N with the text of the study that made them."""
    results = [folder / name for name in names if (folder / name).exists()]
    if not results:
        return None
    shelves = (folder / "previous" / str(number) for number in itertools.count(1))
    shelf = next(path for path in shelves if not path.exists())
    shelf.mkdir(parents=True)
    if study is not None:
        (shelf / "study.toml").write_text(study, encoding="utf-8")
    for path in results:
        path.rename(shelf / path.name)
    return shelf
