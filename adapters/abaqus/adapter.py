"""The Abaqus adapter.

The field variable is 1 / F, not F: cohesion is then linear in it, and needs no long table for each element.
"""

import hashlib
import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.mesh import Origin
from slopewrap.plugin import Fault, InputError, ProgramOptions, Response, Sample
from slopewrap.solvers.programs.outputs import at_nodes, decisive, end_of, log_of, tail, text_of
from slopewrap.solvers.programs.process import LOG, State
from slopewrap.solvers.programs.program import HighestFs, LowestFs

from ..evidence import Incremental, stop
from .deck import Carryover, Cut, TemplateNeeds, cut_deck
from .results import IncrementAttempt, movement, read_status

_NO_LICENCE = r"License for \w+ is not available|FlexNet Licensing error|Failed to startup licensing"
_QUEUED = r"\b[Qq]ueue"
_COLLAPSE = r"TOO MANY ATTEMPTS MADE FOR THIS INCREMENT|TIME INCREMENT REQUIRED IS LESS THAN THE MINIMUM"


def _early_fault(folder: Path, code: int, log: str, status: str) -> Fault:
    """Return the reason why a job ended before its analysis did."""
    if not status:
        if lines := decisive(f"{_NO_LICENCE}|{_QUEUED}", log.rpartition("checked out")[2]):
            return Fault("licence refusal", lines)
        errors = decisive(r"\*\*\*ERROR", text_of(folder / "job.dat"))
        if errors or "Input File Processor exited with an error" in log:
            return Fault("input error", errors or tail(log))
    return Fault("truncated output" if status and not code else "crash", f"exit code {code}\n{tail(log)}")


