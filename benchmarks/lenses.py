"""The lenses that are drawn against those asked for, without boreholes and beside them."""

import time

import numpy as np

from slopewrap.ground.lenses.chain import Chain
from slopewrap.study.lenses import Lenses

BOXES = {"2D": [[0, 0], [100, 20]], "3D": [[0, 0, 0], [50, 10, 50]]}
CASES = [[(0.05, 1)], [(0.2, 1)], [(0.5, 1)], [(0.05, 1), (0.3, 2)], [(0.25, 1), (0.25, 1.5)]]
rng = np.random.default_rng(2026)


def realise(soils, box, count, boreholes=()):
    """Categories by sample, x, y (and z); the cell; and a line on cost and on nearby vectors."""
    lenses = {f"lens{k}": {"share": share, "thickness": t} for k, (share, t) in enumerate(soils, 1)}
    start = time.perf_counter()
    table = Lenses(host="clay", soils=lenses, elongation=10, boreholes=list(boreholes))
    chain = Chain(table, np.array(box))
    setup, grid, cell = time.perf_counter() - start, chain.describe()["grid"], chain.describe()["cell"]
    draw = chain.at((np.indices(grid).reshape(len(grid), -1).T + 0.5) * [*cell, cell[0]][: len(grid)])
    realisations = np.array([draw(rng.standard_normal(chain.size)).astype(np.int8) for _ in range(count)])
    a, b = rng.standard_normal((2, 20, chain.size))
    start = time.perf_counter()
    first = np.array([draw(vector) for vector in a])
    each = (time.perf_counter() - start) / len(a)
    moved = [
        np.mean(first != [draw(v) for v in r * a + (1 - r * r) ** 0.5 * b]) for r in (0.9999, 0.99, 0.8, 0)
    ]
    line = f"{chain.size} normals, {setup:.1f} s, {each * 1e3:.1f} ms; changed {np.round(moved, 3)}"
    return realisations.reshape(count, *grid), cell, line


def run(inside, axis):
    """The mean number of cells in a run, allowing for those that the box cuts."""
    inside = np.moveaxis(inside, axis, 0)
    return inside[:-1].sum() / (inside[:-1] & ~inside[1:]).sum()


def slant(inside):
    """How much more often cells three apart are both in a lens along one diagonal than along the other."""
    return (inside[:, 3:, 3:] & inside[:, :-3, :-3]).sum() / (inside[:, 3:, :-3] & inside[:, :-3, 3:]).sum()


print("The plain product of the two transition probabilities, in 2D: drawn over asked.")
for share in (0.05, 0.2, 0.4):
    enter, inside = 0.25 * share / (1 - share), rng.random((1000, 40, 80)) < share
    for i, j in np.ndindex(39, 79):
        left, below = np.where([inside[:, i, j + 1], inside[:, i + 1, j]], 0.75, enter)
        inside[:, i + 1, j + 1] = rng.random(1000) * (left * below + (1 - left) * (1 - below)) < left * below
    inside = inside[:, 1:, 1:]
    lean = f"  slant {slant(inside):.2f}" if share > 0.05 else ""  # too few lenses are left to tell
    print(f"  {share}: share {inside.mean() / share:.3f}{lean}")

print("Drawn over asked. 'changed' is the part of the cells, at correlations of 0.9999, 0.99, 0.8 and 0.")
for name, box in BOXES.items():
    for soils in CASES:
        found, (width, height), line = realise(soils, box, 1000 if name == "2D" else 300)
        print(name, soils, line)
        for k, (share, thickness) in enumerate(soils, 1):
            inside = found == k
            lengths = [run(inside, axis) * width / (10 * thickness) for axis in range(1, inside.ndim, 2)]
            thirds = [
                part.mean() / share for a in range(1, inside.ndim) for part in np.array_split(inside, 3, a)
            ]
            print(
                f"  share {inside.mean() / share:.3f} (thirds {min(thirds):.2f} to {max(thirds):.2f})"
                f"  thickness {run(inside, 2) * height / thickness:.3f}  length {np.round(lengths, 3)}"
                f"  slant {slant(inside):.3f}"
            )

print("The probability of a logged lens, in cells -8, -4, -2, 2, 4 and 8 from the borehole.")
for name, box in BOXES.items():
    for share in (0.05, 0.2, 0.5):
        hole = {"x": 25, "log": [[10, 6, "clay"], [6, 5, "lens1"], [5, 0, "clay"]]}
        found, (width, height), line = realise(
            [(share, 1)], box, 1000, [hole | {"z": 25} if name == "3D" else hole]
        )
        at, steps = int(25 / width), np.array([-8, -4, -2, 2, 4, 8])
        print(name, share, line)
        print("  chain  ", np.round(share + (1 - share) * (1 - width / 10 / (1 - share)) ** abs(steps), 2))
        lens = found[:, :, round(5 / height) : round(6 / height)].mean((0, 2))
        print("  along x", np.round((lens if name == "2D" else lens[:, at])[at + steps], 2))
        if name == "3D":
            print("  along z", np.round(lens[at, at + steps], 2))
        inside = found == 1
        print(
            f"  whole box: thickness {run(inside, 2) * height:.3f}  length {run(inside, 1) * width / 10:.3f}"
        )
