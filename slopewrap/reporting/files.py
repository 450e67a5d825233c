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
_FLOW_COLUMNS = [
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
_SHOWN = [
    name for name in COLUMNS if name not in ("response", "seconds")
]  # a seed always gives the same file


def write_results(folder: Path, summary: Summary, stages: Sequence[Stage]) -> None:
    """The summary comes last, so it is there only when the rest is."""
    with replacing(folder / "samples.csv") as file:
        write_samples(file, stages)
    with replacing(folder / "curves.csv") as file:
        write_curves(file, stages, summary.response)
    with replacing(folder / "summary.json") as file:
        file.write(json.dumps(summary.as_dict(), indent=2, allow_nan=False) + "\n")


def holds_results(folder: Path) -> bool:
    """Whether its summary.json is a run's."""
    with suppress(OSError, ValueError, TypeError):
        return {"format", "pf", "stages"} <= set(json.loads((folder / "summary.json").read_bytes()))
    return False


def write_samples(file: TextIO, stages: Sequence[Stage]) -> None:
    table = csv.writer(file)
    is_timed = any(stage.histories for stage in stages)
    table.writerow(
        ["stage", "subset", "weight", *_SHOWN, "repeat", "sample", "analysed", *["worst_hours"] * is_timed]
    )
    for stage in stages:
        part = merge(stage.runs)
        columns = [part.subsets, part.weights, *(part.outcomes[key] for key in _SHOWN), part.repeats]
        columns += [
            np.arange(len(part.weights)) + 1,
            part.analysed,
            *([worst_hours(stage)] if is_timed else []),
        ]
        table.writerows(_rows(stage.name, columns))


def write_curves(file: TextIO, stages: Sequence[Stage], response: str) -> None:
    table = csv.writer(file)
    table.writerow(["stage", response, "cdf", "cumulative_risk"])
    for stage in stages:
        table.writerows(_rows(stage.name, list(curves(merge(stage.runs)))))


def _rows(stage: str, columns: list[np.ndarray]) -> Iterator[list[str]]:
    for row in np.column_stack(columns):
        yield [stage, *("" if math.isnan(x) else repr(x).removesuffix(".0") for x in row.tolist())]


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


def write_flows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    keys = ["sample", "weight", "fs", *_FLOW_COLUMNS]
    with replacing(path) as file:
        cells = (
            [int(v) if isinstance(v, bool) else v if v == v else "" for v in map(row.get, keys)]
            for row in rows
        )
        csv.writer(file).writerows([keys, *cells])
