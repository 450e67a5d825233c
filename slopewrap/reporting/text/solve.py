"""What `solve` prints."""

from collections.abc import Sequence

from slopewrap.model.results import MemberAtFailure, Refinement, Solved
from slopewrap.reporting.text.layout import number, paragraphs, table, volume_unit
from slopewrap.reporting.text.progress import duration
from slopewrap.reporting.text.seepage import flow_rows


def solve_text(result: Solved) -> str:
    rows = [
        (
            "Factor of safety",
            ("above " if result.lower_bound else "")
            + f"{result.fs:.3f}"
            + ("" if result.converged else " (not converged)"),
        )
    ]
    if result.worst_hours is not None:
        rows.append(("Worst time", f"{result.worst_hours:.4g} hours"))
    if result.load_factor is not None:
        rows.append(("Load factor", f"{result.load_factor:.3f}" if result.load_factor < 1000 else "no limit"))
    if result.sliding_volume is not None:
        rows.append(("Sliding volume", f"{number(result.sliding_volume)} {volume_unit(result.dimension)}"))
        for name in ("length", "width", "depth"):
            if getattr(result, f"sliding_{name}") is not None:
                rows.append((f"Sliding {name}", f"{number(getattr(result, f'sliding_{name}'))} m"))
        centre = [
            f"{getattr(result, f'sliding_{axis}'):.1f}"
            for axis in "xyz"
            if getattr(result, f"sliding_{axis}") is not None
        ]
        rows.append(("Separate masses", f"{result.sliding_masses}, the largest at ({', '.join(centre)})"))
    if result.slip_surface:
        ends = (f"({x:.2f}, {y:.2f})" for x, y in (result.slip_surface[i] for i in (0, -1)))
        rows.append(("Slip surface", "from {} to {}".format(*ends)))
    if circle := result.slip_circle:
        rows.append(
            (
                "Slip circle",
                "centre ({:.2f}, {:.2f}), radius {:.2f} m".format(*circle.centre, circle.radius),
            )
        )
    if result.crack_depth:
        rows.append(("Tension crack", f"{result.crack_depth:.2f} m deep"))
    for soil, rates in result.sensitivity.items():
        changes = ", ".join(
            f"{rate:+.2f}% for {key}" for key, rate in rates.items() if abs(rate or 0) >= 0.005
        )
        rows += [(f"1% more in {soil}", changes)] if changes else []
    if (adaptation := result.adaptation) and adaptation.error:
        meshes = f"{len(adaptation.steps)} refined meshes"
        if result.fs == adaptation.mesh_fs:
            words = f"{adaptation.error:+.1%}; {meshes} tend to {adaptation.extrapolated_fs:.3f}"
            rows.append(("Error of the mesh", words))
        else:
            words = f"{adaptation.mesh_fs:.3f} ({adaptation.error:+.1%}); FS is extrapolated from {meshes}"
            rows.append(("On the mesh", words))
    if result.flow:
        rows.append(("Flow rule", result.flow))
    effort = f"{result.iterations} iterations, " if result.iterations else ""
    rows.append(
        (
            "Model",
            f"{result.model}: {result.elements:,} elements, {effort}{duration(result.seconds)}",
        )
    )
    times = [("Hours", "FS"), *((f"{each.hours:.4g}", f"{each.fs:.3f}") for each in result.history)]
    flow = table(flow_rows(result.seepage), left=2) if result.seepage else []
    return paragraphs(
        table(rows, left=2),
        table(member_rows(result.reinforcement), left=1) * bool(result.reinforcement),
        flow,
        table(times, left=0) * bool(result.history),
        _refinement(result.refinement),
    )


def member_rows(members: Sequence[MemberAtFailure]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [("Member", "Row", "Force", "Capacity", "Limited by", "Crossed at")]
    for each in members:
        own = ("-", "-", "not crossed", "")
        if each.point:
            forces = f"{number(each.force)} {each.unit}", f"{number(each.capacity)} {each.unit}"
            own = (*forces, each.limited_by or "", "({:.2f}, {:.2f})".format(*each.point))
        rows.append((each.name, str(each.row), *own))
    return rows


def _refinement(meshes: Sequence[Refinement]) -> list[str]:
    rows = [
        (
            " x ".join(f"{side:.3g}" for side in mesh.element_size),
            f"{mesh.elements:,}",
            ("above " if mesh.lower_bound else "") + f"{mesh.fs:.3f}",
            f"{mesh.fs / meshes[-1].fs - 1:+.1%}" if meshes[-1].fs else "-",
            number(mesh.sliding_volume),
            "" if mesh.converged else "not converged",
        )
        for mesh in meshes
    ]
    return (
        table([("Element size (m)", "Elements", "FS", "Over the finest", "Volume", ""), *rows])
        if rows
        else []
    )
