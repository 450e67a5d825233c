"""The features that each consumer honours. Solvers and methods list theirs in their own classes."""

from slopewrap.core.capabilities import Consumer, feature_set
from slopewrap.reliability.methods.kinds import METHODS
from slopewrap.reliability.methods.method import BY_RESPONSE_ALONE

# Name a feature here once `model/runout/particles.py` gives it to the particles.
RUNOUT = Consumer(
    "Run-out",
    "[runout]",
    feature_set("""
        water ru surcharge tensile_strength dilation_angle no_strength
        model_file site_data boundaries lenses runout consequence
    """),
    "remove [runout]",
)

# With these, dividing c and tan(phi) by a number divides FS by it, which helps the network to learn.
SCALES_WITH_STRENGTH = feature_set("""
    water ru piezometric_lines seepage pressure_grid terrain_water saturated_unit_weight
    seismic surcharge consolidation line_load fluid nodal crack part_length no_strength
    three_dimensions terrain model_file site_data boundaries lenses model_error runout consequence
""")
# Name a feature for the network once `runs/stages/pictures.py` has a channel for all that is random in it.
_SEEN_BY_NETWORK = SCALES_WITH_STRENGTH | feature_set("""
    b_bar three_stage suction reinforcement active_reinforcement piles
    tensile_strength dilation_angle shansep curved_strength anisotropy strength_in_uncertain_soil
""")
SURROGATES = {
    kind: Consumer(kind, f"surrogate '{kind}'", honours, "remove analysis.surrogate", "surrogate.kind")
    for kind, honours in {"chaos": BY_RESPONSE_ALONE - {"load_factor"}, "cnn": _SEEN_BY_NETWORK}.items()
}

# Name a feature here if every part of the slope's length has the same statistics with it.
WINDOW = Consumer(
    "Window",
    "analysis.window",
    feature_set("""
        water ru piezometric_lines seepage pressure_grid b_bar three_stage suction saturated_unit_weight
        seismic surcharge consolidation line_load fluid crack reinforcement active_reinforcement piles
        tensile_strength dilation_angle shansep curved_strength anisotropy no_strength
        three_dimensions model_error consequence
    """),
    "remove analysis.window",
)

# A user's deck gets the soils' plain properties, and keeps its own water and loads.
OWN_DECK = Consumer(
    "Own deck",
    "a deck that runs with its own loads",
    feature_set("""
        nodal tensile_strength dilation_angle
        three_dimensions model_file site_data boundaries lenses model_error load_factor runout consequence
    """),
    "give that file as mesh in place of deck",
)

# Name a feature here once `runs/assessment/eurocode.py` gives it the right partial factor. A load gets 1
# unless its table `is_variable`, and a strength gets 1.25 unless it is among its model's `undrained_keys`.
EUROCODE = Consumer(
    "Eurocode 7 check",
    "the Eurocode 7 check",
    feature_set("""
        water ru piezometric_lines seepage pressure_grid terrain_water b_bar three_stage
        suction saturated_unit_weight
        seismic surcharge consolidation line_load fluid nodal crack part_length
        reinforcement active_reinforcement piles
        tensile_strength dilation_angle shansep curved_strength anisotropy no_strength
        three_dimensions terrain model_file site_data boundaries lenses strength_in_uncertain_soil
        model_error load_factor runout consequence
    """),
    "use `slopewrap run`, which makes no such check",
)

# Name water, a load or a member here once its action has a `sketch`.
DRAWINGS = Consumer(
    "Drawings",
    "the report's drawings",
    feature_set("""
        water ru piezometric_lines seepage pressure_grid terrain_water b_bar three_stage
        suction saturated_unit_weight
        seismic surcharge consolidation line_load fluid nodal crack part_length
        reinforcement active_reinforcement piles
        tensile_strength dilation_angle shansep curved_strength anisotropy no_strength
        three_dimensions terrain model_file site_data boundaries lenses strength_in_uncertain_soil
        model_error load_factor runout consequence
    """),
    "do without them, as `--no-report` does",
)


def method_consumers() -> dict[str, Consumer]:
    """Return each reliability method as a consumer, under its name."""
    return {
        name: Consumer(name, f"method '{name}'", method.honours, key="method")
        for name, method in METHODS.items()
    }
