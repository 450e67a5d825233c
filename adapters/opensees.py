"""OpenSees. With no friction, gravity grows until collapse; with it, the deck bisects on the strength."""

import importlib.util
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from slopewrap.execution.outputs import log_of, nodal_table, tail
from slopewrap.execution.program import HighestFs, LowestFs
from slopewrap.plugin import Fault, InputError, Program, ProgramOptions, Response, Sample


class OpenSees(Program):
    class Options(ProgramOptions):
        language: Literal["python", "tcl"] = "python"
        lowest_fs: LowestFs = 0.3
        highest_fs: HighestFs = 5.0

    honours = Program.honours - {"tensile_strength"}
    needs_slope = True

    def __init__(self, options: Any, *arguments: Any) -> None:
        in_python = options.language == "python"
        self.deck_name = "job.py" if in_python else "job.tcl"
        self.bundled_template = ("opensees", f"{self.deck_name}.j2")
        self.default_command = ("{python}",) if in_python else ("OpenSees",)
        super().__init__(options, *arguments)

    def arguments(self) -> list[str]:
        return [self.deck_name]

    def variables(self, sample: Sample) -> dict[str, Any]:
        # About how far the ground settles. Scaled by it, the damping gives every slope the same pace.
        settlement = np.mean(sample.unit_weight / sample.youngs_modulus) * np.ptp(sample.nodes[:, 1]) ** 2 / 5
        own = self.options.model_dump(include={"lowest_fs", "highest_fs"})
        return super().variables(sample) | own | {"drag": float(0.025 / settlement)}

    def check(self) -> None:
        if self.mean.dilates_less and self.mean.dilation_angle.any():
            raise InputError(
                "the deck's soil does not dilate, so dilation_angle must be 0. Correct or remove it."
            )
        if self.mesh.order == 2:
            raise InputError(
                "OpenSees needs a mesh of linear quadrilaterals or bricks. Use one, with order = 1."
            )
        if self.options.language == "python" and not (
            self.options.command or importlib.util.find_spec("openseespy")
        ):
            raise InputError("OpenSeesPy is not installed. Run `pip install openseespy`.")
        self.mean = replace(self.mean, dilation_angle=self.mean.friction_angle)  # the deck has no such value
        super().check()

    def flow(self) -> str:
        return "no dilation"

    def warnings(self) -> list[str]:
        if self.mean.tan_friction_angle.any():
            return [
                "uses Drucker-Prager soil with no dilation. On trial slopes its FS was from 5% below to 6% "
                "above that of Mohr-Coulomb soil with associated flow, and highest with large elements."
            ]
        return ["runs on B-bar elements, which are stiff: with large ones, FS is a few per cent too high."]

    def read(self, folder: Path, code: int) -> Response:
        """OpenSees exits with 0 whatever happens, so the deck writes its own verdict."""
        if code or not (folder / "result.txt").exists():
            raise Fault("crash" if code < 0 else "input error", f"exit code {code}\n{tail(log_of(folder))}")
        verdict, _, rest = (folder / "result.txt").read_text(encoding="ascii").partition("\n")
        if rest.split()[-1:] != ["end"]:
            raise Fault("truncated output", "result.txt has no last line")
        word, fs = verdict.split()
        if word == "stands":
            return Response(float(fs), lower_bound=True)
        if word != "collapses":
            raise Fault("input error", f"it fell at the lowest FS that was tried\n{tail(log_of(folder))}")
        return Response(float(fs), nodal_table(rest, *self.mesh.nodes.shape))
