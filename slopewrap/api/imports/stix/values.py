"""The value of a stochastic parameter, which depends on the type of the calculation."""

import math
from typing import Any

from slopewrap.api.imports.stix.archive import Part

_CHARACTERISTIC = 1.6449  # standard deviations to the 5% quantile


def parameter_value(part: Part, name: str, calculation_type: str, is_stochastic: bool) -> Any:
    """A parameter as a number, or as the table of a lognormal distribution.

    A "Design" calculation takes the 5% quantile. `is_stochastic` is the switch of the soil or the state.
    """
    statistics = part.get(f"{name}StochasticParameter") or {}
    if calculation_type == "Deterministic" or not (is_stochastic and statistics.get("IsProbabilistic")):
        return float(part[name])
    mean = float(statistics["Mean"])
    deviation = float(statistics["StandardDeviation"])
    if calculation_type == "Mean" or not (mean > 0 and deviation > 0):
        return mean
    if calculation_type == "Probabilistic":
        return {"distribution": "lognormal", "mean": mean, "std": deviation}
    log_variance = math.log1p((deviation / mean) ** 2)
    return mean * math.exp(-log_variance / 2 - _CHARACTERISTIC * math.sqrt(log_variance))


def is_random(value: Any) -> bool:
    """Whether a parameter's value is a distribution, and not a number."""
    return isinstance(value, dict)


def mean_of(value: Any) -> float:
    """The mean of a distribution, or a number itself."""
    return value["mean"] if is_random(value) else value


def scaled(value: Any, factor: float) -> Any:
    """A number or a distribution, multiplied by a factor."""
    if is_random(value):
        return value | {"mean": value["mean"] * factor, "std": value["std"] * factor}
    return value * factor
