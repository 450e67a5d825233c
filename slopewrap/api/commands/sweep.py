"""Run a study for each value of some of its keys."""

import csv
import json
import math
import re
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from slopewrap.api.commands.run import Options, run
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import snapshot
from slopewrap.model.build import build_model
from slopewrap.model.fingerprint import fingerprint
from slopewrap.model.project import Project
from slopewrap.reporting.files import replacing
from slopewrap.reporting.text.progress import Progress
from slopewrap.runs.results import Summary
from slopewrap.runs.storage.outfiles import reserve, staged
from slopewrap.runs.storage.store import NAME
from slopewrap.study.read import Source

RESULTS = ("sweep.csv", "sweep.png", "sweep.svg")
MOST_RUNS = 10_000


@snapshot()
def sweep(
    source: Source, settings: Mapping[str, Sequence], out: Path | None, options: Options, progress: Progress
) -> list[dict]:
    """Each choice has its own run folder, so the sweep continues like a run, and values can be added."""
    from slopewrap.reporting.figures.canvas import save
    from slopewrap.reporting.figures.charts import sweep_chart

    if not settings or not all(len(values) for values in settings.values()):
        raise InputError("A sweep needs a key and its values, as in --set soils.clay.cohesion.cov=0.2,0.3.")
    if "seed" in settings and options.seed is not None:
        raise InputError("--seed would override the seeds that are swept. Give one or the other.")
    options = options.checked()
    if (count := math.prod(map(len, settings.values()))) > MOST_RUNS:
        raise InputError(f"The values give {count:,} runs, and a sweep takes {MOST_RUNS:,}. Give fewer.")
    choices = [dict(zip(settings, values, strict=True)) for values in product(*settings.values())]
    # This reads every file now, and a mistake in the last value does not wait for the first runs.
    for changes in choices:
        with error_context(f"With {_described(changes)}"):
            project = Project(source, changes=changes)
            project.analysis  # noqa: B018  # it raises if there is none
            for name in project.study.stages.values():
                build_model(project, name, Path())
    out = out or project.path.with_name(f"{project.path.stem}-sweep")
    rows = []
    reserve(out, RESULTS, holds_results=_holds_a_sweep(out))
    for number, changes in enumerate(choices, start=1):
        progress.note(f"Run {number} of {len(choices)}: {_described(changes)}")
        progress.restart()
        folder = _folder_name(changes)
        rows.append(
            changes | _row(run(source, out / folder, options, progress, changes)) | {"folder": folder}
        )
        # A spreadsheet needs the mark to read UTF-8.
        with staged(out) as stage, replacing(stage / "sweep.csv", "utf-8-sig") as file:
            csv.writer(file).writerows([map(_cell, row) for row in (rows[0], *(r.values() for r in rows))])
    chart = sweep_chart(list(settings), rows)
    with staged(out) as stage:
        for suffix in ("png", "svg"):
            save(chart, stage / f"sweep.{suffix}")
    progress.note(f"The table and its plots are in {out}")
    return rows


def _holds_a_sweep(out: Path) -> bool:
    table = out / "sweep.csv"
    return table.is_file() and b"pf_low" in table.read_bytes() and any(out.glob(f"*/{NAME}"))


def _described(changes: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {json.dumps(value, default=str, ensure_ascii=False)}" for key, value in changes.items()
    )


def _folder_name(changes: Mapping[str, Any]) -> str:
    """Readable, safe on any system, and the same for the same choice."""
    text = "_".join(f"{key.split('.')[-1]}={value}" for key, value in changes.items())
    safe = re.sub(r"[^A-Za-z0-9=_.-]+", "_", text).lstrip("=_.-")[:50]
    return f"{safe or 'run'}-{fingerprint(sorted(changes.items()))[:6]}"


def _row(summary: Summary) -> dict[str, Any]:
    low, high = summary.pf_interval or (None, None)
    row = {"pf": summary.pf, "pf_low": low, "pf_high": high}
    row |= {key: getattr(summary, key) for key in ("pf_cov", "reliability_index", "risk", "risk_cov")}
    sizes = ("sliding_volume", "sliding_length")
    row |= {f"mean_{key}": getattr(summary, key).mean for key in ("fs", *sizes)}
    row |= {f"failure_{key}": getattr(summary.failures, key).mean for key in sizes}
    row["pf_on_mesh"] = summary.pf_on_mesh
    row["mesh_pf"] = summary.mesh_check.pf if summary.mesh_check else None
    if summary.runout:
        row |= {"runout_pf": summary.runout.pf, "runout_risk": summary.runout.risk}
    if summary.consequence:
        row["consequence_risk"] = summary.consequence.risk
    return row | {"warnings": len(summary.warnings)}


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ")[:1] in tuple("=+-@\t\r\n") else value
