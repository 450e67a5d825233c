"""The methods of slices, on the same mesh of soil values as any other model."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from slopewrap.actions.reinforcement.forces import at_crossings
from slopewrap.core.errors import error_context
from slopewrap.core.tables.table import Count, Mistake, Point, Positive
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.strips import cut_into_strips
from slopewrap.plugin import Adapter, InputError, Response, RunError, Sample, Table
from slopewrap.solvers.adapter import AS_PLAIN_VALUES, BUNDLED_ONLY, ON_THE_MESH
from slopewrap.water.table import Line

from .surfaces import LEAST_STRONG_SHARE, finders, has_strengthless_soil, searched_ground

if TYPE_CHECKING:
    from slopewrap.solvers.lem.analysis import SlipSurface

REVISION = "4"  # raise it with any change to solvers.lem that moves results
HIGHEST_FS = 1000.0
WRONG_SHAPE = 0.95  # a wider search's FS over that of the model's own, below which that is warned of
_OF_A_SEARCH = {
    "search",
    "grid",
    "between",
    "search_effort",
    "seed",
    "least_depth",
    "toward",
    "within",
    "entry",
    "exit",
    "lowest",
    "floor",
    "ceiling",
}
_OF_A_FAMILY = {"search_effort", "least_depth", "toward", "within", "floor"}


class GivenCircle(Table):
    centre: Point
    radius: Positive
    x: Point | None = None  # only the arc between these is used


class Grid(Table):
    corner: Point  # the lower left centre
    step: Positive
    count: Annotated[list[Annotated[Count, Field(le=200)]], Field(min_length=2, max_length=2)]
    tangents: Annotated[list[float], Field(min_length=1, max_length=200)]
    moves: bool = True


class SliceOptions(Table):
    circle: GivenCircle | None = None
    surface: Annotated[list[Point], Field(min_length=2)] | None = None
    axis: Point | None = None
    search: Literal["circle", "composite", "polyline"] | None = None
    grid: Grid | None = None
    between: (
        Annotated[list[Annotated[list[Point], Field(min_length=3)]], Field(min_length=2, max_length=2)] | None
    ) = None
    search_effort: Annotated[float, Field(ge=0.5, le=10)] = 1.0
    seed: Literal["fe"] | None = None
    least_depth: Annotated[float, Field(ge=0)] = 0.0
    toward: Literal["left", "right"] | None = None
    within: Point | None = None
    entry: Point | None = None
    exit: Point | None = None
    lowest: Point | None = None
    floor: Line | None = None
    ceiling: Line | None = None

    @model_validator(mode="after")
    def _one_surface(self) -> Self:
        given = self.model_fields_set
        keys = sorted(given & {"circle", "surface"}) + sorted(given & _OF_A_SEARCH - {"floor"})
        if len(keys) > 1 and (self.circle or self.surface):
            raise Mistake(keys[1], f"cannot go with {keys[0]}. Remove one of the two.")
        for key in sorted(given & {"seed", "ceiling"}) if self.search != "polyline" else ():
            raise Mistake(key, 'is for search = "polyline". Give that, or remove it.')
        for key in sorted(given & {"search", "search_effort", "lowest"}) if self.grid else ():
            raise Mistake(key, "cannot go with grid. Remove one of the two.")
        for key in sorted(given & _OF_A_SEARCH - _OF_A_FAMILY - {"between"}) if self.between else ():
            raise Mistake(key, "cannot go with between. Remove one of the two.")
        if self.between and len(self.between[0]) != len(self.between[1]):
            raise Mistake("between", "has lines with unlike numbers of points. Give both the same.")
        if self.within and self.within[0] >= self.within[1]:
            raise Mistake("within", "is no range of x. Give its left end and then its right, as [x0, x1].")
        if self.axis and not self.surface:
            raise Mistake("axis", "is for a given surface. Give one, or remove it.")
        steps = np.diff([x for x, _ in self.surface or []])
        if not (np.all(steps > 0) or np.all(steps < 0)):
            raise Mistake("surface", "is vertical or doubles back. Give it one level at each x.")
        return self


class Bishop(Adapter):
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
    name = "Bishop's method"
    method = "BISHOP"
    needs_axis = True  # whether FS depends on the point that moments are about

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        options = self.options
        if self.mesh.dimension == 3:
            raise InputError(
                'solver: works in plane strain only. Remove [slope] or [terrain], or use solver = "builtin".'
            )
        if self.needs_axis and options.surface and not options.axis:
            raise InputError(
                f"surface: {self.name} needs a circle. Give one, or an axis for the moments, or use "
                'solver = "spencer".'
            )
        if self.needs_axis and (options.search == "polyline" or options.between):
            key = "between" if options.between else "search"
            raise InputError(f'{key}: {self.name} needs a circle. Remove it, or use solver = "spencer".')
        given = [key for key in ("circle", "surface", "arcs") if getattr(options, key, None)]
        self._strips = cut_into_strips(self.mesh)
        self._is_given = bool(given)
        if self._is_given:
            with error_context(given[0]):
                finders(options, self.mesh, self.mean, self._strips)
        else:
            searched_ground(options, self._strips)  # so that `check` refuses a range that misses it

    def identity(self) -> str:
        return REVISION

    def warnings(self) -> list[StudyWarning]:
        warnings = []
        if self.mean.dilates_less:
            problem = "is a limit equilibrium, which has no flow rule, so dilation_angle does not affect it."
            remedy = 'See its effect with solver = "builtin".'
            warnings.append(StudyWarning("unused-key", "", problem, remedy))
        if not self._is_given:
            warnings += self._of_within()
        if not self._is_given and has_strengthless_soil(self.mesh, self.mean):
            problem = (
                "has a soil with no strength, which cannot stand by itself. The search skips slides with "
                f"over {1 - LEAST_STRONG_SHARE:.0%} of their surface in it."
            )
            warnings.append(StudyWarning("no-strength", "", problem, "Check that its strength is meant."))
        if not hasattr(self.options, "arcs"):
            warnings += self._of_another_method()
        if not (self._is_given or self.options.search == "polyline" or hasattr(self.options, "arcs")):
            warnings += self._of_the_shape()
        if (
            getattr(self.options, "areas", None)
            and (ratio := self._over_own("BISHOP", areas=None)) < WRONG_SHAPE
        ):
            problem = (
                "has a search that areas limits, and at the mean values another surface has an FS "
                f"{1 - ratio:.0%} lower."
            )
            warnings.append(StudyWarning("narrow-search", "", problem, "Remove areas to search them all."))
        return warnings

    def _of_within(self) -> Iterator[StudyWarning]:
        if not self.options.within:
            return
        critical = self._at_the_mean(self._method_name)
        ends = critical.surface[[0, -1], 0]
        sides = self._strips.xs[[0, -1]]
        for end, limit in zip(ends, self.options.within, strict=True):
            if (
                critical.fs < math.inf
                and sides[0] < limit < sides[1]
                and abs(end - limit) < np.ptp(ends) / 200
            ):
                problem = f"has a slide that within stops at x = {limit:.10g}, so a larger one may be weaker."
                yield StudyWarning("narrow-search", "", problem, "Widen within, unless that is meant.")

    def _of_the_shape(self) -> Iterator[StudyWarning]:
        options = self.options
        for key, method, search in (("grid", "BISHOP", "circle"), ("between", "SPENCER", "polyline")):
            if (
                getattr(options, key)
                and (ratio := self._over_own(method, search=search, **{key: None})) < WRONG_SHAPE
            ):
                problem = f"has a search that {key} limits, and at the mean values another surface has an FS "
                remedy = f'Give search = "{search}" in place of {key} to search them all.'
                yield StudyWarning("narrow-search", "", f"{problem}{1 - ratio:.0%} lower.", remedy)
                return
        if options.between or not (options.search or options.grid):
            return
        remedy = f'Remove {"grid" if options.grid else "search"} to try any shape, or use solver = "builtin".'
        if options.search != "composite" and self._has_weak_seam():
            problem = (
                "tries only circles, which cannot follow the thin, weak soil, so FS may be far too high."
            )
            yield StudyWarning("weak-seam", "", problem, remedy)
        elif (
            self._is_layered()
            and (ratio := self._over_own("SPENCER", search="polyline", grid=None)) < WRONG_SHAPE
        ):
            problem = (
                f"tries only circles, and at the mean values another shape has an FS {1 - ratio:.0%} lower."
            )
            yield StudyWarning("wrong-shape", "", problem, remedy)

    def _of_another_method(self) -> Iterator[StudyWarning]:
        """FS may be by a method that the study does not name."""
        from slopewrap.solvers.lem.equilibrium import SPENCER

        is_default = not (self._is_given or self.options.search or self.options.grid)
        if not (is_default or isinstance(self, Spencer | MorgensternPrice)):
            return
        critical = self._at_the_mean(self._method_name)
        if critical.other_method is None:
            return
        if critical.other_method == SPENCER:
            circle = self._at_the_mean(self._method_name, search="circle")
            problem = (
                f"gives the FS of a non-circular surface by Spencer's method, since {self.name} needs a "
                f"circle. At the mean values that is {critical.fs:.3f}, and the best circle has "
                f"{circle.fs:.3f}."
            )
            remedy = (
                'Use solver = "spencer" for one method throughout, or search = "circle" for circles only.'
            )
        else:
            rigorous = Spencer.name if self.needs_axis else self.name
            problem = (
                f"gives FS by Janbu's simplified method at the mean values, since {rigorous} has no "
                f"admissible solution on {'this surface' if self._is_given else 'the weakest surfaces'}."
            )
            remedy = 'Check it with solver = "builtin".'
        yield StudyWarning("other-method", "", problem, remedy)

    def _has_weak_seam(self) -> bool:
        mesh = self.mesh
        mean = self.mean
        height = np.ptp(self.mesh.nodes[:, 1])
        strength = mean.cohesion + mean.unit_weight * mean.tan_friction_angle * height / 3
        return any(
            mesh.volumes[soil].sum() < 0.15 * height * np.hypot(*np.ptp(mesh.centroids[soil], axis=0))
            and strength[soil].max() < 0.7 * np.average(strength, weights=mesh.volumes)
            for soil in mesh.regions == np.unique(mesh.regions)[:, None]
        )

    def _is_layered(self) -> bool:
        """In one even soil, the critical circle is within a few per cent of any shape."""
        return bool(
            np.ptp(self.mean.cohesion) or np.ptp(self.mean.tan_friction_angle) or self.mean.loads.members
        )

    def _over_own(self, method: str, **changes: Any) -> float:
        """The FS of another search over that of this one, both by the same method."""
        fs = self._at_the_mean(method).fs
        return self._at_the_mean(method, **changes).fs / fs if 0 < fs < math.inf else 1.0

    def _at_the_mean(self, method: str, **changes: Any) -> "SlipSurface":
        """The critical surface of the mean ground, with `changes` to the options."""
        from slopewrap.solvers.lem import equilibrium
        from slopewrap.solvers.lem.section import MeshWater, make_sections

        sections = make_sections(self._strips, self.mean, MeshWater(self._strips, self.mesh))
        searches = finders(self.options.model_copy(update=changes), self.mesh, self.mean, self._strips)
        surfaces = [search.critical(*sections, getattr(equilibrium, method)) for search in searches]
        return min(surfaces, key=lambda surface: surface.fs)

    @property
    def _method_name(self) -> str:
        return f"{self.method}_CORRECTED" if getattr(self.options, "corrected", False) else self.method

    def prepare(self) -> None:
        from slopewrap.solvers.lem import equilibrium
        from slopewrap.solvers.lem.section import MeshWater

        self._water = MeshWater(self._strips, self.mesh)
        self._finders = finders(self.options, self.mesh, self.mean, self._strips)
        self._method = getattr(equilibrium, self._method_name)
        with suppress(RunError):
            self.analyse(self.mean)  # compiles now, so that no sample's time includes it

    def analyse(self, sample: Sample) -> Response:
        from slopewrap.solvers.lem.section import make_sections

        sections = make_sections(self._strips, sample, self._water)
        found = min(
            (each.critical(*sections, self._method) for each in self._finders), key=lambda own: own.fs
        )
        if found.fs == math.inf and found.converged:
            self._refuse_limits(sample)
        if not found.converged:
            raise RunError(
                f"{self.name} has no solution on the critical surface: no one angle of the forces between "
                "slices balances both forces and moments. This happens where a steep end of the surface "
                "pulls on cohesive soil, or locks in soil with friction. Add a [crack] or flatten that end, "
                'or use solver = "bishop" or "builtin".'
            )
        if found.fs == math.inf:
            raise RunError(f'{self.name} has no solution on any surface. Use solver = "builtin".')
        if found.fs >= HIGHEST_FS:
            return Response(HIGHEST_FS, lower_bound=True)
        return Response(
            found.fs,
            surface=found.surface,
            circle=found.circle,
            crack_depth=found.crack_depth or None,
            member_forces=at_crossings(sample.loads.members, found.crossings, found.fs),
        )

    def _refuse_limits(self, sample: Sample) -> None:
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
    name = "the ordinary method"
    method = "ORDINARY"


class Janbu(Bishop):
    class Options(SliceOptions):
        corrected: bool = False

    name = "Janbu's method"
    method = "JANBU"
    needs_axis = False


class Spencer(Bishop):
    name = "Spencer's method"
    method = "SPENCER"
    needs_axis = False


class MorgensternPrice(Bishop):
    name = "Morgenstern and Price's method"
    method = "MORGENSTERN_PRICE"
    needs_axis = False


class Arcs(Table):
    centres: Annotated[list[Point], Field(min_length=2, max_length=2)]
    tangent: float


Box = Annotated[list[Point], Field(min_length=2, max_length=2)]  # two opposite corners


class Areas(Table):
    centres: Annotated[list[Box], Field(min_length=2, max_length=2)]
    tangents: Point  # the range of the bar's level
    moves: bool = True

    @property
    def ranges(self) -> np.ndarray:
        """Of x and y of the left centre, of those of the right one, and of the level."""
        left, right = sorted(np.array(self.centres, dtype=float), key=lambda box: box[:, 0].sum())
        return np.sort([*left.T, *right.T, self.tangents])


class UpliftVan(Bishop):
    class Options(SliceOptions):
        arcs: Arcs | None = None
        areas: Areas | None = None

        @model_validator(mode="after")
        def _own_surfaces(self) -> Self:
            if self.areas and (self.arcs or self.lowest):
                raise Mistake(
                    "arcs" if self.arcs else "lowest", "cannot go with areas. Remove one of the two."
                )
            own = {"floor"} if self.arcs else _OF_A_FAMILY | {"entry", "exit", "lowest"}
            for key in sorted(self.model_fields_set & SliceOptions.model_fields.keys() - own):
                raise Mistake(key, f"cannot go with {'arcs' if self.arcs else 'Uplift-Van'}. Remove it.")
            return self

    name = "the Uplift-Van method"
