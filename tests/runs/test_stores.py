"""Stores of each format. Converting one of format 1 replays its method, so a changed draw shows here."""

import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import slopewrap
from slopewrap.reliability.methods import subset
from slopewrap.runs.storage import archive, migration
from slopewrap.runs.storage.folder import claim
from slopewrap.runs.storage.opening import open_store
from slopewrap.runs.storage.store import FORMAT

STORES = Path(__file__).parents[1] / "stores"
RUNS = [
    (number, Path(name).parent.name)
    for number in range(1, FORMAT + 1)
    for name in zipfile.ZipFile(STORES / f"format-{number}.zip").namelist()
]


def unzipped(folder, number, name):
    with zipfile.ZipFile(STORES / f"format-{number}.zip") as zipped:
        return Path(zipped.extract(f"{name}/run.sqlite", folder))


def execute(path, statement):
    """The first row of the answer. The store is opened without slopewrap, which would convert it."""
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchone()


def forbid_replays(monkeypatch):
    monkeypatch.setattr(archive, "sample", lambda *_: pytest.fail("the method was replayed"))


@pytest.mark.parametrize(("number", "name"), RUNS)
def test_a_released_store_opens_whole_and_is_replayed_at_most_once(tmp_path, monkeypatch, number, name):
    path = unzipped(tmp_path, number, name)
    folder = path.parent
    then = json.loads(execute(path, "SELECT summary FROM runs")[0])
    assert slopewrap.status(folder)["summary"]["warnings"] == then["warnings"]
    assert execute(path, "PRAGMA user_version") == (FORMAT,)
    forbid_replays(monkeypatch)
    now = slopewrap.results(folder)["summary"]
    assert then.keys() <= now.keys() and then["pf"] > 0
    for key in ("pf", "pf_interval", "risk", "fs"):
        assert now[key] == pytest.approx(then[key])
    assert now["pf_on_mesh"] == pytest.approx(then.get("pf_on_mesh", then["pf"]))
    if name == "runout":
        assert any("Only 4 run-out analyses failed" in warning for warning in now["warnings"])
        assert "Expected loss of life" in slopewrap.report(folder).read_text(encoding="utf-8")
        assert slopewrap.export(folder, "particles")[0].exists()


def test_a_finished_run_is_read_without_its_method(site, monkeypatch):
    then = slopewrap.run(site.study)
    forbid_replays(monkeypatch)
    assert slopewrap.results(site.out)["summary"] == then
    assert slopewrap.report(site.out).exists()


def test_ground_that_a_changed_method_would_draw_is_never_shown(site, monkeypatch):
    slopewrap.run(site.study)
    monkeypatch.setattr(subset, "stream", lambda *_: np.random.RandomState(1))
    with pytest.raises(slopewrap.InputError, match="cannot draw that sample's ground again"):
        slopewrap.export(site.out, "vtu", stage="preliminary", sample=1)


def test_a_store_in_use_is_read_from_a_converted_copy(tmp_path):
    path = unzipped(tmp_path, 1, "subset")
    original = path.read_bytes()
    with claim(path.parent):
        from_the_copy = slopewrap.results(path)["summary"]
        assert path.read_bytes() == original
        with open_store(path.parent, write=True):
            pass
    assert execute(path, "PRAGMA user_version") == (FORMAT,)
    assert slopewrap.results(path)["summary"] == from_the_copy


def test_a_read_only_store_is_read_from_a_converted_copy(tmp_path, monkeypatch):
    path = unzipped(tmp_path, 1, "subset")
    original = path.read_bytes()
    connect = sqlite3.connect

    def read_only(name, **options):
        """Permissions would not stop a superuser."""
        return connect(f"{path.as_uri()}?mode=ro", uri=True) if name == path else connect(name, **options)

    monkeypatch.setattr(sqlite3, "connect", read_only)
    assert slopewrap.results(path)["summary"]["pf"] > 0
    assert path.read_bytes() == original


@pytest.mark.parametrize("write", [False, True])
def test_a_conversion_that_is_cut_off_leaves_the_store_as_it_was(tmp_path, monkeypatch, write):
    def run_out_of_memory(_):
        raise MemoryError

    path = unzipped(tmp_path, 1, "subset")
    original = path.read_bytes()
    monkeypatch.setattr(migration, "pack_stages", run_out_of_memory)
    with pytest.raises(MemoryError), open_store(path.parent, write):
        pass
    assert path.read_bytes() == original


def test_a_run_that_cannot_be_replayed_is_left_for_the_version_that_made_it(tmp_path, monkeypatch):
    path = unzipped(tmp_path, 1, "subset")
    original = path.read_bytes()
    monkeypatch.setattr(subset, "stream", lambda *_: np.random.RandomState(1))
    assert slopewrap.status(path)["summary"]["pf"] > 0
    with pytest.raises(slopewrap.InputError, match="lacks analyses"):
        slopewrap.results(path)
    assert path.read_bytes() == original


def test_an_old_sample_with_no_answer_counts_as_failing_and_the_run_says_so(tmp_path):
    path = unzipped(tmp_path, 1, "monte_carlo")
    pf = json.loads(execute(path, "SELECT summary FROM runs")[0])["pf"]
    bounds = [pf, pf + 1 / 40]  # one of its 40 samples, which held, is to have no answer
    execute(path, "DELETE FROM analyses WHERE fs = (SELECT max(fs) FROM analyses)")
    execute(path, f"UPDATE runs SET summary = json_set(summary, '$.pf_bounds', json('{bounds}'))")
    now = slopewrap.results(path)["summary"]
    assert now["pf_bounds"] == pytest.approx(bounds)
    assert now["pf"] == pytest.approx(bounds[1])
    assert f"first gave Pf = {pf:.3g}" in " ".join(now["warnings"])
    assert slopewrap.status(path)["summary"]["pf"] == pf


def test_an_old_share_of_failures_at_the_edge_is_still_warned_of(tmp_path):
    path = unzipped(tmp_path, 2, "subset")
    execute(path, "UPDATE runs SET record = json_set(record, '$.edge_share', 0.4)")
    assert any("40% of the failures" in warning for warning in slopewrap.results(path)["summary"]["warnings"])
