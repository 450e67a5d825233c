"""How the nodes' pressure heads move between two of Newton's steps, and where they end in dry soil."""

import numpy as np

from slopewrap.core.compiled import inlined, kernel, leaf_kernel
from slopewrap.water.flow.curves import KR, SUCTIONS, look_up
from slopewrap.water.flow.equations import end_of, pipe_flow, set_ends, slant_share
from slopewrap.water.flow.network import Pipes

_DRYING = 0.02  # the least share of its outflow that a node keeps in one of Newton's steps


@leaf_kernel
def sweep(
    pipes: Pipes,
    heads: np.ndarray,
    order: np.ndarray,
    bounds: np.ndarray,
    sources: np.ndarray,
    fit: float,
    rate: float,
    ends: np.ndarray,
) -> None:
    """Balance each node of `order` in turn, within its column of `bounds`, as Gauss and Seidel would."""
    for node in range(len(heads)):
        set_ends(pipes, ends, node, heads[node])
    for node in order:
        x = heads[node]
        low = bounds[0, node]
        high = bounds[1, node]
        tolerance = 0.0
        for count in range(60):
            water, capacity = set_ends(pipes, ends, node, x)
            error = rate * water - sources[node]
            slope = rate * capacity
            heads[node] = x
            for pipe in pipes.at_nodes[pipes.at_firsts[node] : pipes.at_firsts[node + 1]]:
                top = pipes.tops[pipe]
                bottom = pipes.bottoms[pipe]
                q, by_top, by_bottom = pipe_flow(pipes, pipe, end_of(ends, top), end_of(ends, bottom), fit)
                is_top = pipes.nodes[top] == node
                outwards = pipes.conductances[pipe] * (1 if is_top else -1)
                error += outwards * q
                slope += outwards * (by_top if is_top else by_bottom)
            if count == 0:
                tolerance = max(0.01 * abs(error), 1e-7 * slope)
            if error < 0:
                low = x
            else:
                high = x
            if abs(error) <= tolerance or high - low < 1e-10:
                break
            if count < 8:  # Newton's method at first, and then only bisection
                x = min(max(x - error / max(slope, 1e-300), bounds[0, node]), bounds[1, node])
            if x > 0 and low < 0:
                x = 0.0
            elif not low <= x <= high or x == heads[node]:
                x = _middle(low, high)


@inlined
def _middle(low: float, high: float) -> float:
    """Return a head within a bracket: 0 if that lies inside, and a geometric mean among suctions."""
    if low >= 0:
        return min((low + high) / 2, 2 * low + 1)
    return 0.0 if high > 0 else 1 - np.sqrt((1 - low) * (1 - high))


@inlined
def _diagonal_part(pipes: Pipes, node: int, head: float, fit: float, rate: float) -> tuple[float, float]:
    """Return about what a node would pass on and store if its neighbours were dry, and its slope."""
    value = slope = 0.0
    for cell in range(pipes.firsts[node], pipes.firsts[node + 1]):
        soil = pipes.soils[cell]
        fall = pipes.falls[cell]
        potential, kr, kr_slope, content, capacity = look_up(pipes.curves, soil, head)
        share = fit if pipes.curves[soil, 0, KR] else 0.0
        stored = rate * pipes.volumes[cell]
        value += pipes.totals[cell] * potential + share * fall * kr + stored * content
        slope += pipes.totals[cell] * kr + share * fall * kr_slope + stored * capacity
        if head >= 0:
            value = value + stored * pipes.storage[soil] * head
            slope = slope + stored * pipes.storage[soil]
        if share >= 1:
            continue
        for pipe in pipes.at_nodes[pipes.at_firsts[node] : pipes.at_firsts[node + 1]]:
            if pipes.tops[pipe] == cell and pipes.drops[pipe] > 0 and pipes.conductances[pipe] > 0:
                below, below_slope = look_up(pipes.curves, soil, head + pipes.drops[pipe])[:2]
                is_slanted = pipes.is_slanted[pipe] and not pipes.curves[soil, 0, KR]
                wet, wet_slope = slant_share(below, pipes.drops[pipe], is_slanted)
                below_slope = (wet + wet_slope * below) * below_slope
                below = wet * below
                value += (1 - share) * pipes.conductances[pipe] * (below - potential)
                slope += (1 - share) * pipes.conductances[pipe] * (below_slope - kr)
    return value, slope


@leaf_kernel
def advance(
    pipes: Pipes, heads: np.ndarray, steps: np.ndarray, floors: np.ndarray, fit: float, rate: float
) -> None:
    """Take Newton's step in each node's own part of its equation, in which that is nearly linear.

    In p itself, a step into dry soil would overshoot by orders of magnitude. `rate` is 1 over the time step.
    """
    for node in range(len(heads)):
        head = heads[node]
        step = steps[node]
        heads[node] = max(head + step, floors[node])
        if min(head, head + step) >= 0 or (abs(step) < 1e-5 and max(head, head + step) < 0) or step == 0:
            continue
        value, slope = _diagonal_part(pipes, node, head, fit, rate)
        target = value + slope * step
        low = floors[node]
        high = head
        if step > 0:
            low = head
            high = 1e300
        elif floors[node] == -SUCTIONS[-1]:
            saturated = _diagonal_part(pipes, node, 0.0, fit, rate)[0]
            target = max(target, _DRYING * min(value, saturated))
        elif target <= 0:
            heads[node] = low
            continue
        x = max(head + step, low)
        tolerance = 1e-4 * abs(target - value)
        for _ in range(60):
            value, slope = _diagonal_part(pipes, node, x, fit, rate)
            if abs(value - target) <= tolerance or high - low < 1e-12:
                break
            if value < target:
                low = x
            else:
                high = x
            x += (target - value) / (slope + 1e-300)
            if not low < x < high or (x > 0 and low < 0):
                x = 0.0 if low < 0 < high else 1 - np.sqrt((1 - low) * (1 - high))
        heads[node] = max(x, floors[node])


def driest(pipes: Pipes) -> np.ndarray:
    """Return the least pressure head of each node. With no retention curve, it then passes nothing on."""
    has_curve = pipes.curves[pipes.soils, 0, KR] > 0
    most_suction = np.where(has_curve, SUCTIONS[-1], pipes.depths)
    return -np.maximum.reduceat(most_suction, pipes.firsts[:-1])


@kernel
def continued(pipes: Pipes, heads: np.ndarray, floors: np.ndarray, upwards: np.ndarray) -> np.ndarray:
    """Give nodes that are quite dry, and have no retention curve, the total head of those below them.

    `upwards` orders the pipes by the height of their tops, with the lowest first.
    """
    new_heads = heads.copy()
    sums = np.zeros(len(heads))
    weights = np.zeros(len(heads))
    for pipe in upwards:
        top = pipes.nodes[pipes.tops[pipe]]
        bottom = pipes.nodes[pipes.bottoms[pipe]]
        weight = pipes.conductances[pipe] * pipes.drops[pipe]
        if weight > 0 and heads[top] < floors[top] * (1 - 1e-6):
            sums[top] += weight * (new_heads[bottom] - pipes.drops[pipe])
            weights[top] += weight
            new_heads[top] = min(heads[top], sums[top] / weights[top])
    return new_heads
