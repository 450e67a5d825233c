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
from slopewrap.runs.assessment.fragility import MIDDLES, Fragility
from slopewrap.runs.assessment.hazard import Hazard
from slopewrap.runs.assessment.mesh import corrected
from slopewrap.runs.assessment.point import Point, run_at
from slopewrap.runs.assessment.sharing import SharedSamples
from slopewrap.runs.assessment.span import Span
from slopewrap.runs.results import MeshStudy
from slopewrap.study.assessment import Assessment

USUAL_POINTS = 10
MORE_POINTS = 10
# The error of the mesh: taken out, with its own error in the interval; taken out alone; or left in.
MeshError = Literal["counted", "removed", "ignored"]


class Curve:
    def __init__(
        self, family: StudyFamily, table: Assessment, hazard: Hazard | None, span: Span, sections: float = 1.0
    ) -> None:
        """It has the table's `values` and its evidence among its points."""
        self.family = family
        self.table = table
        self.hazard = hazard
        self.sign = span.sign
        self.sections = sections
        self.threshold = family.project(span.mild).analysis.threshold
        evidence = [own for own in (table.survived, table.failed) if own is not None]
        first = sorted({span.mild, span.severe, *evidence, *(table.values or ())}, reverse=self.sign < 0)
        self.shared: SharedSamples | None = None
        self.points: list[Point] = []
        self.mesh_studies: dict[float, MeshStudy] = {}  # for each point, once the mesh has been checked
        by_bank = family.project(span.mild).analysis.kind.needs_mechanisms
        try:
            self._fill(first, by_bank)
        except Unsuited as error:
            self._fall_back(first, error.args[0])

    def fragility(self, ratio: float = 1.0, mesh: MeshError = "counted") -> Fragility:
        """With every FS times a ratio. Where the mesh has been checked, it is for elements of no size."""
        rows = np.array([self._probability(point, ratio, mesh) for point in self.points]).T
        values = np.array([point.value for point in self.points])
        is_cut = any(self.sign * (own - values[-1]) > 0 for own in self.family.impossible)
        return Fragility(
            values, rows, self.sign, self.table.survived, self.table.failed, self.sections, is_cut
        )

    @property
    def years(self) -> int:
        return self.table.target.years if self.table.target else 1

    def _probability(self, point: Point, ratio: float, mesh: MeshError) -> np.ndarray:
        def on_mesh(factor: float) -> np.ndarray:
            return point.probability(self.threshold / (ratio * factor))

        study = self.mesh_studies.get(point.value)
        if not study or mesh == "ignored":
            return on_mesh(1.0)
        return corrected(study, on_mesh) if mesh == "counted" else on_mesh(study.fs_ratio)

    def _fill(self, values: Sequence[float], by_bank: bool) -> None:
        self.points = []
        ends = (values[0], values[-1])
        self.shared = SharedSamples(self.family, *ends, by_bank) if self._can_share(values) else None
        for value in values:
            self._add(value)
        least = len(values) if self.table.values else USUAL_POINTS
        while 1 < len(self.points) < least + MORE_POINTS:
            if (found := self._next(len(self.points) < least)) is None:
                break
            self._add(found)

    def _can_share(self, values: Sequence[float]) -> bool:
        """Whether a vector is the same ground at every value."""
        first, *others = map(self.family.project, values)
        is_alike = all(
            own.ground.size == first.ground.size
            and own.lengths == first.lengths
            and all(np.allclose(box, own.boxes[name]) for name, box in first.boxes.items())
            for own in others
        )
        return is_alike and first.analysis.kind.shares_samples and not first.analysis.surrogate

    def _fall_back(self, values: Sequence[float], reason: str) -> None:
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
        self.points = sorted([*self.points, point], key=lambda own: self.sign * own.value)
        self.family.workspace.note(
            f"{self.family.label(value)}: Pf {point.probability(self.threshold)[0]:.2e}"
        )

    def _next(self, is_wanted: bool) -> float | None:
        """The middle of the gap that most needs a point. Unless one `is_wanted`, a gap must be too coarse."""
        fragility = self.fragility()
        values = fragility.values
        pf = fragility.prior(fragility.values)
        indices = -ndtri(np.clip(np.where(pf[0] > 0, pf[0], pf[2] / 10), 1e-9, 0.999))
        steps = np.abs(np.diff(indices))
        widths = np.abs(np.diff(values) / np.ptp(values))
        shares = np.zeros(len(steps))
        for years in {1, self.years} if self.hazard else ():
            assert self.hazard
            parts = fragility.over(self.hazard, years)[0]
            below = np.interp(self.sign * values, self.sign * self.hazard.load(MIDDLES), np.cumsum(parts))
            shares = np.maximum(shares, np.diff(below) / (parts.sum() or 1))
        if is_wanted:
            needs = shares * (steps + 0.3) + steps / (steps.sum() or 1) + widths / 2
        else:
            needs = shares * (steps > 1.3) * (shares > 0.05) * (widths > 0.004)
        if not needs.any():
            return None
        low, high = values[needs.argmax() :][:2]
        return round(float(low + high) / 2, 1 - math.floor(math.log10(abs(high - low) * 2)))
