"""The FS that a run extrapolates for its likeliest mode, against that from far finer meshes.

python benchmarks/mesh_limits.py [SEEDS]

The seeds are of the generated slopes. The finer meshes are solved to a tighter tolerance, too.
"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
from generated import map_here
from generated_studies import read_references, study_text

import slopewrap
from slopewrap.model.refinement import refinements
from slopewrap.runs import mesh_limits as limits
from slopewrap.solvers.fe import stopping

SEEDS = [1001, 1003, 1006, 1009, 1011, 1015, 1020, 1023, 1025, 1029]
MOST_UNKNOWNS = 45_000
TIGHT = {"TRIANGLE_TOLERANCES": (2e-4, 2e-3), "CREEP": 1e-7, "MOST_CREEP": 4e-4}


class Measured(BaseException):
    """Ends a run once its first mode has been checked."""


def error_of(reference: dict) -> tuple[float, float]:
    """The relative error of the run's FS, and the standard error that it states."""
    by_refinement, errors = limits.by_refinement, []

    def compared(project, model, probe, on_mesh, allowed):
        limit, _ = by_refinement(project, model, probe, on_mesh, allowed)
        with patch.multiple(stopping, **TIGHT):
            meshes = refinements(project.with_chosen_size(model.name), model.name, MOST_UNKNOWNS, probe)
            steps = [mesh.step for mesh in meshes if mesh.size][-3:]
        finest_fs = np.polyfit([step.band for step in steps], [step.fs for step in steps], 1)[1]
        errors.extend([limit.ratio * on_mesh["solver_fs"] / finest_fs - 1, limit.error])
        raise Measured

    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        patch.object(limits, "by_refinement", compared),
        patch("slopewrap.runs.workers.pool.Pool.map", map_here),
        suppress(Measured),
    ):
        study = Path(folder, "study.toml")
        study.write_text(study_text(reference), encoding="utf-8")
        slopewrap.run(study, report=False, workers=1)
    return errors[0], errors[1]


def main() -> None:
    seeds = [int(seed) for seed in sys.argv[1:]] or SEEDS
    rows = []
    for reference in read_references():
        if reference["seed"] in seeds:
            rows.append(error_of(reference))
            print(f"{reference['seed']}: error {rows[-1][0]:+.2%}, stated {rows[-1][1]:.2%}", flush=True)
    actual, stated = np.sqrt(np.mean(np.square(rows), axis=0))
    print(f"Root mean square: error {actual:.2%}, stated {stated:.2%}")


if __name__ == "__main__":
    main()
