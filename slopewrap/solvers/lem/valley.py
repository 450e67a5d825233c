"""Keeps a search of free shapes away from the V that slices wrongly favour in a bearing failure.

Two wedges that meet in a V must shear past each other, and slices charge nothing for that. On clay they carry
a strip load of 4 c, where the true one is 5.14 c. A low bank on deep clay is such a load too.
"""

from slopewrap.core.compiled import inner_kernel
from slopewrap.solvers.lem.analysis import Problem
from slopewrap.solvers.lem.slices import COS, LOAD_DOWN, LOAD_FORWARD, SIN

# The share of the rectangle round it that a V fills, and the least that an arc does.
_FULLNESS_OF_V = 1 / 2
_FULLNESS_OF_ARC = 2 / 3
# A valley's depth over the slide's width. A shallow V may be where a slide leaves a dipping layer.
_SHALLOW = 0.15
_DEEP = 0.3
_STIFFNESS = 4.0  # over twice the rate at which FS falls with fullness, so that no shortfall pays


@inner_kernel
def valley_penalty(problem: Problem, count: int) -> float:
    """A factor, from 1 up, on the FS by which a search ranks the surface that was analysed last.

    The valley, which is the part below the lower end, should be as full as an arc if it is deep or if loads
    drive the slide.
    """
    xs = problem.xs
    ys = problem.ys
    rim = min(ys[0], ys[count])
    area = width = depth = 0.0
    for i in range(count):
        low = min(ys[i], ys[i + 1])
        high = max(ys[i], ys[i + 1])
        if low < rim:
            share_below = 1.0 if high <= rim else (rim - low) / (high - low)
            run = (xs[i + 1] - xs[i]) * share_below
            area += run * (rim - (low + min(high, rim)) / 2)
            width += run
            depth = max(depth, rim - low)
    if area <= 0:
        return 1.0
    span = xs[count] - xs[0]
    deepness = min((depth / span - _SHALLOW) / (_DEEP - _SHALLOW), 1.0)
    roundness = max(deepness, _share_of_loads(problem, count))
    wanted = _FULLNESS_OF_V + roundness * (_FULLNESS_OF_ARC - _FULLNESS_OF_V)
    shortfall = max(wanted - area / (width * depth), 0.0)
    return 1 + _STIFFNESS * shortfall * width / span


@inner_kernel
def _share_of_loads(problem: Problem, count: int) -> float:
    """Return the share that surcharges and line loads have in the horizontal force that drives the slide."""
    surcharges = problem.section.surcharges
    line_loads = problem.section.line_loads
    if len(surcharges) + len(line_loads) == 0:
        return 0.0
    xs = problem.xs
    slices = problem.slices
    load_drive = total_drive = 0.0
    for i in range(count):
        load = 0.0
        for k in range(len(surcharges)):
            covered = min(xs[i + 1], surcharges[k, 2]) - max(xs[i], surcharges[k, 1])
            load += surcharges[k, 0] * max(covered, 0.0)
        for k in range(len(line_loads)):
            middle = line_loads[k, 0]
            force_y = line_loads[k, 3]
            half_width = line_loads[k, 4]
            covered = min(xs[i + 1], middle + half_width) - max(xs[i], middle - half_width)
            load -= force_y * max(covered, 0.0) / (2 * half_width)
        dip = slices[SIN, i] / slices[COS, i]
        load_drive += load * dip
        total_drive += slices[LOAD_DOWN, i] * dip + slices[LOAD_FORWARD, i]
    return min(max(load_drive / total_drive, 0.0), 1.0) if total_drive > 0 else 1.0
