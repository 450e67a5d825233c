"""The properties of a sample as the report draws them."""

import numpy as np

from slopewrap.ground.draw import Draw
from slopewrap.ground.ground import Ground, Properties
from slopewrap.mesh.mesh import Mesh
from slopewrap.model.model import sample_on
from slopewrap.model.water.groundwater import Groundwater

ENVELOPE = ("cohesion", "friction_angle", "tan_friction_angle")


def shown_properties(ground: Ground, draw: Draw, mesh: Mesh, vector: np.ndarray) -> Properties:
    """Draw a sample's properties, with any strength that follows the stresses as the solver had it.

    A run does not store a sample's flow, or the water of a terrain or a model file. With those, such
    strengths are left out.
    """
    study = ground.study
    properties = draw(vector)
    if not any(soil.strength.key for soil in study.soils.values()):
        return properties
    has_surveyed_water = study.terrain and study.terrain.has_water
    if study.seepage or has_surveyed_water or any(model.file for model in study.models.values()):
        return {key: values for key, values in properties.items() if key not in ENVELOPE}
    sample = sample_on(mesh, properties)
    soils = draw.soils(vector)
    groundwater = Groundwater(ground, mesh, sample, soils, None)
    in_situ = groundwater.of(sample, soils, vector).at(0)
    return properties | {key: in_situ.value(key) for key in ENVELOPE}
