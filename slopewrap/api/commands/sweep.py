"""Run a study for each value of some of its keys."""

import csv
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from slopewrap.api.commands.options import RunOptions
from slopewrap.api.commands.run import run_in_folder
from slopewrap.api.commands.run_folder import results_folder
from slopewrap.core.errors import InputError, error_context
from slopewrap.core.snapshot import snapshot
from slopewrap.core.tables.table import as_toml_values
from slopewrap.model.build import build_model
from slopewrap.model.fingerprint import fingerprint
from slopewrap.model.project import Project
from slopewrap.reporting.files import replacing
from slopewrap.reporting.text.progress import showing
from slopewrap.runs.results import Summary
from slopewrap.runs.storage.outfiles import reserve, staged
from slopewrap.runs.storage.store import NAME
from slopewrap.study.read import Source

RESULTS = ("sweep.csv", "sweep.png", "sweep.svg")
MOST_RUNS = 10_000


@snapshot()
def sweep(
    source: Source, values: Mapping[str, Iterable[Any]], out: Path | None, options: RunOptions
) -> list[dict[str, Any]]:
    """Run a study for every combination of the values of some dotted keys, and return the rows of sweep.csv.

    Each combination has its own run folder, so a sweep continues like a run, and values can be added.
    """
    check_values(values)
    if "seed" in values and options.seed is not None:
        raise InputError("--seed would override the seeds that are swept. Give one or the other.")
    combinations = _combinations(values)
    # This reads every file now, and a mistake in the last value does not wait for the first runs.
    for changes in combinations:
        _check_study(source, changes)
    out = results_folder(source, out, "sweep")
    reserve(out, RESULTS, holds_results=_holds_a_sweep(out))
    rows = []
    with showing(options.progress) as progress:
        for number, changes in enumerate(combinations, start=1):
            progress.note(f"Run {number} of {len(combinations)}: {describe_changes(changes)}")
            progress.restart()
            folder_name = _folder_name(changes)
            summary = run_in_folder(source, out / folder_name, options, progress, changes)
            rows.append(changes | _result_columns(summary) | {"folder": folder_name})
            _write_table(out, rows)
        _write_charts(out, list(values), rows)
        progress.note(f"The table and its plots are in {out}")
    return rows


def describe_changes(changes: Mapping[str, Any]) -> str:
    """One combination as text, such as `slope.length = 40, seed = 2`."""
    return ", ".join(
        f"{key} = {json.dumps(value, default=str, ensure_ascii=False)}" for key, value in changes.items()
    )


def check_values(values: object) -> None:
    """Refuse anything but a list of values for each key. Text would be taken as a list of its letters."""
    if not isinstance(values, Mapping):
        raise InputError('A sweep takes a dict of keys and their values, as in {"seed": [1, 2]}.')
    for key, key_values in values.items():
        if isinstance(key_values, str | Mapping) or not isinstance(key_values, Iterable):
            raise InputError(f"{key}: needs a list of the values to sweep. Put them in square brackets.")


def _combinations(values: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    value_lists = [as_toml_values(list(key_values)) for key_values in values.values()]
    if not value_lists or not all(value_lists):
        raise InputError("A sweep needs a key and its values, as in --set soils.clay.cohesion.cov=0.2,0.3.")
    count = math.prod(map(len, value_lists))
    if count > MOST_RUNS:
        raise InputError(f"The values give {count:,} runs, and a sweep takes {MOST_RUNS:,}. Give fewer.")
    return [dict(zip(values, combination, strict=True)) for combination in product(*value_lists)]


def _check_study(source: Source, changes: Mapping[str, Any]) -> None:
    with error_context(f"With {describe_changes(changes)}"):
        project = Project(source, changes=changes)
        project.analysis  # noqa: B018  # it raises if there is none
        for name in project.study.stages.values():
            build_model(project, name, Path())


def _holds_a_sweep(out: Path) -> bool:
    table = out / "sweep.csv"
    return table.is_file() and b"pf_low" in table.read_bytes() and any(out.glob(f"*/{NAME}"))


def _folder_name(changes: Mapping[str, Any]) -> str:
    """The name is readable, safe on any system, and the same for the same combination."""
    text = "_".join(f"{key.split('.')[-1]}={value}" for key, value in changes.items())
    safe_text = re.sub(r"[^A-Za-z0-9=_.-]+", "_", text).lstrip("=_.-")[:50]
    short_hash = fingerprint(sorted(changes.items()))[:6]
    return f"{safe_text or 'run'}-{short_hash}"


def _result_columns(summary: Summary) -> dict[str, Any]:
    pf_low, pf_high = summary.pf_interval or (None, None)
    columns: dict[str, Any] = {
        "pf": summary.pf,
        "pf_low": pf_low,
        "pf_high": pf_high,
        "pf_cov": summary.pf_cov,
        "reliability_index": summary.reliability_index,
        "risk": summary.risk,
        "risk_cov": summary.risk_cov,
        "mean_fs": summary.fs.mean,
        "mean_sliding_volume": summary.sliding_volume.mean,
        "mean_sliding_length": summary.sliding_length.mean,
        "failure_sliding_volume": summary.failures.sliding_volume.mean,
        "failure_sliding_length": summary.failures.sliding_length.mean,
        "pf_on_mesh": summary.pf_on_mesh,
        "mesh_pf": summary.mesh_check.pf if summary.mesh_check else None,
    }
    if summary.runout:
        columns["runout_pf"] = summary.runout.pf
        columns["runout_risk"] = summary.runout.risk
    if summary.consequence:
        columns["consequence_risk"] = summary.consequence.risk
    columns["warnings"] = len(summary.warnings)
    return columns


def _write_table(out: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    # A spreadsheet needs the byte order mark to read UTF-8.
    with staged(out) as draft, replacing(draft / "sweep.csv", "utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, rows[0]))
        for row in rows:
            writer.writerow(map(_cell, row.values()))


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
    return f"'{value}" if is_formula else value


def _write_charts(out: Path, keys: list[str], rows: Sequence[Mapping[str, Any]]) -> None:
    from slopewrap.reporting.figures.canvas import save
    from slopewrap.reporting.figures.charts import sweep_chart

    chart = sweep_chart(keys, rows)
    with staged(out) as draft:
        save(chart, draft / "sweep.png")
        save(chart, draft / "sweep.svg")
