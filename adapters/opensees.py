"""OpenSees. With no friction, gravity grows until collapse; with it, the deck bisects on the strength."""

import hashlib
import importlib.util
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from slopewrap.actions.loads.nodal import file_loading
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.mesh import Origin
from slopewrap.mesh.model_file import OPENSEES, Script
from slopewrap.plugin import Fault, InputError, ProgramOptions, Response, Sample
from slopewrap.solvers.programs.outputs import log_of, nodal_table, tail
from slopewrap.solvers.programs.program import HighestFs, LowestFs

from .evidence import Incremental, stop


class OpenSees(Incremental):
    """Runs OpenSees in Python or Tcl, on a written mesh or with the commands of the user's script."""

    class Options(ProgramOptions):
        """The keys of OpenSees."""

        language: Literal["python", "tcl"] = "python"
        lowest_fs: LowestFs = 0.3
        highest_fs: HighestFs = 5.0

    honours = Incremental.honours - {"tensile_strength"}
    needs_slope = True
    runs_decks = True
    deck_format = OPENSEES

    def __init__(self, options: Any, *arguments: Any) -> None:
        in_python = options.language == "python"
        self.deck_name = "job.py" if in_python else "job.tcl"
        self.bundled_template = ("opensees", f"{self.deck_name}.j2")
        self.default_command = ("{python}",) if in_python else ("OpenSees",)
        super().__init__(options, *arguments)

    def arguments(self) -> list[str]:
        """Name the deck."""
        return [self.deck_name]

    def identity(self) -> str:
        """Add the user's script and its unit of stress."""
        script = self._script
        origin = self._origin
        if not (origin and script):
            return super().identity()
        inputs = (script._replace(forces=script.forces.tolist(), places=[]), origin.kilopascals)
        return super().identity() + hashlib.sha256(repr(inputs).encode()).hexdigest()

    @property
    def _script(self) -> Script | None:
        script = self._origin.file.script if self._origin else None
        return script if isinstance(script, Script) else None

    def variables(self, sample: Sample) -> dict[str, Any]:
        """Add the range of FS, the damping, and what the user's script needs."""
        # About how far the ground settles. Scaled by it, the damping gives every slope the same pace.
        settlement = np.mean(sample.unit_weight / sample.youngs_modulus) * np.ptp(sample.nodes[:, 1]) ** 2 / 5
        origin = self._origin
        drag = float(0.025 / settlement)
        settings = self.options.model_dump(include={"lowest_fs", "highest_fs"})
        if not origin:
            return (
                super().variables(sample)
                | settings
                | {"drag": drag, "up": 1, "commands": [], "first_material": 1}
            )
        loads = file_loading(origin.loads._replace(seismic=0.0))
        plain = super().variables(replace(sample, loads=loads))
        return plain | settings | _in_script(plain, origin) | {"drag": drag * origin.metres}

    def check(self) -> None:
        """Refuse dilation, quadratic elements, and a script that the deck cannot hold."""
        if self.mean.dilates_less and self.mean.dilation_angle.any():
            raise InputError(
                "the deck's soil does not dilate, so dilation_angle must be 0. Correct or remove it."
            )
        if self.mesh.order == 2:
            raise InputError(
                "OpenSees needs a mesh of linear quadrilaterals or bricks. Use one, with order = 1. "
                "A terrain or a refined mesh has none, so give that another solver."
            )
        if self.options.language == "python" and not (self.options.command or _is_installed()):
            raise InputError("OpenSeesPy is not installed. Run `pip install openseespy`.")
        if self._origin and (script := self._script):
            self._check_script(self._origin, script)
        self.mean = replace(self.mean, dilation_angle=self.mean.friction_angle)  # the deck has no such value
        super().check()

    def _check_script(self, origin: Origin, script: Script) -> None:
        if self.options.language != "python":
            raise InputError("a script's commands run in OpenSeesPy, whatever its language. Remove language.")
        if "tetra4" in self.mesh.cells:
            raise InputError("OpenSees's tetrahedra never collapse. Use bricks, or the bundled solver.")
        set_names = [name for material in origin.file.materials.values() for name in material.sets]
        if not all(name in origin.file.element_sets for name in set_names):
            raise InputError(
                "each of a script's materials must be in a soil. Add it, perhaps with elastic = true."
            )
        if (
            script.places
            and self.mesh.dimension == 2
            and (script.thickness != 1 or self.mean.tan_friction_angle.any())
        ):
            raise InputError(
                f"{script.places[0]} needs a thickness of 1 and no friction, since OpenSees's frictional "
                "soil is in bricks only. Remove it, or build the model in 3D."
            )
        self._check_template({"commands": True})

    def flow(self) -> str:
        """Name the flow rule of the deck's soil."""
        return "no dilation"

    def warnings(self) -> list[StudyWarning]:
        """Say how far its elements and its soil bias FS."""
        problem = "runs on B-bar elements, which are stiff: with large ones, FS is a few per cent too high."
        if self.mean.tan_friction_angle.any():
            problem = (
                "uses Drucker-Prager soil with no dilation. On trial slopes its FS was from 5% below to 6% "
                "above that of Mohr-Coulomb soil with associated flow, and highest with large elements."
            )
        return [StudyWarning("solver-bias", "", problem, "See how far with `slopewrap verify`.")]

    def read(self, folder: Path, code: int) -> Response:
        """OpenSees exits with 0 whatever happens, so the deck writes its own verdict."""
        if code or not (folder / "result.txt").exists():
            raise Fault("crash" if code < 0 else "input error", f"exit code {code}\n{tail(log_of(folder))}")
        verdict, _, table_text = (folder / "result.txt").read_text(encoding="ascii").partition("\n")
        if table_text.split()[-1:] != ["end"]:
            raise Fault("truncated output", "result.txt has no last line")
        word, fs, *before = verdict.split()
        if word == "stands":
            return Response(float(fs), lower_bound=True)
        if word != "collapses":
            raise Fault("input error", f"it fell at the lowest FS that was tried\n{tail(log_of(folder))}")
        moved = self._table(table_text)
        if not before:
            return Response(float(fs), moved)
        total = self._table((folder / "total.txt").read_text(encoding="ascii"))
        return stop(self._integrals, (float(before[0]), total - moved), (float(fs), total))

    def confirm(self, sample: Sample, response: Response) -> None:
        """Check a stop in frictional soil against the bundled solver with no dilation."""
        if not sample.tan_friction_angle.any():
            super().confirm(sample, response)
        elif self._bundled:
            # The deck waits for steady flow, but very soft ground settles at a steady pace too.
            super().confirm(replace(sample, dilation_angle=np.zeros_like(sample.dilation_angle)), response)

    def _table(self, text: str) -> np.ndarray:
        table = nodal_table(text, *self.mesh.nodes.shape)
        return table[:, self._origin.axes] if self._origin else table


