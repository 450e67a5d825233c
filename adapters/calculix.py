"""CalculiX, for undrained soil: gravity grows until the slope collapses, and its factor is FS."""

import re
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.plugin import Fault, InputError, ProgramOptions, Response, Sample
from slopewrap.solvers.programs.outputs import decisive, end_of, log_of, nodal_table, tail, text_of
from slopewrap.solvers.programs.process import LOG, State
from slopewrap.solvers.programs.program import HighestFs

from .evidence import Incremental, stop


class CalculiX(Incremental):
    """Runs CalculiX on a deck in which gravity grows."""

    class Options(ProgramOptions):
        """The keys of CalculiX."""

        highest_fs: HighestFs = 5.0

    honours = Incremental.honours - {"tensile_strength"} | {"reinforcement"}
    needs_slope = True
    order = 2
    default_command = ("ccx",)
    bundled_template = ("calculix", "job.inp.j2")

    def arguments(self) -> list[str]:
        """Name the job."""
        return ["-i", "job"]

    def variables(self, sample: Sample) -> dict[str, Any]:
        """Add the greatest factor on gravity."""
        return super().variables(sample) | {"highest_fs": self.options.highest_fs}

    def write(self, sample: Sample, folder: Path) -> None:
        """Write the deck. After a fault, its increments are shorter, and may be cut further."""
        text = self.template.render(self.variables(sample))
        first = 0.25 * 0.7**self.attempt
        shorter = rf"*STATIC\n{first:.4g}, \1, {0.002 / 4**self.attempt:.4g}, {first:.4g}"
        text = re.sub(r"\*STATIC\n0.25, (\S+), 0.002, 0.25", shorter, text)
        (folder / self.deck_name).write_text(text, encoding="utf-8")

    def check(self) -> None:
        """Refuse friction and linear elements."""
        if self.mean.tan_friction_angle.any():
            raise InputError(
                "CalculiX 2.20 ignores friction and runs on as if elastic, and no later version has been "
                'tested, so a friction angle is refused. Use solver = "builtin".'
            )
        if self.mesh.order == 1:
            raise InputError(
                "CalculiX's linear elements never collapse, or do so far too late. Set order = 2."
            )
        super().check()

    def state(self, folder: Path) -> State:
        """Take an error or the last line in the log as the end."""
        return "over" if re.search(r"\*ERROR|Job finished", end_of(folder / LOG)) else super().state(folder)

    def read(self, folder: Path, code: int) -> Response:
        """Take FS from the last increment that converged in job.sta, and the mechanism from job.dat."""
        log = log_of(folder)
        # It exits with 0 after skipping a keyword, and with 201 for collapse and errors alike.
        if lines := decisive(
            r"cannot be inter|not recognized|\*ERROR (reading|in (readinput|calinput|openfile))", log
        ):
            raise Fault("input error", lines)
        if lines := decisive(r"max\. # of increments reached", log):
            raise Fault("increment limit", lines)
        collapsed = code != 0 and re.search(r"increment size smaller than minimum|too many cutbacks", log)
        if not collapsed and (code or "Job finished" not in log):
            raise Fault("crash" if code else "truncated output", f"exit code {code}\n{tail(log)}")
        rows = [line.split() for line in text_of(folder / "job.sta").splitlines()]
        times = [float(row[4]) for row in rows if len(row) == 7 and row[2].isdecimal()]  # 2U is a failed try
        if not collapsed:
            return Response(times[-1], lower_bound=True)
        if len(times) < 2:
            raise Fault("input error", f"it could not carry even a little of the weight\n{tail(log)}")
        before, last = self._states(folder / "job.dat", times[-1])
        return stop(self._integrals, (times[-2], before), (times[-1], last))

    def _states(self, path: Path, time: float) -> list[np.ndarray]:
        """The displacements in the last two increments that converged."""
        blocks: deque[list[str]] = deque(maxlen=2)
        with path.open(encoding="latin-1") as lines:
            for line in lines:
                if "displacements" in line:
                    blocks.append([])
                if blocks:
                    blocks[-1].append(line)
        if abs(float(blocks[1][0].split()[-1]) / time - 1) > 1e-4:
            raise Fault("truncated output", f"job.sta and job.dat end at different times\n{blocks[1][0]}")
        return [nodal_table("".join(block), *self.mesh.nodes.shape) for block in blocks]
