"""The order in which `direct` eliminates the cells of a plane, and where it keeps their ties.

Nested dissection along the diagonals, which cut a five-point stencil with fewer cells than rows and
columns do. A front holds one cut: its own cells, the pivots; then the later cells that its part of the
plane touches; then the ground and the two loads. It is stored as a lower triangle, row after row.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
EXTRA = 3  # rows of every front after its cells
# A row of `Plan.fronts`. The last two are where its parts of `upward` and of the faces end.
PLACE, PARENT, PIVOTS, ROWS, UPWARD, FACES = range(6)


class Faces(NamedTuple):
    """All faces, the closed ones included, in the order in which the fronts take them."""

    axes: Indices
    along: Indices  # from 0 to n
    across: Indices
    nodes: Indices  # (2, faces): below and above; the number of cells stands for the ground


class Plan(NamedTuple):
    fronts: Indices  # children before their parent
    upward: NDArray[np.int32]  # for each row after a front's pivots, its row in the parent
    # (faces, 4): where a face's tie lies, the load on the nodes below and above it, and c.
    targets: NDArray[np.int32]
    size: int  # of all fronts that are open at once. The first holds the result


@lru_cache(maxsize=32)
def plan(shape: tuple[int, int], periodic: bool) -> tuple[Plan, Faces]:
    count, faces = shape[0] * shape[1], _faces(shape, periodic)
    levels = _levels(shape, periodic)
    home, parent, later = _tree(levels, faces.nodes.T[faces.nodes.max(axis=0) < count])
    # Rows are keyed by front and then by the order of elimination. The last front takes the result.
    rank = np.append(np.argsort(np.argsort(levels, kind="stable")), count + np.arange(EXTRA))
    span, fronts = len(rank), np.arange(len(parent) + 1)
    extra = np.add.outer(fronts * span, rank[count:]).ravel()
    keys = np.hstack([home * span + rank[:count], later[0] * span + rank[later[1]], extra])
    keys = np.unique(keys)
    first = np.searchsorted(keys, np.append(fronts, len(fronts)) * span)
    rows, pivots = np.diff(first), np.bincount(home, minlength=len(fronts))
    sizes, place = rows * (rows + 1) // 2, np.zeros(len(fronts), np.int64)
    for front in fronts[-2::-1]:
        place[front] = place[parent[front]] + sizes[parent[front]]

    def row(front: Indices, ranks: Indices) -> Indices:
        return np.searchsorted(keys, front * span + ranks) - first[front]

    order, owner = _children_first(parent), keys // span
    turn = np.argsort(order)
    passed = np.flatnonzero(np.arange(len(keys)) >= (first[:-1] + pivots)[owner])[:-EXTRA]
    passed = passed[np.argsort(turn[owner[passed]], kind="stable")]
    taker = home[np.choose(rank[faces.nodes].argmin(axis=0), faces.nodes)]
    below, above, load = (row(taker, rank[x]) for x in (*faces.nodes, count + 1 + faces.axes))
    high = np.array([np.maximum(below, above), load, load, load])
    targets = place[taker] + high * (high + 1) // 2 + [np.minimum(below, above), below, above, load]
    listed = np.argsort(turn[taker], kind="stable")
    columns = [x[order] for x in (place, place[parent], pivots, rows)]
    ends = [np.cumsum(x[order]) for x in (rows - pivots, np.bincount(taker, minlength=len(parent)))]
    result = Plan(
        np.column_stack(columns + ends),
        row(parent[owner[passed]], keys[passed] % span).astype(np.int32),
        targets.T[listed].astype(np.int32, order="C"),
        int((place + sizes).max()),
    )
    return result, Faces(*(x[..., listed] for x in faces))


def _faces(shape: tuple[int, int], periodic: bool) -> Faces:
    count, parts = shape[0] * shape[1], []
    for axis in range(2):
        lines = np.moveaxis(np.arange(count).reshape(shape), axis, 0)
        if periodic and len(lines) > 1:
            lines = np.vstack([lines[-1], lines])
        else:
            lines = np.pad(lines, ((1, 1), (0, 0)), constant_values=count)
        along, across = np.indices(lines[1:].shape).reshape(2, -1)
        parts.append([0 * along + axis, along, across, lines[:-1].ravel(), lines[1:].ravel()])
    table = np.hstack(parts)
    return Faces(table[0], table[1], table[2], table[3:])


def _levels(shape: tuple[int, int], periodic: bool) -> Indices:
    """Per cell, when it is eliminated: the more often 2 divides one of its diagonals, the later."""
    i, j = np.indices(shape).reshape(2, -1)
    rows, columns = shape
    diagonals = np.array([i + j - (rows + columns) // 4 * 2, i - j - (rows - columns) // 4 * 2])
    if periodic and rows == columns:
        diagonals %= rows
    twos = np.log2(np.where(diagonals, diagonals & -diagonals, 2**20)).astype(np.int64)
    levels = np.maximum(2 * twos[0] + (twos[0] > 0), 2 * twos[1])
    if periodic and rows != columns:  # The diagonals do not close, so the seams are cut as well.
        seams = (42 + (rows > columns)) * (i == 0), (42 + (rows < columns)) * (j == 0)
        return np.maximum.reduce([levels, *seams])
    return levels


def _tree(levels: Indices, edges: Indices) -> tuple[Indices, Indices, Indices]:
    """Each cell's front; each front's parent; and pairs of a front and a later cell that it touches."""
    from scipy.sparse import coo_array, csgraph  # Slow to import.

    count, both = len(levels), np.vstack([edges, edges[:, ::-1]])
    home, newest = np.empty(count, np.int64), np.full(count, -1)
    parent, later, fronts = np.full(count, -1), [], 0
    for level in np.unique(levels):
        joined = edges[levels[edges].max(axis=1) <= level]
        graph = coo_array((np.ones(len(joined)), joined.T), (count, count))
        part = csgraph.connected_components(graph, directed=False)[1]
        grown = np.unique(part[levels == level])
        numbers = np.full(count, -1)
        numbers[grown] = fronts + np.arange(len(grown))
        front, fronts = numbers[part], fronts + len(grown)
        home[levels == level] = front[levels == level]
        adopted = (front >= 0) & (newest >= 0)
        parent[newest[adopted]] = front[adopted]
        newest = np.maximum(newest, front)
        leaving = both[(front[both[:, 0]] >= 0) & (levels[both[:, 1]] > level)]
        later.append(np.array([front[leaving[:, 0]], leaving[:, 1]]))
    return home, np.where(parent[:fronts] < 0, fronts, parent[:fronts]), np.hstack(later)


def _children_first(parent: Indices) -> Indices:
    """The fronts, each right after all that lie below it."""
    parents = parent.tolist()
    below = [1] * (len(parents) + 1)
    for front, above in enumerate(parents):
        below[above] += below[front]
    free, turn = [0] * len(parents) + [len(parents)], [0] * len(parents)
    for front in reversed(range(len(parents))):
        turn[front] = free[front] = free[parents[front]] - 1
        free[parents[front]] -= below[front]
    return np.argsort(turn)
