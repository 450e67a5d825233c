"""A seeded generator of slopes whose failure modes are easy to miss.

It draws the geometry and the spreads. The mean strengths are only first guesses: each planned mode names the
quantities that `generated_tuning.py` then scales, to give that mode its reliability index.
"""

import math
from dataclasses import dataclass

import numpy as np
from generated_section import Slope, between, envelope, flat, level

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
FEATURES = {"clay": 3, "seam": 3, "pocket": 2, "cut": 3, "ditch": 1.5, "track": 3}  # with their odds
SMALL_FEATURES = ("cut", "ditch", "track")


@dataclass
class PlannedMode:
    name: str
    view: str  # "whole", or the name of a small feature
    scaled: list[str]  # the keys of the quantities that are scaled to reach the index
    index: float = 0.0


def target_index(seed: int, kind: str) -> float:
    """Successive seeds fill the range evenly."""
    lowest, highest = (2.4, 4.0) if kind == "field" else (2.1, 5.9)
    return lowest + (highest - lowest) * (seed * GOLDEN_RATIO % 1)


class SlopeDraw:
    """One slope, whose main face looks towards +x and whose toe is at y = 0."""

    def __init__(self, seed: int, kind: str, attempt: int) -> None:
        # The features depend on the seed alone, so that a second attempt does not favour the easy ones.
        self.random = np.random.default_rng(seed)
        self.is_field = kind == "field"
        self.index = target_index(seed, kind)
        self._choose_features(is_plain=kind in ("field", "3d"))
        self.random = np.random.default_rng([seed, attempt + 1])
        self.height = round(math.exp(self.uniform(math.log(4), math.log(40))), 1)
        self.stress = 19 * self.height  # the scale of every strength and load
        self.small = self.height * self.uniform(0.07, 0.16)  # the height of a cut or a ditch
        self.modes: list[PlannedMode] = []

        self.slope = Slope(self._ground())
        self._add_layers()
        if "cut" in self.features or "ditch" in self.features:
            self._add_cut()
        if "track" in self.features:
            self._add_track()
        if "yard" in self.features:
            self._add_yard()
        if "water" in self.features:
            self._add_water()
        if kind == "field":
            self._add_correlations()
        if kind == "3d":
            self.slope.length = round(self.height * self.uniform(2.5, 6), 1)
        self._assign_indices()

    def uniform(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def pick(self, odds: dict[str, float]) -> str:
        weights = np.array(list(odds.values()), dtype=float)
        return str(self.random.choice(list(odds), p=weights / weights.sum()))

    def _choose_features(self, is_plain: bool) -> None:
        self.mirrored = self.chance(0.5)
        self.shape = self.pick({"face": 5, "berm": 2.5, "dike": 2.5})
        self.fill = self.pick({"drained": 7, "undrained": 1.5, "sand": 0 if is_plain else 1.5})
        odds = {name: odd for name, odd in FEATURES.items() if not (is_plain and name in SMALL_FEATURES)}
        self.features = {self.pick(odds) for _ in range(self.random.integers(1, 4))}
        if "cut" in self.features:
            self.features.discard("ditch")
        # Sand carries no load at its surface, and seepage out of it has no converged answer either.
        if self.fill != "sand" and self.chance(0.35):
            self.features.add("yard")
        if self.fill == "drained" and self.chance(0.45):
            self.features.add("water")
        # A cut that is also the weakest part of the mean ground tests `solve` as well as `run`.
        if self.features & {"cut", "ditch"} and self.chance(0.45):
            self.features.add("weakest_cut")

    def _ground(self) -> np.ndarray:
        height = self.height
        steepest = {"drained": 1.0, "undrained": 0.6, "sand": 1.9}[self.fill]
        self.run = self.uniform(steepest, steepest + 1.2)  # of the main face, for each metre of height
        if self.shape == "dike":
            back_run = max(steepest, self.run * self.uniform(0.8, 1.25))
            back_height = height * self.uniform(0.8, 1.0)
            self.crest_start = 1.3 * height + back_run * back_height
            points = [[0, height - back_height], [1.3 * height, height - back_height]]
            points.append([self.crest_start, height])
            self.crest = self.crest_start + height * self.uniform(0.9, 1.4)
        else:
            self.crest_start = 0.0
            points = [[0, height]]
            self.crest = height * self.uniform(1.6, 2.2)
        points.append([self.crest, height])
        self.toe = self.crest + self.run * height
        if self.shape == "berm":
            berm_level = height * self.uniform(0.35, 0.65)
            berm_start = self.crest + self.run * (height - berm_level)
            berm_end = berm_start + height * self.uniform(0.2, 0.7)
            points += [[berm_start, berm_level], [berm_end, berm_level]]
            self.toe = berm_end + berm_level * max(steepest, self.run * self.uniform(0.7, 1.2))
        points += [[self.toe, 0], [self.toe + height * self.uniform(1.8, 2.2), 0]]
        return np.array(points, dtype=float).round(2)

    def _add_layers(self) -> None:
        height, layers = self.height, self.slope.layers
        has_cut = bool(self.features & {"cut", "ditch"})
        is_layered = bool(self.features & {"clay", "pocket"}) or self.fill == "sand" or self.chance(0.4)
        self.lowest_soil = "foundation" if is_layered else "fill"
        self._add_fill()
        self.has_high_seam = "seam" in self.features and self.fill != "sand" and self.chance(0.3)
        thickness = height * self.uniform(0.015, 0.04)
        if self.has_high_seam:
            self._add_seam("fill", height * self.uniform(0.08, 0.25), thickness)

        bottom = 0.0  # of the layers so far
        if is_layered:
            if not has_cut and self.chance(0.4):
                bottom = -height * self.uniform(0.08, 0.2)
            layers.append(("fill", flat(bottom)))
            self._add_foundation()
        if "pocket" in self.features:
            bottom = self._add_pocket(bottom)
        if has_cut:
            bottom = min(bottom, -1.5 * self.small)
        if "seam" in self.features and not self.has_high_seam:
            seam_top = bottom - height * self.uniform(0.06, 0.15)
            self._add_seam(self.lowest_soil, seam_top, thickness)
            bottom = seam_top - thickness
        base = min(bottom - 0.2 * height, -height * self.uniform(0.35, 0.9))
        layers.append((self.lowest_soil, flat(round(base, 2))))

    def _add_fill(self) -> None:
        if self.fill == "undrained":
            scaled = self._add_clay("fill", 0.3 * self.stress, self.uniform(0.1, 0.22))
        elif self.fill == "sand":
            self.slope.unit_weights["fill"] = round(self.uniform(18, 21), 1)
            self.slope.quantities["fill.friction_angle"] = self._strength(33, self.uniform(0.03, 0.06))
            scaled = ["fill.friction_angle"]
        else:
            cohesion = self.stress * self.uniform(0.025, 0.1)
            if "yard" in self.features:
                cohesion = max(cohesion, 9.0)
            scaled = self._add_drained("fill", cohesion, self.uniform(26, 34))
        self.modes.append(PlannedMode("fill", "whole", scaled))

    def _add_foundation(self) -> None:
        if "clay" in self.features:
            scaled = self._add_clay("foundation", 1.5 * self.stress, self.uniform(0.25, 0.5))
            self.modes.append(PlannedMode("foundation", "whole", scaled))
        else:
            cohesion = self.stress * self.uniform(0.06, 0.15)
            self._add_drained("foundation", cohesion, self.uniform(30, 38), is_random=self.chance(0.3))

    def _add_seam(self, host: str, top: float, thickness: float) -> None:
        dip = self.uniform(-0.04, 0.04) * self.height * self.chance(0.5)
        line = np.array([[0, top + dip], [self.slope.ground[-1, 0], top - dip]])
        self.slope.layers += [(host, line), ("seam", line - [0, thickness])]
        scaled = self._add_clay("seam", 1.5 * self.stress, self.uniform(0.3, 0.6))
        self.modes.append(PlannedMode("seam", "whole", scaled))

    def _add_pocket(self, top: float) -> float:
        """An old channel of soft clay under the face. Returns the level of its bottom."""
        thickness = self.height * self.uniform(0.1, 0.25)
        right = self.toe + self.height * self.uniform(0.1, 0.4)
        left = right - self.height * self.uniform(1.2, 2.2)
        bottom = top - thickness
        line = [
            [left, top],
            [left + 1.5 * thickness, bottom],
            [right - 1.5 * thickness, bottom],
            [right, top],
        ]
        self.slope.layers.append(("pocket", np.array(line)))
        scaled = self._add_clay("pocket", 1.5 * self.stress, self.uniform(0.3, 0.6))
        self.modes.append(PlannedMode("pocket", "whole", scaled))
        return bottom

    def _add_cut(self) -> None:
        """A ditch or a step in the level ground beyond the toe, or a road that is cut into the face."""
        slope, depth = self.slope, self.small
        name = "ditch" if "ditch" in self.features else "cut"
        run = depth * self.uniform(0.15, 0.6)
        suits_road = self.fill == "drained" and self.shape != "berm" and not self.has_high_seam
        if name == "cut" and suits_road and self.run > 1.5 and self.chance(0.7):
            top = self.height * self.uniform(0.35, 0.55)
            start = float(np.interp(top, [0, self.height], [slope.ground[-2, 0], slope.ground[-3, 0]]))
            dug = [[start, top], [start + run, top - depth], [slope.ground[-1, 0], top - depth]]
            end = start + run
        else:
            top = 0.0
            start = self.toe + self.height * self.uniform(0.8, 1.1)
            dug = [[start, top], [start + run, -depth]]
            end = start + run
            if name == "ditch":
                far_toe = end + depth * self.uniform(0.4, 1.0)
                end = far_toe + depth * self.uniform(0.2, 0.8)
                dug += [[far_toe, -depth], [end, top]]
        dug.insert(0, [start - depth, 2 * self.height])
        slope.ground = envelope(slope.ground, between(np.array(dug), *slope.ground[[0, -1], 0]), np.minimum)
        slope.cuts[name] = self._bowl(start - 3 * depth, end + 1.6 * depth, top - 1.5 * depth)

        host = slope.surface_soil(start + run / 2)
        is_frictional = f"{host}.friction_angle" in slope.quantities
        # The cut sets the cohesion of its soil, which may leave too little for a load.
        is_loaded = host == "fill" and "yard" in self.features
        spread = 0.4 if "weakest_cut" in self.features else 1.0
        if is_frictional and not is_loaded and self.chance(0.65):
            cohesion = self._strength(4 * depth, spread * self.uniform(0.2, 0.35))
            slope.quantities[f"{host}.cohesion"] = cohesion
            scaled = [f"{host}.cohesion"]
            self.modes[0].scaled = [key for key in self.modes[0].scaled if key not in scaled]
        else:
            floor = self._bowl(start - 2 * depth, end + 1.1 * depth, top - 1.3 * depth)
            self._add_surface_layer("crust", floor)
            scaled = self._add_drained("crust", 4 * depth, self.uniform(24, 34), cohesion_cov=0.35 * spread)[
                :1
            ]
        self.modes.insert(0, PlannedMode(name, name, scaled))

    def _add_track(self) -> None:
        """A narrow load on the crest, which stands on clay so that Prandtl's solution holds."""
        width = self.height * self.uniform(0.04, 0.12)
        middle = self.crest - 3 * width - self.height * self.uniform(0.02, 0.12)
        self.slope.loads["track"] = (round(middle - width / 2, 2), round(middle + width / 2, 2))
        cov = self.uniform(0.2, 0.35)
        if self.fill == "undrained":
            self.slope.quantities["track.pressure"] = self._load(0.05 * self.stress, cov)
            scaled = ["track.pressure"]
        else:
            self.slope.quantities["track.pressure"] = self._load(self.stress * self.uniform(0.1, 0.25), cov)
            floor = self._bowl(middle - 2.8 * width, middle + 2.8 * width, self.height - 1.3 * width)
            self._add_surface_layer("pad", floor)
            scaled = self._add_clay("pad", 0.3 * self.stress, self.uniform(0.2, 0.35))
        self.modes.append(PlannedMode("track", "track", scaled))

    def _add_yard(self) -> None:
        """A wide load on the crest, behind any track."""
        right = self.crest - self.height * self.uniform(0.05, 0.3)
        if "track" in self.features:
            track_left, track_right = self.slope.loads["track"]
            right = track_left - 2.6 * (track_right - track_left)
        left = max(right - self.height * self.uniform(0.5, 1.2), self.crest_start + 0.08 * self.height)
        if right - left < 0.2 * self.height:
            self.features.discard("yard")
            return
        self.slope.loads["yard"] = (round(left, 2), round(right, 2))
        pressure = self.stress * self.uniform(0.05, 0.16)
        is_random = self.chance(0.8) and not self.is_field
        cov = self.uniform(0.2, 0.4)
        self.slope.quantities["yard.pressure"] = self._load(pressure, cov) if is_random else rounded(pressure)

    def _add_water(self) -> None:
        """The table falls to below the toe. A dike has a river behind it."""
        height = self.height
        upper = height * self.uniform(0.25, 0.6)
        reach = rounded(height * self.uniform(0.08, 0.16))  # of the random rise
        landward = self.slope.ground[self.slope.ground[:, 0] >= self.crest]
        lower = landward[:, 1].min() - reach * self.uniform(1.0, 1.4)
        start = self.crest_start - 0.5 * height if self.shape == "dike" else self.crest - 0.5 * height
        table = np.array([[start, upper], [self.toe - 0.1 * height, lower]])
        # Water that seeps out of a face can pull weak soil apart, and the solver then does not converge.
        while np.any(level(table, landward[:, 0]) + 0.99 * reach > landward[:, 1]):
            table[0, 1] -= 0.02 * height
        self.slope.water_table = table.round(2)
        spread = {"mean": 0.0, "std": rounded(reach / 2.5)}
        bounds = {"min": -reach, "max": reach}
        rises = {
            "fixed": 0.0,
            "normal": {"distribution": "normal", "mean": 0.0, "std": rounded(reach / 3.5)},
            "uniform": {"distribution": "uniform"} | bounds,
            "beta": {"distribution": "beta"} | spread | bounds,
        }
        choice = "fixed" if self.is_field else self.pick({"fixed": 1, "normal": 2, "uniform": 1, "beta": 1})
        self.slope.quantities["water.rise"] = rises[choice]

    def _add_correlations(self) -> None:
        model = self.pick({"exponential": 2, "squared_exponential": 1})
        for soil in self.slope.unit_weights:
            quantities = [value for key, value in self.slope.quantities.items() if key.startswith(f"{soil}.")]
            if any(isinstance(value, dict) for value in quantities):
                scales = {
                    "horizontal": rounded(self.height * self.uniform(2, 6)),
                    "vertical": rounded(self.height * self.uniform(0.3, 0.8)),
                }
                self.slope.correlations[soil] = {"model": model, "scale_of_fluctuation": scales}

    def _assign_indices(self) -> None:
        """One mode leads, and it is seldom the fill's. The others are close rivals or far behind."""
        leader = self.pick({mode.name: 0.5 if mode.name == "fill" else 1 for mode in self.modes})
        least_lag = 0.0
        if "weakest_cut" in self.features:
            leader = self.modes[0].name
            least_lag = 1.0
        for mode in self.modes:
            lag = least_lag + (self.uniform(0.1, 0.7) if self.chance(0.4) else self.uniform(0.7, 2.2))
            mode.index = self.index if mode.name == leader else self.index + lag

    def _bowl(self, left: float, right: float, bottom: float) -> np.ndarray:
        """A line that leaves the ground at `left` and meets it again at `right`."""
        left_level, right_level = level(self.slope.ground, [left, right])
        side = 0.15 * (right - left)
        bottom = min(bottom, right_level - 0.3 * side)
        return np.array(
            [[left, left_level], [left + side, bottom], [right - side, bottom], [right, right_level]]
        )

    def _add_surface_layer(self, soil: str, floor: np.ndarray) -> None:
        above = 2 * self.height
        line = np.vstack([[floor[0, 0] - 0.01, above], floor, [floor[-1, 0] + 0.01, above]])
        self.slope.layers.insert(0, (soil, line))

    def _add_clay(self, soil: str, strength: float, cov: float) -> list[str]:
        self.slope.unit_weights[soil] = round(self.uniform(16, 19), 1)
        self.slope.quantities[f"{soil}.cohesion"] = self._strength(strength, cov)
        return [f"{soil}.cohesion"]

    def _add_drained(
        self, soil: str, cohesion: float, angle: float, is_random: bool = True, cohesion_cov: float = 0.25
    ) -> list[str]:
        quantities = self.slope.quantities
        keys = [f"{soil}.cohesion", f"{soil}.friction_angle"]
        self.slope.unit_weights[soil] = round(self.uniform(18, 21), 1)
        quantities[keys[0]] = rounded(cohesion)
        quantities[keys[1]] = rounded(angle)
        if is_random:
            quantities[keys[0]] = self._strength(cohesion, cohesion_cov * self.uniform(0.6, 1.2))
            quantities[keys[1]] = self._strength(angle, self.uniform(0.05, 0.1))
            # A uniform distribution has no tail, so it is for a strength that shares its mode with another.
            if soil != "crust" and self.chance(0.2):
                bounds = {"min": rounded(0.6 * cohesion), "max": rounded(1.4 * cohesion)}
                quantities[keys[0]] = {"distribution": "uniform"} | bounds
        return keys

    def _strength(self, mean: float, cov: float) -> dict:
        kind = self.pick({"lognormal": 5, "normal": 1.5, "truncated_normal": 2, "beta": 1.5})
        table = {"distribution": kind, "mean": rounded(mean), "cov": round(cov, 3)}
        # The soil must keep some strength at failure. Somewhere in a field it is far weaker than on average.
        reach = 5.0 if self.is_field else self.index
        if kind in ("normal", "truncated_normal"):
            table["cov"] = round(min(cov, 0.85 / (reach + 0.5)), 3)
        if kind == "beta":
            table["cov"] = round(min(cov, 0.3, 1.2 / reach), 3)
            table["min"] = rounded(mean * max(0.0, 1 - 8 * cov))
            table["max"] = rounded(mean * (1 + 5 * table["cov"]))
        return table

    def _load(self, mean: float, cov: float) -> dict:
        kind = self.pick({"lognormal": 5, "truncated_normal": 2, "uniform": 1})
        if kind == "uniform":
            return {"distribution": kind, "min": rounded(0.4 * mean), "max": rounded(1.6 * mean)}
        return {"distribution": kind, "mean": rounded(mean), "cov": round(cov, 3)}


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")
