"""A study's fragility curve, over the range of loads that its hazard needs."""

from functools import cached_property

import numpy as np
from scipy.special import expit, logit, ndtri

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.warning import StudyWarning
from slopewrap.model.project import Project
from slopewrap.runs.assessment import eurocode, length, span
from slopewrap.runs.assessment.curve import Curve, MeshError
from slopewrap.runs.assessment.family import StudyFamily, Workspace
from slopewrap.runs.assessment.fragility import Fragility, joined
from slopewrap.runs.assessment.hazard import hazard_of
from slopewrap.runs.assessment.mesh import along_curve
from slopewrap.runs.assessment.point import Point
from slopewrap.runs.assessment.warnings import share_past_the_curve
from slopewrap.runs.results import MeshStudy
from slopewrap.study.assessment import Assessment

NEGLIGIBLE = 0.02  # of Pf, from loads beyond either end of the curve
INTERPOLATION = 1.03  # the factor on Pf that is allowed for the curve between its points


class Assessor:
    """Making one finds the curve. What takes further solves is found when it is asked for."""

    def __init__(self, workspace: Workspace, project: Project, table: Assessment) -> None:
        """`project` has the study's own load, and any changes that the assessment is to keep."""
        self.project = project
        self.table = table
        with error_context(project.path):
            eurocode.check_features(project.study)
            self.hazard = hazard_of(table, project.folder)
            is_solid = project.dimension == 3
            longer = length.whole_length(project, table.length) if table.length and is_solid else {}
        self.family = StudyFamily(workspace, table.load, project.changes | longer)
        sections = length.dutch_sections(table.length) if table.length and not is_solid else 1.0
        self.curve = Curve(self.family, table, self.hazard, first := self._span(), sections)
        if self.hazard and self._is_short():
            whole = span.with_hazard(self.family, self.hazard, whole=True)
            self.curve = (
                self.curve if whole == first else Curve(self.family, table, self.hazard, whole, sections)
            )
        self.fragility = self.curve.fragility()
        self.curve.mesh_studies = along_curve(self.family, self.curve.points, self.governing)
        self.fragility = self.curve.fragility()
        with error_context(project.path):
            self._check_evidence()

    def probability(
        self, ratio: float = 1.0, years: int | None = None, mesh: MeshError = "counted"
    ) -> np.ndarray:
        """Over the design life, with its interval, if every FS is times a ratio."""
        assert self.hazard
        found = np.minimum(
            self.curve.fragility(ratio, mesh).over(self.hazard, years or self.curve.years).sum(axis=1), 1
        )
        odds = logit(found[0]) + np.log(INTERPOLATION) * np.array([-1, 1])
        return joined(found, expit(odds)) if self.project.analysis.kind.has_samples else found

    @cached_property
    def governing(self) -> Point:
        """The point nearest to the likeliest failure; or with no hazard, to the study's own load."""
        values = self.fragility.values
        pf = self.fragility.rows[0]
        if self.hazard:
            yearly = np.minimum(1 / self.hazard.period(values), 1 - 1e-9)
            within = -np.expm1(self.curve.years * np.log1p(-yearly))
            gaps = np.minimum(ndtri(np.maximum(pf, 1e-300)), 0) ** 2 + np.minimum(ndtri(within), 0) ** 2
        else:
            gaps = np.abs(values - span.own_value(self.family, self.project.study)) + 1e9 * (pf % 1 == 0)
        return self.curve.points[int(gaps.argmin())]

    @property
    def mesh_study(self) -> MeshStudy | None:
        """That of the governing point."""
        return self.curve.mesh_studies.get(self.governing.value)

    @cached_property
    def by_dutch_rule(self) -> Fragility | None:
        """Of the whole length. A study in 3D needs a second curve for it, of its plane section."""
        if not (self.table.length and self.project.dimension == 3):
            return self.fragility if self.table.length else None
        changes = self.project.changes | length.plane_section(self.project)
        values = self.fragility.values.tolist()
        family = StudyFamily(self.family.workspace, self.table.load, changes)
        try:
            family.model(values[0], -1)
        except InputError as error:
            problem = f"The Dutch rule is left out, since the study has no plane section. {error}"
            self.family.keep(StudyWarning("no-section", "assessment.length", problem, ""))
            return None
        family.workspace.note("Assessing one section, for the Dutch rule.")
        table = self.table.model_copy(update={"values": values})
        ends = (values[0], values[-1], self.curve.sign)
        curve = Curve(family, table, self.hazard, span.Span(*ends), length.dutch_sections(self.table.length))
        governing = min(curve.points, key=lambda point: abs(point.value - self.governing.value))
        curve.mesh_studies = along_curve(family, curve.points, governing)
        return curve.fragility()

    def _span(self) -> span.Span:
        family = self.family
        table = self.table
        if self.hazard:
            return span.with_hazard(family, self.hazard)
        if not table.values:
            return span.without_hazard(
                family, span.own_value(family, self.project.study), self.project.analysis
            )
        given = [*table.values, *(own for own in (table.survived, table.failed) if own is not None)]
        low = min(given)
        high = max(given)
        is_falling = family.median(high) > 1.005 * family.median(low)
        return span.Span(high, low, -1) if is_falling else span.Span(low, high, 1)

    def _is_short(self) -> bool:
        assert self.hazard
        fragility = self.curve.fragility()
        annual = fragility.over(self.hazard, 1)[0].sum()
        first = fragility(fragility.values[:1])[0, 0]
        below = first * (1 - 1 / self.hazard.period(fragility.values[0]))
        return annual > 1e-9 and max(below / annual, share_past_the_curve(self.curve, fragility)) > NEGLIGIBLE

    def _check_evidence(self) -> None:
        survived = self.table.survived
        failed = self.table.failed
        if survived is not None and failed is not None and self.curve.sign * (failed - survived) < 0:
            raise InputError("assessment.failed: is milder than the load that was survived. Check both.")
        if failed is not None and not self.curve.shared:
            raise InputError('assessment.failed: needs samples that serve every load. Use method = "subset".')
        low, high = self.fragility.bounds()
        if high[0, 0] <= low[0, 0]:
            raise InputError(
                f"assessment.{'survived' if failed is None else 'failed'}: no sample agrees with this "
                "evidence. Check the load and the soils' numbers, or use more samples or a method for "
                "small probabilities."
            )
