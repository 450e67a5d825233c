"""Seepage against closed forms, on the default meshes unless a line says."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from flows import box, flow, gardner_step, ground, sheet_pile

balances = []


def solved(*arguments):
    result = flow(*arguments)
    balances.append(result["balance"])
    return result


def worst(values, exact):
    errors = np.array(values) / exact - 1
    return f"{errors[np.abs(errors).argmax()]:+.2%}"


for width, high, low, height in ((10, 10, 2, 3.9396), (10, 10, 0, 3.6824), (16, 24, 4, 12.7059)):
    found, exact = (
        solved(ground(box(width, high)), {"left": high, "right": low}),
        (high**2 - low**2) / (2 * width),
    )
    print(
        f"Dam {width}, {high}, {low}: flow {found['flow'] / 1e-5 / exact - 1:+.3%}, exit "
        f"{found['exit_point'][1] / height - 1:+.2%}"
    )
for share in (0.25, 0.5, 0.75):
    pile = [{"line": [[50, 10], [50, 10 - 10 * share]], "closed": True}]
    found, (exact, gradient) = (
        solved(ground(box(100, 10)), {"left": 15, "right": 11, "boundaries": pile}),
        sheet_pile(share),
    )
    print(
        f"Pile {share}: flow {found['flow'] / 4e-5 / exact - 1:+.2%}, exit gradient "
        f"{found['exit_gradient'] / 0.4 / gradient - 1:+.2%}"
    )
base = {"boundaries": [{"line": [[0, 0], [1, 0]], "head": 0}]}
for alpha, height, before, after, size in (
    (1, 5, 0, 0.5, None),
    (2, 3, 0, 0.9, None),
    (10, 1, 0.1, 0.9, None),
    (10, 1, 0.1, 0.9, 0.008),
):
    z, retention = (
        np.linspace(0.1, 1, 10) * height,
        {"model": "gardner", "alpha": alpha, "theta_s": 0.4, "theta_r": 0.06},
    )
    soil, at = ground(box(1, height), 0.01 / 3600, retention=retention), [(0.5, y) for y in z]
    seepage = base | {"rain": 10 * after, "element_size": size}
    errors = [
        worst(
            solved(soil, seepage, at)["pressure_heads"],
            np.log(after + (1 - after) * np.exp(-alpha * z)) / alpha,
        )
    ]
    for hours in (1, 10, 30, 100):
        found = solved(soil, seepage | {"antecedent_rain": 10 * before, "duration": 100}, at, hours)
        errors.append(
            worst(found["pressure_heads"], gardner_step(z, height, alpha, 0.01 * hours / 0.34, before, after))
        )
    print(
        f"Gardner, alpha {alpha}, size {size}: steady {errors[0]}; at 1, 10, 30 and 100 hours "
        f"{', '.join(errors[1:])}"
    )
print(f"The worst balance is {max(balances):.1e}.")
