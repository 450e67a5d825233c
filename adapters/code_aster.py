"""Code_Aster. Its Mohr-Coulomb law takes only constants, so the command file bisects on F."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.execution.outputs import at_nodes, decisive, log_of, real, tail, text_of
from slopewrap.execution.program import HighestFs, LowestFs
from slopewrap.plugin import Fault, InputError, Program, ProgramOptions, Response, Sample

MOST_MATERIALS = 9999
_PROPERTIES = (
    "cohesion",
    "tan_friction_angle",
    "unit_weight",
    "youngs_modulus",
    "poissons_ratio",
    "dilation_angle",
)


class CodeAster(Program):
    class Options(ProgramOptions):
        lowest_fs: LowestFs = 0.3
        highest_fs: HighestFs = 5.0

    honours = Program.honours - {"tensile_strength"}
    needs_slope = True
    order = 2
    deck_name = "job.comm"
    default_command = ("run_aster",)
    bundled_template = ("code_aster", "job.comm.j2")

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._templates = {name: self.companion(f"{name}.j2") for name in ("job.mail", "job.export")}
        self._templates[self.deck_name] = self.template

    def identity(self) -> str:
        return super().identity() + "".join(template.text for template in self._templates.values())

    def check(self) -> None:
        if self.mesh.order == 1:
            raise InputError("Code_Aster's linear elements lock in plastic flow. Set order = 2.")
        if self.mean.friction_angle.max() > 60:
            raise InputError("Code_Aster takes friction angles up to 60 degrees. Use another solver.")
        super().check()

    def flow(self) -> str:
        return "non-associated" if self.mean.dilates_less else "associated"

    def warnings(self) -> list[str]:
        if self.mesh.elements <= MOST_MATERIALS:
            return []
        return [f"has over {MOST_MATERIALS:,} elements, so like ones share a material with their mean."]

    def arguments(self) -> list[str]:
        return ["job.export"]

    def variables(self, sample: Sample) -> dict[str, Any]:
        values = np.column_stack([getattr(sample, name) for name in _PROPERTIES])
        groups = like_groups(values, MOST_MATERIALS)
        members = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
        return super().variables(sample) | {
            "materials": [
                {
                    "elements": (own + 1).tolist(),
                    **dict(zip(_PROPERTIES, values[own].mean(axis=0).tolist(), strict=True)),
                }
                for own in members
            ],
            "lowest_fs": self.options.lowest_fs,
            "highest_fs": self.options.highest_fs,
            "seconds": math.ceil(self.options.timeout),
            "megabytes": math.ceil(1000 * (self.options.memory_limit or 4)),
        }

    def write(self, sample: Sample, folder: Path) -> None:
        variables = self.variables(sample)
        for name, template in self._templates.items():
            (folder / name).write_text(template.render(variables), encoding="utf-8")

    def read(self, folder: Path, code: int) -> Response:
        log = log_of(folder) + text_of(folder / "job.mess")
        verdict = decisive("DIAGNOSTIC JOB :", log).partition("\n")[0]
        if not verdict:
            raise Fault("crash" if code else "truncated output", f"exit code {code}\n{tail(log)}")
        if "OK" not in verdict and "<A>" not in verdict:
            lines = f"{verdict}\n{decisive(r'<(F|EXCEPTION)> *<', log)}"
            if "CPU_LIMIT" in verdict or "MEMORY" in verdict:
                raise Fault("time-out" if "CPU_LIMIT" in verdict else "memory limit", lines)
            raise Fault("crash" if "ABNORMAL" in verdict else "input error", lines)
        word, fs, _ = (folder / "result.txt").read_text(encoding="ascii").split()
        if word == "stands":
            return Response(float(fs), lower_bound=True)
        if word != "collapses":
            raise Fault("input error", f"it did not converge even with the strength divided by {fs}")
        return Response(float(fs), self._movement(text_of(folder / "movement.csv")))

    def _movement(self, text: str) -> np.ndarray:
        """The table has each node at two load steps. Its names vary, so nodes are known by their place."""
        header, *rows = [
            [cell.strip() for cell in line.split(",")]
            for line in text.splitlines()
            if "," in line and line[0] != "#"
        ]
        axes = "XYZ"[: self.mesh.dimension]
        columns = [
            header.index(name) for name in ("INST", *(f"COOR_{a}" for a in axes), *(f"D{a}" for a in axes))
        ]
        table = np.array([[real(row[column]) for column in columns] for row in rows])
        before, after = (
            at_nodes(self.mesh.nodes, *np.hsplit(table[table[:, 0] == t, 1:], 2))
            for t in np.unique(table[:, 0])
        )
        return after - before


def like_groups(values: np.ndarray, most: int) -> np.ndarray:
    """Number the rows so that like ones share a number, on the finest logarithmic grid that gives `most`."""
    step = 1e-9
    while True:
        cells, groups = np.unique(np.floor(np.log(values + 1e-12) / step), axis=0, return_inverse=True)
        if len(cells) <= most:
            return groups.ravel()
        step = max(1.5 * step, 1e-4)
