"""The speed of a non-circular Spencer search beside xslope's, and the cost of reinforcement.

It needs `pip install xslope`, whose search is given a start along the weak layer. Times are CPU seconds.
"""

import contextlib
import io
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
import shapely
from common import EXAMPLES
from threadpoolctl import threadpool_limits
from xslope import fileio, search

import slopewrap
from slopewrap.model.build import build_model
from slopewrap.model.project import Project

FILL = [[0, 6], [34, 6], [18, 14], [0, 14]]
# Each soil's polygon, c and phi; and xslope's start.
CASES = {
    "one soil": (
        [([[0, 0], [50, 0], [50, 6], *FILL[1:]], 10, 25)],
        [[13, 14], [18, 9.2], [23, 6.8], [28, 5.7], [34.5, 6]],
    ),
    "a weak seam": (
        [
            ([[0, 4.5], [50, 4.5], [50, 6], *FILL[1:]], 25, 20),
            ([[0, 4], [50, 4], [50, 4.5], [0, 4.5]], 0, 10),
            ([[0, 0], [50, 0], [50, 4], [0, 4]], 25, 20),
        ],
        [[12, 14], [16, 9], [21, 4.1], [33, 4.1], [37, 6]],
    ),
    "fill on soft clay": (
        [(FILL, 5, 32), ([[0, 2], [50, 2], [50, 6], [0, 6]], 30, 0)],
        [[11, 14], [16, 6], [20, 2.2], [32, 2.2], [38, 6]],
    ),
}


def timed(function, *arguments):
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        result = function(*arguments)
    return result, time.process_time() - start


def own(**tables):
    project = Project(slopewrap.Study(**tables)._source(), sampling=False)
    model = build_model(project, project.chosen(None), Path())
    model.adapter.prepare()
    runs = [timed(model.adapter.analyse, model.adapter.mean) for _ in range(5)]
    return runs[0][0].fs, np.median([seconds for _, seconds in runs])


def by_xslope(soils, start):
    data = {"unit_system": "si", "gamma_water": 9.81, "tcrack_depth": 0, "tcrack_water": 0, "k_seismic": 0}
    common = {"gamma": 20, "option": "mc", "u": "none"}
    data["materials"] = [
        common | {"name": f"s{k}", "c": c, "phi": phi} for k, (_, c, phi) in enumerate(soils)
    ]
    data["polygons"] = [{"mat_id": k, "polygon": shapely.Polygon(layer[0])} for k, layer in enumerate(soils)]
    data["non_circ"] = [{"X": x, "Y": y, "Movement": "Free"} for x, y in start]
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "a.xlsx"))
        fileio.save_slope_data_to_xlsx(data, path, template=fileio.default_template_path())
        data = fileio.load_slope_data(path)
    result, seconds = timed(lambda: search.noncircular_search(data, "spencer", diagnostic=False))
    return result[0][0]["FS"], seconds


threadpool_limits(1)
for name, (soils, start) in CASES.items():
    tables = {
        f"s{k}": {"polygon": polygon, "cohesion": c, "friction_angle": phi, "unit_weight": 20}
        for k, (polygon, c, phi) in enumerate(soils)
    }
    fs, seconds = own(soils=tables, models={"m": {"solver": "spencer", "search": "polyline"}})
    their_fs, theirs = by_xslope(soils, start)
    print(
        f"{name}: FS {fs:.4f} in {seconds:.3f} s; xslope's {their_fs:.4f} in {theirs:.1f} s; "
        f"{theirs / seconds:.0f} times as fast",
        flush=True,
    )
for name in ("nails", "embankment"):
    study = tomllib.loads((EXAMPLES / name / "study.toml").read_text(encoding="utf-8")) | {"analysis": None}
    for model in ({"solver": "builtin"}, {"solver": "bishop"}):
        held, bare = (
            own(**study | {"models": {"m": model}} | more)[1] for more in ({}, {"reinforcement": {}})
        )
        print(
            f"{name}, {model['solver']}: {held:.3f} s, which is {held / bare:.2f} times that with no members"
        )
