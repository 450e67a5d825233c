"""The [models.NAME] tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from slopewrap.core.tables.table import Mistake, Positive, StudyTable, Whole

KILOPASCALS = {"kPa": 1.0, "Pa": 0.001, "MPa": 1000.0, "psf": 0.04788026, "psi": 6.894757}


def _branch(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<number>"


Size = Annotated[
    Annotated[Positive, Tag("<number>")]
    | Annotated[list[Positive], Field(min_length=2, max_length=3), Tag("<list>")],
    Discriminator(_branch),
]
Axis = Literal["x", "y", "z"]


class Units(StudyTable):
    """Those of a model file. The study itself is always in m and kPa."""

    length: Literal["m", "cm", "mm", "ft", "in"] = "m"
    """The file's unit of length: m, cm, mm, ft or in."""
    stress: Literal["kPa", "Pa", "MPa", "psf", "psi"] = "kPa"
    """The file's unit of stress: kPa, Pa, MPa, psf or psi."""


class Model(StudyTable):
    """[models.NAME]: a solver, with the size of its elements or the user's own deck or mesh.

    Any further key is the solver's own, and is checked when the study is used.
    """

    model_config = ConfigDict(extra="allow")

    solver: str
    """The name of the solver, such as `"builtin"`, `"bishop"` or `"abaqus"`."""
    element_size: Size | None = None
    """The size of the largest element in m, as one number, `[x, y]` or `[x, y, z]`. By default it is chosen
    to suit the slope and the fields."""
    order: Annotated[Whole, Field(ge=1, le=2)] | None = None
    """1 for linear elements or 2 for quadratic ones. The default is 2 for `abaqus`, `calculix` and
    `code_aster`, and otherwise 1."""
    tolerance: Annotated[float, Field(ge=0.001, le=0.2)] | None = None
    """The mesh is refined where the slide dissipates, until the estimated error of FS is below this share.
    With no `element_size`, `solve` and a terrain do so by default, to 0.01 in a section and 0.02 in 3D."""
    max_unknowns: Annotated[Whole, Field(ge=1000, le=1_000_000_000)] | None = None
    """That refinement stops at so many unknowns. For `solve` the default is 50,000 in a section and 110,000
    in 3D; for a run it is 20,000 and 50,000."""
    deck: Annotated[str, Field(min_length=1)] | None = None
    """Your own deck, command file or script, in place of `element_size`. Its supports and loads are used."""
    mesh: Annotated[str, Field(min_length=1)] | None = None
    """Your own mesh file, in place of `element_size`. Only its mesh and its sets are used."""
    units: Units = Units()
    """The units of your file, as in `{ length = "mm", stress = "MPa" }`. The default is m and kPa."""
    vertical: Axis | None = None
    """The axis of your file that points up. By default it is found from gravity or from the shape."""
    along: Axis | None = None
    """The axis of your file that runs along the slope. By default it is found from the shape, and `check`
    shows the choice."""
    pore_pressure: str | bool | None = None
    """The name of the array of nodal pore pressures in your mesh file, with compression positive, or `false`
    to leave such an array out."""
    supports: dict[str, Literal["x", "y", "z", "xy", "xz", "yz", "xyz"]] = Field(default_factory=dict)
    """Node sets of your file, each with the axes that it holds, as in `{ BASE = "xy", LEFT = "x" }`."""
    sliding_volume: Literal["shares", "whole_elements"] = "shares"
    """How an element counts in the sliding volume: by the share of its corners that slide, or whole if most
    of them do. The second loses volume on large elements."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = sorted(self.model_fields_set & {"deck", "element_size", "mesh"})
        if len(sources) > 1:
            raise Mistake(sources[1], f"cannot go with {sources[0]}. Remove one of the two.")
        if self.order == 1 and (self.tolerance or self.max_unknowns):
            raise Mistake("order", "must be 2 in a mesh that is refined. Remove it.")
        stray = self.model_fields_set & {"units", "vertical", "along", "supports", "pore_pressure"}
        if stray and not self.file:
            raise Mistake(min(stray), "describes a model file. Give a deck or a mesh, or remove the key.")
        if self.pore_pressure is True or (self.pore_pressure is not None and self.deck):
            raise Mistake(
                "pore_pressure", "names an array in a mesh file, or is false. Correct or remove it."
            )
        return self

    @property
    def file(self) -> str | None:
        """The path of the user's deck or mesh, or None for a model that is meshed here."""
        return self.deck or self.mesh
