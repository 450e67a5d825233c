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

TOLERANCE = 0.05  # of FS, from a known answer or from another solver's
BUNDLED_TOLERANCE = 0.03  # from the bundled solver, for the same soil and flow rule on the same mesh
_XIAO = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]
_CHO = [[0, 0], [30, 0], [30, 5], [20, 5], [10, 15], [0, 15]]
_COARSE = [1.75, 1.75, 5]


class Case(NamedTuple):
    """A slope of one soil, with a unit weight of 20 kN/m3, whose FS is known."""

    polygon: list[list[int]]
    cohesion: float
    friction_angle: float
    fs: float | None  # None: that of the bundled solver on the same mesh
    element_size: float | list[float] = 0.7
    slope: dict[str, Any] | None = None


# With no friction, FS is in proportion to the strength.
_CASES = {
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
    """Run a solver on known slopes. A refused case is listed, but a refusal of the first is an error."""
    model_keys: dict[str, Any] = {"solver": solver}
    if command:
        model_keys["command"] = [
            str(Path(word).absolute()) if Path(word).is_file() else word for word in command
        ]
    rows: list[dict[str, Any]] = []
    for name, case in _CASES.items():
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            try:
                model = _case_model(folder, case, model_keys)
            except InputError as error:
                reason = str(error).partition("models.trial")[2].lstrip(".: ") or str(error)
                if not rows:
                    raise InputError(reason) from error
                rows.append({"name": name, "expected": case.fs, "fs": None, "result": f"refused: {reason}"})
                continue
            if case.fs or _has_the_bundled_flow_rule(model):
                rows.append({"name": name} | _solve_case(folder, case, model))
    return plain({"cases": rows, "passed": all(row["result"] != "FAIL" for row in rows), "warnings": []})


def _has_the_bundled_flow_rule(model: MeshedModel) -> bool:
    """Another yield surface or flow rule has another answer in 3D."""
    return model.adapter.flow() == "associated"


def _solve_case(folder: Path, case: Case, model: MeshedModel) -> dict[str, Any]:
    [outcome] = analyse(model, [None], folder)
    bundled_fs = None
    if _has_the_bundled_flow_rule(model):
        bundled_model = _case_model(folder, case, {"solver": "builtin", "order": model.mesh.order})
        [bundled_outcome] = analyse(bundled_model, [None], folder)
        bundled_fs = float(bundled_outcome["fs"])
    passed = bool(outcome["converged"]) and not outcome["lower_bound"]
    for expected_fs, tolerance in ((case.fs, TOLERANCE), (bundled_fs, BUNDLED_TOLERANCE)):
        if expected_fs:
            passed = passed and abs(outcome["fs"] / expected_fs - 1) < tolerance
    return {
        "expected": case.fs or bundled_fs,
        "fs": outcome["fs"],
        "bundled": bundled_fs,
        "result": "pass" if passed else "FAIL",
    }


def _case_model(folder: Path, case: Case, model_keys: dict[str, Any]) -> MeshedModel:
    soil = {
        "polygon": case.polygon,
        "cohesion": case.cohesion,
        "friction_angle": case.friction_angle,
        "unit_weight": 20,
    }
    tables = {"soils.soil": soil, "models.trial": model_keys | {"element_size": case.element_size}}
    if case.slope:
        tables["slope"] = case.slope
    project = Project(Unsaved(folder / "study.toml", ""), sampling=False, changes=tables)
    return build_model(project, "trial", Path("verify-jobs").absolute())


@snapshot()
def verify_study(source: Source, samples: int) -> dict[str, Any]:
    """Solve the mean values and a few samples with each model, and with the bundled solver on its mesh."""
    samples = whole_number("samples", samples, 0, 10_000)
    project = Project(source)
    vectors: list[np.ndarray | None] = [None]  # the mean values come first
    if project.ground.size:
        vectors.extend(normals(stream(project.study.seed, 0, 2), samples, project.ground.size))
    results = []
    passed = True
    warnings = list(project.warnings)
    for name, table in project.study.models.items():
        model = build_model(project, name, project.jobs_folder)
        warnings += model.warnings
        outcomes = analyse(model, vectors, project.folder)
        result = {
            "model": name,
            "solver": table.solver,
            "fs": outcomes["fs"],
            "sliding_volume": outcomes["sliding_volume"],
        }
        results.append(result)
        if table.solver == "builtin":
            continue
        shared_keys = table.model_dump(include=set(ModelTable.model_fields), exclude_unset=True)
        bundled_table = ModelTable.model_validate(
            shared_keys | {"solver": "builtin", "order": model.mesh.order}
        )
        try:
            with error_context("The bundled solver cannot check it"):
                bundled_project = Project(source, replacing={name: bundled_table})
                bundled_model = build_model(bundled_project, name, project.jobs_folder)
        except InputError as error:
            warnings.append(StudyWarning("unchecked", f"models.{name}", str(error), "Check it another way."))
            passed = False
            continue
        bundled_outcomes = analyse(bundled_model, vectors, project.folder)
        result["bundled_fs"] = bundled_outcomes["fs"]
        result["bundled_sliding_volume"] = bundled_outcomes["sliding_volume"]
        if not _agree(outcomes, bundled_outcomes):
            passed = False
    return plain({"models": results, "passed": passed} | warning_keys(warnings))


def _agree(outcomes: np.ndarray, bundled_outcomes: np.ndarray) -> bool:
    """Whether every FS is within the tolerance. One that is only a lower bound may be any amount lower."""
    excess = outcomes["fs"] / bundled_outcomes["fs"] - 1
    is_high_enough = (excess > -TOLERANCE) | (outcomes["lower_bound"] == 1)
    return bool(np.all((excess < TOLERANCE) & is_high_enough))
