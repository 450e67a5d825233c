"""The features that a study may have, and the refusal of those that a consumer does not honour.

A consumer is whatever works on a study: a solver, a method, a surrogate, run-out, a code check or a drawing.
Each names the features that it honours. No set is derived from FEATURES, so every consumer refuses a new
feature until it is named. The manual's matrix is made from the same sets.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from slopewrap.core.errors import InputError

# The words follow "does not take" in a refusal, and head a row of the matrix.
FEATURES = {
    "water": "a water table",
    "ru": "a pore pressure ratio",
    "piezometric_lines": "piezometric lines, heads or an inclined table",
    "seepage": "a flow of groundwater",
    "pressure_grid": "a grid of pore pressures",
    "terrain_water": "the water table of a terrain",
    "b_bar": "a drawdown by B-bar",
    "three_stage": "a drawdown in three stages",
    "suction": "strength from suction",
    "saturated_unit_weight": "a saturated unit weight",
    "seismic": "a seismic load",
    "surcharge": "a surcharge",
    "consolidation": "consolidation under a surcharge",
    "line_load": "a line load",
    "fluid": "slurry on the ground",
    "nodal": "the pressures and pore pressures of a model file",
    "crack": "a tension crack",
    "part_length": "a load, member or pore pressure that changes along the slope",
    "reinforcement": "reinforcement",
    "active_reinforcement": "active reinforcement",
    "piles": "piles or walls",
    "tensile_strength": "a tension cut-off",
    "dilation_angle": "a dilation angle below the friction angle",
    "shansep": "a SHANSEP strength",
    "curved_strength": "a curved strength envelope",
    "anisotropy": "an anisotropic strength",
    "no_strength": "a soil with no strength",
    "three_dimensions": "a slope with a length",
    "terrain": "a terrain",
    "model_file": "a deck or a mesh file",
    "site_data": "site data",
    "boundaries": "uncertain boundaries",
    "lenses": "lenses",
    "strength_in_uncertain_soil": "a SHANSEP, curved or anisotropic strength with boundaries or lenses",
    "model_error": "a model error that is added to FS",
    "load_factor": "the load factor as the response",
    "runout": "a run-out stage",
    "consequence": "consequences",
}


class Consumer(NamedTuple):
    """A solver, a method or another part that works on a study, with the features that it honours."""

    name: str  # it heads a column of the matrix
    phrase: str  # it follows "cannot be honoured by"
    honours: frozenset[str]
    remedy: str = ""  # how to do without it; it follows "Remove it, or"
    key: str = ""  # if it is one of several: the key of the study that takes its name

    def takes(self, features: Iterable[str]) -> bool:
        """Return whether it honours every one of these features."""
        return self.honours.issuperset(features)


def feature_set(names: str) -> frozenset[str]:
    """Return the features that a text names, with spaces between them. Each must be in FEATURES."""
    features = frozenset(names.split())
    assert features <= FEATURES.keys(), f"not in FEATURES: {sorted(features - FEATURES.keys())}"
    return features


def refuse_unhonoured(
    features: Mapping[str, str], consumer: Consumer, others: Iterable[Consumer] = ()
) -> None:
    """Raise InputError for the first of a study's features that the consumer does not honour.

    `features` gives the study's key for each feature. The remedy names the `others` that take them all.
    """
    unhonoured = [feature for feature in features if feature not in consumer.honours]
    if not unhonoured:
        return
    feature = unhonoured[0]
    choices = [f'"{other.name}"' for other in others if other.takes(features)]
    remedy = f"use {consumer.key} = {' or '.join(choices)}" if choices else consumer.remedy
    advice = f"Remove it, or {remedy}." if remedy else "Remove it."
    raise InputError(
        f"{features[feature]}: cannot be honoured by {consumer.phrase}, which does not take "
        f"{FEATURES[feature]}. {advice}"
    )
