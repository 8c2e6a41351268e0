"""A network of faces on one grid, without a matrix: its sweeps and energies.

Lengths are counted in cells, and the spacing is folded into the transmissibilities. The unknown is
the corrector w = u − x_load (u itself for neumann), so that u drops by Δw + 1 across a face of the
load's axis. Fluxes are always formed from such drops, never from a diagonal: round-off on a strong
face then cancels between its two cells, instead of drowning the weak faces beside it.
"""

from typing import Any, NamedTuple

from mlhom.compiled import inline, kernel
from mlhom.solver.grid import (
    CLOSED,
    GROUNDED,
    NEUMANN,
    NO_LOAD,
    WRAPPED,
    Grid,
    Work,
    add_to_plane,
    fill,
    fill_plane,
    span,
    wrap,
)
from mlhom.solver.simd import LANES, at, load, store, total, where_positive, widen, zeros

# Two Jacobi steps with these weights make the Chebyshev polynomial for eigenvalues in (0.45, 2.02).
DAMPING = (0.56, 1.47)


class Stencil(NamedTuple):
    """A grid's offsets as plain values, which LLVM can keep in registers through a sweep."""

    t: tuple[int, int, int]
    s: tuple[int, int, int]
    dinv: int


@inline
def _stencil(grid: Grid) -> Stencil:
    return Stencil((grid.t[0], grid.t[1], grid.t[2]), (grid.s[0], grid.s[1], 1), grid.dinv)


@inline
def _drop(work: Work, u: int, stride: int, jump: bool) -> Any:
    return load(work, u + stride) - load(work, u) + (1.0 if jump else 0.0)


@inline
def _inflow_along(work: Work, t: int, stride: int, u: int) -> Any:
    here = load(work, u)
    above = load(work, t) * (load(work, u + stride) - here)
    return above + load(work, t - stride) * (load(work, u - stride) - here)


@inline
def _inflow(work: Work, stencil: Stencil, u: int, p: int) -> Any:
    """−(A u) at the cells from p on."""
    t, s = stencil.t, stencil.s
    net = _inflow_along(work, t[2] + p, 1, u + p) + _inflow_along(work, t[1] + p, s[1], u + p)
    if s[0]:
        net += _inflow_along(work, t[0] + p, s[0], u + p)
    return net


@kernel
def set_diagonal(work: Work, grid: Grid) -> None:
    t, s, dinv = _stencil(grid)
    for p in range(grid.lo, grid.hi, LANES):
        diagonal = load(work, t[2] + p) + load(work, t[2] + p - 1)
        diagonal += load(work, t[1] + p) + load(work, t[1] + p - s[1])
        if s[0]:
            diagonal += load(work, t[0] + p) + load(work, t[0] + p - s[0])
        store(work, dinv + p, where_positive(diagonal, 1.0 / diagonal))
    for axis in range(grid.first, 3):
        if grid.ends[axis] != CLOSED:
            fill_plane(work, grid, dinv, axis, 0, 0.0)
            fill_plane(work, grid, dinv, axis, grid.n[axis] + 1, 0.0)


@kernel
def start_solution(work: Work, grid: Grid, w: int, axis: int) -> None:
    """Start from u = x. On equal cells the ghosts hold ±½: a prescribed value is half a cell away."""
    fill(work, grid, w, 0.0)
    if not grid.even:
        for i in range(1 if grid.first else grid.n[0] + 2):
            for j in range(grid.n[1] + 2):
                target = w + grid.origin + i * grid.s[0] + j * grid.s[1]
                for k in range(grid.n[2] + 2):
                    work[at(target + k)] = work[at(grid.offsets[axis] + (i, j, k)[axis])]
    elif grid.ends[axis] == GROUNDED:
        fill_plane(work, grid, w, axis, 0, 0.5)
        fill_plane(work, grid, w, axis, grid.n[axis] + 1, -0.5)


@kernel
def start_sweep(work: Work, grid: Grid) -> None:
    """The first Jacobi step, from zero, into x."""
    x, b, dinv = grid.x, grid.b, grid.dinv
    for p in range(grid.lo, grid.hi, LANES):
        store(work, x + p, DAMPING[0] * load(work, dinv + p) * load(work, b + p))


@kernel
def sweep(work: Work, grid: Grid, old: int, new: int, damping: float) -> float:
    """One Jacobi step. Returns new · b."""
    stencil, b, dot = _stencil(grid), grid.b, zeros(work)
    for p in range(grid.lo, grid.hi, LANES):
        rhs = load(work, b + p)
        step = damping * load(work, stencil.dinv + p) * (rhs + _inflow(work, stencil, old, p))
        value = load(work, old + p) + step
        store(work, new + p, value)
        dot += value * rhs
    return total(dot)


@kernel
def defect(work: Work, grid: Grid, u: int, out: int) -> None:
    """out = b − A u."""
    stencil, b = _stencil(grid), grid.b
    for p in range(grid.lo, grid.hi, LANES):
        value = load(work, b + p) + _inflow(work, stencil, u, p)
        store(work, out + p, where_positive(load(work, stencil.dinv + p), value))


