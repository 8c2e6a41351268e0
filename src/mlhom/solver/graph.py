"""A grid or a coarse level seen as a network of conductors, and walks through it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import allocating_kernel, inline, kernel
from mlhom.solver.grid import WRAPPED, Grid, Work, interior, padded, wrap_axis
from mlhom.solver.simd import at, prefetch

GROUND = 0  # the node of all prescribed values; on a grid, a position in the margin
AHEAD = 8  # nodes, by which a walk asks early for its data
_CLASSES = 48  # of conductance, each a factor of 8
_CLASS = np.clip((1024 - np.arange(2048)) // 3, 0, _CLASSES - 1)  # by a double's exponent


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


def row_graph(start: NDArray[np.int64], to: NDArray[np.int32], weight: Work) -> Graph:
    none = np.zeros(0, np.int64)
    return Graph(start, to, weight, none, none)


def positions(graph: Graph) -> int:
    """The length of an array with a value for each node."""
    return len(graph.to) if len(graph.shift) else len(graph.start) - 1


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
def prefetch_node(graph: Graph, node: int) -> None:
    """What `prefetch_around` will need."""
    prefetch(graph.start, node)


@inline
def prefetch_around(graph: Graph, values: NDArray[Any], cell: int) -> None:
    """A flood jumps about in memory, so it asks early for what a node will need."""
    if len(graph.shift) == 0:
        prefetch(graph.to, graph.start[at(cell)])
        prefetch(graph.weight, graph.start[at(cell)])
        prefetch(values, cell)
    for e in range(len(graph.shift) - 1):
        prefetch(graph.weight, cell + graph.face[at(e)])
        prefetch(graph.to, cell + graph.shift[at(e)])
        prefetch(values, cell + graph.shift[at(e)])


@inline
def _class(weight: float) -> int:
    """0 for the strongest faces, counting up as the binary exponent falls."""
    exponent = np.float64(weight).view(np.int64) >> 52
    return _CLASS[at(exponent & 2047)]


def drainage_order(
    graph: Graph, nodes: NDArray[np.int32], border: NDArray[np.int32]
) -> NDArray[np.int32]:
    """The nodes as a flood from the ground reaches them: breadth first, strongest faces first.

    Each node then has about the best outlet that it can have among those before it. `border` holds
    all that touch the ground.
    """
    order = np.empty(len(nodes), np.int32)
    best = np.full(
        positions(graph), _CLASSES, np.int8
    )  # the class of a node's best offer; −1: taken
    best[GROUND] = -1
    # One queue per class, as linked lists in a pool. Only the part of it that is used is paged in.
    offers = (len(graph.shift) * len(nodes) or len(graph.to)) // 2 + len(border) * (
        1 + len(graph.shift) // 2
    )
    pool = np.empty((_CLASSES + offers + 1, 2), np.int32)
    _flood(graph, nodes, border, order, best, pool, np.arange(_CLASSES), np.arange(_CLASSES))
    return order


@kernel
def _flood(
    graph: Graph,
    nodes: NDArray[np.int32],
    border: NDArray[np.int32],
    order: NDArray[np.int32],
    best: NDArray[np.int8],
    pool: NDArray[np.int32],
    head: NDArray[np.int64],
    tail: NDArray[np.int64],
) -> None:
    used, rank, count, seed, shore = _CLASSES, 0, 0, 0, 0
    while count < len(nodes):
        from_ground = shore < len(border)
        if from_ground:
            node, shore = border[at(shore)], shore + 1
        elif rank == _CLASSES:  # What is left floats: start its next part anywhere.
            node, seed = nodes[at(seed)], seed + 1
        elif head[at(rank)] == tail[at(rank)]:
            rank += 1
            continue
        else:
            entry = head[at(rank)] = pool[at(head[at(rank)]), 1]
            node = pool[at(entry), 0]
            if entry + 2 * AHEAD < used:
                prefetch_node(graph, pool[at(entry + 2 * AHEAD), 0])
                prefetch_around(graph, best, pool[at(entry + AHEAD), 0])
        if not from_ground:
            if best[at(node)] < 0:
                continue
            best[at(node)], order[at(count)], count = -1, node, count + 1
        e, stop = edges(graph, node)
        while e < stop:
            other, weight = edge(graph, node, e)
            if from_ground:
                other = node if other == GROUND else np.int32(GROUND)
            offer, e = _class(weight), e + 1
            # Without a branch: an entry that is not wanted is never linked, and is overwritten.
            last, better = tail[at(offer)], (weight > 0) & (offer < best[at(other)])
            pool[at(used), 0], pool[at(last), 1] = other, used
            best[at(other)] += better * (offer - best[at(other)])
            tail[at(offer)], used = last + better * (used - last), used + better
            rank = offer if better & (offer < rank) else rank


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
