"""Code_Aster. Its Mohr-Coulomb law takes only constants, so the command file makes new ones for each F."""

import hashlib
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from slopewrap.core.snapshot import read_once
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.model_file import CODE_ASTER, CommandFile
from slopewrap.plugin import Fault, InputError, ProgramOptions, Response, Sample
from slopewrap.solvers.programs.outputs import at_nodes, decisive, end_of, log_of, real, tail, text_of
from slopewrap.solvers.programs.process import LOG, State
from slopewrap.solvers.programs.program import HighestFs, Kind, LowestFs

from .evidence import Incremental, stop

MOST_MATERIALS = 9999
_KINDS: list[tuple[str, Kind]] = [  # by the verdict, or by the message's identifier
    ("CPU_LIMIT", "time-out"),
    ("MEMORY|<JEVEUX_(62|42)>|<FACTOR_5[34]>", "memory limit"),
    ("ABNORMAL|<DVP_", "crash"),
]
_PROPERTIES = (
    "cohesion",
    "tan_friction_angle",
    "unit_weight",
    "youngs_modulus",
    "poissons_ratio",
    "dilation_angle",
)


class CodeAster(Incremental):
    """Runs a strength reduction in Code_Aster, on a written mesh or on the user's command file."""

    class Options(ProgramOptions):
        """The keys of Code_Aster."""

        lowest_fs: LowestFs = 0.3
        highest_fs: HighestFs = 5.0

    honours = Incremental.honours - {"tensile_strength"}
    needs_slope = True
    order = 2
    most_shortfall = 0.03  # its soil is the bundled solver's
    runs_decks = True
    deck_format = CODE_ASTER
    deck_name = "job.comm"
    default_command = ("run_aster",)
    bundled_template = ("code_aster", "job.comm.j2")

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        script = self._origin.file.script if self._origin else None
        self._deck = script if isinstance(script, CommandFile) else None
        if self._origin and not self._deck:
            raise InputError(
                "deck: is for limit equilibrium, so it has no model for a strength reduction. "
                "Give the file as mesh in place of deck."
            )
        self._deck_mesh = read_once(Path.read_bytes, self._deck.mesh) if self._deck else b""
        names = ("job.export",) if self._deck else ("job.mail", "job.export")
        self._templates = {name: self.companion(f"{name}.j2") for name in names}
        self._templates[self.deck_name] = self.template

    def identity(self) -> str:
        """Add the other templates, and the user's command file and mesh."""
        texts = [template.text for template in self._templates.values()]
        if self._deck and self._origin:
            deck_inputs = self._deck.text, self._deck.arguments, self._origin.metres, self._origin.kilopascals
            texts += [repr(deck_inputs), hashlib.sha256(self._deck_mesh).hexdigest()]
        return super().identity() + "".join(texts)

    def check(self) -> None:
        """Refuse linear elements, steep friction, and weight that is not from gravity."""
        if self.mesh.order == 1 and not (self._deck and self._deck.is_raised):
            remedy = "Raise the mesh with LINE_QUAD in CREA_MAILLAGE" if self._deck else "Set order = 2"
            raise InputError(f"Code_Aster's linear elements lock in plastic flow. {remedy}.")
        if self.mean.friction_angle.max() > 60:
            raise InputError("Code_Aster takes friction angles up to 60 degrees. Use another solver.")
        if self._origin and not np.all(self._origin.file.values["gravity"] > 0):
            raise InputError("the command file must give all the soil its weight by PESANTEUR. Make it so.")
        self._check_template({"deck.text": self._deck})
        self._check_template({"deck.unit": self._deck}, self._templates["job.export"])
        super().check()

    def flow(self) -> str:
        """Name the flow rule, which follows the dilation angle."""
        return "non-associated" if self.mean.dilates_less else "associated"

    def warnings(self) -> list[StudyWarning]:
        """Warn if elements share materials, or if structures are weakened with the soil."""
        warnings = []
        if self.mesh.elements > MOST_MATERIALS:
            problem = f"has over {MOST_MATERIALS:,} elements, so like ones share a material with their mean."
            warnings.append(
                StudyWarning("shared-materials", "", problem, "See the effect with `slopewrap verify`.")
            )
        if self._origin and not self._origin.is_soil_alone:
            problem = (
                "multiplies all the loads by F, so any strength of what is not soil is in effect divided by "
                "F."
            )
            warnings.append(
                StudyWarning("structures-reduced", "", problem, "Allow for that in their design.")
            )
        return warnings

    def arguments(self) -> list[str]:
        """Name the working folder and the export file."""
        return ["--wrkdir", "work", "job.export"]  # or else a job that is killed leaves its files in /tmp

    def variables(self, sample: Sample) -> dict[str, Any]:
        """Add the materials, the user's command file, and the job's limits."""
        values = np.column_stack([getattr(sample, name) for name in _PROPERTIES])
        origin = self._origin
        deck = None
        stress = 1.0
        if origin and self._deck:  # in place of the unit weight, the density in the deck's units
            file = origin.file
            stress = 1 / origin.kilopascals
            weights = sample.unit_weight * origin.metres * stress - file.values["fixed_weight"]
            values[:, _PROPERTIES.index("unit_weight")] = np.maximum(weights, 0) / file.values["gravity"]
            middles = np.concatenate([file.nodes[cells].mean(axis=1) for cells in file.cells.values()])
            middles = np.pad(middles, [(0, 0), (0, 3 - file.dimension)])
            deck = self._deck._asdict() | {"middles": middles.tolist()}
        most_materials = MOST_MATERIALS - 100 if deck else MOST_MATERIALS  # a deck has some of its own
        return super().variables(sample) | {
            "materials": _materials(values, most_materials),
            "deck": deck,
            "stress_scale": stress,
            "lowest_fs": self.options.lowest_fs,
            "highest_fs": self.options.highest_fs,
            "seconds": math.ceil(self.options.timeout),
            "megabytes": math.ceil(1000 * (self.options.memory_limit or 4)),
        }

    def write(self, sample: Sample, folder: Path) -> None:
        """Write the command file, the mesh and the export file."""
        variables = self.variables(sample)
        if self._deck:
            (folder / "job.mesh").write_bytes(self._deck_mesh)
        for name, template in self._templates.items():
            (folder / name).write_text(template.render(variables), encoding="utf-8")

    def state(self, folder: Path) -> State:
        """Take the diagnostic line as the end."""
        return "over" if "DIAGNOSTIC JOB" in end_of(folder / LOG) else "running"

    def read(self, folder: Path, code: int) -> Response:
        """Take FS from result.txt, and the mechanism from movement.csv."""
        log = log_of(folder) + text_of(folder / "job.mess")
        verdict = decisive("DIAGNOSTIC JOB :", log).partition("\n")[0]
        if not verdict:
            raise Fault("crash" if code else "truncated output", f"exit code {code}\n{tail(log)}")
        if "OK" not in verdict and "<A>" not in verdict:
            message = last_error(log)
            raise Fault(_fault_kind(verdict + message), f"{verdict}\n{message}")
        word, fs, *before, end = (folder / "result.txt").read_text(encoding="ascii").split()
        if end != "end":
            raise Fault("truncated output", "result.txt has no last word")
        if word == "stands":
            return Response(float(fs), lower_bound=True)
        if word != "collapses":
            raise Fault("input error", f"it did not converge even with the strength divided by {fs}")
        first, last = self._states(text_of(folder / "movement.csv"))
        return stop(self._integrals, (float(before[0]) if before else 0.0, first), (float(fs), last))

    def _states(self, text: str) -> list[np.ndarray]:
        """Return the displacements at each of the table's two times.

        Its names of nodes vary, so nodes are known by their place.
        """
        header, *rows = [
            [cell.strip() for cell in line.split(",")]
            for line in text.splitlines()
            if "," in line and line[0] != "#"
        ]
        axes = "XYZ"[: self.mesh.dimension]
        origin = self._origin
        names = ["INST"] + [f"COOR_{axis}" for axis in axes] + [f"D{axis}" for axis in axes]
        columns = [header.index(name) for name in names]
        cells = [[row[column] for column in columns] for row in rows if row != header]
        table = np.array([list(map(real, row)) for row in cells if "-" not in row])  # "-": it has no value
        places, moved = np.hsplit(table[:, 1:], 2)
        if origin:
            places = places[:, origin.axes] * origin.metres
            moved = moved[:, origin.axes]
        times = table[:, 0] == np.unique(table[:, 0])[:, None]
        return [at_nodes(self.mesh.nodes, places[at_time], moved[at_time]) for at_time in times]


