"""Write a small run of each method into stores/format-N.zip. Run it once for each new format of the store."""

import json
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

from slopes import XIAO, soil, write

import slopewrap
from slopewrap.runs.storage.store import FORMAT

CLAY = soil(XIAO, {"distribution": "lognormal", "mean": 24, "cov": 0.25}, youngs_modulus=8000)
CLAY["correlation"] = {"model": "squared_exponential", "distance": {"horizontal": 40, "vertical": 10}}
CHAINS = {"samples": 40, "p0": 0.25}
ARFEM = {"method": "arfem", "preliminary": "m", "target": "fine", **CHAINS}
ANALYSES = {
    "monte_carlo": {"method": "monte_carlo", "samples": 20, "repeats": 2},
    "latin_hypercube": {"method": "latin_hypercube", "samples": 20},
    "subset": {"method": "subset", **CHAINS},
    "importance": {"method": "importance", "samples": 20},
    "mechanisms": {"method": "mechanisms", "learning_runs": 40, "target_runs": 20},
    "fosm": {"method": "fosm"},
    "form": {"method": "form"},
    "surrogate": {
        "method": "monte_carlo",
        "samples": 50,
        "surrogate": {"kind": "chaos", "runs": 60, "held_out": 20},
    },
    "bins": ARFEM | {"sub_bins": 3},
    "runout": ARFEM | {"target_runs": 20},
}
HARM = {
    "runout": {"cell_size": 1.2, "residual": 0.6, "softening_strain": 0.3, "runs": 4, "spot_checks": 1},
    "consequence": {"elements": {"people": 3}, "vulnerability": {"volume": [0], "values": [0.5]}},
}


def store(folder, name):
    """Run one of the `ANALYSES`, and return the path of its store, which names no folder of this machine."""
    models = {"m": {"solver": "builtin", "element_size": 3}}
    if "target" in ANALYSES[name]:
        models["fine"] = {"solver": "builtin", "element_size": 2}
    tables = HARM if name == "runout" else {}
    study = write(folder, CLAY, models=models, analysis=ANALYSES[name], **tables)
    slopewrap.run(study, out=Path(folder, name), report=False)
    path = Path(folder, name, "run.sqlite")
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        record = json.loads(db.execute("SELECT record FROM runs").fetchone()[0])
        db.execute("UPDATE runs SET record = ?", [json.dumps(record | {"path": "study.toml"})])
        db.execute("VACUUM")
    return path


if __name__ == "__main__":
    target = Path(__file__).parent / "stores" / f"format-{FORMAT}.zip"
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(target, "x", zipfile.ZIP_LZMA) as archive:
        for name in ANALYSES:
            archive.write(store(folder, name), f"{name}/run.sqlite")
