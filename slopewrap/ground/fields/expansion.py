"""A standard normal field as a sum of products of the axes' terms.

Where the correlation is a product over the axes, its matrix on a grid is a Kronecker product, and each of its
terms is a product of one-dimensional ones. The full matrix is never formed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from slopewrap.core.errors import InputError
from slopewrap.ground.fields import axes
from slopewrap.ground.fields.correlation import Kernel
from slopewrap.ground.fields.structure import CellLayout, Cells, Structure

Axis = axes.Eigenmodes | axes.FourierSeries | axes.Lattice
Tables = tuple[np.ndarray, np.ndarray]  # as `Product.tables` gives them
MOST_POINTS = 6000  # along one axis: a dense eigenproblem
MOST_TERMS = 2_000_000
_ADVICE = "Raise field.variance_error or field.spacing, or check the correlation lengths (m)."
_AXIS_MAKERS: dict[str, Callable[..., Axis]] = {
    "eole": axes.eole,
    "karhunen_loeve": axes.karhunen_loeve,
    "spectral": axes.FourierSeries,
}


class Product:
    """One part of the correlation model: its weight, its axes, and which of their products are kept.

    A term is a section term, which is a product of terms along all axes but the last, times a term of the
    last axis. The coefficients of the kept terms fill a core matrix, with a row for each section term and a
    column for each term of the last axis. A term's share is its part of the variance, averaged over the box.
    """

    def __init__(self, weight: float, axis_terms: Sequence[Axis]) -> None:
        self._weight = weight
        self._axes = axis_terms
        self.section_shares = weight * reduce(np.multiply.outer, [axis.shares for axis in axis_terms[:-1]])
        self.last_shares = axis_terms[-1].shares

    def keep(self, counts: np.ndarray) -> None:
        """Choose the terms. `counts` says how many of the last axis's terms go with each section term."""
        self._section_terms = np.nonzero(counts)  # for each axis but the last, the number of its term
        counts = counts[self._section_terms]
        self.section_count = len(counts)
        self._rows = np.repeat(np.arange(len(counts)), counts)
        self._columns = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        self.shares = self.section_shares[self._section_terms][self._rows] * self.last_shares[self._columns]

    def tables(self, layout: CellLayout) -> Tables:
        """The values of the section terms in each section, and of the last axis's terms at each station."""
        in_sections = np.full((len(layout.sections), self.section_count), math.sqrt(self._weight))
        intervals_by_axis = layout.sections.transpose(1, 2, 0)
        for axis, used, intervals in zip(self._axes, self._section_terms, intervals_by_axis, strict=False):
            in_sections *= _terms(axis, intervals, used.max() + 1)[:, used]
        at_stations = _terms(self._axes[-1], layout.stations[:, 0].T, self._columns.max() + 1)
        return in_sections, at_stations

    def core(self, coefficients: np.ndarray) -> np.ndarray:
        """The core matrix that holds a coefficient for each kept term, and zeros elsewhere."""
        core = np.zeros((self.section_count, self._columns.max() + 1))
        core[self._rows, self._columns] = coefficients
        return core

    def kept(self, core: np.ndarray) -> np.ndarray:
        """The entries of a core matrix that belong to the kept terms."""
        return core[self._rows, self._columns]

    def by_column(self, chosen: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each column of the core, with the `chosen` kept terms that lie in it, and their rows."""
        for column in np.unique(self._columns[chosen]):
            terms = np.flatnonzero(chosen & (self._columns == column))
            yield column, terms, self._rows[terms]


def _terms(axis: Axis, intervals: np.ndarray, count: int) -> np.ndarray:
    """An axis's first terms over intervals, given as a row of centres and a row of sides."""
    pieces = np.array_split(intervals, 1 + intervals.shape[1] // 5000, axis=1)
    return np.concatenate([axis.terms(x, sides, count) for x, sides in pieces])


class TermBlock(NamedTuple):
    """The terms of one column of a core. In scattered cells, many vectors then take one matrix product."""

    terms: np.ndarray  # their places in the vector
    section_values: np.ndarray  # a row for every section term, and a column for each cell
    rows: np.ndarray  # the section term of each
    scale: np.ndarray  # in each cell: the last axis's term, times the boost if they are fine


class Expansion:
    """A standard normal field H(x) = sum over k of xi_k term_k(x), where xi are `size` standard normals.

    `grid` holds the number of points along each axis, and `variance_error` the share of the variance that
    truncation drops, averaged over the box.

    What truncation drops is fine detail. Putting its variance back into the finer half of the kept terms
    restores each cell's variance, and barely changes that of an average along a slip surface.
    """

    def __init__(
        self, structure: Structure, products: list[Product], grid: list[int], is_truncated: bool
    ) -> None:
        self._structure = structure
        self._products = [product for product in products if len(product.shares)]
        self.grid = grid
        shares = np.concatenate([product.shares for product in products])
        self.size = len(shares)
        self.variance_error = max(1 - float(shares.sum()), 0.0) if is_truncated else 0.0
        largest_fine = np.median(shares) * (1 + 1e-9) if is_truncated and self.size >= 32 else np.inf
        self._is_fine = shares <= largest_fine

    def memory(self, section_elements: float) -> float:
        """The bytes that `at` needs on a mesh with so many elements in a section."""
        return 24.0 * section_elements * sum(product.section_count for product in self._products)

    def at(self, cells: Cells) -> LinearOperator:
        """The linear map from `size` standard normals to the field in `cells`.

        A product with many vectors at once has single precision.
        """
        field = _FieldInCells(self._structure, self._products, self._is_fine, cells)
        return LinearOperator(
            (len(cells), self.size),
            matvec=field.forward,
            rmatvec=field.back,
            matmat=field.forward_many,
            rmatmat=field.back_many,
            dtype=float,
        )


class _FieldInCells:
    """An expansion's terms in some cells, with their products with vectors and the transposed products."""

    def __init__(
        self, structure: Structure, products: list[Product], is_fine: np.ndarray, cells: Cells
    ) -> None:
        self._products = products
        self._is_fine = is_fine
        self._cell_count = len(cells)
        self._layout = CellLayout(cells)
        self._tables = [product.tables(self._layout) for product in products]
        self._splits = np.cumsum([len(product.shares) for product in products])[:-1]
        # In each cell, the fine terms are scaled up to supply all the variance that the others lack.
        squares = [(in_sections**2, at_stations**2) for in_sections, at_stations in self._tables]
        missing = np.maximum(structure.variance(cells) - self._sum(~is_fine, squares), 0)
        self._boost = np.sqrt(missing / np.maximum(self._sum(is_fine, squares), 1e-300))

    def forward(self, xi: np.ndarray) -> np.ndarray:
        coarse = self._sum(xi * ~self._is_fine, self._tables)
        fine = self._sum(xi * self._is_fine, self._tables)
        return coarse + self._boost * fine

    def back(self, values: np.ndarray) -> np.ndarray:
        return np.where(self._is_fine, self._project(self._boost * values), self._project(values))

    def forward_many(self, xi: np.ndarray) -> np.ndarray:
        if not self._layout.scattered:
            return np.array([self.forward(column) for column in xi.T], np.float32).T
        fields = sum(
            xi[block.terms].T @ block.section_values[block.rows] * block.scale for block in self._blocks
        )
        return np.transpose(fields)

    def back_many(self, values: np.ndarray) -> np.ndarray:
        if not self._layout.scattered:
            return np.array([self.back(column) for column in values.T], np.float32).T
        xi = np.empty((len(self._is_fine), values.shape[1]), np.float32)
        for block in self._blocks:
            xi[block.terms] = block.section_values[block.rows] @ (values * block.scale[:, None])
        return xi

    def _sum(self, coefficients: np.ndarray, tables: list[Tables]) -> np.ndarray:
        """In each cell, the sum of the tabulated terms times their coefficients."""
        field = np.zeros(self._cell_count)
        parts = np.split(coefficients, self._splits)
        for product, part, (in_sections, at_stations) in zip(self._products, parts, tables, strict=True):
            if not part.any():
                continue
            core = product.core(part)
            has_few_stations = len(at_stations) < min(len(in_sections), core.shape[1])
            if has_few_stations:
                field += self._layout.combine(in_sections, at_stations @ core.T)
            else:
                field += self._layout.combine(in_sections @ core, at_stations)
        return field

    def _project(self, values: np.ndarray) -> np.ndarray:
        """For each term, its dot product with a value in each cell. This is the transpose of `_sum`."""
        spread = self._layout.spread(values)
        parts = [
            product.kept(in_sections.T @ (spread @ at_stations))
            for product, (in_sections, at_stations) in zip(self._products, self._tables, strict=True)
        ]
        return np.concatenate(parts)

    @cached_property
    def _blocks(self) -> list[TermBlock]:
        blocks = []
        for product, start, tables in zip(self._products, [0, *self._splits], self._tables, strict=True):
            in_sections, at_stations = self._layout.in_cells(*tables)
            section_values = np.ascontiguousarray(in_sections.T, np.float32)
            last_values = np.ascontiguousarray(at_stations.T, np.float32)
            is_fine = self._is_fine[start : start + len(product.shares)]
            for chosen, boost in ((~is_fine, 1), (is_fine, self._boost.astype(np.float32))):
                for column, terms, rows in product.by_column(chosen):
                    blocks.append(TermBlock(start + terms, section_values, rows, last_values[column] * boost))
        return blocks


def truncated_expansion(
    structure: Structure, box: np.ndarray, variance_error: float, method: str = "eole"
) -> Expansion:
    """An EOLE, Karhunen-Loeve or spectral expansion over a box, which is given by two corners.

    It keeps the fewest terms that lose at most `variance_error` of the variance, averaged over the box.
    """
    kernel = structure.model.kernel
    box = structure.box(box)
    parts = _parts_that_matter(structure.model.parts, variance_error)
    grids = []
    for weight, scale in parts:
        spans = (box[1] - box[0]) / (scale * structure.distances)
        axis_error = min(variance_error / (3 * len(spans) * len(parts) * weight), 0.1)
        grid = [_axis_size(method, kernel, span, axis_error) for span in spans]
        fewest_terms = math.prod(max(span / 4, 1) for span in spans)  # one for each scale of fluctuation
        _refuse_above_limits(grid, fewest_terms)
        grids.append(grid)
    # Making an axis is slow, so it waits until all the parts are known to fit.
    make_axis = _AXIS_MAKERS[method]
    products = []
    for (weight, scale), grid in zip(parts, grids, strict=True):
        rows = zip(scale * structure.distances, box[0], box[1], grid, strict=False)
        products.append(Product(weight, [make_axis(kernel, *row) for row in rows]))
    least_share = _least_share(products, 1 - variance_error)
    for product in products:
        product.keep(_counts(product.section_shares, product.last_shares, least_share))
    return Expansion(structure, products, grids[-1], is_truncated=True)


def _parts_that_matter(
    parts: Sequence[tuple[float, float]], variance_error: float
) -> list[tuple[float, float]]:
    """A model's parts, without the finest ones whose weights together are well within the error."""
    with_finer = np.cumsum([weight for weight, _ in parts[::-1]])[::-1]
    return [part for part, weight in zip(parts, with_finer, strict=True) if weight > 0.6 * variance_error]


def _axis_size(method: str, kernel: Kernel, span: float, error: float) -> int:
    """The number of waves or grid points along an axis that is `span` correlation distances long."""
    if method == "spectral":
        return axes.wave_count(kernel, span, error)
    points = axes.grid_points(kernel, span, error)
    if method == "karhunen_loeve":  # Gauss points lie up to pi / 2 times as far apart as even ones
        return math.ceil(1.6 * points) + 8
    return points


def stepwise(structure: Structure, box: np.ndarray, spacing: np.ndarray, averaged: bool) -> Expansion:
    """The stepwise covariance decomposition (Calpa et al. 2024) on a lattice over a box.

    The lattice's cells are at most `spacing` long, and hold averages if `averaged`. No term is dropped.
    """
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
    return Expansion(structure, [product], grid, is_truncated=False)


def _counts(section_shares: np.ndarray, last_shares: np.ndarray, least_share: float) -> np.ndarray:
    """For each section term, how many of the last axis's terms make a product of `least_share` or more."""
    return np.searchsorted(-last_shares, -least_share / section_shares, side="right")


def _least_share(products: list[Product], wanted: float) -> float:
    """The share of the smallest term, when the largest are kept until their sum is `wanted`."""

    def is_enough(least_share: float) -> bool:
        kept = 0.0
        terms = 0.0
        for product in products:
            section_shares = product.section_shares
            large = section_shares[section_shares * product.last_shares[0] >= least_share]
            counts = _counts(large, product.last_shares, least_share)
            kept = kept + large @ np.cumsum(np.append(0, product.last_shares))[counts]
            terms = terms + counts.sum()
        if kept < wanted:
            _refuse_above_limits([], terms + (wanted - kept) / least_share)
        return kept >= wanted

    low = 1.0
    while low > 1e-30 and not is_enough(low):
        low /= 4
    high = 4 * low
    for _ in range(20):
        middle = math.sqrt(low * high)
        if is_enough(middle):
            low = middle
        else:
            high = middle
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
