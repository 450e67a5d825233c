"""Members as a mesh has them: a segment in each element that they cross, which follows its mean strain.

A tie resists its stretch. A pile resists the movement of one end of a segment across the other, and its shear
forces must leave it no moment, unless its tip is in the rock.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopewrap.actions.member_set import MemberSet
from slopewrap.actions.reinforcement.members import MemberLayout, in_section_at, is_below_base
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.locate import elements_at
from slopewrap.mesh.mesh import Mesh

_STEPS = 12  # along a member, in the size of a small element
_PLATE = 1.0  # m, over which the head of a single row bears
_FACING = 3.0  # m, the most over which each of several rows bears
_ASIDE = 2e-4  # m, so that a member on a line of the mesh keeps to one side of it


class Segments(NamedTuple):
    """The segments of all the members on one mesh. Each array has a value for each segment.

    An extrusion has segments in every layer, so that its stiffness is the same in each. Some then hold
    nothing.
    """

    stretch: sparse.csr_array  # from the nodes' displacements, raveled
    elements: np.ndarray  # the element that it is in, or the last of several
    lengths: np.ndarray
    sets: np.ndarray  # the number of its set of members
    rows: np.ndarray  # the number of its row in that set
    shares: np.ndarray  # of the member's length, at the middle
    counts: np.ndarray  # of the members that it stands for
    lines: np.ndarray  # the same for all the segments along one line
    is_balanced: np.ndarray  # whether its line is a pile that can turn

    def capacities(self, sets: Sequence[MemberSet]) -> np.ndarray:
        """Return the greatest force in each segment, for all the members that it stands for."""
        of_one_member = np.zeros(len(self.sets))
        for number, members in enumerate(sets):
            in_set = self.sets == number
            of_one_member[in_set] = members.limits(self.rows[in_set], self.shares[in_set]).min(axis=0)
        return of_one_member * self.counts

    def flags(self, sets: Sequence[MemberSet], name: str) -> np.ndarray:
        """Return a property of the members' table, such as `is_pile`, for each segment."""
        return np.array([getattr(members.table, name) for members in sets])[self.sets]


def segments_of(mesh: Integrals, sets: Sequence[MemberSet], start: float = 0.0) -> Segments:
    """Return the segments of these sets, which are found once for each mesh.

    `start` is the study's z where the mesh has 0.
    """
    return mesh.once(_segments, MemberLayout.of(*sets), start)


class _Line(NamedTuple):
    """One row of members in one section, at equal steps along its length."""

    row: int
    elements: np.ndarray  # at each step, or -1 outside the mesh
    members: float  # how many it stands for


def _segments(integrals: Integrals, layout: MemberLayout, start: float) -> Segments:
    mesh = integrals.mesh
    sizes = np.concatenate([np.ptp(mesh.nodes[corners], axis=1) for corners in mesh.corners()])
    small_size = np.quantile(sizes[:, :2], 0.1)
    by_x = _derivative(integrals, 0)
    by_y = _derivative(integrals, 1)
    parts: list[Segments] = []
    for number, members in enumerate(layout.sets):
        steps = int(np.clip(_STEPS * members.length / small_size, 50, 4000))
        shares = (np.arange(steps) + 0.5) / steps
        strain = _strain(members, by_x, by_y, mesh.dimension)
        offsets = _offsets(members, small_size)
        lines_by_offset = [_lines(mesh, members, shares, sizes, start, offset) for offset in offsets]
        for band in zip(*lines_by_offset, strict=True):
            if np.any(band[0].elements >= 0):
                parts.append(_along_line(mesh, members, band, shares, strain, number, len(parts)))
    stretches, *arrays = zip(*parts, strict=True)
    return Segments(sparse.vstack(stretches, format="csr"), *map(np.concatenate, arrays))


def _derivative(integrals: Integrals, axis: int) -> sparse.csr_array:
    """Return the matrix from nodal values to their mean derivative along an axis in each element."""
    gradients = {kind: integrals.gradients(kind)[..., axis] for kind in integrals.mesh.cells}
    return integrals.to_nodes(gradients).T.tocsr()


def _strain(
    members: MemberSet, by_x: sparse.csr_array, by_y: sparse.csr_array, dimension: int
) -> sparse.csr_array:
    """Return the matrix from the displacements to the strain that a member resists in each element.

    That is the derivative along the member of the movement along it for a tie, or across it for a pile.
    """
    along = np.diff(members.ends[0], axis=0)[0] / members.length
    resisted = [-along[1], along[0]] if members.table.is_pile else along
    direction = np.pad(resisted, (0, dimension - 2))
    return sparse.kron(along[0] * by_x + along[1] * by_y, direction[None], format="csr")


