"""The cost of a sample in SuperLU back-substitutions, and the gain from a second worker.

Run it on a quiet machine. Give `cost` or `workers` to run only that part.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pymetis
from common import EXAMPLES, fields, measured
from scipy import sparse
from threadpoolctl import threadpool_limits

from slopewrap.solvers.fe.assembly import assemble
from slopewrap.solvers.fe.collapse import LAME
from slopewrap.solvers.fe.factor import factorise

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


for part in (cost, workers):
    if part.__name__ in (sys.argv[1:] or [part.__name__]):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
