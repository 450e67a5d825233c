"""A real mesh of tetrahedra: its factor beside CHOLMOD's, and `solve` beside that of an earlier release.

    python benchmarks/tetrahedra.py slope3d_corner.msh --cholmod PYTHON --release PYTHON

The mesh is Sysala et al.'s (2025) SSR_hetero_uni.msh. The first Python needs scikit-sparse, and the second
slopewrap at 77a4943. Everything runs on one thread, and each time is the least of three.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import EXAMPLES, measured
from scipy import sparse
from threadpoolctl import threadpool_limits

from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.solvers.fe.assembly import assemble
from slopewrap.solvers.fe.cholesky import Factor
from slopewrap.solvers.fe.collapse import LAME
from slopewrap.solvers.fe.ordering import dissection

SOILS = [(15, 30, 19), (15, 38, 22), (10, 35, 21), (18, 32, 20)]
SUPPORTS = '{ boundary_1 = "x", boundary_2 = "x", boundary_3 = "z", boundary_4 = "z", boundary_5 = "y" }'
CHOLMOD = """
import sys, timeit, numpy, scipy.sparse, sksparse.cholmod as cholmod
matrix = scipy.sparse.csc_matrix(scipy.sparse.load_npz(sys.argv[1]))
factor, forces = cholmod.cholesky(matrix), numpy.ones(matrix.shape[0])
for job in (lambda: cholmod.cholesky(matrix), lambda: factor(forces)):
    print(min(timeit.repeat(job, number=1, repeat=3)))
"""


def least_time(function):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def write_study(path, mesh):
    soils = (
        f'[soils.s{i}]\nelements = "material_{i}"\ncohesion = {c}\nfriction_angle = {phi}\n'
        f"unit_weight = {weight}\ndilation_angle = 0\n"
        for i, (c, phi, weight) in enumerate(SOILS)
    )
    model = f'[models.own]\nsolver = "builtin"\nmesh = {json.dumps(str(mesh))}\nsupports = {SUPPORTS}\n'
    path.write_text("".join(soils) + model, encoding="utf-8")
    return path


def beside_cholmod(study, python):
    """Both times to factor include the ordering."""
    mesh = build_model(Project(study, sampling=False), "own", Path()).mesh
    matrices, free = assemble(mesh), np.flatnonzero(~mesh.fixed)
    matrix = matrices.stiffness(np.ones(len(matrices.weights)), LAME)[free][:, free]
    sparse.save_npz(saved := study.with_name("matrix.npz"), matrix, compressed=False)

    def factorise():
        return Factor(matrix, np.argsort(dissection(mesh)[free // 3], kind="stable"))

    factor, forces = factorise(), np.ones(len(free))
    our_times = least_time(factorise), least_time(lambda: factor.solve(forces))
    cholmod_times = map(float, subprocess.check_output([python, "-c", CHOLMOD, saved]).split())
    for name, t, other in zip(("factor", "solve"), our_times, cholmod_times, strict=True):
        print(f"{len(free):,} unknowns, {name}: {t:.3f} s against CHOLMOD's {other:.3f} s: {t / other:.2f}")


def beside_release(study, python):
    def least(*arguments, python=sys.executable):
        return min((measured("solve", *arguments, python=python) for _ in range(3)), key=lambda run: run[1])

    result, seconds, memory = least(study)
    base, base_seconds, _ = least(EXAMPLES / "xiao2016" / "study.toml", "--model", "fine", python=python)
    print(
        f"solve: FS {result['fs']:.3f} in {result['iterations']} iterations, {seconds:.1f} s and "
        f"{memory:.2f} GB. Xiao's fine mesh in the release: {base_seconds:.2f} s, of which "
        f"{base['seconds']:.2f} s in its analysis. Ratios: {seconds / base_seconds:.1f} and "
        f"{seconds / base['seconds']:.0f}"
    )


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("mesh", type=Path)
parser.add_argument("--cholmod", required=True)
parser.add_argument("--release", required=True)
given = parser.parse_args()
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
    corner = write_study(Path(folder, "study.toml"), given.mesh.resolve())
    beside_cholmod(corner, given.cholmod)
    beside_release(corner, given.release)
