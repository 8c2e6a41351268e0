"""Algebraic multigrid on aggregates: the preconditioner for any contrast, and for insulators."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import inline, kernel
from mlhom.solver.aggregation import PACK, aggregate
from mlhom.solver.graph import GROUND, Graph, row_graph
from mlhom.solver.grid import Grid, Work, interior
from mlhom.solver.simd import at

_QUALITY = 12.0
_SHRINK = {2: 3.0, 3: 4.5}  # from a level to the next, by dimension
_LONGEST_STEP = 20.0
_OVERCORRECTION = 1.4  # constants on aggregates are too stiff, so their correction falls short


class Hierarchy(NamedTuple):
    """All coarse levels in one graph. Level l has the nodes first[l] ≤ i < first[l + 1]."""

    first: NDArray[np.int64]
    steps: NDArray[np.int64]  # per level: conjugate gradient steps in a visit, 1 or 2
    start: NDArray[np.int64]
    middle: NDArray[np.int64]
    to: NDArray[np.int32]
    weight: NDArray[np.float32]
    parent: NDArray[np.int32]
    vectors: NDArray[np.float64]  # (5, nodes): 1 / diagonal, b, x, the first step and its image
    memory: NDArray[np.float64]  # (levels, 3): steps taken, and the first's curvature and slope


def build(
    graph: Graph, grid: Grid, cells: NDArray[np.int32]
) -> tuple[NDArray[np.int32], Hierarchy]:
    """Each cell's node on the first coarse level, and the hierarchy down to no node at all."""
    shape, block = interior(graph.to, grid).shape, np.zeros(grid["size"], np.int32)
    shape, interior(block, grid)[:] = _blocks(shape)
    cell_parent, *rows = aggregate(graph, cells, block, _SHRINK[len(shape)], _QUALITY)
    parent = cell_parent
    first, entries, effort = [1], 0, 1.0
    steps: list[int] = []
    parts: list[list[Any]] = [[np.zeros(1, kind)] for kind in (np.int64, np.int64, np.int32)]
    starts, middles, parents = parts
    tos, weights = [np.zeros(0, np.int32)], [np.zeros(0, np.float32)]
    while count := len(rows[1]) - 1:
        start, middle, to, weight = rows
        nodes = np.arange(1, count + 1, dtype=np.int32)
        place = np.zeros(count + 1, np.int32)
        place[parent] = block  # An aggregate lies where any one of its members does.
        shape, halved = _blocks(shape)
        block, level = halved.ravel()[place], row_graph(start, to, weight)
        parent, *rows = aggregate(level, nodes, block, _SHRINK[len(shape)], _QUALITY)
        offset = first[-1] - 1
        starts.append(start[1:-1] + entries)
        middles.append(middle[1:] + entries)
        tos.append(np.where(to == GROUND, to, to + np.int32(offset)))
        weights.append(weight)
        parents.append(np.where(parent == GROUND, parent, parent + np.int32(offset + count))[1:])
        # A second step doubles the visits below, so it needs a level that is small enough.
        twice = len(first) > 1 and 2 * effort * count <= 0.75 ** len(steps) * (first[1] - 1)
        steps.append(2 if twice or len(first) == 1 else 1)
        effort *= 2 if twice else 1
        first.append(first[-1] + count)
        entries += len(to)
    hierarchy = Hierarchy(
        np.array(first),
        np.array(steps, np.int64),
        np.concatenate([*starts, [entries]]),
        *map(np.concatenate, (middles, tos, weights, parents)),  # type: ignore[call-arg]
        np.zeros((5, first[-1])),
        np.zeros((len(steps), 3)),
    )
    _set_diagonal(hierarchy)
    return cell_parent, hierarchy


