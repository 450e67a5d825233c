"""The factor of safety of a generated slope at any values, from plain meshes and from closed forms.

Values are in kPa and m, and a friction angle's value is its tangent. FS is then in proportion to a common
factor on the values of all the strengths.
"""

import math
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from generated_section import Slope
from generated_studies import toml_text
from scipy import optimize, special

from slopewrap.core.errors import RunError
from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.reliability.samples import COLUMNS

NORMALS = np.linspace(-9, 9, 1801)
ORACLE_SIGMA = 0.1
MOST_ITERATIONS = 8000
REFINEMENTS = (1, 2, 4, 6)  # of the working mesh. The last is used only if the others are not in a line.
SOLVER_NOISE = 0.002  # in an extrapolated FS, from the solver's stopping rule


class Unsuitable(Exception):
    """The slope has no reference that can be trusted, so another is drawn."""


class Marginal:
    """A quantity's value against a standard normal, written from the manual and not shared with slopewrap."""

    def __init__(self, key: str, quantity: float | dict) -> None:
        self.is_random = isinstance(quantity, dict)
        values = _quantiles(quantity) if self.is_random else np.full(len(NORMALS), float(quantity))
        mean = np.average(values, weights=np.exp(-(NORMALS**2) / 2))
        if key != "water.rise":
            values = np.maximum(values, 1e-3 * mean)
        if key.endswith("friction_angle"):
            values = np.tan(np.radians(np.minimum(values, 89)))
            mean = math.tan(math.radians(mean))
        self.mean = float(mean)
        self._values = values
        self._rates = np.gradient(values, NORMALS)

    def __call__(self, normal):
        return np.interp(normal, NORMALS, self._values)

    def rate(self, normal):
        return np.interp(normal, NORMALS, self._rates)


def _quantiles(table: dict) -> np.ndarray:
    kind = table["distribution"]
    shares = special.ndtr(NORMALS)
    if kind == "uniform":
        return table["min"] + (table["max"] - table["min"]) * shares
    mean = table["mean"]
    deviation = table["std"] if "std" in table else table["cov"] * mean
    if kind == "normal":
        return mean + deviation * NORMALS
    if kind == "lognormal":
        variance = math.log1p((deviation / mean) ** 2)
        return mean * np.exp(math.sqrt(variance) * NORMALS - variance / 2)
    if kind == "truncated_normal":  # at zero
        lost = special.ndtr(-mean / deviation)
        lower_half = special.ndtri(lost + (1 - lost) * shares)
        upper_half = -special.ndtri((1 - lost) * special.ndtr(-NORMALS))
        return mean + deviation * np.where(NORMALS < 0, lower_half, upper_half)
    span = table["max"] - table["min"]
    place = (mean - table["min"]) / span
    size = place * (1 - place) * (span / deviation) ** 2 - 1
    return table["min"] + span * special.betaincinv(place * size, (1 - place) * size, shares)


def is_strength(key: str) -> bool:
    return key.endswith(("cohesion", "friction_angle"))


def in_study_units(key: str, value):
    return np.degrees(np.arctan(value)) if key.endswith("friction_angle") else value


def model_of(tables: dict, element_size: float | list[float], sampling: bool = True):
    """The bundled solver on an even mesh of linear elements."""
    models = {"fe": {"solver": "builtin", "element_size": element_size, "order": 1}}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(toml_text(tables | {"models": models}), encoding="utf-8")
        return build_model(Project(path, sampling=sampling), "fe", Path())


class Solve(NamedTuple):
    fs: float
    is_local: bool = False  # whether the slide is that of a small feature, which has a view of its own