@kernel
def turn(work: Work, grid: Grid, beta: float) -> None:
    """The next search direction, p = x + β p. With β = 0 the old one is not read."""
    x, direction = grid.x, grid.p
    for p in range(grid.lo, grid.hi, LANES):
        value = load(work, x + p)
        if beta != 0:
            value += beta * load(work, direction + p)
        store(work, direction + p, value)


@kernel
def multiply(work: Work, grid: Grid, q: int) -> tuple[float, float]:
    """q = A p. Returns p · q and p · b."""
    stencil, direction, b = _stencil(grid), grid.p, grid.b
    curvature = slope = widen(zeros(work))
    for p in range(grid.lo, grid.hi, LANES):
        value = 0.0 - _inflow(work, stencil, direction, p)
        value = where_positive(load(work, stencil.dinv + p), value)
        store(work, q + p, value)
        curvature += widen(value * load(work, direction + p))
        slope += widen(load(work, b + p) * load(work, direction + p))
    return total(curvature), total(slope)


@kernel
def advance(work: Work, grid: Grid, w: int, q: int, alpha: float) -> None:
    """w += α p and b −= α q, and then `start_sweep` while the residual is at hand."""
    direction, b, x, dinv = grid.p, grid.b, grid.x, grid.dinv
    for p in range(grid.lo, grid.hi, LANES):
        store(work, w + p, load(work, w + p) + alpha * load(work, direction + p))
        residual = load(work, b + p) - alpha * load(work, q + p)
        store(work, b + p, residual)
        store(work, x + p, DAMPING[0] * load(work, dinv + p) * residual)


@kernel
def dot(work: Work, grid: Grid, u: int, v: int) -> float:
    result = widen(zeros(work))
    for p in range(grid.lo, grid.hi, LANES):
        result += widen(load(work, u + p) * load(work, v + p))
    return total(result)


@inline
def _balance(work: Work, t: int, stride: int, w: int, jump: bool) -> Any:
    above = load(work, t) * _drop(work, w, stride, jump)
    return above - load(work, t - stride) * _drop(work, w - stride, stride, jump)


@kernel
def set_residual(work: Work, grid: Grid, bc: int, w: int, axis: int) -> None:
    """Put the net inflow of each cell in b, computed afresh from the solution."""
    wrap(work, grid, w)
    (t, s, dinv), b = _stencil(grid), grid.b
    jump = NO_LOAD if bc == NEUMANN else axis
    for p in range(grid.lo, grid.hi, LANES):
        net = _balance(work, t[2] + p, 1, w + p, jump == 2)
        net += _balance(work, t[1] + p, s[1], w + p, jump == 1)
        if s[0]:
            net += _balance(work, t[0] + p, s[0], w + p, jump == 0)
        store(work, b + p, where_positive(load(work, dinv + p), net))
    if bc == NEUMANN and grid.n[axis] > 1:
        add_to_plane(work, grid, b, axis, 1, -1.0)
        add_to_plane(work, grid, b, axis, grid.n[axis], 1.0)


@kernel
def energy(work: Work, grid: Grid, bc: int, u: int, i: int, v: int, j: int) -> float:
    """Entry ij of the energy form, from the solutions u and v of loads i and j.

    For neumann it is the complementary form, written so that its error is also quadratic.
    """
    result = widen(zeros(work))
    for axis in range(grid.first, 3):
        t, stride, dinv = grid.t[axis], grid.s[axis], grid.dinv
        jump_u, jump_v = bc != NEUMANN and axis == i, bc != NEUMANN and axis == j
        twice = grid.ends[axis] == WRAPPED  # the outer face is stored at both ends
        for p in range(
            grid.lo - stride if grid.ends[axis] == GROUNDED else grid.lo, grid.hi, LANES
        ):
            flux = load(work, t + p) * _drop(work, u + p, stride, jump_u)
            if twice:
                flux = where_positive(load(work, dinv + p), flux)
            result += widen(flux * _drop(work, v + p, stride, jump_v))
    if bc == NEUMANN:
        return span(work, grid, u, j) + span(work, grid, v, i) - total(result)
    return total(result)


@kernel
def flux_across(work: Work, grid: Grid, w: int, axis: int) -> tuple[float, float]:
    """Along a closed axis that is not the load's: Σ flux × length and Σ t × length² of its faces.

    May leave the scratch field y unfit for another solve.
    """
    t, stride = grid.t[axis], grid.s[axis]
    flux = faces = widen(zeros(work))
    length = zeros(work) + 1.0
    if not grid.even:
        start_solution(work, grid, grid.y, axis)
    for p in range(grid.lo, grid.hi, LANES):
        if not grid.even:
            length = _drop(work, grid.y + p, stride, True)
        flux += widen(load(work, t + p) * length * _drop(work, w + p, stride, False))
        faces += widen(load(work, t + p) * length * length)
    return total(flux), total(faces)
