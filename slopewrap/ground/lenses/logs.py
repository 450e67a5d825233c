"""What borehole logs say of lenses: their statistics, and each soil's probability near the logs."""

from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.study.lenses import Lenses

UNKNOWN = -1


class Log(NamedTuple):
    """Measured from the box's low corner. Runs of one category are whole, and go upwards."""

    plan: np.ndarray  # x, and z in 3D
    runs: list[tuple[float, float, int]]  # bottom, top, category

    def at(self, heights: np.ndarray) -> np.ndarray:
        found = np.full(len(heights), UNKNOWN)
        for bottom, top, category in self.runs:
            found[(bottom <= heights) & (heights <= top)] = category
        return found


def read(table: Lenses, box: np.ndarray) -> tuple[list[Log], list[StudyWarning]]:
    """One log for each place, cut to the box, and warnings."""
    places: dict[tuple[float, ...], list[tuple[float, float, int]]] = {}
    warnings = []
    floor, roof = box[:, 1]
    for number, hole in enumerate(table.boreholes, 1):
        key = f"lenses.boreholes, entry {number}"
        plan = (hole.x,) if hole.z is None else (hole.x, hole.z)
        if len(plan) != box.shape[1] - 1:
            fix = "is missing. Add it in 3D." if hole.z is None else "has no meaning in 2D. Remove it."
            raise InputError(f"{key}.z: {fix}")
        for axis, value, (low, high) in zip("xz", plan, box.T[::2], strict=False):
            if not low - 1e-6 <= value <= high + 1e-6:
                raise InputError(
                    f"{key}.{axis}: {value:.10g} is outside '{table.host}', which spans {low:.10g} to "
                    f"{high:.10g}. Use the model's coordinates, or remove the borehole."
                )
        known = [(low, high, table.names.index(soil)) for high, low, soil in hole.log if soil in table.names]
        inside = [
            (max(a, floor) - floor, min(b, roof) - floor, k) for a, b, k in known if b > floor and a < roof
        ]
        span = f"y = {floor:.10g} to {roof:.10g}, where '{table.host}' lies"
        if known and not inside:
            raise InputError(f"{key}.log: is outside {span}. Give elevations in the model, not depths.")
        if not known:
            problem = f"{key} has no effect, because it logs neither the host nor a soil of the lenses."
            warnings.append(StudyWarning("unused-key", key, problem, "Check the names in its log."))
        elif any(k and (b <= floor or a >= roof) for a, b, k in known):
            problem = f"{key} logs a lens outside {span}. That lens is left out."
            warnings.append(StudyWarning("readings-left-out", key, problem, "Check its elevations."))
        places.setdefault(plan, []).extend(inside)
    return [Log(plan - box[0, ::2], _joined(runs)) for plan, runs in places.items() if runs], warnings


def _joined(intervals: list[tuple[float, float, int]]) -> list[tuple[float, float, int]]:
    runs: list[tuple[float, float, int]] = []
    for bottom, top, category in sorted(intervals):
        if runs and runs[-1][2] == category and bottom <= runs[-1][1] + 1e-6:
            runs[-1] = (runs[-1][0], max(top, runs[-1][1]), category)
        else:
            runs.append((bottom, top, category))
    return runs


