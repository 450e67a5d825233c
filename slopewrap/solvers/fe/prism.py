"""An extruded mesh, solved as one plane problem for each wave along its axis.

With n equal layers between smooth ends, the waves u_x, u_y ~ cos(pi m z / L) and u_z ~ sin(pi m z / L),
m = 0 ... n, do not interact in the stiffness. So K^-1 is a transform, n + 1 small solves and a transform
back. Between fixed ends, sines and cosines change places, so that the waves hold u_x and u_y at z = 0 and L.
The reactions that hold u_z there come from a dense flexibility matrix of the end face (the capacitance
method). Both steps are exact.

Displacements are held as (unknowns of the section, n + 1 planes). Mid-side nodes between two planes
use the first n columns.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import blas

from slopewrap.core.compiled import kernel
from slopewrap.core.lanes import LANES, add_product, load_flat, store_flat, zeros
from slopewrap.mesh.mesh import Mesh
from slopewrap.solvers.fe.assembly import assemble
from slopewrap.solvers.fe.factor import FactorStack
from slopewrap.solvers.fe.waves import Waves, wave_values


class PrismBody:
    """A `Body` for an extruded mesh. `moduli` holds 2G for each element and may not vary along z."""

    def __init__(
        self,
        mesh: Mesh,
        moduli: np.ndarray,
        lame: float,
        bars: sparse.csr_array | None = None,
        b_bar: bool = False,
    ) -> None:
        assert mesh.extrusion
        layer = mesh.extrusion.layer
        n = mesh.extrusion.layers
        matrices = assemble(layer, b_bar)
        self.weights = np.repeat(matrices.weights, n)
        self.elements = (matrices.elements[:, None] * n + np.arange(n)).ravel()
        self.moduli = moduli[self.elements]
        self.lame = lame
        self._mesh = mesh
        self._layers = n
        # Single precision is quicker, but the hourglass modes of linear elements would magnify its errors.
        precision: type = np.float32 if mesh.order == 2 else np.float64
        self.precision = precision

        # The layer's free unknowns. One at the back shares its row with its twin at the front.
        free = np.flatnonzero(~layer.fixed)
        node, direction = np.divmod(free, 3)
        level = np.rint(2 * layer.nodes[node, 2] / layer.nodes[:, 2].max()).astype(int)
        is_mid_side = level == 1
        is_at_back = level == 2
        # An even slip along z is a cosine wave, which something other than the ends must then resist.
        is_swapped = mesh.extrusion.fixed_ends and layer.fixed[:, 2].any()
        is_sine = (direction == 2) != is_swapped
        family = 2 * is_mid_side + is_sine  # cosine and sine on planes, then between them
        back_to_front = 3 * (node[is_at_back].min() - node.min())
        twin = np.where(is_at_back, free - back_to_front, free)
        keys, row = np.unique(family * layer.nodes.size + twin, return_inverse=True)
        bounds = np.searchsorted(keys, np.arange(5) * layer.nodes.size)  # of each family's rows
        self._shape = (len(keys), n + 1)
        self._starts = row * (n + 1) + is_at_back  # where each unknown's run of n layers begins
        self._targets = 3 * mesh.extrusion.nodes[node] + direction[:, None]  # that run's unknowns in the mesh
        self._families = [
            (slice(start, stop), Waves(n, number, precision))
            for number, (start, stop) in enumerate(pairwise(bounds))
            if stop > start
        ]

        strain = matrices.strain[:, free]
        strain.data[np.abs(strain.data) < 1e-14 * np.abs(strain.data).max()] = 0
        strain.eliminate_zeros()
        self._strain = _runs(strain.astype(precision), self._starts)
        weighted = strain.T * np.tile(matrices.weights, 6)
        self._forces = _runs(weighted.astype(precision), n * np.arange(strain.shape[0]))
        self._gravity = _runs(matrices.gravity[free], n * np.arange(len(matrices.weights)))

        stiffness = matrices.stiffness(self.moduli[::n], lame, bars)[free][:, free].tocoo()
        pattern = sparse.csc_array((np.ones(stiffness.nnz), (row[stiffness.row], row[stiffness.col])))
        per_wave = _wave_stiffnesses(stiffness, row, 2 * family + is_at_back, n)
        self._factors = FactorStack(pattern, per_wave, n + 1)
        self._face = slice(0, bounds[1])
        self._symmetric_product = blas.get_blas_funcs("symv", dtype=precision)
        is_odd = np.arange(n + 1) % 2 == 1
        self._parities: np.ndarray = np.array([~is_odd, is_odd], precision)
        self._end_stiffness = self._end_stiffnesses() if mesh.extrusion.fixed_ends else []

    def gravity(self, unit_weight: np.ndarray) -> np.ndarray:
        """Return the weight that acts on each unknown of the section, on each plane."""
        return self._nodal_forces(self._gravity, unit_weight)

    def applied(self, nodal: np.ndarray) -> np.ndarray:
        """Rearrange forces on the nodes by unknown of the section and by plane."""
        forces = np.zeros(self._shape)
        on_free_nodes = np.where(self._mesh.fixed, 0, nodal)
        forces.ravel()[self._starts[:, None] + np.arange(self._layers)] = on_free_nodes.ravel()[self._targets]
        return forces

    def forces(self, stress: np.ndarray) -> np.ndarray:
        """Return B' w stress, with one layer's matrix for all the layers."""
        return self._nodal_forces(self._forces, stress)

    def solve(self, forces: np.ndarray) -> np.ndarray:
        """Split the forces into waves, solve a plane problem for each, and add the waves up."""
        loads: np.ndarray = np.empty(self._shape, self.precision)
        for rows, waves in self._families:
            waves.analyse(forces[rows], loads[rows])
        if self._end_stiffness:
            # Both ends stay put when the even waves sum to zero and the odd waves do too.
            slips = self._parities @ self._factors.solve(loads.copy())[self._face].T
            reactions = [
                self._symmetric_product(1.0, stiffness, slip)
                for stiffness, slip in zip(self._end_stiffness, slips, strict=True)
            ]
            loads[self._face] -= np.transpose(reactions) @ self._parities
        amplitudes = self._factors.solve(loads)
        displacements = np.empty_like(loads)
        for rows, waves in self._families:
            waves.combine(amplitudes[rows], displacements[rows])
        return displacements

    def strain(self, displacements: np.ndarray) -> np.ndarray:
        """Return the strain at each point, with one layer's matrix for all the layers."""
        return _product(*self._strain, displacements.ravel(), self._layers).reshape(6, -1)

    def nodal(self, displacements: np.ndarray) -> np.ndarray:
        """Rearrange displacements by node, with 0 at the supports."""
        nodal = np.zeros(self._mesh.nodes.shape)
        nodal.ravel()[self._targets] = displacements.ravel()[self._starts[:, None] + np.arange(self._layers)]
        nodal[self._mesh.fixed] = 0
        return nodal

    def _nodal_forces(self, matrix: tuple[np.ndarray, ...], values: np.ndarray) -> np.ndarray:
        forces = np.zeros(self._shape, values.dtype)
        by_layer = _product(*matrix, values.ravel(), self._layers)
        _add_runs(self._starts, by_layer, forces.ravel())
        return forces

    def _end_stiffnesses(self) -> list[np.ndarray]:
        """Return the inverse flexibility of the end face, for the even waves and for the odd."""
        size = self._face.stop
        flexibility = self._factors.inverse_columns(size, self._parities)
        return [_inverse(matrix).astype(self.precision) for matrix in flexibility]


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """Return the upper triangle of a positive definite matrix's inverse, which is all that `symv` reads."""
    factor = linalg.cholesky(matrix, check_finite=False)
    return linalg.lapack.dpotri(factor, overwrite_c=True)[0]


