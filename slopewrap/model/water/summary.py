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
        """Named arrays for the store."""
        arrays = self._asdict()
        mesh = pack_mesh(arrays.pop("mesh"))
        return {f"mesh.{key}": array for key, array in mesh.items()} | arrays

    @classmethod
    def unpacked(cls, arrays: dict[str, np.ndarray]) -> "FlowField":
        """The field that `packed` gave these arrays."""
        mesh = {key.removeprefix("mesh."): array for key, array in arrays.items() if key.startswith("mesh.")}
        return cls(unpack_mesh(mesh), *(arrays[key] for key in cls._fields[1:]))


def flow_field(model_flow: ModelFlow, time: int) -> FlowField:
    """The flow of the mean values, at the time that has this index."""
    flow = model_flow.flow
    moment = model_flow.mean.moments[time]
    standing = moment.standing * flow.boundary.ground_areas.any(axis=1)
    velocities = figures.velocities(flow, model_flow.mean, moment)
    return FlowField(
        flow.mesh, moment.heads, standing, moment.inflow, velocities, model_flow.mean.inputs.permeability[0]
    )


def flow_figures(model_flow: ModelFlow, time: int, points: Sequence[Sequence[float]] = ()) -> FlowFigures:
    """The figures of the mean flow at one time and at each earlier one, with the heads at `points`."""
    flow = model_flow.flow
    weights = model_flow.means["unit_weight"]
    places = _places(flow.mesh, points)
    uplift = None if np.any(weights == NO_WEIGHT) else figures.Uplift(flow, weights)
    matrix = interpolation(flow.mesh, places, tolerance(flow.mesh))
    exits = figures.ExitGradient(flow)
    outside = places[matrix.sum(axis=1) < 0.5]
    if len(outside):
        raise InputError(
            f"at: ({', '.join(f'{x:.10g}' for x in outside[0])}) is outside the soil. Give a point in it."
        )

    def described(moment: Moment) -> FlowMoment:
        gradient = exits.greatest(moment)
        lift = uplift.least(moment) if uplift else None
        tops = figures.exit_points(flow, moment)
        is_still = np.abs(moment.inflow).sum() <= model_flow.mean.newton.noise
        return FlowMoment(
            hours=moment.hours if model_flow.table.duration else None,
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

    moments = list(map(described, model_flow.mean.moments[: time + 1]))
    return FlowFigures(
        **moments[-1].given(),
        points=places.tolist(),
        history=moments if model_flow.table.duration else [],
        dimension=flow.mesh.dimension,
        nodes=len(flow.mesh.nodes),
        iterations=model_flow.mean.iterations,
        time_steps=model_flow.mean.step_count,
    )


def _places(mesh: Mesh, points: Sequence[Sequence[float]]) -> np.ndarray:
    """The points as rows. One with no z is put at the middle of the length."""
    if not all(len(point) in (2, 3) and np.isfinite(point).all() for point in points):
        raise InputError("at: each point needs x and y, and perhaps z, as in --at 10,2.5.")
    middle = (mesh.nodes[:, -1].min() + mesh.nodes[:, -1].max()) / 2
    coordinates = [[*point, middle][: mesh.dimension] for point in points]
    return np.array(coordinates, dtype=float).reshape(-1, mesh.dimension)


def wettest_flow(flow: ModelFlow | None) -> FlowField | None:
    """Give the flow at the mean values, at the time when its heads are highest. None if there is no flow."""
    if not flow:
        return None
    mean_heads = [moment.heads.mean() for moment in flow.mean.moments]
    return flow_field(flow, int(np.argmax(mean_heads)))
