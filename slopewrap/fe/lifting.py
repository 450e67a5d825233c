"""Ground that its pore water lifts.

Where the pore pressure exceeds the weight of all that is above, the vertical effective stress would be a
tension. Soil that cannot carry it opens, and the ground over the gap has to span it as a slab.
"""

import numpy as np

from slopewrap.fe.body import Body
from slopewrap.fe.soil import Soil


def vertical_tension(body: Body, load: np.ndarray) -> np.ndarray:
    """The elastic effective stress at each point. Under level ground it is u less the weight above."""
    strain = body.strain(body.solve(load))
    return body.moduli * (strain[1] + body.lame * strain[:3].sum(axis=0))


def tensile_strength(soil: Soil) -> np.ndarray:
    """The apex of the yield surface, or the cut-off if that is lower."""
    apex = soil.cohesion / np.maximum(soil.tan_phi, 1e-30)
    return apex if soil.tension is None else np.minimum(apex, soil.tension)
