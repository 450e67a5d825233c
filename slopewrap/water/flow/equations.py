"""The balance of water at each node (Richards 1931), and its derivative. The unknown is the pressure head p.

With Phi the integral of kr over p, a pipe of conductance T carries from its upstream end u to its end d

    (1)  q = T w [Phi(p_u + y_u - y_d) - Phi(p_d)], w = kr(p_u) / the mean of kr from p_u to p_u + y_u - y_d.

That is exact in saturated soil, in still water, in free drainage, and in any steady flow along the pipe in a
Gardner soil. So it stays accurate where kr changes by orders of magnitude within an element. A smoother form,
from the pipe's top t to its bottom b, is

    (2)  q = T [Phi(p_t + y_t - y_b) - Phi(p_b)].

That is the first guess, and `fit` is the share of (1). Soil with no retention curve has Phi = max(p, 0), and

    (3)  q = g times (2), g = 1 if the pipe is upright, or else the share of it under the upstream head.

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
HEAD, POTENTIAL, END_KR, KR_SLOPE = range(4)  # the fields of an End
_LEAST_WET = 0.15  # so that a node which is quite dry still has an equation


class Balance(NamedTuple):
    """The terms of each node's balance of water at some pressure heads, with their derivatives."""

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
    """Return what `_fitted` does, for flow down a pipe whose top is within its drop of saturation.

    w is held there, since kr stops rising.
    """
    full = curves[soil, 0, KIRCHHOFF]
    potential, kr = look_up(curves, soil, -drop)[:2]
    w = drop * kr / (full - potential)
    q = drop * up[END_KR] + w * (min(up[POTENTIAL], full) - min(down[POTENTIAL], full)) + max(up[HEAD], 0.0)
    by_up = 1.0 if up[HEAD] >= 0 else drop * up[KR_SLOPE] + w * up[END_KR]
    if down[HEAD] < 0:
        return q, by_up, -w * down[END_KR]
    # The flow falls evenly to nothing as the water below the pipe rises to stillness.
    share = down[HEAD] / (up[HEAD] + drop)
    return q * (1 - share), by_up * (1 - share) + q * share / (up[HEAD] + drop), -q / (up[HEAD] + drop)


@inlined
def _fitted(curves: np.ndarray, soil: int, drop: float, up: End, down: End) -> tuple[float, float, float]:
    """Return equation (1) over T, and its derivatives by p_u and p_d."""
    if drop > 0 and up[HEAD] > -drop:
        return _nearly_saturated(curves, soil, drop, up, down)
    potential, kr = look_up(curves, soil, up[HEAD] + drop)[:2]
    inverse = drop / (potential - up[POTENTIAL])
    gap = potential - down[POTENTIAL]
    w = up[END_KR] * inverse
    q = w * gap
    by_up = w * kr + (up[KR_SLOPE] - w * (kr - up[END_KR]) / drop) * inverse * gap
    return q, by_up, -w * down[END_KR]


@inlined
def slant_share(height: float, drop: float, is_slanted: bool) -> tuple[float, float]:
    """Return g of equation (3), and its derivative by the height of the water in the pipe."""
    if not is_slanted or height >= drop:
        return 1.0, 0.0
    return _LEAST_WET + (1 - _LEAST_WET) * height / drop, (1 - _LEAST_WET) / drop


@inlined
def _wetness(end: End, is_sharp: bool, depth: float) -> tuple[float, float]:
    """Return kr and its slope. With no retention curve, a stand-in falls fast above the free surface."""
    if not is_sharp or end[HEAD] >= 0:
        return end[END_KR], end[KR_SLOPE]
    wet = 1 + end[HEAD] / (depth + 1e-300)
    return (wet**4, 4 * wet**3 / depth) if wet > 0 else (0.0, 0.0)


