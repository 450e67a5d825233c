"""The balance of water at each node (Richards 1931), and its derivative. The unknown is the pressure head p.

With Phi the integral of kr over p, a pipe of conductance T carries from its upstream end u to its end d

(1) q = T w [Phi(p_u + y_u - y_d) - Phi(p_d)], w = kr(p_u) / the mean of kr from p_u to p_u + y_u - y_d.

That is exact in saturated soil, in still water, in free drainage, and in any steady flow along the pipe in a
Gardner soil. So it stays accurate where kr changes by orders of magnitude within an element. A smoother form,
from the pipe's top t to its bottom b, is

    (2)  q = T [Phi(p_t + y_t - y_b) - Phi(p_b)].

That is the first guess, and `fit` is the share of (1). Soil with no retention curve has Phi = max(p, 0), and

(3) q = g times (2), g = 1 if the pipe is upright, or else the share of it that is under the upstream head.

This is close to Alt's (1980) method for a sharp free surface: a negative p says only how much water falls
through the node. Without g, a slanted pipe would conduct in full as soon as its foot was wet.
"""

from typing import NamedTuple

import numpy as np

from slopewrap.core.compiled import inlined, leaf_kernel
from slopewrap.water.flow.curves import KIRCHHOFF, KR, look_up
from slopewrap.water.flow.network import Pipes

SATURATED = -1.0  # in place of `fit`: kr is 1 everywhere
End = tuple[float, float, float, float]  # of a pipe: its pressure head, Phi, kr and the slope of kr
_LEAST_WET = 0.15  # so that a node which is quite dry still has an equation


class Balance(NamedTuple):
    outflow: np.ndarray  # from each node into the pipes
    water: np.ndarray  # that each node holds
    capacity: np.ndarray  # the derivative of that
    diagonal: np.ndarray  # the derivatives of the outflow, as `SparseLU` takes them
    off: np.ndarray
    flows: np.ndarray  # down each pipe, over its conductance


@inlined
def _nearly_saturated(
    curves: np.ndarray, soil: int, drop: float, up: End, down: End
) -> tuple[float, float, float]:
    """Down a pipe whose top is within its drop of saturation. w is held there, since kr stops rising."""
    full = curves[soil, 0, KIRCHHOFF]
    potential, kr = look_up(curves, soil, -drop)[:2]
    w = drop * kr / (full - potential)
    q = drop * up[2] + w * (min(up[1], full) - min(down[1], full)) + max(up[0], 0.0)
    by_up = 1.0 if up[0] >= 0 else drop * up[3] + w * up[2]
    if down[0] < 0:
        return q, by_up, -w * down[2]
    share = down[0] / (
        up[0] + drop
    )  # the flow falls evenly to nothing as the water below it rises to stillness
    return q * (1 - share), by_up * (1 - share) + q * share / (up[0] + drop), -q / (up[0] + drop)


@inlined
def _fitted(curves: np.ndarray, soil: int, drop: float, up: End, down: End) -> tuple[float, float, float]:
    """Equation (1) over T, and its derivatives by p_u and p_d."""
    if drop > 0 and up[0] > -drop:
        return _nearly_saturated(curves, soil, drop, up, down)
    potential, kr = look_up(curves, soil, up[0] + drop)[:2]
    inverse = drop / (potential - up[1])
    gap = potential - down[1]
    w = up[2] * inverse
    return w * gap, w * kr + (up[3] - w * (kr - up[2]) / drop) * inverse * gap, -w * down[2]


@inlined
def slant_share(height: float, drop: float, is_slanted: bool) -> tuple[float, float]:
    """g of equation (3), and its slope."""
    if not is_slanted or height >= drop:
        return 1.0, 0.0
    return _LEAST_WET + (1 - _LEAST_WET) * height / drop, (1 - _LEAST_WET) / drop


@inlined
def _wetness(end: End, is_sharp: bool, depth: float) -> tuple[float, float]:
    """kr and its slope. With no retention curve, it is a stand-in that falls fast above the free surface."""
    if not is_sharp or end[0] >= 0:
        return end[2], end[3]
    wet = 1 + end[0] / (depth + 1e-300)
    return (wet**4, 4 * wet**3 / depth) if wet > 0 else (0.0, 0.0)


