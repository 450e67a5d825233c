"""The surrogates on Cho's c-phi slope by Bishop's method, beside direct simulation on the same samples."""

import tempfile

from studies import silt, write

import slopewrap

BISHOP = {"solver": "bishop", "search": "circle"}
DIRECT = {"method": "monte_carlo", "samples": 6000, "mesh_check": False}
CORRECTED = {"method": "arfem", "target": "m", "samples": 2000, "mesh_check": False}
CHAOS, CNN = {"kind": "chaos", "runs": 1000, "held_out": 1000}, {"kind": "cnn", "runs": 400, "held_out": 1000}

with tempfile.TemporaryDirectory() as folder:
    for analysis in [
        DIRECT,
        *(method | {"surrogate": kind} for kind in (CHAOS, CNN) for method in (DIRECT, CORRECTED)),
    ]:
        path = write(folder, [silt("squared_exponential", -0.5)], BISHOP, analysis=analysis)
        summary = slopewrap.run(path, seed=1, report=False)
        print(analysis["method"], summary["pf"], summary["pf_interval"], summary.get("surrogate"), flush=True)
