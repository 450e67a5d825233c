"""Scale a drawn slope's strengths, on coarse meshes, until its modes have about the indices planned."""

import math

import numpy as np
from generated_modes import Tangent, Variables
from generated_oracles import BearingView, Marginal, Unsuitable, View, in_study_units, is_strength
from generated_section import Slope
from generated_slopes import PlannedMode, rounded
from scipy import optimize


def scale(slope: Slope, keys: list[str], factor: float) -> None:
    """Multiply some quantities, with their spreads and bounds. For an angle, it is the mean's tangent."""
    for key in keys:
        quantity = slope.quantities[key]
        mean = Marginal(key, quantity).mean
        multiplier = in_study_units(key, factor * mean) / in_study_units(key, mean)
        if isinstance(quantity, dict):
            lengths = quantity.keys() & {"mean", "min", "max"}
            slope.quantities[key] = quantity | {
                name: rounded(quantity[name] * multiplier) for name in lengths
            }
        else:
            slope.quantities[key] = rounded(quantity * multiplier)


def scale_strengths(slope: Slope, factor: float) -> None:
    scale(slope, [key for key in slope.quantities if is_strength(key)], factor)


def tune(slope: Slope, planned: list[PlannedMode], views: dict[str, View]) -> None:
    # A cut that sets the fill's cohesion is tuned again, once the hill has set the friction.
    again = [mode for mode in planned if mode.view in slope.cuts and mode.scaled == ["fill.cohesion"]]
    for mode in planned + again:
        view = views[mode.view]
        variables = Variables(slope)
        leading = view.keys if isinstance(view, BearingView) else mode.scaled
        point = mode.index * variables.adverse_direction(leading)
        _scale_to_failure(slope, mode, view, point)

        variables = Variables(slope)
        design_point = Tangent(view, variables, point).design_point(variables, view.usual_ratio, point)
        if design_point is not None and np.linalg.norm(design_point) > 0.5:
            _scale_to_failure(slope, mode, view, mode.index * design_point / np.linalg.norm(design_point))


def _scale_to_failure(slope: Slope, mode: PlannedMode, view: View, point: np.ndarray) -> None:
    """So that FS is 1 at this point. A soil that cannot fail the slope is left weak, as a decoy."""
    values = Variables(slope).values(point)
    sign = 1 if is_strength(mode.scaled[0]) else -1
    margins: dict[float, float] = {}

    def margin(log_gain: float) -> float:
        if log_gain not in margins:
            scaled = {key: values[key] * math.exp(sign * log_gain) for key in mode.scaled}
            margins[log_gain] = view.usual_ratio * view.solve(values | scaled).fs - 1
        return margins[log_gain]

    step = -0.5 if margin(0.0) > 0 else 0.5
    log_gain = 0.0
    for _ in range(8):
        if margin(log_gain) * margin(log_gain + step) <= 0:
            log_gain = optimize.brentq(margin, log_gain, log_gain + step, xtol=0.01)
            break
        if step > 0 and margin(log_gain + step) < margin(log_gain) + 0.01:
            break  # another mode fails here, and more of this strength does not help
        if step < 0 and sign > 0 and _is_negligible(slope, mode, values, log_gain + step):
            break
        log_gain += step
    scale(slope, mode.scaled, math.exp(sign * log_gain))


def _is_negligible(slope: Slope, mode: PlannedMode, values: dict, log_gain: float) -> bool:
    """Whether a buried clay would be weaker than any real one at its depth."""
    if mode.name not in ("seam", "pocket", "foundation"):
        return False
    return values[mode.scaled[0]] * math.exp(log_gain) < 0.25 * np.ptp(slope.ground[:, 1])


def check_plausible(slope: Slope) -> None:
    means = Variables(slope).means
    for key, mean in means.items():
        if key.endswith("friction_angle") and not 14 < in_study_units(key, mean) < 48:
            raise Unsuitable("a friction angle is not that of a soil")
    for ends in slope.loads.values():
        if means[f"{slope.surface_soil(sum(ends) / 2)}.cohesion"] < 5:
            raise Unsuitable("a load stands on soil with little cohesion")