def _materials(values: np.ndarray, most: int) -> list[dict[str, Any]]:
    """Group the elements into at most so many materials, each with the mean of its elements' properties."""
    groups = like_groups(values, most)
    ends = np.cumsum(np.bincount(groups))[:-1]
    materials = []
    for elements in np.split(np.argsort(groups, kind="stable"), ends):
        properties = dict(zip(_PROPERTIES, values[elements].mean(axis=0).tolist(), strict=True))
        materials.append({"elements": (elements + 1).tolist(), **properties})
    return materials


def _fault_kind(text: str) -> Kind:
    for pattern, kind in _KINDS:
        if re.search(pattern, text):
            return kind
    return "input error"


def last_error(log: str) -> str:
    """The text of the box that ended the job, or Python's error. Earlier boxes may have been caught."""
    boxes = re.findall(r"(?m)^ *[\u2551!] *<(?:F|E|S|EXCEPTION)>.*\n(?: *[\u2551!].*\n)*", log)
    boxes = [box for box in boxes if "SUPERVIS_99" not in box]
    lines = [line.strip(" \u2551!-") for line in "".join(boxes[-1:]).splitlines()]
    lines = [line for line in lines if line] or re.findall(r"(?m)^[\w.]*Error\b.*", log)[-1:]
    return "\n".join(lines[:12])


def like_groups(values: np.ndarray, most: int) -> np.ndarray:
    """Number the rows so that like ones share a number, on the finest logarithmic grid that gives `most`."""
    step = 1e-9
    while True:
        cells, groups = np.unique(np.floor(np.log(values + 1e-30) / step), axis=0, return_inverse=True)
        if len(cells) <= most:
            return groups.ravel()
        step = max(1.5 * step, 1e-4)
