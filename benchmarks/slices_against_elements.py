"""Compare Spencer's, and Morgenstern and Price's, default searches with the bundled finite elements.

python benchmarks/slices_against_elements.py FOLDER [--set development|measured] [--seeds 0 1 2]

Each section comes from its seed. FOLDER keeps its study and its FS by finite elements, so only the searches
are run again. Use a new folder after a change to the finite elements.
"""

import argparse
import json
import math
import random
import statistics
from pathlib import Path
from unittest.mock import patch

import tomlkit
from generated import attempt, map_here

import slopewrap

SEEDS = {"development": [*range(30), *range(1000, 1200)], "measured": range(2000, 2200)}
METHODS = ("spencer", "morgenstern_price")
TOLERANCE = 0.05
UNIT_WEIGHT = 19.0


class Section:
    """A slope with its toe at (0, 0), which faces right. `study` moves it, and may turn it round."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self.ground_kind = self._random.choice(["one soil", "layers", "fill on clay", "seam"])
        self.member_kind = self._random.choice([None] * 6 + ["nail", "anchor", "geosynthetic", "pile"])
        self.height = self._between(4, 14)
        is_steep = self.member_kind in ("nail", "anchor")
        self.run = self.height * (self._between(0.4, 1.2) if is_steep else self._between(1.2, 3))
        self.depth = self.height * self._between(0.4, 1.2)
        self.left = -self.run - 2.5 * (self.height + self.depth)
        self.right = 2 * (self.height + self.depth)
        self.soils = self._soils()
        self.water_table = self._water_table() if self._happens(0.45) else None
        self.surcharge = self._surcharge() if self._happens(0.35) else None
        self.seismic = self._between(0.04, 0.18) if self._happens(0.3) else None
        self.members = self._members() if self.member_kind else None
        self.sign = self._random.choice([1, -1])

    @property
    def features(self) -> list[str]:
        present = {
            self.ground_kind: True,
            "water": self.water_table,
            "surcharge": self.surcharge,
            "earthquake": self.seismic,
            "anisotropy": any("anisotropy" in soil for soil in self.soils.values()),
            self.member_kind: self.members,
        }
        return [name for name, value in present.items() if value]

    def study(self, mirrored: bool = False, shift: tuple[float, float] = (0, 0)) -> dict:
        sign = -self.sign if mirrored else self.sign

        def placed(points: list) -> list:
            return [[round(sign * x, 3) + shift[0], round(y, 3) + shift[1]] for x, y in points]

        study: dict = {"soils": {}}
        for name, soil in self.soils.items():
            shape = "seam" if "seam" in soil else "polygon"
            study["soils"][name] = soil | {shape: placed(soil[shape])}
        if self.water_table:
            study["water"] = {"table": sorted(placed(self.water_table))}
        loads = {}
        if self.surcharge:
            edges = placed([[x, 0] for x in self.surcharge["x"]])
            loads["surcharge"] = self.surcharge | {"x": sorted(x for x, _ in edges)}
        if self.seismic:
            loads["seismic"] = {"coefficient": self.seismic, "direction": "+x" if sign > 0 else "-x"}
        if loads:
            study["loads"] = loads
        if self.members:
            members = self.members | {"line": placed(self.members["line"])}
            if "step" in members:
                members["step"] = [sign * members["step"][0], members["step"][1]]
            study["reinforcement"] = {"members": members}
        study["models"] = {solver: {"solver": solver} for solver in ("builtin", *METHODS)}
        return study

    def _between(self, low: float, high: float) -> float:
        return round(self._random.uniform(low, high), 2)

    def _happens(self, chance: float) -> bool:
        return self._random.random() < chance

    def _face(self, y: float) -> list[float]:
        return [-self.run * y / self.height, y]

    def _drained(self) -> dict:
        return {
            "unit_weight": self._between(17, 21),
            "cohesion": round(UNIT_WEIGHT * self.height * self._between(0.02, 0.12), 1),
            "friction_angle": self._between(20, 36),
        }

    def _undrained(self) -> dict:
        clay = {
            "unit_weight": self._between(16, 19),
            "cohesion": round(UNIT_WEIGHT * self.height * self._between(0.22, 0.4), 1),
        }
        if self._happens(0.5):
            clay["anisotropy"] = {"direct": self._between(0.65, 0.85), "passive": self._between(0.4, 0.65)}
        return clay

    def _soils(self) -> dict:
        crest = [self._face(self.height), [self.left, self.height]]
        base = [[self.left, -self.depth], [self.right, -self.depth], [self.right, 0], [0, 0]]
        if self.ground_kind == "one soil":
            strength = self._undrained() if self._happens(0.4) else self._drained()
            return {"soil": strength | {"polygon": base + crest}}
        if self.ground_kind == "fill on clay":
            return {
                "fill": self._drained() | {"polygon": [[self.left, 0], [0, 0], *crest]},
                "clay": self._undrained() | {"polygon": [*base, [self.left, 0]]},
            }
        if self.ground_kind == "layers":
            outcrop = self._face(self.height * self._between(0.2, 0.7))
            far_end = [self.left, outcrop[1] + self.height * self._between(-0.2, 0.2)]
            upper = self._undrained() if self._happens(0.25) else self._drained()
            lower = self._undrained() if self._happens(0.35) else self._drained()
            return {
                "upper": upper | {"polygon": [far_end, outcrop, *crest]},
                "lower": lower | {"polygon": [*base, outcrop, far_end]},
            }
        level = -self.depth * self._between(0.15, 0.5)
        dip = self.depth * self._between(0, 0.1)
        seam = {
            "seam": [[self.left, level + dip], [self.right, level - dip]],
            "thickness": self._between(0.2, 0.5),
            "unit_weight": 18,
            "cohesion": self._between(0, 5),
            "friction_angle": self._between(9, 16),
        }
        return {"soil": self._drained() | {"polygon": base + crest}, "seam": seam}

    def _water_table(self) -> list:
        """It falls to the toe or below it, or meets a pond on the face."""
        low = self.height * self._between(-0.2, 0.25)
        high = max(low, self.height * self._between(0.2, 0.7))
        bends = [[-self.run - self.height, high], [self._face(max(low, 0))[0], low]]
        return [[self.left, high], *bends, [self.right, low]]

    def _surcharge(self) -> dict:
        near = -self.run - self._between(0.5, 3)
        return {"x": [near - self._between(3, 10), near], "pressure": self._between(10, 30)}

    def _members(self) -> dict:
        """Together they hold about a tenth of the thrust of a fluid as heavy as the soil."""
        height = self.height
        force = UNIT_WEIGHT * height**2 / 2 * self._between(0.05, 0.2)
        if self.member_kind == "pile":
            x, y = self._face(height * self._between(0.3, 0.6))
            line = [[x, y], [x, -0.9 * self.depth]]
            lateral = round(8 * force / height, 1)
            return {"kind": "pile", "line": line, "spacing": 2, "shear": round(2 * force), "lateral": lateral}
        if self.member_kind == "geosynthetic":
            x, y = self._face(0.3)
            line = [[x, y], [-self.run - 1.5 * height, y]]
            return {"kind": "geosynthetic", "line": line, "tensile": round(force), "interaction": 0.8}
        count = max(round(height / 2), 2) if self.member_kind == "nail" else 2
        x, y = self._face(height * (1 - 0.5 / count))
        length = height * (self._between(0.8, 1.2) if self.member_kind == "nail" else self._between(1.2, 1.6))
        angle = math.radians(self._between(10, 20))
        tensile = round(2 * force / count)
        members = {
            "kind": self.member_kind,
            "line": [[x, y], [x - length * math.cos(angle), y - length * math.sin(angle)]],
            "count": count,
            "step": [self.run / count, -height / count],
            "spacing": 2,
            "tensile": tensile,
            "pullout": round(3 * tensile / length, 1),
        }
        if self.member_kind == "nail":
            return members | {"head": round(0.6 * tensile)}
        return members | {"free_length": round(0.55 * length, 1)}


def results_of(seed: int, folder: Path) -> dict:
    """Each model's FS and warnings, or its error."""
    study = folder / f"{seed}.toml"
    saved = folder / f"{seed}.json"
    text = tomlkit.dumps(Section(seed).study())
    if not (study.exists() and study.read_text(encoding="utf-8") == text):
        saved.unlink(missing_ok=True)
        study.write_text(text, encoding="utf-8")

    def solved(model: str) -> dict:
        return attempt(lambda: slopewrap.solve(study, model=model), ["fs"])

    if not saved.exists():
        saved.write_text(json.dumps(solved("builtin")), encoding="utf-8")
    results = {"builtin": json.loads(saved.read_text(encoding="utf-8"))}
    return results | {method: solved(method) for method in METHODS}


