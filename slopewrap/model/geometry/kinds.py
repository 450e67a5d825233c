"""Every kind of geometry. A new one needs its own module and an entry here."""

from slopewrap.model.geometry.column import SoilColumn
from slopewrap.model.geometry.drawn import Drawn
from slopewrap.model.geometry.from_file import FromFile
from slopewrap.model.geometry.geometry import Geometry, ModelInputs
from slopewrap.model.geometry.terrain import Surveyed

# A model has the first kind that it asks for.
GEOMETRIES: list[type[Geometry]] = [Surveyed, SoilColumn, FromFile, Drawn]


def geometry_of(inputs: ModelInputs) -> Geometry:
    """The checked geometry of a model, of the kind that its keys ask for."""
    chosen = next(kind for kind in GEOMETRIES if kind.is_chosen(inputs))
    return chosen(inputs)
