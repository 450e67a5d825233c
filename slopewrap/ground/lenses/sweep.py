"""One soil's coupled Markov chain on a grid: whether a cell is in a lens, given the cells before it."""

from itertools import combinations, product

import numpy as np
from scipy.special import ndtr

from slopewrap.core.compiled import inlined, kernel

TRIALS = 2000  # realisations that fit the pull of the logs
OUTSIDE = 2  # the state of a cell beyond the grid. Inside it, 1 is a lens and 0 is none.


class Sweep:
    """The function from one standard normal for each cell of a grid to whether the cell is in a lens.

    A cell depends on the other cells of the 2 x 2 (x 2) block that it completes, as in a Pickard field.
    Each cell's pull multiplies its odds of a lens by pull / (1 - pull), which is how logs steer it.
    """

    def __init__(self, shape: tuple[int, ...], share: float, steps: list[np.ndarray]) -> None:
        """`steps` holds the transition matrix along each axis."""
        padded = np.add(shape, 1)  # with a border before the first cells
        self._cells = np.ravel_multi_index(tuple(np.indices(shape) + 1), padded).ravel()
        corners = np.ravel_multi_index(tuple(np.indices((2,) * len(shape))), padded).ravel()
        self._behind = corners[-1] - corners[:-1]
        self._table = _conditional(_block_distribution(np.array([1 - share, share]), steps))
        self._pull = np.full(len(self._cells), 0.5)  # 0 forbids a lens, and 1 forces it

    def steer(self, targets: np.ndarray) -> None:
        """Fit each cell's pull, so that its probability of a lens is its target."""
        phases = np.random.default_rng(0).random(len(targets))
        self._pull = _fit_pulls(self._cells, self._behind, self._table, targets, phases)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        uniform = np.clip(ndtr(np.asarray(vector, float)), 1e-15, 1 - 1e-15)
        return _draw(self._cells, self._behind, self._table, self._pull, uniform)


def _block_distribution(shares: np.ndarray, steps: list[np.ndarray]) -> np.ndarray:
    """A block's joint distribution, by iterative proportional fitting. A corner's bits are its place.

    Given any corner, its neighbours along the axes are independent steps of the chains. Two opposite
    corners are enough to keep the shares in 2D; with all of them, there is no direction to slant in.
    """
    corners = range(2 ** len(steps))
    bits = [4, 2, 1][-len(steps) :]
    distributions = []  # each a marginal distribution, with a length of 1 along the cells that it leaves out
    for corner in corners:
        cells = [corner, *(corner ^ bit for bit in bits)]
        terms: list = []
        for step, neighbour in zip(steps, cells[1:], strict=True):
            terms += [step, [corner, neighbour]]
        distribution = np.einsum(shares, [corner], *terms, sorted(cells))
        distributions.append(np.expand_dims(distribution, tuple(set(corners) - set(cells))))
    if len(steps) == 3:
        faces = []
        for side, axis in product((True, False), range(3)):
            face = _block_distribution(shares, steps[:axis] + steps[axis + 1 :])
            left_out = tuple(corner for corner in corners if bool(corner & bits[axis]) == side)
            faces.append(np.expand_dims(face, left_out))
        # The faces at the first corner are independent given their edge. Else lenses come out 20% small.
        distributions += faces + [a * b / _marginal(a, b) for a, b in combinations(faces[:3], 2)]
    joint = np.ones((2,) * len(corners))
    for _ in range(200):
        for distribution in distributions:
            joint *= distribution / _marginal(joint, distribution)
    return joint


def _marginal(joint: np.ndarray, like: np.ndarray) -> np.ndarray:
    """A joint distribution, summed over the cells that `like` leaves out."""
    left_out = tuple(axis for axis, length in enumerate(like.shape) if length == 1)
    return joint.sum(left_out, keepdims=True) + 1e-300


def _conditional(joint: np.ndarray) -> np.ndarray:
    """The last cell's probability of a lens, for each case of the others, as digits in base 3."""
    for axis in range(joint.ndim - 1):
        joint = np.concatenate([joint, joint.sum(axis, keepdims=True)], axis)
    table = joint.reshape(-1, 2) + 1e-300
    return np.clip(table[:, 1] / table.sum(1), 1e-9, 1 - 1e-9)  # a log may ask for anything


@inlined
def _pulled(probability: float, pull: float) -> float:
    return probability * pull / (probability * pull + (1 - probability) * (1 - pull))


@kernel
def _draw(
    cells: np.ndarray, behind: np.ndarray, table: np.ndarray, pull: np.ndarray, uniform: np.ndarray
) -> np.ndarray:
    state = np.full(cells[-1] + 1, OUTSIDE, np.int8)
    for i, cell in enumerate(cells):
        case = 0
        for back in behind:
            case = 3 * case + state[cell - back]
        state[cell] = uniform[i] > 1 - _pulled(table[case], pull[i])
    return state[cells] == 1


@kernel
def _fit_pulls(
    cells: np.ndarray, behind: np.ndarray, table: np.ndarray, targets: np.ndarray, phases: np.ndarray
) -> np.ndarray:
    """Sweep many realisations side by side, and solve for each cell's pull before drawing it."""
    ring_size = behind[0] + 1
    last = 0
    state = np.full((ring_size, TRIALS), OUTSIDE, np.int8)  # a ring of the latest cells
    pull = np.empty(len(cells))
    cases = np.empty(TRIALS, np.int16)
    probability = np.empty(len(table))
    tally = np.zeros(len(table), np.int32)
    for i, cell in enumerate(cells):
        for border in range(last + 1, cell):
            state[border % ring_size] = OUTSIDE
        last = cell
        cases[:] = 0
        tally[:] = 0
        for back in behind:
            earlier = state[(cell - back) % ring_size]
            for trial in range(TRIALS):
                cases[trial] = 3 * cases[trial] + earlier[trial]
        for case in cases:
            tally[case] += 1
        cases_met = np.flatnonzero(tally)
        pull[i] = _pull_for_target(table[cases_met], tally[cases_met] / TRIALS, targets[i])
        for met_case in cases_met:
            probability[met_case] = _pulled(table[met_case], pull[i])
        # Systematic sampling draws the expected number of lenses, which leaves less noise to fit.
        now = state[cell % ring_size]
        running_sum = phases[i]
        for trial in range(TRIALS):
            before = int(running_sum)
            running_sum += probability[cases[trial]]
            now[trial] = int(running_sum) > before
    return pull


@inlined
def _pull_for_target(probabilities: np.ndarray, frequencies: np.ndarray, target: float) -> float:
    """The pull that brings the mean probability to the target, by bisection on its log odds.

    A slight penalty stops it from chasing the trials' noise, which loses lenses far from the logs.
    """
    if not 0 < target < 1:
        return target
    penalty = 0.3 * np.sqrt(target * (1 - target) / TRIALS)
    log_odds = 0.0
    step = 12.0
    while step > 1e-3:
        pull = 1 / (1 + np.exp(-log_odds))
        miss = target - penalty * log_odds
        for j in range(len(frequencies)):
            miss -= frequencies[j] * _pulled(probabilities[j], pull)
        log_odds += step if miss > 0 else -step
        step /= 2
    return pull
