import os
import pickle
import shutil
import signal
import sys
import time
from contextlib import chdir, suppress
from pathlib import Path

import psutil
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import slopewrap
from slopewrap.runs.workers.pool import Pool
from slopewrap.runs.workers.worker import portable

TESTS = Path(__file__).parent
settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")
# The tests fill the cores already.
os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"))
threadpool_limits(1)

# One lognormal strength and FS = strength / 20, so Pf has a closed form.
STUDY = """\
title = "Test slope"
seed = 3

[soils.clay]
polygon = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]
unit_weight = 20
cohesion = { distribution = "lognormal", mean = 40, cov = 0.3 }

[models.coarse]
solver = "python"
function = "coarse.py:fs"
element_size = 4

[models.fine]
solver = "python"
function = "fine.py:fs"
element_size = 2

[analysis]
method = "arfem"
preliminary = "coarse"
target = "fine"
samples = 200
levels = 3
sub_bins = 10
"""

WATER_AND_LOADS = """\
[water]
table = [[0, 8], [26, 6], [40, 6]]
[loads]
seismic = { coefficient = 0.1, direction = "+x" }
surcharge = { x = [9.3, 17], pressure = 25 }
"""

# A shell's background job ignores Ctrl-C, and so would the runs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

MODEL = """\
import os
import time
from pathlib import Path


def fs(sample):
    with open("{name}.calls", "a") as calls:
        calls.write(f"{{os.getpid()}}\\n")
    {extra}
    return sample.cohesion.mean() / {demand}, 1.0 * (sample.nodes[:, 0] > 19)
"""


class Site:
    """A folder with a study whose models are Python functions that log their calls."""

    def __init__(self, folder):
        self.folder = folder
        self.out = folder / "study-run"
        folder.mkdir()
        self.model("coarse", demand=19)
        self.model("fine", demand=20)
        self.study = self.write()

    def write(self, changes=(), text=STUDY):
        for old, new in dict(changes).items():
            assert old in text
            text = text.replace(old, new)
        (self.folder / "study.toml").write_text(text, encoding="utf-8")
        return self.folder / "study.toml"

    def with_analysis(self, keys, changes=()):
        return self.write(changes, STUDY.partition("[analysis]")[0] + f"[analysis]\n{keys}\n")

    def model(self, name, demand=20, extra="pass"):
        source = MODEL.format(name=name, demand=demand, extra=extra)
        (self.folder / f"{name}.py").write_text(source, encoding="utf-8")

    def calls(self, name):
        """The process number of each call so far."""
        path = self.folder / f"{name}.calls"
        return [int(word) for word in path.read_text(encoding="utf-8").split()] if path.exists() else []

    def samples(self, out=None):
        return ((out or self.out) / "samples.csv").read_bytes()


@pytest.fixture(autouse=True)
def no_report_unless_asked(monkeypatch):
    """A report takes longer than most of these runs do."""
    monkeypatch.setitem(slopewrap.run.__kwdefaults__, "report", False)


def map_here(pool, job, inputs, workers):
    """What a worker does, in this process."""
    if not len(inputs):
        return
    results = []
    try:
        with chdir(pool._folder):
            if getattr(pool, "job", None) is not job:
                pool.job, pool.function = job, pickle.loads(pickle.dumps(job)).prepare()
            results.extend(enumerate(map(pool.function, inputs)))
    except Exception as error:
        raise portable(error) from error
    finally:
        if results:  # those before an error are kept too
            yield results


@pytest.fixture(autouse=True)
def no_workers_unless_asked(request, monkeypatch):
    """Starting one takes longer than most of these runs do. Tests that are marked `workers` get real ones."""
    if not request.node.get_closest_marker("workers"):
        monkeypatch.setattr(Pool, "map", map_here)
        monkeypatch.setattr(sys, "path", sys.path.copy())


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "my sl\u00f6pe")


@pytest.fixture
def real_files():
    """Other people's files, which are not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "files"
    needs(folder.is_dir(), f"the folder of real files, {folder},")
    return folder


def needs(is_installed, name):
    """A program that a user may lack, but CI may not."""
    if not is_installed:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return is_installed


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    chromium = needs(shutil.which("chromium"), "chromium")
    flags = [
        "--disable-gpu",
        "--disable-webgl",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags).new_page()


def edit(path, changes):
    text = path.read_text(encoding="utf-8")
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    return path


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False
