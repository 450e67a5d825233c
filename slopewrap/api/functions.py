"""The commands as functions. Each imports its work late, so that a call loads only what it needs."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slopewrap.api.commands.options import RunOptions, documents_run_options
from slopewrap.core.errors import InputError

if TYPE_CHECKING:
    import pandas

    from slopewrap.api.objects.study import Study
    from slopewrap.study.read import Source

PathLike = str | os.PathLike[str]


def _path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)


def _float(number: float | None) -> float | None:
    """NumPy's numbers cannot be written as JSON."""
    return None if number is None else float(number)


def _source(study: "PathLike | Study") -> "Source":
    return Path(study) if isinstance(study, str | os.PathLike) else study._source()


def init(
    folder: PathLike,
    *,
    example: str | None = None,
    solver: str | None = None,
    from_file: PathLike | None = None,
    units: str | None = None,
) -> Path:
    """Write a commented study into `folder`, and return its path.

    `from_file` is any file that `inspect` takes. `units` replaces a drawing's own.
    """
    from slopewrap.api.commands.init import init

    return init(Path(folder), example, solver, _path(from_file), units)


def inspect(file: PathLike) -> dict[str, Any]:
    """What a deck, a mesh, a drawing, a dike, a terrain, a site file or a table holds."""
    from slopewrap.api.commands.inspect import inspect

    return inspect(Path(file))


def fit(
    files: PathLike | Iterable[PathLike],
    *,
    column: str | None = None,
    nkt: float | None = None,
    unit_weight: float | None = None,
    top: float | None = None,
    bottom: float | None = None,
    distribution: str = "lognormal",
    model: str = "exponential",
) -> dict[str, Any]:
    """Estimate a soil's trend, c.o.v. and scales of fluctuation from site files, with 95% intervals."""
    from slopewrap.api.commands.fit import fit
    from slopewrap.ground.site.record import Choice

    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]
    return fit(paths, Choice(column, nkt, unit_weight, top, bottom), distribution, model)


def field(
    study: "PathLike | Study",
    *,
    model: str | None = None,
    samples: int = 200,
    seed: int | None = None,
    out: PathLike | None = None,
) -> dict[str, Any]:
    """Draw realisations of the ground, and compare their statistics with the study's."""
    from slopewrap.api.commands.field import field

    return field(_source(study), model, samples, seed, _path(out))


def check(study: "PathLike | Study", *, pilot: bool = False) -> dict[str, Any]:
    """Validate a study without sampling, and describe what a run would do.

    With `pilot`, a few analyses are timed, and the result forecasts the run's `seconds`.
    """
    from slopewrap.api.commands.check import check

    return check(_source(study), pilot).as_dict()


def solve(study: "PathLike | Study", *, model: str | None = None, refine: bool = False) -> dict[str, Any]:
    """Analyse the mean values with one model: by default, the one that gives a run's answer.

    With `refine`, the result also holds FS on coarser and finer meshes.
    """
    from slopewrap.api.commands.solve import solve

    return solve(_source(study), model, refine).as_dict()


def seepage(
    study: "PathLike | Study",
    *,
    model: str | None = None,
    at: Iterable[Sequence[float]] = (),
    time: float | None = None,
    out: PathLike | None = None,
) -> dict[str, Any]:
    """Solve the flow alone at the mean values, with the pressure head at each point of `at`.

    `time` is in hours, and is by default the end of the duration. With `out`, a picture and files for
    ParaView are written to that folder.
    """
    from slopewrap.api.commands.seepage import seepage

    return seepage(_source(study), model, list(at), _float(time), _path(out)).as_dict()


@documents_run_options
def run(
    study: "PathLike | Study",
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
) -> dict[str, Any]:
    """Run or continue a study, and return the contents of its summary.json.

    The run folder `out` is by default NAME-run beside NAME.toml. The result holds the warnings, whether or
    not `progress` shows them.
    """
    from slopewrap.api.commands.run import run

    options = RunOptions(workers, seed, scheduler, report, progress)
    return run(_source(study), _path(out), options).as_dict()


