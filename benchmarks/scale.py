"""The cost of the report, and of Dask's scheduling beside the local pool. Give `report` or `dask` for one."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import variant
from distributed import LocalCluster

import slopewrap

PAIR = 'method = "arfem"\npreliminary = "coarse"\ntarget = "fine"'


def report(folder):
    """Each in a new process, as the command would be."""
    many = folder / "many"
    study = slopewrap.init(many, solver="infinite_slope")
    study.write_text(study.read_text(encoding="utf-8").replace("10_000", "100_000"), encoding="utf-8")
    for name, path in (
        ("The paper's study", variant("xiao2016", folder / "a.toml", {})),
        ("100,000 samples", study),
    ):
        slopewrap.run(path)
        start = time.perf_counter()
        page = subprocess.check_output(
            [sys.executable, "-P", "-m", "slopewrap", "report", path], text=True
        ).strip()
        print(
            f"{name}: {time.perf_counter() - start:.1f} s, {Path(page).stat().st_size / 1e6:.1f} MB",
            flush=True,
        )


def dask(folder):
    """The paper's coarse stage on two workers. Overhead is the time over that of the analyses themselves."""
    study = variant(
        "xiao2016", folder / "b.toml", {PAIR: 'method = "subset"\nmodel = "coarse"', "sub_bins = 25": ""}
    )
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        for number, address in enumerate([None, cluster.scheduler_address] * 2):
            start = time.perf_counter()
            workers = None if address else 2
            summary = slopewrap.run(
                study, out=folder / str(number), workers=workers, scheduler=address, report=False
            )
            seconds, solving = time.perf_counter() - start, summary["stages"][0]["seconds"] / 2
            name = "Dask" if address else "Local"
            print(
                f"{name}: {seconds:.1f} s, of which {solving:.1f} s solving; Pf {summary['pf']!r}", flush=True
            )


if __name__ == "__main__":  # Dask's workers import this file
    for part in (report, dask):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
