"""What a release's manual shows still works, and what it stored still opens. pin_release.py records one."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas
import pytest
import surface
from conftest import needs
from pin_release import run

import slopewrap
from slopewrap.adapters.builtin import Builtin

RELEASES = Path(__file__).parent / "releases"
STUDIES = sorted(
    (path.stem, name)
    for path in RELEASES.glob("*.zip")
    for name in {entry.partition("/")[0] for entry in zipfile.ZipFile(path).namelist()}
)


def unpacked(tmp_path, release, name):
    with zipfile.ZipFile(RELEASES / f"{release}.zip") as archive:
        archive.extractall(tmp_path, [entry for entry in archive.namelist() if entry.startswith(f"{name}/")])
    return tmp_path / name


def analyses(folder):
    """Each holds its own time, so one that was solved again is another row."""
    rows = set()
    for path in folder.rglob("run.sqlite"):
        with closing(sqlite3.connect(path)) as db:
            rows |= {*db.execute("SELECT sample, fs, seconds FROM analyses")}
            rows |= {*db.execute("SELECT sample, result FROM runouts")}
    return rows


def summaries(folder):
    paths = [path for path in sorted(folder.rglob("summary.json")) if "previous" not in path.parts]
    return [json.loads(path.read_text(encoding="utf-8")) for path in paths]


def assert_same(now, then, tolerance):
    for key in ("pf", "pf_interval", "risk", "fs"):
        assert now[key] == (then[key] and pytest.approx(then[key], rel=tolerance))


def test_no_released_name_flag_or_key_is_gone(tmp_path, monkeypatch):
    monkeypatch.setitem(slopewrap.run.__kwdefaults__, "report", True)
    now = {*surface.names(), *surface.result_keys(tmp_path)}
    then = {line for path in RELEASES.glob("*.txt") for line in path.read_text(encoding="utf-8").splitlines()}
    assert len(then) > 500
    assert sorted(then - now) == []


@pytest.mark.parametrize(("release", "name"), STUDIES)
def test_a_finished_run_opens_whole(tmp_path, release, name):
    stores = list(unpacked(tmp_path, release, name).glob("finished/**/run.sqlite"))
    assert stores
    for store in stores:
        opened = {"results": slopewrap.results(store), "status": slopewrap.status(store)}
        assert {*json.loads(store.with_name("keys.json").read_bytes())} <= {*surface.keys("", opened)}
        assert_same(opened["results"]["summary"], summaries(store.parent)[0], 1e-9)
        then = pandas.read_csv(store.with_name("samples.csv"))
        pandas.testing.assert_frame_equal(opened["results"]["samples"][then.columns], then)
    if name in ("lenses", "site", "water"):
        assert "<h2>Audit trail" in slopewrap.report(store).read_text(encoding="utf-8")


def test_a_sample_of_a_released_run_is_exported_only_if_it_still_has_its_fs(tmp_path, monkeypatch):
    folder = unpacked(tmp_path, "77a4943", "site")
    monkeypatch.chdir(folder)
    [store] = folder.glob("finished/**/run.sqlite")
    assert slopewrap.export(store, "vtu")[0].exists()
    analyse = Builtin.analyse
    monkeypatch.setattr(Builtin, "analyse", lambda *arguments: replace(analyse(*arguments), fs=9.0))
    for kind in ("vtu", "slip", "sections"):
        with pytest.raises(slopewrap.InputError, match="since slopewrap or the model has changed"):
            slopewrap.export(store, kind)


@pytest.mark.parametrize(("release", "name"), STUDIES)
def test_an_interrupted_run_opens_and_keeps_its_analyses_when_it_is_continued(tmp_path, release, name):
    if name == "calculix":
        needs(shutil.which("ccx"), "CalculiX")
    folder = unpacked(tmp_path, release, name)
    stores = sorted(folder.glob("interrupted/**/run.sqlite"))
    assert slopewrap.status(stores[-1])["state"] == "interrupted"
    assert "unfinished" in slopewrap.results(stores[-1])["summary"]["warnings"][0]
    before = analyses(folder / "interrupted")
    run(folder, "interrupted")
    after = analyses(folder / "interrupted")
    assert before < after
    for now, then in zip(summaries(folder / "interrupted"), summaries(folder / "finished"), strict=True):
        low, high = then["pf_interval"]
        if name == "slices":  # the search now tries surfaces of any shape, so FS may be lower
            assert then["pf"] <= now["pf_on_mesh"] < high
        elif then["method"] == "monte_carlo":
            assert now["pf_on_mesh"] == pytest.approx(then["pf"])
        else:  # its levels now end where the corrected FS fails
            assert low < now["pf_on_mesh"] < high
