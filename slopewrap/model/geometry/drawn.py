"""A section that the study draws as polygons: in plane strain, or extruded along z."""

import copy
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.box import Zone
from slopewrap.mesh.derive import extrude, quadratic
from slopewrap.mesh.drawn import outline
from slopewrap.mesh.drawn.focus import CloseUp
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.simplices import as_simplices
from slopewrap.model.geometry import meshing
from slopewrap.model.geometry.features import Feature, find_features, small_zones_of, zones_of
from slopewrap.model.geometry.flow_mesh import flow_mesh
from slopewrap.model.geometry.geometry import Forecast, Geometry, ModelInputs
from slopewrap.model.geometry.locator import PolygonLocator
from slopewrap.model.geometry.pieces import owners, polygons
from slopewrap.solvers.adapter import MeshSize

# A refinement starts from elements that are so many times the chosen size.
_COARSE_IN_2D = 3.0
_COARSE_IN_3D = 2.5
THINNER = 1.15  # the growth in the number of layers at each step of a refinement


class Drawn(Geometry):
    """The geometry of the study's polygons, which can be meshed at any size."""

    is_drawn = True

    def __init__(self, inputs: ModelInputs) -> None:
        super().__init__(inputs)
        self._polygons = polygons(self.study)
        self._owners = owners(self.study)
        self._length = self.study.slope.length if self.study.slope else None
        self.warnings = list(self._check(inputs.flow_only))
        self._is_slope = inputs.solver.kind.needs_slope and not inputs.flow_only
        self._shapes = meshing.shapes(self.study)
        self._is_one_layer = False

    @staticmethod
    def is_chosen(inputs: ModelInputs) -> bool:
        """It serves any model that asks for no other kind."""
        return True

    def extent(self, region: int) -> tuple[np.ndarray, float]:
        """The box and the volume of a soil's polygons. In plane strain the volume is per metre."""
        owned = zip(self._polygons.values(), self._owners, strict=True)
        shapes = [shape for shape, soil in owned if soil == region]
        corners = np.concatenate(shapes)
        area = sum(map(outline.area, shapes))
        box = np.array([corners.min(axis=0), corners.max(axis=0)])
        if not self._length:
            return box, area
        return np.column_stack([box, [0, self._length]]), area * self._length

    @property
    def locator(self) -> PolygonLocator:
        """It looks points up in the polygons."""
        return PolygonLocator(list(self._polygons.values()), self._owners, self._length)

    def forecast(self, scale: float) -> Forecast | None:
        """The size is estimated from the polygons' areas."""
        plan = self._plan(scale)
        size = MeshSize(3 if self._length else 2, plan.order, plan.section_elements, plan.layers)
        return Forecast(size, plan.section_elements, f"models.{self.name}.element_size")

    def mesh(self, scale: float) -> tuple[Mesh, list[float]]:
        """The section is meshed, and extruded if the slope has a length."""
        return self._meshed(self._plan(scale))

    def close_up(self, close_up: CloseUp) -> tuple[Mesh, list[float]]:
        """The elements are finer in the box, and grow away from it."""
        return self._meshed(self._plan(close_up))

    def in_plane_strain(self) -> "Drawn":
        """A copy that is meshed as one layer between smooth ends."""
        plane = copy.copy(self)
        plane._is_one_layer = True
        return plane

    def zones(self) -> list[Zone]:
        """Each face or load that might fail by itself has a zone."""
        return zones_of(self._features)

    def small_zones(self) -> list[list[Zone]]:
        """The zones of the faces and loads that are far smaller than the section."""
        return small_zones_of(self._features, np.ptp(np.concatenate(self._shapes)[:, 1]))

    def flow_mesh(self, scale: float, exits: np.ndarray) -> tuple[Mesh, Mapping[str, np.ndarray]]:
        """The flow has triangles of its own, and no named sets of nodes."""
        return flow_mesh(self.study, self.table, self._plan(scale), scale, exits), {}

    def start(self) -> Mesh:
        """Coarse triangles of the section, also for an extrusion."""
        coarse = _COARSE_IN_3D if self._length else _COARSE_IN_2D
        scale = 1.0 if self.table.element_size else coarse / self.solver.order
        plane = self.study.model_copy(update={"slope": None})
        mesh = as_simplices(meshing.make_mesh(plane, self._plan(scale)._replace(order=1)))
        assert mesh
        return mesh

    def finished(self, refined: Mesh, steps: int) -> Mesh:
        """An extrusion keeps its even layers, which its solver needs, and they grow thinner at each step."""
        slope = self.study.slope
        if not (self._length and slope):
            return quadratic(refined)
        layers = self._plan(1.0 if self.table.element_size else _COARSE_IN_3D).layers
        if layers != 1:
            layers = round(layers * THINNER**steps)
        return extrude(quadratic(refined), self._length, layers, slope.ends == "fixed")

    @cached_property
    def _features(self) -> list[Feature]:
        return find_features(self.study, self._shapes) if self._is_slope else []

    def _meshed(self, plan: meshing.MeshPlan) -> tuple[Mesh, list[float]]:
        study = self.study
        if self._is_one_layer and study.slope:
            study = study.model_copy(update={"slope": study.slope.model_copy(update={"ends": "smooth"})})
            plan = plan._replace(layers=1)
        return meshing.make_mesh(study, plan), plan.size

    def _plan(self, scale: float | CloseUp) -> meshing.MeshPlan:
        return meshing.plan_mesh(
            self.study, self._shapes, self._features, self.table, self.solver.order, scale
        )

    def _check(self, flow_only: bool) -> Iterator[StudyWarning]:
        drawn = self._polygons
        height = np.ptp(np.concatenate(list(drawn.values()))[:, 1])
        if height > 3000:
            raise InputError(
                f"{next(iter(drawn))}: the section is {height:,.0f} m high. Give polygons in metres, not in "
                "mm."
            )
        yield from outline.check_outline(drawn, is_slope=not flow_only)
        for table in self.study.action_tables.values():
            yield from table.check_drawing(drawn)
