"""Bias and coverage of the method of mechanisms, over many seeds, against references that use no bank.

python benchmarks/calibration.py FOLDER [SEEDS [PROBLEM ...]] keeps the references in FOLDER.
"""

import json
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from problems import PROBLEMS
from scipy import stats

import slopewrap
from slopewrap.mesh.faces import free_faces
from slopewrap.model.project import Project
from slopewrap.runs.workers.pool import Pool

BY_SAMPLING = {
    "importance": {"method": "importance", "samples": 1500, "repeats": 4, "cov": 0.05},
    "subset": {"method": "subset", "samples": 1000, "repeats": 4},
}
# The error of a shorter reference is as large as a run's own, and would decide the coverage.
LONGER = {"dike with two faces": {"method": "importance", "samples": 3000, "repeats": 14}}


def in_this_process(pool, job, inputs, workers):
    """Starting a worker would take as long as one of these runs."""
    if len(inputs):
        if getattr(pool, "job", None) is not job:
            pool.job, pool.function = job, job.prepare()
        yield list(enumerate(map(pool.function, inputs)))


Pool.map = in_this_process


def run(name, analysis, seed):
    tables = PROBLEMS[name]
    study = slopewrap.Study(**tables | {"analysis": tables["analysis"] | analysis | {"mesh_check": False}})
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        summary = slopewrap.run(study, out=folder, seed=seed, report=False)
    return summary | {"cpu": time.process_time() - start}


def logarithm(table):
    """The mean and the standard deviation of a lognormal's logarithm."""
    variance = np.log1p(table["cov"] ** 2)
    return np.log(table["mean"]) - variance / 2, variance**0.5


def exact(name):
    """FS is in proportion to the strengths, and to one over the weight."""
    study = slopewrap.Study(**PROBLEMS[name] | {"analysis": None})
    first, *others = PROBLEMS[name]["soils"].values()
    if not others:
        (c, by_c), (weight, by_weight) = logarithm(first["cohesion"]), logarithm(first["unit_weight"])
        fs = (
            study.replace({"soils.s0.cohesion": np.exp(c), "soils.s0.unit_weight": np.exp(weight)}).solve().fs
        )
        return stats.norm.cdf(-np.log(fs) / np.hypot(by_c, by_weight))
    # Given the ratio of the two strengths, the logarithm of FS is normal.
    (a, by_a), (b, by_b) = logarithm(first["cohesion"]), logarithm(others[0]["cohesion"])
    spread, normals = np.hypot(by_a, by_b), np.linspace(-7, 7, 141)
    upper, lower = np.exp(a - by_a**2 / spread * normals), np.exp(b + by_b**2 / spread * normals)
    pairs = (
        {"soils.s0.cohesion": one, "soils.s1.cohesion": two} for one, two in zip(upper, lower, strict=True)
    )
    fs = np.array([study.replace(pair).solve().fs for pair in pairs])
    return np.average(stats.norm.cdf(-np.log(fs) * spread / (by_a * by_b)), weights=stats.norm.pdf(normals))


def of_the_face(name):
    """Sand slides wherever its friction angle on the face is below the face's own. This takes no solver."""
    [sand] = PROBLEMS[name]["soils"].values()
    mesh = Project(slopewrap.Study(**PROBLEMS[name] | {"analysis": None})._source()).mesh("m")
    faces = free_faces(mesh)
    faces = faces.where(faces.normals[:, 0] > 0.01)
    points = mesh.centroids[faces.elements] / list(sand["correlation"]["distance"].values())
    correlation = np.exp(-np.sum((points[:, None] - points) ** 2, axis=2))
    level, spread = logarithm(sand["friction_angle"])
    limits, random = (
        (np.log(np.degrees(np.arccos(faces.normals[:, 1]))) - level) / spread,
        np.random.default_rng(0),
    )
    draws = (random.multivariate_normal(0 * limits, correlation, 10**6) for _ in range(20))
    failures = sum(int(np.any(normals < limits, axis=1).sum()) for normals in draws)
    return failures / 2e7, failures**-0.5


def reference(folder, name):
    """Pf and its c.o.v., by each method."""
    path, tables = folder / f"{name}.json", PROBLEMS[name]
    if not path.exists():
        if not any("correlation" in soil for soil in tables["soils"].values()):
            estimates = {"exact": (exact(name), 1e-9)}
        elif not tables["soils"]["s0"]["cohesion"]:
            summary = run(name, BY_SAMPLING["subset"], 1000)
            estimates = {"closed form": of_the_face(name), "subset": (summary["pf"], summary["pf_cov"])}
        elif "boundaries" in tables:
            summary = run(name, {"method": "monte_carlo", "samples": 30_000}, 1000)
            estimates = {"monte_carlo": (summary["pf"], summary["pf_cov"])}
        else:
            runs = {method: run(name, analysis, 1000) for method, analysis in BY_SAMPLING.items()}
            runs |= {"longer importance": run(name, LONGER[name], 1001)} if name in LONGER else {}
            estimates = {method: (summary["pf"], summary["pf_cov"]) for method, summary in runs.items()}
        path.write_text(json.dumps(estimates), encoding="utf-8")
    return json.loads(path.read_text(encoding="utf-8"))


def line(name, references, runs):
    values, covs = np.array(list(references.values())).T
    truth = np.average(values, weights=covs**-2)
    pf, (low, high) = np.array([run["pf"] for run in runs]), np.array([run["pf_interval"] for run in runs]).T
    solves = np.mean([sum(stage["evaluations"] for stage in run["stages"]) for run in runs])
    codes = [each["code"] for run in runs for each in run["warning_details"]]
    return (
        f"{name}: {truth:.3e} +- {np.sum(covs**-2) ** -0.5:.0%}; mean over it {pf.mean() / truth:.3f}, "
        "covered "
        f"{np.mean((low <= truth) & (truth <= high)):.0%}, c.o.v. {stats.variation(pf, ddof=1):.3f} seen and "
        f"{np.median([run['pf_cov'] for run in runs]):.3f} reported; {solves:.0f} solves, "
        f"{np.mean([run['cpu'] for run in runs]):.1f} s; { {c: codes.count(c) for c in set(codes)} } "
        f"{references}"
    )


if __name__ == "__main__":
    folder, seeds = Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 50
    folder.mkdir(exist_ok=True)
    with ProcessPoolExecutor() as pool:
        jobs = {
            name: [pool.submit(reference, folder, name)]
            + [pool.submit(run, name, {"method": "mechanisms"}, seed) for seed in range(1, seeds + 1)]
            for name in sys.argv[3:] or PROBLEMS
        }
        for name, (first, *runs) in jobs.items():
            print(
                line(name, first.result(), [each.result() for each in runs]) if runs else first.result(),
                flush=True,
            )
