"""Runs that are cut off, in real processes."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from conftest import is_alive, wait_for

import slopewrap

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
# While the file `hold` exists, workers stall once 120 analyses have begun.
STALL = (
    "while Path('hold').exists() and len(Path('coarse.calls').read_text().split()) > 120: time.sleep(0.02)"
)


def command(site):
    return [sys.executable, "-m", "slopewrap", "run", str(site.study), "--workers", "2"]


@pytest.fixture
def expected(site, tmp_path):
    site.model("coarse", extra=STALL)
    slopewrap.run(site.study, out=tmp_path / "clean")
    (site.folder / "coarse.calls").unlink()
    return site.samples(tmp_path / "clean")


@pytest.fixture
def stalled(site, expected):
    """A run whose two workers are each in the middle of an analysis."""
    (site.folder / "hold").touch()
    with subprocess.Popen(command(site), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        try:
            wait_for(lambda: len(site.calls("coarse")) > 120 and len(set(site.calls("coarse"))) == 2)
            wait_for(lambda: slopewrap.status(site.out)["stages"][0]["done"] == len(site.calls("coarse")) - 2)
            yield run
        finally:
            run.kill()


@pytest.mark.parametrize("how", ["kill", pytest.param("interrupt", marks=posix)])
def test_a_run_that_is_cut_off_loses_nothing_and_leaves_no_worker(site, expected, stalled, how):
    if how == "kill":
        stalled.kill()
        stalled.wait()
    else:
        stalled.send_signal(signal.SIGINT)
        assert stalled.wait(60) == 130
    wait_for(lambda: not any(map(is_alive, set(site.calls("coarse")))))
    assert "Traceback" not in stalled.stderr.read()
    assert slopewrap.status(site.out)["state"] == "interrupted"
    (site.folder / "hold").unlink()
    summary = slopewrap.run(site.study)
    assert site.samples() == expected
    assert len(site.calls("coarse")) == summary["stages"][0]["evaluations"] + 2
    assert slopewrap.status(site.study)["state"] == "finished"


def test_a_dead_worker_is_replaced(site, expected, stalled):
    psutil.Process(site.calls("coarse")[-1]).kill()
    (site.folder / "hold").unlink()
    assert stalled.wait() == 0
    assert site.samples() == expected


def test_a_busy_folder_is_refused(site, stalled):
    assert slopewrap.status(site.out)["state"] == "running"
    with pytest.raises(slopewrap.InputError, match="in use by another run"):
        slopewrap.run(site.study, seed=9)


@posix
@pytest.mark.parametrize("room", [1000, 60_000])
def test_a_full_disk_stops_the_run_and_it_continues_later(site, expected, room):
    limited = (
        "import resource, runpy; "
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room})); runpy.run_module('slopewrap')"
    )
    run = subprocess.run([sys.executable, "-c", limited, *command(site)[3:]], capture_output=True, text=True)
    assert run.returncode == 1
    assert "disk has room" in run.stderr
    slopewrap.run(site.study)
    assert site.samples() == expected


def test_a_store_that_is_newer_or_damaged_is_left_alone(site):
    slopewrap.run(site.study)
    store = site.out / "run.sqlite"
    with closing(sqlite3.connect(store)) as db:
        db.execute("PRAGMA user_version = 99")
    for content, message in ((store.read_bytes(), "Upgrade slopewrap"), (b"notes" * 99, "is damaged")):
        store.write_bytes(content)
        with pytest.raises(slopewrap.InputError, match=message):
            slopewrap.run(site.study)
        assert store.read_bytes() == content
