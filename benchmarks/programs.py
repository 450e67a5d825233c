"""CalculiX and OpenSees beside the bundled solver, and the cost of wrapping a program.

Give `agreement`, `friction`, `speed` or `wrapper` to run only those parts.
"""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import fields, variant
from threadpoolctl import threadpool_limits

import slopewrap
from slopewrap.adapters.standalone import write_outputs
from slopewrap.reliability.samples import COLUMNS

PLANE = {'[slope]\nlength = 100\nends = "fixed"': "", "[2, 2, 5]": "2"}
SHORT = {"length = 100": "length = 30"}
FINE = '"builtin"\nelement_size = [1, 1, 1]'
LINK = "import os, sys; [os.link(f'{sys.argv[1]}/job.{x}', f'job.{x}') for x in ('sta', 'msg', 'fil')]"


def agreement(folder):
    for solver, name, shape, size in [
        ("calculix", "2D", PLANE, 1),
        ("opensees", "2D", PLANE, 0.5),
        ("calculix", "3D", SHORT, [2, 2, 5]),
        ("opensees", "3D", SHORT, [1.5, 1.5, 2]),
    ]:
        study = variant("xiao2016", folder / "a.toml", shape | {FINE: f'"{solver}"\nelement_size = {size}'})
        comparison = slopewrap.verify(study, samples=10)["models"][1]
        fs, volume = (
            np.divide(comparison[f"bundled_{k}"], comparison[k])[1:] - 1 for k in ("fs", "sliding_volume")
        )
        print(
            f"{solver} {name}, elements of {size}: the bundled FS differs by {fs.min():+.1%} to "
            f"{fs.max():+.1%}, and its volume by {volume.min():+.0%} to {volume.max():+.0%}",
            flush=True,
        )


def friction(folder):
    """OpenSees beside a fine mesh of the bundled solver, so that the bias includes that of the elements."""
    three_d = {"seed = 1": "seed = 1\n[slope]\nlength = 20"}
    for name, shape, size, fine, count in [
        ("2D", {}, 1, 0.25, 10),
        ("2D", {}, 0.5, 0.25, 2),
        ("3D", three_d, [1.5, 1.5, 4], [0.5, 0.5, 1], 2),
    ]:
        changes = {'"builtin"\nelement_size = 1': f'"builtin"\nelement_size = {fine}'}
        changes |= {'"opensees"\nelement_size = 1': f'"opensees"\nelement_size = {size}'}
        study = variant("opensees", folder / "a.toml", shape | changes)
        bundled, external = slopewrap.verify(study, samples=count)["models"]
        excess = np.divide(external["fs"], bundled["fs"]) - 1
        print(f"opensees {name}, elements of {size}: FS differs by {np.round(100 * excess, 1)}%", flush=True)


def timed(study, count):
    """FS and seconds for each sample, in this process."""
    model, vectors = fields(study, "fine", count, seed=2026)
    model.adapter.jobs_folder = study.parent
    with threadpool_limits(1):
        rows = np.array(list(map(model.prepare(), vectors)))
    return rows[:, COLUMNS.index("fs")], rows[:, COLUMNS.index("seconds")]


def speed(folder):
    models = {
        "calculix": '"calculix"\nelement_size = [2, 2, 5]',
        "bundled, the same mesh": '"builtin"\nelement_size = [2, 2, 5]\norder = 2',
        "bundled, order 1": '"builtin"\nelement_size = [2, 2, 5]',
    }
    timings = {
        n: timed(variant("xiao2016", folder / "a.toml", SHORT | {FINE: m}), 3) for n, m in models.items()
    }
    for name, (fs, seconds) in timings.items():
        excess, ratio = fs / timings["calculix"][0] - 1, timings["calculix"][1].mean() / seconds.mean()
        print(
            f"{name}: {seconds.mean():.3f} s a sample, {ratio:.0f} times as fast; "
            f"FS differs by {np.round(100 * excess, 1)}%"
        )


def write_collapse(job, nodes):
    """Abaqus's files after two increments, of which the second doubles the strain for almost no load."""
    status, results = "", ""
    for number, time in enumerate((0.5, 0.501), start=1):
        write_outputs(job, nodes, number * np.sin(nodes / 9), step=2, time=time, converged=True)
        records = job.with_suffix(".fil").read_text(encoding="ascii").replace("\n", "").rstrip()
        results += (
            records[records.index("*I 213I 42000") :].replace("I 12I 11", "I 12I 12", 1)
            if results
            else records
        )
        status += f"   2     {number}   1     0     1     1  {time}  {time}  {0.001 if status else time}\n"
    job.with_suffix(".fil").write_text(re.sub("(.{80})", "\\1\n", results), encoding="ascii")
    job.with_suffix(".sta").write_text(f"{status}\n THE ANALYSIS HAS NOT BEEN COMPLETED\n", encoding="ascii")


def wrapper(folder):
    """All but the solver: render an Abaqus deck, start a program, read and check its results, and cluster.

    A worker's first two samples render the mesh too, and are left out.
    """
    model = f'"abaqus"\nelement_size = 1\norder = 1\ncommand = ["{{python}}", "-Sc", "{LINK}", "{{study}}"]'
    for length in (100, 1000):
        study = variant("xiao2016", folder / "a.toml", {"length = 100": f"length = {length}", FINE: model})
        mesh = fields(study, "fine", 0, seed=0)[0].mesh
        write_collapse(folder / "job", mesh.nodes)
        print(f"{mesh.elements:,} elements: {timed(study, 5)[1][2:].mean():.2f} s a sample", flush=True)


for part in (agreement, friction, speed, wrapper):
    if part.__name__ in (sys.argv[1:] or [part.__name__]):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
