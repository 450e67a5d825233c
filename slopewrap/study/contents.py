"""The tables of a study, and the questions that are asked of them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from slopewrap.actions.loads.crack import Crack
from slopewrap.actions.loads.kinds import Loads
from slopewrap.actions.loads.load import Loading
from slopewrap.actions.reinforcement.table import Reinforcement
from slopewrap.actions.strength.kinds import PARAMETERS
from slopewrap.core.tables.distribution import Distribution, mean, random_distributions
from slopewrap.core.tables.table import Count, Positive, StudyTable, Whole, one_or_many
from slopewrap.reliability.samples import HYDRAULIC, SENSITIVE
from slopewrap.study.analysis import Analysis
from slopewrap.study.assessment import Assessment, Design
from slopewrap.study.boundary import Boundary
from slopewrap.study.correlation import FieldSettings
from slopewrap.study.history import StressHistory
from slopewrap.study.lenses import Lenses
from slopewrap.study.model import Model
from slopewrap.study.parameters import resolved
from slopewrap.study.runout import Consequence, Runout
from slopewrap.study.shorthand import with_column, with_fluids_as_loads
from slopewrap.study.site import Site
from slopewrap.study.soil import Soil
from slopewrap.study.terrain import Terrain
from slopewrap.water.action import ActionTable, entries, place_of
from slopewrap.water.drawdown import Drawdown
from slopewrap.water.grid import PressureGrid
from slopewrap.water.kinds import WATER_TABLES
from slopewrap.water.lines import PiezometricLine
from slopewrap.water.seepage import Seepage
from slopewrap.water.table import Water


class Slope(StudyTable):
    """[slope]: the section is extruded along z for `length` m. With none, the study is in plane strain."""

    length: Positive | None = None
    """The section is extruded from z = 0 to this length, in m. A model file has its own length, and needs
    none."""
    ends: Literal["fixed", "smooth"] = "fixed"
    """`"fixed"` holds the two ends in every direction. `"smooth"` holds them along z only."""


class Cluster(StudyTable):
    """[cluster]: workers from Slurm or PBS, through dask-jobqueue."""

    queue_system: Literal["slurm", "pbs"]
    """The queue system to ask for workers: `"slurm"` or `"pbs"`."""
    jobs: Annotated[Count, Field(le=10_000)]
    """The number of jobs to submit."""
    cores: Annotated[Count, Field(le=10_000)] = 1
    """The number of cores in each job. Each core has one worker."""
    memory: str
    """The memory for each job, as in `"32 GB"`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Any other options of dask-jobqueue, such as `queue` and `walltime`."""


class StudyContents(StudyTable):
    """The tables of a study. Each is valid by itself; `StudyDefinition` checks that they fit together."""

    title: str = ""
    """A title, which is shown with the results."""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    """A whole number that fixes the random numbers. The same seed always gives the same result."""
    parameters: dict[str, float] = Field(default_factory=dict)
    """Named numbers. Any number in the study may then be a formula in them, such as `"=30 + berm"`."""
    slope: Slope | None = None
    """Makes the study three-dimensional. Without it, the study is in plane strain."""
    terrain: Terrain | None = None
    """Ground from a survey, in place of polygons."""
    soils: Annotated[dict[str, Soil], Field(min_length=1)]
    """One table for each soil, under a name of your choice."""
    boundaries: Annotated[list[Boundary], one_or_many] = Field(default_factory=list)
    """Boundaries between soils whose level is uncertain."""
    lenses: Lenses | None = None
    """Pockets of one soil that are scattered through another."""
    site: Site | None = None
    """Measurements that the random fields must agree with."""
    water: Water | None = None
    """A water table."""
    seepage: Seepage | None = None
    """Levels, rain and drains, from which the flow of groundwater is solved."""
    pressure_grid: PressureGrid | None = None
    """Pore pressures from another program."""
    piezometric_lines: Annotated[list[PiezometricLine], one_or_many] = Field(default_factory=list)
    """Heads that hold in some soils only."""
    drawdown: Drawdown | None = None
    """A rapid fall of the water, analysed with no flow."""
    loads: Loads = Loads()
    """Earthquake loads, surcharges, line loads and slurry."""
    crack: Crack | None = None
    """A tension crack."""
    reinforcement: dict[str, Reinforcement] = Field(default_factory=dict)
    """One table for each set of geosynthetics, nails, anchors, piles or walls, under a name of your
    choice."""
    history: StressHistory | None = None
    """Earlier stages and measured states, from which SHANSEP soils get their yield stress."""
    field: FieldSettings = FieldSettings()
    """How the random fields are drawn."""
    models: Annotated[dict[str, Model], Field(min_length=1)]
    """One table for each model, under a name of your choice. A model is a solver with a mesh."""
    analysis: Analysis | None = None
    """The method that finds the probability of failure. `slopewrap solve` does not need it."""
    runout: Runout | None = None
    """Follows each failure until the debris is at rest."""
    consequence: Consequence | None = None
    """Turns the failures into a loss of life or of value."""
    assessment: Assessment | None = None
    """The load, the hazard and the target for `slopewrap assess`."""
    design: Design | None = None
    """Costs for `slopewrap design`."""
    cluster: Cluster | None = None
    """Asks Slurm or PBS for workers."""

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("parameters"), dict):
            data = resolved(data)
        data = with_fluids_as_loads(data)
        return with_column(data)

    @property
    def placed(self) -> dict[str, Soil]:
        """The soils that are not lenses. A mesh's regions number these."""
        lenses = self.lenses.names[1:] if self.lenses else []
        return {name: soil for name, soil in self.soils.items() if name not in lenses}

    @property
    def converges_with_mesh(self) -> bool:
        """Whether FS is known to settle as the elements shrink along its shear band."""
        return not (self.reinforcement or (self.seepage and self.seepage.duration))

    @property
    def is_linear(self) -> bool:
        """Whether each value is to be a straight line in the vector, with its mean at 0."""
        return bool(self.analysis and self.analysis.kind.is_linear)

    @property
    def action_tables(self) -> dict[str, ActionTable]:
        """The tables of the water, the loads, the crack and the reinforcement, under their dotted keys."""
        tables: dict[str, ActionTable] = {}
        if self.terrain and self.terrain.has_water:
            tables["terrain"] = self.terrain
        tables |= entries({key: getattr(self, key) for key in WATER_TABLES})
        tables |= self.loads.entries
        if self.crack:
            tables["crack"] = self.crack
        for name, table in self.reinforcement.items():
            tables[f"reinforcement.{name}"] = table
        return tables

    @property
    def load_values(self) -> dict[str, float | Distribution]:
        """The values that may be random but are no random fields, under their dotted keys.

        The random ones use the end of a sample's vector, in this order.
        """
        values: dict[str, float | Distribution] = {}
        for key, table in self.action_tables.items():
            values |= {f"{key}.{name}": value for name, value in table.amounts().items()}
        for name, soil in self.soils.items():
            values |= {f"soils.{name}.{key}": value for key, value in soil.water_amounts().items()}
        if self.history:
            values |= self.history.amounts()
        return values

    @property
    def strength_keys(self) -> list[str]:
        """The dotted keys of SHANSEP, curved and anisotropic strengths that any soil has."""
        return [key for key in PARAMETERS if any(soil.value(key) is not None for soil in self.soils.values())]

    @property
    def sensitive_keys(self) -> list[str]:
        """The soil properties that a sensitivity has a row for, in order."""
        hydraulic = HYDRAULIC if self.random_permeability else ()
        return [*SENSITIVE, *hydraulic, *self.strength_keys]

    @property
    def needs_stresses(self) -> bool:
        """Whether a strength or a capacity may depend on the stresses in the ground."""
        return bool(self.strength_keys or self.reinforcement)

    @property
    def grips_by_soil(self) -> bool:
        """Whether any member's capacity follows the soil's strength.

        A solver's sensitivity then lacks the part of the soil's effect that goes through the members.
        """
        return any(table.grips_by_soil for table in self.reinforcement.values())

    @property
    def water_unit_weight(self) -> float:
        """The unit weight of the pore water, in kN/m3."""
        table = self.water or self.seepage or self.pressure_grid
        return table.unit_weight if table else 9.81

    @property
    def loads_vary_along(self) -> bool:
        """Whether any load or given pressure depends on z."""
        if self.pressure_grid and self.pressure_grid.varies_along:
            return True
        return any(load.varies_along for load in self.loading().applied)

    @property
    def has_wet_weights(self) -> bool:
        """Whether any soil has a saturated unit weight."""
        return any(soil.saturated_unit_weight for soil in self.soils.values())

    @property
    def has_suction(self) -> bool:
        """Whether any soil draws strength from suction."""
        return any(soil.suction_angle for soil in self.soils.values())

    @property
    def random_permeability(self) -> list[str]:
        """The keys in HYDRAULIC that differ between samples in any soil, if there is a flow to use them."""
        if not self.seepage:
            return []
        keys = []
        for key in HYDRAULIC:
            values = [soil.value(key) for soil in self.soils.values()]
            if any(getattr(value, "deviation", 0) or getattr(value, "mean_cov", 0) for value in values):
                keys.append(key)
        return keys

    @property
    def flow_varies_along(self) -> bool:
        """Whether the ground that water flows through differs from place to place at random."""
        has_fields = any(soil.correlation and soil.random.keys() & HYDRAULIC for soil in self.soils.values())
        return bool(self.seepage and (has_fields or self.boundaries or self.lenses))

    def touches_flow(self, key: str) -> bool:
        """Return whether the flow of groundwater depends on this key of `load_values`."""
        is_of_flow = key.startswith("seepage.") or ".retention." in key or key.endswith(".specific_storage")
        return bool(self.seepage) and is_of_flow

    @property
    def flow_is_random(self) -> bool:
        """Whether the flow of groundwater differs between samples."""
        if self.random_permeability or self.flow_varies_along:
            return True
        return any(self.touches_flow(key) for key in random_distributions(self.load_values))

    def loading(self, values: Mapping[str, float] | None = None) -> Loading:
        """Return the water and the loads, with these numbers for `load_values`, or else with typical ones."""
        values = values or {key: mean(value) for key, value in self.load_values.items()}
        actions = []
        for key, table in self.action_tables.items():
            amounts = {name: values[f"{key}.{name}"] for name in table.amounts()}
            actions.append(table.action(place_of(key), amounts))
        return Loading.of(actions)

    @property
    def stages(self) -> dict[str, str]:
        """The name of each stage of a run, with the name of its model."""
        if not self.analysis:
            return {}
        model = self.analysis.model or next(iter(self.models))
        model_keys = self.analysis.kind.stage_models
        if not model_keys:
            return {self.analysis.method: model}
        default = self.analysis.target or model  # a surrogate of the target may be the first stage
        return {stage: getattr(self.analysis, key) or default for stage, key in model_keys.items()}