class MeshView:
    """The whole slope, or the window round one small cut. A window is fixed all along its floor, so any slide
    in it can also happen in the whole slope."""

    def __init__(self, slope: Slope, name: str) -> None:
        self.name = name
        self.keys = slope.quantity_keys(slope.cuts.get(name))
        self._slope = slope
        self._floor = slope.cuts.get(name)
        self._solvers: dict[float, list[tuple]] = {}
        elements = 650
        self.usual_ratio = 0.99  # a first guess at the converged FS over that of the working mesh
        if self._floor is not None:
            elements = 600
            self.usual_ratio = 0.93
        self.element_size = math.sqrt(slope.area(self._floor) / elements)

    def solve(self, values: dict[str, float], refinement: float = 1) -> Solve:
        analyse, centres = self._solver_near(values, refinement)
        vector = np.array([_normal_of(key, values[key], centres[key]) for key in self.keys])
        try:
            outcome = dict(zip(COLUMNS, analyse(vector), strict=True))
        except RunError as error:
            raise Unsuitable("the solver did not converge") from error
        if outcome["fs"] <= 0 or outcome["iterations"] > MOST_ITERATIONS:
            raise Unsuitable("the solver did not converge")
        return Solve(outcome["fs"], self._is_local(outcome["sliding_x"], outcome["sliding_volume"]))

    def converged(
        self, values: dict[str, float], is_minor: bool = False
    ) -> tuple[float, float, float] | None:
        """FS on the working mesh, FS with elements of no size, and the relative error of the latter.

        There are none if a small feature fails first. A minor mode is not worth the finest mesh.
        """
        refinements, factors = [], []
        for refinement in REFINEMENTS[: 2 if is_minor else None]:
            solve = self.solve(values, refinement)
            if solve.is_local:
                break
            refinements.append(refinement)
            factors.append(solve.fs)
            if len(factors) == 2 and math.isclose(*factors):  # the infinite slope's closed form, in sand
                return factors[0], factors[0], 0.001
            if len(factors) > 2 and extrapolate(refinements[-3:], factors[-3:])[1] < 0.006:
                break
            if len(factors) > 2 and factors[-2] - factors[-1] > factors[-3] - factors[-2] + 0.02:
                raise Unsuitable("FS does not settle steadily with the mesh")
        if not factors:
            return None
        if len(factors) == 1:
            return factors[0], self.usual_ratio * factors[0], 0.015
        if len(factors) == 2:
            return factors[0], 2 * factors[1] - factors[0], 0.004 + abs(factors[0] / factors[1] - 1) / 4
        return factors[0], *extrapolate(refinements[-3:], factors[-3:])

    def _solver_near(self, values: dict[str, float], refinement: float) -> tuple:
        """A solver, and the values that it was prepared for. It converges far sooner near those."""
        solvers = self._solvers.setdefault(refinement, [])
        cohesions = [key for key in self.keys if key.endswith("cohesion")]
        for analyse, centres in solvers:
            if all(abs(math.log(values[key] / centres[key])) < 1.25 for key in cohesions):
                return analyse, centres
        solvers.append((self._prepare(values, refinement), values))
        return solvers[-1]

    def _prepare(self, centres: dict[str, float], refinement: float):
        """Every quantity is made random, so that a vector can give it any value."""
        quantities = {key: _distribution_about(key, centres[key]) for key in self.keys}
        tables = self._slope.tables(quantities, self._floor)
        for soil in tables["soils"].values():
            soil.pop("correlation", None)
        return model_of(tables, self._sizes(refinement)).prepare()

    def _sizes(self, refinement: float) -> list[float]:
        return [self.element_size / refinement] * 2

    def _is_local(self, x: float, volume: float) -> bool:
        if self._floor is not None:
            return False
        for floor in self._slope.cuts.values():
            if floor[0, 0] < x < floor[-1, 0] and volume < 0.6 * self._slope.area(floor):
                return True
        if "track" in self._slope.loads:
            left, right = self._slope.loads["track"]
            reach = max(right - left, self.element_size)
            return left - reach < x < right + reach and volume < 4 * reach**2
        return False


