"""Ground that its pore water lifts.

Where the pore pressure exceeds the weight of all that is above, the vertical effective stress would be a
tension. Soil that cannot carry it opens, and the ground over the gap has to span it as a slab.
"""

import numpy as np

from slopewrap.fe.body import Body
from slopewrap.fe.soil import Soil
from slopewrap.mesh.mesh import Mesh

FADING = 0.25  # of the buoyant weight of half an element: the stress at which its top begins to open


def vertical_tension(body: Body, load: np.ndarray) -> np.ndarray:
    """The elastic effective stress at each point. Under level ground it is u less the weight above."""
    strain = body.strain(body.solve(load))
    return body.moduli * (strain[1] + body.lame * strain[:3].sum(axis=0))


def tensile_strength(soil: Soil) -> np.ndarray:
    """The apex of the yield surface, or the cut-off if that is lower."""
    apex = soil.cohesion / np.maximum(soil.tan_phi, 1e-30)
    return apex if soil.tension is None else np.minimum(apex, soil.tension)


def under_caps(mesh: Mesh, is_cap: np.ndarray) -> np.ndarray:
    """For each buried element that is no cap: the height of one over its centroid, or else 0."""
    y, gaps = mesh.nodes[:, 1], []
    on_cap = np.zeros(len(y), dtype=bool)
    for cells in mesh.cells_where(is_cap).values():
        on_cap[cells] = True
    for corners in mesh.corners():
        highest = np.where(on_cap[corners], y[corners], -np.inf).max(axis=1)
        is_buried = mesh.depths[corners].min(axis=1) > 1e-6
        gaps.append(np.where(is_buried, highest - y[corners].mean(axis=1), 0))
    return np.maximum(np.concatenate(gaps), 0) * ~is_cap


def opened_weight(buoyant: np.ndarray, tension: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """The part of each element's `buoyant` unit weight that a cap leaves behind as it lifts.

    An element's weight hangs from its upper nodes too. So loose soil would hold its cap down with half a
    layer of itself, which is worth half as many metres of head as the layer is thick.
    """
    half_layer = np.maximum(buoyant * gaps, 1e-30)
    stress_at_top = -tension - half_layer
    return buoyant * (gaps > 0) * np.clip(1 - stress_at_top / (FADING * half_layer), 0, 1)
