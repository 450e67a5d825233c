"""The Abaqus adapter.

The field variable is 1 / F, not F: cohesion is then linear in it, and needs no long table for each element.
"""

import hashlib
from pathlib import Path
from typing import Any, Literal

import numpy as np

from slopewrap.execution.outputs import at_nodes, decisive, log_of, tail, text_of
from slopewrap.execution.program import HighestFs, LowestFs
from slopewrap.plugin import Fault, InputError, Program, ProgramOptions, Response, Sample

from .deck import cut_deck
from .results import Attempt, movement, read_status

_NO_LICENCE = r"License for \w+ is not available|FlexNet Licensing error|Failed to startup licensing"
_COLLAPSE = r"TOO MANY ATTEMPTS MADE FOR THIS INCREMENT|TIME INCREMENT REQUIRED IS LESS THAN THE MINIMUM"


class Abaqus(Program):
    class Options(ProgramOptions):
        lowest_fs: LowestFs = 0.3
        highest_fs: HighestFs = 5.0
        results: Literal["fil", "odb"] = "fil"

    honours = Program.honours - {"tensile_strength"}
    needs_slope = True
    order = 2
    runs_decks = True
    default_command = ("abaqus",)
    bundled_template = ("abaqus", "job.inp.j2")

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        origin = self.mesh.origin
        self._origin = origin if origin and origin.as_it_is else None
        self._deck = self._origin and cut_deck(self._origin)
        self._script = self.companion("read_odb.py").text
        self._step = (self._deck.steps if self._deck else 1) + 1

    def identity(self) -> str:
        scales = self._origin and (self._origin.metres, self._origin.kilopascals)
        return (
            super().identity() + hashlib.sha256(repr((self._deck, scales, self._script)).encode()).hexdigest()
        )

    def flow(self) -> str:
        return "non-associated" if self.mean.dilates_less else "associated"

    def check(self) -> None:
        if self._deck and (self.mean.loads.present or self.mean.ru.any()):
            raise InputError(
                "a deck runs with its own loads, so [water], [loads] and ru are refused. Put them in the "
                "deck, or give the file as a mesh."
            )
        super().check()

    def warnings(self) -> list[str]:
        if self.mesh.order == 1 and self.mean.tan_friction_angle.any():
            return ["has linear elements, which lock with friction and give too high an FS. Use order 2."]
        return []

    def arguments(self) -> list[str]:
        return ["job=job", "input=job.inp", "interactive", "ask_delete=OFF"]

    def variables(self, sample: Sample) -> dict[str, Any]:
        options, origin = self.options, self._origin
        stress, length = (origin.kilopascals, origin.metres) if origin else (1.0, 1.0)
        self._check_body_forces(sample.unit_weight * length / stress)
        # Steps of 12% in 1 / F keep the interpolated tan(phi) within 0.2% of its true value.
        ends = 1 / options.highest_fs, 1 / options.lowest_fs
        steps = 1.12 ** np.arange(
            np.floor(np.log(ends[0]) / np.log(1.12)), np.log(ends[1]) / np.log(1.12) + 1
        )
        tangents = sample.tan_friction_angle, np.tan(np.radians(sample.dilation_angle))
        angles, dilations = np.degrees(
            np.arctan(np.multiply.outer(tangents, steps if tangents[0].any() else []))
        )
        return super().variables(sample) | {
            "deck": self._deck,
            "stress_scale": 1 / stress,
            "weight_scale": length / stress,
            "start": ends[1],
            "end": ends[0],
            "table": steps.tolist(),
            "angles": angles.tolist(),
            "dilations": dilations.tolist(),
            "results": options.results,
        }

    def _check_body_forces(self, unit_weight: np.ndarray) -> None:
        """A body force is the deck's own, and no density can change it."""
        for section in (piece.then for piece in self._deck.model) if self._deck else []:
            if section and not section.gravity:
                assert self._origin
                given = [material.unit_weight or 0 for material in self._origin.file.materials.values()]
                own = unit_weight[[number - 1 for number in section.elements]]
                if not any(np.allclose(own, value, rtol=0.005) for value in given if value):
                    raise InputError(
                        "the deck applies its weight as a body force, so unit_weight must equal that and "
                        "cannot be random. Correct it, or use *DLOAD with GRAV."
                    )

    def read(self, folder: Path, code: int) -> Response:
        """The exit code says little: on Windows it can be 0 after a failure, and every collapse gives 1."""
        log, status, messages = log_of(folder), text_of(folder / "job.sta"), text_of(folder / "job.msg")
        if "THE ANALYSIS HAS" not in status:
            if lines := decisive(_NO_LICENCE, log):
                raise Fault("licence refusal", lines)
            errors = decisive(r"\*\*\*ERROR", text_of(folder / "job.dat"))
            if not status and (errors or "Input File Processor exited with an error" in log):
                raise Fault("input error", errors or tail(log))
            raise Fault(
                "truncated output" if status and not code else "crash", f"exit code {code}\n{tail(log)}"
            )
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
        time, rows = self._movement(folder, converged[-1])
        if abs(time - converged[-1].step_time) > 0.01 * time:
            raise Fault("truncated output", f"the results end at time {time:g}, before job.sta does")
        origin, (places, moved) = self._origin, np.hsplit(rows, 2)
        if origin:
            places, moved = places[:, origin.axes] * origin.metres, moved[:, origin.axes]
        start, end = 1 / self.options.lowest_fs, 1 / self.options.highest_fs
        return Response(1 / (start + (end - start) * time), at_nodes(self.mesh.nodes, places, moved))

    def _movement(self, folder: Path, last: Attempt) -> tuple[float, np.ndarray]:
        if self.options.results == "fil":
            results = (folder / "job.fil").read_bytes().decode("latin-1")
            return movement(results, last.step, last.increment, self.mesh.dimension)
        (folder / "read_odb.py").write_text(self._script, encoding="utf-8")
        self.execute(["python", "read_odb.py", str(last.increment), str(self.mesh.dimension)], folder)
        time, *rows, end = (folder / "movement.txt").read_text(encoding="ascii").splitlines()
        if end != "end":
            raise Fault("truncated output", "movement.txt has no last line")
        return float(time), np.loadtxt(rows, ndmin=2)
