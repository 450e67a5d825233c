"""Check a solver on slopes with known answers, or a study's models against the bundled solver."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slopewrap.api.commands.direct import analyse
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.plain import plain
from slopewrap.core.snapshot import snapshot
from slopewrap.core.tables.table import whole_number
from slopewrap.core.warning import StudyWarning, warning_keys
from slopewrap.model.build import build_model
from slopewrap.model.model import MeshedModel
from slopewrap.model.project import Project
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.study.model import Model as ModelTable
from slopewrap.study.read import Source, Unsaved

TOLERANCE = 0.05
ALIKE = 0.03  # from the bundled solver, for the same soil on the same mesh
_XIAO = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]
_CHO = [[0, 0], [30, 0], [30, 5], [20, 5], [10, 15], [0, 15]]
_COARSE = [1.75, 1.75, 5]


class Case(NamedTuple):
    polygon: list
    cohesion: float
    friction_angle: float
    fs: float | None  # None: that of the bundled solver on the same mesh
    size: Any = 0.7
    slope: dict | None = None


# With no friction, FS is in proportion to the strength.
_KNOWN = {
    "Undrained, Xiao et al. (2016), by Bishop": Case(_XIAO, 30, 0, 1.524),
    "The same with half the strength": Case(_XIAO, 15, 0, 0.762),
    "Frictional, Cho (2010)": Case(_CHO, 10, 30, 1.204),
    "The first in 3D, between smooth ends": Case(
        _XIAO, 30, 0, 1.524, [1, 1, 1], {"length": 1, "ends": "smooth"}
    ),
    "In 3D with friction and fixed ends, by the bundled solver": Case(
        _XIAO, 15, 15, None, _COARSE, {"length": 20}
    ),
}


def verify_solver(solver: str, command: Sequence[str]) -> dict[str, Any]:
    """A case that the adapter refuses is reported as such, unless it refuses the first."""
    words = [str(Path(word).absolute()) if Path(word).is_file() else word for word in command]
    cases: list[dict[str, Any]] = []
    for name, case in _KNOWN.items():
        with tempfile.TemporaryDirectory() as folder:
            try:
                model = _trial(Path(folder), case, {"solver": solver} | ({"command": words} if words else {}))
            except InputError as error:
                reason = str(error).partition("models.trial")[2].lstrip(".: ") or str(error)
                if not cases:
                    raise InputError(reason) from error
                cases.append({"name": name, "expected": case.fs, "fs": None, "result": f"refused: {reason}"})
                continue
            # Another yield surface or flow rule has another answer in 3D.
            is_alike = model.adapter.flow() == "associated"
            if not (is_alike or case.fs):
                continue
            [outcome], bundled = analyse(model, [None], Path(folder)), None
            if is_alike:
                twin = _trial(Path(folder), case, {"solver": "builtin", "order": model.mesh.order})
                bundled = float(analyse(twin, [None], Path(folder))[0]["fs"])
        good = bool(outcome["converged"] and not outcome["lower_bound"])
        good &= all(
            abs(outcome["fs"] / fs - 1) < most for fs, most in ((case.fs, TOLERANCE), (bundled, ALIKE)) if fs
        )
        found = {"name": name, "expected": case.fs or bundled, "fs": outcome["fs"], "bundled": bundled}
        cases.append(found | {"result": "pass" if good else "FAIL"})
    return plain({"cases": cases, "passed": all(case["result"] != "FAIL" for case in cases), "warnings": []})


def _trial(folder: Path, case: Case, model: dict[str, Any]) -> MeshedModel:
    soil = {"polygon": case.polygon, "cohesion": case.cohesion, "friction_angle": case.friction_angle}
    tables = {"soils.soil": soil | {"unit_weight": 20}, "models.trial": model | {"element_size": case.size}}
    changes = tables | ({"slope": case.slope} if case.slope else {})
    project = Project(Unsaved(folder / "study.toml", ""), sampling=False, changes=changes)
    return build_model(project, "trial", Path("verify-jobs").absolute())


@snapshot()
def verify_study(source: Source, samples: int) -> dict[str, Any]:
    """The mean values and a few samples, with each model and with the bundled solver on the same mesh."""
    samples = whole_number("samples", samples, 0, 10_000)
    project = Project(source)
    study = project.study
    jobs = project.jobs_folder
    random = (
        list(normals(stream(study.seed, 0, 2), samples, project.ground.size)) if project.ground.size else []
    )
    columns = []
    passed = True
    warnings = list(project.warnings)
    for name, table in study.models.items():
        model = build_model(project, name, jobs)
        warnings += model.warnings
        outcomes = analyse(model, [None, *random], project.folder)
        column = {"model": name, "solver": table.solver} | {
            key: outcomes[key] for key in ("fs", "sliding_volume")
        }
        columns.append(column)
        if table.solver == "builtin":
            continue
        shared = table.model_dump(include=set(ModelTable.model_fields), exclude_unset=True)
        twin = ModelTable.model_validate(shared | {"solver": "builtin", "order": model.mesh.order})
        try:
            with error_context("The bundled solver cannot check it"):
                bundled = build_model(Project(source, replacing={name: twin}), name, jobs)
        except InputError as error:
            warnings.append(StudyWarning("unchecked", f"models.{name}", str(error), "Check it another way."))
            passed = False
            continue
        checks = analyse(bundled, [None, *random], project.folder)
        column |= {f"bundled_{key}": checks[key] for key in ("fs", "sliding_volume")}
        excess = outcomes["fs"] / checks["fs"] - 1
        passed &= bool(
            np.all((excess < TOLERANCE) & ((excess > -TOLERANCE) | (outcomes["lower_bound"] == 1)))
        )
    return plain({"models": columns, "passed": passed} | warning_keys(warnings))
