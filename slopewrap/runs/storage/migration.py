"""Convert a store of an older format, once. No other module knows what those formats held.

Format 1 had no weighted samples and no vectors, and its warnings were plain text. Format 2 did not correct
its samples for the mesh. Both counted a sample with no answer as holding.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.failure.edges import edge_warning, share_of_failures
from slopewrap.reliability.samples import KEYED
from slopewrap.runs.shown_samples import shown_keys
from slopewrap.runs.storage.archive import Archive
from slopewrap.runs.storage.folder import claim
from slopewrap.runs.storage.packing import pack_stages
from slopewrap.runs.storage.store import FORMAT, Arrays, Store, format_of

_ADDED_BY_FORMAT_2 = """
ALTER TABLE runs ADD COLUMN samples BLOB;
CREATE TABLE vectors (sample BLOB PRIMARY KEY, vector BLOB);
CREATE TABLE extras (model TEXT, sample BLOB, arrays BLOB, PRIMARY KEY (model, sample));
"""
_WARNED_EDGE_SHARE = 0.05  # of Pf, in slides that touch the edge of a terrain


def upgrade(db: sqlite3.Connection, folder: Path) -> None:
    """Convert a store for a run that holds the folder's lock. The file changes in one transaction."""
    with _copy_of(db) as copy:
        _convert(copy, folder)  # a run that cannot be replayed is about to be made again
        copy.backup(db)


@contextmanager
def upgraded_for_reading(db: sqlite3.Connection, folder: Path) -> Iterator[sqlite3.Connection]:
    """A converted copy of a store. It also replaces the store, unless that is read-only or in use.

    A run that cannot be replayed is left as it was, since the version that made it may still read it.
    """
    with ExitStack() as lock:
        try:
            lock.enter_context(claim(folder))
            is_locked = True
        except (InputError, OSError):
            is_locked = False
        with _copy_of(db) as copy:
            is_whole = _convert(copy, folder)
            if is_locked and is_whole:
                with suppress(sqlite3.OperationalError):  # the file is read-only, or the disk is full
                    copy.backup(db)
            lock.close()
            yield copy


@contextmanager
def _copy_of(db: sqlite3.Connection) -> Iterator[sqlite3.Connection]:
    # SQLite keeps a database with no name in memory, and moves it to a temporary file if it is large.
    with closing(sqlite3.connect("")) as copy:
        db.backup(copy)
        yield copy


def _convert(db: sqlite3.Connection, folder: Path) -> bool:
    """Bring a store to the current format. Return False if its finished run cannot be replayed.

    Only the last run is converted, since no other is ever read.
    """
    old_format = format_of(db)
    if old_format == FORMAT:  # another command has just converted it
        return True
    if old_format == 1:
        db.executescript(_ADDED_BY_FORMAT_2)
    db.execute(f"PRAGMA user_version = {FORMAT}")
    store = Store(db)
    run = store.last_run()
    if run is None:
        return True
    store.update(record=_converted_record(run.record, run.summary or {}))
    if not run.summary:
        return True
    summary = _with_warning_details(run.summary) | {"pf_on_mesh": run.summary["pf"]}
    store.update(summary=summary)
    try:
        samples = store.samples() or _replay(store, folder)
    except InputError:
        return False
    store.finish(run.stages, summary, _with_mesh_ratios(samples))
    return True


def _replay(store: Store, folder: Path) -> Arrays:
    """The weighted samples of a finished run of format 1. The vectors that a report draws are stored too."""
    archive = Archive(folder, store, may_replay=True)
    keys = shown_keys(archive.stages[-1], archive.analysis.threshold)
    store.save_vectors(dict(zip(keys, archive.vectors(keys), strict=True)))
    return pack_stages(archive.stages)


def _converted_record(record: dict[str, Any], summary: dict[str, Any]) -> dict[str, Any]:
    record = _with_warning_details(record)
    if record.get("runout") and "runout_warnings" not in record:
        record["runout_warnings"] = _from_text(record["runout"].get("warnings", []))
    edge_share = record.pop("edge_share", 0)
    if edge_share > _WARNED_EDGE_SHARE:
        record["place_warnings"] = [asdict(edge_warning(share_of_failures(edge_share)))]
    if summary.get("pf_bounds"):
        warning = StudyWarning(
            "faults-recounted",
            "",
            f"This run first gave Pf = {summary['pf']:.3g}, with the samples that had no answer counted as "
            "holding. They now count as failing.",
            "The first figure is the lower one in pf_bounds.",
        )
        record["warning_details"] = [*record["warning_details"], asdict(warning)]
    return record


def _with_warning_details(result: dict[str, Any]) -> dict[str, Any]:
    return {"warning_details": _from_text(result["warnings"])} | result


def _from_text(warnings: list[str]) -> list[dict[str, str]]:
    return [asdict(StudyWarning("stored", "", text, "")) for text in warnings]


def _with_mesh_ratios(samples: Arrays) -> Arrays:
    """Give each outcome a mesh ratio of 1, since its FS is that on the mesh."""
    converted = dict(samples)
    for name, stored in samples.items():
        if name.endswith(".outcomes"):
            converted[name] = np.ones(len(stored), KEYED)
            for column in stored.dtype.names:
                converted[name][column] = stored[column]
    return converted