def difference(results: dict, method: str) -> float:
    """An error of either model counts as a miss."""
    if "error" in results["builtin"] or "error" in results[method]:
        return math.inf
    return results[method]["fs"] / results["builtin"]["fs"] - 1


def print_row(seed: int, results: dict) -> None:
    notes = {note for result in results.values() for note in result.get("warnings", [result.get("error")])}
    gaps = [difference(results, method) for method in METHODS]
    print(
        f"{seed:5} {results['builtin'].get('fs', math.nan):6.3f} {gaps[0]:+8.1%} {gaps[1]:+8.1%}",
        "miss" if max(map(abs, gaps)) > TOLERANCE else "    ",
        f"{', '.join(Section(seed).features)}; {', '.join(sorted(notes - {'unstable'}))}",
        flush=True,
    )


def print_totals(results: dict[int, dict]) -> None:
    for method in METHODS:
        gaps = {seed: difference(each, method) for seed, each in results.items()}
        high = [seed for seed, gap in gaps.items() if gap > TOLERANCE]
        low = [seed for seed, gap in gaps.items() if gap < -TOLERANCE]
        within = len(gaps) - len(high) - len(low)
        print(f"\n{method}: within {TOLERANCE:.0%} on {within} of {len(gaps)}, {within / len(gaps):.1%}")
        print(f"  Median {statistics.median(gaps.values()):+.1%}")
        print(f"  From {min(gaps.values()):+.1%} to {max(gaps.values()):+.1%}")
        print(f"  Too high, or an error: {high}")
        print(f"  Too low: {low}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--set", choices=list(SEEDS), default="measured")
    parser.add_argument("--seeds", type=int, nargs="+", help="these seeds, in place of a set")
    arguments = parser.parse_args()
    folder = arguments.folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    print(f"{'seed':>5} {'FE':>6} {'Spencer':>8} {'M and P':>8}      features; warnings")
    results = {}
    with patch("slopewrap.runs.workers.pool.Pool.map", map_here):
        for seed in arguments.seeds or SEEDS[arguments.set]:
            results[seed] = results_of(seed, folder)
            print_row(seed, results[seed])
    print_totals(results)


if __name__ == "__main__":
    main()
