"""When a sample is worth a factorisation of its own. That changes how soon a solve ends, and not its FS."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.fe.soil import SoilValues
from slopewrap.solvers.fe.stiffness import Stiffness

WORTHWHILE = 0.3  # the least share of the elements that is worth another factorisation to leave out
FAR_WEAKER = 5.0  # times weaker than its mean. At its usual stiffness, it takes thousands of steps to yield.
MOST_TWINS = {2: 12, 3: 1}  # the factorisations that are kept, by dimension


class Twins:
    """A cache of other factorisations of a mesh, with which some samples converge sooner.

    They leave out the ground that cannot move, or soften a soil that is far weaker than its mean.
    """

    def __init__(self, mesh: Mesh, mean_strength: np.ndarray) -> None:
        self._mesh = mesh
        self._mean_strength = mean_strength
        self._depths = mesh.corner_mean(mesh.depths)
        self._made: dict[bytes, Stiffness] = {}

    def quickest(self, usual: Stiffness, soil: SoilValues) -> Stiffness:
        """Return the stiffness that suits this sample, which is the usual one unless another pays."""
        if not usual.can_be_remade:
            return usual
        mesh = self._mesh
        is_confined = np.zeros(mesh.elements, dtype=bool) if soil.is_confined is None else soil.is_confined
        shares = softening(mesh.regions, self._mean_strength, soil.strength_at(self._depths), is_confined)
        key = np.packbits(is_confined).tobytes() + shares.tobytes()
        if key in self._made:
            return self._made[key]
        part = None if mesh.extrusion else cropped(mesh, is_confined)
        if not part and shares.min() == 1:
            return usual
        if len(self._made) >= MOST_TWINS[mesh.dimension]:
            oldest = next(iter(self._made))
            del self._made[oldest]
        part_mesh, is_in_part = part or (mesh, np.ones(mesh.elements, dtype=bool))
        self._made[key] = usual.remade(part_mesh, is_in_part, self._mean_strength * shares[mesh.regions])
        return self._made[key]


def cropped(mesh: Mesh, is_unyielding: np.ndarray) -> tuple[Mesh, np.ndarray] | None:
    """Return the mesh without unyielding ground that is joined to the base, and True for what it keeps.

    The nodes keep their numbers. It returns None if too little would be left out.
    """
    if not WORTHWHILE < is_unyielding.mean() < 1:
        return None
    unyielding_cells = list(mesh.cells_where(is_unyielding).values())
    firsts = np.concatenate([np.repeat(cells[:, 0], cells.shape[1]) for cells in unyielding_cells])
    nodes = np.concatenate(unyielding_cells, axis=None)
    links = sparse.coo_array((np.ones(len(nodes)), (firsts, nodes)), shape=(len(mesh.nodes),) * 2)
    pieces = connected_components(links, directed=False)[1]
    on_base = nodes[mesh.fixed[nodes].all(axis=1)]
    # A piece that the base holds at one node could still turn about it.
    supports = np.bincount(pieces[np.unique(on_base)], minlength=len(pieces))
    is_held = supports[pieces] > mesh.order
    first_corners = np.concatenate([cells[:, 0] for cells in mesh.cells.values()])
    is_kept = ~(is_unyielding & is_held[first_corners])
    if 1 - is_kept.mean() < WORTHWHILE:
        return None
    kept_cells = {kind: cells for kind, cells in mesh.cells_where(is_kept).items() if len(cells)}
    part = replace(mesh, cells=kept_cells, regions=mesh.regions[is_kept], fixed=mesh.fixed | is_held[:, None])
    return part, is_kept


def softening(
    regions: np.ndarray, usual: np.ndarray, strength: np.ndarray, is_confined: np.ndarray
) -> np.ndarray:
    """Return a factor on each soil's stiffness: 1, or a power of FAR_WEAKER if it has weakened so far."""
    now = np.bincount(regions, strength * ~is_confined) + 1e-30
    before = np.bincount(regions, usual * ~is_confined) + 1e-30
    falls = np.log(before / now) / np.log(FAR_WEAKER)
    is_free = before > 1e-30
    falls = (falls - falls[is_free].min(initial=1e9)) * is_free  # only the differences between soils matter
    return FAR_WEAKER ** -np.floor(falls.clip(0, 5))
