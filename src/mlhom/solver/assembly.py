"""Puts a sample's faces on the finest grid. Multigrid knows nothing of the scheme but these.

Equal cells, the common case, are turned into faces here, in place. Every other scheme builds its
faces beforehand, in `schemes`, and they are copied in.
"""

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import kernel
from mlhom.solver.grid import (
    CLOSED,
    GROUNDED,
    WRAPPED,
    Grid,
    Work,
    fill,
    fill_plane,
    row,
    wrap_axis,
)
from mlhom.solver.simd import LANES, at, load, store
from mlhom.solver.stencil import set_diagonal


@kernel
def set_resistivity(work: Work, grid: Grid, a: NDArray[np.floating], scale: float) -> None:
    """Put scale / a in the scratch field y; `a` is one sample, flat."""
    fill(work, grid, grid.y, np.inf)
    cells, source = grid.n[2], 0
    for i in range(1, grid.n[0] + 1):
        for j in range(1, grid.n[1] + 1):
            target = grid.y + row(grid, i, j)
            for k in range(cells):
                work[at(target + k)] = scale / abs(a[at(source + k)])  # abs, for −0.0
            source += cells


@kernel
def join_cells(work: Work, grid: Grid, axis: int, strength: float) -> None:
    """Harmonic means of the resistivity in y. A ghost resists 0 if grounded and ∞ if closed."""
    rho, t, stride, beyond = grid.y, grid.t[axis], grid.s[axis], grid.n[axis] + 1
    if grid.ends[axis] == WRAPPED:
        wrap_axis(work, grid, rho, axis)
    elif grid.ends[axis] == GROUNDED:
        fill_plane(work, grid, rho, axis, 0, 0.0)
        fill_plane(work, grid, rho, axis, beyond, 0.0)
    for p in range(grid.lo - stride, grid.hi, LANES):
        resistance = load(work, rho + p) + load(work, rho + p + stride)
        store(work, t + p, 2 * strength / resistance)
    if grid.ends[axis] != CLOSED:
        fill_plane(work, grid, t, axis, beyond, 0.0)
        fill_plane(work, grid, rho, axis, 0, np.inf)
        fill_plane(work, grid, rho, axis, beyond, np.inf)


@kernel
def _copy_faces(work: Work, grid: Grid, axis: int, faces: NDArray[np.float64], unit: float) -> None:
    """`faces` is one sample, flat, with n + 1 of them along `axis`."""
    fill(work, grid, grid.t[axis], 0.0)
    low, source = (-1 if axis == 2 else 0), 0
    for i in range(0 if axis == 0 else 1, grid.n[0] + 1):
        for j in range(0 if axis == 1 else 1, grid.n[1] + 1):
            target = grid.t[axis] + row(grid, i, j) + low
            for k in range(grid.n[2] - low):
                work[at(target + k)] = faces[at(source + k)] * unit
            source += grid.n[2] - low
    if grid.ends[axis] == CLOSED:
        fill_plane(work, grid, grid.t[axis], axis, 0, 0.0)
        fill_plane(work, grid, grid.t[axis], axis, grid.n[axis], 0.0)


@kernel
def assemble(
    work: Work,
    grid: Grid,
    a: tuple[NDArray[np.float64], ...],
    sample: int,
    scale: float,
    strengths: NDArray[np.float64],
    geometry: NDArray[np.float64],
) -> None:
    """Faces and diagonal. `a`, `strengths` and `geometry` are from `Problems.kernel_arrays`."""
    grid.even = geometry.size == 0
    for axis in range(grid.first, 3):
        if not grid.even:
            _copy_faces(work, grid, axis, a[axis][sample], strengths[axis] / scale)
            continue
        if axis == grid.first or a[axis].ctypes.data != a[axis - 1].ctypes.data:
            set_resistivity(work, grid, a[axis][sample], scale)
        join_cells(work, grid, axis, strengths[axis])
    for axis in range(3):
        for node in range(geometry.shape[2]):
            work[at(grid.offsets[axis] + node)] = geometry[0, axis, node]
            work[at(grid.sections[axis] + node)] = geometry[1, axis, node]
    set_diagonal(work, grid)
    fill(work, grid, grid.y, 0.0)
    fill(work, grid, grid.x, 0.0)
    fill(work, grid, grid.p, 0.0)
