"""A standard normal field as a sum of products of the axes' terms.

Where the correlation is a product over the axes, its matrix on a grid is a Kronecker product, and each of its
terms is a product of one-dimensional ones. The full matrix is never formed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from slopewrap.core.errors import InputError
from slopewrap.ground.fields import axes
from slopewrap.ground.fields.structure import CellLayout, Cells, Structure

Axis = axes.Eigenmodes | axes.FourierSeries | axes.Lattice
MOST_POINTS = 6000  # along one axis: a dense eigenproblem
MOST_TERMS = 2_000_000
_ADVICE = "Raise field.variance_error or field.spacing, or check the correlation lengths (m)."
_AXES: dict[str, Callable[..., Axis]] = {
    "eole": axes.eole,
    "karhunen_loeve": axes.karhunen_loeve,
    "spectral": axes.FourierSeries,
}


class Product:
    """One part of the correlation model: its weight, its axes, and which of their products are kept."""

    def __init__(self, weight: float, own: Sequence[Axis]) -> None:
        self._weight = weight
        self._axes = own
        self.plane = weight * reduce(np.multiply.outer, [axis.shares for axis in own[:-1]])
        self.last = own[-1].shares

    def keep(self, counts: np.ndarray) -> None:
        """`counts` says how many of the last axis's terms go with each term of the others."""
        self.pairs = np.nonzero(counts)
        counts = counts[self.pairs]
        self._rows = np.repeat(np.arange(len(counts)), counts)
        self._columns = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        self.shares = self.plane[self.pairs][self._rows] * self.last[self._columns]

    def tables(self, layout: CellLayout) -> tuple[np.ndarray, np.ndarray]:
        """The kept terms in each section, and at each station."""
        plane = np.full((len(layout.sections), len(self.pairs[0])), math.sqrt(self._weight))
        for axis, used, own in zip(self._axes, self.pairs, layout.sections.transpose(1, 2, 0), strict=False):
            plane *= _terms(axis, own, used.max() + 1)[:, used]
        return plane, _terms(self._axes[-1], layout.stations[:, 0].T, self._columns.max() + 1)

    def core(self, weights: np.ndarray) -> np.ndarray:
        core = np.zeros((len(self.pairs[0]), self._columns.max() + 1))
        core[self._rows, self._columns] = weights
        return core

    def kept(self, core: np.ndarray) -> np.ndarray:
        return core[self._rows, self._columns]

    def by_last(self, chosen: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each term of the last axis, with the `chosen` kept terms that have it, and their pairs."""
        for column in np.unique(self._columns[chosen]):
            terms = np.flatnonzero(chosen & (self._columns == column))
            yield column, terms, self._rows[terms]


def _terms(axis: Axis, cells: np.ndarray, count: int) -> np.ndarray:
    pieces = np.array_split(cells, 1 + cells.shape[1] // 5000, axis=1)
    return np.concatenate([axis.terms(x, sides, count) for x, sides in pieces])


class TermBlock(NamedTuple):
    """Terms that share the last axis's. In scattered cells, many vectors then take one matrix product."""

    terms: np.ndarray
    plane: np.ndarray  # a row for every pair, and a column for each cell
    pairs: np.ndarray
    scale: np.ndarray  # of each cell


class Expansion:
    def __init__(self, structure: Structure, products: list[Product], grid: list[int], is_cut: bool) -> None:
        self._structure = structure
        self._products = [p for p in products if len(p.shares)]
        self.grid = grid
        shares = np.concatenate([product.shares for product in products])
        self.size = len(shares)
        self.variance_error = max(1 - float(shares.sum()), 0.0) * is_cut
        # What truncation drops is fine detail. Putting its variance back into the finer half of the kept
        # terms restores each cell's variance, and barely changes that of an average along a slip surface.
        self._fine = shares <= (np.median(shares) * (1 + 1e-9) if is_cut and self.size >= 32 else np.inf)

    def memory(self, section_elements: float) -> float:
        """Bytes that `at` needs."""
        return 24.0 * section_elements * sum(len(product.pairs[0]) for product in self._products)

    def at(self, cells: Cells) -> LinearOperator:
        """From `size` standard normals to the field in `cells`. Many at once have single precision."""
        layout = CellLayout(cells)
        products = self._products
        fine = self._fine
        tables = [product.tables(layout) for product in products]
        starts = np.cumsum([len(product.shares) for product in products])[:-1]

        def expand(xi: np.ndarray, tables: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
            field = np.zeros(len(cells))
            for product, weights, (plane, last) in zip(products, np.split(xi, starts), tables, strict=True):
                if weights.any():
                    core = product.core(weights)
                    few_stations = len(last) < min(len(plane), core.shape[1])
                    field += layout.combine(
                        *((plane, last @ core.T) if few_stations else (plane @ core, last))
                    )
            return field

        def gather(values: np.ndarray) -> np.ndarray:
            spread = layout.spread(values)
            return np.concatenate(
                [p.kept(plane.T @ (spread @ last)) for p, (plane, last) in zip(products, tables, strict=True)]
            )

        squares = [(plane**2, last**2) for plane, last in tables]
        missing = np.maximum(self._structure.variance(cells) - expand(~fine, squares), 0)
        boost = np.sqrt(missing / np.maximum(expand(fine, squares), 1e-300))

        def forward(xi: np.ndarray) -> np.ndarray:
            return expand(xi * ~fine, tables) + boost * expand(xi * fine, tables)

        def back(values: np.ndarray) -> np.ndarray:
            return np.where(fine, gather(boost * values), gather(values))

        @cache
        def blocks() -> list[TermBlock]:
            found = list[TermBlock]()
            for product, start, own in zip(products, [0, *starts], tables, strict=True):
                plane, last = (np.ascontiguousarray(each.T, np.float32) for each in layout.in_cells(*own))
                is_fine = fine[start : start + len(product.shares)]
                for chosen, scale in ((~is_fine, 1), (is_fine, boost.astype(np.float32))):
                    found += [
                        TermBlock(start + a, plane, b, last[k] * scale) for k, a, b in product.by_last(chosen)
                    ]
            return found

        def forward_many(xi: np.ndarray) -> np.ndarray:
            if not layout.scattered:
                return np.array([forward(own) for own in xi.T], np.float32).T
            return np.transpose(sum(xi[own.terms].T @ own.plane[own.pairs] * own.scale for own in blocks()))

        def back_many(values: np.ndarray) -> np.ndarray:
            if not layout.scattered:
                return np.array([back(own) for own in values.T], np.float32).T
            xi = np.empty((self.size, values.shape[1]), np.float32)
            for own in blocks():
                xi[own.terms] = own.plane[own.pairs] @ (values * own.scale[:, None])
            return xi

        shape = len(cells), self.size
        return LinearOperator(shape, forward, back, matmat=forward_many, rmatmat=back_many, dtype=float)


def by_modes(structure: Structure, box: np.ndarray, variance_error: float, method: str = "eole") -> Expansion:
    """EOLE, Karhunen-Loeve or spectral, with the fewest terms that lose at most `variance_error` over the
    box."""
    kernel = structure.model.kernel
    parts = structure.model.parts
    box = structure.box(box)
    beyond = np.cumsum([weight for weight, _ in parts[::-1]])[::-1]  # each part's weight with all finer ones
    parts = tuple(part for part, rest in zip(parts, beyond, strict=True) if rest > 0.6 * variance_error)
    grids = []
    for weight, scale in parts:
        lengths = scale * structure.distances
        spans = (box[1] - box[0]) / lengths
        allowed = min(variance_error / (3 * len(spans) * len(parts) * weight), 0.1)
        grid = [
            (axes.wave_count if method == "spectral" else axes.grid_points)(kernel, span, allowed)
            for span in spans
        ]
        grid = [math.ceil(1.6 * points) + 8 for points in grid] if method == "karhunen_loeve" else grid
        _refuse_above_limits(grid, math.prod(max(span / 4, 1) for span in spans))  # a term for each scale
        grids.append(grid)
    make = _AXES[method]  # slow, so only once all the parts are known to fit
    products = [
        Product(
            weight, [make(kernel, *row) for row in zip(scale * structure.distances, *box, own, strict=False)]
        )
        for (weight, scale), own in zip(parts, grids, strict=True)
    ]
    cut = _cut(products, 1 - variance_error)
    for product in products:
        product.keep(_counts(product.plane, product.last, cut))
    return Expansion(structure, products, grid, is_cut=True)


def stepwise(structure: Structure, box: np.ndarray, spacing: np.ndarray, averaged: bool) -> Expansion:
    if len(structure.model.parts) > 1:
        raise InputError(
            "is not a product over the axes, which method 'stepwise' needs. Use another of either."
        )
    box = structure.box(box)
    grid = [max(math.ceil(cells - 1e-6), 1) for cells in (box[1] - box[0]) / spacing]
    _refuse_above_limits(grid, math.prod(grid))
    rows = zip(structure.distances, box[0], box[1], grid, strict=True)
    product = Product(1.0, [axes.Lattice(structure.model.kernel, *row, averaged) for row in rows])
    product.keep(np.full(grid[:-1], grid[-1]))
    return Expansion(structure, [product], grid, is_cut=False)


def _counts(plane: np.ndarray, last: np.ndarray, cut: float) -> np.ndarray:
    return np.searchsorted(-last, -cut / plane, side="right")


def _cut(products: list[Product], wanted: float) -> float:
    """The share of the smallest term, when the largest are kept until their sum is `wanted`."""

    def is_enough(cut: float) -> bool:
        kept = terms = 0.0
        for product in products:
            large = product.plane[product.plane * product.last[0] >= cut]
            counts = _counts(large, product.last, cut)
            kept = kept + large @ np.cumsum(np.append(0, product.last))[counts]
            terms = terms + counts.sum()
        if kept < wanted:
            _refuse_above_limits([], terms + (wanted - kept) / cut)
        return kept >= wanted

    low = 1.0
    while low > 1e-30 and not is_enough(low):
        low /= 4
    high = 4 * low
    for _ in range(20):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if is_enough(middle) else (low, middle)
    return low


def _refuse_above_limits(grid: list[int], terms: float) -> None:
    if max(grid, default=0) > MOST_POINTS:
        raise InputError(
            f"the field needs a grid of {' x '.join(map(str, grid))} points and about "
            f"{32e-9 * max(grid) ** 2:,.1f} GB; the limit is {MOST_POINTS} along an axis. {_ADVICE}"
        )
    if terms > MOST_TERMS:
        raise InputError(
            f"the field needs more than {terms:,.0f} terms, or {terms * 8e-6:,.0f} GB for 2,000 samples; "
            f"the limit is {MOST_TERMS:,}. {_ADVICE}"
        )
