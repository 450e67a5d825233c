"""Any program, from a template, an argument list and a declared way to read its answer."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from slopewrap.plugin import Fault, InputError, Program, ProgramOptions, Response, Table
from slopewrap.solvers.adapter import AS_PLAIN_VALUES, ON_THE_MESH
from slopewrap.solvers.programs.outputs import decisive, end_of, log_of, nodal_table, real, tail, text_of
from slopewrap.solvers.programs.process import LOG, State


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"is not a regular expression ({error}). Correct it.") from None
    return pattern


def _in_job(name: str) -> str:
    if not name or Path(name).anchor or ".." in Path(name).parts:
        raise ValueError("must be a file in the job's own folder, so that samples cannot share it.")
    return name


Pattern = Annotated[str, AfterValidator(_compiles)]
JobFile = Annotated[str, AfterValidator(_in_job)]


class Reading(Table):
    """Where to find a number: a file of the job, and a regular expression with one group."""

    file: JobFile = LOG
    pattern: Pattern


class Command(Program):
    """Runs any program, and reads its answer by the study's patterns."""

    class Options(ProgramOptions):
        """The keys that say how to read the program's answer."""

        input: JobFile = "job.inp"
        fs: Reading
        displacements: JobFile | None = None
        exit_codes: list[int] = [0]  # noqa: RUF012
        no_collapse: Pattern | None = None
        no_licence: Pattern | None = None
        finished: Pattern | None = None
        queued: Pattern | None = None
        failed: Pattern | None = None

    honours = Program.honours | {"fluid", "nodal"} | ON_THE_MESH | AS_PLAIN_VALUES
    handling = Program.handling | {"queued"}

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.deck_name = self.options.input
        if not self.options.command:
            raise InputError(
                'command: is missing. Give the program and its arguments, as in ["solver", "job.inp"].'
            )
        if re.compile(self.options.fs.pattern).groups != 1:
            raise InputError(r"fs.pattern: needs one group in brackets for the number, as in 'FS = (\S+)'.")

    def state(self, folder: Path) -> State:
        """Match the end of the log against the patterns for waiting and for failure."""
        options = self.options
        log = end_of(folder / LOG)
        waits = [pattern for pattern in (options.queued, options.no_licence) if pattern]
        if any(re.search(pattern, log.rstrip().rpartition("\n")[2]) for pattern in waits):
            return "queued"
        return "over" if options.failed and re.search(options.failed, log) else super().state(folder)

    def read(self, folder: Path, code: int) -> Response:
        """Take FS from the last match of its pattern, unless the job shows a fault."""
        options = self.options
        log = log_of(folder)
        text = text_of(folder / options.fs.file)
        numbers = re.findall(options.fs.pattern, text, re.MULTILINE)
        answered = numbers and code in options.exit_codes  # perhaps after a wait for its licence
        if options.no_licence and not answered and (lines := decisive(options.no_licence, log)):
            raise Fault("licence refusal", lines)
        if options.failed and (lines := decisive(options.failed, log)):
            raise Fault("crash", lines)
        if code not in options.exit_codes:
            raise Fault("crash", f"exit code {code}\n{tail(log)}")
        if not numbers or (options.finished and not re.search(options.finished, text)):
            raise Fault(
                "truncated output", f"{options.fs.file} lacks FS or its last line\n{tail(text or log)}"
            )
        if options.no_collapse and re.search(options.no_collapse, text):
            return Response(real(numbers[-1]), lower_bound=True)
        if not options.displacements:
            return Response(real(numbers[-1]))
        table = (folder / options.displacements).read_text(encoding="latin-1")
        return Response(real(numbers[-1]), nodal_table(table, *self.mesh.nodes.shape))
