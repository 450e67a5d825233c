"""The [lenses] table."""

from itertools import combinations, pairwise, product
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from slopewrap.core.tables.table import Mistake, Positive, StudyTable


def _interval(value: Any) -> Any:
    if not (isinstance(value, list | tuple) and len(value) == 3):
        raise ValueError('must be a top y, a bottom y and a soil, as in [10, 8.5, "clay"].')
    return tuple(value)


Interval = Annotated[tuple[float, float, str], BeforeValidator(_interval)]


class Borehole(StudyTable):
    """A log: rows of a top elevation, a bottom elevation and a soil."""

    x: float
    """The borehole's x."""
    z: float | None = None
    """Its z, in 3D."""
    log: Annotated[list[Interval], Field(min_length=1)]
    """Rows of a top, a bottom and a soil. Give elevations in the model, not depths. Gaps and other layers
    count as unknown ground."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for top, bottom, soil in self.log:
            if top <= bottom:
                raise Mistake(
                    "log",
                    f"'{soil}' from {top:.10g} to {bottom:.10g} is upside down or has no thickness. "
                    "Give the top and then the bottom, as elevations (y) and not as depths.",
                )
        top_down = sorted(self.log, reverse=True)
        for (_, upper_bottom, upper_soil), (lower_top, _, lower_soil) in pairwise(top_down):
            if lower_top > upper_bottom:
                raise Mistake(
                    "log",
                    f"'{upper_soil}' and '{lower_soil}' overlap below y = {lower_top:.10g}. "
                    "Start each interval at or below the bottom of the one above.",
                )
        return self


class Lens(StudyTable):
    """A soil's share of the host's volume, and its lenses' mean thickness in m."""

    share: Positive | None = None
    """The soil's share of the host's volume. By default it is estimated from the logs."""
    thickness: Positive | None = None
    """The mean thickness of its lenses along a vertical line, in m. By default it is estimated from the
    logs."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (self.share or 0) >= 1:
            raise Mistake("share", "is a part of the host's volume, less than 1. Write 20% as 0.2.")
        return self


class Lenses(StudyTable):
    """[lenses]: soils that are scattered through a host, as a coupled Markov chain that honours the logs.

    `elongation` is a lens's mean length over its mean thickness.
    """

    host: str
    """The name of the drawn soil that the lenses lie in."""
    soils: Annotated[dict[str, Lens], Field(min_length=1)]
    """For each soil that forms lenses, its `share` and its `thickness`."""
    elongation: Positive
    """The mean length of a lens over its mean thickness (Walther's ratio). It applies to all the lenses,
    along both x and z."""
    cell: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    """The width and the height of the chain's cells in m. They are at most half the mean length and thickness
    of any soil, the host included. The default is a quarter, or up to a half where that would pass 50,000
    cells. A thin logged lens lowers the default height by up to half."""
    boreholes: list[Borehole] = Field(default_factory=list)
    """Logs that every sample must agree with."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.host in self.soils:
            raise Mistake(f"soils.{self.host}", "is the host. List only the soils of the lenses.")
        total = sum(lens.share or 0 for lens in self.soils.values())
        if total > 1 - 1e-9:
            raise Mistake("soils", f"the shares sum to {total:.3g}. Leave some of the volume to the host.")
        for (name, lens), key in product(self.soils.items(), ("share", "thickness")):
            if getattr(lens, key) is None and name not in self.logged:
                raise Mistake(
                    f"soils.{name}.{key}", f"is missing, and no log has '{name}' to estimate it from. Add it."
                )
        return self

    @model_validator(mode="after")
    def _logs_agree(self) -> Self:
        for (i, first), (j, second) in combinations(enumerate(self.boreholes, 1), 2):
            if (first.x, first.z) != (second.x, second.z):
                continue
            for (top, bottom, soil), (other_top, other_bottom, other_soil) in product(first.log, second.log):
                shared_top = min(top, other_top)
                if soil != other_soil and shared_top > max(bottom, other_bottom):
                    raise Mistake(
                        "boreholes",
                        f"entries {i} and {j} are at one place, but have '{soil}' and '{other_soil}' below "
                        f"y = {shared_top:.10g}. Correct a position or a log.",
                    )
        return self

    @property
    def names(self) -> list[str]:
        """The categories: the host, then the soils of the lenses."""
        return [self.host, *self.soils]

    @property
    def logged(self) -> set[str]:
        """The names of the soils that any borehole met."""
        return {soil for borehole in self.boreholes for _, _, soil in borehole.log}
