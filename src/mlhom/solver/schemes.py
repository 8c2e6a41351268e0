"""Two ways from cells of any widths to a network of faces, which enclose the exact tensor.

Cells: potentials at the centres, and two half cells in series across a face. Its fluxes are
admissible in the continuum, so its tensor is a lower bound.

Corners: potentials at the corners, and an edge conducts the cells around it side by side. That
overestimates the energy of a multilinear potential, so its tensor is an upper bound.

Both take checked `Problems` and, per axis, the cells' widths in units of their mean. The tensor
of what they return is in units of the given `scales`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.solver.grid import BOUNDARY_CONDITIONS, DIRICHLET, MIXED, NEUMANN, PERIODIC
from mlhom.solver.problem import Network, Problems

Array = NDArray[np.float64]


def cells(problems: Problems, widths: Sequence[Array]) -> Problems:
    bc, faces, offsets = problems.bc, [], []
    outer = np.zeros((len(problems.scales), len(widths)))
    for k, (a, width) in enumerate(zip(problems.a, widths, strict=True)):
        lengths = [h / 2 if axis == k else 1 / h for axis, h in enumerate(widths)]
        with np.errstate(divide="ignore", over="ignore"):
            halves = _product(lengths) / abs(_in_units(a, problems))
            resistances = _pair_sums(halves, k, False)
            if problems.multipliers:
                resistances /= problems.multipliers[k]
            ends = resistances.take([0, -1], k + 1)
            if bc == PERIODIC:
                np.moveaxis(resistances, k + 1, 0)[[0, -1]] = ends.sum(axis=k + 1)
            faces.append(np.divide(1, resistances, out=resistances))
        if bc == NEUMANN:
            areas = _product([np.ones(1) if axis == k else h for axis, h in enumerate(widths)])
            outer[:, k] = _total(ends * areas**2)
            if not np.isfinite(outer).all():
                raise InputError(
                    "neumann forces a flux through the whole boundary, but a multiplier of 0 seals a "
                    "face of it. Use mixed or periodic, which allow that."
                )
        centres = np.concatenate([[0], np.cumsum(width) - width / 2, [len(width)]])
        offsets.append(centres - np.arange(len(centres)) + 0.5)
    return _with_network(problems, faces, offsets, widths, widths, outer)


def corners(problems: Problems, widths: Sequence[Array]) -> Problems:
    """For mixed, of its one load. An axis with prescribed ends needs two cells."""
    bc, d = problems.bc, len(widths)
    fixed = [bc == DIRICHLET or (bc == MIXED and k in problems.loads) for k in range(d)]
    # Of the corners 0 to n along an axis, these are unknowns.
    free = [slice(int(f or bc == PERIODIC), -1 if f else None) for f in fixed]
    faces, offsets, sections = [], [], []
    outer = np.zeros((len(problems.scales), d))
    for k, (a, width) in enumerate(zip(problems.a, widths, strict=True)):
        lengths = [1 / h if axis == k else h / 2 for axis, h in enumerate(widths)]
        edges = _in_units(a, problems) * _product(lengths)
        for axis in set(range(d)) - {k}:
            edges = _pair_sums(edges, axis, bc == PERIODIC)
        inner = (slice(None), *(slice(None) if axis == k else s for axis, s in enumerate(free)))
        if bc == DIRICHLET:
            energies = edges * _along(width**2, k, d)
            energies[inner] = 0
            outer[:, k] = _total(energies)
        faces.append(_with_ends(edges[inner], k, fixed[k], bc == PERIODIC))
        shifts = np.concatenate([[0], np.cumsum(width[:-1] - 1), [0]])
        offsets.append(np.pad(shifts[free[k]], 1))
        sections.append(_pair_sums(width[None] / 2, 0, bc == PERIODIC)[0, free[k]])
    return _with_network(problems, faces, offsets, sections, widths, outer)


def from_faces(faces: list[Array], bc: str, spacing: Sequence[float]) -> Problems:
    """Equal cells with given faces, which conduct as a cell would, and twice that at an open end."""
    shape = tuple(x.shape[k + 1] - 1 for k, x in enumerate(faces))
    h, widths, code = np.array(spacing), [np.ones(n) for n in shape], BOUNDARY_CONDITIONS.index(bc)
    outer, ones = np.zeros((len(faces[0]), len(shape))), np.ones(len(faces[0]))
    for k, face in enumerate(faces if code == NEUMANN else []):
        with np.errstate(divide="ignore"):
            outer[:, k] = _total(1 / face.take([0, -1], k + 1))
    offsets = [np.array([0.5, *[0.0] * n, -0.5]) * (code != PERIODIC) for n in shape]
    loads = tuple(range(len(shape)))
    problems = Problems(tuple(faces), h, code, 0.0, True, (h.min() / h) ** 2, ones, ones, loads)
    return _with_network(problems, faces, offsets, widths, widths, outer)


def volume_mean(problems: Problems, axis: int, widths: Sequence[Array]) -> Array:
    """(samples,): the arithmetic mean of the conductivity along an axis."""
    weighted = _in_units(problems.a[axis], problems) * _product(widths)
    return _total(weighted) / weighted[0].size * problems.scales


def _in_units(a: Array, problems: Problems) -> Array:
    """Near 1, so that neither a thin cell nor a sum overflows."""
    return a / problems.scales.reshape(-1, *[1] * (a.ndim - 1))


def _along(line: Array, axis: int, d: int) -> Array:
    return line.reshape(-1, *[1] * (d - 1 - axis))


def _product(lines: Sequence[Array]) -> Array:
    return math.prod((_along(x, k, len(lines)) for k, x in enumerate(lines)), start=np.ones(1))


def _total(values: Array) -> Array:
    return values.reshape(len(values), -1).sum(axis=1)


def _pair_sums(values: Array, axis: int, periodic: bool) -> Array:
    """The n + 1 sums of neighbours along an axis of (samples, *cells). Beyond an open end lies 0."""
    result = np.empty([n + (k == axis + 1) for k, n in enumerate(values.shape)])
    parts, sums = np.moveaxis(values, axis + 1, 0), np.moveaxis(result, axis + 1, 0)
    np.add(parts[:-1], parts[1:], out=sums[1:-1])
    sums[0], sums[-1] = (parts[0] + parts[-1],) * 2 if periodic else (parts[0], parts[-1])
    return result


def _with_ends(edges: Array, axis: int, fixed: bool, periodic: bool) -> Array:
    """From the n edges along an axis, the faces of its unknowns. Closed ends are never read."""
    if fixed:
        return np.ascontiguousarray(edges)
    n = edges.shape[axis + 1]
    return edges.take(np.arange(0 if periodic else -1, n + 1), axis + 1, mode="wrap")


def _with_network(
    problems: Problems,
    faces: list[Array],
    offsets: Sequence[Array],
    sections: Sequence[Array],
    widths: Sequence[Array],
    outer: Array,
) -> Problems:
    for k, section in enumerate(sections):
        if problems.bc == PERIODIC and len(section) == 1:
            outer[:, k] = _total(faces[k]) / 2
    flat = [face.reshape(len(face), -1) for face in faces]
    highs = (np.transpose([face.max(axis=1) for face in flat]) * problems.strengths).max(axis=1)
    lows = (np.transpose([face.min(axis=1) for face in flat]) * problems.strengths).min(axis=1)
    highs[highs == 0] = 1.0
    even = all(np.all(width == 1) for width in widths)
    network = Network(
        # A potential that neumann leaves free is best started from 0.
        tuple(x * (problems.bc != NEUMANN) for x in offsets),
        tuple(sections),
        math.prod(map(len, widths)),
        outer,
        not even and problems.bc in (DIRICHLET, NEUMANN),
    )
    return replace(
        problems,
        a=tuple(faces),
        scales=highs,
        least=lows / highs,
        network=network,
        widths=None,
        multipliers=None,
    )
