"""Terrain and refinement, against published values.

    python benchmarks/terrain.py FILES [CASE ...]

FILES has dem/emb10*.asc and dem/sthel_res100mDEM.asc from Scoops3D's examples, and msh/slope3d_corner.msh
and msh/comsol_mesh.msh from Sysala et al. (2025).
"""

import argparse
import runpy
import tempfile
import time
from pathlib import Path

import numpy as np
from common import EXAMPLES, measured, variant

import slopewrap as sw
from slopewrap.mesh.simplices import bisected
from slopewrap.model.build import build_model
from slopewrap.model.project import Project

CHEN = [[0, 0], [30, 0], [30, 5], [20, 5], [10, 15], [0, 15]]


def soil(cohesion, friction_angle, unit_weight, **more):
    return {"cohesion": cohesion, "friction_angle": friction_angle, "unit_weight": unit_weight, **more}


def grid(name, level, east, north, cell=0.5):
    x, y = np.meshgrid(*(np.arange(low, high + cell / 2, cell) for low, high in (east, north)))
    header = f"ncols {x.shape[1]}\nnrows {len(x)}\nxllcenter {east[0]}\nyllcenter {north[0]}\ncellsize {cell}"
    np.savetxt(folder / name, level(x, y)[::-1], fmt="%.4f", header=header, comments="")
    return str(folder / name)


def solved(label, soils, model=(), **tables):
    start = time.perf_counter()
    study = sw.Study(soils=soils, models={"m": {"solver": "builtin", **dict(model)}}, **tables)
    result = sw.solve(study)
    steps, limit = result["adaptation"]["steps"], result["adaptation"]["extrapolated_fs"] or np.nan
    print(
        f"{label}: FS {steps[-1]['fs']:.3f} with {steps[-1]['unknowns']:,} unknowns, "
        f"extrapolated {limit:.3f}; "
        f"{result['sliding_volume']:.3g} m3; {time.perf_counter() - start:.0f} s",
        flush=True,
    )
    return result


def acads():
    bottoms = [{"bottom": str(given.files / f"dem/emb10layer_{number}.asc")} for number in (1, 2)]
    soils = {
        "a": soil(0, 38, 19.5, **bottoms[0]),
        "b": soil(5.3, 23, 19.5, **bottoms[1]),
        "c": soil(7.2, 20, 19.5),
    }
    solved("ACADS 1(c), 1.39", soils, terrain={"surface": str(given.files / "dem/emb10DEM.asc"), "base": 20})


def facing():
    """A hill with one steep flank, which is turned within its window."""
    for degrees in (0, 20, 45):

        def hill(x, y, turn=np.exp(1j * np.radians(degrees))):  # noqa: B008
            rotated = (x + 1j * y) / turn
            return 6 + 12 * np.exp(
                -((rotated.real / np.where(rotated.real > 0, 10, 26)) ** 2) - (rotated.imag / 24) ** 2
            )

        terrain = {"surface": grid("hill.asc", hill, (-40, 40), (-40, 40)), "base": 0}
        solved(f"A hill turned by {degrees} degrees", {"a": soil(10, 25, 20)}, terrain=terrain)


def straight():
    """Sections that are drawn out into grids. Each has its profile, soil, width, cell and most unknowns."""
    cases = {
        "Cho, 1.204": ([0, 10, 20, 30], [15, 15, 5, 5], (10, 30), 20, 1, None),
        "Cho, wider": ([0, 25, 35, 60], [20, 20, 10, 10], (10, 30), 100, 1, 50_000),
        "ACADS 1(a), 0.985": ([0, 10, 30, 50], [5, 5, 15, 15], (3, 19.6), 30, 1, None),
        "A road cut, 1.176": (
            [0, 20, 150, 152, 160, 260, 300],
            [60, 60, 34, 30, 30, 10, 10],
            (8, 30),
            60,
            1,
            60_000,
        ),
        "A toe cut, 0.915": ([0, 40, 100, 112, 112.5, 140], [40, 40, 10, 10, 8, 8], (3, 35), 40, 0.5, 45_000),
    }
    for label, (xs, ys, strength, width, cell, most) in cases.items():
        ground = grid("g.asc", lambda x, _, xs=xs, ys=ys: np.interp(x, xs, ys), (0, xs[-1]), (0, width), cell)
        model = {"max_unknowns": most} if most else {}
        solved(label, {"a": soil(*strength, 20)}, model, terrain={"surface": ground, "base": 0})


def zhang():
    """Half of the ellipsoid is the firm base. Its third axis, 66.9 m, was not checked against the paper."""

    def ellipsoid(x, y):
        return 27.4 - 24.4 * np.sqrt(np.maximum(1 - ((x - 36.6) / 24.4) ** 2 - (y / 66.9) ** 2, 0))

    box = (10, 52), (0, 50)
    ground = grid("top.asc", lambda x, y: np.interp(x, [18.3, 42.7], [18.3, 6.1]), *box)
    terrain = {"surface": ground, "base": grid("base.asc", ellipsoid, *box)}
    solved("Zhang, 2.15 to 2.20", {"a": soil(29, 20, 18.8)}, terrain=terrain)


