"""Find a run's folder, and open its store in the current format."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from slopewrap.core.errors import InputError, RunError
from slopewrap.core.machine import is_local
from slopewrap.runs.storage import migration
from slopewrap.runs.storage.archive import Archive
from slopewrap.runs.storage.store import FORMAT, NAME, Store, check_or_create, format_of


def default_folder(study: Path) -> Path:
    """The run folder beside a study: NAME-run for NAME.toml."""
    return study.with_name(f"{study.stem}-run")


def find_folder(path: Path) -> Path:
    """The run folder for a path: that folder, its store, or a study whose run is in the default folder."""
    places = [path, default_folder(path / "study.toml")]
    if path.is_file():
        places.insert(0, path.parent if path.name == NAME else default_folder(path))
    folder = next((place for place in places if (place / NAME).is_file()), None)
    if folder is None:
        raise InputError(f"{path}: holds no run. Give the folder that `slopewrap run` wrote to.")
    return folder


@contextmanager
def open_store(folder: Path, write: bool) -> Iterator[Store]:
    """Open the store in a run folder, in the current format. A writer must hold the folder's lock."""
    path = folder / NAME
    try:
        with closing(sqlite3.connect(path, timeout=30)) as db:
            check_or_create(db, path, write)
            if format_of(db) < FORMAT:
                if not write:
                    with migration.upgraded_for_reading(db, folder) as copy:
                        yield Store(copy)
                    return
                migration.upgrade(db, folder)
            if write:
                # WAL is quicker, but needs shared memory, which a network drive does not give.
                db.execute(f"PRAGMA journal_mode = {'WAL' if is_local(folder) else 'DELETE'}")
            yield Store(db)
            if write:
                with suppress(sqlite3.OperationalError):  # one plain file opens on read-only media too
                    db.execute("PRAGMA busy_timeout = 0")
                    db.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.OperationalError as error:
        raise RunError(f"{path}: {error}. Check that the disk has room and can be written to.") from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: is damaged or is not a store ({error}). Use another folder.") from error


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    """Read the run in a folder, or that of a study in its default folder."""
    folder = find_folder(path)
    with open_store(folder, write=False) as store:
        yield Archive(folder, store)
