"""The study as a whole, and its small tables."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from slopewrap.study.analysis import Analysis
from slopewrap.study.model import Model
from slopewrap.study.soil import Soil
from slopewrap.study.table import Mistake, Positive, Table, Whole, suggest


class Slope(Table):
    length: Positive | None = None  # a model file has its own
    ends: Literal["fixed", "smooth"] = "fixed"


class FieldSettings(Table):
    method: Literal["eole"] = "eole"
    variance_error: Annotated[float, Field(ge=1e-5, le=0.3)] | None = None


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
            needed = "elements" if model.file else "polygon"
            lacking = [key for key, soil in self.soils.items() if getattr(soil, needed) is None]
            if lacking and not (model.file and len(self.soils) == 1):  # one soil is all of a file
                source = "the soil's element set in its file" if model.file else "one, or a deck or a mesh"
                raise Mistake(f"soils.{lacking[0]}.{needed}", f"is missing. Model '{name}' needs {source}.")
            if self.slope and not self.slope.length and not model.file:
                raise Mistake("slope.length", "is missing. Add it.")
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
    def stages(self) -> dict[str, str]:
        """The name of each stage of a run, with its model."""
        if not self.analysis:
            return {}
        if self.analysis.preliminary and self.analysis.target:
            return {"preliminary": self.analysis.preliminary, "target": self.analysis.target}
        return {self.analysis.method: self.analysis.model or next(iter(self.models))}
