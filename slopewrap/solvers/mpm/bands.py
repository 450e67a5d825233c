"""Shear bands, whose thickness must not be the grid's. These steps are taken after every few of the flow's.

In the soil, softening follows the plastic strain averaged over a set width (a non-local model). Along a fixed
base the band has no thickness: the soil slips there at its own strength.
"""

import math

import numpy as np

from slopewrap.core.compiled import kernel
from slopewrap.solvers.mpm import step


def averaging_weights(spread: float) -> np.ndarray:
    """Return weights of neighbouring cells with this standard deviation, which may be well below a cell."""
    passes = math.ceil(3 * spread**2)
    weights = np.ones(1)
    for _ in range(passes):
        side = spread**2 / passes / 2
        weights = np.convolve(weights, [side, 1 - 2 * side, side])
    return weights[weights > 1e-4].astype(np.float32)


@kernel
def _averaged(values: np.ndarray, weights: np.ndarray, stride: int) -> np.ndarray:
    """Convolve flat values with the weights, along the axis of this stride. They have an empty margin."""
    averages = np.zeros_like(values)
    reach = len(weights) // 2 * stride
    inner = averages[reach : len(averages) - reach]
    for tap in range(len(weights)):
        shifted = values[tap * stride :]
        for cell in range(len(inner)):
            inner[cell] += weights[tap] * shifted[cell]
    return averages


@kernel
def soften(particles: np.ndarray, count: int, grid: np.ndarray, weights: np.ndarray, slip: float) -> None:
    """Soften each particle by the plastic strain since the last call, averaged over its neighbourhood.

    `slip` turns the velocity along the base into strain.
    """
    margin = len(weights) // 2 + 1
    columns = len(grid)
    rows = grid.shape[1]
    height = rows + 2 * margin
    # Each cell has its count of particles, and the sum of their new strains.
    sums = np.zeros((columns + 2 * margin, height, 2), np.float32)
    cells = np.empty(count, np.uint32)
    flat = sums.reshape(-1)
    for p in range(count):
        node = int(particles[step.NODE, p])
        column = node // rows
        row = node % rows
        cells[p] = 2 * ((column + margin) * height + row + margin)
        along_base = slip * abs(grid[column + 1, 1, step.PX]) if row == 0 else 0.0
        flat[cells[p]] += 1
        flat[cells[p] + 1] += particles[step.PLASTIC, p] - particles[step.COUNTED, p] + along_base
        particles[step.COUNTED, p] = particles[step.PLASTIC, p]
    sums[:, :margin, 0] = 4  # the base is ground that does not strain
    flat = _averaged(flat, weights, 2)  # along y
    flat = _averaged(flat, weights, 2 * height)  # along x
    for p in range(count):
        gain = flat[cells[p] + 1] / flat[cells[p]] / particles[step.SOFTENING, p]
        particles[step.SOFTENED, p] = min(particles[step.SOFTENED, p] + gain, 1.0)


@kernel
def grip(particles: np.ndarray, count: int, size: float, base: np.ndarray) -> None:
    """Write each base node's force of cohesion, and the share of its reaction that friction adds.

    Soil that does not dilate slips at the top of Mohr's circle, so these have cos(phi) and sin(phi).
    """
    base[:] = 0
    totals = np.zeros(len(base))
    for p in range(count):
        if particles[step.START_Y, p] + particles[step.MOVED_Y, p] < 1:
            x = min(
                max(particles[step.START_X, p] + particles[step.MOVED_X, p] + 0.5, 0.0), len(base) - 1.001
            )
            left = 1 - particles[step.SOFTENED, p] * (1 - particles[step.RESIDUAL, p])
            # This is cos(phi) times the share of the strength that is left.
            reduction = left / math.sqrt(1 + (left * particles[step.TAN_PHI, p]) ** 2)
            for node, weight in ((int(x), 1 - x % 1), (int(x) + 1, x % 1)):
                totals[node] += weight
                base[node, 0] += weight * reduction * particles[step.COHESION, p] * size
                base[node, 1] += (
                    weight * reduction * particles[step.TAN_PHI, p] * (1 - particles[step.WATER, p])
                )
    for node in range(len(base)):
        base[node, 0] /= max(totals[node], 2.0)  # two particles cover it
        base[node, 1] = base[node, 1] / totals[node] if totals[node] > 0 else 1.0
