"""Published slopes in random ground, as Python values, and a way to run them."""

import json
import tempfile
from pathlib import Path

import slopewrap

CHO = [[0, 0], [30, 0], [30, 5], [20, 5], [10, 15], [0, 15]]


def toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def write(folder: str | Path, soils: list[dict], model: dict, **tables: object) -> Path:
    tables = {"soils": {f"s{i}": soil for i, soil in enumerate(soils)}, "models": {"m": model}} | tables
    path = Path(folder, "study.toml")
    path.write_text("\n".join(f"{key} = {toml(value)}" for key, value in tables.items()), encoding="utf-8")
    return path


def run(soils: list[dict], model: dict, analysis: dict, **tables: object) -> dict:
    """On the model's own mesh, as the papers have it."""
    analysis = analysis | {"mesh_check": False}
    with tempfile.TemporaryDirectory() as folder:
        return slopewrap.run(write(folder, soils, model, analysis=analysis, **tables), seed=1, report=False)


def monte_carlo(soils: list[dict], model: dict, samples: int, **tables: object) -> dict:
    return run(soils, model, {"method": "monte_carlo", "samples": samples}, **tables)


def lognormal(mean: float, cov: float) -> dict:
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def silt(model: str, cross: float, scales: tuple[float, float] = (40, 4), **more: object) -> dict:
    """Cho's c-phi soil."""
    return {
        "polygon": CHO,
        "unit_weight": 20,
        "cohesion": lognormal(10, 0.3),
        "friction_angle": lognormal(30, 0.2),
        "cross_correlation": [["cohesion", "friction_angle", cross]],
        "correlation": {
            "model": model,
            "scale_of_fluctuation": {"horizontal": scales[0], "vertical": scales[1]},
        },
    } | more
