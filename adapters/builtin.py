"""The bundled finite-element solver, resident in each worker."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from slopewrap.actions.strength.elastic import UNYIELDING
from slopewrap.core.errors import Unconverged
from slopewrap.core.tables.table import Point
from slopewrap.core.warning import StudyWarning
from slopewrap.mesh.faces import free_faces
from slopewrap.plugin import Adapter, InputError, MeshSize, Response, Sample, Table
from slopewrap.solvers.adapter import AS_PLAIN_VALUES, BUNDLED_ONLY, ON_THE_MESH
from slopewrap.solvers.fe.limits import DIRECTIONS, SlideLimits
from slopewrap.solvers.fe.soil import soil_of

REVISION = "3"  # raise it with any change to solvers.fe that moves results


class Builtin(Adapter):
    """Runs the bundled finite-element solver in the worker's own process."""

    class Options(Table):
        """The keys of the bundled solver."""

        load_factor: bool = False
        integration: Literal["reduced", "b_bar"] = "reduced"
        drucker_prager: Literal["plane_strain", "extension", "compression"] | None = None
        within: Point | None = None
        toward: Literal["left", "right"] | None = None
        least_depth: Annotated[float, Field(ge=0)] = 0.0

    honours = (
        frozenset(
            {"water", "ru", "seismic", "surcharge", "dilation_angle", "tensile_strength", "fluid", "nodal"}
        )
        | {"reinforcement", "active_reinforcement", "piles"}
        | ON_THE_MESH
        | AS_PLAIN_VALUES
        | BUNDLED_ONLY
    )
    needs_slope = True
    is_sensitive = True
    is_proportional = True
    is_bundled = True

    @staticmethod
    def memory(size: MeshSize) -> float:
        """Estimate the peak from a fit to measurements. Fill-in grows with the log of the section's size."""
        dimension, order, corners, layers = size
        if dimension == 3 and not layers:
            return 2.5e8 + 330 * (3 * corners * order**2.5) ** (4 / 3)
        fill = math.log2(corners + 16) * order**3
        if not layers:
            return 1.5e8 + corners * 400 * fill
        face = 2 * corners * order**1.6
        return 1.5e8 + corners * fill * (2000 + 130 * layers) + 56 * face**2 + 64 * layers**2

    def identity(self) -> str:
        """Return the revision of the solver."""
        return REVISION

    def check(self) -> None:
        """Refuse options that the ground or the loads rule out."""
        if self.options.load_factor and not self.mean.cohesion.any():
            raise InputError(
                "with no cohesion, the load factor is zero or infinite. Use the factor of safety."
            )
        self._check_choices()
        self._check_limits()
        self._check_crack()

    def _check_crack(self) -> None:
        crack = self.mean.loads.crack
        if not (crack and crack.share):
            return
        faces = free_faces(self.mesh)
        is_steep = faces.normals[:, 1] < 0.7
        places = faces.middles[crack.zone(self.mesh)[faces.elements] & is_steep]
        if len(places):
            raise InputError(
                f"water in a crack would burst the steep face at x = {places[0, 0]:.4g}. Keep the crack "
                "behind the crest with crack.x."
            )

    def _check_limits(self) -> None:
        mesh = self.mesh
        limits = self.limits
        is_inside = ~limits.outside(mesh)
        if not is_inside.any():
            x = mesh.nodes[:, 0]
            raise InputError(
                f"within: holds no element. Widen it; the ground runs from x = {x.min():.10g} to "
                f"{x.max():.10g}."
            )
        if limits.least_depth:
            may_yield = is_inside & (self.mean.cohesion < UNYIELDING)
            nodes = mesh.cells_where(may_yield).values()
            deepest = max(mesh.depths[cells].max(initial=0) for cells in nodes)
            if limits.least_depth > deepest:
                raise InputError(
                    f"least_depth: the soil that may slide is only {deepest:.4g} m deep. Lower it."
                )
            if self.options.load_factor:
                raise InputError("least_depth: cannot go with a load factor. Remove one of the two.")
        if limits.toward and not self.mean.loads.present:
            faces = free_faces(mesh)
            if not np.any(limits.toward * faces.normals[is_inside[faces.elements], 0] > 1e-6):
                raise InputError(f"toward: no ground slopes down to the {self.options.toward}. Remove it.")

    def _check_choices(self) -> None:
        soil = soil_of(self.mean)
        beyond_plain_soil: dict[str, object] = {
            "a tension cut-off or a crack": soil.tension is not None or self.mean.loads.crack,
            "an anisotropic or curved strength": soil.anisotropy is not None or soil.curves is not None,
        }
        objections: dict[str, dict[str, object]] = {
            "integration": beyond_plain_soil
            | {"friction": soil.tan_phi.any(), "quadratic elements": self.mesh.order == 2},
            "drucker_prager": beyond_plain_soil
            | {"a dilation_angle": soil.tan_psi is not None, "soil with no cohesion": self._is_loose},
        }
        chosen = self.options.model_dump(exclude_defaults=True)
        for key, features in objections.items():
            for feature, is_present in features.items():
                if key in chosen and is_present:
                    raise InputError(f"{key}: cannot go with {feature}. Remove it.")

    @property
    def _is_loose(self) -> bool:
        return bool(np.any((self.mean.cohesion < 0.1) & (self.mean.tan_friction_angle > 0)))

    @property
    def limits(self) -> SlideLimits:
        """The limits that the options put on the slide."""
        options = self.options
        return SlideLimits(options.within, DIRECTIONS[options.toward], options.least_depth)

    def flow(self) -> str:
        """Name the flow rule, and the cone if there is one."""
        if cone := self.options.drucker_prager:
            return f"associated, on Drucker-Prager's cone for {cone.replace('_', ' ')}"
        return "Davis B" if self.mean.dilates_less else "associated"

    def warnings(self) -> list[StudyWarning]:
        """Warn of a mesh that is far too coarse."""
        mesh = self.mesh
        layers = mesh.extrusion.layers if mesh.extrusion else 1
        held = bool(mesh.extrusion and mesh.extrusion.fixed_ends)
        if mesh.elements / layers * mesh.order**2 < 60 or (held and layers * mesh.order < 4):
            problem = "has so few elements that FS is likely to be much too high."
            return [StudyWarning("coarse-mesh", "", problem, "Use a smaller element_size.")]
        return []

    def prepare(self) -> None:
        """Build the solver, which all samples share."""
        from slopewrap.solvers.fe.drucker_prager import CONES
        from slopewrap.solvers.fe.solver import Solver

        self._cone = CONES.get(self.options.drucker_prager)
        b_bar = self.options.integration == "b_bar"
        mean = soil_of(self.mean)._replace(cone=self._cone)
        self._solver = Solver(
            self.mesh, mean, self.mean.loads.members, self.reuses_factorisation, b_bar, self.limits
        )
        next(self._solver.steps(mean))  # compiles now, so that no sample's time includes it

    def analyse(self, sample: Sample) -> Response:
        """Solve for FS, and again for the load factor where the two differ."""
        soil = soil_of(sample)._replace(cone=self._cone)
        by_strength = by_load = self._solver.solve(soil, sample.loads)
        is_anchored = any(member_set.table.is_active for member_set in sample.loads.members)
        if self.options.load_factor and (soil.tan_phi.any() or is_anchored):  # or else the two are one
            by_load = self._solver.solve(soil, sample.loads, with_friction=False)
        if not (by_strength.converged and by_load.converged):
            error = Unconverged(
                f"the bundled solver did not converge in {max(by_strength.iterations, by_load.iterations):,} "
                "iterations, so there is no FS. Try another element_size, or the other order."
            )
            error.displacements = (
                by_strength.displacements if np.isfinite(by_strength.displacements).all() else None
            )
            raise error
        return Response(
            by_strength.fs,
            None if by_strength.stands else by_strength.displacements,
            iterations=by_strength.iterations,
            lower_bound=by_strength.stands,
            load_factor=by_load.fs if self.options.load_factor else None,
            sensitivity=(by_load if self.options.load_factor else by_strength).sensitivity,
            member_forces=by_strength.member_forces,
            solver_sensitivity=by_strength.deep_sensitivity,
            slide_limits=self.limits,
            has_eased_edges=by_strength.has_eased_edges,
            skin_displacements=by_strength.skin_displacements,
            deep_fs=by_strength.deep_fs,
        )
