"""The cost of a fragility curve and of a design beside single studies, and their accuracy.

python benchmarks/assessment.py [cost] [exact] [coverage]
"""

import json
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import EXAMPLES, measured
from scipy.special import ndtr
from studies import lognormal, silt

import slopewrap as sw

LOAD = "loads.seismic.coefficient"
SHAKEN = {"seismic": {"coefficient": 0.08, "direction": "+x"}}


def cho(method):
    soil = silt("exponential", -0.5, cohesion=lognormal(18, 0.3))
    model = {"solver": "builtin", "element_size": 0.5}
    return sw.Study(
        soils={"silt": soil}, models={"m": model}, analysis={"method": method}, loads=SHAKEN, seed=1
    )


def xiao():
    analysis = {"method": "mechanisms", "preliminary": "coarse", "target": "fine"}
    changes = {"analysis": analysis, "loads": SHAKEN, "soils.clay.cohesion.mean": 40}
    return sw.Study.load(EXAMPLES / "xiao2016/study.toml").replace(changes)


def cost(folder):
    """Whole commands, with their reports and mesh checks. The single study is at a load in the middle."""
    values = np.linspace(0, 0.18, 10).round(3).tolist()
    for name, study, vary in (
        ("Cho, mechanisms", cho("mechanisms"), "soils.silt.cohesion.mean=10:40"),
        ("Cho, subset", cho("subset"), "soils.silt.cohesion.mean=10:40"),
        ("Xiao in 3D, mechanisms", xiao(), "soils.clay.cohesion.mean=25:70"),
    ):
        case_folder = folder / name.replace(" ", "")
        run, base, _ = measured("run", plain := study.save(case_folder / "plain.toml"))
        solves = sum(stage["evaluations"] for stage in run["stages"]) + (run["mesh_check"] or {}).get(
            "evaluations", 0
        )
        print(f"{name}: one study has Pf {run['pf']:.2e}, from {solves} solves in {base:.0f} s", flush=True)
        curve = study.replace({"assessment": {"load": LOAD, "values": values}}).save(
            case_folder / "curve.toml"
        )
        for words in (["assess", curve], ["design", plain, "--vary", vary, "--reliability-index", 3.8]):
            summary, seconds, memory = measured(*words)
            count, rows = sum(summary["evaluations"].values()), summary.get("fragility") or summary["trials"]
            print(
                f"  {words[0]}: {seconds / base:.1f} times the time, {count / solves:.1f} times the "
                f"solves; {memory:.1f} GB"
            )
            print("   ", ", ".join(f"{row['value']:.4g}: {row['pf']:.2e}" for row in rows), flush=True)


def exact(folder):
    """One lognormal strength under a random weight, by finite elements: FS is in proportion to their
    ratio."""
    clay = {"polygon": [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]], "unit_weight": 20}
    hazard, sigma = [[period, 10 * period**0.1] for period in (10, 100, 1000)], math.sqrt(math.log(1.04))
    study = sw.Study(
        soils={"clay": clay | {"cohesion": lognormal(32, 0.2)}},
        models={"m": {"solver": "builtin", "element_size": 1}},
        analysis={"method": "mechanisms"},
        assessment={"load": "soils.clay.unit_weight", "hazard": hazard, "target": 3.8},
    )
    median, random = 20 * study.solve().fs / math.sqrt(1.04), np.random.default_rng(1)
    assessment = sw.assess(study, out=folder / "exact")
    worst = max(
        abs(row["pf"] / ndtr(math.log(row["value"] / median) / sigma) - 1) for row in assessment["fragility"]
    )
    annual = (median / 10) ** -10 * math.exp((10 * sigma) ** 2 / 2)
    print(
        f"The fragility is within {worst:.1%}; the annual Pf is {assessment['annual_pf'] / annual - 1:+.1%} "
        "from Cornell's"
    )
    limits = median * np.exp(sigma * random.standard_normal(4_000_000))
    fails = np.any([10 * random.random(len(limits)) ** -0.1 > limits for _ in range(50)], axis=0)
    for survived in (None, 22):
        pf = sw.assess(study.replace({"assessment.survived": survived}), out=folder / "exact")[
            "design_life_pf"
        ]
        print(
            f"  50 years, having survived {survived}: {pf / fails[limits > (survived or 0)].mean() - 1:+.1%}"
        )
    value = sw.design(
        study.replace({"assessment": None}),
        {"soils.clay.cohesion.mean": (20, 80)},
        reliability_index=3.8,
        out=folder / "design",
    )["value"]
    print(
        f"  The strength for an index of 3.8: {value / (32 * 20 / median * math.exp(3.8 * sigma)) - 1:+.2%}"
    )


def coverage(folder):
    """In a random field: ten seeds of a curve, beside methods with no bank at two of its loads."""
    study, values = cho("mechanisms").replace({"models.m.element_size": 1}), [0, 0.06, 0.12, 0.18, 0.24]
    study = study.replace({"analysis.mesh_check": False, "assessment": {"load": LOAD, "values": values}})
    curves = [
        sw.assess(study, seed=seed, out=folder / f"seed{seed}", report=False)["fragility"]
        for seed in range(10)
    ]
    for k, method, samples in ((2, "line_sampling", 2000), (3, "monte_carlo", 20_000)):
        direct = {"analysis": {"method": method, "samples": samples, "mesh_check": False}, LOAD: values[k]}
        run = study.replace(direct).run(folder / f"direct{k}", report=False)
        pf, (low, high) = (
            np.array([curve[k]["pf"] for curve in curves]),
            np.transpose([curve[k]["pf_interval"] for curve in curves]),
        )
        print(
            f"At {values[k]}: {run.pf:.2e} {json.dumps(run.pf_interval)} by {method}; the curves' mean is "
            f"{pf.mean() / run.pf:.3f} times that, with a c.o.v. of {pf.std(ddof=1) / pf.mean():.3f}; "
            f"{np.sum((low < run.pf) & (run.pf < high))} of 10 cover it"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for part in (cost, exact, coverage):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(Path(temporary))
