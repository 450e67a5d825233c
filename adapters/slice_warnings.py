"""Reasons to doubt the FS of a method of slices. Most come from other searches of the mean ground."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.mesh import Mesh
from slopewrap.mesh.strips import Strips
from slopewrap.plugin import Sample

from .slice_methods import BISHOP, SPENCER, SliceMethod
from .slice_options import SliceOptions, UpliftVanOptions
from .surfaces import LEAST_STRONG_SHARE, critical_surface, has_strengthless_soil, surface_finders

if TYPE_CHECKING:
    from slopewrap.solvers.lem.analysis import SlipSurface

WRONG_SHAPE = 0.95  # a wider search's FS over that of the model's own, below which that is warned of


@dataclass(frozen=True)
class SliceReview:
    """Checks one model's method and search against its ground at the mean values."""

    method: SliceMethod
    options: SliceOptions
    mesh: Mesh
    mean: Sample
    strips: Strips

    def warnings(self) -> Iterator[StudyWarning]:
        """Yield every reason to doubt the model's FS."""
        options = self.options
        is_searched = not options.given_key
        if self.mean.dilates_less:
            problem = "is a limit equilibrium, which has no flow rule, so dilation_angle does not affect it."
            yield StudyWarning("unused-key", "", problem, 'See its effect with solver = "builtin".')
        if is_searched:
            yield from self._stopped_by_within()
        if is_searched and has_strengthless_soil(self.mesh, self.mean):
            problem = (
                "has a soil with no strength, which cannot stand by itself. The search skips slides with "
                f"over {1 - LEAST_STRONG_SHARE:.0%} of their surface in it."
            )
            yield StudyWarning("no-strength", "", problem, "Check that its strength is meant.")
        if isinstance(options, UpliftVanOptions):
            if options.areas:
                yield from self._narrow_search("areas", "Remove areas to search them all.", BISHOP)
            return
        yield from self._other_method()
        if is_searched and options.search != "polyline":
            yield from self._limited_shapes()

    def _stopped_by_within(self) -> Iterator[StudyWarning]:
        if not self.options.within:
            return
        critical = self._critical(self.method)
        ends = critical.surface[[0, -1], 0]
        left, right = self.strips.xs[[0, -1]]
        for end, limit in zip(ends, self.options.within, strict=True):
            if critical.fs < math.inf and left < limit < right and abs(end - limit) < np.ptp(ends) / 200:
                problem = f"has a slide that within stops at x = {limit:.10g}, so a larger one may be weaker."
                yield StudyWarning("narrow-search", "", problem, "Widen within, unless that is meant.")

    def _narrow_search(
        self, key: str, remedy: str, method: SliceMethod, **changes: Any
    ) -> list[StudyWarning]:
        """Warn if a search without `key`, and with `changes` to the options, finds a much lower FS."""
        ratio = self._fs_ratio(method, **changes, **{key: None})
        if ratio < WRONG_SHAPE:
            problem = (
                f"has a search that {key} limits, and at the mean values another surface has an FS "
                f"{1 - ratio:.0%} lower."
            )
            return [StudyWarning("narrow-search", "", problem, remedy)]
        return []

    def _limited_shapes(self) -> list[StudyWarning]:
        """Warn if the search leaves out much weaker surfaces."""
        options = self.options
        if options.between:
            remedy = 'Give search = "polyline" in place of between to search them all.'
            return self._narrow_search("between", remedy, SPENCER, search="polyline")
        if options.grid:
            remedy = 'Give search = "circle" in place of grid to search them all.'
            return self._narrow_search("grid", remedy, BISHOP, search="circle") or self._only_circles("grid")
        return self._only_circles("search") if options.search else []

    def _only_circles(self, key: str) -> list[StudyWarning]:
        """Warn if another shape is much weaker than the circles to which `key` limits the search."""
        remedy = f'Remove {key} to try any shape, or use solver = "builtin".'
        if self.options.search != "composite" and self._has_weak_seam():
            problem = (
                "tries only circles, which cannot follow the thin, weak soil, so FS may be far too high."
            )
            return [StudyWarning("weak-seam", "", problem, remedy)]
        if not self._is_layered():
            return []
        ratio = self._fs_ratio(SPENCER, search="polyline", grid=None)
        if ratio < WRONG_SHAPE:
            problem = (
                f"tries only circles, and at the mean values another shape has an FS {1 - ratio:.0%} lower."
            )
            return [StudyWarning("wrong-shape", "", problem, remedy)]
        return []

    def _other_method(self) -> Iterator[StudyWarning]:
        """Warn if FS is by a method that the study does not name."""
        method = self.method
        options = self.options
        is_default_search = not (options.given_key or options.search or options.grid)
        if not (is_default_search or method.is_rigorous):
            return
        critical = self._critical(method)
        if critical.other_method is None:
            return
        if critical.other_method == SPENCER.code:
            circle = self._critical(method, search="circle")
            problem = (
                f"gives the FS of a non-circular surface by Spencer's method, since {method.name} needs a "
                f"circle. At the mean values that is {critical.fs:.3f}, and the best circle has "
                f"{circle.fs:.3f}."
            )
            remedy = (
                'Use solver = "spencer" for one method throughout, or search = "circle" for circles only.'
            )
        else:
            rigorous = SPENCER if method.needs_axis else method
            problem = (
                f"gives FS by Janbu's simplified method at the mean values, since {rigorous.name} has no "
                f"admissible solution on {'this surface' if options.given_key else 'the weakest surfaces'}."
            )
            remedy = 'Check it with solver = "builtin".'
        yield StudyWarning("other-method", "", problem, remedy)

    def _has_weak_seam(self) -> bool:
        """Whether a soil is both thin beside the slope's height, and weak beside the ground as a whole."""
        mesh = self.mesh
        mean = self.mean
        height = np.ptp(mesh.nodes[:, 1])
        strength = mean.cohesion + mean.unit_weight * mean.tan_friction_angle * height / 3
        usual_strength = np.average(strength, weights=mesh.volumes)
        for region in np.unique(mesh.regions):
            in_soil = mesh.regions == region
            length = np.hypot(*np.ptp(mesh.centroids[in_soil], axis=0))
            is_thin = mesh.volumes[in_soil].sum() < 0.15 * height * length
            if is_thin and strength[in_soil].max() < 0.7 * usual_strength:
                return True
        return False

    def _is_layered(self) -> bool:
        """In one even soil, the critical circle is within a few per cent of any shape."""
        mean = self.mean
        return bool(np.ptp(mean.cohesion) or np.ptp(mean.tan_friction_angle) or mean.loads.members)

    def _fs_ratio(self, method: SliceMethod, **changes: Any) -> float:
        """Return the FS of a search with `changes` over that of the model's search, both by `method`."""
        fs = self._critical(method).fs
        return self._critical(method, **changes).fs / fs if 0 < fs < math.inf else 1.0

    def _critical(self, method: SliceMethod, **changes: Any) -> "SlipSurface":
        """Return the critical surface of the mean ground, with `changes` to the options."""
        from slopewrap.solvers.lem.section import MeshWater, make_sections

        sections = make_sections(self.strips, self.mean, MeshWater(self.strips, self.mesh))
        finders = surface_finders(self.options.model_copy(update=changes), self.mesh, self.mean, self.strips)
        return critical_surface(finders, sections, method.code)
