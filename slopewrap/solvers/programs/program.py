"""An adapter for a solver that is another program: write a deck, run it, read the result."""

import hashlib
import math
import re
import shutil
import sys
import sysconfig
import tempfile
import time
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from slopewrap.actions.loads.load import Loading
from slopewrap.core.errors import InputError, RunError, error_context
from slopewrap.core.tables.table import MOST_WORKERS, Count, Positive, Table, Whole, Words
from slopewrap.solvers.adapter import Adapter, Response, Sample
from slopewrap.solvers.programs import decks
from slopewrap.solvers.programs.jobs import UNFINISHED, remove_job
from slopewrap.solvers.programs.outputs import end_of, log_of, tail
from slopewrap.solvers.programs.process import LOG, ProcessLimits, State, run_program
from slopewrap.solvers.sources import SCRIPTS, is_installed, named_files, with_sources

Kind = Literal[
    "input error",
    "licence refusal",
    "crash",
    "time-out",
    "memory limit",
    "increment limit",
    "truncated output",
    "no mechanism",
    "impossible answer",
]
# The ends of the range of FS that a program tries.
LowestFs = Annotated[float, Field(ge=0.05, lt=1)]
HighestFs = Annotated[float, Field(gt=1, le=100)]
_DEATH = r"Traceback \(most recent|(?i:segmentation fault|fatal error)|forrtl: severe"


class Fault(Exception):
    """A job that ended without an answer about the slope. `detail` holds the decisive lines."""

    def __init__(self, kind: Kind, detail: str = "") -> None:
        super().__init__(f"{kind}: {detail}" if detail else kind)
        self.kind = kind


class ProgramOptions(Table):
    """The keys that every other program has in [models.NAME]. Extend it for a solver's own."""

    command: Words | None = None
    template: str | None = None
    depends: list[str] = []  # noqa: RUF012  # further files that the program reads
    timeout: Positive = 86_400.0  # seconds
    memory_limit: Positive | None = None  # GB
    jobs: Annotated[Count, Field(le=MOST_WORKERS)] | None = None  # at once
    retries: Annotated[Whole, Field(ge=0, le=100)] = 2
    licence_wait: Annotated[float, Field(ge=0)] = 3600.0  # seconds in all, for each sample
    keep: bool = False
    on_fault: Literal["stop", "continue"] = "stop"


