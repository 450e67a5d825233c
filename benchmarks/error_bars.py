"""Bias, scatter and error bars on limit states with exact answers, in 200 dimensions."""

import sys

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from slopewrap.reliability.methods.adaptive import adaptive
from slopewrap.reliability.methods.conditioning import condition, select
from slopewrap.reliability.methods.streams import stream
from slopewrap.reliability.methods.subset import SubsetPlan, subset_simulation
from slopewrap.reliability.samples import OUTCOME
from slopewrap.runs.answer import answer

RUNS = int(sys.argv[1]) if len(sys.argv) > 1 else 300
SIZE, PLAN, SUB_BINS = 200, SubsetPlan(samples=500, chains=50, threshold=1.0), 25
FIRST, SECOND, THIRD = np.kron(np.linalg.qr(np.vander([1, 2, 3, 4], 3))[0].T, np.full(50, 50**-0.5))


def model(margin):
    """It fails where `margin` is negative. Volume has a mean of 1 and is independent of failure."""

    def evaluate(vectors):
        outcomes = np.zeros(len(vectors), OUTCOME)
        outcomes["response"] = np.exp(0.15 * margin(vectors.astype(float)))
        outcomes["sliding_volume"] = np.exp(0.3 * vectors @ THIRD - 0.3**2 / 2)
        return outcomes

    return evaluate


def plane(pf, correlation=1.0):
    direction = correlation * FIRST + np.sqrt(1 - correlation**2) * SECOND
    index = stats.norm.isf(pf)
    return model(lambda x: index - x @ direction)


def two_modes(pf):
    index = stats.norm.isf(1 - np.sqrt(1 - pf))
    return model(lambda x: index - np.maximum(x @ FIRST, x @ SECOND))


def circle(pf):
    return model(lambda x: np.sqrt(-2 * np.log(pf)) - np.hypot(x @ FIRST, x @ SECOND))


# The exact Pf, which is the exact risk too, the model that is sampled, and the target model of a pair.
CASES = {
    "plane 1e-3": (1e-3, plane(1e-3), None),
    "plane 1e-4": (1e-4, plane(1e-4), None),
    "two modes 1e-3": (1e-3, two_modes(1e-3), None),
    "circle 1e-4": (1e-4, circle(1e-4), None),
    "pair 1e-3, correlation 0.99": (1e-3, plane(3e-4), plane(1e-3, 0.99)),
    "pair 1e-3, correlation 0.95": (1e-3, plane(3e-4), plane(1e-3, 0.95)),
    "pair 1e-3, correlation 0.90": (1e-3, plane(2e-3), plane(1e-3, 0.90)),
    "pair 3e-3, correlation 0.70": (3e-3, plane(1e-3), plane(3e-3, 0.70)),
    "pair 1e-4, correlation 0.97": (1e-4, plane(4e-5), plane(1e-4, 0.97)),
}

threadpool_limits(1)
print(f"{RUNS} runs each.{'':20}Pf: mean/exact  covered  c.o.v. seen, reported   risk: the same")
CASES |= {f"adaptive {name}": case for name, case in CASES.items() if case[2]}
for name, (exact, first, target) in CASES.items():
    rows = []
    for seed in range(RUNS):
        samples, vectors = subset_simulation(first, SIZE, PLAN, stream(seed, 0, 0))
        if name.startswith("adaptive"):
            samples = adaptive(target, samples, vectors, 60, PLAN.threshold, stream(seed, 0, 1))
        elif target:
            samples = condition(target, select(samples, vectors, SUB_BINS, stream(seed, 0, 1)))
        found = answer([samples], PLAN.threshold)
        rows.append([found.pf, found.pf_cov, found.risk, found.risk_cov, *found.pf_interval])
    pf, pf_cov, risk, risk_cov, low, high = np.array(rows, dtype=float).T
    print(
        f"{name:36}{pf.mean() / exact:8.3f}{np.mean((low < exact) & (exact < high)):12.1%}"
        f"{stats.variation(pf, ddof=1):13.3f}{np.nanmedian(pf_cov):8.3f}"
        f"{risk.mean() / exact:14.3f}{stats.variation(risk, ddof=1):7.3f}{np.nanmedian(risk_cov):7.3f}",
        flush=True,
    )
