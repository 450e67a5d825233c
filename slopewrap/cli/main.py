"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

import io
import json
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer

import slopewrap
from slopewrap.report import text
from slopewrap.report.contents import contents_text
from slopewrap.report.plan import plan_text
from slopewrap.report.verification import verification_text

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None)

Study = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]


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
    example: Annotated[str | None, typer.Option(help="small, xiao2016, cho2010 or a solver's name.")] = None,
    solver: Annotated[
        str | None,
        typer.Option(
            help="builtin (the default), bishop, spencer, infinite_slope, abaqus, opensees, code_aster, "
            "calculix, command or python."
        ),
    ] = None,
    from_file: Annotated[
        Path | None, typer.Option("--from", help="A deck or mesh to build the study on.")
    ] = None,
    debug: Debug = False,
) -> None:
    """Write a commented study to edit."""
    with _errors():
        path = slopewrap.init(folder, example=example, solver=solver, from_file=from_file)
        print(
            f"Wrote {path}. Edit it, then try `slopewrap check`, `slopewrap solve` and `slopewrap run` on it."
        )


@app.command()
def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An Abaqus deck, or a Gmsh, MED, VTU or .mail mesh.")
    ],
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Show what a model file holds."""
    with _errors():
        _show(slopewrap.inspect(file), as_json, contents_text, [])


@app.command()
def check(study: Study, as_json: Json = False, debug: Debug = False) -> None:
    """Validate a study and say what a run will do."""
    with _errors():
        plan = slopewrap.check(study)
        _show(plan, as_json, plan_text, plan["warnings"])


@app.command()
def solve(
    study: Study,
    model: Annotated[
        str | None, typer.Option(help="By default, the model that gives a run's answer.")
    ] = None,
    refine: Annotated[
        bool, typer.Option("--refine", help="Show FS on coarser and finer meshes too.")
    ] = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Analyse the slope once, at the mean values."""
    with _errors():
        result = slopewrap.solve(study, model=model, refine=refine)
        _show(result, as_json, text.solve_text, result["warnings"])


@app.command()
def run(
    study: Study,
    out: Annotated[
        Path | None, typer.Option(help="The run folder. By default, NAME-run beside NAME.toml.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Processes to use. By default, one for each core.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Use this seed in place of the study's.")] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Estimate the probability of failure and the risk. Run it again to continue."""
    with _errors("Finished analyses are kept; the same command continues from there."):
        summary = slopewrap.run(study, out=out, workers=workers, seed=seed, progress=True)
        _show(summary, as_json, text.run_text, [])


@app.command()
def status(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder, or its study.")] = Path(),
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Show how far a run has come, and its results."""
    with _errors():
        found = slopewrap.status(folder)
        _show(found, as_json, text.status_text, found["summary"]["warnings"] if found["summary"] else [])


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
        found = slopewrap.verify(study, solver=solver, command=command or (), samples=samples)
        _show(found, as_json, verification_text, found["warnings"])
    raise typer.Exit(0 if found["passed"] else 1)


def _show(
    result: dict[str, Any], as_json: bool, words: Callable[[Any], str], warnings: Sequence[str]
) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(json.dumps(result, indent=2, allow_nan=False) if as_json else words(result))


@contextmanager
def _errors(after_interrupt: str = "") -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # the reader of our output has gone; typer ends quietly
        raise
    except (Exception, KeyboardInterrupt) as error:
        if "--debug" in sys.argv:  # it may stand before or after the command
            traceback.print_exc()
        if isinstance(error, KeyboardInterrupt):
            code, message = 130, f"Interrupted. {after_interrupt}"
        elif isinstance(error, slopewrap.InputError | slopewrap.RunError | OSError):
            code, message = 2 if isinstance(error, slopewrap.InputError) else 1, f"Error: {error}"
        else:
            code, message = 1, f"Error: {type(error).__name__}: {error}. Add --debug to see where."
        print(message, file=sys.stderr)
        raise typer.Exit(code) from None


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a title may not fit the console's code page
    app(prog_name="slopewrap")
