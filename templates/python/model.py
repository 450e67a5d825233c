"""An infinite slope that may fail on a plane at any depth."""

import numpy as np

ANGLE = np.radians(30)


def factor_of_safety(sample):
    """Return FS, or (FS, displacements) with a row for each of `sample.nodes` to get a sliding mass too.

    `sample` has a value for each element in cohesion, friction_angle, tan_friction_angle, unit_weight,
    youngs_modulus, poissons_ratio and volumes, and a row for each in centroids.
    """
    depth = sample.nodes[:, 1].max() - sample.centroids[:, 1]
    shear = sample.unit_weight * depth * np.sin(ANGLE) * np.cos(ANGLE)
    return np.min(sample.cohesion / shear + sample.tan_friction_angle / np.tan(ANGLE))
