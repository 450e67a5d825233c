"""A `correlation` table, and the [field] table."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from slopewrap.core.tables.distribution import branch
from slopewrap.core.tables.table import Mistake, Positive, StudyTable
from slopewrap.study.model import Size


class Lengths(StudyTable):
    """Lengths in m. `lateral` is along x, `vertical` along y and `axial` along z."""

    horizontal: Positive | None = None
    """The length along both x and z."""
    lateral: Positive | None = None
    """The length along x, if it differs from `horizontal`."""
    axial: Positive | None = None
    """The length along z, if it differs from `horizontal`."""
    vertical: Positive | None = None
    """The length along y."""

    @model_validator(mode="after")
    def _has_horizontal(self) -> Self:
        if not (self.horizontal or self.lateral):
            raise Mistake("horizontal", "is missing. Add it, or lateral and axial.")
        if self.horizontal and self.lateral and self.axial:
            raise Mistake("horizontal", "has no effect beside lateral and axial. Remove it.")
        return self


Length = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Lengths, Tag("<table>")], Discriminator(branch)
]


class Correlation(StudyTable):
    """The correlation of the underlying normal field at two points that are d apart.

    With l = `distance`, it is exp(-(d/l)^2) for "squared_exponential", exp(-d/l) for "exponential" and
    "markov", and (1 + d/l) exp(-d/l) for "second_order_markov". The scale of fluctuation is its integral
    along a line: sqrt(pi) l, 2 l and 4 l. It is a product over the axes, except for "markov". Give one of the
    two lengths.
    """

    refused: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["length", "correlation_length"],
        "is ambiguous. Write distance (l in exp(-d/l) and exp(-(d/l)^2)) or scale_of_fluctuation.",
    )

    model: Literal["squared_exponential", "exponential", "second_order_markov", "markov"]
    """The shape of the correlation function: `"squared_exponential"`, `"exponential"`,
    `"second_order_markov"` or `"markov"`."""
    distance: Length | None = None
    """The length l in the correlation function, in m. It is one number for all axes, or a table of
    lengths."""
    scale_of_fluctuation: Length | None = None
    """The scale of fluctuation in m, in place of `distance` and in the same forms."""
    dip: Annotated[float, Field(ge=-90, le=90)] = 0.0
    """The dip of the bedding in degrees, downwards towards +x. It tilts the lateral and the vertical axis."""

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if (self.distance is None) == (self.scale_of_fluctuation is None):
            raise ValueError("give either distance or scale_of_fluctuation, and not both.")
        return self

    @property
    def key(self) -> str:
        """The key under which the lengths were given."""
        return "distance" if self.distance else "scale_of_fluctuation"

    @property
    def lengths(self) -> list[float | None]:
        """The lengths along x, y and z in m, as given under `key`. One that is left out is None."""
        length = getattr(self, self.key)
        if not isinstance(length, Lengths):
            return [length] * 3
        return [length.lateral or length.horizontal, length.vertical, length.axial or length.horizontal]


class FieldSettings(StudyTable):
    """[field]: how random fields are drawn, and whether each element takes a local average."""

    method: Literal["eole", "karhunen_loeve", "spectral", "cholesky", "stepwise"] = "eole"
    """How fields are drawn: `"eole"`, `"karhunen_loeve"`, `"spectral"`, `"stepwise"` or `"cholesky"`."""
    variance_error: Annotated[float, Field(ge=1e-5, le=0.3)] | None = None
    """For the first three, the share of the variance that the terms may miss, from 0.00001 to
    0.3. By default it is chosen to suit the correlation."""
    local_average: bool = False
    """If true, each element takes the average of the underlying normal field over it, and not the value at
    its centroid."""
    spacing: Size | None = None
    """For `stepwise`, the size of the lattice's cells, as one number or one for each axis. The default is a
    twentieth of the scale of fluctuation."""

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if self.variance_error and self.method in ("cholesky", "stepwise"):
            raise Mistake("variance_error", f"is not used by method '{self.method}'. Remove it.")
        if self.spacing and self.method != "stepwise":
            raise Mistake("spacing", "is used by method 'stepwise' only. Remove it.")
        return self
