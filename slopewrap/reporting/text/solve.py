"""What `solve` prints."""

from collections.abc import Sequence

from slopewrap.model.results import MemberAtFailure, Refinement, Solved
from slopewrap.reporting.text.layout import Rows, number, paragraphs, table, volume_unit
from slopewrap.reporting.text.progress import duration
from slopewrap.reporting.text.seepage import flow_rows


def solve_text(result: Solved) -> str:
    """Write one solve's FS and slide, with its reinforcement, flow, history and refinement if it has them."""
    rows = [*_answer_rows(result), *_slide_rows(result), *_sensitivity_rows(result), *_model_rows(result)]
    blocks = [table(rows, left=2)]
    if result.reinforcement:
        blocks.append(table(member_rows(result.reinforcement)))
    if result.seepage:
        blocks.append(table(flow_rows(result.seepage), left=2))
    if result.history:
        times = [(f"{moment.hours:.4g}", f"{moment.fs:.3f}") for moment in result.history]
        blocks.append(table([("Hours", "FS"), *times], left=0))
    if result.refinement:
        blocks.append(table(_refinement_rows(result.refinement)))
    return paragraphs(*blocks)


def _fs(result: Solved | Refinement) -> str:
    return f"above {result.fs:.3f}" if result.lower_bound else f"{result.fs:.3f}"


def _answer_rows(result: Solved) -> Rows:
    remark = "" if result.converged else " (not converged)"
    rows = [("Factor of safety", _fs(result) + remark)]
    if result.worst_hours is not None:
        rows.append(("Worst time", f"{result.worst_hours:.4g} hours"))
    if result.load_factor is not None:
        rows.append(("Load factor", f"{result.load_factor:.3f}" if result.load_factor < 1000 else "no limit"))
    return rows


def _slide_rows(result: Solved) -> Rows:
    rows = []
    if result.sliding_volume is not None:
        rows.append(("Sliding volume", f"{number(result.sliding_volume)} {volume_unit(result.dimension)}"))
        sizes = {
            "length": result.sliding_length,
            "width": result.sliding_width,
            "depth": result.sliding_depth,
        }
        rows += [(f"Sliding {name}", f"{number(size)} m") for name, size in sizes.items() if size is not None]
        coordinates = (result.sliding_x, result.sliding_y, result.sliding_z)
        centre = ", ".join(f"{value:.1f}" for value in coordinates if value is not None)
        rows.append(("Separate masses", f"{result.sliding_masses}, the largest at ({centre})"))
    if surface := result.slip_surface:
        rows.append(("Slip surface", f"from {_point(surface[0])} to {_point(surface[-1])}"))
    if circle := result.slip_circle:
        rows.append(("Slip circle", f"centre {_point(circle.centre)}, radius {circle.radius:.2f} m"))
    if result.crack_depth:
        rows.append(("Tension crack", f"{result.crack_depth:.2f} m deep"))
    return rows


def _point(point: Sequence[float]) -> str:
    return f"({point[0]:.2f}, {point[1]:.2f})"


def _sensitivity_rows(result: Solved) -> Rows:
    rows = []
    for soil, rates in result.sensitivity.items():
        changes = [f"{rate:+.2f}% for {key}" for key, rate in rates.items() if abs(rate or 0) >= 0.005]
        if changes:
            rows.append((f"1% more in {soil}", ", ".join(changes)))
    return rows


def _model_rows(result: Solved) -> Rows:
    rows = []
    adaptation = result.adaptation
    if adaptation and adaptation.error:
        meshes = f"{len(adaptation.steps)} refined meshes"
        if result.fs == adaptation.mesh_fs:
            words = f"{adaptation.error:+.1%}; {meshes} tend to {adaptation.extrapolated_fs:.3f}"
            rows.append(("Error of the mesh", words))
        else:
            words = f"{adaptation.mesh_fs:.3f} ({adaptation.error:+.1%}); FS is extrapolated from {meshes}"
            rows.append(("On the mesh", words))
    if result.flow:
        rows.append(("Flow rule", result.flow))
    iterations = f"{result.iterations} iterations, " if result.iterations else ""
    effort = f"{result.elements:,} elements, {iterations}{duration(result.seconds)}"
    return [*rows, ("Model", f"{result.model}: {effort}")]


def member_rows(members: Sequence[MemberAtFailure]) -> Rows:
    """Tabulate the force and the capacity of each row of reinforcement, where the slip surface crosses it."""
    rows = [["Member", "Row", "Force", "Capacity", "Limited by", "Crossed at"]]
    for member in members:
        if member.point:
            force = f"{number(member.force)} {member.unit}"
            capacity = f"{number(member.capacity)} {member.unit}"
            cells = [force, capacity, member.limited_by or "", _point(member.point)]
        else:
            cells = ["-", "-", "not crossed", ""]
        rows.append([member.name, str(member.row), *cells])
    return rows


def _refinement_rows(meshes: Sequence[Refinement]) -> Rows:
    finest_fs = meshes[-1].fs
    rows = [
        (
            " x ".join(f"{side:.3g}" for side in mesh.element_size),
            f"{mesh.elements:,}",
            _fs(mesh),
            f"{mesh.fs / finest_fs - 1:+.1%}" if finest_fs else "-",
            number(mesh.sliding_volume),
            "" if mesh.converged else "not converged",
        )
        for mesh in meshes
    ]
    return [("Element size (m)", "Elements", "FS", "Over the finest", "Volume", ""), *rows]
