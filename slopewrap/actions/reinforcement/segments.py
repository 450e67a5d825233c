"""Members as a mesh has them: a segment in each element that they cross, which follows its mean strain.

A tie resists its stretch. A pile resists the movement of one end of a segment across the other, and its shear
forces must leave it no moment, unless its tip is in the rock.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopewrap.actions.reinforcement.members import MemberLayout, Members, is_below_base
from slopewrap.mesh.integrals import Integrals
from slopewrap.mesh.locate import elements_at
from slopewrap.mesh.mesh import Mesh

_STEPS = 12  # along a member, in the size of a small element
_PLATE, _FACING = 1.0, 3.0  # m, over which one row's head bears, and the most for each of several rows
_ASIDE = 2e-4  # m, so that a member on a line of the mesh keeps to one side of it


class Segments(NamedTuple):
    """An extrusion has them in every layer, so that its stiffness is the same in each. Some then hold
    nothing."""

    stretch: sparse.csr_array  # from the nodes' displacements, raveled
    elements: np.ndarray  # the last, if it has several
    lengths: np.ndarray
    sets: np.ndarray
    rows: np.ndarray
    shares: np.ndarray  # of the member's length, at the middle
    counts: np.ndarray  # of the members that it stands for
    lines: np.ndarray  # the same for all the segments along one line
    is_balanced: np.ndarray  # whether its line is a pile that can turn

    def capacities(self, sets: Sequence[Members]) -> np.ndarray:
        found = np.zeros(len(self.sets))
        for number, members in enumerate(sets):
            own = self.sets == number
            found[own] = members.limits(self.rows[own], self.shares[own]).min(axis=0)
        return found * self.counts

    def flags(self, sets: Sequence[Members], name: str) -> np.ndarray:
        return np.array([getattr(members.table, name) for members in sets])[self.sets]


def segments_of(mesh: Integrals, sets: Sequence[Members], start: float = 0.0) -> Segments:
    """`start` is the study's z where the mesh has 0."""
    return mesh.once(_segments, MemberLayout.of(*sets), start)


def _segments(integrals: Integrals, layout: MemberLayout, start: float) -> Segments:
    mesh = integrals.mesh
    parts = list[Segments]()
    sizes = np.concatenate([np.ptp(mesh.nodes[corners], axis=1) for corners in mesh.corners()])
    slopes = [
        integrals.to_nodes({kind: integrals.gradients(kind)[..., axis] for kind in mesh.cells}).T.tocsr()
        for axis in (0, 1)
    ]
    for number, members in enumerate(layout.sets):
        count = int(np.clip(_STEPS * members.length / np.quantile(sizes[:, :2], 0.1), 50, 4000))
        shares = (np.arange(count) + 0.5) / count
        step = members.length / count
        along = np.diff(members.ends[0], axis=0)[0] / members.length
        way = np.pad([-along[1], along[0]] if members.table.is_pile else along, (0, mesh.dimension - 2))
        rate = sparse.kron(along[0] * slopes[0] + along[1] * slopes[1], way[None], format="csr")
        is_free = shares * members.length < members.table.free_length
        bands = [_lines(mesh, members, shares, sizes, start, offset) for offset in _offsets(members, sizes)]
        for beside in zip(*bands, strict=True):
            row, elements, weight = beside[0]
            if not len(inside := np.flatnonzero(elements >= 0)):
                continue
            own = np.cumsum(np.diff(np.where(is_free, -2, elements)[inside], prepend=-3) != 0) - 1
            steps = np.bincount(own)
            band = np.array([each[1][inside] for each in beside])
            line, at = np.nonzero(band >= 0)
            passes = sparse.csr_array(
                (step / np.bincount(at)[at], (own[at], band[line, at])), (len(steps), mesh.elements)
            )
            can_turn = members.table.is_pile and not (
                elements[-1] < 0 and is_below_base(mesh, _tip(mesh, members, row))[0]
            )
            constants = (np.full(len(steps), value) for value in (number, row, weight, len(parts), can_turn))
            last = elements[inside][np.cumsum(steps) - 1]
            middles = np.bincount(own, shares[inside]) / steps
            sets, rows, *rest = constants
            parts.append(Segments(passes @ rate, last, steps * step, sets, rows, middles, *rest))
    stretches, *arrays = zip(*parts, strict=True)
    return Segments(sparse.vstack(stretches, format="csr"), *map(np.concatenate, arrays))


def _offsets(members: Members, sizes: np.ndarray) -> np.ndarray:
    """Of the lines whose strain a member follows, its own first.

    No soil can bear a force on a point, so on a fine mesh a head would pull through. A plate or a facing
    spreads it, and the member then follows a band as wide as that.
    """
    table = members.table
    if table.kind not in ("nail", "anchor") or not members.amounts.get("head", table.kind == "anchor"):
        return np.zeros((1, 2))
    across = np.diff(members.ends[0], axis=0)[0, ::-1] * [-1, 1] / members.length
    way = np.array(table.step) if table.count > 1 else _PLATE * across
    way = way * min(_FACING / np.hypot(*way), 1)
    # Two lines to an element. Soil would slip between lines that left any element out.
    count = int(np.hypot(*way) / np.quantile(sizes[:, :2], 0.1))
    return np.array(sorted(np.arange(-count, count + 1), key=abs))[:, None] / (2 * count + 1) * way


def _tip(mesh: Mesh, members: Members, row: int) -> np.ndarray:
    return np.pad(members.ends[row, 1:], [(0, 0), (0, mesh.dimension - 2)])


def _lines(
    mesh: Mesh, members: Members, shares: np.ndarray, sizes: np.ndarray, start: float, offset: np.ndarray
) -> Iterator[tuple[int, np.ndarray, float]]:
    """For each row in each section: the element at each share of its length, and the members it stands
    for."""
    points = members.points(shares) + offset + _ASIDE * np.array([0.6, -0.8])
    if mesh.dimension == 2:
        found = elements_at(mesh, points.reshape(-1, 2), 5 * _ASIDE).reshape(len(points), -1)
        yield from ((row, own, members.per_metre) for row, own in enumerate(found))
        return
    low = mesh.nodes[:, 2].min()
    high = mesh.nodes[:, 2].max()
    firsts, lasts = members.positions(low + start, high + start)
    if mesh.extrusion or not members.table.spacing:
        count = mesh.extrusion.layers if mesh.extrusion else round(2 * (high - low) / np.median(sizes[:, 2]))
        edges = np.linspace(low, high, count + 1) + start
        reach = _ASIDE * bool(members.table.spacing)  # a nail between two layers is half in each
        covered = np.clip(edges[:, None], firsts - reach, lasts + reach)
        weights = np.diff(covered, axis=0) / (np.ptp(covered, axis=0) if reach else 1)
        zs = (edges[1:] + edges[:-1]) / 2 - start
        counts = weights.sum(axis=1)
    else:
        zs = firsts - start + _ASIDE
        counts = np.ones(len(firsts))
    places = np.concatenate([np.pad(points, [(0, 0), (0, 0), (0, 1)], constant_values=z) for z in zs])
    if mesh.extrusion:
        plane = elements_at(mesh.extrusion.section, points.reshape(-1, 2), 5 * _ASIDE)
        found = np.where(plane < 0, -1, plane * len(zs) + np.arange(len(zs))[:, None])
    else:
        found = elements_at(mesh, places.reshape(-1, 3), 5 * _ASIDE)
    for section, weight in zip(found.reshape(len(zs), len(points), -1), counts, strict=True):
        yield from ((row, own, weight) for row, own in enumerate(section))
