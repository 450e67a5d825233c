"""The failure modes of a slope of uniform soils, and the probability of their union."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from generated_oracles import Marginal, Unsuitable, View, is_strength
from generated_section import Slope
from scipy import optimize, special

FARTHEST = 8.0  # standard deviations
NEW_MODE = 0.975  # an FS below this share of what the known modes predict is that of another mode
UNION_SAMPLES = 100_000


class Variables:
    """The random quantities of a slope. A point has a standard normal value for each."""

    def __init__(self, slope: Slope) -> None:
        self.marginals = {key: Marginal(key, quantity) for key, quantity in slope.quantities.items()}
        self.keys = [key for key, marginal in self.marginals.items() if marginal.is_random]
        self.means = {key: marginal.mean for key, marginal in self.marginals.items()}
        self.height = float(np.ptp(slope.ground[:, 1]))

    def values(self, points: np.ndarray) -> dict:
        """Of every quantity, at one point or at one in each row."""
        random = {key: self.marginals[key](points[..., column]) for column, key in enumerate(self.keys)}
        return self.means | random

    def adverse_direction(self, keys) -> np.ndarray:
        """The unit vector along which these strengths fall and these loads rise."""
        signs = np.array([(-1.0 if is_strength(key) else 1.0) if key in keys else 0.0 for key in self.keys])
        return signs / np.linalg.norm(signs)


class Tangent:
    """FS near some values, as a resistance that is linear in the strengths over a drive that is linear in the
    loads. It is found by finite differences."""

    def __init__(self, view: View, variables: Variables, point: np.ndarray) -> None:
        self.values = variables.values(point)
        self.fs = view.solve(self.values).fs
        self.rates = {}
        for key in variables.keys:
            if key in view.keys:
                step = self._step(key, variables.height)
                moved_fs = view.solve(self.values | {key: self.values[key] + step}).fs
                if is_strength(key):
                    self.rates[key] = max((moved_fs - self.fs) / step, 0.0)
                else:
                    self.rates[key] = (self.fs / moved_fs - 1) / step

    def _step(self, key: str, height: float) -> float:
        if key == "water.rise":
            return 0.02 * height
        if key.endswith("pressure"):
            return 0.1 * self.values[key]
        return self.values[key] * (-0.03 if key.endswith("friction_angle") else -0.07)

    def resistance_and_drive(self, values: dict) -> tuple:
        resistance, drive = self.fs, 1.0
        for key, rate in self.rates.items():
            change = rate * (values[key] - self.values[key])
            if is_strength(key):
                resistance = resistance + change
            else:
                drive = drive + change
        return resistance, drive

    def __call__(self, values: dict):
        resistance, drive = self.resistance_and_drive(values)
        return np.maximum(resistance, 1e-6) / np.maximum(drive, 1e-6)

    def design_point(self, variables: Variables, ratio: float, start: np.ndarray) -> np.ndarray | None:
        """The likeliest point at which FS times `ratio` is 1, if there is one."""

        def margin(point: np.ndarray) -> float:
            resistance, drive = self.resistance_and_drive(variables.values(point))
            return 10 * (ratio * resistance - drive)

        def gradient(point: np.ndarray) -> np.ndarray:
            rates = [
                self.rates.get(key, 0.0)
                * variables.marginals[key].rate(normal)
                * (ratio if is_strength(key) else -1)
                for key, normal in zip(variables.keys, point, strict=True)
            ]
            return 10 * np.array(rates)

        result = optimize.minimize(
            lambda point: (point @ point / 2, point),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(-8.9, 8.9)] * len(start),
            constraints={
                "type": "ineq",
                "fun": lambda point: -margin(point),
                "jac": lambda point: -gradient(point),
            },
            options={"ftol": 1e-4},
        )
        return result.x if margin(result.x) < 0.01 else None


@dataclass
class Mode:
    view: View
    tangent: Tangent
    point: np.ndarray  # the design point
    ratio: float  # the converged FS over the tangent's
    mesh_error: float = 0.02  # relative errors of that ratio
    shape_error: float = 0.0
    share: float = 0.0  # of the probability of failure

    @property
    def index(self) -> float:
        return float(np.linalg.norm(self.point))

    def fs(self, values: dict):
        return self.ratio * self.tangent(values)

    def set_ratio(self, ratio: float, variables: Variables) -> None:
        self.ratio = ratio
        point = self.tangent.design_point(variables, ratio, self.point)
        if point is not None:
            self.point = point
        if self.index < 0.3:
            raise Unsuitable("the median ground fails")

    def steepness(self, variables: Variables) -> float:
        """Minus d ln Pf / d ln FS."""
        direction = self.point / self.index
        nearer = self.fs(variables.values(self.point - 0.1 * direction))
        further = self.fs(variables.values(self.point + 0.1 * direction))
        return (self.index + 1 / max(self.index, 1)) * 0.2 / max(math.log(nearer / further), 1e-5)

    def name(self, variables: Variables) -> str:
        """The view, and the variables that hold a sixth or more of the squared index."""
        order = np.argsort(-np.abs(self.point))
        leading = [variables.keys[column] for column in order if self.point[column] ** 2 > self.index**2 / 6]
        return f"{self.view.name}: {' + '.join(leading)}"


def find_modes(views: dict[str, View], variables: Variables) -> list[Mode]:
    """Go outwards along many rays in each view. Walk from each new failure to its design point."""
    modes: list[Mode] = []
    for view in views.values():
        keys = [key for key in variables.keys if key in view.keys]
        if not keys:
            continue
        if view.solve(variables.values(np.zeros(len(variables.keys)))).fs * view.usual_ratio < 1.01:
            raise Unsuitable("the median ground fails")
        for chosen in _rays(keys):
            if mode := _mode_along(variables.adverse_direction(chosen), view, variables, modes):
                modes.append(mode)
    if not modes:
        raise Unsuitable("nothing fails")
    return sorted(modes, key=lambda mode: mode.index)


def _rays(keys: list[str]) -> list[frozenset]:
    """The variables that turn adverse together: each soil, alone, with each load and with each other soil;
    each variable; and all of them."""
    soils: dict[str, set] = {}
    for key in filter(is_strength, keys):
        soils.setdefault(key.partition(".")[0], set()).add(key)
    loads = [{key} for key in keys if not is_strength(key)]
    rays = list(soils.values())
    rays += [soil | load for soil in soils.values() for load in loads]
    rays += [first | second for first, second in combinations(soils.values(), 2)]
    rays += [{key} for key in keys]
    rays.append(set(keys))
    return list(dict.fromkeys(map(frozenset, rays)))


def _least_fs(modes: list[Mode], values: dict) -> float:
    return min((mode.fs(values) for mode in modes), default=math.inf)


def _mode_along(direction: np.ndarray, view: View, variables: Variables, known: list[Mode]) -> Mode | None:
    rivals = [mode for mode in known if mode.view is view]
    least_index = min((mode.index for mode in known), default=FARTHEST)
    # A mode beyond the root adds under 1% to Pf, and the factor allows for a ray that passes beside it.
    reach = min(1.25 * math.sqrt(least_index**2 + 9), FARTHEST)
    for radius in np.append(np.arange(0.5, reach, 0.1), reach):
        values = variables.values(radius * direction)
        is_exhausted = any(values[key] < 0.03 * variables.means[key] for key in view.keys if is_strength(key))
        if is_exhausted or _least_fs(rivals, values) < 0.97:
            break

    def fs_at(distance: float) -> float:
        return view.usual_ratio * view.solve(variables.values(distance * direction)).fs

    fs = fs_at(radius)
    if fs > min(1.05, NEW_MODE * _least_fs(rivals, values)):
        return None
    if fs < 0.97:
        radius = optimize.brentq(lambda distance: fs_at(distance) - 1, 0, radius, xtol=0.15)
    return _walk(radius * direction, view, variables, rivals)


def _walk(point: np.ndarray, view: View, variables: Variables, rivals: list[Mode]) -> Mode | None:
    """From near failure towards a design point, until it is reached or a known mode takes over."""
    mode = None
    for _ in range(4):
        values = variables.values(point)
        solve = view.solve(values)
        if solve.is_local or view.usual_ratio * solve.fs > 0.985 * _least_fs(rivals, values):
            break
        tangent = Tangent(view, variables, point)
        design_point = tangent.design_point(variables, view.usual_ratio, point)
        if design_point is None or np.linalg.norm(design_point) < 0.3:
            break
        mode = Mode(view, tangent, design_point, view.usual_ratio)
        if np.linalg.norm(design_point - point) < 0.5:
            break
        point = design_point
    return mode


class Union:
    """Pf of the modes' tangents, by importance sampling about their design points. It needs no solve."""

    def __init__(self, modes: list[Mode], variables: Variables) -> None:
        random = np.random.default_rng(0)
        centres = np.array([mode.point for mode in modes])
        odds = np.sqrt(special.ndtr(-np.linalg.norm(centres, axis=1)))
        odds /= odds.sum()
        points = centres[random.choice(len(modes), UNION_SAMPLES, p=odds)]
        points += random.standard_normal(points.shape)
        weights = 1 / (np.exp(points @ centres.T - (centres**2).sum(axis=1) / 2) @ odds)
        values = variables.values(points)
        factors = np.array([mode.fs(values) for mode in modes])
        weights[factors.min(axis=0) >= 1] = 0
        self.pf = float(weights.mean())
        if not self.pf:
            raise Unsuitable("nothing fails")
        self.error = float(weights.std() / self.pf / math.sqrt(UNION_SAMPLES))
        self.index = float(-special.ndtri(self.pf))
        self._points, self._weights = points, weights
        self._owners = factors.argmin(axis=0)
        for number, mode in enumerate(modes):
            mode.share = float(weights[self._owners == number].sum() / weights.sum())

    def failures(self, number: int, count: int, random: np.random.Generator) -> np.ndarray:
        """Typical points at which this mode is the one that fails."""
        weights = np.where(self._owners == number, self._weights, 0)
        return self._points[random.choice(len(weights), count, p=weights / weights.sum())]


