"""The commands as functions. Each imports its work late, so that importing slopewrap is quick."""

import os
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]


def init(folder: PathLike, *, example: str | None = None, solver: str | None = None) -> Path:
    """Write a commented study into `folder`, and return its path."""
    from slopewrap.workflow.init import init

    return init(Path(folder), example, solver)


def check(study: PathLike) -> dict[str, Any]:
    """Validate a study without sampling, and describe what a run would do."""
    from slopewrap.workflow.check import check

    return check(Path(study))


def solve(study: PathLike, *, model: str | None = None) -> dict[str, Any]:
    """Analyse the mean values with one model: by default, the one that gives a run's answer."""
    from slopewrap.workflow.solve import solve

    return solve(Path(study), model)


def run(
    study: PathLike,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    seed: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Run or continue a study, and return the contents of its summary.json.

    With `progress`, progress and warnings go to standard error. The result holds the warnings either way.
    """
    from slopewrap.report.progress import showing
    from slopewrap.workflow.run import run

    with showing(progress) as display:
        return run(Path(study), None if out is None else Path(out), workers, seed, display)


def status(folder: PathLike) -> dict[str, Any]:
    """The state of a run folder, its progress, and its summary if it has finished."""
    from slopewrap.workflow.status import status

    return status(Path(folder))
