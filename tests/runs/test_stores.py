"""Stores of each format. Opening one of format 1 replays its method, so a change to any draw shows here."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

import slopewrap
from slopewrap.reliability.methods import subset
from slopewrap.runs.storage import archive, store
from slopewrap.runs.storage.store import FORMAT

STORES = Path(__file__).parents[1] / "stores"
RUNS = [
    (number, Path(name).parent.name)
    for number in range(1, FORMAT + 1)
    for name in zipfile.ZipFile(STORES / f"format-{number}.zip").namelist()
]


@pytest.mark.parametrize(("number", "name"), RUNS)
def test_a_released_store_opens_whole(tmp_path, number, name):
    with zipfile.ZipFile(STORES / f"format-{number}.zip") as zipped:
        folder = Path(zipped.extract(f"{name}/run.sqlite", tmp_path)).parent
    then, now = slopewrap.status(folder)["summary"], slopewrap.results(folder)["summary"]
    assert then.keys() <= now.keys() and then["pf"] > 0
    for key in ("pf", "pf_interval", "risk", "fs"):
        assert now[key] == pytest.approx(then[key])
    assert now["pf_on_mesh"] == pytest.approx(then.get("pf_on_mesh", then["pf"]))
    if name == "runout":
        assert "Expected loss of life" in slopewrap.report(folder).read_text(encoding="utf-8")
        assert slopewrap.export(folder, "particles")[0].exists()


def test_a_finished_run_is_read_without_its_method(site, monkeypatch):
    then = slopewrap.run(site.study)
    monkeypatch.setattr(archive, "sample", lambda *_: pytest.fail("the method was replayed"))
    assert slopewrap.results(site.out)["summary"] == then
    assert slopewrap.report(site.out).exists()


def test_ground_that_a_changed_method_would_draw_is_never_shown(site, monkeypatch):
    slopewrap.run(site.study)
    monkeypatch.setattr(subset, "stream", lambda *_: np.random.RandomState(1))
    with pytest.raises(slopewrap.InputError, match="cannot draw that sample's ground again"):
        slopewrap.export(site.out, "vtu", stage="preliminary", sample=1)


def test_a_store_is_migrated_only_to_be_written_and_only_whole(tmp_path, monkeypatch):
    with zipfile.ZipFile(STORES / "format-1.zip") as zipped:
        path = Path(zipped.extract("subset/run.sqlite", tmp_path))
    original, then = path.read_bytes(), slopewrap.results(path)["summary"]
    with monkeypatch.context() as patch, pytest.raises(slopewrap.RunError):
        patch.setitem(store._MIGRATIONS, 1, store._MIGRATIONS[1] + "SELECT missing;")
        store.open_store(path.parent, write=True).__enter__()
    assert path.read_bytes() == original
    with store.open_store(path.parent, write=True) as opened:
        assert opened.vector(b"none") is None
    assert path.read_bytes()[63] == FORMAT  # SQLite's user_version
    assert slopewrap.results(path)["summary"] == then
