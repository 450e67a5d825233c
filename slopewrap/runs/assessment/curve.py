"""A fragility curve: its points, chosen where they matter."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.special import ndtri

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.reliability.methods.mechanisms.correction import Unsuited
from slopewrap.runs.assessment.family import StudyFamily
from slopewrap.runs.assessment.fragility import RETURN_PERIODS, Fragility
from slopewrap.runs.assessment.hazard import Hazard
from slopewrap.runs.assessment.mesh import corrected_for_mesh
from slopewrap.runs.assessment.point import Point, run_at
from slopewrap.runs.assessment.sharing import SharedSamples
from slopewrap.runs.assessment.span import Span
from slopewrap.runs.results import MeshStudy
from slopewrap.study.assessment import Assessment

USUAL_POINTS = 10
MOST_EXTRA_POINTS = 10
# "counted" corrects Pf for the mesh and adds the error of that correction to the interval. "removed" only
# corrects Pf. "ignored" gives Pf on the mesh.
MeshError = Literal["counted", "removed", "ignored"]


def evidence_loads(table: Assessment) -> list[float]:
    """The load that was survived and the load that failed the slope, as far as they are given."""
    return [load for load in (table.survived, table.failed) if load is not None]


class Curve:
    """The points of a fragility curve, each with the Pf under one load.

    They include the ends of the span, the table's `values` and its evidence. Others are added where the
    reliability index changes quickly or where much of Pf comes from.
    """

    def __init__(
        self, family: StudyFamily, table: Assessment, hazard: Hazard | None, span: Span, sections: float = 1.0
    ) -> None:
        self.family = family
        self.table = table
        self.hazard = hazard
        self.sign = span.sign
        self.sections = sections
        analysis = family.project(span.mild).analysis
        self.threshold = analysis.threshold
        self.shared: SharedSamples | None = None
        self.points: list[Point] = []  # from the mildest load to the most severe
        self.mesh_studies: dict[float, MeshStudy] = {}  # for each point, once the mesh has been checked
        required = {span.mild, span.severe, *evidence_loads(table), *(table.values or ())}
        loads = sorted(required, reverse=self.sign < 0)
        try:
            self._fill(loads, by_bank=analysis.kind.needs_mechanisms)
        except Unsuited as error:
            self._fall_back(loads, error.args[0])

    def fragility(self, ratio: float = 1.0, mesh: MeshError = "counted") -> Fragility:
        """The curve through the points, if every FS is multiplied by `ratio`.

        Where the mesh has been checked, `mesh` says how its error is treated.
        """
        rows = np.array([self._probability(point, ratio, mesh) for point in self.points]).T
        values = np.array([point.value for point in self.points])
        is_cut = any(self.sign * (load - values[-1]) > 0 for load in self.family.impossible)
        return Fragility(
            values, rows, self.sign, self.table.survived, self.table.failed, self.sections, is_cut
        )

    @property
    def years(self) -> int:
        """The design life of the target, or 1 if there is no target."""
        return self.table.target.years if self.table.target else 1

    def _probability(self, point: Point, ratio: float, mesh: MeshError) -> np.ndarray:
        def on_mesh(factor: float) -> np.ndarray:
            return point.probability(self.threshold / (ratio * factor))

        mesh_study = self.mesh_studies.get(point.value)
        if not mesh_study or mesh == "ignored":
            return on_mesh(1.0)
        return corrected_for_mesh(mesh_study, on_mesh) if mesh == "counted" else on_mesh(mesh_study.fs_ratio)

    def _fill(self, values: Sequence[float], by_bank: bool) -> None:
        """Compute the points at these values, and then add more where the curve needs them."""
        self.points = []
        self.shared = None
        if self._can_share(values):
            self.shared = SharedSamples(self.family, values[0], values[-1], by_bank)
        for value in values:
            self._add(value)
        fewest = len(values) if self.table.values else USUAL_POINTS
        while 1 < len(self.points) < fewest + MOST_EXTRA_POINTS:
            next_value = self._next_value(has_too_few=len(self.points) < fewest)
            if next_value is None:
                break
            self._add(next_value)

    def _can_share(self, values: Sequence[float]) -> bool:
        """Whether one set of samples can serve every value, which needs a vector to be the same ground."""
        first, *others = map(self.family.project, values)
        is_alike = all(
            project.ground.size == first.ground.size
            and project.lengths == first.lengths
            and all(np.allclose(box, project.boxes[name]) for name, box in first.boxes.items())
            for project in others
        )
        return is_alike and first.analysis.kind.shares_samples and not first.analysis.surrogate

    def _fall_back(self, values: Sequence[float], reason: str) -> None:
        """Compute the curve by subset simulation, since the method of mechanisms does not suit."""
        problem = f"The method of mechanisms does not suit this slope, since {reason}."
        if self.family.project(values[0]).window:
            raise InputError(f'analysis.method: {problem} Use method = "subset" on a shorter length.')
        problem += " These figures come from subset simulation instead."
        remedy = "Raise samples to narrow their interval."
        self.family.warnings.clear()
        self.family.keep(StudyWarning("fell-back", "analysis.method", problem, remedy))
        self._fill(values, by_bank=False)

    def _add(self, value: float) -> None:
        point = self.shared.point(value) if self.shared else run_at(self.family, value)
        self.points = sorted([*self.points, point], key=lambda other: self.sign * other.value)
        self.family.workspace.note(
            f"{self.family.label(value)}: Pf {point.probability(self.threshold)[0]:.2e}"
        )

    def _next_value(self, has_too_few: bool) -> float | None:
        """The middle of the gap that most needs a point.

        Once the curve has enough points, only a gap that is coarse and gives much of Pf gets another.
        """
        fragility = self.fragility()
        values = fragility.values
        pf, _, pf_high = fragility.prior(values)
        nonzero_pf = np.where(pf > 0, pf, pf_high / 10)
        indices = -ndtri(np.clip(nonzero_pf, 1e-9, 0.999))
        index_steps = np.abs(np.diff(indices))
        widths = np.abs(np.diff(values) / np.ptp(values))
        shares = self._shares_of_gaps(fragility)
        if has_too_few:
            needs = shares * (index_steps + 0.3) + index_steps / (index_steps.sum() or 1) + widths / 2
        else:
            is_too_coarse = (index_steps > 1.3) & (shares > 0.05) & (widths > 0.004)
            needs = np.where(is_too_coarse, shares, 0)
        if not needs.any():
            return None
        gap = needs.argmax()
        start, end = values[gap : gap + 2]
        decimals = 1 - math.floor(math.log10(abs(end - start) * 2))
        return round(float(start + end) / 2, decimals)

    def _shares_of_gaps(self, fragility: Fragility) -> np.ndarray:
        """Each gap's share of Pf: over a year or over the design life, whichever is more."""
        shares = np.zeros(len(fragility.values) - 1)
        if not self.hazard:
            return shares
        severities = self.sign * self.hazard.load(RETURN_PERIODS)
        for years in {1, self.years}:
            contributions = fragility.over(self.hazard, years)[0]
            cumulative_pf = np.interp(self.sign * fragility.values, severities, np.cumsum(contributions))
            shares = np.maximum(shares, np.diff(cumulative_pf) / (contributions.sum() or 1))
        return shares
