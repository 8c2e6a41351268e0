"""Many small cell problems, solved from coefficients to energies in one compiled call."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import kernel
from mlhom.solver import geometric, stencil
from mlhom.solver.assembly import assemble
from mlhom.solver.bounds import line_bound
from mlhom.solver.grid import MIXED, Grids, Work, set_ends, wrap
from mlhom.solver.stopping import LINE_PESSIMISM, allowed_error, forecast, revised


@kernel
def _solve_load(
    work: Work, grids: Grids, bc: int, axis: int, tol: float, share: float, limit: int, proven: bool
) -> tuple[float, float, int]:
    """Preconditioned conjugate gradient. Returns the energy, its error bound and the iterations.

    Unless `proven`, it stops on the forecast of `stopping`, without the bound.
    """
    grid = grids[0]
    w = grid.w[axis]
    stencil.start_solution(work, grid, w, axis)
    stencil.set_residual(work, grid, bc, w, axis)
    stencil.start_sweep(work, grid)
    estimate = first = stencil.energy(work, grid, bc, w, axis, w, axis)
    rising = first == 0  # the complementary energy starts from zero
    previous, last_gain, pessimism = np.inf, 0.0, LINE_PESSIMISM
    for iteration in range(1, limit + 1):
        geometric.smooth_down(work, grid)
        geometric.correct(work, grids)
        product = geometric.smooth_up(work, grid)
        stencil.turn(work, grid, product / previous)
        wrap(work, grid, grid.p)
        curvature, slope = stencil.multiply(work, grid, grid.y)
        alpha = slope / curvature if curvature > 0 else 0.0
        stencil.advance(work, grid, w, grid.y, alpha)
        gain = alpha * slope
        estimate, expected = forecast(estimate, gain, last_gain, rising)
        previous, last_gain = (product if product > 0 else np.inf), gain
        near = not expected * pessimism > allowed_error(tol, share, estimate, first)
        if not proven and (near or iteration == limit):
            wrap(work, grid, w)
            return stencil.energy(work, grid, bc, w, axis, w, axis), 0.0, iteration
        if not near:
            continue
        stencil.set_residual(work, grid, bc, w, axis)
        bound = line_bound(work, grid)
        if not bound > 1.01 * allowed_error(tol, share, estimate, first):
            estimate = stencil.energy(work, grid, bc, w, axis, w, axis)
            if bound == 0 or bound <= allowed_error(tol, share, estimate, first):
                return estimate, bound, iteration
        if not gain > 0:
            break
        pessimism = revised(pessimism, bound, expected)
        stencil.start_sweep(work, grid)
    return np.nan, np.inf, limit


@kernel
def solve_samples(
    work: Work,
    grids: Grids,
    a: Any,
    samples: NDArray[np.int64],
    scales: NDArray[np.float64],
    strengths: NDArray[np.float64],
    geometry: NDArray[np.float64],
    loads: NDArray[np.int64],
    bc: int,
    tol: float,
    limit: int,
    proven: bool,
    shares: NDArray[np.float64],
    forms: NDArray[np.float64],
    details: NDArray[np.float64],
) -> None:
    """Fill `forms` and `details` for `samples`. They are laid out as in `problem.Results`.

    Only mixed may leave out loads.
    """
    grid = grids[0]
    first = grid.first
    for sample in samples:
        for j in loads:
            axis = j + first
            w = grid.w[axis]
            if j == loads[0] or bc == MIXED:
                set_ends(grids, bc, axis)
                assemble(work, grid, a, sample, scales[sample], strengths, geometry)
                geometric.coarsen(work, grids)
            value, bound, iterations = _solve_load(
                work, grids, bc, axis, tol, shares[sample, j], limit, proven
            )
            forms[sample, j, j] = value
            details[sample, 0, j], details[sample, 2, j] = bound, iterations
            if not value + bound < np.inf:
                for position in range(len(work)):  # Leave no overflow behind for the next sample.
                    work[position] = 0.0
                break
            for other in range(first, 3):
                i = other - first
                if bc == MIXED and i != j:
                    flux, faces = stencil.flux_across(work, grid, w, other)
                    forms[sample, i, j], details[sample, 1, i] = flux, faces
                elif i < j:
                    value = stencil.energy(work, grid, bc, grid.w[other], other, w, axis)
                    forms[sample, i, j] = forms[sample, j, i] = value