@inlined
def pipe_flow(pipes: Pipes, pipe: int, top: End, bottom: End, fit: float) -> tuple[float, float, float]:
    """Down a pipe, over its conductance; and the derivatives by the pressure heads of its top and bottom."""
    curves = pipes.curves
    drop = pipes.drops[pipe]
    soil = pipes.soils[pipes.tops[pipe]]
    is_sharp = curves[soil, 0, KR] == 0
    q = top[0] + drop - bottom[0]
    by_top = 1.0
    by_bottom = -1.0
    share = 0.0 if is_sharp else fit
    if fit == SATURATED or (top[0] >= 0 and bottom[0] >= 0):
        pass
    elif pipes.conductances[pipe] <= 0:  # beside an obtuse angle: it must never draw on a dry node
        upper, upper_slope = _wetness(top, is_sharp, pipes.depths[pipes.tops[pipe]])
        lower, lower_slope = _wetness(bottom, is_sharp, pipes.depths[pipes.bottoms[pipe]])
        if upper < lower:
            q, by_top, by_bottom = upper * q, upper + upper_slope * q, -upper
        else:
            q, by_top, by_bottom = lower * q, lower, lower_slope * q - lower
    elif drop == 0:
        q = top[1] - bottom[1]
        by_top = top[2]
        by_bottom = -bottom[2]
    elif is_sharp:
        upper = max(top[0] + drop, 0.0)
        lower = bottom[1]
        wet, slope = slant_share(max(upper, lower), drop, pipes.is_slanted[pipe])
        q = wet * (upper - lower)
        by_top = wet * (top[0] + drop >= 0)
        by_bottom = -wet * bottom[2]
        by_top = by_top + slope * max(upper - lower, 0.0)
        by_bottom = by_bottom + slope * min(upper - lower, 0.0)
    else:
        if share and q >= 0:
            q, by_top, by_bottom = _fitted(curves, soil, drop, top, bottom)
        elif share:
            q, by_bottom, by_top = _fitted(curves, soil, -drop, bottom, top)
            q = -q
            by_bottom = -by_bottom
            by_top = -by_top
        if share < 1:
            potential, kr = look_up(curves, soil, top[0] + drop)[:2]
            q = share * q + (1 - share) * (potential - bottom[1])
            by_top = share * by_top + (1 - share) * kr
            by_bottom = share * by_bottom - (1 - share) * bottom[2]
    return q, by_top, by_bottom


@inlined
def end_of(ends: np.ndarray, cell: int) -> End:
    return ends[cell, 0], ends[cell, 1], ends[cell, 2], ends[cell, 3]


@inlined
def set_ends(pipes: Pipes, ends: np.ndarray, node: int, head: float) -> tuple[float, float]:
    """Write the ends of a node's cells. Returns the water that it holds, and the slope of that."""
    water = capacity = 0.0
    for cell in range(pipes.firsts[node], pipes.firsts[node + 1]):
        soil = pipes.soils[cell]
        ends[cell, 0] = head
        ends[cell, 1], ends[cell, 2], ends[cell, 3], held, rate = look_up(pipes.curves, soil, head)
        water += pipes.volumes[cell] * (held + pipes.storage[soil] * max(head, 0.0))
        capacity += pipes.volumes[cell] * (rate + pipes.storage[soil] * (head >= 0))
    return water, capacity


def balance(pipes: Pipes, heads: np.ndarray, fit: float, links: int) -> Balance:
    found = Balance._make([*np.zeros((4, len(heads))), np.zeros((links, 2)), np.empty(len(pipes.tops))])
    _balance(pipes, heads, fit, found, np.empty((len(pipes.nodes), 4)))
    return found


@leaf_kernel
def _balance(pipes: Pipes, heads: np.ndarray, fit: float, found: Balance, ends: np.ndarray) -> None:
    outflow, water, capacity, diagonal, off, flows = found
    for node in range(len(heads)):
        water[node], capacity[node] = set_ends(pipes, ends, node, heads[node])
    for pipe in range(len(flows)):
        top = pipes.tops[pipe]
        bottom = pipes.bottoms[pipe]
        size = pipes.conductances[pipe]
        flows[pipe], by_top, by_bottom = pipe_flow(pipes, pipe, end_of(ends, top), end_of(ends, bottom), fit)
        outflow[pipes.nodes[top]] += size * flows[pipe]
        outflow[pipes.nodes[bottom]] -= size * flows[pipe]
        diagonal[pipes.nodes[top]] += size * by_top
        diagonal[pipes.nodes[bottom]] -= size * by_bottom
        off[pipes.links[pipe], 0] += size * by_bottom
        off[pipes.links[pipe], 1] -= size * by_top
