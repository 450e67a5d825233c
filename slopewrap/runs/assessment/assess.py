"""A study's fragility curve, over the range of loads that its hazard needs."""

from functools import cached_property

import numpy as np
from scipy.special import expit, logit, ndtri

from slopewrap.core.errors import InputError, error_context
from slopewrap.core.warning import StudyWarning
from slopewrap.model.project import Project
from slopewrap.runs.assessment import eurocode, length, span
from slopewrap.runs.assessment.curve import Curve, MeshError, evidence_loads
from slopewrap.runs.assessment.family import StudyFamily, Workspace
from slopewrap.runs.assessment.fragility import Fragility, widened
from slopewrap.runs.assessment.hazard import hazard_of
from slopewrap.runs.assessment.mesh import mesh_studies_along
from slopewrap.runs.assessment.point import Point
from slopewrap.runs.assessment.warnings import share_past_the_curve
from slopewrap.runs.results import MeshStudy
from slopewrap.study.assessment import Assessment

NEGLIGIBLE_SHARE = 0.02  # of Pf, from loads beyond either end of the curve
INTERPOLATION_ERROR = 1.03  # the factor on Pf that is allowed for the curve between its points


class Assessor:
    """The fragility curve of a study, corrected for the mesh, and the Pf that follows from its hazard.

    Making one computes the curve. What takes further solves is computed when it is asked for.
    """

    def __init__(self, workspace: Workspace, project: Project, table: Assessment) -> None:
        """The project has the study's own load, and any changes that the assessment is to keep."""
        self.project = project
        self.table = table
        changes = dict(project.changes)
        sections = 1.0
        with error_context(project.path):
            eurocode.check_features(project.study)
            self.hazard = hazard_of(table, project.folder)
            if table.length and project.dimension == 3:
                changes |= length.whole_length(project, table.length)
            elif table.length:
                sections = length.dutch_sections(table.length)
        self.family = StudyFamily(workspace, table.load, changes)
        first_span = self._span()
        self.curve = Curve(self.family, table, self.hazard, first_span, sections)
        if self.hazard and self._is_curve_too_short():
            whole_span = span.with_hazard(self.family, self.hazard, whole=True)
            if whole_span != first_span:
                self.curve = Curve(self.family, table, self.hazard, whole_span, sections)
        # The curve on the mesh shows the governing point, at which the mesh is then checked.
        self.fragility = self.curve.fragility()
        self.curve.mesh_studies = mesh_studies_along(self.family, self.curve.points, self.governing)
        self.fragility = self.curve.fragility()
        with error_context(project.path):
            self._check_evidence()

    def probability(
        self, ratio: float = 1.0, years: int | None = None, mesh: MeshError = "counted"
    ) -> np.ndarray:
        """Pf over some years and the two ends of its 95% interval, if every FS is multiplied by `ratio`.

        The years are the design life unless they are given. The interval includes the error of interpolation.
        """
        assert self.hazard
        fragility = self.curve.fragility(ratio, mesh)
        contributions = fragility.over(self.hazard, years or self.curve.years)
        pf = np.minimum(contributions.sum(axis=1), 1)
        if not self.project.analysis.kind.has_samples:
            return pf
        log_odds = logit(pf[0]) + np.log(INTERPOLATION_ERROR) * np.array([-1, 1])
        return widened(pf, expit(log_odds))

    @cached_property
    def governing(self) -> Point:
        """The point of the curve at which failure is likeliest.

        It has the least sum of squares of two reliability indices: that of the ground under the load, and
        that of the load being exceeded in the design life. With no hazard, it is the point nearest to the
        study's own load whose Pf is neither 0 nor 1.
        """
        loads = self.fragility.values
        pf = self.fragility.rows[0]
        if self.hazard:
            annual_exceedance = np.minimum(1 / self.hazard.period(loads), 1 - 1e-9)
            life_exceedance = -np.expm1(self.curve.years * np.log1p(-annual_exceedance))
            ground_normals = np.minimum(ndtri(np.maximum(pf, 1e-300)), 0)
            load_normals = np.minimum(ndtri(life_exceedance), 0)
            distances = ground_normals**2 + load_normals**2
        else:
            study_load = span.value_in_study(self.family, self.project.study)
            is_certain = (pf == 0) | (pf == 1)
            distances = np.abs(loads - study_load) + np.where(is_certain, 1e9, 0)
        return self.curve.points[int(distances.argmin())]

    @property
    def mesh_study(self) -> MeshStudy | None:
        """The mesh check of the governing point, or None if the mesh was not checked."""
        return self.curve.mesh_studies.get(self.governing.value)

    @cached_property
    def by_dutch_rule(self) -> Fragility | None:
        """The fragility of the whole length by the Dutch rule, or None if there is no length or no section.

        A study in 3D needs a second curve for it, of its plane section.
        """
        if not self.table.length:
            return None
        if self.project.dimension != 3:
            return self.fragility
        changes = self.project.changes | length.plane_section(self.project)
        loads = self.fragility.values.tolist()
        family = StudyFamily(self.family.workspace, self.table.load, changes)
        try:
            family.model(loads[0], -1)
        except InputError as error:
            problem = f"The Dutch rule is left out, since the study has no plane section. {error}"
            self.family.keep(StudyWarning("no-section", "assessment.length", problem, ""))
            return None
        family.workspace.note("Assessing one section, for the Dutch rule.")
        table = self.table.model_copy(update={"values": loads})
        same_span = span.Span(loads[0], loads[-1], self.curve.sign)
        curve = Curve(family, table, self.hazard, same_span, length.dutch_sections(self.table.length))
        governing = min(curve.points, key=lambda point: abs(point.value - self.governing.value))
        curve.mesh_studies = mesh_studies_along(family, curve.points, governing)
        return curve.fragility()

    def _span(self) -> span.Span:
        family = self.family
        table = self.table
        if self.hazard:
            return span.with_hazard(family, self.hazard)
        if not table.values:
            study_load = span.value_in_study(family, self.project.study)
            return span.without_hazard(family, study_load, self.project.analysis)
        loads = [*table.values, *evidence_loads(table)]
        low = min(loads)
        high = max(loads)
        is_high_milder = family.median(high) > 1.005 * family.median(low)
        return span.Span(high, low, -1) if is_high_milder else span.Span(low, high, 1)

    def _is_curve_too_short(self) -> bool:
        """Whether the loads beyond either end of the curve give more than a negligible share of Pf."""
        assert self.hazard
        fragility = self.curve.fragility()
        annual_pf = fragility.over(self.hazard, 1)[0].sum()
        if not annual_pf > 1e-9:
            return False
        mildest_pf = fragility(fragility.values[:1])[0, 0]
        chance_of_milder = 1 - 1 / self.hazard.period(fragility.values[0])
        share_before = mildest_pf * chance_of_milder / annual_pf
        return max(share_before, share_past_the_curve(self.curve, fragility)) > NEGLIGIBLE_SHARE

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
