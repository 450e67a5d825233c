"""Monte Carlo in which a sample's solve ends as soon as it is proved to stand.

By the static theorem, a stress field that carries the weight and yields nowhere shows that FS is at least 1.
The solver's own iteration finds one in a few steps, if it is held at a somewhat lower strength.
"""

from pathlib import Path

import numpy as np
from common import fields

from slopewrap.ground.draw import Draw
from slopewrap.model.model import sample_on
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.reliability.samples import OUTCOME
from slopewrap.solvers.fe.collapse import _advance, direct_equilibrium
from slopewrap.solvers.fe.points import Points
from slopewrap.solvers.fe.soil import soil_of

FACTORS = [1.35] * 6 + [1.15] * 8 + [1.04] * 12
BATCH = 250


def stands(body, soil) -> bool:
    points, check = Points(body, soil, True), Points(body, soil, True)
    solve = direct_equilibrium(body, body.gravity(soil.unit_weight))
    for step, factor in enumerate(FACTORS):
        points.project(factor)
        strain = solve(points.trial, points.plastic, None)[1]
        if step >= 3:
            elastic = np.vstack([strain[:3] + body.lame * strain[:3].sum(axis=0), strain[3:] / 2])
            check.trial[:] = points.trial - 2 * points.plastic + body.moduli * elastic
            if check.project(1.0)[0] == 0:
                return True
        _advance(
            points.trial, points.plastic, strain, body.moduli, body.weights, body.lame, 1.5 if step else 1
        )
    return False


def monte_carlo(study: Path, name: str, count: int, folder: Path) -> np.ndarray:
    """Each sample's FS and volume, or nan, and whether it was proved to stand. Some are solved anyway."""
    model, _ = fields(study, name, 1, 1)
    analyse, draw, solver = model.prepare(), Draw.on(model.ground, model.mesh), model.adapter._solver
    columns = [OUTCOME.names.index(key) for key in ("fs", "sliding_volume")]
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{batch}.npy" for batch in range(count // BATCH)]
    for batch, path in enumerate(paths):
        if not path.exists():
            rows = np.full((BATCH, 3), np.nan)
            for index, vector in enumerate(normals(stream(1, 0, batch), BATCH, model.ground.size)):
                soil = soil_of(sample_on(model.mesh, draw(vector))).at(solver.stiffness.owners)
                rows[index, 2] = stands(solver.stiffness.body, soil)
                if index < 2 or not rows[index, 2]:
                    rows[index, :2] = np.take(analyse(vector), columns)
            np.save(path, rows)
    return np.vstack([np.load(path) for path in paths])
