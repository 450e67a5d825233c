"""A model's seepage: from a sample's vector to its flow, and from that to the model's nodes."""

from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np

from slopewrap.core.errors import RunError
from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground, Properties
from slopewrap.ground.places import Places
from slopewrap.mesh.locate import in_section, interpolation
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.geometry.geometry import Geometry
from slopewrap.model.run_limits import refuse_beyond_memory
from slopewrap.water.flow.figures import exit_points
from slopewrap.water.flow.flow import FlowHistory, FlowInputs, GroundwaterFlow, Moment
from slopewrap.water.flow.times import times_of_fs, values_at
from slopewrap.water.nodal import PlacedWater

_REFINEMENTS = 2  # of a flow that is solved only once, round the tops of its seepage faces


class ModelFlow:
    """The seepage of one model, on a mesh of its own.

    Making it solves the flow of the mean values. A sample that has the same flow is not solved again.
    """

    def __init__(
        self, ground: Ground, geometry: Geometry, scale: float, conditioned: bool, until: float | None = None
    ) -> None:
        """With `until`, that time is added to the usual ones, and the flow ends there."""
        table = ground.study.seepage
        assert table
        self.table = table
        self._ground = ground
        self.is_random = ground.study.flow_is_random
        exits = np.empty((0, 2))
        schedule = table.schedule(_within("seepage", ground.scalars.values()))
        self.hours = times_of_fs(table, schedule)
        self.first_values = values_at(schedule, 0, 0)
        self.highest_values = {key: float(values.max()) for key, (_, values) in schedule.items()}
        if until is not None:
            self.hours = np.append(self.hours[self.hours < until], until)
        is_solved_once = not (self.is_random or table.duration)
        refinements = _REFINEMENTS if geometry.is_drawn and is_solved_once else 0
        for _ in range(1 + refinements):
            mesh, sets = geometry.flow_mesh(scale, exits)
            self.flow = GroundwaterFlow(mesh, table, sets)
            self.memory = self.flow.network.lu.memory + len(mesh.nodes) * (3e3 + 100 * len(self.hours))
            if table.duration and self._has_gradient:
                self.memory += 4e4 * len(mesh.nodes)  # its steps, for the adjoint
            refuse_beyond_memory(
                f"seepage: has {len(mesh.nodes):,} nodes", self.memory, "Use larger elements."
            )
            self.flow.boundary.check(self.first_values)
            places = self._places()
            soils = ground.strata.means(places)
            self.means = ground.means(places, soils, conditioned)
            inputs = self._inputs(self.means, soils, ground.scalars.values())
            self.mean = self.flow.solve(inputs, self.hours, keeps_steps=self._has_gradient)
            exits = exit_points(self.flow, self.mean.moments[0])[:12, :2]
            if not len(exits):
                break

    def solve(self, vector: np.ndarray | None, only_scalars: bool = False) -> FlowHistory:
        """The flow of a sample, or of the mean values for None. With `only_scalars`, the ground keeps its
        means.
        """
        if vector is None or not self.is_random:
            return self.mean
        ground = self._ground
        values = self._ground.scalars.values(vector)
        if only_scalars or not (ground.study.random_permeability or ground.strata.uncertain):
            inputs = self._inputs(self.means, self.mean.inputs.soils, values)
        else:
            inputs = self._inputs(self._draw(vector), self._draw.soils(vector), values)
        return self.flow.solve(inputs, self.hours, self.mean, self._has_gradient and not only_scalars)

    @property
    def _has_gradient(self) -> bool:
        return bool(self._ground.study.random_permeability)

    @cached_property
    def _draw(self) -> Draw:
        return Draw(self._ground, self._places())

    def _places(self) -> Places:
        """A plane flow in a 3D study is read at the middle of its length."""
        places = self._ground.places(self.flow.mesh)
        box = next(iter(self._ground.strata.boxes.values()))
        if places.points.shape[1] == box.shape[1]:
            return places
        points = np.insert(places.points, 2, box[:, 2].mean(), axis=1)
        sizes = np.insert(places.sizes, 2, 0, axis=1)
        return places._replace(points=points, sizes=sizes)

    def _inputs(self, properties: Properties, soils: np.ndarray, values: Mapping[str, float]) -> FlowInputs:
        tables = {name: self._ground.study.soils[name] for name in self._ground.strata.names}
        across = properties["permeability"]
        up = properties["vertical_permeability"]
        curves = [
            partial(soil.retention.curve, _within(f"soils.{name}.retention", values))
            if soil.retention
            else None
            for name, soil in tables.items()
        ]
        storage = np.array([values[f"soils.{name}.specific_storage"] for name in tables])
        permeability = np.array([across, np.where(up > 0, up, across)])  # a vertical one of 0 means isotropic
        return FlowInputs(soils, permeability, curves, storage, _within("seepage", values))


class Transfer:
    """Interpolates from the flow's nodes to a model's, and carries sensitivities back."""

    def __init__(self, flow: GroundwaterFlow, mesh: Mesh) -> None:
        self._flow = flow
        self._mesh = mesh
        points = mesh.nodes.copy()
        if mesh.is_column:
            points[:, 0] = points[:, 0].mean()
        locate = in_section if flow.mesh.dimension == 2 else interpolation
        height = np.ptp(mesh.nodes[:, 1])
        for slack in (1e-3 * height, 0.03 * height):  # a curved side bulges beyond its corners
            self._matrix = locate(flow.mesh, points, slack)
            if np.all(self._matrix.sum(axis=1) > 0.5):
                break
        else:
            raise RunError("seepage: the flow's mesh does not cover the model's. Use a smaller element_size.")
        self._matrix.data[self._matrix.data < 1e-9] = 0

    def water(self, moment: Moment) -> PlacedWater:
        """The pore pressures of one time, in kPa, at the model's nodes."""
        weight = self._flow.table.unit_weight
        unbalanced = weight * (moment.standing - moment.heads.clip(0))
        on_nodes = self._matrix @ unbalanced if unbalanced.any() else None
        return PlacedWater("seepage", weight * (self._matrix @ moment.heads), weight, on_nodes)

    def by_permeability(
        self, history: FlowHistory, moment: int, by_pressure: np.ndarray, by_load: np.ndarray
    ) -> np.ndarray:
        """Turn rates by the model's pore pressures, and by a pressure on its ground, into rates by
        ln(permeability).

        The result has a row for the horizontal and for the vertical, and a column for each of the model's
        elements.
        """
        flow = self._flow
        heads = history.moments[moment].heads
        is_under_pressure = flow.boundary.is_sealed & (heads > 0)
        rates = by_pressure @ self._matrix - (by_load @ self._matrix) * is_under_pressure
        gradient = flow.gradient(history, moment, flow.table.unit_weight * rates)
        return np.array([np.bincount(self._owners, row, self._mesh.elements) for row in gradient])

    @cached_property
    def _owners(self) -> np.ndarray:
        """For each of the flow's elements, the nearest of the model's in the same soil."""
        from scipy.spatial import KDTree

        def places(mesh: Mesh) -> np.ndarray:
            return np.column_stack([mesh.centroids[:, : self._flow.mesh.dimension], 1e6 * mesh.regions])

        return KDTree(places(self._mesh)).query(places(self._flow.mesh))[1]


def _within(place: str, values: Mapping[str, float]) -> dict[str, float]:
    """The values whose dotted keys are under a table, by the rest of their keys."""
    return {
        key.removeprefix(f"{place}."): value for key, value in values.items() if key.startswith(f"{place}.")
    }
