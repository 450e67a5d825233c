"""Every strength model. A new one needs its own module, an entry here, and its keys in `Soil`."""

from collections.abc import Mapping
from typing import Any

from slopewrap.strength.elastic import Elastic
from slopewrap.strength.mohr_coulomb import MohrCoulomb
from slopewrap.strength.strength import Strength

STRENGTHS: list[type[Strength]] = [Elastic, MohrCoulomb]  # a soil has the first that its keys ask for


def strength_kind(keys: Mapping[str, Any]) -> type[Strength]:
    return next(kind for kind in STRENGTHS if kind.is_chosen(keys))
