"""The result files of a run folder."""

import csv
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from slopewrap.errors import RunError
from slopewrap.risk.statistics import Merged, curves
from slopewrap.samples import COLUMNS

NAMES = ("summary.json", "samples.csv", "curves.csv")
_SHOWN = [
    name for name in COLUMNS if name not in ("response", "seconds")
]  # a seed always gives the same file


def write_results(folder: Path, summary: Mapping[str, Any], stages: Mapping[str, Merged]) -> None:
    """The summary comes last, so it is there only when the rest is."""
    with _replacing(folder / "samples.csv") as file:
        table = csv.writer(file)
        table.writerow(["stage", "subset", "weight", *_SHOWN, "repeat"])
        for name, part in stages.items():
            columns = [part.subsets, part.weights, *(part.outcomes[key] for key in _SHOWN), part.repeats]
            table.writerows(_rows(name, columns))
    with _replacing(folder / "curves.csv") as file:
        table = csv.writer(file)
        table.writerow(["stage", summary["response"], "cdf", "cumulative_risk"])
        for name, part in stages.items():
            table.writerows(_rows(name, list(curves(part))))
    with _replacing(folder / "summary.json") as file:
        file.write(json.dumps(summary, indent=2, allow_nan=False) + "\n")


def _rows(stage: str, columns: list[np.ndarray]) -> Iterator[list[str]]:
    for row in np.column_stack(columns):
        yield [stage, *("" if math.isnan(x) else repr(x).removesuffix(".0") for x in row.tolist())]


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    """Write beside `path` and rename, so that no reader finds half a file."""
    draft = path.with_name(f"{path.name}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise RunError(
            f"{path}: cannot be written ({error.strerror}). Close it if it is open, or make room on the disk."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
