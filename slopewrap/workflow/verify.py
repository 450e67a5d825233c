"""Check a solver on slopes with known answers, or a study's models against the bundled solver."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.errors import InputError, blaming
from slopewrap.methods.streams import normals, stream
from slopewrap.study.model import Model as ModelTable
from slopewrap.workflow.direct import analyse
from slopewrap.workflow.project import Project
from slopewrap.workflow.summary import plain

TOLERANCE = 0.05
_XIAO = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]
_CHO = [[0, 0], [30, 0], [30, 5], [20, 5], [10, 15], [0, 15]]
# The section, cohesion, friction angle and FS. With no friction, FS is in proportion to the strength.
_KNOWN = {
    "Undrained, Xiao et al. (2016), by Bishop": (_XIAO, 30, 0, 1.524),
    "The same with half the strength": (_XIAO, 15, 0, 0.762),
    "Frictional, Cho (2010)": (_CHO, 10, 30, 1.204),
}


def verify_solver(solver: str, command: Sequence[str]) -> dict[str, Any]:
    """A case that the adapter refuses is reported as such, unless it refuses the first."""
    cases: list[dict[str, Any]] = []
    for name, (polygon, cohesion, angle, expected) in _KNOWN.items():
        lines = ["[soils.soil]", f"polygon = {polygon}", "unit_weight = 20", f"cohesion = {cohesion}"]
        lines += [
            f"friction_angle = {angle}",
            "[models.trial]",
            f"solver = {json.dumps(solver)}",
            "element_size = 0.7",
        ]
        words = [str(Path(word).absolute()) if Path(word).is_file() else word for word in command]
        lines += [f"command = {json.dumps(words, ensure_ascii=False)}"] if command else []
        with tempfile.TemporaryDirectory() as folder:
            study = Path(folder, "study.toml")
            study.write_text("\n".join(lines), encoding="utf-8")
            try:
                model = Project(study, sampling=False).model("trial", Path("verify-jobs").absolute())
            except InputError as error:
                reason = str(error).partition("models.trial")[2].lstrip(".: ") or str(error)
                if not cases:
                    raise InputError(reason) from error
                cases.append({"name": name, "expected": expected, "fs": None, "result": f"refused: {reason}"})
                continue
            [outcome] = analyse(model, [None], Path(folder))
        good = (
            outcome["converged"]
            and not outcome["lower_bound"]
            and abs(outcome["fs"] / expected - 1) < TOLERANCE
        )
        cases.append(
            {"name": name, "expected": expected, "fs": outcome["fs"], "result": "pass" if good else "FAIL"}
        )
    return plain({"cases": cases, "passed": all(case["result"] != "FAIL" for case in cases), "warnings": []})


def verify_study(path: Path, samples: int) -> dict[str, Any]:
    """The mean values and a few samples, with each model and with the bundled solver on the same mesh."""
    if samples < 0:
        raise InputError(f"samples: must be at least 0; it is {samples}.")
    project = Project(path)
    study, jobs = project.study, project.jobs_folder
    random = (
        list(normals(stream(study.seed, 0, 2), samples, project.ground.size)) if project.ground.size else []
    )
    columns, passed, warnings = [], True, project.warnings
    for name, table in study.models.items():
        model = project.model(name, jobs)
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
            with blaming("The bundled solver cannot check it"):
                bundled = Project(path, replacing={name: twin}).model(name, jobs)
        except InputError as error:
            warnings.append(str(error))
            passed = False
            continue
        checks = analyse(bundled, [None, *random], project.folder)
        column |= {f"bundled_{key}": checks[key] for key in ("fs", "sliding_volume")}
        excess = outcomes["fs"] / checks["fs"] - 1
        passed &= bool(
            np.all((excess < TOLERANCE) & ((excess > -TOLERANCE) | (outcomes["lower_bound"] == 1)))
        )
    return plain({"models": columns, "passed": passed, "warnings": warnings})