def corners():
    """Chen's slope has an FS of 1 in plane strain. Each arm's crest or toe is 10 m long."""
    for name, ends in (("convex", [15, 5]), ("concave", [5, 15])):
        ground = grid(
            "g.asc", lambda x, y, ends=ends: np.interp(np.maximum(x, y), [10, 20], ends), (0, 30), (0, 30)
        )
        solved(f"A {name} corner", {"a": soil(12.38, 20, 20)}, terrain={"surface": ground, "base": 0})


def layered():
    """Sysala et al.'s soils, and the supports of their meshes."""
    strengths = [(15, 30, 19), (15, 38, 22), (10, 35, 21), (18, 32, 20)]
    soils = {
        f"s{i}": soil(*strength, elements=f"material_{i}", dilation_angle=0)
        for i, strength in enumerate(strengths)
    }
    return soils, {f"boundary_{number}": axis for number, axis in enumerate("xxzzy", start=1)}


def sysala():
    soils, supports = layered()
    model = {"mesh": str(given.files / "msh/slope3d_corner.msh"), "supports": supports}
    solved("Sysala, 1.56", soils, model | {"tolerance": 0.02, "max_unknowns": 480_000})


def concave():
    """Their concave slope, on their own mesh. It is dry, since their driver leaves its seepage forces out."""
    soils, supports = layered()
    model = {
        "solver": "builtin",
        "mesh": str(given.files / "msh/comsol_mesh.msh"),
        "supports": supports | {"boundary_5": "xyz"},
    }
    result = sw.Study(soils=soils, models={"m": model}).solve()
    print(f"A concave slope, 1.66: FS {result.fs:.3f}", *result.warnings, flush=True)


def helens():
    terrain = {"surface": str(given.files / "dem/sthel_res100mDEM.asc"), "base": 0}
    solved("Mount St. Helens", {"rock": soil(1000, 40, 24)}, terrain=terrain)


def uniform(soils, limit, is_structured):
    """Unknowns and FS, on finer and finer meshes: the refinement's own triangles, or quadrilaterals."""
    for step in range(12):
        size = {"order": 2, "element_size": 2 ** (1 - step / 2)} if is_structured else {}
        study = sw.Study(soils=soils, models={"m": {"solver": "builtin", **size}})
        project, refined = Project(study.save(folder / "study.toml"), sampling=False), None
        if not is_structured:
            start = (geometry := project.geometries["m"]).start()
            refined = geometry.finished(bisected(start, np.full(start.elements, step)), 0), [0.0, 0.0]
        model = build_model(project, "m", folder, refined=refined)
        yield np.sum(~model.mesh.fixed), (fs := model.prepare()(None)[0])
        if fs < 1.01 * limit:
            return


def savings():
    """The unknowns at which FS first comes within 1% of the limit, between two meshes on a log scale."""
    for name, soils in {
        "Chen's slope": {"a": soil(12.38, 20, 20, polygon=CHEN)},
        "The same in clay": {"a": soil(40, 0, 20, polygon=CHEN)},
        "A vertical cut": {
            "a": soil(40, 25, 20, polygon=[[0, 0], [30, 0], [30, 5], [15, 5], [15, 15], [0, 15]])
        },
    }.items():
        adaptation = solved(name, soils, {"tolerance": 0.001, "max_unknowns": 40_000})["adaptation"]
        refined, limit = (
            [(step["unknowns"], step["fs"]) for step in adaptation["steps"]],
            adaptation["extrapolated_fs"],
        )
        count, *others = (
            np.exp(np.interp(-1.01 * limit, -values, np.log(counts), right=np.nan))
            for steps in (refined, *(list(uniform(soils, limit, kind)) for kind in (False, True)))
            for counts, values in [np.transpose(steps)]
        )
        for kind, needed in zip(("triangles", "quadrilaterals"), others, strict=True):
            print(
                f"  1% needs {count:,.0f} refined, and {needed:,.0f} in uniform {kind}: {count / needed:.2f}",
                flush=True,
            )


def hillside(side=300):
    """Each side has its own run of Xiao's study, since a second in one folder would solve nothing."""
    xiao = variant("xiao2016", folder / f"xiao{side}.toml", {"[analysis]": "[analysis]\nmesh_check = false"})
    _, base, _ = measured("run", xiao)
    runpy.run_path(EXAMPLES / "terrain" / "make_survey.py")["write"](folder / "ground.asc", side)
    summary, seconds, memory = measured("run", variant("terrain", folder / f"{side}.toml", {}))
    print(f"{side} m: {seconds:.0f} s, {seconds / base:.1f} times Xiao's {base:.0f} s; {memory:.1f} GB")
    print(
        f"  Pf {summary['pf']:.2e}", summary.get("mesh_check"), *summary["warnings"], sep="\n  ", flush=True
    )


def large():
    hillside(950)


CASES = {
    own.__name__: own
    for own in (acads, straight, facing, zhang, corners, sysala, concave, helens, savings, hillside, large)
}
if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", type=lambda text: Path(text).resolve())
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for case in given.cases or CASES:
            CASES[case]()
