"""The [reinforcement.NAME] tables."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from slopewrap.actions.reinforcement.members import Members
from slopewrap.core.tables.distribution import Distribution, Property, Show, mean
from slopewrap.core.tables.table import Count, Mistake, Point, Positive
from slopewrap.water.action import ActionTable

_TIE = {"tensile", "pullout", "front_pullout", "direction"}
_DRILLED = _TIE | {"spacing", "bond", "diameter"}
# The keys that each kind has beyond those of all.
_KEYS_BY_KIND = {
    "geosynthetic": _TIE | {"interaction"},
    "nail": _DRILLED,
    "anchor": _DRILLED | {"free_length"},
    "pile": {"spacing", "shear", "moment", "lateral", "diameter"},
    "wall": {"shear", "moment", "lateral"},
}
# The keys that may be random, in the order in which they use a sample's vector. Each has its unit in a member
# that has a spacing, and its unit in one that has none.
_AMOUNTS = dict.fromkeys(["tensile", "shear", "head", "tip"], (" kN", " kN/m"))
_AMOUNTS |= dict.fromkeys(["pullout", "front_pullout", "lateral"], (" kN/m", " kPa"))
_AMOUNTS |= {"bond": (" kPa", ""), "interaction": ("", ""), "moment": (" kNm", " kNm/m")}


class Reinforcement(ActionTable):
    """[reinforcement.NAME]: one member or a set of like ones. Capacities are ultimate ones.

    They are those of one nail, anchor or pile, and of each metre along the slope for a geosynthetic or a
    wall. Each may be a distribution, with one value in the whole set.
    """

    kind: Literal["geosynthetic", "nail", "anchor", "pile", "wall"]
    """`"geosynthetic"`, `"nail"` or `"anchor"`, which act in tension; or `"pile"` or `"wall"`, in shear."""
    line: Annotated[list[Point], Field(min_length=2, max_length=2)]
    """Its head and then its tip, as points `[x, y]`."""
    count: Annotated[Count, Field(le=200)] = 1
    """The number of rows."""
    step: Point | None = None
    """From one row to the next, as `[dx, dy]`."""
    spacing: Positive | None = None
    """The distance along the slope between nails, anchors or piles, in m."""
    z: Point | None = None
    """In 3D, the two values of z between which it is placed. By default it runs the whole length."""
    tensile: Property | None = None
    """The tensile capacity."""
    pullout: Property | None = None
    """The pull-out resistance of each metre of its length."""
    front_pullout: Property | None = None
    """The same between the head and the slip surface, if it differs there."""
    bond: Property | None = None
    """In place of `pullout`, the bond strength in kPa round a hole of the given `diameter`."""
    interaction: Property | None = None
    """In place of `pullout`, the share of the soil's shear strength that acts on each of the two faces."""
    diameter: Positive | None = None
    """In m. A pile that has one, and no `lateral`, takes the soil's resistance from Ito and Matsui (1975),
    up to that of a solid wall."""
    head: Property | None = None
    """What its plate or facing can hold. By default that is nothing, but an anchor's holds all."""
    tip: Property = 0.0
    """What its far end can hold, as in a socket or with a plate."""
    free_length: Annotated[float, Field(ge=0)] = 0.0
    """The length from an anchor's head that has no bond, in m."""
    shear: Property | None = None
    """The shear capacity of a pile or a wall."""
    lateral: Property | None = None
    """The most force that the soil can put on each metre of a pile's or a wall's length."""
    moment: Property | None = None
    """The plastic moment of a pile or a wall. Without it, the member can rotate but never hinges."""
    active: bool | None = None
    """If true, its force is used as it is. If false, it is divided by FS, like the soil's strength. By
    default only an anchor is active."""
    direction: Literal["axial", "tangent"] = "axial"
    """In limit equilibrium, its force acts along the member, or along the slip surface as a flexible sheet's
    may."""

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        given_keys = {key for key in self.model_fields_set if getattr(self, key) is not None}
        allowed = _KEYS_BY_KIND[self.kind]
        of_other_kinds = set().union(*_KEYS_BY_KIND.values()) - allowed
        stray = given_keys & of_other_kinds
        if stray:
            key = min(stray)
            kinds = " or ".join(f'"{kind}"' for kind, keys in _KEYS_BY_KIND.items() if key in keys)
            raise Mistake(key, f"is for kind = {kinds}. Remove it.")
        missing = (allowed & {"spacing", "tensile"}) - given_keys
        if missing:
            raise Mistake(min(missing), f'is missing. kind = "{self.kind}" needs it.')
        if self.is_pile:
            self._check_keys_of_pile(given_keys)
        else:
            self._check_keys_of_tie(given_keys)
        lacks_step = self.count > 1 and "step" not in given_keys
        lacks_count = "step" in given_keys and "count" not in given_keys
        if lacks_step or lacks_count:
            raise Mistake("step", "and count go together. Give both, or neither.")
        return self

    def _check_keys_of_tie(self, given_keys: set[str]) -> None:
        is_sheet = self.kind == "geosynthetic"
        grips = sorted(given_keys & {"pullout", "bond", "interaction"})
        if len(grips) > 1:
            raise Mistake(grips[1], f"cannot go with {grips[0]}. Remove one of the two.")
        if not (grips or mean(self.tip)):
            other = "interaction" if is_sheet else "bond and diameter"
            raise Mistake(
                "pullout", f"is missing, so nothing holds the member in the ground. Give it, or {other}."
            )
        if len(given_keys & {"bond", "diameter"}) == 1:
            raise Mistake("bond", "and diameter go together. Give both, or give pullout alone.")

    def _check_keys_of_pile(self, given_keys: set[str]) -> None:
        if given_keys & {"lateral", "diameter"}:
            return
        if "shear" not in given_keys:
            raise Mistake("shear", "is missing. Give it, or the soil's resistance as lateral.")
        unused = given_keys & {"moment", "head", "tip"}
        if unused:
            raise Mistake(min(unused), "needs the soil's resistance. Give lateral, or remove it.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        run, rise = np.diff(self.line, axis=0)[0]
        if np.hypot(run, rise) <= self.free_length:
            raise Mistake("line", "has no bonded length. Give the head, and a tip that is further from it.")
        if self.is_pile and rise >= -abs(run):
            raise Mistake("line", "must run down from the head to the tip, at over 45 degrees.")
        if self.is_pile and (self.diameter or 0) >= (self.spacing or np.inf):
            raise Mistake("diameter", 'leaves no gap between the piles. Use kind = "wall".')
        if self.z and self.z[0] == self.z[1] and not self.spacing:
            raise Mistake("z", "has no width. Give where it starts and where it ends.")
        if self.count > 1 and not any(self.step or ()):
            raise Mistake("step", "puts all the rows in one place. Give the distance between them.")
        return self

    @property
    def is_pile(self) -> bool:
        """Whether it acts in shear, as a pile or a wall does. The other kinds are ties."""
        return self.kind in ("pile", "wall")

    @property
    def is_active(self) -> bool:
        """Whether its force is used as it is, and not divided by FS."""
        return self.kind == "anchor" if self.active is None else self.active

    @property
    def grips_by_soil(self) -> bool:
        """Whether its capacity follows the soil's strength."""
        return self.interaction is not None or bool(self.is_pile and self.diameter and self.lateral is None)

    @property
    def features(self) -> dict[str, str]:
        """Piles and active ties each need more of a solver than passive ties do."""
        if self.is_pile:
            return {"piles": "kind"}
        if self.is_active:
            return {"active_reinforcement": "active"}
        return {}

    def amounts(self) -> dict[str, float | Distribution]:
        """Return the capacities and the resistances that it has."""
        values = {key: getattr(self, key) for key in _AMOUNTS}
        return {key: value for key, value in values.items() if value is not None}

    def action(self, place: str, amounts: Mapping[str, float]) -> Members:
        """Return the set of members, whose capacities in the soil are found later."""
        return Members(place, self, amounts)

    def rows(self, show: Show) -> list[tuple[str, str]]:
        """Describe the layout, and then each capacity that was given."""
        rows = [(self.kind.capitalize(), self._layout_in_words())]
        for key, value in self.amounts().items():
            if key in self.model_fields_set:
                unit_of_one, unit_per_metre = _AMOUNTS[key]
                rows.append((f"  {key}", show(value, unit_of_one if self.spacing else unit_per_metre)))
        return rows

    def _layout_in_words(self) -> str:
        line = "from ({:.10g}, {:.10g}) to ({:.10g}, {:.10g})".format(*self.line[0], *self.line[1])
        words = [line, "active" if self.is_active else "passive"]
        if self.step:
            words.append("{} rows, ({:g}, {:g}) apart".format(self.count, *self.step))
        if self.spacing:
            words.append(f"every {self.spacing:g} m")
        if self.z:
            words.append("from z = {:.10g} to {:.10g}".format(*self.z))
        if self.diameter:
            words.append(f"{self.diameter:g} m across")
        if self.free_length:
            words.append(f"free for {self.free_length:g} m")
        if self.direction == "tangent":
            words.append("along the slip surface")
        return "; ".join(words)

    def subject(self, key: str) -> str:
        """Return the key as it is, since the set's name may be a number."""
        return key
