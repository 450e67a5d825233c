"""The [history] table: what the ground has carried before, for SHANSEP strengths."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from slopewrap.actions.loads.surcharge import Degree, Surcharge
from slopewrap.core.tables.distribution import Distribution, Property, Show, mean
from slopewrap.core.tables.table import Count, Mistake, Positive, StudyTable, one_or_many
from slopewrap.study.soil import Outline
from slopewrap.water.table import Line, Water

_CANNOT_BE_RANDOM = "cannot be random in an earlier stage. Give numbers, and make pop random."


def _is_random(table: Water | Surcharge) -> bool:
    return any(isinstance(value, Distribution) for value in table.amounts().values())


class EarlierStage(StudyTable):
    """An earlier state of the ground, in which the soil had time to consolidate."""

    name: str = ""
    """A label, which is shown with the results."""
    ground: Line | None = None
    """The ground surface then, as points `[x, y]`. Soil above it had not been placed. By default it is
    today's."""
    removed_unit_weight: Positive | None = None
    """That of the soil which has been dug away since, where `ground` is above today's, in kN/m3."""
    water: Water | None = None
    """The water table then, with the keys of [water]. By default the pore pressures are today's."""
    surcharge: Annotated[list[Surcharge], one_or_many] = Field(default_factory=list)
    """The loads on the ground then. By default the soil had consolidated under them."""

    @model_validator(mode="after")
    def _certain(self) -> Self:
        if self.water and _is_random(self.water):
            raise Mistake("water", _CANNOT_BE_RANDOM)
        if any(_is_random(surcharge) for surcharge in self.surcharge):
            raise Mistake("surcharge", _CANNOT_BE_RANDOM)
        return self


class State(StudyTable):
    """The overconsolidation of a part of the ground, in place of its soil's."""

    polygon: Outline
    """The part, as points `[x, y]`. Where two overlap, the later one holds."""
    pop: Property | None = None
    """The pre-overburden pressure in kPa. It may be a distribution, with one value in the whole part."""
    ocr: Property | None = None
    """The overconsolidation ratio, in place of `pop`."""
    at_base: Property | None = None
    """The value at the bottom of the part, if it differs from that at the top. It is linear between them."""
    stage: Count = 1
    """The stage in which it held, from 1. The number after the last earlier stage is today."""

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        if (self.pop is None) == (self.ocr is None):
            raise ValueError("give either pop or ocr, and not both.")
        if self.ocr is not None and mean(self.ocr) < 1:
            raise Mistake("ocr", "must be at least 1.")
        return self

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the values that it gives, which may be random."""
        values = {key: getattr(self, key) for key in ("pop", "ocr", "at_base")}
        return {key: value for key, value in values.items() if value is not None}


class StressHistory(StudyTable):
    """[history]: a soil's `pop` or `ocr` is that of the first stage in which it was there.

    Its yield stress then rises with any greater effective stress in a later stage.
    """

    stages: Annotated[list[EarlierStage], one_or_many] = Field(default_factory=list)
    """The earlier stages, oldest first. The rest of the study is today's."""
    states: Annotated[list[State], one_or_many] = Field(default_factory=list)
    """Parts of the ground whose overconsolidation differs from their soil's."""
    consolidation: Degree = 0.0
    """The degree of consolidation of SHANSEP soils under the fill that is above the last stage's `ground`,
    from 0 to 1: one number, or a table by soil, in which the other soils have 0."""

    @model_validator(mode="after")
    def _has_new_fill(self) -> Self:
        if "consolidation" in self.model_fields_set and not self.may_have_new_fill:
            raise Mistake(
                "consolidation",
                "is for fill that is later than the last stage. Give that stage its ground, or remove this.",
            )
        return self

    @model_validator(mode="after")
    def _stages_exist(self) -> Self:
        for number, state in enumerate(self.states, start=1):
            if state.stage > len(self.stages) + 1:
                raise Mistake(
                    f"states, entry {number}.stage",
                    f"must be at most {len(self.stages) + 1}, which is today.",
                )
        return self

    @property
    def may_have_new_fill(self) -> bool:
        """Whether the last stage has its own ground, so that some soil may have been placed since."""
        return bool(self.stages and self.stages[-1].ground)

    def degree(self, soil: str) -> float:
        """Return a soil's degree of consolidation under the new fill."""
        if isinstance(self.consolidation, dict):
            return self.consolidation.get(soil, 0.0)
        return self.consolidation

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the states' values, which may be random, under their dotted keys."""
        amounts: dict[str, float | Distribution] = {}
        for number, state in enumerate(self.states, start=1):
            amounts |= {f"history.states.{number}.{key}": value for key, value in state.amounts().items()}
        return amounts

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the stages, the consolidation under new fill, and the states."""
        rows = []
        for number, stage in enumerate(self.stages, start=1):
            differences = [key for key in ("ground", "water", "surcharge") if getattr(stage, key)]
            words = f"its own {', '.join(differences)}" if differences else "as today"
            rows.append((f"Earlier stage {number}", f"{stage.name}: {words}" if stage.name else words))
        if self.may_have_new_fill:
            consolidation = self.consolidation or 0.0
            degrees = consolidation if isinstance(consolidation, dict) else {"SHANSEP soils": consolidation}
            words = ", ".join(f"{degree:g} in {name}" for name, degree in degrees.items())
            rows.append(("Consolidation under later fill", words))
        for number, state in enumerate(self.states, start=1):
            unit = " kPa" if state.ocr is None else ""
            for key, value in state.amounts().items():
                rows.append((f"State {number}, {key}", show(value, unit)))
        return rows