def _blocks(shape: tuple[int, ...]) -> tuple[tuple[int, ...], NDArray[np.int32]]:
    """The shape of the halved grid, and for each cell the number of its block there."""
    halved = tuple((n + 1) // 2 for n in shape)
    numbers = np.arange(np.prod(halved), dtype=np.int32).reshape(halved)
    for axis, n in enumerate(shape):
        numbers = numbers.take(np.arange(n) // 2, axis=axis)
    return halved, numbers


@kernel
def _set_diagonal(h: Hierarchy) -> None:
    for i in range(1, h.first[-1]):
        diagonal = 0.0
        for e in range(h.start[i], h.start[i + 1]):
            diagonal += h.weight[e]
        h.vectors[0, i] = 1 / diagonal if diagonal > 0 else 0.0


@inline
def _pull(h: Hierarchy, x: Any, start: int, stop: int) -> float:
    result = 0.0
    while True:
        pack = h.weight[at(start)] * x[at(h.to[at(start)])]
        for k in range(1, PACK):
            pack += h.weight[at(start + k)] * x[at(h.to[at(start + k)])]
        result, start = result + pack, start + PACK
        if start >= stop:
            break
    return result


@kernel
def _descend(h: Hierarchy, level: int) -> None:
    """A forward Gauss–Seidel sweep from zero; its defect is the next level's right-hand side."""
    dinv, b, x = h.vectors[0], h.vectors[1], h.vectors[2]
    for i in range(h.first[level], h.first[level + 1]):
        x[at(i)] = dinv[at(i)] * (b[at(i)] + _pull(h, x, h.start[at(i)], h.middle[at(i)]))
    if level + 2 < len(h.first):
        for i in range(h.first[level + 1], h.first[level + 2]):
            b[at(i)] = 0.0
        for i in range(h.first[level], h.first[level + 1]):
            b[at(h.parent[at(i)])] += _pull(h, x, h.middle[at(i)], h.start[at(i + 1)])


@kernel
def _ascend(h: Hierarchy, level: int) -> bool:
    """Correct, sweep backward, and take a conjugate gradient step. True if another one is due."""
    dinv, b, x = h.vectors[0], h.vectors[1], h.vectors[2]
    step, image, memory = h.vectors[3], h.vectors[4], h.memory[level]
    lo, hi, second = h.first[level], h.first[level + 1], memory[0] > 0
    for i in range(lo, hi):
        x[at(i)] += _OVERCORRECTION * x[at(h.parent[at(i)])]
    for i in range(hi - 1, lo - 1, -1):
        lower = _pull(h, x, h.start[at(i)], h.middle[at(i)])
        upper = _pull(h, x, h.middle[at(i)], h.start[at(i + 1)])
        x[at(i)] = dinv[at(i)] * (b[at(i)] + lower + upper)
    curvature = slope = overlap = 0.0
    again = not second and h.steps[level] == 2
    for i in range(lo, hi):
        slope += x[at(i)] * b[at(i)]
        if second:
            overlap += x[at(i)] * image[at(i)]
        outflow = 0.0
        # Without a second step only x·Ax is wanted, and each edge need be seen only once.
        for first in range(h.start[at(i)], h.start[at(i + 1)] if again else h.middle[at(i)], PACK):
            for k in range(PACK):
                drop = x[at(i)] - x[at(h.to[at(first + k)])]
                outflow += h.weight[at(first + k)] * (drop if again else drop * drop)
        curvature += outflow * x[at(i)] if again else outflow
        if again:
            image[at(i)] = outflow
    # In a part that floats, round-off leaves a net source that no step can remove. A step that is
    # nearly constant, and so has nearly no curvature, would blow it up.
    sound = curvature * _LONGEST_STEP > abs(slope)
    old = new = 0.0
    if second:
        whole, curvature = curvature, curvature - overlap * overlap / memory[1]
        if curvature * _LONGEST_STEP > abs(slope) and curvature > 1e-8 * whole:
            new = slope / curvature
        old = (memory[2] - overlap * new) / memory[1]
    else:
        new = slope / curvature if sound else 1.0
    again = again and sound
    memory[0], memory[1], memory[2] = again, curvature, slope
    for i in range(lo, hi):
        if again:
            step[at(i)] = x[at(i)]
            b[at(i)] -= new * image[at(i)]
        else:
            x[at(i)] = new * x[at(i)] + old * step[at(i)]
    return again


@kernel
def correct(work: Work, grid: Grid, cells: Any, parent: Any, h: Hierarchy) -> None:
    """The coarse part of a K-cycle: takes the defect in x, and leaves y plus the correction there."""
    b, coarse, levels = h.vectors[1], h.vectors[2], len(h.steps)
    x, y = grid.x, grid.y
    for i in range(len(b)):
        b[at(i)] = 0.0
    for cell in cells:
        b[at(parent[at(cell)])] += work[at(x + cell)]
    level = 0
    while 0 <= level < levels:  # A loop, since numba cannot cache recursion.
        _descend(h, level)
        if level < levels - 1:
            level += 1
            continue
        while level >= 0 and not _ascend(h, level):
            level -= 1
    for cell in cells:
        work[at(x + cell)] = work[at(y + cell)] + _OVERCORRECTION * coarse[at(parent[at(cell)])]
