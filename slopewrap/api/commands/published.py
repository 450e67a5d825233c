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
    rows = []
    with as_file(files("slopewrap.examples") / "published") as folder, closing(Pool(Path())) as pool:
        for case, answers in tomllib.loads((folder / "answers.toml").read_text(encoding="utf-8")).items():
            project = Project(folder / f"{case}.toml", sampling=False)
            for name, table in project.study.models.items():
                [[(_, values)]] = pool.map(build_model(project, name, Path()), [None], workers=1)
                outcome = dict(zip(COLUMNS, values, strict=True))
                known = answers[name]
                excess = outcome["fs"] / min(max(outcome["fs"], known[0]), known[-1]) - 1
                tolerance = answers.get("tolerance", 0.03 if table.solver == "builtin" else 0.01)
                rows.append(
                    {
                        "case": case,
                        "name": project.study.title,
                        "model": name,
                        "fs": outcome["fs"],
                        "published": known,
                        "excess": excess,
                        "tolerance": tolerance,
                        "result": "pass" if outcome["converged"] and abs(excess) <= tolerance else "FAIL",
                    }
                )
    return {"published": rows, "passed": all(row["result"] == "pass" for row in rows), "warnings": []}
