"""The speed of seepage: beside xslope on the same mesh, and beside a collapse solve of the same model.

It needs `pip install xslope`. Times are CPU seconds on one thread, after compiling.
"""

import contextlib
import io
import time
from pathlib import Path

import numpy as np
from common import EXAMPLES
from threadpoolctl import threadpool_limits
from xslope import seep

import slopewrap
from slopewrap.api.commands.seepage import solved_flow
from slopewrap.ground.draw import Draw
from slopewrap.model.build import build_model
from slopewrap.model.model import sample_on
from slopewrap.model.project import Project
from slopewrap.reliability.methods.streams import normals, stream
from slopewrap.water.flow.curves import tabulated
from slopewrap.water.flow.network import Network
from slopewrap.water.flow.newton import Newton
from slopewrap.water.flow.steady import steady

DAM = [[0, 0], [24, 12], [28, 12], [52, 0]]
SECTIONS = {  # the polygons with their permeabilities, and the two levels
    "rectangular dam": ([([[0, 0], [10, 0], [10, 10], [0, 10]], 1e-6)], 10, 2),
    "earth dam": ([(DAM, 1e-6)], 10, 0),
    "dam with a core": (
        [
            ([[0, 0], [24, 12], [25, 12], [22, 0]], 1e-5),
            ([[22, 0], [25, 12], [27, 12], [30, 0]], 1e-7),
            ([[30, 0], [27, 12], [28, 12], [52, 0]], 1e-5),
        ],
        10,
        1,
    ),
}


def timed(function, *arguments, repeats=1):
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        with contextlib.redirect_stdout(io.StringIO()):
            result = function(*arguments)
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def section(name, nodes, **more):
    parts, left, right = SECTIONS[name]
    soils = {
        f"s{n}": {"polygon": polygon, "permeability": k, "unit_weight": 20, "cohesion": 9}
        for n, (polygon, k) in enumerate(parts)
    }
    size = ((100 if "rect" in name else 336) / nodes) ** 0.5
    seepage = {"left": left, "right": right, "element_size": size} | more
    return solved_flow(
        slopewrap.Study(soils=soils, seepage=seepage, models={"m": {"solver": "builtin"}})._source(), None
    )[2]


def from_the_mesh(dam):
    """Both programs start from the mesh, the permeabilities and the condition at each node."""
    network, inputs = Network(dam.flow.mesh), dam.mean.inputs
    pipes = network.pipes(inputs.soils, inputs.permeability, tabulated(inputs.curves), inputs.storage)
    return steady(Newton(network, pipes), dam.mean.steps[0].given)


def by_xslope(dam):
    mesh, given, permeability = (
        dam.flow.mesh,
        dam.mean.steps[0].given,
        dam.mean.inputs.permeability[0],
    )
    kinds = np.where(np.isnan(given.fixed), 2 * np.isfinite(given.caps), 1)
    cells, heads = mesh.cells["triangle3"], np.nan_to_num(given.fixed) + mesh.nodes[:, 1]
    kr0, h0, angles = (np.full(len(cells), value) for value in (1e-3, -0.3, 0.0))  # a usual front
    solution = seep.solve_unsaturated(
        mesh.nodes,
        cells,
        kinds,
        heads,
        kr0,
        h0,
        permeability,
        permeability,
        angles,
        element_types=np.full(len(cells), 3),
    )
    return solution[3], solution[5]


def beside_xslope():
    for name in SECTIONS:
        for nodes in (2500, 10_000):
            dam = section(name, nodes)
            (solution, our_s), ((flow, converged), xslope_s) = (
                timed(from_the_mesh, dam, repeats=3),
                timed(by_xslope, dam, repeats=3),
            )
            print(
                f"{name}, {len(dam.flow.mesh.nodes):,} nodes: {our_s:.3f} s against xslope's {xslope_s:.2f} s"
                f"{'' if converged else ' (not converged)'}, {xslope_s / our_s:.0f} times as fast; "
                f"its flow is {flow / solution.inflow.clip(0).sum():.3f} times ours",
                flush=True,
            )


def beside_collapse(example, changes, count):
    """A sample's flow includes drawing its permeability, and putting the pressures on the model."""
    project = Project(EXAMPLES / example / "study.toml", changes=changes)
    model = build_model(project, next(iter(project.study.models)), Path())
    model.adapter.prepare()
    draw, water, flows, solves = Draw.on(project.ground, model.mesh), model.water, [], []
    for vector in normals(stream(1, 0, 0), count + 1, project.ground.size):
        dry = sample_on(model.mesh, draw(vector))
        sample, seconds = timed(lambda: water.of(dry, draw.soils(vector), vector).at(len(water.hours) // 2))  # noqa: B023
        flows.append(seconds)
        solves.append(timed(model.adapter.analyse, sample)[1])
    flow, solve = np.mean(flows[1:]), np.mean(solves[1:])
    print(
        f"{example}, {len(model.mesh.nodes):,} nodes and {len(water.flow.flow.mesh.nodes):,} for the flow: "
        f"{flow:.3f} s a sample, or {flow / solve:.1f} collapse solves",
        flush=True,
    )
    return len(water.flow.flow.mesh.nodes), flow


def growth(label, small, large):
    nodes, cost = np.divide(large, small)
    print(
        f"{label}: {nodes:.1f} times the nodes cost {cost:.1f} times as much, a power of "
        f"{np.log(cost) / np.log(nodes):.2f}"
    )


def in_3d():
    return {"slope.length": 60, "models.fe.element_size": [1, 0.7, 4]}


def storm(size):
    return {
        "models.fe.element_size": size,
        "seepage.duration": 72,
        "soils.silt.permeability": {"distribution": "lognormal", "mean": 3e-6, "cov": 0.8},
    }


if __name__ == "__main__":
    threadpool_limits(1)
    beside_xslope()
    dams = [section("earth dam", nodes) for nodes in (5000, 54_000)]
    growth(
        "Steady flow", *((len(own.flow.mesh.nodes), timed(from_the_mesh, own, repeats=2)[1]) for own in dams)
    )
    growth(
        "A steady sample",
        *(beside_collapse("levee", {"models.fe.element_size": h}, n) for h, n in ((0.5, 20), (0.155, 4))),
    )
    beside_collapse("levee", in_3d(), 4)
    growth("A 72-hour storm", *(beside_collapse("cutting", storm(h), n) for h, n in ((0.4, 5), (0.11, 1))))
