"""The symbolic factorisation of a sparse matrix: which rows each front has, and the tree of the fronts."""

import numpy as np

from slopewrap.core.compiled import kernel


@kernel
def find_fronts(
    firsts: np.ndarray, order: np.ndarray, starts: np.ndarray, neighbours: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return the bounds of each front's rows, those rows, its first child, and its parent's next child.

    `firsts` has where each front starts in the `order` of the nodes. `starts` and `neighbours` are their
    graph, in CSR form. A front's rows are its own nodes, their later neighbours, and the later rows of its
    children.
    """
    count = len(firsts) - 1
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    seen = np.full(len(order), -1)  # for each row: the last front that had it
    bounds = np.zeros(count + 1, dtype=np.int64)
    rows = np.empty(12 * len(order), dtype=np.int64)
    first_child = np.full(count, -1)
    sibling = np.full(count, -1)
    for front in range(count):
        if len(rows) < bounds[front] + len(order):
            rows = np.concatenate((rows, rows))
        end = firsts[front + 1]
        used = bounds[front]
        for row in range(firsts[front], end):
            rows[used] = row
            used += 1
        first_later = used
        for node in order[firsts[front] : end]:
            for link in range(starts[node], starts[node + 1]):
                row = rank[neighbours[link]]
                if row >= end and seen[row] != front:
                    seen[row] = front
                    rows[used] = row
                    used += 1
        child = first_child[front]
        while child >= 0:
            for k in range(bounds[child], bounds[child + 1]):
                row = rows[k]
                if row >= end and seen[row] != front:
                    seen[row] = front
                    rows[used] = row
                    used += 1
            child = sibling[child]
        bounds[front + 1] = used
        if used > first_later:
            parent = np.searchsorted(firsts, rows[first_later:used].min(), "right") - 1
            sibling[front] = first_child[parent]
            first_child[parent] = front
    return bounds, rows[: bounds[-1]].astype(np.uint32), first_child, sibling
