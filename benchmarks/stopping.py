"""The solver's stopping rule, against long runs on the same random fields.

Give the names of cases to run only those.
"""

import sys
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np
from common import fields, variant
from threadpoolctl import threadpool_limits

from slopewrap.ground.draw import Draw
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.solver import Solver

FIELDS, LONG = 200, 2000  # iterations, for each order of the elements
IN_3D = {"[soils": "[slope]\nlength = 50\n[soils", "element_size = 0.5": "element_size = [1.5, 1.5, 5]"}
IN_2D = {'[slope]\nlength = 100\nends = "fixed"': "", "[2, 2, 5]": "0.5", "[1, 1, 1]": "1\norder = 2"}
BRICKS = {"length = 100": "length = 30", "[1, 1, 1]": "[2, 2, 5]\norder = 2"}
CASES = {
    "undrained-3d": ("xiao2016", {}, "coarse"),
    "frictional-3d": ("cho2010", IN_3D, "section"),
    "undrained-2d": ("xiao2016", IN_2D, "coarse"),
    "frictional-2d": ("cho2010", {}, "section"),
    "undrained-2d-order-2": ("xiao2016", IN_2D, "fine"),
    "frictional-2d-order-2": ("cho2010", {"element_size = 0.5": "element_size = 1\norder = 2"}, "section"),
    "undrained-3d-order-2": ("xiao2016", BRICKS, "fine"),
    "frictional-3d-order-2": (
        "cho2010",
        IN_3D | {"element_size = 0.5": "element_size = [3, 3, 10]\norder = 2"},
        "section",
    ),
}

threadpool_limits(1)
for case in sys.argv[1:] or CASES:
    example, changes, name = CASES[case]
    with tempfile.TemporaryDirectory() as folder:
        model, vectors = fields(
            variant(example, Path(folder, "study.toml"), changes), name, FIELDS, seed=2026
        )
    mesh, mean = model.mesh, model.adapter.mean
    solver = Solver(mesh, SoilValues(mean.cohesion, mean.tan_friction_angle, mean.unit_weight))
    rows = []
    for ground in map(Draw.on(model.ground, mesh), vectors):
        soil = SoilValues(ground["cohesion"], ground["tan_friction_angle"], ground["unit_weight"])
        long = [step.fs for step in islice(solver.steps(soil), LONG * mesh.order)]
        stopped = solver.solve(soil)
        drift = long[-1] / long[len(long) // 2] - 1
        rows.append((stopped.fs / long[-1] - 1, stopped.iterations, not stopped.converged, drift))
    error, iterations, unconverged, drift = np.array(rows).T
    print(
        f"{case}: {np.mean(np.abs(error) < 0.005):.1%} within 0.5%, mean error {error.mean():+.3%}, "
        f"mean size {np.abs(error).mean():.3%}, worst {np.abs(error).max():.2%}; "
        f"{iterations.mean():.0f} iterations, {unconverged.sum():.0f} unconverged; "
        f"the long runs moved {np.abs(drift).mean():.3%} in their second half",
        flush=True,
    )
