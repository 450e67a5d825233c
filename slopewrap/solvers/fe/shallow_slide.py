"""A face with little cohesion fails in a skin thinner than its elements, which is found in closed form.

Take a log spiral of chord L and depth d on a plane face, where the body force presses with p and shears
with t. The slide is a parabola to first order, and its centroid lies 0.8 d sin(beta) downhill of its deepest
point. The balance of work then gives

    FS = tan(phi) p / t (1 + 6.4 (d / (L cos(beta)))^2) + 1.5 c / (t d),    where tan(beta) = t / p.

With no cohesion the least FS is at d = 0, and is the infinite slope's. It rises from there as c^(2/3).

The elements at a face with no cohesion get a trace of it. That keeps them from imitating the skin, which they
do slowly and a few per cent wrongly, and leaves them the deeper mechanisms. Where the trace also holds up a
slide that is not the skin's, as it does over shallow seepage, the solver goes again without it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopewrap.actions.loads.forces import Forces
from slopewrap.actions.loads.load import Loading
from slopewrap.actions.member_set import MemberSet
from slopewrap.actions.reinforcement.facing import faced
from slopewrap.actions.reinforcement.segments import segments_of
from slopewrap.actions.strength.elastic import UNYIELDING
from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.fe.limits import NO_LIMITS, SlideLimits
from slopewrap.solvers.fe.patches import Patches, Surface
from slopewrap.solvers.fe.soil import SoilValues

NO_COHESION = 1e-4  # of the unit weight times the section's height. The trace has faded away at this.
TRACE = 0.2  # of the friction under one element of soil
FACING = 2.0  # times the weight of one element of soil
LEAST_TENSION = 0.01  # of the weight of one element: with none, a vertical face has no margin to converge on

CURVATURE = 6.4  # the constant of the formula
MOST_SAG = 1 / 7  # d / (L cos(beta)), beyond which the formula's higher terms would matter
LEAST_COSINE = 0.2  # of beta, which keeps the formula finite on a vertical face
THINNEST = 1e-4  # of the greatest depth, in place of none
NO_SLIDE = 1e9  # as an FS


class Slides(NamedTuple):
    """A shallow slide on each patch of the surface.

    At a depth d, FS is `friction` + `growth` d^2 + `cohesion` / d, before Davis's correction for dilation.
    """

    patches: Patches
    friction: np.ndarray
    growth: np.ndarray
    cohesion: np.ndarray
    shallowest: np.ndarray  # the range of d, normal to the face
    deepest: np.ndarray
    is_possible: np.ndarray
    soil: SoilValues  # each patch's mean properties

    def critical_depths(self) -> np.ndarray:
        """Return the depth at which each slide's FS is least, within its range."""
        depths = np.cbrt(self.cohesion / np.maximum(2 * self.growth, 1e-30))
        return np.clip(depths, self.shallowest, self.deepest)

    def factors(self, depths: np.ndarray | None = None) -> np.ndarray:
        """Return each slide's FS at these depths, or else at the critical ones."""
        depths = self.critical_depths() if depths is None else depths
        reduction = np.clip(self.friction + self.growth * depths**2 + self.cohesion / depths, 0, NO_SLIDE)
        return np.where(self.is_possible, self.soil.undo_davis(reduction), NO_SLIDE)

    def load_factors(self) -> np.ndarray:
        """Return the cohesion over that which each slide needs, at the depth where it needs most."""
        beta = 1.0 if self.soil.tan_psi is None else self.soil.davis(1.0)[0]
        lack = 1 / beta - self.friction
        depths = np.sqrt(np.maximum(lack, 0) / np.maximum(3 * self.growth, 1e-30))
        depths = np.clip(depths, self.shallowest, self.deepest)
        needed = depths * (lack - self.growth * depths**2)
        return np.where(self.is_possible & (needed > 0), self.cohesion / np.maximum(needed, 1e-30), NO_SLIDE)


