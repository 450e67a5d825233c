"""The study as a whole, and its small tables."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from slopewrap.actions.loads.crack import Crack
from slopewrap.actions.loads.fluid import Fluid
from slopewrap.actions.loads.kinds import Loads
from slopewrap.actions.loads.load import Loading
from slopewrap.actions.reinforcement.table import Reinforcement
from slopewrap.actions.strength.kinds import PARAMETERS
from slopewrap.core.capabilities import refuse_unhonoured
from slopewrap.core.tables.distribution import Distribution, mean, random_ones
from slopewrap.core.tables.table import Count, Mistake, Positive, StudyTable, Whole, one_or_many, suggest
from slopewrap.reliability.samples import HYDRAULIC, SENSITIVE
from slopewrap.study.analysis import Analysis
from slopewrap.study.assessment import Assessment, Design
from slopewrap.study.boundary import Boundary
from slopewrap.study.consumers import RUNOUT
from slopewrap.study.correlation import FieldSettings
from slopewrap.study.features import features_of
from slopewrap.study.history import StressHistory
from slopewrap.study.lenses import Lenses
from slopewrap.study.model import Model
from slopewrap.study.parameters import resolved
from slopewrap.study.runout import BY_SOIL, Consequence, Runout
from slopewrap.study.site import Site
from slopewrap.study.soil import MOST_CORNERS, Soil, fluids_among
from slopewrap.study.strengths import check_strengths
from slopewrap.study.terrain import Terrain, check_terrain
from slopewrap.study.water import check_water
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


class StudyDefinition(StudyTable):
    """Units are m, kPa, kN/m3 and degrees; x is across the slope, y is up and z is along it."""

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
    def _column(cls, data: Any) -> Any:
        """An infinite slope of one soil needs no drawing: its section is a column, 1 m wide."""
        with suppress(KeyError, TypeError, AttributeError, ValueError):  # these are reported later
            [(name, soil)], models = data["soils"].items(), data["models"].values()
            if not ({"polygon", "polygons"} & set(soil) or "terrain" in data) and all(
                model["solver"] == "infinite_slope" for model in models
            ):
                depths = [model.get("depth") for model in models]
                top = max([depth for depth in depths if type(depth) in (int, float) and depth > 0] or [1])
                return data | {"soils": {name: soil | {"polygon": [[0, 0], [1, 0], [1, top], [0, top]]}}}
        return data

    @model_validator(mode="before")
    @classmethod
    def _fluids(cls, data: Any) -> Any:
        """A drawn soil with no strength and a level top is a load on the others."""
        with suppress(KeyError, TypeError, AttributeError):  # these are reported later
            fluids = fluids_among(data["soils"])
            if 0 < len(fluids) < len(data["soils"]):
                loads = data.get("loads", {})
                given = data.get("loads", {}).get("fluid", [])
                own = [
                    {"name": name, "polygon": soil["polygon"], "unit_weight": soil["unit_weight"]}
                    for name, soil in fluids.items()
                ]
                return data | {
                    "soils": {name: soil for name, soil in data["soils"].items() if name not in fluids},
                    "loads": loads | {"fluid": ([given] if isinstance(given, dict) else given) + own},
                }
        return data

    @model_validator(mode="before")
    @classmethod
    def _formulas(cls, data: Any) -> Any:
        """The last of these validators runs first."""
        return resolved(data) if isinstance(data, dict) and isinstance(data.get("parameters"), dict) else data

    @model_validator(mode="after")
    def _soils_are_usable(self) -> Self:
        if self.soils and all(soil.has_no_strength for soil in self.soils.values()):
            raise Mistake(
                f"soils.{next(iter(self.soils))}.cohesion",
                "the soil has no strength, and nor has any other. Give it a cohesion or a friction_angle.",
            )
        corners = sum(len(outline) for soil in self.soils.values() for outline in soil.outlines)
        if corners > MOST_CORNERS:
            raise Mistake(
                "soils", f"have {corners:,} points, and the limit is {MOST_CORNERS:,}. Simplify the lines."
            )
        return self

    @model_validator(mode="after")
    def _soils_exist(self) -> Self:
        named = [
            (f"boundaries, entry {number}.{key}", getattr(boundary, key))
            for number, boundary in enumerate(self.boundaries, start=1)
            for key in ("above", "below")
        ]
        if self.lenses:
            named += [("lenses", name) for name in [*self.lenses.names, *sorted(self.lenses.logged)]]
        for number, data in enumerate(self.site.data if self.site else [], start=1):
            named += [(f"site.data, entry {number}.soils", name) for name in data.soils or []]
        earlier = enumerate(self.history.stages if self.history else [], start=1)
        tables = entries(
            {f"history.stages, entry {number}.surcharge": stage.surcharge for number, stage in earlier}
        )
        fluids = [table.name for table in self.action_tables.values() if isinstance(table, Fluid)]
        for key, table in (self.action_tables | tables).items():
            named += [
                (f"{place_of(key)}.{inner}", name)
                for inner, names in table.named_soils.items()
                for name in names
                if name not in fluids
            ]
        for key in BY_SOIL:
            if isinstance(own := getattr(self.runout, key, None), dict):
                named += [(f"runout.{key}", name) for name in own]
                if lacking := [name for name in self.soils if name not in own]:
                    raise Mistake(
                        f"runout.{key}", f"has no value for soil '{lacking[0]}'. Give one for each."
                    )
        for key, name in named:
            if name not in self.soils:
                raise Mistake(key, f"no soil is named '{name}'. {suggest(name, self.soils)}")
            if key.startswith("boundaries") and name not in self.placed:
                raise Mistake(key, f"'{name}' is a lens, which has no place of its own. Name its host.")
        for name in self.soils.keys() - self.placed.keys():
            if self.soils[name].outlines or self.soils[name].seam or self.soils[name].elements:
                raise Mistake(f"soils.{name}", "is a lens, so it takes no polygon or elements. Remove them.")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_terrain(self)
        for name, model in self.models.items():
            needed = "elements" if model.file else "polygon"
            lacking = [
                key
                for key, soil in self.placed.items()
                if not (soil.elements if model.file else soil.outlines or soil.seam)
            ]
            if lacking and not (
                self.terrain or (model.file and len(self.placed) == 1)
            ):  # one soil is all of a file
                source = "the soil's element set in its file" if model.file else "one, or a deck or a mesh"
                raise Mistake(f"soils.{lacking[0]}.{needed}", f"is missing. Model '{name}' needs {source}.")
            if self.slope and not self.slope.length and not model.file:
                raise Mistake("slope.length", "is missing. Add it.")
            is_solid = bool(self.slope or self.terrain)
            if isinstance(model.element_size, list) and len(model.element_size) != 2 + is_solid:
                raise Mistake(
                    f"models.{name}.element_size",
                    "a study in 3D needs [x, y, z], or one number."
                    if is_solid
                    else "has three sizes, but the study is in plane strain. Give [x, y], or add a [slope] "
                    "table.",
                )
        if self.analysis:
            for key in ("model", "preliminary", "target"):
                name = getattr(self.analysis, key)
                if name is not None and name not in self.models:
                    raise Mistake(
                        f"analysis.{key}", f"no model is named '{name}'. {suggest(name, self.models)}"
                    )
            if self.analysis.mesh_check and self.models[[*self.stages.values()][-1]].file:
                raise Mistake("analysis.mesh_check", "cannot refine the mesh of a model file. Remove it.")
            if (
                "model" in self.analysis.kind.keys
                and not (self.analysis.model or self.analysis.target)
                and len(self.models) > 1
            ):
                raise Mistake("analysis.model", f"is missing. Name one of {', '.join(self.models)}.")
        return self

    @model_validator(mode="after")
    def _water_fits(self) -> Self:
        check_water(self)
        check_strengths(self)
        return self

    @model_validator(mode="after")
    def _consequence_fits(self) -> Self:
        if self.consequence and self.consequence.vulnerability.runout and not self.runout:
            raise Mistake(
                "consequence.vulnerability.runout", "needs a [runout] table. Add one, or give volume alone."
            )
        return self

    @model_validator(mode="after")
    def _is_honoured(self) -> Self:
        """The solvers are asked later, since only they know their own keys."""
        if self.analysis:
            self.analysis.refuse_unhonoured(self.features)
        if self.runout:
            features = features_of(self, with_zero_loads=True)
            if "seismic" not in self.features:  # a coefficient of 0 switches the earthquake off
                features.pop("seismic", None)
            refuse_unhonoured(features, RUNOUT)
        return self

    @property
    def placed(self) -> dict[str, Soil]:
        """The soils that are not lenses. A mesh's regions number these."""
        lenses = self.lenses.names[1:] if self.lenses else []
        return {name: soil for name, soil in self.soils.items() if name not in lenses}

    @property
    def settles(self) -> bool:
        """Whether FS is known to settle as the elements shrink along its shear band."""
        return not (self.reinforcement or (self.seepage and self.seepage.duration))

    @property
    def is_linear(self) -> bool:
        """Whether each value is to be a straight line in the vector, with its mean at 0."""
        return bool(self.analysis and self.analysis.kind.is_linear)

    @property
    def action_tables(self) -> dict[str, ActionTable]:
        """Those of the water and of each load, under their dotted keys."""
        members = {f"reinforcement.{name}": table for name, table in self.reinforcement.items()}
        water = entries({"terrain": self.terrain if self.terrain and self.terrain.has_water else None})
        water |= entries({key: getattr(self, key) for key in WATER_TABLES})
        return water | self.loads.entries | entries({"crack": self.crack} | members)

    @property
    def load_values(self) -> dict[str, float | Distribution]:
        """Under their keys, in the order in which the random ones use the end of a sample's vector."""
        tables = self.action_tables.items()
        found = {f"{key}.{name}": value for key, table in tables for name, value in table.amounts().items()}
        for name, soil in self.soils.items():
            found |= {f"soils.{name}.{key}": value for key, value in soil.water_amounts().items()}
        return found | (self.history.amounts() if self.history else {})

    @property
    def strength_keys(self) -> list[str]:
        """Those of the other strength models' dotted keys that any soil has."""
        return [key for key in PARAMETERS if any(soil.value(key) is not None for soil in self.soils.values())]

    @property
    def sensitive_keys(self) -> list[str]:
        """The rows of a sensitivity."""
        return [*SENSITIVE, *HYDRAULIC * bool(self.random_permeability), *self.strength_keys]

    @property
    def needs_stresses(self) -> bool:
        """Whether a strength or a capacity may depend on the stresses in the ground."""
        return bool(self.strength_keys or self.reinforcement)

    @property
    def grips_by_soil(self) -> bool:
        """Then a solver's sensitivity lacks the part of the soil's effect that goes through the members."""
        return any(table.grips_by_soil for table in self.reinforcement.values())

    @property
    def water_unit_weight(self) -> float:
        table = self.water or self.seepage or self.pressure_grid
        return table.unit_weight if table else 9.81

    @property
    def loads_vary_along(self) -> bool:
        """Whether any load or given pressure depends on z."""
        grid = self.pressure_grid
        return bool(grid and grid.varies_along) or any(load.varies_along for load in self.loading().applied)

    @property
    def has_wet_weights(self) -> bool:
        return any(soil.saturated_unit_weight for soil in self.soils.values())

    @property
    def has_suction(self) -> bool:
        """Whether any soil draws strength from it."""
        return any(soil.suction_angle for soil in self.soils.values())

    @property
    def random_permeability(self) -> list[str]:
        """Those of HYDRAULIC that differ between samples in any soil, if they are used."""
        values = {key: [soil.value(key) for soil in self.soils.values()] for key in HYDRAULIC if self.seepage}
        return [
            key
            for key, own in values.items()
            if any(getattr(v, "deviation", 0) or getattr(v, "mean_cov", 0) for v in own)
        ]

    @property
    def flow_varies_along(self) -> bool:
        """Whether the ground that water flows through differs from place to place at random."""
        fields = any(soil.correlation and soil.random.keys() & HYDRAULIC for soil in self.soils.values())
        return bool(self.seepage and (fields or self.boundaries or self.lenses))

    def touches_flow(self, key: str) -> bool:
        """For a key of `load_values`."""
        return bool(self.seepage) and (
            key.startswith("seepage.") or ".retention." in key or key.endswith(".specific_storage")
        )

    @property
    def flow_is_random(self) -> bool:
        return bool(self.random_permeability or self.flow_varies_along) or any(
            map(self.touches_flow, random_ones(self.load_values))
        )

    def loading(self, values: Mapping[str, float] | None = None) -> Loading:
        """The water and the loads, with these in place of `load_values`, or else with typical ones."""
        given = values or {key: mean(value) for key, value in self.load_values.items()}
        return Loading.of(
            table.action(place_of(key), {name: given[f"{key}.{name}"] for name in table.amounts()})
            for key, table in self.action_tables.items()
        )

    @property
    def features(self) -> dict[str, str]:
        """What the study has beyond dry soil under its own weight, each with a key that asks for it."""
        return features_of(self)

    @property
    def stages(self) -> dict[str, str]:
        """The name of each stage of a run, with its model."""
        if not self.analysis:
            return {}
        if keys := self.analysis.kind.stage_models:  # a surrogate of the target may take the first's place
            usual = self.analysis.target or self.analysis.model or next(iter(self.models))
            return {name: getattr(self.analysis, key) or usual for name, key in keys.items()}
        return {self.analysis.method: self.analysis.model or next(iter(self.models))}