def _wave_stiffnesses(
    layer: sparse.coo_array, row: np.ndarray, kind: np.ndarray, n: int
) -> Iterator[sparse.csc_array]:
    """Yield the layer's stiffness summed over all the layers, for each wave.

    For each unknown, `kind` is twice its family, plus 1 if it is at the back of the layer.
    """
    for m in range(n + 1):
        waves = (wave_values(n, family, np.array([m]))[:, 0] for family in range(4))
        along = np.array([wave[back : n + back] for wave in waves for back in (0, 1)])
        overlap = (along @ along.T)[kind[layer.row], kind[layer.col]]
        matrix = sparse.csc_array((layer.data * overlap, (row[layer.row], row[layer.col])))
        # A wave that vanishes at a row's nodes is never loaded there; keep the matrix regular.
        is_empty = matrix.diagonal() == 0
        yield sparse.csc_array(matrix + sparse.diags_array(is_empty.astype(float)))


def _runs(matrix: sparse.sparray, starts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the CSR arrays of a layer's matrix, with each column replaced by the start of its run."""
    rows = sparse.csr_array(matrix)
    return rows.indptr.astype(np.uint32), starts[rows.indices].astype(np.uint32), rows.data


@kernel
def _product(bounds: np.ndarray, starts: np.ndarray, values: np.ndarray, x: np.ndarray, n: int) -> np.ndarray:
    """Multiply a layer's matrix into all n layers of x, which gives a run of n values for each row.

    Lanes past the end of a run are overwritten by the next.
    """
    padded = np.empty(len(x) + LANES, x.dtype)
    result = np.empty((len(bounds) - 1) * n + LANES, x.dtype)
    for i in range(len(x)):
        padded[i] = x[i]
    padded[len(x) :] = 0.0
    for row in range(len(bounds) - 1):
        for layer in range(0, n, LANES):
            total = zeros(x)
            other = zeros(x)  # two sums in turn, so that neither waits for its last term
            for k in range(np.uint64(bounds[row]), np.uint64(bounds[row + 1])):
                total = add_product(total, values[k], load_flat(padded, starts[k] + layer))
                total, other = other, total
            store_flat(result, row * n + layer, total + other)
    return result[:-LANES]


@kernel
def _add_runs(starts: np.ndarray, runs: np.ndarray, out: np.ndarray) -> None:
    """Add each run of values into `out`, from its start."""
    n = np.uint64(len(runs) // len(starts))
    for row in range(np.uint64(len(starts))):
        for j in range(n):
            out[np.uint64(starts[row]) + j] += runs[row * n + j]