def correct_for_mesh(modes: list[Mode], variables: Variables) -> None:
    """Extrapolate each mode that matters to elements of no size, where its tangent was taken."""
    least_index = math.inf
    for mode in modes:
        # The ratio may be well below its first guess, so modes that seem a little too unlikely are included.
        if mode.index**2 > least_index**2 + 9:
            continue
        is_minor = mode.index**2 > least_index**2 + 3.5
        if converged := mode.view.converged(mode.tangent.values, is_minor):
            working_fs, limit, mode.mesh_error = converged
            mode.set_ratio(limit / working_fs, variables)
        least_index = min(least_index, mode.index)


def correct_for_shape(modes: list[Mode], variables: Variables) -> None:
    """The true boundary of failure is curved. Solve at typical points on each tangent's boundary, and move it
    by the amount that gives the same probability, as line sampling does."""
    random = np.random.default_rng(1)
    union = Union(modes, variables)
    for number, mode in enumerate(modes):
        if mode.share < 0.01:
            continue
        steepness = mode.steepness(variables)
        factors: list[float] = []  # on Pf
        for _ in range(5):
            for point in union.failures(number, 4 + round(16 * mode.share), random):
                values = variables.values(_onto_boundary(point, mode, variables))
                solve = mode.view.solve(values)
                if not solve.is_local:
                    misfit = math.log(solve.fs / mode.tangent(values))
                    shifted = max(mode.index + misfit * steepness / (mode.index + 1 / mode.index), 0)
                    factors.append(special.ndtr(-shifted) / special.ndtr(-mode.index))
            if len(factors) > 2 and mode.share * np.std(factors) / math.sqrt(len(factors)) < 0.025:
                break
        if len(factors) > 2:
            mean_factor = np.mean(factors)
            mode.shape_error = np.std(factors, ddof=1) / mean_factor / math.sqrt(len(factors)) / steepness
            mode.set_ratio(mode.ratio * mean_factor ** (-1 / steepness), variables)


def _onto_boundary(point: np.ndarray, mode: Mode, variables: Variables) -> np.ndarray:
    direction = mode.point / mode.index

    def margin(distance: float) -> float:
        return mode.fs(variables.values(point - distance * direction)) - 1

    if margin(0) * margin(4) >= 0:
        return point
    return point - optimize.brentq(margin, 0, 4, xtol=0.01) * direction
