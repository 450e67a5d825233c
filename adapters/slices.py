"""The methods of slices, on the same mesh of soil values as any other model."""

import math
from contextlib import suppress
from typing import Any

from slopewrap.actions.reinforcement.forces import at_crossings
from slopewrap.core.errors import error_context
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.strips import cut_into_strips
from slopewrap.plugin import Adapter, InputError, Response, RunError, Sample
from slopewrap.solvers.adapter import AS_PLAIN_VALUES, BUNDLED_ONLY, ON_THE_MESH

from . import slice_methods
from .slice_options import JanbuOptions, SliceOptions, UpliftVanOptions
from .slice_warnings import SliceReview
from .surfaces import critical_surface, searched_ground, surface_finders

REVISION = "4"  # raise it with any change to solvers.lem that moves results
HIGHEST_FS = 1000.0


class Bishop(Adapter):
    """Bishop's simplified method, which balances moments and takes no shear between the slices.

    The adapters of the other methods extend this one.
    """

    Options = SliceOptions
    honours = (
        frozenset({"water", "ru", "seismic", "surcharge", "dilation_angle", "tensile_strength", "fluid"})
        | {"three_stage", "reinforcement", "active_reinforcement", "piles", "no_strength"}
        | ON_THE_MESH
        | AS_PLAIN_VALUES
        | BUNDLED_ONLY
    )
    is_proportional = True
    is_bundled = True
    needs_slope = True
    method = slice_methods.BISHOP

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        options = self.options
        if self.mesh.dimension == 3:
            raise InputError(
                'solver: works in plane strain only. Remove [slope] or [terrain], or use solver = "builtin".'
            )
        if self.method.needs_axis and options.surface and not options.axis:
            raise InputError(
                f"surface: {self.method.name} needs a circle. Give one, or an axis for the moments, or use "
                'solver = "spencer".'
            )
        if self.method.needs_axis and (options.search == "polyline" or options.between):
            key = "between" if options.between else "search"
            raise InputError(
                f'{key}: {self.method.name} needs a circle. Remove it, or use solver = "spencer".'
            )
        self._strips = cut_into_strips(self.mesh)
        if options.given_key:
            with error_context(options.given_key):
                surface_finders(options, self.mesh, self.mean, self._strips)
        else:
            searched_ground(options, self._strips)  # so that `check` refuses a range that misses it

    def identity(self) -> str:
        """Return the revision of the solver."""
        return REVISION

    def warnings(self) -> list[StudyWarning]:
        """Check the method and the search against the mean ground."""
        return list(SliceReview(self.method, self.options, self.mesh, self.mean, self._strips).warnings())

    def prepare(self) -> None:
        """Lay out the searches, which all samples share."""
        from slopewrap.solvers.lem.section import MeshWater

        self._water = MeshWater(self._strips, self.mesh)
        self._finders = surface_finders(self.options, self.mesh, self.mean, self._strips)
        self._method_code = self.method.code
        with suppress(RunError):
            self.analyse(self.mean)  # compiles now, so that no sample's time includes it

    def analyse(self, sample: Sample) -> Response:
        """Return the FS of the critical slip surface."""
        from slopewrap.solvers.lem.section import make_sections

        sections = make_sections(self._strips, sample, self._water)
        critical = critical_surface(self._finders, sections, self._method_code)
        if critical.fs == math.inf and critical.converged:
            self._refuse_limits(sample)
        if not critical.converged:
            raise RunError(
                f"{self.method.name} has no solution on the critical surface: no one angle of the forces "
                "between slices balances both forces and moments. This happens where a steep end of the "
                "surface pulls on cohesive soil, or locks in soil with friction. Add a [crack] or flatten "
                'that end, or use solver = "bishop" or "builtin".'
            )
        if critical.fs == math.inf:
            raise RunError(f'{self.method.name} has no solution on any surface. Use solver = "builtin".')
        if critical.fs >= HIGHEST_FS:
            return Response(HIGHEST_FS, lower_bound=True)
        return Response(
            critical.fs,
            surface=critical.surface,
            circle=critical.circle,
            crack_depth=critical.crack_depth or None,
            member_forces=at_crossings(sample.loads.members, critical.crossings, critical.fs),
        )

    def _refuse_limits(self, sample: Sample) -> None:
        """Name the limit of the search that leaves it no slip surface, if there is one."""
        options = self.options
        limits = {"within", "entry", "exit", "lowest", "floor", "ceiling", "grid", "between", "areas"}
        keys = sorted(key for key in limits if getattr(options, key, None))
        if options.least_depth and not keys and not options.toward:
            raise InputError("least_depth: no circle is that deep. Lower it.")
        keys += [key for key in ("least_depth", "toward") if getattr(options, key)]
        if keys and keys != ["toward"]:
            named = ", ".join(keys)
            raise InputError(
                f"{keys[0]}: no slip surface keeps to the limits of the search ({named}). Widen them."
            )
        if options.toward:
            raise InputError(f"toward: no circle slides to the {options.toward}. Remove it.")
        if sample.loads.crack and sample.loads.crack.depth:
            raise InputError("crack.depth: no slip surface reaches that depth. Lower it.")


class Ordinary(Bishop):
    """The ordinary method of Fellenius, which leaves out the forces between the slices."""

    method = slice_methods.ORDINARY


class Janbu(Bishop):
    """Janbu's simplified method, which balances forces and takes no shear between the slices."""

    Options = JanbuOptions
    method = slice_methods.JANBU

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.options.corrected:
            self.method = slice_methods.JANBU_CORRECTED


class Spencer(Bishop):
    """Spencer's method, which balances forces and moments with one angle of the forces between slices."""

    method = slice_methods.SPENCER


class MorgensternPrice(Bishop):
    """Morgenstern and Price's method, in which the angle of the forces between slices varies."""

    method = slice_methods.MORGENSTERN_PRICE


class UpliftVan(Bishop):
    """The Uplift-Van method, on a surface of two arcs with a level bar between them."""

    Options = UpliftVanOptions
    method = slice_methods.UPLIFT_VAN
