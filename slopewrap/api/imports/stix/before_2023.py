"""The parts of a file from before D-Stability 2023, in the layout that later versions have."""

from typing import Any

_SIDES = ("ShearStrengthModelTypeAbovePhreaticLevel", "ShearStrengthModelTypeBelowPhreaticLevel")


def scenarios_of(stages: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A scenario for each stage of an old file, with the stages before it as its history."""
    return [
        {"Stages": stages[:count], "Calculations": [stage]} for count, stage in enumerate(stages, start=1)
    ]


def with_strength_models(soil: dict[str, Any]) -> dict[str, Any]:
    """A soil in the later layout. An old one holds every model's parameters, and calls Mohr-Coulomb CPhi."""
    if "FrictionAngle" not in soil:
        return soil
    models = {"MohrCoulombAdvancedShearStrengthModel": soil, "SuShearStrengthModel": soil}
    names = {side: "MohrCoulombAdvanced" for side in _SIDES if soil[side] == "CPhi"}
    return soil | models | names
