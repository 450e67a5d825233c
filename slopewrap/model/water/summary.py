"""The flow of the mean values in figures, and as arrays to draw."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.mesh.locate import interpolation
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.packing import pack_mesh, unpack_mesh
from slopewrap.model.results import FlowFigures, FlowMoment
from slopewrap.model.water.flow import ModelFlow
from slopewrap.study.read import NO_WEIGHT
from slopewrap.water.flow import figures
from slopewrap.water.flow.flow import Moment
from slopewrap.water.flow.lines import tolerance


class FlowField(NamedTuple):
    """The flow at one time."""

    mesh: Mesh
    heads: np.ndarray  # the pressure head at each node
    standing: np.ndarray  # the depth of the water on the ground, at each node
    inflow: np.ndarray
    velocities: np.ndarray  # in each element
    permeability: np.ndarray  # horizontal, in each element

    def packed(self) -> dict[str, Any]:
        return {f"mesh.{key}": own for key, own in pack_mesh(self.mesh).items()} | dict(
            list(self._asdict().items())[1:]
        )

    @classmethod
    def unpacked(cls, arrays: dict[str, np.ndarray]) -> "FlowField":
        mesh = {key.removeprefix("mesh."): own for key, own in arrays.items() if key.startswith("mesh.")}
        return cls(unpack_mesh(mesh), *(arrays[key] for key in cls._fields[1:]))


def flow_field(own: ModelFlow, time: int) -> FlowField:
    flow = own.flow
    moment = own.mean.moments[time]
    standing = moment.standing * flow.boundary.ground_areas.any(axis=1)
    velocities = figures.velocities(flow, own.mean, moment)
    return FlowField(
        flow.mesh, moment.heads, standing, moment.inflow, velocities, own.mean.inputs.permeability[0]
    )


def flow_figures(own: ModelFlow, time: int, points: Sequence[Sequence[float]] = ()) -> FlowFigures:
    """At one of its times, with the same figures at each earlier one."""
    flow = own.flow
    weights = own.means["unit_weight"]
    places = _places(flow.mesh, points)
    uplift = None if np.any(weights == NO_WEIGHT) else figures.Uplift(flow, weights)
    matrix = interpolation(flow.mesh, places, tolerance(flow.mesh))
    exits = figures.ExitGradient(flow)
    for point in places[matrix.sum(axis=1) < 0.5][:1]:
        raise InputError(
            f"at: ({', '.join(f'{x:.10g}' for x in point)}) is outside the soil. Give a point in it."
        )

    def described(moment: Moment) -> FlowMoment:
        gradient = exits.greatest(moment)
        lift = uplift.least(moment) if uplift else None
        tops = figures.exit_points(flow, moment)
        is_still = np.abs(moment.inflow).sum() <= own.mean.newton.noise
        return FlowMoment(
            hours=moment.hours if own.table.duration else None,
            flow=0.0 if is_still else moment.inflow.clip(0).sum(),
            outflow=0.0 if is_still else np.abs(moment.inflow.clip(None, 0)).sum(),
            balance=moment.balance,
            runoff=moment.runoff,
            pressure_heads=matrix @ moment.heads,
            exit_point=tops[0] if len(tops) else None,
            exit_gradient=gradient.value if gradient else None,
            exit_gradient_at=gradient.point.tolist() if gradient else None,
            uplift_factor=lift.value if lift else None,
            uplift_factor_at=lift.point.tolist() if lift else None,
            uplift_force=figures.uplift_force(flow, moment),
        )

    moments = list(map(described, own.mean.moments[: time + 1]))
    return FlowFigures(
        **moments[-1].given(),
        points=places.tolist(),
        history=moments if own.table.duration else [],
        dimension=flow.mesh.dimension,
        nodes=len(flow.mesh.nodes),
        iterations=own.mean.iterations,
        time_steps=own.mean.step_count,
    )


def _places(mesh: Mesh, points: Sequence[Sequence[float]]) -> np.ndarray:
    """One with no z is at the middle of the length."""
    if not all(len(point) in (2, 3) and np.isfinite(point).all() for point in points):
        raise InputError("at: each point needs x and y, and perhaps z, as in --at 10,2.5.")
    middle = (mesh.nodes[:, -1].min() + mesh.nodes[:, -1].max()) / 2
    return np.array([[*point, middle][: mesh.dimension] for point in points], dtype=float).reshape(
        -1, mesh.dimension
    )
