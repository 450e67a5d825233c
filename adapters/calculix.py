"""CalculiX, for undrained soil: gravity grows until the slope collapses, and its factor is FS."""

import re
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.execution.outputs import decisive, log_of, nodal_table, tail, text_of
from slopewrap.execution.program import HighestFs
from slopewrap.plugin import Fault, InputError, Program, ProgramOptions, Response, Sample


class CalculiX(Program):
    class Options(ProgramOptions):
        highest_fs: HighestFs = 5.0

    honours = Program.honours - {"tensile_strength"}
    needs_slope = True
    order = 2
    default_command = ("ccx",)
    bundled_template = ("calculix", "job.inp.j2")

    def arguments(self) -> list[str]:
        return ["-i", "job"]

    def variables(self, sample: Sample) -> dict[str, Any]:
        return super().variables(sample) | {"highest_fs": self.options.highest_fs}

    def check(self) -> None:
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

    def read(self, folder: Path, code: int) -> Response:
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
        return Response(times[-1], self._last_movement(folder / "job.dat", times[-1]))

    def _last_movement(self, path: Path, time: float) -> np.ndarray:
        """The last converged increment. The total displacement is often mostly elastic settlement."""
        blocks: deque[list[str]] = deque(maxlen=2)
        with path.open(encoding="latin-1") as lines:
            for line in lines:
                if "displacements" in line:
                    blocks.append([])
                if blocks:
                    blocks[-1].append(line)
        if abs(float(blocks[1][0].split()[-1]) / time - 1) > 1e-4:
            raise Fault("truncated output", f"job.sta and job.dat end at different times\n{blocks[1][0]}")
        before, after = (nodal_table("".join(block), *self.mesh.nodes.shape) for block in blocks)
        return after - before
