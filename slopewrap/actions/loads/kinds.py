"""Every kind of load that a study can give. A new one needs its own module and a key here."""

from typing import Annotated

from pydantic import Field

from slopewrap.actions.loads.fluid import Fluid
from slopewrap.actions.loads.line import LineLoad
from slopewrap.actions.loads.seismic import Seismic
from slopewrap.actions.loads.surcharge import Surcharge
from slopewrap.core.tables.table import StudyTable, one_or_many
from slopewrap.water.action import ActionTable, entries


class Loads(StudyTable):
    """[loads]: the loads besides the soil's weight and the water."""

    # Random loads use a sample's vector in this order, so a new kind goes last.
    seismic: Seismic | None = None
    """A pseudo-static earthquake load."""
    surcharge: Annotated[list[Surcharge], one_or_many] = Field(default_factory=list)
    """One surcharge, or a list of them."""
    fluid: Annotated[list[Fluid], one_or_many] = Field(default_factory=list)
    """One body of slurry or tailings, or a list of them. A level soil with no strength is taken as one."""
    line: Annotated[list[LineLoad], one_or_many] = Field(default_factory=list)
    """One line load, or a list of them."""

    @property
    def entries(self) -> dict[str, ActionTable]:
        """The table of each load, under its dotted key."""
        return entries({f"loads.{key}": tables for key, tables in self})
