"""The cost of a sample in SuperLU back-substitutions, the gain from a second worker, and a long slope.

Run it on a quiet machine. Give `cost`, `workers` or `long` to run only those parts.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pymetis
from common import EXAMPLES, fields, measured, variant
from scipy import sparse
from threadpoolctl import threadpool_limits

from slopewrap.fe.assembly import assemble
from slopewrap.fe.collapse import LAME
from slopewrap.fe.factor import factorise

STUDY = EXAMPLES / "xiao2016" / "study.toml"


def seconds(function, argument):
    start = time.perf_counter()
    function(argument)
    return time.perf_counter() - start


def cost(_):
    model, vectors = fields(STUDY, "fine", 31, seed=2026)
    matrices, free = assemble(model.mesh), np.flatnonzero(~model.mesh.fixed)
    stiffness = matrices.stiffness(np.ones(len(matrices.weights)), LAME)[free][:, free]
    graph = sparse.csr_array(sparse.triu(stiffness, 1) + sparse.triu(stiffness, 1).T)
    order = np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))[0])
    with threadpool_limits(1):
        factor, analyse = factorise(stiffness[order][:, order], "NATURAL"), model.prepare()
        analyse(vectors[0])  # loads the compiled kernels
        times = np.array(
            [(seconds(analyse, v), seconds(factor.solve, np.ones(len(free)))) for v in vectors[1:]]
        )
    sample, substitution = times[:, 0].mean(), np.median(times[:, 1])
    print(
        f"fine sample (field, solve and sliding mass): {sample:.3f} s; SuperLU on {len(free):,} unknowns and "
        f"{factor.nnz / 1e6:.0f} million entries: {substitution:.3f} s; ratio {sample / substitution:.1f}"
    )


def workers(folder):
    one, two = (measured("run", STUDY, "--out", folder / str(n), "--workers", n)[1] for n in (1, 2))
    print(f"whole study: {one:.0f} s with one worker, {two:.0f} s with two; ratio {one / two:.2f}")


def long(folder):
    study = variant("xiao2016", folder / "long.toml", {"length = 100": "length = 1000"})
    summary, time, memory = measured("run", study)
    each = [f"{s['elements']:,} elements {s['seconds'] / s['evaluations']:.2f} s" for s in summary["stages"]]
    print(
        f"1,000 m long: {time:.0f} s, {memory:.2f} GB in all; a sample of {' and of '.join(each)}; "
        f"Pf {summary['pf']:.2e}, warnings {summary['warnings']}"
    )


for part in (cost, workers, long):
    if part.__name__ in (sys.argv[1:] or [part.__name__]):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