def _along_line(
    mesh: Mesh,
    members: MemberSet,
    band: Sequence[_Line],
    shares: np.ndarray,
    strain: sparse.csr_array,
    set_number: int,
    line_number: int,
) -> Segments:
    """Return the segments of the first line of `band`. Each follows the mean strain across the band."""
    line = band[0]
    step_length = members.length / len(shares)
    inside = np.flatnonzero(line.elements >= 0)

    # A segment starts wherever the element changes, but the whole free length is one segment.
    is_free = shares * members.length < members.table.free_length
    labels = np.where(is_free, -2, line.elements)[inside]
    segment_of_step = np.cumsum(np.diff(labels, prepend=-3) != 0) - 1
    steps_in_segment = np.bincount(segment_of_step)
    count = len(steps_in_segment)

    # Each step's length is shared between those of the band's lines that are in the mesh there.
    band_elements = np.array([parallel.elements[inside] for parallel in band])
    parallels, steps = np.nonzero(band_elements >= 0)
    shared_lengths = step_length / np.bincount(steps)[steps]
    indices = (segment_of_step[steps], band_elements[parallels, steps])
    lengths_in_elements = sparse.csr_array((shared_lengths, indices), (count, mesh.elements))

    can_turn = members.table.is_pile and not _ends_in_rock(mesh, members, line)
    last_steps = np.cumsum(steps_in_segment) - 1
    return Segments(
        stretch=lengths_in_elements @ strain,
        elements=line.elements[inside][last_steps],
        lengths=steps_in_segment * step_length,
        sets=np.full(count, set_number),
        rows=np.full(count, line.row),
        shares=np.bincount(segment_of_step, shares[inside]) / steps_in_segment,
        counts=np.full(count, line.members),
        lines=np.full(count, line_number),
        is_balanced=np.full(count, can_turn),
    )


def _offsets(members: MemberSet, small_size: float) -> np.ndarray:
    """Return the offsets [dx, dy] of the lines whose strain a member follows. Its own line is first.

    No soil can bear a force on a point, so on a fine mesh a head would pull through. A plate or a facing
    spreads it, and the member then follows a band as wide as that.
    """
    table = members.table
    if table.kind not in ("nail", "anchor") or not members.has_head:
        return np.zeros((1, 2))
    across = np.diff(members.ends[0], axis=0)[0, ::-1] * [-1, 1] / members.length
    span = np.array(table.step) if table.count > 1 else _PLATE * across
    span = span * min(_FACING / np.hypot(*span), 1)
    # There are two lines to an element, since soil would slip between lines that left any element out.
    on_each_side = int(np.hypot(*span) / small_size)
    numbers = np.array(sorted(np.arange(-on_each_side, on_each_side + 1), key=abs))
    return numbers[:, None] / len(numbers) * span


def _ends_in_rock(mesh: Mesh, members: MemberSet, line: _Line) -> bool:
    if line.elements[-1] >= 0:
        return False
    tip = np.pad(members.ends[line.row, 1:], [(0, 0), (0, mesh.dimension - 2)])
    return is_below_base(mesh, tip)[0]


def _lines(
    mesh: Mesh, members: MemberSet, shares: np.ndarray, sizes: np.ndarray, start: float, offset: np.ndarray
) -> Iterator[_Line]:
    """Yield each row in each section, moved by `offset`."""
    points = members.points(shares) + offset + _ASIDE * np.array([0.6, -0.8])
    slack = 5 * _ASIDE
    if mesh.dimension == 2:
        counts = np.array([members.per_metre])
        elements = elements_at(mesh, points.reshape(-1, 2), slack)
    else:
        sections, counts = _sections(mesh, members, sizes, start)
        if mesh.extrusion:
            in_plane = elements_at(mesh.extrusion.section, points.reshape(-1, 2), slack)
            layers = np.arange(len(sections))[:, None]
            elements = np.where(in_plane < 0, -1, in_plane * len(sections) + layers)
        else:
            places = np.concatenate([in_section_at(z, points) for z in sections])
            elements = elements_at(mesh, places.reshape(-1, 3), slack)
    by_section = elements.reshape(len(counts), len(points), -1)
    for by_row, count in zip(by_section, counts, strict=True):
        for row, along_row in enumerate(by_row):
            yield _Line(row, along_row, count)


def _sections(
    mesh: Mesh, members: MemberSet, sizes: np.ndarray, start: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mesh's z of each section that gets a line, and how many members that line stands for.

    For a sheet or a wall, that number is its length in m along the slope.
    """
    low = mesh.nodes[:, 2].min()
    high = mesh.nodes[:, 2].max()
    firsts, lasts = members.positions(low + start, high + start)
    is_spaced = bool(members.table.spacing)
    if is_spaced and not mesh.extrusion:
        return firsts - start + _ASIDE, np.ones(len(firsts))
    layers = mesh.extrusion.layers if mesh.extrusion else round(2 * (high - low) / np.median(sizes[:, 2]))
    edges = np.linspace(low, high, layers + 1) + start
    reach = _ASIDE if is_spaced else 0.0  # a nail between two layers is half in each
    covered = np.clip(edges[:, None], firsts - reach, lasts + reach)
    in_layers = np.diff(covered, axis=0)
    if is_spaced:
        in_layers = in_layers / np.ptp(covered, axis=0)
    return (edges[1:] + edges[:-1]) / 2 - start, in_layers.sum(axis=1)
