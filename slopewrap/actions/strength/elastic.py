"""Ground that never yields, such as bedrock. The solvers get it as a very large cohesion."""

from collections.abc import Mapping
from typing import Any

from slopewrap.actions.strength.mohr_coulomb import MohrCoulomb
from slopewrap.core.tables.distribution import Show
from slopewrap.core.tables.table import Mistake

UNYIELDING = 1e5  # kPa. Such a soil would stand 20 km high.


class Elastic(MohrCoulomb):
    """A soil with `elastic = true`, which has a cohesion of UNYIELDING."""

    @classmethod
    def is_chosen(cls, keys: Mapping[str, Any]) -> bool:
        """Return whether the soil is marked as elastic."""
        return keys.get("elastic") is True

    @staticmethod
    def completed(keys: dict[str, Any]) -> dict[str, Any]:
        """Add the large cohesion, and refuse any other strength."""
        for key in ("cohesion", "friction_angle", "tan_friction_angle", "tensile_strength"):
            if keys.get(key, UNYIELDING) != UNYIELDING:
                raise Mistake(
                    key, "cannot go with elastic = true, which never yields. Remove one of the two."
                )
        return keys | {"cohesion": UNYIELDING}

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Say that it never yields, and leave out the cohesion that stands for that."""
        return [("elastic", "it never yields")]
