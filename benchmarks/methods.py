"""Cost and error of each method on one cheap pair of FE meshes, over many repeats.

python benchmarks/methods.py FOLDER [PART ...] keeps its analyses in FOLDER, so it can be continued.
"""

import sys
from pathlib import Path

import numpy as np
from studies import lognormal, write

import slopewrap

CLAY = {
    "polygon": [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]],
    "unit_weight": 20,
    "cohesion": lognormal(32, 0.3),
    "correlation": {"model": "squared_exponential", "distance": {"horizontal": 20, "vertical": 2}},
}
MODELS = {
    "coarse": {"solver": "builtin", "element_size": 2},
    "fine": {"solver": "builtin", "element_size": 1},
    "poor": {"solver": "python", "function": "poor.py:fs", "element_size": 2},
}
POOR = "def fs(sample):\n    return sample.cohesion[sample.centroids[:, 1] > 1.5].mean() / 20\n"
PAIR = {
    "method": "arfem",
    "preliminary": "coarse",
    "target": "fine",
    "samples": 400,
    "levels": 3,
    "repeats": 200,
}
PARTS = {
    "reference": {"method": "monte_carlo", "model": "fine", "samples": 30_000},
    "adaptive": PAIR | {"target_runs": 60},
    "fewer": PAIR | {"target_runs": 40},
    "equal": PAIR | {"sub_bins": 32},
    "poor": PAIR | {"preliminary": "poor", "samples": 200, "target_runs": 60},
    "importance": {"method": "importance", "model": "fine", "samples": 400, "repeats": 20},
    "form": {"method": "form", "model": "fine"},
    "fosm": {"method": "fosm", "model": "fine"},
}
THRESHOLD = 0.965  # for a Pf near 3e-3
COST_RATIO = 1 / 50  # of the two models, as in Xiao et al. (2016)


def run(folder: Path, name: str) -> dict:
    analysis = PARTS[name] | {"threshold": THRESHOLD, "mesh_check": False}
    path = write(folder, [CLAY], {}, models=MODELS, analysis=analysis)
    return slopewrap.run(path, seed=1 + (name == "reference"), report=False)


def describe(summary: dict, reference: float) -> str:
    text = f"Pf {summary['pf']:.3e}"
    if "repeats" not in summary:
        return f"{text} {summary['pf_interval']} from {summary['stages'][0]['evaluations']:,} analyses"
    runs = summary["repeats"]
    *cheap, last = (stage["evaluations"] / len(runs) for stage in summary["stages"])
    pf, risk = (np.array([run[key] for run in runs]) for key in ("pf", "risk"))
    cov, (low, high) = pf.std(ddof=1) / pf.mean(), np.array([run["pf_interval"] for run in runs]).T
    covered = [np.mean((low <= truth) & (truth <= high)) for truth in (reference, pf.mean())]
    return (
        f"{text} +- {pf.mean() * cov / len(runs) ** 0.5:.1e}, c.o.v. {cov:.3f} seen and "
        f"{np.median([run['pf_cov'] or np.inf for run in runs]):.3f} reported, covering the reference "
        f"{covered[0]:.1%} and the mean {covered[1]:.1%}; {sum(cheap):.0f} + {last:.1f} analyses, unit "
        f"c.o.v. {cov * (last + COST_RATIO * sum(cheap)) ** 0.5:.2f}; risk {risk.mean():.3f}, c.o.v. "
        f"{risk.std(ddof=1) / risk.mean():.3f}; {summary.get('correlation')}"
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    (folder / "poor.py").write_text(POOR, encoding="utf-8")
    reference = run(folder, "reference")
    for name in sys.argv[2:] or PARTS:
        print(
            name,
            describe(reference if name == "reference" else run(folder, name), reference["pf"]),
            flush=True,
        )
