"""A run's results as pandas frames, from its store."""

import io
from pathlib import Path
from typing import Any

import pandas

from slopewrap.reporting.files import write_curves, write_samples
from slopewrap.runs.storage.archive import Archive
from slopewrap.runs.storage.opening import open_archive


def results(path: Path, threshold: float | None) -> dict[str, Any]:
    """Open a run folder, and give its summary and its frames."""
    with open_archive(path) as archive:
        return frames(archive, threshold)


def frames(archive: Archive, threshold: float | None) -> dict[str, Any]:
    """The `summary` at a threshold, and the `samples`, `curves` and `subsets` as pandas frames."""
    summary = archive.summary(threshold).as_dict()
    stages = archive.stages
    samples = io.StringIO()
    curves = io.StringIO()
    write_samples(samples, stages)
    write_curves(curves, stages, summary["response"])
    samples.seek(0)
    curves.seek(0)
    subsets = [{"stage": stage["name"]} | row for stage in summary["stages"] for row in stage["subsets"]]
    return {
        "summary": summary,
        "samples": pandas.read_csv(samples),
        "curves": pandas.read_csv(curves),
        "subsets": pandas.DataFrame(subsets),
    }
