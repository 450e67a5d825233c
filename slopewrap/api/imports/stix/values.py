"""The value of a stochastic parameter, which depends on the type of the calculation."""

import math
from typing import Any

from slopewrap.api.imports.stix.archive import Part

_CHARACTERISTIC = 1.6449  # standard deviations to the 5% quantile


def value(part: Part, name: str, kind: str, is_stochastic: bool) -> Any:
    """A number, or a lognormal distribution. `is_stochastic` is the switch of its soil or its state."""
    own = part.get(f"{name}StochasticParameter") or {}
    if kind == "Deterministic" or not (is_stochastic and own.get("IsProbabilistic")):
        return float(part[name])
    mean = float(own["Mean"])
    deviation = float(own["StandardDeviation"])
    if kind == "Mean" or not (mean > 0 and deviation > 0):
        return mean
    if kind == "Probabilistic":
        return {"distribution": "lognormal", "mean": mean, "std": deviation}
    variance = math.log1p((deviation / mean) ** 2)
    return mean * math.exp(-variance / 2 - _CHARACTERISTIC * math.sqrt(variance))


def is_random(given: Any) -> bool:
    return isinstance(given, dict)


def mean_of(given: Any) -> float:
    return given["mean"] if is_random(given) else given


def scaled(given: Any, factor: float) -> Any:
    return (
        given | {key: given[key] * factor for key in ("mean", "std")} if is_random(given) else given * factor
    )
