"""The study as a whole, and its small tables."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from slopewrap.study.analysis import Analysis
from slopewrap.study.soil import Soil
from slopewrap.study.table import Mistake, Positive, Table, Whole, suggest


class Slope(Table):
    length: Positive
    ends: Literal["fixed", "smooth"] = "fixed"


class FieldSettings(Table):
    method: Literal["eole"] = "eole"
    variance_error: Annotated[float, Field(ge=1e-5, le=0.3)] | None = None


def _branch(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<number>"


Size = Annotated[
    Annotated[Positive, Tag("<number>")]
    | Annotated[list[Positive], Field(min_length=2, max_length=3), Tag("<list>")],
    Discriminator(_branch),
]


class Model(Table):
    """A [models.NAME] table. Its solver's adapter validates the keys that are not named here."""

    model_config = ConfigDict(extra="allow")

    solver: str
    element_size: Size | None = None
    order: Annotated[Whole, Field(ge=1, le=2)] = 1


class Study(Table):
    refused: ClassVar[Mapping[str, str]] = {
        "water": "is not supported. Only dry or total-stress analyses can be run.",
        "loads": "is not supported. The only load is the soil's weight.",
    }

    title: str = ""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    slope: Slope | None = None
    soils: Annotated[dict[str, Soil], Field(min_length=1)]
    field: FieldSettings = FieldSettings()
    models: Annotated[dict[str, Model], Field(min_length=1)]
    analysis: Analysis | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, model in self.models.items():
            if self.slope and isinstance(model.element_size, list) and len(model.element_size) == 2:
                raise Mistake(
                    f"models.{name}.element_size", "a slope with a length needs [x, y, z], or one number."
                )
            if not self.slope and isinstance(model.element_size, list) and len(model.element_size) == 3:
                raise Mistake(
                    f"models.{name}.element_size",
                    "has three sizes, but the study is in plane strain. Give [x, y], or add a [slope] table.",
                )
        if self.analysis:
            for key in ("model", "preliminary", "target"):
                name = getattr(self.analysis, key)
                if name is not None and name not in self.models:
                    raise Mistake(
                        f"analysis.{key}", f"no model is named '{name}'. {suggest(name, self.models)}"
                    )
            if self.analysis.method != "arfem" and not self.analysis.model and len(self.models) > 1:
                raise Mistake("analysis.model", f"is missing. Name one of {', '.join(self.models)}.")
        return self

    @property
    def dimension(self) -> int:
        return 3 if self.slope else 2

    @property
    def stages(self) -> dict[str, str]:
        """The name of each stage of a run, with its model."""
        if not self.analysis:
            return {}
        if self.analysis.preliminary and self.analysis.target:
            return {"preliminary": self.analysis.preliminary, "target": self.analysis.target}
        return {self.analysis.method: self.analysis.model or next(iter(self.models))}