class ExtrusionView(MeshView):
    """A whole slope in 3D, between fixed ends. It has no small features."""

    def __init__(self, slope: Slope) -> None:
        super().__init__(slope, "whole")
        self._section = MeshView(replace(slope, length=None), "whole")
        self.element_size = 2 * self._section.element_size
        self.usual_ratio = 0.97

    def converged(self, values: dict[str, float], is_minor: bool = False) -> tuple[float, float, float]:
        """Fine meshes in 3D cost too much. So the gain of 3D over plane strain is extrapolated from two
        meshes, which multiplies the converged FS in plane strain."""
        factors = [self.solve(values, refinement).fs for refinement in (1, 2)]
        coarse_gain = factors[0] / self._section.solve(values, 0.5).fs
        fine_gain = factors[1] / self._section.solve(values, 1).fs
        _, section_limit, section_error = self._section.converged(values, is_minor)
        error = math.hypot(section_error, (coarse_gain / fine_gain - 1) / 3, 2 * SOLVER_NOISE)
        return factors[0], section_limit * (2 * fine_gain - coarse_gain), error

    def _solver_near(self, values: dict[str, float], refinement: float) -> tuple:
        if refinement > 1 and refinement in self._solvers:  # preparing it again costs more than it saves
            return self._solvers[refinement][0]
        return super()._solver_near(values, refinement)

    def _sizes(self, refinement: float) -> list[float]:
        layers = 8 * refinement
        return [*super()._sizes(refinement), 1.001 * self._slope.length / layers]


def _distribution_about(key: str, centre: float) -> dict:
    if key == "water.rise":
        return {"distribution": "normal", "mean": float(centre), "std": ORACLE_SIGMA}
    cov = math.sqrt(math.expm1(ORACLE_SIGMA**2))
    return {"distribution": "lognormal", "mean": float(in_study_units(key, centre)), "cov": cov}


def _normal_of(key: str, value: float, centre: float) -> float:
    if key == "water.rise":
        return (value - centre) / ORACLE_SIGMA
    return (
        math.log(in_study_units(key, value) / in_study_units(key, centre)) / ORACLE_SIGMA + ORACLE_SIGMA / 2
    )


def extrapolate(refinements: list[float], factors: list[float]) -> tuple[float, float]:
    """FS with elements of no size, by a line through the two finest of three meshes, and its relative error.

    The error is half of the gap to the line through the two coarsest, with the solver's own noise.
    """
    sizes = 1 / np.array(refinements, dtype=float)
    coarse_limit = np.polyfit(sizes[:2], factors[:2], 1)[1]
    limit = np.polyfit(sizes[1:], factors[1:], 1)[1]
    return float(limit), math.hypot((coarse_limit / limit - 1) / 2, SOLVER_NOISE)


class BearingView:
    """Prandtl's failure under the edge of a surcharge. It may be as small as it likes, so the soil's weight
    does not help, and no mesh is needed."""

    usual_ratio = 1.0

    def __init__(self, slope: Slope, name: str) -> None:
        self.name = name
        soil = slope.surface_soil(sum(slope.loads[name]) / 2)
        self._cohesion = f"{soil}.cohesion"
        self._friction = f"{soil}.friction_angle"
        self._pressure = f"{name}.pressure"
        self.is_frictional = self._friction in slope.quantities
        self.keys = [
            key for key in (self._cohesion, self._friction, self._pressure) if key in slope.quantities
        ]

    def solve(self, values: dict[str, float]) -> Solve:
        cohesion, pressure = values[self._cohesion], values[self._pressure]
        undrained_fs = (2 + math.pi) * cohesion / pressure
        if not self.is_frictional:
            return Solve(undrained_fs)

        def excess_capacity(log_fs: float) -> float:
            friction = values[self._friction] / math.exp(log_fs)
            surcharge_factor = math.exp(math.pi * friction) * (friction + math.hypot(1, friction)) ** 2
            return cohesion / values[self._friction] * (surcharge_factor - 1) - pressure

        return Solve(math.exp(optimize.brentq(excess_capacity, -4, 12)))

    def converged(self, values: dict[str, float], is_minor: bool = False) -> tuple[float, float, float]:
        fs = self.solve(values).fs
        return fs, fs, 0.0


View = MeshView | BearingView


def views_of(slope: Slope) -> dict[str, View]:
    """Between them they hold every mode. Those of the small features come first."""
    views: dict[str, View] = {name: BearingView(slope, name) for name in slope.loads}
    views |= {name: MeshView(slope, name) for name in slope.cuts}
    views["whole"] = ExtrusionView(slope) if slope.length else MeshView(slope, "whole")
    return views
