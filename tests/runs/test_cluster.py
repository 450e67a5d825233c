"""A real Dask scheduler and workers, on loopback."""

import os
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from threading import Thread

import pytest
from conftest import edit, wait_for
from distributed import LocalCluster
from slopes import XIAO, runout_study, soil, toml, write

import slopewrap
from slopewrap.runs.workers import cluster

pytestmark = pytest.mark.slow
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}
# The helper module comes with the job. One worker dies in the middle of a batch, and Dask replaces it.
MODEL = """
import os
from pathlib import Path

import helper

LOG = Path({log!r})
with (LOG / "prepared").open("a") as file:
    print(os.getpid(), Path.cwd(), file=file)
calls = []


def fs(sample):
    calls.append(1)
    if len(calls) == 70 and (LOG / "kill").exists():
        try:
            (LOG / "kill").unlink()
            os._exit(9)
        except OSError:
            pass
    return sample.cohesion.mean() / helper.DEMAND, 1.0 * (sample.nodes[:, 0] > 19)
"""


@pytest.fixture(scope="module")
def address():
    with LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as local_cluster:
        yield local_cluster.scheduler_address


@pytest.mark.workers
def test_a_killed_worker_changes_nothing_and_no_disk_is_shared(site, address, tmp_path):
    (site.folder / "coarse.py").write_text(MODEL.format(log=str(tmp_path)), encoding="utf-8")
    (site.folder / "helper.py").write_text("DEMAND = 19\n", encoding="utf-8")
    slopewrap.run(site.study, out=tmp_path / "local", workers=1)
    (tmp_path / "prepared").unlink()
    (tmp_path / "kill").touch()
    slopewrap.run(site.study, scheduler=address)
    assert site.samples() == site.samples(tmp_path / "local") and not (tmp_path / "kill").exists()
    lines = [line.split(" ", 1) for line in (tmp_path / "prepared").read_text(encoding="utf-8").splitlines()]
    workers = [(pid, Path(folder)) for pid, folder in lines if int(pid) != os.getpid()]
    assert len(dict(workers)) == len(workers) >= 2  # once in each
    assert site.folder not in dict(workers).values()


@pytest.mark.workers
def test_the_bundled_solver_and_a_program_give_the_local_result(address, tmp_path):
    clay = soil(XIAO, {"distribution": "lognormal", "mean": 22, "cov": 0.3})
    clay["correlation"] = {"model": "exponential", "distance": 15}
    bundled = write(
        tmp_path,
        clay,
        {"element_size": 2},
        slope={"length": 8},
        analysis={"method": "mechanisms", "learning_runs": 40, "target_runs": 20},
    )
    program = edit(slopewrap.init(tmp_path / "program", solver="command"), {"samples = 500": "samples = 8"})
    for study in (bundled, program):
        slopewrap.run(study, out=study.parent / "a", workers=1)
        slopewrap.run(study, out=study.parent / "b", scheduler=address)
        assert (study.parent / "a/samples.csv").read_bytes() == (study.parent / "b/samples.csv").read_bytes()


def test_run_out_gives_the_local_result(address, tmp_path):
    study = runout_study(tmp_path, {"runs": 2, "spot_checks": 0})
    slopewrap.run(study, out=tmp_path / "a")
    assert slopewrap.run(study, out=tmp_path / "b", scheduler=address)["runout"]["pf"] > 0
    assert (tmp_path / "a/runout.csv").read_bytes() == (tmp_path / "b/runout.csv").read_bytes()


def test_an_assessment_and_a_design_give_the_local_result(address, tmp_path):
    study = slopewrap.Study(
        soils={"clay": soil(XIAO, {"distribution": "lognormal", "mean": 40, "cov": 0.2})},
        models={"m": {"solver": "builtin", "element_size": 2}},
        analysis={"method": "mechanisms", "learning_runs": 40, "mesh_check": False},
        assessment={"load": "soils.clay.unit_weight", "values": [20, 30]},
    )
    results = [
        (
            slopewrap.assess(study, out=tmp_path / name, report=False, **place)["fragility"],
            slopewrap.design(
                study,
                {"soils.clay.cohesion.mean": (20, 90)},
                reliability_index=3,
                out=tmp_path / f"{name}2",
                report=False,
                **place,
            )["value"],
        )
        for name, place in (("a", {"workers": 1}), ("b", {"scheduler": address}))
    ]
    assert results[0] == results[1] and 20 < results[0][1] < 90


def test_a_models_error_comes_back_in_its_own_words(site, address):
    site.model("coarse", extra="1 / 0")
    with pytest.raises(slopewrap.RunError, match=r"coarse.py, line 9: ZeroDivisionError"):
        slopewrap.run(site.study, scheduler=address)


@pytest.mark.parametrize("is_asked_for", [False, True])
def test_a_queue_has_a_dashboard_only_if_it_is_asked_for(is_asked_for):
    pytest.importorskip("dask_jobqueue")
    scheduler = {"host": "127.0.0.1"} | ({"dashboard_address": "127.0.0.1:0"} if is_asked_for else {})
    options = {"cores": 1, "memory": "1 GB", "scheduler_options": scheduler, "worker_extra_args": ["--mine"]}
    with cluster.make_cluster("slurm", options) as queue:  # no job is submitted
        server = queue.scheduler.http_server
        assert server.address == "127.0.0.1" and "--mine" in queue.job_script()
        assert ("--no-dashboard --dashboard-address 127.0.0.1:0" in queue.job_script()) != is_asked_for
        with closing(HTTPConnection("127.0.0.1", server.port, timeout=10)) as connection:
            connection.request("GET", "/json/identity.json")
            assert connection.getresponse().status == (200 if is_asked_for else 404)


def test_a_wrong_queue_option_is_named(site):
    pytest.importorskip("dask_jobqueue")
    options = {"wall": 1, "scheduler_options": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}}
    table = "cluster = " + toml({"queue_system": "slurm", "jobs": 1, "memory": "1 GB", "options": options})
    with pytest.raises(slopewrap.InputError, match=r"cluster: .*wall"):
        slopewrap.run(site.write({"seed = 3": table}))


@pytest.mark.workers
def test_a_run_stops_when_all_the_workers_have_gone(site, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 1.0)
    with LocalCluster(n_workers=1, **LOOPBACK) as local_cluster:
        site.model("coarse", extra=f"Path({str(site.folder / 'begun')!r}).touch(); time.sleep(0.02)")
        stop = Thread(target=lambda: (wait_for((site.folder / "begun").exists), local_cluster.scale(0)))
        stop.start()
        with pytest.raises(slopewrap.RunError, match="workers have gone"):
            slopewrap.run(site.study, scheduler=local_cluster.scheduler_address)
        stop.join()
    assert slopewrap.status(site.study)["state"] != "running"