def statistics(table: Lenses, logs: list[Log]) -> tuple[np.ndarray, np.ndarray, list[StudyWarning]]:
    """The share and the mean thickness of each lens soil, as given or else as logged, and warnings."""
    metres, contacts = np.zeros((2, len(table.names)))
    for log in logs:
        for i, (bottom, top, category) in enumerate(log.runs):
            metres[category] += top - bottom
            if i and bottom <= log.runs[i - 1][1] + 1e-6:
                contacts[[category, log.runs[i - 1][2]]] += 1
    shares = []
    thicknesses = []
    warnings = []
    for k, (name, lens) in enumerate(table.soils.items(), 1):
        missing = [key for key in ("share", "thickness") if getattr(lens, key) is None]
        if missing and not (contacts[k] and metres[0]):
            raise InputError(
                f"lenses.soils.{name}.{missing[0]}: cannot be estimated. The logs must show '{table.host}', "
                f"and where '{name}' meets it or another lens. Give a value."
            )
        seen = contacts[k] / 2  # so a lens that the end of a log cuts short counts as half
        shares.append(lens.share or metres[k] / metres.sum())
        thicknesses.append(lens.thickness or metres[k] / seen)
        if lens.share and logs:
            logged = metres[k] / metres.sum()
            scatter = (1 - lens.share) * np.sqrt(2 * lens.share * thicknesses[-1] / metres.sum())
            if abs(logged - lens.share) > 3 * scatter:
                problem = (
                    f"lenses.soils.{name}.share is {lens.share:g}, but the logs show {logged:.2g}. Away from "
                    "the boreholes the given share holds."
                )
                remedy = "Check it, or remove it to use that of the logs."
                warnings.append(
                    StudyWarning("share-unlike-logs", f"lenses.soils.{name}.share", problem, remedy)
                )
        if missing and seen < 10:
            problem = (
                f"lenses.soils.{name} takes its {' and '.join(missing)} from only {contacts[k]:.0f} logged "
                f"contact(s), with an error of about {seen**-0.5:.0%} that the results leave out."
            )
            warnings.append(StudyWarning("few-lenses", f"lenses.soils.{name}", problem, "Try other values."))
    if sum(shares) > 1 - 1e-9:
        raise InputError(
            f"lenses.soils: the given and the estimated shares sum to {sum(shares):.3g}. Give every share."
        )
    return np.array(shares), np.array(thicknesses), warnings


def probabilities(known: np.ndarray, share: float, across: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The probability of a lens in each cell of `known`, a grid of 0, 1 and UNKNOWN whose last axis is y.

    P(k) ~ share_k prod_j (P(logged_j -> k) / share_k)^w_j, over the nearest logged cells j of each
    borehole. The weight w is 1 for a cell in plain view and 0 for one behind another, so along a line
    this is the chain's own distribution between two known states. Kriging weights give w for any layout.
    """
    shares = np.array([1 - share, share])
    columns = known.reshape(-1, known.shape[-1])
    plan = np.indices(known.shape[:-1]).reshape(known.ndim - 1, -1).T
    holes = {i: np.flatnonzero(columns[i] != UNKNOWN) for i in np.flatnonzero((columns != UNKNOWN).any(1))}
    sideways = np.array([np.linalg.matrix_power(across, n) for n in range(sum(known.shape[:-1]))])
    upwards = np.array([np.linalg.matrix_power(up, n) for n in range(known.shape[-1])])
    fade_across, fade_up = np.trace(across) - 1, np.trace(up) - 1  # correlations over one cell
    result = np.empty(columns.shape)
    for row in range(known.shape[-1]):
        near = {(i, j) for i, js in holes.items() for j in (*js[js <= row][-1:], *js[js >= row][:1])}
        hole, level = np.array(sorted(near)).T
        steps = np.abs(plan[:, None] - plan[hole]).sum(2)
        rise = np.abs(level - row)
        rho = fade_across**steps * fade_up**rise
        among = fade_across ** steps[hole] * fade_up ** np.abs(level[:, None] - level)
        kriging = np.linalg.solve(among, rho.T).T
        variance = 1 - (kriging * rho).sum(1, keepdims=True)
        weight = np.clip(kriging * (1 - rho**2) / np.maximum(rho * variance, 1e-12), 0, 1)
        reach = np.einsum("jm,njmk->njk", upwards[rise, columns[hole, level]], sideways[steps])
        odds = shares * np.prod((reach / shares) ** weight[..., None], axis=1)
        result[:, row] = odds[:, 1] / np.maximum(odds.sum(1), 1e-300)
    return np.where(columns == UNKNOWN, result, columns).ravel()
