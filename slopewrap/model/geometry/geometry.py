"""What a kind of geometry must answer. `kinds.py` has the table of them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.box import EVERYWHERE, Zone
from slopewrap.mesh.derive import quadratic
from slopewrap.mesh.drawn.focus import CloseUp
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.geometry.locator import Locator
from slopewrap.model.geometry.steep_spots import Spot
from slopewrap.model.terrain.survey import Survey
from slopewrap.solvers.adapter import MeshSize
from slopewrap.solvers.choice import SolverChoice
from slopewrap.study.study import StudyDefinition


class ModelInputs(NamedTuple):
    """All that the geometry of one model is made from."""

    study: StudyDefinition
    name: str
    solver: SolverChoice
    folder: Path  # the study's
    flow_only: bool = False  # then the body need not be a slope
    survey: Survey | None = None  # of a terrain


class Forecast(NamedTuple):
    """The size of a mesh, before it is made."""

    size: MeshSize
    section_elements: float
    key: str  # that decides it


class Geometry(ABC):
    """The shape of one model. Making one checks it, but meshes nothing that could be large."""

    is_drawn: ClassVar[bool]  # whether the study gives it, so that it can be meshed at any size
    warnings: list[StudyWarning]

    def __init__(self, inputs: ModelInputs) -> None:
        self.study = inputs.study
        self.name = inputs.name
        self.solver = inputs.solver
        self.table = inputs.study.models[inputs.name]

    @staticmethod
    @abstractmethod
    def is_chosen(inputs: ModelInputs) -> bool:
        """Whether a model's keys ask for this kind."""

    @abstractmethod
    def extent(self, region: int) -> tuple[np.ndarray, float]:
        """The low and the high corner of a soil, and its volume."""

    @property
    @abstractmethod
    def locator(self) -> Locator:
        """An object that gives the ground surface and the soil at any points."""

    @abstractmethod
    def forecast(self, scale: float) -> Forecast | None:
        """The size that the mesh will have at a scale, or None if it is sure to be small."""

    @abstractmethod
    def flow_mesh(self, scale: float, exits: np.ndarray) -> tuple[Mesh, Mapping[str, np.ndarray]]:
        """The linear mesh for [seepage], with its cut-offs, and its named sets of nodes.

        It may be finer at `exits`, which are points where water leaves the ground.
        """

    @abstractmethod
    def mesh(self, scale: float) -> tuple[Mesh, list[float]]:
        """The mesh, and the size of its elements along each axis. `scale` multiplies that of a drawn mesh."""

    def close_up(self, close_up: CloseUp) -> tuple[Mesh, list[float]]:
        """A mesh and its size, as from `mesh`, which need be at the scale only within a box."""
        return self.mesh(close_up.scale)

    def in_plane_strain(self) -> "Geometry | None":
        """An extrusion with the same meshes of its section, but as one layer between smooth ends."""
        return None

    def zones(self) -> list[Zone]:
        """The parts in which slides are looked for separately. The first is all of the ground."""
        return [EVERYWHERE]

    def small_zones(self) -> list[list[Zone]]:
        """Groups of zones whose slides are so small that each group needs a solve of its own."""
        return []

    def unresolved(self, fs: float) -> list[Spot]:
        """The faces that are too small for the mesh, given the FS that it found. The weakest is first."""
        return []

    def metric(self) -> np.ndarray | None:
        """The linear map under which refinement keeps the elements of `start` round, if it is not plain."""
        return None

    def start(self) -> Mesh:
        """The linear triangles or tetrahedra from which refinement starts."""
        raise InputError(f"models.{self.name}.tolerance: this kind of mesh cannot be refined. Remove it.")

    def finished(self, refined: Mesh, steps: int) -> Mesh:
        """The mesh to solve, once those have been refined so many times."""
        return quadratic(refined)
