"""Studies that are written from Python values, and solved in this process."""

import json
import tempfile
from pathlib import Path

import numpy as np

from slopewrap.ground.places import Places
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.reliability.samples import COLUMNS

XIAO = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]
CHO = [[0, 0], [30, 0], [30, 5], [20, 5], [10, 15], [0, 15]]
CUT = [[0, 0], [25, 0], [25, 3], [15, 3], [15, 13], [0, 13]]


def at(points, sizes=0.0, top=10):
    """Places in the first soil, under level ground."""
    points = np.array(points, dtype=float)
    return Places(points, np.zeros(len(points), dtype=int), top - points[:, 1], sizes + 0 * points)


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def soil(polygon, cohesion, friction_angle=0, unit_weight=20, **more):
    drawn = {"polygon": polygon} if polygon else {}
    return drawn | {"cohesion": cohesion, "friction_angle": friction_angle, "unit_weight": unit_weight} | more


def write(folder, soils, model=(), /, **tables):
    """`model` holds the keys of the one model, which is the bundled solver unless they say."""
    soils = {f"s{i}": each for i, each in enumerate(soils if isinstance(soils, list) else [soils])}
    tables = {"soils": soils, "models": {"m": {"solver": "builtin", **dict(model)}}} | tables
    path = Path(folder, "study.toml")
    path.write_text("\n".join(f"{key} = {toml(value)}" for key, value in tables.items()), encoding="utf-8")
    return path


def outcome(soils, model=(), **tables):
    with tempfile.TemporaryDirectory() as folder:
        analyse = build_model(
            Project(write(folder, soils, model, **tables), sampling=False), "m", Path()
        ).prepare()
    columns = dict(zip(COLUMNS, analyse(None), strict=True))
    assert columns["converged"]
    return columns


def fs(soils, model=(), **tables):
    return outcome(soils, model, **tables)["fs"]


def runout_study(folder, runout=(), polygon=XIAO, **tables):
    clay = soil(polygon, {"distribution": "lognormal", "mean": 21, "cov": 0.2}, youngs_modulus=8000)
    runout = {
        "screen": 1.1,
        "cell_size": 1,
        "residual": 0.6,
        "softening_strain": 0.3,
        "runs": 4,
        "spot_checks": 2,
    } | dict(runout)
    tables = {"analysis": {"method": "subset", "samples": 20, "p0": 0.25}, "runout": runout} | tables
    return write(folder, clay, {"solver": "bishop", "element_size": 2}, **tables)


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}