class Program(Adapter):
    """A solver that is another program.

    For each sample it renders a deck, runs the command within its limits, reads the answer, and tries again
    after a fault.
    """

    Options: ClassVar[type[Table]] = ProgramOptions
    handling = frozenset(ProgramOptions.model_fields) - {"template", "command", "depends"}
    # `check` makes sure that the template uses those that a study has.
    honours = frozenset({"water", "ru", "seismic", "surcharge", "tensile_strength", "dilation_angle"})
    default_command: Sequence[str] = ()
    deck_name = "job.inp"
    bundled_template: tuple[str, str] | None = None  # its folder and file in slopewrap.templates
    attempt = 0  # the faults so far on this sample, so that a template can take more care

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.jobs = self.options.jobs
        self.continues_after_fault = self.options.on_fault == "continue"
        self.template = self._load_template()
        self._variables: decks.TemplateVariables | None = None

    def _load_template(self) -> decks.Template:
        with error_context("template"):
            if self.options.template:
                return decks.Template.from_file(self.folder / self.options.template.replace("\\", "/"))
            if not self.bundled_template:
                raise InputError("is missing. Give the path of the deck's Jinja template.")
        return decks.Template.bundled(*self.bundled_template)

    def companion(self, name: str) -> decks.Template:
        """A further file of the solver's: the copy beside the user's template, or else the bundled one."""
        assert self.bundled_template
        user_copy = Path(self.template.name).with_name(name)
        if self.options.template and user_copy.is_file():
            return decks.Template.from_file(user_copy)
        return decks.Template.bundled(self.bundled_template[0], name)

    def arguments(self) -> list[str]:
        """What follows the command."""
        return []

    def variables(self, sample: Sample) -> dict[str, Any]:
        """Return the variables that the template gets for a sample."""
        self._variables = self._variables or decks.TemplateVariables(self.mesh)
        return self._variables(sample) | {"attempt": self.attempt}

    def write(self, sample: Sample, folder: Path) -> None:
        """Write a sample's deck into the job's folder."""
        (folder / self.deck_name).write_text(self.template.render(self.variables(sample)), encoding="utf-8")

    @abstractmethod
    def read(self, folder: Path, code: int) -> Response:
        """Raise Fault unless the job shows a collapse, or shows that there was none within its range."""

    def confirm(self, sample: Sample, response: Response) -> None:
        """Raise Fault if what `read` took for a collapse may be only a failure to converge."""

    def files(self) -> list[Path]:
        """The template, the files that the command names or `depends` does, and those that its scripts name.

        The program itself counts if it is a script, or is the study's own.
        """
        template = [Path(self.template.name)] if self.options.template else []
        return template + self._program_files()

    def _program_files(self) -> list[Path]:
        program, *arguments = self.command()
        path = Path(program)
        is_in_study = path.is_relative_to(self.folder) and not is_installed(path)
        is_beside_python = path.parent == Path(sys.executable).parent
        paths = [path] if program.endswith(SCRIPTS) or (is_in_study and not is_beside_python) else []
        # A bare name is a file in the job's own folder.
        paths += [named for named in named_files(arguments, Path()) if named.is_absolute()]
        for name in self.options.depends:
            if not named_files([name], self.folder):
                raise InputError(f"depends: there is no file {name}. Give its path from the study's folder.")
        paths += named_files(self.options.depends, self.folder)
        return with_sources(paths, self.folder)

    def live_files(self) -> list[Path]:
        """Return `files` without the template, which has been read already."""
        return self.files()[1:] if self.options.template else self.files()

    def identity(self) -> str:
        """Return the hash of the template."""
        return hashlib.sha256(self.template.text.encode()).hexdigest()

    def command(self) -> list[str]:
        """The program's full path, which finds abaqus.bat too, and its arguments."""
        program, *arguments = (self._filled(word) for word in self.options.command or self.default_command)
        places = [self.folder / program, program, Path(sysconfig.get_path("scripts"), program)]
        executable = next(filter(None, (shutil.which(str(place)) for place in places)), None)
        if not executable:
            raise InputError(
                f"command: the program '{program}' was not found. Install it, or give its path, as in "
                "command = ['C:/Programs/solver.exe']."
            )
        return [str(Path(executable).absolute()), *arguments]

    def _filled(self, word: str) -> str:
        """A script is found beside the study. Other names are left alone: jobs must not share an output."""
        word = word.replace("{python}", sys.executable).replace("{study}", str(self.folder))
        is_script = word.lower().endswith(SCRIPTS) and word != self.deck_name and "\n" not in word
        return str(self.folder / word) if is_script and (self.folder / word).is_file() else word

    def check(self) -> None:
        """Write a deck of the mean ground, and refuse a template that ignores a feature of the study."""
        with tempfile.TemporaryDirectory() as folder:
            self.write(self.mean, Path(folder))
        for feature, samples in _varied(self.mean).items():
            # A fresh template reuses no block of an earlier deck.
            texts = {
                decks.Template(self.template.name, self.template.text).render(self.variables(sample))
                for sample in [self.mean, *samples[:2]]
            }
            if len(texts) == 1:
                raise InputError(
                    f"the study has {feature}, but the deck from {self.template.name} is the same without. "
                    "Remove it, or make the template use it."
                )
        self._variables = None  # quicker to make again than to send to each worker

    def state(self, folder: Path) -> State:
        """Whether a job that has not ended is waiting for a licence, or has nothing more to do."""
        return "over" if re.search(_DEATH, end_of(folder / LOG)) else "running"

    def execute(self, arguments: Sequence[str], folder: Path) -> int:
        """Run the command with more arguments, and return its exit code: 1 if it hung at its end."""
        options = self.options
        limits = ProcessLimits(
            options.timeout, 1e9 * (options.memory_limit or math.inf), options.licence_wait
        )
        try:
            code, reason = run_program(
                [*self.command(), *arguments], folder, limits, lambda: self.state(folder)
            )
        except OSError as error:
            raise Fault("crash", f"it could not be started ({error})") from error
        if reason == "time-out":
            raise Fault(reason, f"it was stopped after {options.timeout:g} s")
        if reason == "memory limit":
            raise Fault(reason, f"it was stopped above {options.memory_limit:g} GB")
        if reason == "licence refusal":
            raise Fault(reason, f"it was still in the queue after {options.licence_wait:g} s")
        return 1 if code is None else code

    def analyse(self, sample: Sample) -> Response:
        """Run a job in a new folder. Try again after a fault, and wait if no licence is free."""
        failures = 0
        waited = 0.0
        while True:
            self.attempt = failures
            start = time.monotonic()
            self.jobs_folder.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix="job-", dir=self.jobs_folder))
            try:
                return self._attempt(sample, folder)
            except Fault as fault:
                is_refusal = fault.kind == "licence refusal"
                if is_refusal:
                    waited += time.monotonic() - start
                if is_refusal and waited < self.options.licence_wait:
                    pause = min(1 + waited / 2, 120, self.options.licence_wait - waited)
                    print(f"No licence is free; trying again in {pause:.0f} s.", file=sys.stderr, flush=True)
                    remove_job(folder)
                    time.sleep(pause)
                    waited += pause
                    continue
                (folder / "fault.txt").write_text(f"{fault}\n", encoding="utf-8")
                failures += 1
                if failures <= self.options.retries and not is_refusal:
                    continue
                if self.options.on_fault == "continue":
                    return Response(math.nan, fault=True)
                raise RunError(
                    f"the solver gave no answer in {failures} attempts. The last is in {folder}\n{fault}"
                ) from fault

    def _attempt(self, sample: Sample, folder: Path) -> Response:
        (folder / UNFINISHED).touch()
        self.write(sample, folder)
        try:
            response = self._answer(folder, self.execute(self.arguments(), folder))
            if not (response.fault or 0 <= response.fs < math.inf):
                raise Fault("impossible answer", f"it gave FS = {response.fs:g}\n{tail(log_of(folder))}")
            self.confirm(sample, response)
            if not self.options.keep:
                remove_job(folder)
            return response
        finally:
            (folder / UNFINISHED).unlink(missing_ok=True)

    def _answer(self, folder: Path, code: int) -> Response:
        try:
            return self.read(folder, code)
        except (OSError, ValueError, IndexError) as error:
            raise Fault(
                "crash" if code else "truncated output", f"exit code {code}; {error}\n{tail(log_of(folder))}"
            ) from error


def _varied(mean: Sample) -> dict[str, list[Sample]]:
    """For each feature that a sample has, samples that differ in that alone."""
    loads = mean.loads
    changes: dict[str, list[dict[str, Any]]] = {}
    for phrase in dict.fromkeys(action.phrase for action in loads.actions if action.is_present):
        first = next(action for action in loads.actions if action.phrase == phrase)
        others = [action for action in loads.actions if action.phrase != phrase]
        changes[phrase] = [{"loads": Loading.of([*others, variant])} for variant in (None, *first.variants())]
    if mean.ru.any():
        changes["ru"] = [{"ru": np.zeros_like(mean.ru)}]
    if np.isfinite(mean.tensile_strength).any():
        changes["a tensile_strength"] = [{"tensile_strength": mean.tensile_strength + np.inf}]
    if mean.dilates_less:
        changes["a dilation_angle"] = [{"dilation_angle": mean.friction_angle}]
    samples = {}
    for feature, variants in changes.items():
        samples[feature] = [replace(mean, **change) for change in variants]
    return samples
