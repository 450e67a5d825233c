"""The result of one analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from slopewrap.api.objects.display import as_html
from slopewrap.model.results import Solved
from slopewrap.reporting.text.solve import solve_text


@dataclass(frozen=True)
class Solution:
    """The analysis of a study at its mean values, from `Study.solve`.

    Attributes:
        model: The name of the model that was used.
        fs: The factor of safety: the largest F for which the slope stands with c / F and tan(phi) / F.
        lower_bound: True if the slope did not collapse within the solver's range, so FS is at least `fs`.
        sliding_volume: In m3, or in m3 per metre in plane strain. None if the model gives no sliding mass.
        warnings: Reasons to doubt the result.
        details: All that `slopewrap solve --json` prints.
    """

    model: str
    fs: float
    lower_bound: bool
    sliding_volume: float | None
    warnings: list[str]
    details: Mapping[str, Any] = field(repr=False)

    @classmethod
    def _of(cls, result: Solved) -> "Solution":
        details = result.as_dict()
        return cls(
            model=result.model,
            fs=result.fs,
            lower_bound=result.lower_bound,
            sliding_volume=result.sliding_volume,
            warnings=details["warnings"],
            details=details,
        )

    def _repr_html_(self) -> str:
        return as_html(solve_text(Solved.model_validate(dict(self.details))), self.warnings)
