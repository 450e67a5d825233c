"""An order of a network's nodes that keeps its factors small, and the fronts that go with it."""

import numpy as np

from slopewrap.core.compiled import kernel

LEAF = 10  # nodes that are not cut further
LARGE = 300  # a part with more is worth trying several cuts


@kernel
def dissection(
    places: np.ndarray, starts: np.ndarray, neighbours: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Two halves of the nodes, and then the fewest that part them; and so on in each half.

    `places` has a row for each axis. It returns the order, and where each leaf or cut starts in it.
    """
    count = places.shape[1]
    order = np.arange(count)
    side = np.zeros(count, dtype=np.int64)
    own, labels, best = np.empty((3, count), dtype=np.int64)
    values = np.empty(count)
    is_first = np.zeros(count + 1, dtype=np.bool_)
    parts = [(0, count)]
    mark = 0
    while parts:
        first, end = parts.pop()
        is_first[first] = is_first[end] = True
        size = end - first
        least = np.inf
        for axis in range(len(places) * (size > LEAF)):
            for k in range(size):
                own[k], values[k] = order[first + k], places[axis, order[first + k]]
            sample = np.sort(values[: size : size // 64 + 1]) if size > LARGE else values[:size]
            for attempt in range(3 if size > LARGE else 1):
                cut = sample[int((0.5, 0.4, 0.6)[attempt] * len(sample))] if size > LARGE else sample.mean()
                mark = mark + 1
                before = 0
                between = 0
                for k in range(size):
                    side[own[k]], labels[k] = (mark, 0) if values[k] < cut else (0, 1)
                for k in range(size):
                    for link in range(starts[own[k]], starts[own[k] + labels[k]]):
                        labels[k] = 2 if side[neighbours[link]] == mark else labels[k]
                    before = before + (labels[k] == 0)
                    between = between + (labels[k] == 2)
                cost = (between + 0.1) / (before * (size - before - between + 0.1))
                if cost < least and before < size:
                    least, best, labels = cost, labels, best
        for label in range(3 * (least < np.inf)):
            start = first
            for k in range(size):
                if best[k] == label:
                    order[first], first = own[k], first + 1
            if label < 2:
                parts.append((start, first))
    return order, np.flatnonzero(is_first)


@kernel
def fronts(
    firsts: np.ndarray, order: np.ndarray, starts: np.ndarray, neighbours: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The bounds of each front's rows, those rows, its first child, and its parent's next child.

    A front has its own nodes, their later neighbours, and the later rows of its children.
    """
    count = len(firsts) - 1
    rank = np.empty_like(order)
    seen = np.full(len(order), -1)
    rank[order] = np.arange(len(order))
    bounds = np.zeros(count + 1, dtype=np.int64)
    rows = np.empty(12 * len(order), dtype=np.int64)
    child = np.full(count, -1)
    sibling = np.full(count, -1)
    for front in range(count):
        if len(rows) < bounds[front] + len(order):
            rows = np.concatenate((rows, rows))
        end = firsts[front + 1]
        used = bounds[front]
        other = child[front]
        for row in range(firsts[front], end):
            rows[used], used = row, used + 1
        later = used
        for row in range(firsts[front], end):
            for link in range(starts[order[row]], starts[order[row] + 1]):
                if rank[neighbours[link]] >= end and seen[rank[neighbours[link]]] != front:
                    rows[used], seen[rank[neighbours[link]]], used = rank[neighbours[link]], front, used + 1
        while other >= 0:
            for k in range(bounds[other], bounds[other + 1]):
                if rows[k] >= end and seen[rows[k]] != front:
                    rows[used], seen[rows[k]], used = rows[k], front, used + 1
            other = sibling[other]
        bounds[front + 1] = used
        if used > later:
            parent = np.searchsorted(firsts, rows[later:used].min(), "right") - 1
            child[parent], sibling[front] = front, child[parent]
    return bounds, rows[: bounds[-1]].astype(np.uint32), child, sibling
