"""The method of mechanisms on Xiao's study and on long slopes, and the mesh check on Cho's slope.

python benchmarks/design.py [PART ...] runs any of xiao, seeds, long, direct, solve and mesh.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import EXAMPLES, fields, measured, variant
from problems import SILT, study
from threadpoolctl import threadpool_limits

import slopewrap

ARFEM = (EXAMPLES / "xiao2016" / "study.toml").read_text(encoding="utf-8").partition("[analysis]")[2]
PLAIN = {"method": "mechanisms"}
PAIR = '\nmethod = "mechanisms"\npreliminary = "coarse"\ntarget = "fine"\n'


def xiao_of(folder, length, analysis):
    return variant("xiao2016", folder / "study.toml", {"length = 100": f"length = {length}", ARFEM: analysis})


def timed(folder, label, path, seed=1):
    summary, seconds, memory = measured("run", path, "--out", folder / f"{label}-{seed}", "--seed", seed)
    check, solves = summary.get("mesh_check"), [stage["evaluations"] for stage in summary["stages"]]
    print(
        f"{label}, seed {seed}: Pf {summary['pf']:.3e} ({summary['pf_on_mesh']:.3e} on the mesh), "
        f"c.o.v. {summary['pf_cov']:.3f}, risk "
        f"{summary['risk']:.3g}; "
        f"{solves} solves, {seconds:.1f} s, {memory:.2f} GB; {summary['warnings']} {check}",
        flush=True,
    )
    return summary


def xiao(folder):
    timed(folder, "ARFEM", xiao_of(folder, 100, ARFEM + "mesh_check = false\n"))
    timed(folder, "mechanisms", xiao_of(folder, 100, PAIR))


def seeds(folder):
    """The unit c.o.v. counts a coarse solve as a fiftieth of a fine one, as the paper does."""
    path = xiao_of(folder, 100, PAIR + "mesh_check = false\n")
    runs = [timed(folder, "with no mesh check", path, seed) for seed in range(1, 9)]
    pf, (coarse, fine) = (
        np.array([run["pf"] for run in runs]),
        (stage["evaluations"] for stage in runs[0]["stages"]),
    )
    cov = pf.std(ddof=1) / pf.mean()
    print(
        f"mean Pf {pf.mean():.3e}, c.o.v. {cov:.3f} seen; unit c.o.v. {cov * (fine + coarse / 50) ** 0.5:.2f}"
    )


def long(folder):
    for length in (100, 10_000):
        timed(folder, f"{length} m", xiao_of(folder, length, PAIR))


def direct(folder):
    """The coarse model, from a window and by Monte Carlo on the whole length."""
    for length, samples in ((300, 3000), (1000, 1000)):
        common = '\nmodel = "coarse"\nmesh_check = false\nthreshold = 1.05\n'
        for label, keys in (
            ("window", 'method = "mechanisms"'),
            ("whole", f'method = "monte_carlo"\nsamples = {samples}'),
        ):
            slopewrap.run(
                xiao_of(folder, length, common + keys), out=(out := folder / f"{label}{length}"), report=False
            )
            for limit in (1.0, 1.05, 1.1):
                summary = slopewrap.results(out, threshold=limit)["summary"]
                print(
                    f"{length} m, {label}: P(FS < {limit}) {summary['pf']:.4f} "
                    f"{np.round(summary['pf_interval'], 4)}, risk {summary['risk']:.0f}",
                    flush=True,
                )


def solve(folder):
    """The cost of a fine sample against the length."""
    for length, count in ((100, 12), (300, 6), (1000, 4)):
        model, vectors = fields(xiao_of(folder, length, ARFEM), "fine", count, seed=2026)
        with threadpool_limits(1):
            analyse, start = model.prepare(), time.process_time()
            iterations = np.mean([analyse(vector)[12] for vector in vectors])
        each = (time.process_time() - start) / count
        print(
            f"{length} m: {each:.2f} s, {iterations:.0f} iterations, {each / iterations / length * 1e6:.0f} "
            "us for each iteration and metre"
        )


def mesh(folder):
    for size in (1.2, 0.2, None):
        model = {"solver": "builtin"} | ({"element_size": size} if size else {})
        slope = slopewrap.Study(**study([SILT], size) | {"models": {"fe": model}, "analysis": PLAIN})
        timed(folder, f"elements of {size or 'the default size'}", slope.save(folder / "study.toml"))


for part in (xiao, seeds, long, direct, solve, mesh):
    if part.__name__ in (sys.argv[1:] or [part.__name__]):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
