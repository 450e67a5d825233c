"""The generated slopes as they are stored, and their studies. It needs only the standard library."""

import json
from pathlib import Path

DATA = Path(__file__).with_name("generated_references.jsonl")
# A slope that has led to a change in slopewrap is no longer a fair test of it.
DEVELOPMENT_SEEDS = [*range(20), *range(1000, 1098), 1181, 1190]
SEEDS = {
    "development": DEVELOPMENT_SEEDS,
    "uniform": [seed for seed in range(1000, 1300) if seed not in DEVELOPMENT_SEEDS],
    "field": range(2000, 2020),
    "3d": range(3000, 3010),
}


def kind_of(seed: int) -> str:
    for kind, seeds in SEEDS.items():
        if seed in seeds:
            return kind
    raise ValueError(f"seed {seed} is in none of the sets")


def read_references(kind: str | None = None, path: Path = DATA) -> list[dict]:
    """The lines of the data file in the order of their seeds: all of them, or those of one set."""
    lines = [json.loads(text) for text in path.read_text(encoding="utf-8").splitlines()]
    chosen = [line for line in lines if kind in (None, line["kind"])]
    return sorted(chosen, key=lambda line: line["seed"])


def study_text(line: dict) -> str:
    """The study of one line of the data file, with every setting at its default."""
    heading = {"title": f"Generated slope {line['seed']}", "seed": line["seed"]}
    settings = {"models": {"fe": {"solver": "builtin"}}, "analysis": {"method": "mechanisms"}}
    return toml_text(heading | line["study"] | settings)


def toml_text(study: dict) -> str:
    lines = [f"{key} = {_toml_value(value)}" for key, value in study.items() if not isinstance(value, dict)]
    tables = {}
    for key, value in study.items():
        if key in ("soils", "models"):
            tables |= {f"{key}.{name}": table for name, table in value.items()}
        elif isinstance(value, dict):
            tables[key] = value
    for name, table in tables.items():
        lines.append(f"\n[{name}]")
        lines.extend(f"{key} = {_toml_value(value)}" for key, value in table.items())
    return "\n".join(lines) + "\n"


def _toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value)
