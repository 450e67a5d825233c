"""Every strength model. A new one needs its own module, an entry here, and its keys in `Soil`."""

from collections.abc import Mapping
from typing import Any

from slopewrap.actions.strength.anisotropy import StrengthAnisotropy
from slopewrap.actions.strength.curved import (
    HoekBrown,
    HoekBrownStrength,
    PowerLaw,
    PowerStrength,
    StrengthTable,
    TableStrength,
)
from slopewrap.actions.strength.elastic import Elastic
from slopewrap.actions.strength.mohr_coulomb import MohrCoulomb
from slopewrap.actions.strength.shansep import Shansep, ShansepStrength
from slopewrap.actions.strength.strength import Strength, StrengthParameters

# A soil has the first model that its keys ask for.
STRENGTHS: list[type[Strength]] = [
    Elastic,
    ShansepStrength,
    PowerStrength,
    HoekBrownStrength,
    TableStrength,
    MohrCoulomb,
]
TABLES: dict[str, type[StrengthParameters]] = {
    "shansep": Shansep,
    "power_law": PowerLaw,
    "hoek_brown": HoekBrown,
    "strength_table": StrengthTable,
    "anisotropy": StrengthAnisotropy,
}
# The dotted keys of these tables that may be random, in the order in which they use a sample's vector.
PARAMETERS = tuple(f"{name}.{key}" for name, table in TABLES.items() for key in table.numbers())


def strength_kind(keys: Mapping[str, Any]) -> type[Strength]:
    """Return the strength model that a soil's keys ask for. Mohr-Coulomb is the default."""
    return next(kind for kind in STRENGTHS if kind.is_chosen(keys))
