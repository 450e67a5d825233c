"""The material point method against experiments and the FE solver, and its speed. Name parts to choose."""

import sys
import tempfile
import time

import numpy as np
from studies import write

import slopewrap
from slopewrap.mpm import step
from slopewrap.mpm.flow import GRAVITY, Flow, Material, highest, seed

# Bui et al. (2008): the final surface of the aluminium bars, in mm.
BARS = np.array(
    [
        [0, 20, 40, 80, 120, 160, 200, 241, 282, 322, 362, 402, 442],
        [99, 99, 96, 84, 72, 62, 47, 35, 27, 19, 11, 4, 2],
    ]
)


def material(
    unit_weight: float, modulus: float, cohesion: float, angle: float, residual: float = 1
) -> Material:
    return Material(
        *np.array([unit_weight, modulus, 0.3, cohesion, np.tan(np.radians(angle)), np.inf, residual, 0.5])
    )


def collapse(width: float, height: float, size: float, soil: Material, reach: float) -> np.ndarray:
    flow = Flow(seed(width, height, size), soil, size, reach, None)
    *_, last = flow.frames()
    return last.points


def bars() -> None:
    for size in (0.005, 0.0025):
        x, y = 1000 * collapse(0.2, 0.1, size, material(26.0, 840, 0, 19.8), 0.7).T
        surface = np.array(
            [y[np.abs(x - at) < 1000 * size].max(initial=-250 * size) + 250 * size for at in BARS[0]]
        )
        error = np.sqrt(np.mean((surface - BARS[1]) ** 2))
        print(
            f"Bars, {1000 * size:g} mm cells: surface {error:.1f} mm r.m.s., front {highest(x):.0f} mm "
            "against 442"
        )


def columns() -> None:
    """Lube et al. (2005): run-out grows as a for low columns, and as a^(2/3) for tall ones."""
    for ratios in ([0.5, 1, 2], [4, 7, 12]):
        runouts = []
        for ratio in ratios:
            size = min(ratio, 1) / (16 if ratio < 3 else 8)
            points = collapse(1, ratio, size, material(15, 3000 * ratio, 0, 31), 2 + 3 * ratio)
            runouts.append(np.quantile(points[:, 0], 0.99) - 1)
        print(
            f"Columns {ratios}: run-out {np.round(runouts, 2)}, exponent "
            f"{np.polyfit(np.log(ratios), np.log(runouts), 1)[0]:.2f}"
        )


def slope(polygon: list, soil: Material, size: float, more: float = 0) -> Flow:
    x, y = np.array(polygon, dtype=float)[:1:-1].T
    points = seed(x.max() + more, y.max(), size)
    return Flow(points[points[:, 1] < np.interp(points[:, 0], x, y)], soil, size, x.max() + more, None)


def onset() -> None:
    """Past collapse, movement grows in a straight line with the reduction. That line's foot is the onset."""
    for name, polygon, cohesion, angle in [
        ("Undrained", [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]], 30, 0),
        ("Frictional", [[0, 0], [40, 0], [40, 2], [32, 2], [12, 12], [0, 12]], 10, 20),
    ]:
        soil = {"polygon": polygon, "unit_weight": 20, "cohesion": cohesion, "friction_angle": angle}
        with tempfile.TemporaryDirectory() as folder:
            fs = slopewrap.solve(write(folder, [soil], {"solver": "builtin"}))["fs"]
        ratios, moved = np.array([0.95, 1, 1.05, 1.1, 1.15]), []
        for factor in fs * ratios:
            reduced = material(
                20, 3e4, cohesion / factor, np.degrees(np.arctan(np.tan(np.radians(angle)) / factor))
            )
            (flow := slope(polygon, reduced, 0.5)).settle()
            first, *_, last = flow.frames()
            moved.append(highest(np.hypot(*(last.points - first.points).T)))
        start = np.polyfit(moved[2:], ratios[2:], 1)[1]
        print(
            f"{name}: FE {fs:.3f}; at {ratios} times that, it moves {np.round(moved, 3)} m; onset at "
            f"{start:.3f} times"
        )


