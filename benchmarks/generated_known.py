"""Slopes whose Pf is known in other ways, to check how the references are made."""

import numpy as np
from generated_section import Slope, flat


def _lognormal(mean: float, cov: float) -> dict:
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


_EMBANKMENT = Slope(
    ground=np.array([[0.0, 10], [12, 10], [22, 5], [36, 5]]),
    layers=[("sand", flat(5)), ("clay", flat(0))],
    unit_weights={"sand": 20, "clay": 17},
    quantities={"sand.friction_angle": _lognormal(32, 0.03), "clay.cohesion": _lognormal(85, 0.4)},
)
_PAD = Slope(
    ground=np.array([[0.0, 11], [20, 11], [36, 3], [44, 3]]),
    layers=[("clay", np.array([[10.0, 8], [11, 11]])), ("fill", flat(0))],
    unit_weights={"clay": 18, "fill": 20},
    quantities={
        "clay.cohesion": _lognormal(50, 0.3),
        "fill.cohesion": 2,
        "fill.friction_angle": _lognormal(26, 0.04),
        "track.pressure": _lognormal(45, 0.3),
    },
    loads={"track": (4, 7)},
)
_TRACK = Slope(
    ground=np.array([[0.0, 10], [14, 10], [26, 4], [36, 4]]),
    layers=[("clay", flat(0))],
    unit_weights={"clay": 20},
    quantities={"clay.cohesion": _lognormal(42, 0.1), "track.pressure": _lognormal(85, 0.25)},
    loads={"track": (2, 2.5)},
)
_SEAM = Slope(
    ground=np.array([[0.0, 12], [18, 12], [34, 4], [50, 4]]),
    layers=[("fill", flat(3.15)), ("seam", flat(2.85)), ("fill", flat(0))],
    unit_weights={"fill": 20, "seam": 19},
    quantities={
        "fill.cohesion": 2,
        "fill.friction_angle": _lognormal(26, 0.04),
        "seam.cohesion": {"distribution": "truncated_normal", "mean": 100, "std": 23},
    },
)

KNOWN = {
    "embankment": (_EMBANKMENT, 2.8e-5),  # it fails once the clay is under 16.5 kPa
    "pad": (_PAD, 1.3e-5),  # by Prandtl
    "track": (_TRACK, 1.57e-4),  # by Prandtl
    "seam": (_SEAM, 1.15e-4),  # by root-finding and quadrature, with elements of 1 m
}