class ShallowSlide:
    """Finds the slides in the skin of one mesh, and strengthens the elements at its surface.

    Which ground is loose depends on the sample, since a boundary or a lens may move.
    """

    def __init__(
        self, mesh: Mesh, forces: Forces, members: Sequence[MemberSet] = (), limits: SlideLimits = NO_LIMITS
    ) -> None:
        self._faces = forces.faces
        self._shape = mesh.nodes.shape
        self._least_cohesion = NO_COHESION * np.ptp(mesh.nodes[:, 1])
        self._heights = np.concatenate([np.ptp(mesh.nodes[corners, 1], axis=1) for corners in mesh.corners()])
        self._mesh = mesh
        self._forces = forces
        self._members = members
        self._limits = limits
        self._is_faced = faced(mesh, self._faces, members)
        self._is_under_facing = self._touching(self._is_faced)
        self._is_held = self._is_faced | limits.outside(mesh)[self._faces.elements]
        self._surface = Surface(mesh, self._faces)
        self._thicknesses = mesh.volumes[self._faces.elements] / self._surface.areas

    @cached_property
    def facets(self) -> Patches:
        """The patches that are one facet each."""
        return self._surface.facets()

    @cached_property
    def runs(self) -> Patches:
        """The patches of every length. None passes a member, since the formula has no reinforcement."""
        is_alone = self._is_held
        if self._members:
            reinforced = segments_of(self._forces, self._members).elements
            is_alone = is_alone | np.isin(self._faces.elements, reinforced)
        return self._surface.runs(is_alone)

    def _touching(self, faces: np.ndarray) -> np.ndarray:
        """Return True for each element with a corner on one of the marked faces."""
        on_face = np.zeros(self._shape[0])
        on_face[self._faces.nodes[faces]] = 1
        return self._mesh.corner_mean(on_face) > 0

    def with_facing(self, soil: SoilValues) -> SoilValues:
        """Give the elements under a facing enough cohesion to stay in place between the members."""
        if not self._is_faced.any():
            return soil
        least = FACING * self._heights * soil.unit_weight * self._is_under_facing
        return soil._replace(cohesion=np.maximum(soil.cohesion, least))

    def with_least_tension(self, soil: SoilValues) -> SoilValues:
        """Raise any tension cut-off to LEAST_TENSION of the weight of its element."""
        if soil.tension is None:
            return soil
        least = LEAST_TENSION * self._heights * soil.unit_weight
        return soil._replace(tension=np.maximum(soil.tension, least))

    def looseness(self, soil: SoilValues) -> np.ndarray:
        """Return 1 for each element with friction and no cohesion, falling to 0 at NO_COHESION."""
        fading = soil.cohesion / np.maximum(self._least_cohesion * soil.unit_weight, 1e-300)
        return (1 - np.minimum(fading, 1)) * (soil.tan_phi > 0)

    def with_trace(self, soil: SoilValues) -> SoilValues:
        """Add a trace of cohesion to loose elements at the surface. With none loose, return `soil` itself."""
        looseness = self.looseness(soil)
        if not looseness.any():
            return soil
        shares = looseness * self._touching(looseness[self._faces.elements] > 0)
        trace = TRACE * shares * self._heights * soil.unit_weight * soil.tan_phi
        return soil._replace(cohesion=soil.cohesion + trace)

    def weakest(self, soil: SoilValues, loads: Loading, above: float = NO_SLIDE) -> Slides | None:
        """Return slides that include the weakest, or None if plainly none has an FS under `above`."""
        elements = self._faces.elements
        if soil.cone or not soil.tan_phi[elements].any():
            return None
        force = self._body_force(soil, loads)
        single = self._slides(self.facets, soil, loads, force)
        # No run is weaker than its weakest facet would be with no curvature, and as deep as any element.
        bounds = single._replace(
            growth=np.zeros_like(single.growth), is_possible=self._may_slide(soil, loads)
        )
        is_candidate = bounds.factors(self._thicknesses.max(keepdims=True)) < above
        if not is_candidate.any():
            return None
        if not (self._limits.least_depth or soil.cohesion[elements[is_candidate]].any()):
            return single
        return self._slides(self.runs, soil, loads, force)

    def slides(self, patches: Patches, soil: SoilValues, loads: Loading) -> Slides:
        """Return the slides on these patches, for one sample."""
        return self._slides(patches, soil, loads, self._body_force(soil, loads))

    def _body_force(self, soil: SoilValues, loads: Loading) -> np.ndarray:
        return self._forces.under_faces(soil.unit_weight, soil.ru, loads, self.looseness(soil))

    def _may_slide(self, soil: SoilValues, loads: Loading) -> np.ndarray:
        """Return True for each facet that is free to slide. A fluid holds the face that it stands on."""
        elements = self._faces.elements
        is_free = ~self._is_held & (loads.fluid_pressure(*self._faces.middles.T) < 1e-6)
        return is_free & (soil.tan_phi[elements] > 0) & (soil.cohesion[elements] < UNYIELDING)

    def _slides(self, patches: Patches, soil: SoilValues, loads: Loading, force: np.ndarray) -> Slides:
        """Find the terms of the formula on each patch, from the body force under each facet."""
        normals = self._faces.normals
        mean = patches.by_depth
        held_share = mean @ ~self._may_slide(soil, loads)
        is_possible = held_share == 0
        soil = soil.at(self._faces.elements)
        facet_pressing = -np.sum(force * normals, axis=1)
        pressing = mean @ facet_pressing
        shear_force = mean @ (force + facet_pressing[:, None] * normals)
        shear = np.maximum(np.linalg.norm(shear_force, axis=1), 1e-9)
        is_possible &= self._limits.toward * shear_force[:, 0] > -1e-6 * shear - 1e-9

        # A slide that ends along the slope is curved that way too, and has more base for its volume.
        cosine = np.maximum(pressing / np.hypot(pressing, shear), LEAST_COSINE)
        chord = cosine / np.hypot(1 / patches.lengths, 1 / patches.widths)
        base_over_volume = np.where(np.isinf(patches.widths), 1.5, 2.0)
        cohesion = soil.cohesion if soil.anisotropy is None else soil.cohesion * soil.anisotropy.max(axis=1)
        friction = mean @ (soil.tan_phi * facet_pressing) / shear

        # The properties are those of the outer elements, and the elements can hold any deeper slide.
        deepest = np.minimum(mean @ self._thicknesses, MOST_SAG * chord)
        least_normal_depth = self._limits.least_depth * (mean @ np.abs(normals[:, 1]))
        shallowest = np.maximum(least_normal_depth, THINNEST * deepest)
        means = SoilValues(
            patches.by_area @ cohesion,
            mean @ soil.tan_phi,
            mean @ soil.unit_weight,
            None if soil.tan_psi is None else mean @ soil.tan_psi,
        )
        return Slides(
            patches=patches,
            friction=friction,
            growth=CURVATURE * np.maximum(friction, 0) / chord**2,
            cohesion=base_over_volume * means.cohesion / shear,
            shallowest=shallowest,
            deepest=deepest,
            is_possible=is_possible & (shallowest <= deepest),
            soil=means,
        )

    def movement(self, patches: Patches, sliding: np.ndarray) -> np.ndarray:
        """Return nodal displacements that mark the patches for which `sliding` is True."""
        displacements = np.zeros(self._shape)
        facet_moves = sliding @ patches.by_area > 0
        displacements[self._faces.nodes[facet_moves], 1] = -1
        return displacements
