"""A grid or a coarse level seen as a network of conductors, and walks through it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import allocating_kernel, inline
from mlhom.solver.grid import WRAPPED, Grid, Work, at, interior, padded, wrap_axis
from mlhom.solver.simd import prefetch

GROUND = 0  # the node of all prescribed values; on a grid, a position in the margin
_CLASSES = 48  # of conductance, each a factor of 8


class Graph(NamedTuple):
    """Rows of a sparse matrix, or, when `shift` is not empty, a grid read in place."""

    start: NDArray[np.int64]  # a node's edges are start[node] ≤ e < start[node + 1]
    to: NDArray[np.int32]  # for a grid, the cell that a position stands for
    weight: Work  # for a grid, the workspace
    shift: NDArray[np.int64]  # grid: from a cell to its neighbour e, below then above per axis
    face: NDArray[np.int64]  # grid: from a cell to its face e in the workspace


def grid_graph(work: Work, grid: Grid) -> tuple[Graph, NDArray[np.int32]]:
    """The finest grid as a graph, and its conducting cells."""
    size, axes = grid["size"], range(grid["first"], 3)
    home = np.zeros(size, np.int32)
    interior(home, grid)[:] = interior(np.arange(size, dtype=np.int32), grid)
    for axis in axes:
        if grid["ends"][axis] == WRAPPED:
            wrap_axis(home, grid, 0, axis)
    shift = np.array([side * grid["s"][axis] for axis in axes for side in (-1, 1)])
    face = np.repeat(grid["t"][grid["first"] :], 2) + np.minimum(shift, 0)
    cells = padded(home, grid)[padded(work, grid, grid["dinv"]) > 0]
    return Graph(np.zeros(0, np.int64), home, work, shift, face), cells


@inline
def edges(graph: Graph, node: int) -> tuple[int, int]:
    if len(graph.shift):
        return 0, len(graph.shift)
    return graph.start[at(node)], graph.start[at(node + 1)]


@inline
def edge(graph: Graph, node: int, e: int) -> tuple[Any, Any]:
    """The node at the other end and the conductance, which on a grid may be zero."""
    if len(graph.shift):
        return graph.to[at(node + graph.shift[at(e)])], graph.weight[at(node + graph.face[at(e)])]
    return graph.to[at(e)], graph.weight[at(e)]


@inline
def prefetch_around(graph: Graph, values: NDArray[Any], cell: int) -> None:
    """A flood jumps about in memory, so it asks early for what a cell of a grid will need."""
    for e in range(len(graph.shift) - 1):
        prefetch(graph.weight, cell + graph.face[at(e)])
        prefetch(graph.to, cell + graph.shift[at(e)])
        prefetch(values, cell + graph.shift[at(e)])


@inline
def _class(weight: float) -> int:
    """0 for the strongest faces, counting up as the binary exponent falls."""
    exponent = np.float64(weight).view(np.int64) >> 52
    return min(max(1024 - int(exponent), 0) // 3, _CLASSES - 1)


@allocating_kernel
def drainage_order(graph: Graph, cells: NDArray[np.int32]) -> NDArray[np.int32]:
    """The cells as a flood from the ground reaches them: breadth first, strongest faces first.

    Each cell then has about the best outlet that it can have among the cells before it.
    """
    order = np.empty(len(cells), np.int32)
    best = np.full(len(graph.to), _CLASSES, np.int8)  # the class of a cell's best offer; −1: taken
    best[GROUND] = -1
    # One queue per class, as linked lists in a pool. Only the part of it that is used is paged in.
    pool = np.empty((len(cells) * (len(graph.shift) // 2 + 2) + _CLASSES, 2), np.int32)
    head, tail, used = np.arange(_CLASSES), np.arange(_CLASSES), _CLASSES
    for cell in cells:
        for e in range(len(graph.shift)):
            other, weight = edge(graph, cell, e)
            if other == GROUND and weight > 0:
                best[cell] = min(best[cell], _class(weight))
        if best[cell] < _CLASSES:
            used = _push(pool, tail, used, best[cell], cell)
    rank = count = seed = 0
    while count < len(cells):
        while rank < _CLASSES and head[rank] == tail[rank]:
            rank += 1
        if rank == _CLASSES:  # What is left floats: start its next part anywhere.
            while best[cells[seed]] < 0:
                seed += 1
            cell = cells[seed]
        else:
            head[rank] = pool[at(head[rank]), 1]
            cell = pool[at(head[rank]), 0]
            prefetch_around(graph, best, pool[at(min(head[rank] + 8, used - 1)), 0])
            if best[at(cell)] < 0:
                continue
        best[at(cell)], order[at(count)] = -1, cell
        count += 1
        for e in range(len(graph.shift)):
            other, weight = edge(graph, cell, e)
            offer = _class(weight)
            if (weight > 0) & (offer < best[at(other)]):
                best[at(other)], rank = offer, min(rank, offer)
                used = _push(pool, tail, used, offer, other)
    return order


@inline
def _push(pool: Any, tail: NDArray[np.int64], used: int, queue: int, cell: int) -> int:
    pool[at(used), 0], pool[at(tail[at(queue)]), 1], tail[at(queue)] = cell, used, used
    return used + 1


@allocating_kernel
def carries_flux(graph: Graph, cells: NDArray[np.int32], w: Work, upward: int) -> bool:
    """Whether any path crosses the box along the load, whose direction is edge `upward`.

    Tries to make u constant on each connected part, starting from u = x in `w`. A path makes that
    impossible. If there is none, `w` ends as the exact solution, whose energy is exactly 0.
    """
    seen = np.zeros(len(graph.to), np.bool_)
    part, stack = np.empty(len(cells), np.int32), np.empty(len(cells), np.int32)
    for seed in cells:
        if seen[seed]:
            continue
        seen[seed], stack[0], w[seed] = True, seed, 0  # Whole levels compare exactly.
        found, waiting, offset = 0, 1, np.nan
        while waiting:
            waiting -= 1
            cell = part[at(found)] = stack[at(waiting)]
            found += 1
            for turn in range(len(graph.shift)):
                e = (upward + 1 + turn) % len(graph.shift)  # Depth first, along the load.
                other, weight = edge(graph, cell, e)
                if weight == 0:
                    continue
                level = w[at(cell)] - (e == upward) + (e == upward - 1)  # for no drop across e
                if other == GROUND:
                    needed = w[at(cell + graph.shift[e])] - level
                    if not np.isnan(offset) and offset != needed:
                        return True
                    offset = needed
                elif not seen[at(other)]:
                    seen[at(other)], w[at(other)], stack[at(waiting)] = True, level, other
                    waiting += 1
                elif w[at(other)] != level:
                    return True
        for cell in part[: 0 if np.isnan(offset) else found]:
            w[at(cell)] += offset
    return False