@documents_run_options
def sweep(
    study: "PathLike | Study",
    values: Mapping[str, Iterable[Any]],
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
) -> "pandas.DataFrame":
    """Run a study for every combination of the values of some dotted keys, and return sweep.csv."""
    import pandas

    from slopewrap.api.commands.sweep import sweep

    options = RunOptions(workers, seed, scheduler, report, progress)
    return pandas.DataFrame(sweep(_source(study), values, _path(out), options))


@documents_run_options
def assess(
    study: "PathLike | Study",
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
) -> dict[str, Any]:
    """Find Pf against the load of [assessment] and over the years, and return assessment.json."""
    from slopewrap.api.commands.assess import assess

    options = RunOptions(workers, seed, scheduler, report, progress)
    return assess(_source(study), _path(out), options).as_dict()


@documents_run_options
def design(
    study: "PathLike | Study",
    vary: Mapping[str, Sequence[float]],
    *,
    reliability_index: float | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool = False,
) -> dict[str, Any]:
    """Find the value of one key that just meets a target, and return the contents of design.json.

    `vary` holds the dotted key and its range, as in `{"parameters.berm": (0, 12)}`. By default the target is
    that of [assessment].
    """
    from slopewrap.api.commands.assess import design

    options = RunOptions(workers, seed, scheduler, report, progress)
    return design(_source(study), vary, reliability_index, _path(out), options).as_dict()


def report(folder: PathLike, *, threshold: float | None = None, out: PathLike | None = None) -> Path:
    """Write a run's report again from its store, without solving, and return its path."""
    from slopewrap.api.commands.report import report

    return report(Path(folder), _float(threshold), _path(out))


def results(folder: PathLike, *, threshold: float | None = None) -> dict[str, Any]:
    """A run's `summary`, and its `samples`, `curves` and `subsets` as pandas frames."""
    from slopewrap.api.commands.results import results

    return results(Path(folder), _float(threshold))


def export(
    folder: PathLike,
    what: str | Sequence[str] = (),
    *,
    sample: int | None = None,
    stage: str | None = None,
    solver: str | None = None,
    out: PathLike | None = None,
) -> list[Path]:
    """Write any of vtu, slip, map, deck, sections, particles, seepage, png and svg, and return the files."""
    from slopewrap.api.commands.export import export

    kinds = [what] if isinstance(what, str) else what
    return export(Path(folder), kinds, stage, sample, solver, _path(out))


def view(folder: PathLike, *, sample: int | None = None, stage: str | None = None) -> None:
    """Show a sample in a window: by default, the typical failure."""
    from slopewrap.api.commands.export import view

    view(Path(folder), stage, sample)


def verify(
    study: "PathLike | Study | None" = None,
    *,
    solver: str | None = None,
    command: Sequence[str] = (),
    samples: int = 3,
) -> dict[str, Any]:
    """Run the published cases; or a study's models beside the bundled solver; or a solver on known slopes."""
    from slopewrap.api.commands.published import verify_published
    from slopewrap.api.commands.verify import verify_solver, verify_study

    if study is None and not (solver or command):
        return verify_published()
    if study is None:
        words = [command] if isinstance(command, str) else command
        return verify_solver(solver or "builtin", words)
    if solver or command:
        raise InputError("A study names its own solvers. Give a study or --solver, and not both.")
    return verify_study(_source(study), samples)


def status(folder: PathLike) -> dict[str, Any]:
    """The state of a run folder, its progress, and its summary if it has finished."""
    from slopewrap.runs.storage.status import status

    return status(Path(folder)).as_dict()


def schema() -> dict[str, Any]:
    """The JSON Schema of a study file, with the keys of the installed solvers."""
    from slopewrap.api.commands.schema import schema

    return schema()
