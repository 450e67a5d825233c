"""The result files of a run folder."""

import csv
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from slopewrap.core.errors import RunError
from slopewrap.reliability.risk.statistics import curves, merge
from slopewrap.reliability.samples import COLUMNS
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.results import Summary
from slopewrap.runs.through_time import worst_hours

MAPS = ("slide_probability.tif", "slide_depth.tif", "mechanisms.geojson")
NAMES = ("summary.json", "samples.csv", "curves.csv", "runout.csv", "report.html", *MAPS)
_RUNOUT_COLUMNS = [
    "sample",
    "weight",
    "fs",
    "failed",
    "mode",
    "displacement",
    "runout",
    "retrogression",
    "sliding_volume",
    "sliding_depth",
    "peak_velocity",
    "duration",
    "at_rest",
    "runout_on_cells",
]
# The times are left out, so that a seed always gives the same file.
_OUTCOME_COLUMNS = [name for name in COLUMNS if name not in ("response", "seconds")]


def write_results(folder: Path, summary: Summary, stages: Sequence[Stage]) -> None:
    """Write samples.csv, curves.csv and summary.json. The summary is last, so it shows that all are there."""
    with replacing(folder / "samples.csv") as file:
        write_samples(file, stages)
    with replacing(folder / "curves.csv") as file:
        write_curves(file, stages, summary.response)
    with replacing(folder / "summary.json") as file:
        file.write(json.dumps(summary.as_dict(), indent=2, allow_nan=False) + "\n")


def holds_results(folder: Path) -> bool:
    """Tell whether the folder has a summary.json that a run wrote."""
    with suppress(OSError, ValueError, TypeError):
        return {"format", "pf", "stages"} <= set(json.loads((folder / "summary.json").read_bytes()))
    return False


def write_samples(file: TextIO, stages: Sequence[Stage]) -> None:
    """Write samples.csv: a row for each sample of each stage, with its weight and its outcome."""
    is_transient = any(stage.histories for stage in stages)
    header = ["stage", "subset", "weight", *_OUTCOME_COLUMNS, "repeat", "sample", "analysed"]
    if is_transient:
        header.append("worst_hours")
    writer = csv.writer(file)
    writer.writerow(header)
    for stage in stages:
        samples = merge(stage.runs)
        outcomes = [samples.outcomes[key] for key in _OUTCOME_COLUMNS]
        numbers = np.arange(len(samples.weights)) + 1
        columns = [samples.subsets, samples.weights, *outcomes, samples.repeats, numbers, samples.analysed]
        if is_transient:
            columns.append(worst_hours(stage))
        writer.writerows(_rows(stage.name, columns))


def write_curves(file: TextIO, stages: Sequence[Stage], response: str) -> None:
    """Write curves.csv: each stage's cumulative probability and cumulative risk against the response."""
    writer = csv.writer(file)
    writer.writerow(["stage", response, "cdf", "cumulative_risk"])
    for stage in stages:
        writer.writerows(_rows(stage.name, curves(merge(stage.runs))))


def _rows(stage_name: str, columns: Sequence[np.ndarray]) -> Iterator[list[str]]:
    """Give rows with every digit of each number, and an empty cell for NaN."""
    for row in np.column_stack(columns):
        cells = ["" if math.isnan(value) else repr(value).removesuffix(".0") for value in row.tolist()]
        yield [stage_name, *cells]


@contextmanager
def replacing(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """Write beside `path` and rename, so that no reader finds half a file."""
    draft = path.with_name(f"{path.name}.part")
    try:
        with draft.open("w", encoding=encoding, newline="") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise RunError(
            f"{path}: cannot be written ({error.strerror}). Close it if it is open, or make room on the disk."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def write_runout_samples(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write runout.csv: a row for each sample that the run-out stage analysed."""
    with replacing(path) as file:
        writer = csv.writer(file)
        writer.writerow(_RUNOUT_COLUMNS)
        for row in rows:
            writer.writerow([_runout_cell(row.get(key)) for key in _RUNOUT_COLUMNS])


def _runout_cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    is_nan = value != value
    return "" if is_nan else value
