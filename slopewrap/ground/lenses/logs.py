"""What borehole logs say of lenses: their statistics, and each soil's probability near the logs."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slopewrap.core.errors import InputError
from slopewrap.core.warning import StudyWarning
from slopewrap.study.lenses import Lenses

UNKNOWN = -1  # in place of a category, which is an index in the table's `names`. The host's is 0.

Interval = tuple[float, float, int]  # bottom, top, category


class Log(NamedTuple):
    """The log of one borehole, in coordinates that are measured from the low corner of the host's box."""

    plan: np.ndarray  # x, and z in 3D
    runs: list[Interval]  # upwards, with touching intervals of one category joined

    @property
    def lenses(self) -> list[tuple[float, float]]:
        """The bottom and the top of each run that is not of the host."""
        return [(bottom, top) for bottom, top, category in self.runs if category != 0]

    def at(self, heights: np.ndarray) -> np.ndarray:
        """The category at each height, or UNKNOWN where nothing is logged."""
        categories = np.full(len(heights), UNKNOWN)
        for bottom, top, category in self.runs:
            categories[(bottom <= heights) & (heights <= top)] = category
        return categories


def read(table: Lenses, box: np.ndarray) -> tuple[list[Log], list[StudyWarning]]:
    """Check the table's boreholes, and give one log for each place, cut to the box, with any warnings."""
    places: dict[tuple[float, ...], list[Interval]] = {}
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
            (max(bottom, floor) - floor, min(top, roof) - floor, category)
            for bottom, top, category in known
            if top > floor and bottom < roof
        ]
        span = f"y = {floor:.10g} to {roof:.10g}, where '{table.host}' lies"
        if known and not inside:
            raise InputError(f"{key}.log: is outside {span}. Give elevations in the model, not depths.")
        if not known:
            problem = f"{key} has no effect, because it logs neither the host nor a soil of the lenses."
            warnings.append(StudyWarning("unused-key", key, problem, "Check the names in its log."))
        elif any(category != 0 and (top <= floor or bottom >= roof) for bottom, top, category in known):
            problem = f"{key} logs a lens outside {span}. That lens is left out."
            warnings.append(StudyWarning("readings-left-out", key, problem, "Check its elevations."))
        places.setdefault(plan, []).extend(inside)
    logs = [Log(plan - box[0, ::2], _joined(intervals)) for plan, intervals in places.items() if intervals]
    return logs, warnings


def _joined(intervals: list[Interval]) -> list[Interval]:
    runs: list[Interval] = []
    for bottom, top, category in sorted(intervals):
        if runs and runs[-1][2] == category and bottom <= runs[-1][1] + 1e-6:
            runs[-1] = (runs[-1][0], max(top, runs[-1][1]), category)
        else:
            runs.append((bottom, top, category))
    return runs


def _metres_and_contacts(logs: list[Log], categories: int) -> tuple[np.ndarray, np.ndarray]:
    """For each category, its logged thickness in all, and how often it is seen to meet another."""
    metres = np.zeros(categories)
    contacts = np.zeros(categories)
    for log in logs:
        for bottom, top, category in log.runs:
            metres[category] += top - bottom
        for (_, lower_top, lower), (upper_bottom, _, upper) in pairwise(log.runs):
            if upper_bottom <= lower_top + 1e-6:
                contacts[[upper, lower]] += 1
    return metres, contacts


def statistics(table: Lenses, logs: list[Log]) -> tuple[np.ndarray, np.ndarray, list[StudyWarning]]:
    """The share and the mean thickness of each lens soil, as given or else as logged, and warnings."""
    metres, contacts = _metres_and_contacts(logs, len(table.names))
    shares = []
    thicknesses = []
    warnings = []
    for category, (name, lens) in enumerate(table.soils.items(), 1):
        missing = [key for key in ("share", "thickness") if getattr(lens, key) is None]
        if missing and not (contacts[category] and metres[0]):
            raise InputError(
                f"lenses.soils.{name}.{missing[0]}: cannot be estimated. The logs must show '{table.host}', "
                f"and where '{name}' meets it or another lens. Give a value."
            )
        lenses_seen = contacts[category] / 2  # so a lens that the end of a log cuts short counts as half
        shares.append(lens.share or metres[category] / metres.sum())
        thicknesses.append(lens.thickness or metres[category] / lenses_seen)
        if lens.share and logs:
            logged = metres[category] / metres.sum()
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
        if missing and lenses_seen < 10:
            problem = (
                f"lenses.soils.{name} takes its {' and '.join(missing)} from only "
                f"{contacts[category]:.0f} logged contact(s), with an error of about "
                f"{lenses_seen**-0.5:.0%} that the results leave out."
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
    is_logged = columns != UNKNOWN
    holes = np.flatnonzero(is_logged.any(1)).tolist()
    logged_levels = {hole: np.flatnonzero(is_logged[hole]) for hole in holes}
    sideways = np.array([np.linalg.matrix_power(across, n) for n in range(sum(known.shape[:-1]))])
    upwards = np.array([np.linalg.matrix_power(up, n) for n in range(known.shape[-1])])
    # The correlations over one cell.
    rho_across = np.trace(across) - 1
    rho_up = np.trace(up) - 1
    in_lens = np.empty(columns.shape)
    for row in range(known.shape[-1]):
        hole, level = _nearest_logged(logged_levels, row).T
        steps = np.abs(plan[:, None] - plan[hole]).sum(2)
        rise = np.abs(level - row)
        rho = rho_across**steps * rho_up**rise
        rho_among = rho_across ** steps[hole] * rho_up ** np.abs(level[:, None] - level)
        kriging_weights = np.linalg.solve(rho_among, rho.T).T
        variance = 1 - (kriging_weights * rho).sum(1, keepdims=True)
        weight = np.clip(kriging_weights * (1 - rho**2) / np.maximum(rho * variance, 1e-12), 0, 1)
        transitions = np.einsum("jm,njmk->njk", upwards[rise, columns[hole, level]], sideways[steps])
        odds = shares * np.prod((transitions / shares) ** weight[..., None], axis=1)
        in_lens[:, row] = odds[:, 1] / np.maximum(odds.sum(1), 1e-300)
    return np.where(is_logged, columns, in_lens).ravel()


def _nearest_logged(logged_levels: dict[int, np.ndarray], row: int) -> np.ndarray:
    """The column and the level of each borehole's nearest logged cells below and above a row of the grid."""
    cells = set()
    for hole, levels in logged_levels.items():
        below = levels[levels <= row][-1:]
        above = levels[levels >= row][:1]
        cells |= {(hole, level) for level in (*below, *above)}
    return np.array(sorted(cells))
