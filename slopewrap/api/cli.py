"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

import io
import json
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer

import slopewrap
from slopewrap.api.commands.options import MEANINGS, RunOptions
from slopewrap.reporting.text.contents import contents_text, draft_notes
from slopewrap.reporting.text.site import fit_text, site_text
from slopewrap.reporting.text.verification import verification_text

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None)

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder, or its study.")]
Workers = Annotated[int | None, typer.Option(help=MEANINGS["workers"])]
Seed = Annotated[int | None, typer.Option(help=MEANINGS["seed"])]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help=MEANINGS["scheduler"])]
Report = Annotated[bool, typer.Option(help=MEANINGS["report"])]
ModelName = Annotated[str | None, typer.Option(help="By default, the model that gives a run's answer.")]
SampleNumber = Annotated[int | None, typer.Option(help="As in samples.csv. By default, a typical failure.")]
StageName = Annotated[str | None, typer.Option(help="As in samples.csv. By default, the last.")]
_FORMATS = (
    "An Abaqus or CalculiX deck, a Code_Aster command file or an OpenSees script; a Gmsh, MED, VTU or .mail "
    "mesh; a DXF drawing; a D-Stability .stix file; a terrain as GeoTIFF, ESRI ASCII grid or XYZ; site data "
    "as GEF, BRO-XML or AGS4; or a table of site data, rain, hazard or pore pressures, as text, xlsx, xls "
    "or ods."
)
_HOW_TO_CONTINUE = "Finished analyses are kept; the same command continues from there."


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"slopewrap {version('slopewrap')}")
        raise typer.Exit


@app.callback()
def _options(
    debug: Debug = False,
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Probability of slope failure and sliding risk in spatially variable soil."""


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    example: Annotated[
        str | None,
        typer.Option(
            help="small, xiao2016, cho2010, site, runout, levee, cutting, drawdown, nails, embankment, "
            "dike, terrain, berm or a solver's name."
        ),
    ] = None,
    solver: Annotated[
        str | None,
        typer.Option(
            help="builtin (the default), bishop, spencer, morgenstern_price, janbu, ordinary, uplift_van, "
            "infinite_slope, abaqus, opensees, code_aster, calculix, command or python."
        ),
    ] = None,
    from_file: Annotated[Path | None, typer.Option("--from", help=_FORMATS)] = None,
    units: Annotated[
        str | None, typer.Option(help="Of a DXF drawing, in place of its own: m, mm, ft...")
    ] = None,
    debug: Debug = False,
) -> None:
    """Write a commented study to edit."""
    with _errors():
        path = slopewrap.init(folder, example=example, solver=solver, from_file=from_file, units=units)
        print(
            f"Wrote {path}. Edit it, then try `slopewrap check`, `slopewrap solve` and `slopewrap run` on it."
        )
        for note in draft_notes(path.read_text(encoding="utf-8")):
            print(note)


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FORMATS)],
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Show what a model, a drawing, a terrain or a table holds."""
    with _errors():
        result = slopewrap.inspect(file)
        as_text = site_text if "soundings" in result else contents_text
        _show(result, as_json, as_text, result.get("warnings", []))


@app.command()
def fit(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="GEF, BRO-XML or AGS4 files, or tables as text, xlsx, xls or ods."
        ),
    ],
    column: Annotated[str | None, typer.Option(help="By default, the one column of strengths.")] = None,
    nkt: Annotated[float | None, typer.Option(help="Fit su = (qt - unit weight * depth) / Nkt.")] = None,
    unit_weight: Annotated[float | None, typer.Option(help="In kN/m3, for --nkt.")] = None,
    top: Annotated[float | None, typer.Option(help="Leave out readings above this depth.")] = None,
    bottom: Annotated[float | None, typer.Option(help="Leave out readings below this depth.")] = None,
    distribution: Annotated[str, typer.Option(help="lognormal or normal.")] = "lognormal",
    model: Annotated[
        str, typer.Option(help="exponential, squared_exponential or second_order_markov.")
    ] = "exponential",
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Estimate a soil's trend, c.o.v. and scales of fluctuation from site files."""
    with _errors():
        result = slopewrap.fit(
            files,
            column=column,
            nkt=nkt,
            unit_weight=unit_weight,
            top=top,
            bottom=bottom,
            distribution=distribution,
            model=model,
        )
        _show(result, as_json, fit_text, result["warnings"])


