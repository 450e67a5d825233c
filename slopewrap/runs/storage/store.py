"""run.sqlite: every finished analysis, under its model's fingerprint and its sample's hash."""

import io
import json
import math
import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.reliability.samples import COLUMNS

NAME = "run.sqlite"
FORMAT = 3  # migration.py converts the older ones
_APPLICATION = int.from_bytes(b"slwr")
_SCHEMA = f"""
BEGIN;
CREATE TABLE analyses (
    model TEXT, sample BLOB, {", ".join(f"{name} REAL" for name in COLUMNS)}, mass BLOB,
    sensitivity BLOB, PRIMARY KEY (model, sample)
) WITHOUT ROWID;
CREATE TABLE meshes (model TEXT PRIMARY KEY, mesh BLOB);
CREATE TABLE surrogates (model TEXT PRIMARY KEY, fitted BLOB);
CREATE TABLE runouts (model TEXT, sample BLOB, result TEXT, arrays BLOB, PRIMARY KEY (model, sample));
CREATE TABLE runs (
    number INTEGER PRIMARY KEY, fingerprint TEXT, title TEXT, study TEXT, seed INTEGER, version TEXT,
    started TEXT, stages TEXT, record TEXT, summary TEXT, sections TEXT, samples BLOB
);
CREATE TABLE vectors (sample BLOB PRIMARY KEY, vector BLOB);
CREATE TABLE extras (model TEXT, sample BLOB, arrays BLOB, PRIMARY KEY (model, sample));
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_LAST = "WHERE number = (SELECT max(number) FROM runs)"

Arrays = dict[str, Any]


class StoredRun(NamedTuple):
    """One study with one seed. A store may hold several; the last is the one that its folder shows."""

    fingerprint: str
    title: str
    study: str  # the file's text
    seed: int
    version: str
    started: str
    stages: list[dict[str, Any]]  # each with its name, model, fingerprint, elements, flow, done and total
    record: dict[str, Any]  # of the inputs
    summary: dict[str, Any] | None = None
    sections: dict[str, Any] | None = None


class Store:
    """The tables of run.sqlite. Every method that writes is one transaction.

    Throughout, `model` is a model's fingerprint and `sample` is the hash of a sample's vector.
    """

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def find(self, model: str, sample: bytes) -> tuple[float, ...] | None:
        """The columns of a sample's outcome, or None if it has not been analysed."""
        query = f"SELECT {', '.join(COLUMNS)} FROM analyses WHERE model = ? AND sample = ?"
        row = self._db.execute(query, (model, sample)).fetchone()
        if row is None:
            return None
        return tuple(math.nan if value is None else value for value in row)

    def known(self, model: str) -> set[bytes]:
        """The samples that a model has analysed."""
        rows = self._db.execute("SELECT sample FROM analyses WHERE model = ?", [model])
        return {sample for [sample] in rows}

    def mass(self, model: str, sample: bytes) -> bytes | None:
        """A sample's sliding nodes, as `pack_nodes` gives them."""
        return self._one("SELECT mass FROM analyses WHERE model = ? AND sample = ?", model, sample)

    def sensitivity(self, model: str, sample: bytes) -> bytes | None:
        """A sample's sensitivity, as `pack_sensitivity` gives it."""
        return self._one("SELECT sensitivity FROM analyses WHERE model = ? AND sample = ?", model, sample)

    def fitted(self, model: str) -> Arrays:
        """The arrays of a surrogate. They are empty if it has not been fitted."""
        return _unpack(self._one("SELECT fitted FROM surrogates WHERE model = ?", model))

    def save_fitted(self, model: str, fitted: Arrays) -> None:
        """Store the arrays of a fitted surrogate."""
        with self._db:
            self._db.execute("INSERT INTO surrogates VALUES (?, ?)", (model, _pack(fitted)))

    def runout(self, model: str, sample: bytes) -> dict[str, Any]:
        """The figures of a sample's run-out. They are empty if it has not been analysed."""
        text = self._one("SELECT result FROM runouts WHERE model = ? AND sample = ?", model, sample)
        return json.loads(text) if text else {}

    def runout_arrays(self, model: str, sample: bytes) -> Arrays:
        """The arrays of a sample's run-out, for drawing it."""
        return _unpack(self._one("SELECT arrays FROM runouts WHERE model = ? AND sample = ?", model, sample))

    def save_runout(self, model: str, sample: bytes, result: dict[str, Any], arrays: Arrays) -> None:
        """Store a run-out. If it is there already, only its arrays are replaced."""
        row = model, sample, json.dumps(result), _pack(arrays)
        with self._db:
            self._db.execute(
                "INSERT INTO runouts VALUES (?, ?, ?, ?) ON CONFLICT (model, sample) DO UPDATE SET arrays "
                "= excluded.arrays",
                row,
            )

    def samples(self) -> Arrays:
        """The last run's weighted samples, as `pack_stages` gives them. Empty unless it has finished."""
        query = "SELECT CASE WHEN summary != 'null' THEN samples END FROM runs ORDER BY number DESC"
        return _unpack(self._one(query))

    def finish(self, stages: list[dict], summary: dict[str, Any], samples: Arrays) -> None:
        """Mark the last run as finished, by storing its summary and its weighted samples."""
        with self._db:
            self._update("stages", stages)
            self._update("summary", summary)
            self._db.execute(f"UPDATE runs SET samples = ? {_LAST}", (_pack(samples),))

    def vector(self, sample: bytes) -> np.ndarray | None:
        """A sample's vector, or None. Only a few are kept, such as those that the report draws."""
        packed = self._one("SELECT vector FROM vectors WHERE sample = ?", sample)
        return _unpack(packed)["vector"] if packed else None

    def save_vectors(self, vectors: Mapping[bytes, np.ndarray]) -> None:
        """Store vectors under their hashes."""
        rows = ((sample, _pack({"vector": vector})) for sample, vector in vectors.items())
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO vectors VALUES (?, ?)", rows)

    def extra(self, model: str, sample: bytes) -> Arrays | None:
        """Further arrays under a model and a key, such as a sample's mechanisms or a probe's result."""
        query = "SELECT arrays FROM extras WHERE model = ? AND sample = ?"
        packed = self._one(query, model, sample)
        return _unpack(packed) if packed else None

    def save_extras(self, model: str, extras: Mapping[bytes, Arrays]) -> None:
        """Store further arrays under their keys, in place of any that are there."""
        rows = ((model, sample, _pack(arrays)) for sample, arrays in extras.items())
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO extras VALUES (?, ?, ?)", rows)

    def mesh(self, model: str) -> Arrays:
        """A model's mesh, as `pack_mesh` gives it."""
        return _unpack(self._one("SELECT mesh FROM meshes WHERE model = ?", model))

    def save_mesh(self, model: str, mesh: Arrays) -> None:
        """Store a model's mesh, unless it is there already."""
        with self._db:
            self._db.execute("INSERT OR IGNORE INTO meshes VALUES (?, ?)", (model, _pack(mesh)))

    def save(self, model: str, rows: Sequence[tuple], stages: list[dict]) -> None:
        """Store analyses, with the progress of the stages.

        Each row has a sample's hash, its outcome, its sliding nodes and its sensitivity.
        """
        # Any commit survives the process. One that outlasts a power cut is worth its wait for slow work.
        costly = sum(outcome[COLUMNS.index("seconds")] for _, outcome, *_ in rows) > 0.2
        self._db.execute(f"PRAGMA synchronous = {'FULL' if costly else 'NORMAL'}")
        with self._db:
            self._db.executemany(
                f"INSERT OR IGNORE INTO analyses VALUES (?, ?, ?, ?{', ?' * len(COLUMNS)})",
                [(model, sample, *outcome, *packed) for sample, outcome, *packed in rows],
            )
            self._update("stages", stages)

    def last_run(self) -> StoredRun | None:
        """The run that the folder shows, if any has begun."""
        query = f"SELECT {', '.join(StoredRun._fields)} FROM runs ORDER BY number DESC"
        row = self._db.execute(query).fetchone()
        if row is None:
            return None
        from_json = [json.loads(text) if text else None for text in row[6:]]
        return StoredRun._make([*row[:6], *from_json])

    def begin(self, run: StoredRun) -> None:
        """Add a run, which is then the last."""
        with self._db:
            self._db.execute(
                f"INSERT INTO runs ({', '.join(StoredRun._fields[:8])}) VALUES (?{', ?' * 7})",
                (*run[:6], json.dumps(run.stages), json.dumps(run.record)),
            )

    def update(self, **columns: object) -> None:
        """Set columns of the last run to values that JSON can hold."""
        with self._db:
            for column, value in columns.items():
                self._update(column, value)

    def _one(self, query: str, *keys: object) -> Any:
        """The one value that a query selects, or None if it selects no row."""
        row = self._db.execute(query, keys).fetchone()
        return row[0] if row else None

    def _update(self, column: str, value: object) -> None:
        self._db.execute(f"UPDATE runs SET {column} = ? {_LAST}", (json.dumps(value),))


def _pack(arrays: Arrays) -> bytes:
    """NumPy's .npz format, with no pickles."""
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)
    return packed.getvalue()


def _unpack(packed: bytes | None) -> Arrays:
    if packed is None:
        return {}
    with np.load(io.BytesIO(packed)) as arrays:
        return dict(arrays)


def format_of(db: sqlite3.Connection) -> int:
    """The number of a store's format."""
    return db.execute("PRAGMA user_version").fetchone()[0]


def check_or_create(db: sqlite3.Connection, path: Path, write: bool) -> None:
    """Refuse a database that is no store of a known format. Give an empty one its tables, if it is to be
    written."""
    if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        if not write:
            raise InputError(f"{path}: holds no run yet. Start one with `slopewrap run`.")
        db.executescript(_SCHEMA)
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise InputError(f"{path}: belongs to another program. Use another folder.")
    if format_of(db) > FORMAT:
        raise InputError(
            f"{path}: has format {format_of(db)}; this version reads up to {FORMAT}. Upgrade slopewrap."
        )
