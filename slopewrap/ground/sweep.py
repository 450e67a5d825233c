"""The coupled Markov chain on a grid: each cell's category from those of the cells before it."""

from itertools import combinations, product

import numpy as np
from scipy.special import ndtr

from slopewrap.compiled import inlined, kernel

TRIALS = 2000  # realisations that fit the pull of the logs


class Sweep:
    """A cell depends on the other cells of the 2 x 2 (x 2) block that it completes, as in a Pickard field."""

    def __init__(self, shape: tuple[int, ...], shares: np.ndarray, steps: list[np.ndarray]) -> None:
        """`steps` holds the transition matrix along each axis."""
        padded = np.add(shape, 1)  # with a border of "outside" before the first cells
        self._cells = np.ravel_multi_index(tuple(np.indices(shape) + 1), padded).ravel()
        corners = np.ravel_multi_index(tuple(np.indices((2,) * len(shape))), padded).ravel()
        self._behind = corners[-1] - corners[:-1]
        self._table = _conditional(_block(shares, steps))
        self._pull = np.ones((len(self._cells), len(shares)))

    def steer(self, targets: np.ndarray) -> None:
        """Weight the categories in each cell so that their probabilities are `targets`."""
        rng = np.random.default_rng(0)
        self._pull = _fit(self._cells, self._behind, self._table, targets, TRIALS, rng)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        return _draw(self._cells, self._behind, self._table, self._pull, ndtr(np.asarray(vector, float)))


def _block(shares: np.ndarray, steps: list[np.ndarray]) -> np.ndarray:
    """The joint law of a block's cells, by iterative proportional fitting.

    Given any corner, its neighbours along the axes are independent steps of the chains. Pickard asks this
    of two opposite corners, which keeps the shares. Asking it of all corners leaves no direction to slant in.
    """
    count, corners = len(shares), range(2 ** len(steps))
    laws = []
    for corner in corners:
        neighbours = [corner ^ (len(corners) >> axis + 1) for axis in range(len(steps))]
        terms = [term for step, n in zip(steps, neighbours, strict=True) for term in (step, [corner, n])]
        law = np.einsum(shares, [corner], *terms, sorted([corner, *neighbours]))
        others = tuple(set(corners) - {corner, *neighbours})
        laws.append((others, np.expand_dims(law, others)))
    if len(steps) == 3:
        for axes, side in product(combinations(range(3), 2), (0, 1)):
            across = 4 >> (3 - sum(axes))
            others = tuple(corner for corner in corners if bool(corner & across) == side)
            laws.append((others, np.expand_dims(_block(shares, [steps[axis] for axis in axes]), others)))
    joint = np.ones((count,) * len(corners))
    for _ in range(200):
        before = joint.copy()
        for others, law in laws:
            joint *= law / joint.sum(others, keepdims=True)
        if np.abs(joint - before).sum() < 1e-6:
            break
    return joint


def _conditional(joint: np.ndarray) -> np.ndarray:
    """The last cell's law for each state of the others, where one more state stands for "outside"."""
    for axis in range(joint.ndim - 1):
        joint = np.concatenate([joint, joint.sum(axis, keepdims=True)], axis)
    table = joint.reshape(-1, joint.shape[-1]) + 1e-300
    return np.maximum(table / table.sum(1, keepdims=True), 1e-9)  # a log may ask for anything


@inlined
def _pick(law: np.ndarray, pull: np.ndarray, uniform: float) -> int:
    total = 0.0
    for k in range(len(law)):
        total += law[k] * pull[k]
    left, chosen = uniform * total, 0
    for k in range(len(law)):
        if pull[k] > 0 and left >= 0:
            chosen = k
        left -= law[k] * pull[k]
    return chosen


@kernel
def _draw(
    cells: np.ndarray, behind: np.ndarray, table: np.ndarray, pull: np.ndarray, uniform: np.ndarray
) -> np.ndarray:
    outside = table.shape[1]
    state = np.full(cells[-1] + 1, outside, np.int8)
    for i, cell in enumerate(cells):
        case = 0
        for back in behind:
            case = case * (outside + 1) + state[cell - back]
        state[cell] = _pick(table[case], pull[i], uniform[i])
    return state[cells]


@kernel
def _fit(
    cells: np.ndarray,
    behind: np.ndarray,
    table: np.ndarray,
    targets: np.ndarray,
    trials: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Sweep many realisations side by side, and solve for each cell's weights before drawing it."""
    outside, kept = table.shape[1], behind[0] + 1
    state = np.full((kept, trials), outside, np.int8)  # a ring of the latest cells
    pull, tally, last = np.empty_like(targets), np.zeros(len(table), np.int64), 0
    cases, distinct = np.empty(trials, np.int32), np.empty(trials, np.int32)
    bounds, phase = np.empty((trials, outside)), np.empty(trials)
    slot = np.empty(len(table), np.int32)
    for i, cell in enumerate(cells):
        for border in range(last + 1, cell):
            state[border % kept] = outside
        last, found = cell, 0
        cases[:] = 0
        for back in behind:
            earlier = state[(cell - back) % kept]
            for trial in range(trials):
                cases[trial] = cases[trial] * (outside + 1) + earlier[trial]
        for case in cases:
            if not tally[case]:
                distinct[found], slot[case] = case, found
                found += 1
            tally[case] += 1
        met = distinct[:found]
        pull[i] = _weights(table[met], tally[met] / trials, targets[i])
        for j in range(found):
            phase[j], tally[met[j]], total = rng.random(), 0, 0.0
            for k in range(outside):
                total += table[met[j], k] * pull[i, k]
                bounds[j, k] = total
            for k in range(outside):
                bounds[j, k] /= total
        now, start = state[cell % kept], int(rng.random() * trials)
        for turn in range(start, start + trials):
            trial = turn - trials if turn >= trials else turn
            # Golden-ratio steps spread the draws of each case evenly, which leaves less noise to fit.
            j, chosen = slot[cases[trial]], 0
            uniform = phase[j] + 0.6180339887498949
            phase[j] = uniform = uniform - (uniform >= 1)
            for k in range(outside - 1):
                chosen += uniform >= bounds[j, k]
            now[trial] = chosen
    return pull


@inlined
def _weights(laws: np.ndarray, often: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Newton's method on the logarithm of each weight in turn."""
    weights = (target > 0) * 1.0
    for _ in range(15):
        worst = 0.0
        for k in range(len(target)):
            miss, slope = target[k], 1e-9
            for j in range(len(often)):
                total = 0.0
                for m in range(len(target)):
                    total += laws[j, m] * weights[m]
                chance = laws[j, k] * weights[k] / total
                miss -= often[j] * chance
                slope += often[j] * chance * (1 - chance)
            weights[k] *= np.exp(min(max(miss / slope, -1.0), 1.0))
            worst = max(worst, abs(miss))
        if worst < 1e-5:
            break
    return weights