@app.command()
def field(
    study: StudyPath,
    model: Annotated[str | None, typer.Option(help="Draw on this model's mesh.")] = None,
    samples: Annotated[int, typer.Option(help="The number of realisations.")] = 200,
    seed: Seed = None,
    out: Annotated[
        Path | None, typer.Option(help="The picture. By default, NAME-field.png beside NAME.toml.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Draw realisations of the ground, and compare their statistics with the study's."""
    with _errors():
        from slopewrap.reporting.text.field import field_text

        result = slopewrap.field(study, model=model, samples=samples, seed=seed, out=out)
        _show(result, as_json, field_text, result["warnings"])


@app.command()
def check(
    study: StudyPath,
    pilot: Annotated[
        bool, typer.Option("--pilot", help="Time a few analyses, and forecast the cost.")
    ] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Validate a study and say what a run will do."""
    with _errors():
        from slopewrap.api.commands.check import check
        from slopewrap.reporting.text.plan import plan_text

        plan = check(study, pilot)
        _show(plan, as_json, plan_text, plan.warnings)


@app.command()
def solve(
    study: StudyPath,
    model: ModelName = None,
    refine: Annotated[
        bool, typer.Option("--refine", help="Show FS on coarser and finer meshes too.")
    ] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Analyse the slope once, at the mean values."""
    with _errors():
        from slopewrap.api.commands.solve import solve
        from slopewrap.reporting.text.solve import solve_text

        result = solve(study, model, refine)
        _show(result, as_json, solve_text, result.warnings)


@app.command()
def seepage(
    study: StudyPath,
    model: ModelName = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="X,Y", help="Give the pressure head here. Repeat it for more.")
    ] = None,
    time: Annotated[
        float | None, typer.Option(metavar="HOURS", help="By default, the end of the duration.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write a picture, and files for ParaView, to this folder.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Solve the flow of groundwater alone, at the mean values."""
    with _errors():
        from slopewrap.api.commands.seepage import seepage
        from slopewrap.reporting.text.seepage import seepage_text

        points = [_parse_point(text) for text in at or []]
        result = seepage(study, model, points, time, out)
        _show(result, as_json, seepage_text, result.warnings)


@app.command()
def run(
    study: StudyPath,
    out: Annotated[
        Path | None, typer.Option(help="The run folder. By default, NAME-run beside NAME.toml.")
    ] = None,
    workers: Workers = RunOptions.workers,
    seed: Seed = RunOptions.seed,
    scheduler: Scheduler = RunOptions.scheduler,
    report: Report = RunOptions.report,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Estimate the probability of failure and the risk. Run it again to continue."""
    with _errors(_HOW_TO_CONTINUE):
        from slopewrap.api.commands.run import run
        from slopewrap.reporting.text.results import run_text

        options = RunOptions(workers, seed, scheduler, report, progress=True)
        summary = run(study, out, options)
        _show(summary, as_json, run_text, [])


@app.command()
def sweep(
    study: StudyPath,
    settings: Annotated[
        list[str],
        typer.Option(
            "--set", metavar="KEY=V1,V2", help="A dotted key and its values. Repeat it for every combination."
        ),
    ],
    out: Annotated[Path | None, typer.Option(help="By default, NAME-sweep beside NAME.toml.")] = None,
    workers: Workers = RunOptions.workers,
    seed: Seed = RunOptions.seed,
    scheduler: Scheduler = RunOptions.scheduler,
    report: Report = RunOptions.report,
    debug: Debug = False,
) -> None:
    """Run a study for each value of any of its keys. Run it again to continue."""
    with _errors(_HOW_TO_CONTINUE):
        from slopewrap.api.commands.sweep import sweep
        from slopewrap.reporting.text.results import sweep_text
        from slopewrap.study.changes import parse_settings

        values = parse_settings(settings)
        options = RunOptions(workers, seed, scheduler, report, progress=True)
        rows = sweep(study, values, out, options)
        print(sweep_text(list(values), rows))


@app.command()
def assess(
    study: StudyPath,
    out: Annotated[Path | None, typer.Option(help="By default, NAME-assessment beside NAME.toml.")] = None,
    workers: Workers = RunOptions.workers,
    seed: Seed = RunOptions.seed,
    scheduler: Scheduler = RunOptions.scheduler,
    report: Report = RunOptions.report,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Find Pf against a load and over the years, and whether it meets a target. Run it again to continue."""
    with _errors(_HOW_TO_CONTINUE):
        from slopewrap.api.commands.assess import assess
        from slopewrap.reporting.text.assessment import assessment_text

        options = RunOptions(workers, seed, scheduler, report, progress=True)
        result = assess(study, out, options)
        _show(result, as_json, assessment_text, [])


@app.command()
def design(
    study: StudyPath,
    vary: Annotated[str, typer.Option(metavar="KEY=LOW:HIGH", help="A dotted key and the range to search.")],
    reliability_index: Annotated[
        float | None, typer.Option(help="The target. By default, that of [assessment].")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="By default, NAME-design beside NAME.toml.")] = None,
    workers: Workers = RunOptions.workers,
    seed: Seed = RunOptions.seed,
    scheduler: Scheduler = RunOptions.scheduler,
    report: Report = RunOptions.report,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Find the value of a key that just meets a target reliability. Run it again to continue."""
    with _errors(_HOW_TO_CONTINUE):
        from slopewrap.api.commands.assess import design
        from slopewrap.reporting.text.assessment import design_text

        options = RunOptions(workers, seed, scheduler, report, progress=True)
        result = design(study, _parse_range(vary), reliability_index, out, options)
        _show(result, as_json, design_text, [])


@app.command()
def report(
    folder: Folder = Path(),
    threshold: Annotated[
        float | None, typer.Option(help="Count failures below this, not the study's.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="By default, report.html or report-THRESHOLD.html.")
    ] = None,
    debug: Debug = False,
) -> None:
    """Write a run's report again, without solving. The run need not be finished."""
    with _errors():
        print(slopewrap.report(folder, threshold=threshold, out=out))


@app.command()
def export(
    folder: Folder = Path(),
    what: Annotated[
        str,
        typer.Option(
            help="Any of vtu, slip, map, deck, sections, particles, seepage, png and svg, with commas."
        ),
    ] = "",
    sample: SampleNumber = None,
    stage: StageName = None,
    solver: Annotated[str | None, typer.Option(help="Write the sample's deck for this program.")] = None,
    out: Annotated[Path | None, typer.Option(help="By default, the folder export in the run's.")] = None,
    debug: Debug = False,
) -> None:
    """Write a sample and the map of sliding for ParaView, or a slip surface, a deck or the figures."""
    with _errors():
        kinds = what.replace(",", " ").split()
        paths = slopewrap.export(folder, kinds, sample=sample, stage=stage, solver=solver, out=out)
        print(*paths, sep="\n")


@app.command()
def view(
    folder: Folder = Path(), sample: SampleNumber = None, stage: StageName = None, debug: Debug = False
) -> None:
    """Show a sample in a window."""
    with _errors():
        slopewrap.view(folder, sample=sample, stage=stage)


@app.command()
def status(
    folder: Folder = Path(),
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Show how far a run has come, and its results."""
    with _errors():
        from slopewrap.reporting.text.results import status_text
        from slopewrap.runs.storage.status import status

        result = status(folder)
        warnings = result.summary.warnings if result.summary else []
        _show(result, as_json, status_text, warnings)


@app.command()
def schema(debug: Debug = False) -> None:
    """Print the JSON Schema of a study, with which an editor completes and checks it."""
    with _errors():
        print(json.dumps(slopewrap.schema(), indent=1))


@app.command()
def verify(
    study: Annotated[
        Path | None, typer.Argument(metavar="STUDY", help="Compare its models with the bundled solver.")
    ] = None,
    solver: Annotated[str | None, typer.Option(help="Run known slopes through this solver.")] = None,
    command: Annotated[
        list[str] | None, typer.Option(help="Its program; repeat the option for each argument.")
    ] = None,
    samples: Annotated[int, typer.Option(help="Random samples of the study, beside the mean values.")] = 3,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Run the published cases, another solver on known slopes, or a study against the bundled solver."""
    with _errors():
        result = slopewrap.verify(study, solver=solver, command=command or (), samples=samples)
        _show(result, as_json, verification_text, result["warnings"])
    raise typer.Exit(0 if result["passed"] else 1)


def _parse_point(text: str) -> list[float]:
    """Read the X,Y of --at."""
    try:
        return [float(word) for word in text.strip("()[] ").split(",")]
    except ValueError:
        raise slopewrap.InputError(f"at: '{text}' is not a point. Give x and y, as in --at 10,2.5.") from None


def _parse_range(text: str) -> dict[str, tuple[float, float]]:
    """Read the KEY=LOW:HIGH of --vary."""
    key, _, ends = text.rpartition("=")
    if key.strip():
        with suppress(ValueError):
            low, high = map(float, ends.split(":"))
            return {key.strip(): (low, high)}
    raise slopewrap.InputError(f"--vary {text}: must be a key and a range, as in parameters.berm=0:12.5.")


def _show(result: Any, as_json: bool, as_text: Callable[[Any], str], warnings: Sequence[object]) -> None:
    """Print the warnings to standard error, and the result to standard output."""
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if as_json:
        data = result if isinstance(result, dict) else result.as_dict()
        print(json.dumps(data, indent=2, allow_nan=False))
    else:
        print(as_text(result))


@contextmanager
def _errors(after_interrupt: str = "") -> Iterator[None]:
    """End with a message and an exit code in place of a traceback: 2 for input, 130 for Ctrl-C, or else 1."""
    try:
        yield
    except BrokenPipeError:  # the reader of our output has gone; typer ends quietly
        raise
    except (Exception, KeyboardInterrupt) as error:
        if "--debug" in sys.argv:  # it may stand before or after the command
            traceback.print_exc()
        if isinstance(error, KeyboardInterrupt):
            code = 130
            message = f"Interrupted. {after_interrupt}"
        elif isinstance(error, slopewrap.InputError):
            code = 2
            message = f"Error: {error}"
        elif isinstance(error, slopewrap.RunError | OSError):
            code = 1
            message = f"Error: {error}"
        else:
            code = 1
            message = f"Error: {type(error).__name__}: {error}. Add --debug to see where."
        print(message, file=sys.stderr)
        raise typer.Exit(code) from None


def main() -> None:
    """Run the command `slopewrap` with the arguments of this process."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a title may not fit the console's code page
    app(prog_name="slopewrap")
