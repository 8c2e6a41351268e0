"""Upper bounds on the error of the energy.

That error is r·A⁻¹r, for the residual r. By Thomson's principle it is the least Σ f²/t among all
flows f that carry r away, so any such flow bounds it, whatever the contrast and however the
iteration went. The two functions here each build one cheaply.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import allocating_kernel, inline, kernel
from mlhom.solver.graph import GROUND, Graph, edge, edges, prefetch_around
from mlhom.solver.grid import CLOSED, GROUNDED, Grid, Work, at
from mlhom.solver.simd import LANES, load, store, total, where_positive, widen, zeros


@inline
def _along(work: Work, r: int, t: int, stride: int, n: int, ends: int) -> tuple[Any, Any]:
    """For parallel lines, the energy of the best flow along each, and the mean that it leaves."""
    mean = zeros(work)
    if ends != GROUNDED:
        for i in range(1, n + 1):
            mean += load(work, r + i * stride)
        mean = mean / n
    flow = squares = drop = resistance = zeros(work)
    if ends == GROUNDED:
        resistance = 1.0 / load(work, t)
    for i in range(1, n if ends == CLOSED else n + 1):
        flow += load(work, r + i * stride) - mean
        rho = 1.0 / load(work, t + i * stride)
        squares += flow * flow * rho
        drop += flow * rho
        resistance += rho
    if ends != CLOSED:  # A constant flow is free. The factor keeps round-off on the safe side.
        squares -= 0.999 * drop * (drop / resistance)
    return squares, mean


@kernel
def line_bound(work: Work, grid: Grid) -> float:
    """Send the residual along the first axis; what a line cannot shed goes along the next axis.

    Needs every cell to conduct.
    """
    plane = (grid.s[grid.first] // LANES + 4) * LANES
    r, bound = grid.b + grid.origin, 0.0
    t = (grid.t[0] + grid.origin, grid.t[1] + grid.origin, grid.t[2] + grid.origin)
    for axis in range(grid.first, 3):
        stride, n, ends = grid.s[axis], grid.n[axis], grid.ends[axis]
        energies = grid.lines + (axis & 1) * 4 * plane
        means, joined = energies + plane, (0, energies + 2 * plane, energies + 3 * plane)
        for c in range(0, stride, LANES):
            energy, mean = _along(work, r + c, t[axis] + c, stride, n, ends)
            store(work, energies + c, where_positive(energy, energy))  # ghost lines give NaN
            store(work, means + c, mean)
            # Every cell of a line now passes on the same flow, so the resistances add up.
            for later in range(axis + 1, 0 if ends == GROUNDED else 3):
                resistance = zeros(work)
                for i in range(1, n + 1):
                    resistance += 1.0 / load(work, t[later] + c + i * stride)
                store(work, joined[later] + c, 1.0 / resistance)
        store(work, energies + stride, 0.0)
        part = widen(zeros(work))
        for c in range(0, stride, LANES):
            part += widen(load(work, energies + c))
        bound += total(part)
        if ends == GROUNDED:
            break
        r, t = means, joined
    return bound


@allocating_kernel
def drain_bound(graph: Graph, order: NDArray[np.int32], excess: Work) -> tuple[float, float]:
    """Pass each cell's residual on to the neighbours before it in `order`, by their conductance.

    Returns the bound, and the most that was stranded in a part with no way to the ground.
    `excess` holds the residual and is overwritten.
    """
    drained = np.zeros(len(excess), np.bool_)
    bound = stranded = 0.0
    for position in range(len(order) - 1, -1, -1):
        cell = order[at(position)]
        prefetch_around(graph, excess, order[at(max(position - 8, 0))])
        drained[at(cell)] = True
        start, stop = edges(graph, cell)
        outlet = 0.0
        for e in range(start, stop):
            other, weight = edge(graph, cell, e)
            outlet += weight * (not drained[at(other)])
        amount = np.float64(excess[at(cell)])
        if outlet == 0:
            stranded = max(stranded, abs(amount))
            continue
        potential = amount / outlet
        bound += amount * potential
        for e in range(start, stop):
            other, weight = edge(graph, cell, e)
            excess[at(other)] += weight * potential  # harmless where already drained
    excess[GROUND] = 0
    return bound, stranded
