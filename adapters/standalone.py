"""The bundled solver as a program that takes Abaqus's arguments and deck, and writes its .sta, .msg and .fil.

It checks a deck without a licence. It expects the last step to ramp a field variable that multiplies the
strength, as the decks of the abaqus adapter do.
"""

import sys
from pathlib import Path

import numpy as np

from slopewrap.actions.loads.nodal import file_loading
from slopewrap.core.errors import InputError
from slopewrap.mesh.file_loads import file_loads
from slopewrap.mesh.model_file import ModelFile
from slopewrap.readers.models.abaqus.assembly import Assembly
from slopewrap.readers.models.abaqus.keywords import Keyword, read_keywords
from slopewrap.readers.models.adopt import adopt, check_held, file_axes
from slopewrap.readers.models.read import read_model
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.solution import SolverResult
from slopewrap.solvers.fe.solver import Solver

_PROPERTIES = ("cohesion", "friction_angle", "dilation_angle", "unit_weight", "tensile_strength")


def main() -> None:
    """Solve the deck that the command line names, and write the outputs beside it."""
    arguments = dict(word.split("=", 1) for word in sys.argv[1:] if "=" in word)
    if "job" not in arguments:
        sys.exit("Usage: slopewrap-solver job=NAME [input=NAME.inp]")
    job = arguments["job"]
    try:
        deck = Path(arguments.get("input", f"{job}.inp"))
        file = read_model(deck)
        keywords = read_keywords(deck)
        step, start, end = _ramp(deck, keywords)
        solution = _solve(file, keywords)
    except InputError as error:
        Path(f"{job}.dat").write_text(f" ***ERROR: {error}\n", encoding="utf-8")
        sys.exit(f"Error: {error}")
    print(f"FS = {solution.fs:.6f}")
    time = min((1 / max(solution.fs, 1e-9) - start) / (end - start), 1.0)
    write_outputs(
        Path(job), file.nodes[file.used_nodes], solution.displacements, step, time, solution.converged
    )


def write_outputs(
    job: Path, nodes: np.ndarray, moved: np.ndarray, step: int, time: float, converged: bool
) -> None:
    """Write what Abaqus would after one increment of the last step, which ends at `time`."""
    row = f"{step:4}     1   1     0     1     1  {time:.3g}  {time:.3g}  {time:.4g}\n" if time > 0 else ""
    ending = "COMPLETED SUCCESSFULLY" if time == 1 and converged else "NOT BEEN COMPLETED"
    reason = "TIME INCREMENT REQUIRED IS LESS THAN THE MINIMUM" if converged else "NO CONVERGENCE"
    Path(f"{job}.fil").write_text(_results(nodes, moved, step, time), encoding="ascii")
    Path(f"{job}.msg").write_text(f" ***ERROR: {reason}\n" if "NOT" in ending else "", encoding="ascii")
    Path(f"{job}.sta").write_text(f"{row}\n THE ANALYSIS HAS {ending}\n", encoding="ascii")


def _ramp(deck: Path, keywords: list[Keyword]) -> tuple[int, float, float]:
    """The number of the last step, and its field variable's first and last value."""
    fields = [
        keyword for keyword in keywords if keyword.data and "FIELD" in (keyword.name, keyword.value("TYPE"))
    ]
    values = []
    for field in fields:
        if field.value("VARIABLE") == fields[-1].value("VARIABLE"):
            line = field.data[0]
            values.append(line.real(line.fields()[-1]))
    if len(values) != 2 or values[0] <= values[1]:
        raise InputError(
            f"{deck}: no step lowers a field variable. Give a deck that the abaqus adapter wrote."
        )
    return sum(keyword.name == "STEP" for keyword in keywords), values[0], values[1]


def _forces(file: ModelFile, loads: list[Keyword], keywords: list[Keyword]) -> np.ndarray:
    """Return the nodal forces of some *CLOAD keywords, which must have no parameters."""
    assembly = Assembly(keywords)
    forces = np.zeros(file.nodes.shape)
    for keyword in loads:
        for line in keyword.data:
            target, axis, size = [*line.fields(), "", ""][:3]
            if not 1 <= line.whole(axis) <= file.dimension:
                raise InputError(f"{line}: a moment cannot be honoured by the bundled solver.")
            forces[assembly.nodes.find("", target, line), line.whole(axis) - 1] = line.real(size)
    return forces[file.used_nodes]


def _solve(file: ModelFile, keywords: list[Keyword]) -> SolverResult:
    point_loads = [keyword for keyword in keywords if keyword.name == "CLOAD"]
    point_loads = [] if any(keyword.parameters for keyword in point_loads) else point_loads
    if beyond := [text for text in file.beyond if text not in map(str, point_loads)]:
        raise InputError(f"{beyond[0]} cannot be honoured by the bundled solver.")
    ground = _soil(file)
    assert file.vertical is not None
    axes = file_axes(file, file.vertical)
    mesh = adopt(file, axes, 1.0, np.zeros(len(file.labels), dtype=int))
    check_held(mesh, file.labels)
    loads = file_loads(file, mesh, axes, 1.0, 1.0)
    if point_loads:
        pressures = 0 if loads.nodal is None else loads.nodal
        loads = loads._replace(nodal=pressures + _forces(file, point_loads, keywords)[:, axes])
    solution = Solver(mesh, ground).solve(ground, file_loading(loads))
    return solution._replace(displacements=solution.displacements[:, np.argsort(axes)])


def _soil(file: ModelFile) -> SoilValues:
    """Return each element's soil. An elastic material becomes a very strong clay."""
    values = {key: file.values.get(key, np.full(len(file.labels), np.nan)).copy() for key in _PROPERTIES}
    cohesion, friction, dilation, weight, tension = values.values()
    for material in file.materials.values():
        if material.elastic:
            elements = np.concatenate([file.element_sets[name] for name in material.sets])
            cohesion[elements] = 1e4 * np.nanmax(cohesion)
            friction[elements] = 0
            dilation[elements] = 0
    lacking = np.isnan(cohesion + friction + dilation + weight)
    if lacking.any() or file.vertical is None:
        raise InputError(f"element {file.labels[lacking.argmax()]} lacks Mohr-Coulomb strength or weight.")
    tan_phi, tan_psi = np.tan(np.radians([friction, dilation]))
    soil = SoilValues(cohesion, tan_phi, weight, tan_psi if np.any(tan_psi < tan_phi - 1e-9) else None)
    if np.isnan(tension).all():
        return soil
    return soil._replace(tension=np.nan_to_num(tension, nan=1e30))


def _results(nodes: np.ndarray, displacements: np.ndarray, step: int, time: float) -> str:
    def record(*words: float) -> str:
        return "*" + "".join(
            f"I{len(str(word)):2}{word}" if isinstance(word, int) else f"D{word:22.14E}".replace("E", "D")
            for word in (len(words) + 1, *words)
        )

    records = [record(1901, i, *place) for i, place in enumerate(nodes.tolist(), start=1)]
    records.append(record(2000, time, time, 0.0, 0.0, 1, step, 1, 0, 0.0, 0.0, time))
    records += [record(101, i, *moved) for i, moved in enumerate(displacements.tolist(), start=1)]
    text = "".join([*records, record(2001)])
    return "".join(f"{text[i : i + 80]:80}\n" for i in range(0, len(text), 80))


if __name__ == "__main__":
    main()
