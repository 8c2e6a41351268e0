"""Where the fields of all grids lie in one flat workspace.

A grid has three axes; a plane leaves the first unused, with stride 0. Cells count from 1 and are
ringed by ghosts, so that a sweep is one flat loop whose neighbours lie at fixed strides. Cell
(i, j, k) of a field is work[field + origin + i·s₀ + j·s₁ + k], and t[axis] at a cell belongs to the
face above it. A boundary condition is nothing but the faces and the ghosts at the `ends` of an axis.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import inline, kernel
from mlhom.solver.simd import LANES, at, store

Work: TypeAlias = NDArray[Any]  # flat, float32 or float64
Grid: TypeAlias = Any  # one record of type GRID
Grids: TypeAlias = Any  # an array of them, finest first

BOUNDARY_CONDITIONS = ("dirichlet", "periodic", "mixed", "neumann")
DIRICHLET, PERIODIC, MIXED, NEUMANN = range(4)
CLOSED, GROUNDED, WRAPPED = range(3)  # ends of an axis: no flow, a prescribed value, periodic
NO_LOAD = -1

GRID = np.dtype(
    [
        ("n", np.int64, 3),  # cells
        ("s", np.int64, 3),  # strides
        ("ends", np.int64, 3),
        ("ratio", np.int64, 3),  # cells of this grid in one of the next: 1 or 2
        ("first", np.int64),  # the first axis in use
        ("origin", np.int64),
        ("lo", np.int64),  # sweeps run over lo ≤ p < hi
        ("hi", np.int64),
        ("size", np.int64),  # of one field
        # The fields:
        ("t", np.int64, 3),  # transmissibilities
        ("dinv", np.int64),  # 1 / diagonal; 0 on ghosts and insulators, so also their mask
        ("b", np.int64),  # right-hand side; the residual on the finest grid
        ("x", np.int64),  # correction
        ("y", np.int64),  # scratch
        # On the finest grid only:
        ("w", np.int64, 3),  # solutions, one per load
        ("p", np.int64),  # search direction
        ("q", np.int64),  # the operator applied to it
        ("lines", np.int64),  # a few planes of scratch for the error bound
        ("even", np.bool_),  # whether the nodes are the centres of equal cells. If not, per axis:
        ("offsets", np.int64, 3),  # x less the index, at the nodes 0 to n + 1
        ("sections", np.int64, 3),  # the width that each node stands for
    ]
)
_MARGIN = 4 * LANES


@lru_cache(maxsize=64)
def _plan(shape: tuple[int, ...], strengths: tuple[float, ...]) -> tuple[Grids, int]:
    first = 3 - len(shape)
    n, strength = np.array((1,) * first + shape), np.array((0.0,) * first + strengths)
    grids: list[Grid] = []
    used = 0
    while True:
        grid = np.zeros((), GRID)
        s = np.array([0 if first else (n[1] + 2) * (n[2] + 2), n[2] + 2, 1])
        origin = _MARGIN + -s.sum() % LANES  # the first cell is aligned
        size = -(-(origin + s @ (n + 1) + _MARGIN) // LANES) * LANES
        grid["n"], grid["s"], grid["first"], grid["size"] = n, s, first, size
        grid["origin"], grid["lo"], grid["hi"] = origin, origin + s.sum(), origin + s @ n + 1
        for name in ("t", "dinv", "b", "x", "y") + (() if grids else ("p", "q", "w")):
            count = 3 - first if grid[name].ndim else 1
            grid[name].flat[-count:] = used + size * np.arange(count)
            used += size * count
        if not grids:
            grid["lines"] = used
            used += 8 * (-(-s[first] // LANES) * LANES + _MARGIN)
            line = -(-(n.max() + 2) // LANES) * LANES
            grid["offsets"], grid["sections"] = used + line * np.arange(6).reshape(2, 3)
            used += 6 * line
        grids.append(grid)
        if n.max() <= 2:
            return np.array(grids), int(used)
        # Flat cells: a point smoother acts only along strong axes, so only those are coarsened.
        halved = (n > 1) & (2.5 * strength >= strength[n > 1].max())
        grid["ratio"] = 1 + halved
        n, strength = -(-n // (1 + halved)), strength / (1 + 3 * halved)


def workspace(shape: Sequence[int], strengths: Sequence[float], dtype: Any) -> tuple[Work, Grids]:
    """Zeroed fields, aligned to cache lines. Pages that a method never touches cost no memory."""
    grids, size = _plan(tuple(shape), tuple(strengths))
    return aligned(size, dtype), grids.copy()


def aligned(size: int, dtype: type) -> Work:
    memory: Work = np.zeros(size + 64, dtype)
    skip = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skip : skip + size]


def padded(values: NDArray[Any], grid: Grid, field: int = 0) -> NDArray[Any]:
    """A view of one field with its ghosts."""
    shape = grid["n"][grid["first"] :] + 2
    start = field + grid["origin"]
    return values[start : start + shape.prod()].reshape(shape)


def interior(values: NDArray[Any], grid: Grid, field: int = 0) -> NDArray[Any]:
    """A view of one field without its ghosts."""
    view = padded(values, grid, field)
    return view[(slice(1, -1),) * view.ndim]


@kernel
def set_ends(grids: Grids, bc: int, load: int) -> None:
    for level in range(len(grids)):
        grid = grids[level]
        for axis in range(3):
            grounded = bc == DIRICHLET or (bc == MIXED and axis == load)
            # A single cell wraps onto itself, and no corrector flows through that face.
            wrapped = bc == PERIODIC and grid.n[axis] > 1
            grid.ends[axis] = GROUNDED if grounded else WRAPPED if wrapped else CLOSED


@inline
def row(grid: Grid, i: int, j: int) -> int:
    """The position of cell (i, j, 1)."""
    return grid.origin + i * grid.s[0] + j * grid.s[1] + 1


@inline
def _plane(grid: Grid, axis: int, index: int) -> tuple[int, int, int, int, int]:
    """The first cell of a plane across `axis`, then cells and stride along its two axes."""
    a, b = (1 if axis == 0 else 0), (1 if axis == 2 else 2)
    start = grid.origin + index * grid.s[axis] + grid.s[a] + grid.s[b]
    return start, grid.n[a], grid.s[a], grid.n[b], grid.s[b]


@kernel
def fill(work: Work, grid: Grid, field: int, value: float) -> None:
    for p in range(field, field + grid.size, LANES):
        store(work, p, value)


@kernel
def fill_plane(work: Work, grid: Grid, field: int, axis: int, index: int, value: float) -> None:
    start, rows, pitch, cells, step = _plane(grid, axis, index)
    for i in range(rows):
        for j in range(cells):
            work[at(field + start + i * pitch + j * step)] = value


@kernel
def move_plane(work: Work, grid: Grid, field: int, axis: int, source: int, target: int) -> None:
    start, rows, pitch, cells, step = _plane(grid, axis, source)
    shift = (target - source) * grid.s[axis]
    for i in range(rows):
        for j in range(cells):
            p = field + start + i * pitch + j * step
            work[at(p + shift)] = work[at(p)]


@inline
def _area(work: Work, grid: Grid, axis: int, i: int, j: int) -> float:
    """Of node (i, j) in a plane across `axis`, counted from 0."""
    if grid.even:
        return 1.0
    a, b = (1 if axis == 0 else 0), (1 if axis == 2 else 2)
    return np.float64(work[at(grid.sections[a] + i + 1)]) * work[at(grid.sections[b] + j + 1)]


@kernel
def add_to_plane(work: Work, grid: Grid, field: int, axis: int, index: int, density: float) -> None:
    start, rows, pitch, cells, step = _plane(grid, axis, index)
    for i in range(rows):
        for j in range(cells):
            work[at(field + start + i * pitch + j * step)] += density * _area(
                work, grid, axis, i, j
            )


@kernel
def span(work: Work, grid: Grid, field: int, axis: int) -> float:
    """The integral of a field over the last plane across `axis`, less that over the first."""
    start, rows, pitch, cells, step = _plane(grid, axis, 1)
    length, difference = (grid.n[axis] - 1) * grid.s[axis], 0.0
    for i in range(rows):
        for j in range(cells):
            p = field + start + i * pitch + j * step
            rise = np.float64(work[at(p + length)]) - work[at(p)]
            difference += rise * _area(work, grid, axis, i, j)
    return difference


@kernel
def wrap_axis(work: Work, grid: Grid, field: int, axis: int) -> None:
    start, rows, pitch, cells, step = _plane(grid, axis, 0)
    stride, period = grid.s[axis], grid.n[axis] * grid.s[axis]
    for i in range(rows):
        for j in range(cells):
            p = field + start + i * pitch + j * step
            work[at(p)] = work[at(p + period)]
            work[at(p + period + stride)] = work[at(p + stride)]


@inline
def wrap(work: Work, grid: Grid, field: int) -> None:
    """Bring the ghosts of periodic axes up to date."""
    for axis in range(grid.first, 3):
        if grid.ends[axis] == WRAPPED:
            wrap_axis(work, grid, field, axis)
