"""The material point method against experiments and the FE solver, and its speed. Name parts to choose."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas
from common import EXAMPLES, measured
from studies import write

import slopewrap
from slopewrap.model.project import Project
from slopewrap.model.runout.grid import BAND
from slopewrap.model.runout.particles import Particles
from slopewrap.solvers.mpm import step
from slopewrap.solvers.mpm.flow import GRAVITY, ParticleFlow, ParticleMaterial, highest, seed

# Bui et al. (2008): the final surface of the aluminium bars, in mm.
BARS = np.array(
    [
        [0, 20, 40, 80, 120, 160, 200, 241, 282, 322, 362, 402, 442],
        [99, 99, 96, 84, 72, 62, 47, 35, 27, 19, 11, 4, 2],
    ]
)


def material(unit_weight: float, modulus: float, cohesion: float, angle: float) -> ParticleMaterial:
    return ParticleMaterial(unit_weight, modulus, 0.3, cohesion, np.tan(np.radians(angle)))


class Channel(ParticleFlow):
    """Between two glass walls, as in the experiments. Their drag is 2 mu p / gap on each unit of volume."""

    gap, wall_friction = np.inf, 0.2

    def _advance(self, steps: int, *settings, **more) -> bool:
        state, stayed = self.particles.T, True
        for count in map(len, np.array_split(np.arange(steps), 1 + steps // 12)):
            stayed &= super()._advance(count, *settings, **more)
            drag = 2 * self.wall_friction * np.maximum(-state[step.CENTRE], 0) / self.gap
            lost, velocity = (
                drag * self._volume / state[step.MASS] * count * self.dt,
                state[step.VX : step.VY + 1],
            )
            velocity *= np.maximum(1 - lost / (np.hypot(*velocity) + 1e-30), 0)
        return stayed


def bars() -> None:
    for size in (0.005, 0.0025):
        *_, last = ParticleFlow(seed(0.2, 0.1, size), material(26.0, 840, 0, 19.8), size, 0.7, None).frames()
        x, y = 1000 * last.points.T
        surface = np.array(
            [y[np.abs(x - at) < 1000 * size].max(initial=-250 * size) + 250 * size for at in BARS[0]]
        )
        error = np.sqrt(np.mean((surface - BARS[1]) ** 2))
        print(
            f"Bars, {1000 * size:g} mm cells: surface {error:.1f} mm r.m.s., front {highest(x):.0f} mm "
            "against 442"
        )


def columns() -> None:
    """Columns 1 m long. The cells keep the number of particles the same, or are themselves the same."""
    low, tall = [0.5, 1, 2], [4, 8, 16]
    for gap, ratios, cells in [
        (np.inf, low, [46, 32, 23]),
        (1, low, [46, 32, 23]),
        (np.inf, tall, [16, 11, 8]),
        (1, tall, [16, 11, 8]),
        (np.inf, tall, [16, 16, 16]),
    ]:
        runouts = []
        for ratio, size in zip(ratios, 1 / np.array(cells), strict=True):
            sand = material(15, 1500 * max(ratio, 1), 0, 31)
            flow = Channel(seed(1, ratio, size), sand, size, 3 + 2 * np.ceil(ratio), None)
            flow.gap = gap
            *_, last = flow.frames()
            runouts.append(highest(last.points[:, 0]) + size / 4 - 1)
        print(
            f"Columns {ratios}, {cells} cells long, walls {gap} apart: run-out {np.round(runouts, 2)}, "
            f"exponent {np.polyfit(np.log(ratios), np.log(runouts), 1)[0]:.2f}"
        )


def slope(polygon: list, soil: ParticleMaterial, size: float, band: float = BAND) -> ParticleFlow:
    x, y = np.array(polygon, dtype=float)[:1:-1].T
    points = seed(x.max(), y.max(), size)
    points = points[points[:, 1] < np.interp(points[:, 0], x, y)]
    return ParticleFlow(points, soil, size, x.max(), None, band * np.ptp(y))


def onset() -> None:
    """The reduction of strength at which the slope moves 1% of its height, over the FE factor of safety."""
    steep, gentle = (
        [[0, 0], [34, 0], [34, 5], [20, 5], [10, 15], [0, 15]],
        [[0, 0], [40, 0], [40, 2], [32, 2], [12, 12], [0, 12]],
    )
    clay = [[0, 0], [40, 0], [40, 4], [30, 4], [18, 10], [0, 10]]
    layers = [
        soil([[0, 10], [54, 10], [30, 28], [0, 28]], 80),
        soil([[0, 0], [80, 0], [80, 4], [62, 4], [54, 10], [0, 10]], 300),
    ]
    seam = [
        soil([[0, 5.3], [28.05, 5.3], [21, 10], [0, 10]], 40),
        soil([[0, 5], [28.5, 5], [28.05, 5.3], [0, 5.3]], 8),
        soil([[0, 0], [40, 0], [40, 4], [30, 4], [28.5, 5], [0, 5]], 80),
    ]
    across = [layers[0], soil(layers[1]["polygon"], 110)]
    surcharge = {"surcharge": {"x": [4, 11], "pressure": 40}}
    for name, soils, tables in [
        ("Undrained", [soil(clay, 30)], {}),
        ("Frictional, 2:1", [soil(gentle, 10, 20)], {}),
        ("Frictional, 1:1", [soil(steep, 10, 30)], {}),
        ("With a water table", [soil(gentle, 10, 20)], {"water": {"table": [[0, 9], [18, 8], [32, 2]]}}),
        ("With ru", [soil(gentle, 10, 20) | {"ru": 0.3}], {}),
        ("With a surcharge", [soil(gentle, 10, 20)], {"loads": surcharge}),
        ("Along a strong layer", layers, {}),
        ("Through a stronger layer", across, {}),
        ("Along a seam as thick as a cell and a half", seam, {}),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            fs = slopewrap.solve(write(folder, soils, {"solver": "builtin"}, **tables))["fs"]
            low, high = 0.92, 1.08
            for _ in range(5):
                middle = (low + high) / 2
                analysis = {"method": "monte_carlo", "model_factor": 1 / (middle * fs)}
                path = write(
                    folder, soils, {"solver": "bishop"}, analysis=analysis, runout={"reach": 0}, **tables
                )
                low, high = (low, middle) if movement(path) > 0.01 else (middle, high)
        print(f"{name}: FE {fs:.3f}; movement starts at {low:.3f} to {high:.3f} times that")


def soil(polygon: list, cohesion: float, angle: float = 0) -> dict:
    strength = {
        "cohesion": {"distribution": "normal", "mean": cohesion, "std": 1e-3},
        "friction_angle": angle,
    }
    return {"polygon": polygon, "unit_weight": 20, "youngs_modulus": 3000 * polygon[-1][1], **strength}


def movement(study: Path) -> float:
    """In heights of the slope, on the default cells."""
    project = Project(study)
    job = Particles(project.study.runout, project.ground, project.mesh(project.chosen(None)))
    result, _ = job.prepare()((np.zeros(project.ground.size), False))
    return result["displacement"] / job.grid.scene.height


def refinement() -> None:
    polygon = [[0, 0], [60, 0], [60, 2], [35, 2], [25, 12], [0, 12]]
    clays = (30, 0.5, 1), (30, 0.5, 0.3), (20, 1, 1)
    for cohesion, residual, slip, size, band in [
        *((*clay, size, BAND) for clay in clays for size in (1 / 3, 1 / 6, 1 / 12)),
        *((*clay, 1 / 6, 2 * BAND) for clay in clays[:2]),
    ]:
        clay = material(19, 2e4, cohesion, 0)._replace(residual=residual, softening=slip)
        (flow := slope(polygon, clay, size, band)).settle()
        first, *_, last = flow.frames()
        moved = np.hypot(*(last.points - first.points).T) > 1
        print(
            f"Residual {residual} after {slip} m, {size:.2f} m cells, band {band:.2f}: run-out "
            f"{highest(last.points[moved, 0]) - 35:.2f} m, volume {moved.sum() * size**2 / 4:.0f} m3/m"
        )


def random_ground() -> None:
    """The same failures of the example, on the default cells, and on twice and half those."""
    study, runouts = slopewrap.Study.load(EXAMPLES / "runout/study.toml"), []
    few = {"runout.screen": 1, "runout.runs": 8, "runout.spot_checks": 0, "analysis.mesh_check": False}
    with tempfile.TemporaryDirectory() as folder:
        for size in (0.8, 0.4, 0.2):
            slopewrap.run(
                study.replace(few | {"runout.cell_size": size}),
                out=(out := Path(folder, str(size))),
                report=False,
            )
            runouts.append(pandas.read_csv(out / "runout.csv")[["runout", "sliding_volume"]])
            print(f"{size} m cells:", runouts[-1].T.round(1), runouts[-1].mean(), sep="\n", flush=True)
    for coarse, fine in pairwise(runouts):
        print("Halved:", (fine / coarse - 1).T.round(3), fine.mean() / coarse.mean() - 1, sep="\n")


def example() -> None:
    """Beside the release, if RELEASE names the Python that has it and its examples."""
    for python in filter(None, [sys.executable, os.environ.get("RELEASE")]):
        with tempfile.TemporaryDirectory() as folder:
            init = [python, "-P", "-m", "slopewrap", "init", folder, "--example", "runout"]
            subprocess.run(init, check=True, capture_output=True)
            result, seconds, memory = measured("run", Path(folder, "study.toml"), python=python)
        pf, cov = result["runout"]["pf"], result["runout"]["pf_cov"]
        print(f"{python}: {seconds:.0f} s, {memory:.1f} GB, Pf {pf:.3g} with a c.o.v. of {cov:.2f}")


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
    """With as many particles as the example has, and ten times that."""
    for length in (90, 900):
        flow = slope([[0, 0], [length, 0], [length, 28], [0, 28]], material(19, 1e5, 80, 0), 1.0)
        count, plain = len(flow.particles), flow.particles.T.astype(float, order="C")
        plain[:2] = plain[[step.START_X, step.START_Y]]  # it keeps whole places in those rows
        flow._advance(1, GRAVITY, 0.0, held=False)
        times = []
        for _ in range(21):  # in turns, since the machine's speed drifts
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
    parts = {
        part.__name__: part for part in (bars, columns, onset, refinement, random_ground, speed, example)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