class Abaqus(Incremental):
    """Runs a strength reduction in Abaqus, on a written mesh or as a step added to the user's deck."""

    class Options(ProgramOptions):
        """The range of FS to try, and the file that the results are read from."""

        lowest_fs: LowestFs = 0.3
        highest_fs: HighestFs = 5.0
        results: Literal["fil", "odb"] = "fil"

    honours = Incremental.honours | {"reinforcement", "active_reinforcement"}
    needs_slope = True
    order = 2
    runs_decks = True
    default_command = ("abaqus",)
    bundled_template = ("abaqus", "job.inp.j2")

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        cut = cut_deck(self._origin) if self._origin else Cut(None, TemplateNeeds(), Carryover(), {}, [])
        self._deck = cut.deck
        self._needs = cut.needs
        self._carryover = cut.carryover
        self._changes = cut.warnings
        # From the study's folder where they are inside it, since a cluster's worker has another.
        self._inputs = {
            name: path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
            for name, path in cut.inputs.items()
        }
        self._script = self.companion("read_odb.py").text
        self._total_script = self.companion("read_total.py").text
        self._step = (self._deck.steps if self._deck else 1) + 1

    def identity(self) -> str:
        """Add the user's deck, its units, and the script that reads the results."""
        scales = (self._origin.metres, self._origin.kilopascals) if self._origin else None
        inputs = (self._deck, scales, self._script, self._needs, self._carryover)
        return super().identity() + hashlib.sha256(repr(inputs).encode()).hexdigest()

    def files(self) -> list[Path]:
        """Add the results of earlier jobs that the deck reads."""
        return [*super().files(), *(self.folder / path for path in self._inputs.values())]

    def write(self, sample: Sample, folder: Path) -> None:
        """Write the deck, and copy in the files that it reads."""
        super().write(sample, folder)
        for name, path in self._inputs.items():
            shutil.copyfile(self.folder / path, folder / name)

    def flow(self) -> str:
        """Name the flow rule, which follows the dilation angle."""
        return "non-associated" if self.mean.dilates_less else "associated"

    def check(self) -> None:
        """Refuse a template that lacks what the user's deck needs."""
        needs = self._needs
        variable = self._deck.variable if self._deck else 1
        self._check_template(
            {"prefix": needs.prefix != "SW", "is_coupled": needs.is_coupled, "softening": needs.softening}
            | {"columns": variable > 5}
            | vars(self._carryover)
        )
        super().check()

    def warnings(self) -> list[StudyWarning]:
        """Warn of changes to the user's deck, of linear elements with friction, and of softening."""
        warnings = [
            StudyWarning("deck-changed", "", text, "Check that the step still suits.")
            for text in self._changes
        ]
        if self.mesh.order == 1 and self.mean.tan_friction_angle.any():
            problem = "has linear elements, which lock with friction and give too high an FS."
            warnings.append(StudyWarning("solver-bias", "", problem, "Use order 2."))
        if self._needs.softening:
            problem = (
                "keeps the deck's change of cohesion with strain. With softening, FS depends on the mesh."
            )
            warnings.append(StudyWarning("softening", "", problem, "Try a finer one."))
        return warnings

    def arguments(self) -> list[str]:
        """Name the job, and have Abaqus wait for it and ask nothing."""
        return ["job=job", "input=job.inp", "interactive", "ask_delete=OFF"]

    def variables(self, sample: Sample) -> dict[str, Any]:
        """Add the user's deck, its units, and the tables of strength against the field variable."""
        options = self.options
        origin = self._origin
        stress, length = (origin.kilopascals, origin.metres) if origin else (1.0, 1.0)
        if origin:
            sample = replace(sample, unit_weight=self._by_density(origin, sample.unit_weight))
        variable = self._deck.variable if self._deck else 1
        # Steps of 12% in 1 / F keep the interpolated tan(phi) within 0.2% of its true value.
        start = 1 / options.lowest_fs
        end = 1 / options.highest_fs
        powers = np.arange(np.floor(np.log(end) / np.log(1.12)), np.log(start) / np.log(1.12) + 1)
        steps = 1.12**powers
        tangents = sample.tan_friction_angle, np.tan(np.radians(sample.dilation_angle))
        reduced = np.multiply.outer(tangents, steps if sample.tan_friction_angle.any() else [])
        angles, dilations = np.degrees(np.arctan(reduced))
        return (
            super().variables(sample)
            | vars(self._needs)
            | vars(self._carryover)
            | {
                # Between a row's two values and our field variable. A line holds eight.
                "columns": "".join(",\n" if count % 8 == 0 else ", " for count in range(2, variable + 3)),
                "deck": self._deck,
                "stress_scale": 1 / stress,
                "weight_scale": length / stress,
                "start": start,
                "end": end,
                "table": steps.tolist(),
                "angles": angles.tolist(),
                "dilations": dilations.tolist(),
                "results": options.results,
            }
        )

    def _by_density(self, origin: Origin, unit_weight: np.ndarray) -> np.ndarray:
        """What its section's gravity must give each element, beside its body force and its water."""
        assert self._deck
        values = origin.file.values
        scale = origin.metres / origin.kilopascals
        by_gravity = unit_weight - values["fixed_weight"] / scale
        gravity = values["gravity"]
        if not np.all(np.where(gravity > 0, by_gravity > 0, np.abs(by_gravity) <= 0.005 * unit_weight)):
            raise InputError(
                "the deck applies weight as a body force, or has pore water with no void ratio, so no "
                "density gives this unit_weight. Give the deck's own, and not a random one; or use *DLOAD "
                "with GRAV."
            )
        for section in self._deck.sections:
            elements = np.array(list(section.elements)) - 1
            by_gravity[elements] *= np.divide(
                section.gravity, gravity[elements], where=gravity[elements] > 0, out=np.ones(len(elements))
            )
        return np.maximum(by_gravity, 1e-9)

    def state(self, folder: Path) -> State:
        """Judge by job.sta and by the log's last words on the licence."""
        log = end_of(folder / LOG)
        if "THE ANALYSIS HAS" in end_of(folder / "job.sta") or re.search("exited with (an )?error", log):
            return "over"
        if (folder / "job.sta").exists():
            return "running"
        return "queued" if re.search(_QUEUED, log.rpartition("checked out")[2]) else "running"

    def read(self, folder: Path, code: int) -> Response:
        """Judge the job by its files, since the exit code says little.

        On Windows it can be 0 after a failure, and every collapse gives 1.
        """
        log = log_of(folder)
        status = text_of(folder / "job.sta")
        messages = text_of(folder / "job.msg")
        if "THE ANALYSIS HAS" not in status:
            raise _early_fault(folder, code, log, status)
        attempts = read_status(status)
        converged = [attempt for attempt in attempts if attempt.converged and attempt.step == self._step]
        if "COMPLETED SUCCESSFULLY" in status and converged:
            return Response(self.options.highest_fs, lower_bound=True)
        if lines := decisive("TOO MANY INCREMENTS NEEDED", messages):
            raise Fault("increment limit", lines)
        if not decisive(_COLLAPSE, messages):
            raise Fault("crash", decisive(r"\*\*\*ERROR", messages) or tail(log))
        if not converged:
            raise Fault(
                "input error",
                f"it did not converge even with the strength divided by {self.options.lowest_fs:g}. "
                f"Check the model, or lower lowest_fs.\n{decisive(_COLLAPSE, messages)}",
            )
        return self._collapse(folder, converged)

    def _collapse(self, folder: Path, converged: list[IncrementAttempt]) -> Response:
        """Return FS and the mechanism from the last increment that converged."""
        last = converged[-1]
        time, rows, totals = self._movement(folder, last)
        if abs(time - last.step_time) > 0.01 * time:
            raise Fault("truncated output", f"the results end at time {time:g}, before job.sta does")
        origin = self._origin
        dimension = self.mesh.dimension
        places = rows[:, :dimension]
        if origin:
            places = places[:, origin.axes] * origin.metres
        columns = at_nodes(self.mesh.nodes, places, np.hstack([rows, totals]))
        moved = columns[:, dimension : 2 * dimension]
        total = columns[:, 2 * dimension :]  # it has no columns if it is not known
        axes = origin.axes if origin else slice(None)
        fs = self._factor_at(time)
        if not total.size or len(converged) < 2:
            return Response(fs, moved[:, axes])
        before = self._factor_at(time - last.length), (total - moved)[:, axes]
        return stop(self._integrals, before, (fs, total[:, axes]))

    def _factor_at(self, time: float) -> float:
        """Return the factor F on the strength at a time of the step, in which 1 / F is linear."""
        start = 1 / self.options.lowest_fs
        end = 1 / self.options.highest_fs
        return 1 / (start + (end - start) * time)

    def _movement(self, folder: Path, last: IncrementAttempt) -> tuple[float, np.ndarray, np.ndarray]:
        """The time; each node's place and last movement; and its whole displacement, where that is known."""
        dimension = self.mesh.dimension
        if self.options.results == "fil":
            results = (folder / "job.fil").read_bytes().decode("latin-1")
            return movement(results, last.step, last.increment, dimension)
        for name, text in (("read_odb.py", self._script), ("read_total.py", self._total_script)):
            (folder / name).write_text(text, encoding="utf-8")
            self.execute(["python", name, str(last.increment), str(dimension)], folder)
        first, *lines, end = (folder / "movement.txt").read_text(encoding="ascii").splitlines()
        if end != "end":
            raise Fault("truncated output", "movement.txt has no last line")
        rows = np.loadtxt(lines, ndmin=2)
        totals = text_of(folder / "total.txt").splitlines()
        return float(first), rows, np.loadtxt(totals, ndmin=2) if totals else rows[:, :0]
