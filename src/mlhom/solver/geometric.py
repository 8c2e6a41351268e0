"""Geometric multigrid: the preconditioner for media of moderate contrast."""

from mlhom.compiled import inline, kernel
from mlhom.solver.grid import (
    CLOSED,
    WRAPPED,
    Grid,
    Grids,
    Work,
    fill,
    fill_plane,
    row,
    wrap,
    wrap_axis,
)
from mlhom.solver.simd import LANES, at, doubled, load, pair_sums, store, where_positive, zeros
from mlhom.solver.stencil import DAMPING, defect, set_diagonal, start_sweep, sweep


@inline
def _children(fine: Grid, axis: int, index: int, face: bool) -> tuple[int, int]:
    """The range of fine indices in a coarse cell, or the one of its upper face."""
    ratio = fine.ratio[axis]
    last = min(ratio * index, fine.n[axis])
    return (last if face else ratio * (index - 1) + 1), last + 1


@inline
def _in_series(work: Work, grid: Grid, axis: int) -> None:
    """Into y: each face in series with half of the one before it and half of the one after."""
    t, stride, out = grid.t[axis], grid.s[axis], grid.y
    if grid.ends[axis] == WRAPPED:
        wrap_axis(work, grid, t, axis)
    for p in range(grid.lo - stride, grid.hi, LANES):
        here, above = load(work, t + p), load(work, t + p + stride)
        below = load(work, t + p - stride) if p >= stride else zeros(work)
        beside = where_positive(below, here / below) + where_positive(above, here / above)
        store(work, out + p, here / (1.0 + 0.5 * beside))
    if grid.ends[axis] == WRAPPED:
        fill_plane(work, grid, t, axis, grid.n[axis] + 1, 0.0)
        wrap_axis(work, grid, out, axis)


@kernel
def _coarsen_faces(work: Work, fine: Grid, coarse: Grid, axis: int) -> None:
    """Between two coarse centres, fine faces lie in series along the axis, side by side across."""
    fill(work, coarse, coarse.t[axis], 0.0)
    if coarse.n[axis] == 1 and coarse.ends[axis] == CLOSED:
        return
    faces = fine.t[axis]
    if fine.ratio[axis] == 2:
        _in_series(work, fine, axis)
        faces = fine.y
    ratio, cells = fine.ratio[2], coarse.n[2]
    for i in range(0 if axis == 0 else 1, coarse.n[0] + 1):
        i0, i1 = _children(fine, 0, i, axis == 0)
        for j in range(0 if axis == 1 else 1, coarse.n[1] + 1):
            j0, j1 = _children(fine, 1, j, axis == 1)
            target = coarse.t[axis] + row(coarse, i, j)
            for fi in range(i0, i1):
                for fj in range(j0, j1):
                    source = faces + row(fine, fi, fj)
                    if axis == 2:
                        for k in range(-1, cells):
                            face = min(ratio * (k + 1), fine.n[2]) - 1
                            work[at(target + k)] += work[at(source + face)]
                    else:
                        for k in range(cells):
                            pair = work[at(source + ratio * k)]
                            if ratio == 2:
                                pair += work[at(source + 2 * k + 1)]
                            work[at(target + k)] += pair
    fill(work, fine, fine.y, 0.0)


@kernel
def coarsen(work: Work, grids: Grids) -> None:
    for level in range(1, len(grids)):
        for axis in range(grids[level].first, 3):
            _coarsen_faces(work, grids[level - 1], grids[level], axis)
        set_diagonal(work, grids[level])


@kernel
def restrict(work: Work, fine: Grid, coarse: Grid) -> None:
    """Sum the defect in the fine x into the coarse b.

    A vector may run past the end of a row. Rows are written in order, so the next one mends that.
    """
    ratio, cells, b, dinv = fine.ratio[2], coarse.n[2], coarse.b, coarse.dinv
    for i in range(1, coarse.n[0] + 1):
        i0, i1 = _children(fine, 0, i, False)
        for j in range(1, coarse.n[1] + 1):
            j0, j1 = _children(fine, 1, j, False)
            target = row(coarse, i, j)
            for k in range(0, cells, LANES):
                low = high = zeros(work)
                for fi in range(i0, i1):
                    source = fine.x + row(fine, fi, j0) + ratio * k
                    low += load(work, source)
                    high += load(work, source + LANES)
                    if j1 - j0 == 2:
                        low += load(work, source + fine.s[1])
                        high += load(work, source + fine.s[1] + LANES)
                value = pair_sums(low, high) if ratio == 2 else low
                store(work, b + target + k, where_positive(load(work, dinv + target + k), value))


@kernel
def prolong(work: Work, fine: Grid, coarse: Grid) -> None:
    """The fine x becomes the fine y plus the coarse x, constant over each coarse cell."""
    x, y, dinv, cells, halved = fine.x, fine.y, fine.dinv, fine.n[2], fine.ratio[2] == 2
    for i in range(fine.n[0]):
        for j in range(fine.n[1]):
            target = row(fine, i + 1, j + 1)
            source = coarse.x + row(
                coarse, (i >> fine.ratio[0] - 1) + 1, (j >> fine.ratio[1] - 1) + 1
            )
            for k in range(0, cells, LANES):
                value = doubled(load(work, source + (k >> 1))) if halved else load(work, source + k)
                value += load(work, y + target + k)
                store(work, x + target + k, where_positive(load(work, dinv + target + k), value))


@kernel
def smooth_down(work: Work, grid: Grid) -> None:
    """After `start_sweep`: the smoothed correction in y, and its defect in x."""
    wrap(work, grid, grid.x)
    sweep(work, grid, grid.x, grid.y, DAMPING[1])
    wrap(work, grid, grid.y)
    defect(work, grid, grid.y, grid.x)


@kernel
def smooth_up(work: Work, grid: Grid) -> float:
    """Two sweeps on x. Returns x · b."""
    wrap(work, grid, grid.x)
    sweep(work, grid, grid.x, grid.y, DAMPING[0])
    wrap(work, grid, grid.y)
    return sweep(work, grid, grid.y, grid.x, DAMPING[1])


@kernel
def correct(work: Work, grids: Grids) -> None:
    """The coarse part of a V-cycle: what lies between the finest grid's two smoothings."""
    last = len(grids) - 1
    for level in range(1, last + 1):
        restrict(work, grids[level - 1], grids[level])
        start_sweep(work, grids[level])
        smooth_down(work, grids[level])
    coarsest = grids[last]
    for p in range(coarsest.lo, coarsest.hi, LANES):
        store(work, coarsest.x + p, load(work, coarsest.y + p))
    for level in range(last, 0, -1):
        smooth_up(work, grids[level])
        prolong(work, grids[level - 1], grids[level])