def refinement() -> None:
    polygon = [[0, 0], [60, 0], [60, 2], [35, 2], [25, 12], [0, 12]]
    for size in (1, 0.5, 0.25):
        (flow := slope(polygon, material(19, 2e4, 30, 0, 0.5), size)).settle()
        first, *_, last = flow.frames()
        moved = np.hypot(*(last.points - first.points).T) > 1
        print(
            f"{size} m cells: run-out {highest(last.points[moved, 0]) - 35:.1f} m, volume "
            f"{moved.sum() * size**2 / 4:.0f} m3/m"
        )


def numpy_step(p: np.ndarray, shape: tuple[int, int], size: float, dt: float) -> None:
    """The same scheme on whole arrays, without the walls and the softening."""
    cell, f = np.divmod(p[:2] / size, 1)
    w = np.array([0.5 * (1 - f) ** 2, 0.5 + f * (1 - f), 0.5 * f * f])
    g = np.array([f - 1, 1 - 2 * f, f]) / size
    weight, dx, dy = ((a[:, None, 0] * b[None, :, 1]).reshape(9, -1) for a, b in ((w, w), (g, w), (w, g)))
    nodes = (cell[0] * shape[1] + cell[1]).astype(int) + (
        np.arange(3)[:, None] * shape[1] + np.arange(3)
    ).reshape(9, 1)

    def gather(values: np.ndarray) -> np.ndarray:
        return np.bincount(nodes.ravel(), values.ravel(), shape[0] * shape[1])

    def cell_mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(nodes[4], values)[nodes[4]] / np.bincount(nodes[4])[nodes[4]]

    centre, mass, area = cell_mean(p[step.CENTRE]), gather(weight * p[step.MASS]) + 1e-30, size**2 / 4
    ax = -area * gather((centre + p[step.SHEAR_X]) * dx + p[step.SHEAR_XY] * dy) / mass
    ay = -area * gather((centre - p[step.SHEAR_X]) * dy + p[step.SHEAR_XY] * dx) / mass - GRAVITY
    u, v = (
        (gather(weight * p[step.MASS] * p[c]) / mass + dt * a)[nodes]
        for c, a in ((step.VX, ax), (step.VY, ay))
    )
    p[step.VX : step.VY + 1] += dt * np.array([np.sum(weight * a[nodes], axis=0) for a in (ax, ay)])
    xx, xy, yx, yy = (dt * np.sum(a * b, axis=0) for a in (u, v) for b in (dx, dy))
    p[step.CENTRE] += p[step.BULK] * cell_mean(xx + yy)
    shear = p[step.SHEAR_X : step.SHEAR_XY + 1]
    shear += p[step.SHEAR] * np.array([xx - yy, xy + yx]) + (yx - xy) * np.array([-shear[1], shear[0]])
    most = np.maximum(p[step.COHESION] - p[step.CENTRE] * p[step.TAN_PHI], 0) / np.hypot(1, p[step.TAN_PHI])
    shear *= np.minimum(most / (np.hypot(*shear) + 1e-30), 1)
    p[:2] += dt * np.array([np.sum(weight * a, axis=0) for a in (u, v)])


def speed() -> None:
    for length in (60, 600):
        flow = slope([[0, 0], [length, 0], [length, 28], [0, 28]], material(19, 1e5, 80, 0), 1.0)
        count, plain = len(flow.particles), np.ascontiguousarray(flow.particles.T)
        flow._advance(1, GRAVITY, 0.0, held=False)
        times = []
        for _ in range(7):  # in turns, since the machine's speed drifts
            start = time.process_time()
            flow._advance(30, GRAVITY, 0.0, held=False)
            middle = time.process_time()
            for _ in range(3):
                numpy_step(plain, flow.grid.shape[:2], 1.0, flow.dt)
            times.append([(middle - start) / 30, (time.process_time() - middle) / 3])
        rates = count / np.median(times, axis=0) / 1e6
        print(
            f"{count:,} particles: {rates[0]:.1f} million particle-steps a second, NumPy {rates[1]:.2f}: "
            f"{rates[0] / rates[1]:.1f} times"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (bars, columns, onset, refinement, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