@inlined
def pipe_flow(pipes: Pipes, pipe: int, top: End, bottom: End, fit: float) -> tuple[float, float, float]:
    """Return the flow down a pipe over its conductance, and its derivatives by the two pressure heads."""
    curves = pipes.curves
    drop = pipes.drops[pipe]
    soil = pipes.soils[pipes.tops[pipe]]
    is_sharp = curves[soil, 0, KR] == 0
    q = top[HEAD] + drop - bottom[HEAD]
    by_top = 1.0
    by_bottom = -1.0
    share = 0.0 if is_sharp else fit
    if fit == SATURATED or (top[HEAD] >= 0 and bottom[HEAD] >= 0):
        pass
    elif pipes.conductances[pipe] <= 0:  # beside an obtuse angle: it must never draw on a dry node
        upper, upper_slope = _wetness(top, is_sharp, pipes.depths[pipes.tops[pipe]])
        lower, lower_slope = _wetness(bottom, is_sharp, pipes.depths[pipes.bottoms[pipe]])
        if upper < lower:
            by_top = upper + upper_slope * q
            by_bottom = -upper
            q = upper * q
        else:
            by_top = lower
            by_bottom = lower_slope * q - lower
            q = lower * q
    elif drop == 0:
        q = top[POTENTIAL] - bottom[POTENTIAL]
        by_top = top[END_KR]
        by_bottom = -bottom[END_KR]
    elif is_sharp:
        upper = max(top[HEAD] + drop, 0.0)
        lower = bottom[POTENTIAL]
        wet, slope = slant_share(max(upper, lower), drop, pipes.is_slanted[pipe])
        q = wet * (upper - lower)
        by_top = wet * (top[HEAD] + drop >= 0)
        by_bottom = -wet * bottom[END_KR]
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
            potential, kr = look_up(curves, soil, top[HEAD] + drop)[:2]
            q = share * q + (1 - share) * (potential - bottom[POTENTIAL])
            by_top = share * by_top + (1 - share) * kr
            by_bottom = share * by_bottom - (1 - share) * bottom[END_KR]
    return q, by_top, by_bottom


@inlined
def end_of(ends: np.ndarray, cell: int) -> End:
    """Return the state of one cell, which is the end of each of its pipes."""
    return ends[cell, HEAD], ends[cell, POTENTIAL], ends[cell, END_KR], ends[cell, KR_SLOPE]


@inlined
def set_ends(pipes: Pipes, ends: np.ndarray, node: int, head: float) -> tuple[float, float]:
    """Write the state of a node's cells into `ends`. Return the node's water, and its slope by the head."""
    water = capacity = 0.0
    for cell in range(pipes.firsts[node], pipes.firsts[node + 1]):
        soil = pipes.soils[cell]
        potential, kr, kr_slope, content, content_slope = look_up(pipes.curves, soil, head)
        ends[cell, HEAD] = head
        ends[cell, POTENTIAL] = potential
        ends[cell, END_KR] = kr
        ends[cell, KR_SLOPE] = kr_slope
        water += pipes.volumes[cell] * (content + pipes.storage[soil] * max(head, 0.0))
        capacity += pipes.volumes[cell] * (content_slope + pipes.storage[soil] * (head >= 0))
    return water, capacity


def balance(pipes: Pipes, heads: np.ndarray, fit: float, links: int) -> Balance:
    """Evaluate every node's balance at these pressure heads. `links` is the network's number of links."""
    result = Balance(
        outflow=np.zeros(len(heads)),
        water=np.zeros(len(heads)),
        capacity=np.zeros(len(heads)),
        diagonal=np.zeros(len(heads)),
        off=np.zeros((links, 2)),
        flows=np.empty(len(pipes.tops)),
    )
    _balance(pipes, heads, fit, result, np.empty((len(pipes.nodes), 4)))
    return result


@leaf_kernel
def _balance(pipes: Pipes, heads: np.ndarray, fit: float, result: Balance, ends: np.ndarray) -> None:
    outflow, water, capacity, diagonal, off, flows = result
    for node in range(len(heads)):
        water[node], capacity[node] = set_ends(pipes, ends, node, heads[node])
    for pipe in range(len(flows)):
        top = pipes.tops[pipe]
        bottom = pipes.bottoms[pipe]
        conductance = pipes.conductances[pipe]
        flows[pipe], by_top, by_bottom = pipe_flow(pipes, pipe, end_of(ends, top), end_of(ends, bottom), fit)
        outflow[pipes.nodes[top]] += conductance * flows[pipe]
        outflow[pipes.nodes[bottom]] -= conductance * flows[pipe]
        diagonal[pipes.nodes[top]] += conductance * by_top
        diagonal[pipes.nodes[bottom]] -= conductance * by_bottom
        off[pipes.links[pipe], 0] += conductance * by_bottom
        off[pipes.links[pipe], 1] -= conductance * by_top
