"""Every kind of geometry. A new one needs its own module and an entry here."""

from slopewrap.geometry.column import Column
from slopewrap.geometry.drawn import Drawn
from slopewrap.geometry.from_file import FromFile
from slopewrap.geometry.geometry import Geometry, ModelInputs

GEOMETRIES: list[type[Geometry]] = [Column, FromFile, Drawn]  # a model has the first that its keys ask for


def geometry_of(inputs: ModelInputs) -> Geometry:
    return next(kind for kind in GEOMETRIES if kind.is_chosen(inputs))(inputs)
