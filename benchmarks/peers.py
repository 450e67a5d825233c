"""Cho's c-phi slope beside two other Python programs: xslope's strength reduction and pyslope's Bishop.

It needs `pip install "xslope[fem]" pyslope`. Times are CPU seconds for one sample, on one thread.
"""

import contextlib
import io
import tempfile
import time
from pathlib import Path

import numpy as np
import pyslope
import shapely
from common import fields, variant
from threadpoolctl import threadpool_limits
from xslope import fem, fileio, mesh

from slopewrap.reliability.samples import COLUMNS

CHO = [(0, 0), (30, 0), (30, 5), (20, 5), (10, 15), (0, 15)]


def timed(function, *arguments):
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        result = function(*arguments)
    return result, time.process_time() - start


def own(folder, solver):
    """FS at the mean on the default mesh. A random sample includes its field and its sliding mass."""
    keys = '"bishop"\nsearch = "circle"' if solver == "bishop" else f'"{solver}"'  # the peer tries circles
    study = variant("cho2010", folder / "a.toml", {'"builtin"\nelement_size = 0.5': keys})
    model, vectors = fields(study, "section", 50, seed=2026)
    analyse = model.prepare()
    mean = dict(zip(COLUMNS, analyse(None), strict=True))
    rows, seconds = timed(lambda: np.array([analyse(vector) for vector in vectors]))
    iterations = (
        f"{mean['iterations']:.0f} at the mean, {rows[:, COLUMNS.index('iterations')].mean():.0f} random"
    )
    print(f"{solver}: {model.mesh.elements} elements" + f"; iterations {iterations}" * (solver == "builtin"))
    return mean["fs"], seconds / len(vectors)


def by_xslope(folder):
    soil = {"name": "soil", "gamma": 20, "option": "mc", "c": 10, "phi": 30, "u": "none", "E": 1e5, "nu": 0.3}
    data = {"unit_system": "si", "gamma_water": 9.81, "tcrack_depth": 0, "tcrack_water": 0, "k_seismic": 0}
    data |= {"materials": [soil], "polygons": [{"mat_id": 0, "polygon": shapely.Polygon(CHO)}]}
    fileio.save_slope_data_to_xlsx(data, str(folder / "a.xlsx"), template=fileio.default_template_path())
    data = fileio.load_slope_data(str(folder / "a.xlsx"))
    triangles = mesh.build_mesh_from_polygons(mesh.get_material_polygons(data), 1.0, element_type="tri6")
    print(f"xslope: {len(triangles['elements'])} quadratic triangles")
    problem = fem.build_fem_data(data, triangles)
    result, seconds = timed(lambda: fem.solve_ssrm(problem, 1.0, 1.5, 0.01, capture_failure_state=False))
    return result["FS"], seconds


def by_pyslope(_):
    slope = pyslope.Slope(height=10, angle=45)
    slope.set_materials(pyslope.Material(20, 30, 10, 15))
    slope.update_analysis_options(iterations=2000)
    seconds = np.median([timed(slope.analyse_slope)[1] for _ in range(5)])
    return slope.get_min_FOS(), seconds


threadpool_limits(1)
for solver, peer in (("builtin", by_xslope), ("bishop", by_pyslope)):
    with tempfile.TemporaryDirectory() as scratch:
        (fs, seconds), (their_fs, theirs) = own(Path(scratch), solver), peer(Path(scratch))
    print(
        f"{solver}: FS {fs:.4f} in {seconds:.4f} s; "
        f"{peer.__name__[3:]}: FS {their_fs:.4f} in {theirs:.2f} s; "
        f"{theirs / seconds:.0f} times as fast",
        flush=True,
    )
