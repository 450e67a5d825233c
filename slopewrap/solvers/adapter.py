"""What a solver's adapter is given and gives back, and how one is found."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from slopewrap.actions.loads.load import Loading
from slopewrap.actions.reinforcement.forces import MemberForce
from slopewrap.actions.strength.strength import Curves
from slopewrap.core.errors import InputError
from slopewrap.core.tables.table import Table, suggest
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.model_file import ABAQUS
from slopewrap.solvers.fe.limits import SlideLimits

GROUP = "slopewrap.adapters"
# The kinds of water that come to a solver as pressures on its elements, and as nodal forces.
ON_THE_MESH = frozenset({"seepage", "pressure_grid", "piezometric_lines", "b_bar", "terrain_water"})
# What comes to a solver as plain cohesions and nodal forces; and what only the bundled solvers can read.
AS_PLAIN_VALUES = frozenset({"shansep", "line_load", "consolidation"})
BUNDLED_ONLY = frozenset({"curved_strength", "anisotropy", "crack"})


@dataclass(frozen=True)
class Sample:
    """One realisation of the ground. All but `nodes` and `loads` have a row for each element."""

    cohesion: np.ndarray
    friction_angle: np.ndarray
    tan_friction_angle: np.ndarray
    unit_weight: np.ndarray
    youngs_modulus: np.ndarray
    poissons_ratio: np.ndarray
    dilation_angle: np.ndarray
    tensile_strength: np.ndarray  # infinite where there is no cut-off
    ru: np.ndarray
    loads: Loading
    centroids: np.ndarray
    volumes: np.ndarray
    nodes: np.ndarray
    permeability: np.ndarray | None = None  # 0 where the soil gives none
    vertical_permeability: np.ndarray | None = None  # 0 where the soil is isotropic
    # In kPa, with suction negative and without ru. It is None if a plain water table is all that there is.
    pore_pressure: np.ndarray | None = None
    parameters: Mapping[str, np.ndarray] = field(default_factory=dict)  # of other strengths, by dotted key
    curves: Curves | None = None  # where there is one, the cohesion and the friction are only its tangent
    anisotropy: np.ndarray | None = None  # columns of the active, direct and passive factor on the cohesion
    unyielding: np.ndarray | None = None  # True where the bundled solver must not let the soil yield
    known_fs: float = math.inf  # that of a slide which is known already, so that only a weaker one is wanted

    def value(self, key: str) -> np.ndarray:
        """Return a property of each element, by its name or by the dotted key of another strength."""
        return self.parameters[key] if key in self.parameters else getattr(self, key)

    @property
    def dilates_less(self) -> bool:
        """Whether flow is non-associated anywhere."""
        return bool(np.any(self.dilation_angle < self.friction_angle - 0.01))


@dataclass(frozen=True)
class Response:
    """The answer of one analysis. With `lower_bound`, the slope did not collapse and FS is at least `fs`."""

    fs: float
    displacements: np.ndarray | None = None  # shaped like the nodes; only their pattern matters
    converged: bool = True
    iterations: int | None = None
    lower_bound: bool = False  # the slope still stood at `fs`, where the solver's range ends
    fault: bool = False  # there is no answer, and the user chose to go on
    load_factor: float | None = None  # on all the loads, at collapse
    # A slip surface in plane strain, from left to right, in place of displacements.
    surface: np.ndarray | None = None
    circle: tuple[float, float, float] | None = None  # its centre and radius, if it has them
    # It returns d ln(FS) / d ln of c, tan(phi), the unit weight and ru: four rows, with a column for each
    # element. With a `load_factor`, it is of that.
    sensitivity: Callable[[], np.ndarray] | None = None
    # Under transient flow: a row of hours, and a row of FS. A solver gives none.
    history: np.ndarray | None = None
    crack_depth: float | None = None
    member_forces: Sequence[MemberForce] = ()
    # Once `sensitivity` is by the properties that were drawn, this is the solver's own.
    # Where a shallow slide in cohesive soil has none, this is of the elements' own mechanism.
    solver_sensitivity: Callable[[], np.ndarray] | None = None
    slide_limits: SlideLimits | None = None  # those that the bundled solver kept to
    has_eased_edges: bool = False  # whether it eased those of the surcharges
    # If FS is that of a shallow slide in closed form: that slide alone, and the FS of the elements' own.
    skin_displacements: np.ndarray | None = None
    deep_fs: float | None = None


class MeshSize(NamedTuple):
    """The size of a mesh that has not been made yet."""

    dimension: int
    order: int
    corners: float  # corner nodes: of the section if there are layers, and otherwise of the whole mesh
    layers: int  # 0 unless the mesh is extruded


class Adapter(ABC):
    """One solver on one mesh. It is built once, then pickled to each worker, where `prepare` is called."""

    Options: ClassVar[type[Table]] = Table  # the solver's own keys in [models.NAME]
    handling: ClassVar[frozenset[str]] = frozenset()  # those keys that cannot change a result
    order: ClassVar[int] = 1  # of the elements, unless the study says
    runs_decks: ClassVar[bool] = False  # whether it honours all that a user's deck holds
    deck_format: ClassVar[str] = ABAQUS  # of the decks that it runs
    # The features of `core/capabilities.py` that it honours. A study with any other is refused.
    honours: ClassVar[frozenset[str]] = frozenset()
    needs_slope: ClassVar[bool] = False  # whether it analyses the section as it is drawn
    is_sensitive: ClassVar[bool] = False  # whether its responses have a sensitivity
    is_proportional: ClassVar[bool] = False  # whether its FS is known to scale with the strengths
    is_bundled: ClassVar[bool] = False  # whether it is our own, and so may be run on other meshes unasked
    jobs: int | None = None  # the most analyses that may run at once
    continues_after_fault = False  # whether it may answer with a fault, in place of stopping the run
    jobs_folder: Path  # for working files; it is set before `prepare`
    reuses_factorisation = False  # whether its worker will soon prepare the same mesh again

    def __init__(self, options: Any, mesh: Mesh, mean: Sample, folder: Path) -> None:
        """`mean` is the ground at its mean values. Paths in `options` are relative to `folder`."""
        self.options = options
        self.mesh = mesh
        self.mean = mean
        self.folder = folder

    @staticmethod
    def memory(size: MeshSize) -> float:
        """Bytes that a worker needs for the solver."""
        return 0.0

    @staticmethod
    def column(options: Any) -> float | None:
        """The depth, if the solver analyses one column of the section and not all of it."""
        return None

    def flow(self) -> str | None:
        """The flow rule that this model uses, in a word or two, where it has one."""
        return None

    def files(self) -> list[Path]:
        """The user's files that it reads. A change outdates stored results, and a cluster gets them."""
        return []

    def live_files(self) -> list[Path]:
        """Those of `files` that it may read again as it runs. A run stops if one of them changes."""
        return self.files()

    def identity(self) -> str:
        """Whatever decides the results besides the options, the mesh and `live_files`."""
        return ""

    def check(self) -> None:  # noqa: B027
        """Raise InputError for what would stop `prepare` or `analyse`. It should be quick."""

    @property
    def has_least_depth(self) -> bool:
        """Whether the options keep slides below some depth."""
        return bool(getattr(self.options, "least_depth", 0))

    def warnings(self) -> Sequence[str | StudyWarning]:
        """Reasons to doubt this model's FS. Each follows the model's key in a sentence."""
        return []

    def prepare(self) -> None:  # noqa: B027
        """Do the work that all samples share."""

    @abstractmethod
    def analyse(self, sample: Sample) -> Response:
        """Raise RunError if the solver fails. A fault is never a factor of safety."""


def find_adapter(solver: str) -> type[Adapter]:
    """Load the adapter that is installed under a solver's name."""
    installed = entry_points(group=GROUP)
    if solver not in installed.names:
        raise InputError(
            f"no solver named '{solver}' is installed. {suggest(solver, sorted(installed.names))}"
        )
    return installed[solver].load()
