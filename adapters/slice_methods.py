"""What the adapters know of each method of slices. `solvers/lem/equilibrium.py` has their equations."""

from typing import NamedTuple


class SliceMethod(NamedTuple):
    """One method of slices."""

    name: str  # as a message gives it
    constant: str  # its name in `solvers/lem/equilibrium.py`
    needs_axis: bool = False  # whether FS depends on the point that moments are about
    is_rigorous: bool = False  # whether it balances both forces and moments

    @property
    def code(self) -> int:
        """The number by which the solver knows the method."""
        from slopewrap.solvers.lem import equilibrium  # slow to import

        return getattr(equilibrium, self.constant)


BISHOP = SliceMethod("Bishop's method", "BISHOP", needs_axis=True)
ORDINARY = SliceMethod("the ordinary method", "ORDINARY", needs_axis=True)
JANBU = SliceMethod("Janbu's method", "JANBU")
JANBU_CORRECTED = SliceMethod("Janbu's method", "JANBU_CORRECTED")
SPENCER = SliceMethod("Spencer's method", "SPENCER", is_rigorous=True)
MORGENSTERN_PRICE = SliceMethod("Morgenstern and Price's method", "MORGENSTERN_PRICE", is_rigorous=True)
UPLIFT_VAN = SliceMethod("the Uplift-Van method", "BISHOP", needs_axis=True)
