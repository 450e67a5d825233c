"""Bias and coverage of `fit` on records with known statistics, and its time on a large one.

python benchmarks/fit.py [RECORDS]
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import slopewrap

TRUTH = {"mean": 20, "gradient": 1.5, "cov": 0.3, "error": 0.1, "vertical": 1, "horizontal": 20}
KERNELS = {
    "exponential": lambda d: np.exp(-2 * d),
    "squared_exponential": lambda d: np.exp(-np.pi * d**2),
    "second_order_markov": lambda d: (1 + 4 * d) * np.exp(-4 * d),
}
# Soundings, the distance between them, their length, readings in each, and the model.
CASES = [
    (1, 0, 20, 400, "exponential"),
    (1, 0, 5, 100, "exponential"),
    (1, 0, 20, 200, "squared_exponential"),
    (1, 0, 20, 200, "second_order_markov"),
    (6, 5, 10, 50, "exponential"),
]


def write(
    path: Path, rng: np.random.Generator, count: int, apart: float, length: float, readings: int, model: str
) -> None:
    """Draw by the eigenvectors of the exact correlation matrices, which `fit` does not use."""

    def root(places: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(KERNELS[model](np.abs(places[:, None] - places)))
        return vectors * np.sqrt(values.clip(0))

    def lognormal(normal: np.ndarray, cov: float) -> np.ndarray:
        return np.exp(np.sqrt(np.log1p(cov**2)) * normal) / np.sqrt(1 + cov**2)

    depth, east = np.linspace(0, length, readings + 1)[1:], apart * np.arange(count)
    soil, noise = rng.standard_normal((2, count, readings))
    soil = root(east / TRUTH["horizontal"]) @ soil @ root(depth / TRUTH["vertical"]).T
    su = TRUTH["mean"] + TRUTH["gradient"] * depth
    su = su * lognormal(soil, TRUTH["cov"]) * lognormal(noise, TRUTH["error"])
    rows = [
        f"B{i},{east[i]},0,{d:.4f},{v:.4f}" for i in range(count) for d, v in zip(depth, su[i], strict=True)
    ]
    path.write_text("\n".join(["name,easting (m),northing (m),depth (m),su (kPa)", *rows]), encoding="utf-8")


def summary(fits: list[dict[str, Any]], name: str) -> str:
    figures = [(fitted | fitted["scale_of_fluctuation"])[name] for fitted in fits]
    values = [each["estimate"] for each in figures if each["estimate"] is not None]
    covered = np.mean(
        [low <= TRUTH[name] <= (high or np.inf) for low, high in (each["interval"] for each in figures)]
    )
    return f"{name} {np.median(values) / TRUTH[name]:.2f}, {covered:.0%}" if values else f"{name} -"


def main(records: int = 200) -> None:
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "site.csv"
        print("The median estimate over the truth, and the coverage of the 95% interval")
        for case in CASES if records else []:
            fits = []
            for _ in range(records):
                write(path, rng, *case)
                fits.append(slopewrap.fit(path, model=case[-1]))
            alarms = np.mean(
                [any("several layers" in words for words in fitted["warnings"]) for fitted in fits]
            )
            print(
                case,
                *(summary(fits, name) for name in TRUTH),
                f"false layers {alarms:.0%}",
                sep=" | ",
                flush=True,
            )
        for model in KERNELS:
            write(path, rng, 20, 10, 20, 1000, model)
            start = time.perf_counter()
            slopewrap.fit(path, model=model)
            print(f"20 soundings of 1,000 readings, {model}: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
