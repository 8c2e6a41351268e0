"""Upper bounds on the error of the energy.

That error is r·A⁻¹r, for the residual r. By Thomson's principle it is the least Σ f²/t among all
flows f that carry r away, so any such flow bounds it, whatever the contrast and however the
iteration went. `line_bound` and `drain_bound` each build one cheaply.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import inline, kernel
from mlhom.solver.graph import AHEAD, Graph, edge, edges, prefetch_around, prefetch_node
from mlhom.solver.grid import CLOSED, GROUNDED, Grid, Work
from mlhom.solver.simd import LANES, at, load, prefetch, store, total, where_positive, widen, zeros

_LONG = 96  # cells in a line, from which tiles save more iterations than they cost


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
    """Needs every cell to conduct. Overwrites the field y."""
    bound = _along_lines(work, grid, grid.b)
    if grid.n[grid.first] >= _LONG:
        # Over a long line a rough residual adds up like a random walk, so most of it is first
        # cancelled nearby. The two flows share faces, and the roots of their energies add.
        root = _within_tiles(work, grid) ** 0.5 + _along_lines(work, grid, grid.y) ** 0.5
        bound = root * root if root * root < bound else bound
    return bound


@kernel
def _within_tiles(work: Work, grid: Grid) -> float:
    """Into y: the residual, evened out over square tiles along the first and the last axis.

    Returns the energy of that flow. Cells that fill no tile keep their residual.
    """
    first, b, y, scratch = grid.first, grid.b, grid.y, grid.lines
    stride, result = grid.s[first], 0.0
    for p in range(grid.lo, grid.hi, LANES):
        store(work, y + p, load(work, b + p))
    for i in range(grid.n[first] // LANES):
        for j in range(1 if first else grid.n[1]):
            for k in range(grid.n[2] // LANES):
                p = grid.lo + i * LANES * stride + j * grid.s[1] + k * LANES
                energies, means = _along(
                    work, b + p - stride, grid.t[first] + p - stride, stride, LANES, CLOSED
                )
                resistances = zeros(work)
                for line in range(LANES):
                    resistances += 1.0 / load(work, grid.t[2] + p + line * stride)
                store(work, scratch, means)
                store(work, scratch + LANES, resistances)
                mean, flow = total(means) / LANES, 0.0
                for lane in range(scratch, scratch + LANES - 1):
                    flow += work[at(lane)] - mean
                    result += flow * flow * work[at(lane + LANES)]
                result += total(energies)
                for line in range(LANES):
                    store(work, y + p + line * stride, mean)
    return result


@kernel
def _along_lines(work: Work, grid: Grid, residual: int) -> float:
    """Send the residual along the first axis; what a line cannot shed goes along the next axis."""
    plane = (grid.s[grid.first] // LANES + 4) * LANES
    r, bound = residual + grid.origin, 0.0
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


def drain_bound(
    graph: Graph,
    order: NDArray[np.int32],
    residual: Work,
    scratch: Work,
    inner: tuple[Work, Work] | None = None,
) -> tuple[float, float]:
    """Pass each node's residual on to the neighbours before it in `order`, by their conductance.

    Returns the bound, and the most that was stranded in a part with no way to the ground.

    A node may be a group of cells. `inner` then holds the largest resistance R between two of them,
    and the sum of their residuals' magnitudes. What passes through the group is a mixture of flows
    from one of its cells to another, so by convexity it costs at most R × its square.
    """
    scratch[:] = np.nan
    return _drain(graph, order, residual, scratch, *(inner or (residual[:0], residual[:0])))


@kernel
def _drain(
    graph: Graph,
    order: NDArray[np.int32],
    residual: Work,
    head: Work,
    resistance: Work,
    gross: Work,
) -> tuple[float, float]:
    """A drained node's `head` is its outflow over the conductance of its outlets. The others' is NaN."""
    bound = stranded = 0.0
    for position in range(len(order) - 1, -1, -1):
        if position > 2 * AHEAD:
            later = order[at(position - 2 * AHEAD)]
            prefetch_node(graph, later)
            prefetch(residual, later)
            prefetch(resistance, later)
            prefetch(gross, later)
            prefetch_around(graph, head, order[at(position - AHEAD)])
        node = order[at(position)]
        e, stop = edges(graph, node)
        amount, outlet, passing = np.float64(residual[at(node)]), 0.0, 0.0
        while e < stop:
            other, weight = edge(graph, node, e)
            drained = head[at(other)] == head[at(other)]
            inflow = weight * (head[at(other)] if drained else 0.0)
            amount, passing = amount + inflow, passing + abs(inflow)
            outlet, e = outlet + weight * (not drained), e + 1
        if len(gross):
            through = 0.5 * (gross[at(node)] + passing + abs(amount))
            bound += resistance[at(node)] * through * through
        if amount != amount:  # As a head, it would be taken for a node that is not yet drained.
            return np.inf, np.inf
        if outlet > 0:
            head[at(node)], bound = amount / outlet, bound + amount * (amount / outlet)
        else:
            head[at(node)], stranded = 0.0, abs(amount) if abs(amount) > stranded else stranded
    return bound, stranded
