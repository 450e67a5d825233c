"""Run the published slopes in examples/published, and compare each FS with its answer."""

import tomllib
from contextlib import closing
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any

from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.reliability.samples import COLUMNS
from slopewrap.runs.workers.pool import Pool


def verify_published() -> dict[str, Any]:
    """Solve each model of each published case. It passes if its FS is near the range of the answers."""
    rows = []
    with as_file(files("slopewrap.examples") / "published") as folder, closing(Pool(Path())) as pool:
        answers_by_case = tomllib.loads((folder / "answers.toml").read_text(encoding="utf-8"))
        for case, answers in answers_by_case.items():
            project = Project(folder / f"{case}.toml", sampling=False)
            for name in project.study.models:
                rows.append({"case": case} | _compare_with_answer(project, name, answers, pool))
    return {"published": rows, "passed": all(row["result"] == "pass" for row in rows), "warnings": []}


def _compare_with_answer(project: Project, name: str, answers: dict[str, Any], pool: Pool) -> dict[str, Any]:
    [[(_, values)]] = pool.map(build_model(project, name, Path()), [None], workers=1)
    outcome = dict(zip(COLUMNS, values, strict=True))
    published = answers[name]  # one FS, or the lowest and the highest
    nearest_published = min(max(outcome["fs"], published[0]), published[-1])
    excess = outcome["fs"] / nearest_published - 1
    default_tolerance = 0.03 if project.study.models[name].solver == "builtin" else 0.01
    tolerance = answers.get("tolerance", default_tolerance)
    return {
        "name": project.study.title,
        "model": name,
        "fs": outcome["fs"],
        "published": published,
        "excess": excess,
        "tolerance": tolerance,
        "result": "pass" if outcome["converged"] and abs(excess) <= tolerance else "FAIL",
    }