def _is_installed() -> bool:
    """conda-forge's build is the module `opensees`. PyPI's package of that name has other commands."""
    other = importlib.util.find_spec("opensees")
    return bool(importlib.util.find_spec("openseespy") or (other and not other.submodule_search_locations))


def _in_script(plain: dict[str, Any], origin: Origin) -> dict[str, Any]:
    """The nodes and elements with a script's own tags, axes and units, so that its other commands fit."""
    file = origin.file
    script = file.script
    assert isinstance(script, Script)
    stress = 1 / origin.kilopascals
    used = file.used_nodes
    force = stress / origin.metres ** (file.dimension - 1)
    leaning = np.zeros(file.dimension) if file.seismic is None else file.seismic
    held = np.zeros(file.nodes.shape, dtype=bool) if file.fixed is None else file.fixed
    nodes = [
        node._replace(
            number=script.nodes[row],
            coordinates=file.nodes[row].tolist(),
            held=held[row].tolist(),
            weight=node.weight * force,
            force=(script.forces[row] / script.thickness + leaning * node.weight * force).tolist(),
        )
        for node, row in zip(plain["nodes"], used, strict=True)
    ]
    cells = (cell for table in file.cells.values() for cell in table)
    elements = [
        element._replace(
            number=int(label),
            nodes=[script.nodes[node] for node in cell],
            cohesion=element.cohesion * stress,
            youngs_modulus=element.youngs_modulus * stress,
        )
        for element, label, cell in zip(plain["elements"], file.labels, cells, strict=True)
    ]
    return {
        "up": origin.axes[1],
        "commands": script.others,
        "first_material": script.last_material + 1,
        "nodes": nodes,
        "elements": elements,
    }
