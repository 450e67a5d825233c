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

_COARSE = (3.0, 2.5)  # times the chosen size, for the start of a refinement: in a section, and in 3D
THINNER = 1.15  # the layers, at each step of it


class Drawn(Geometry):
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
        return True

    def extent(self, region: int) -> tuple[np.ndarray, float]:
        own = [
            shape for shape, soil in zip(self._polygons.values(), self._owners, strict=True) if soil == region
        ]
        corners = np.concatenate(own)
        length = self._length
        area = sum(map(outline.area, own))
        box = np.array([corners.min(axis=0), corners.max(axis=0)])
        return np.column_stack([box, [0, length]]) if length else box, area * (length or 1)

    @property
    def locator(self) -> PolygonLocator:
        return PolygonLocator(list(self._polygons.values()), self._owners, self._length)

    def forecast(self, scale: float) -> Forecast | None:
        plan = self._plan(scale)
        size = MeshSize(3 if self._length else 2, plan.order, plan.section_elements, plan.layers)
        return Forecast(size, plan.section_elements, f"models.{self.name}.element_size")

    def mesh(self, scale: float) -> tuple[Mesh, list[float]]:
        return self._meshed(self._plan(scale))

    def close_up(self, close_up: CloseUp) -> tuple[Mesh, list[float]]:
        return self._meshed(self._plan(close_up))

    def in_plane_strain(self) -> "Drawn":
        plane = copy.copy(self)
        plane._is_one_layer = True
        return plane

    def zones(self) -> list[Zone]:
        return zones_of(self._features)

    def small_zones(self) -> list[list[Zone]]:
        return small_zones_of(self._features, np.ptp(np.concatenate(self._shapes)[:, 1]))

    def flow_mesh(self, scale: float, exits: np.ndarray) -> tuple[Mesh, Mapping[str, np.ndarray]]:
        return flow_mesh(self.study, self.table, self._plan(scale), scale, exits), {}

    def start(self) -> Mesh:
        scale = 1.0 if self.table.element_size else _COARSE[bool(self._length)] / self.solver.order
        plane = self.study.model_copy(update={"slope": None})
        mesh = as_simplices(meshing.make_mesh(plane, self._plan(scale)._replace(order=1)))
        assert mesh
        return mesh

    def finished(self, refined: Mesh, steps: int) -> Mesh:
        """An extrusion keeps its even layers, which its solver needs, and they grow thinner at each step."""
        if not (self._length and (slope := self.study.slope)):
            return quadratic(refined)
        layers = self._plan(1.0 if self.table.element_size else 2.5).layers
        layers = layers if layers == 1 else round(layers * THINNER**steps)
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
        if (height := np.ptp(np.concatenate(list(drawn.values()))[:, 1])) > 3000:
            raise InputError(
                f"{next(iter(drawn))}: the section is {height:,.0f} m high. Give polygons in metres, not in "
                "mm."
            )
        yield from outline.check_outline(drawn, is_slope=not flow_only)
        for table in self.study.action_tables.values():
            yield from table.check_drawing(drawn)
