"""Coarse levels whose nodes are the well-joined parts of ever larger blocks.

Two nodes join only across a strong edge, so no node straddles a wall. Blocks are coloured like cells,
and an edge between two blocks joins two colours.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import kernel
from mlhom.solver.graph import GROUND
from mlhom.solver.grid import Work
from mlhom.solver.simd import at
from mlhom.solver.threads import map_threads

Nodes = NDArray[np.int32]
Starts = NDArray[np.int64]
Weights = NDArray[np.float32]
Places = NDArray[np.uint16]  # (nodes, 4): the block along each axis, and 0

ROW = 6  # Rows are padded to this many edges. Few have more, so the sweeps' loops are predictable.
# Two groups join if an edge, times this, exceeds the lighter one's diagonal.
_QUALITY = 16.0
# Beyond this ratio of diagonals, the edge must be most of that. Else a good conductor, cut in two by a
# block's side, would collect ever more of the poor one around it before its halves meet.
_UNLIKE, _DOMINANT = 30.0, 2.5
_CHUNK = 1 << 13  # the least number of nodes in one call of a kernel
_VISIT = (
    20_000  # nodes added to a deep level, where calls cost much and a second cycle gains little
)


@dataclass
class Level:
    """Nodes count from 1, chunk by chunk; in each, those of the first colour come first."""

    cuts: list[int]  # per chunk the first node of each colour, and at last the end
    border: Nodes  # the nodes at the box's sides. The first edge of each is to the ground.
    start: Starts
    to: Nodes
    weight: Weights
    diagonal: Work  # after `ground`, 1 in place of 0
    x: Work
    b: Work
    inland: Work = field(init=False)  # the border's diagonal without the ground
    parent: Nodes = field(init=False)  # GROUND for a node with no neighbour
    disturbed: NDArray[np.bool_] = field(init=False)  # by an edge to a later node of its own block
    twice: bool = False  # whether a visit makes two cycles
    coarser: "Level | None" = None

    @property
    def chunks(self) -> int:
        return len(self.cuts) // 2

    @property
    def rows(self) -> tuple[Starts, Nodes, Weights]:
        return self.start, self.to, self.weight


# Writes the rows of the nodes lo ≤ node < hi, as far as there is room: (lo, hi, ends, to, weight).
# Counted from the first of these rows, each node's ends at ends[node].
Connect = Callable[[int, int, Starts, Nodes, Weights], None]


def make_level(
    cuts: list[int], border: Nodes, connect: Connect, dtype: type, threads: int
) -> Level:
    count, spans = cuts[-1], list(pairwise(cuts[::2]))
    start = np.zeros(count + 1, np.int64)
    diagonal: Work = np.zeros(count, dtype)

    def write(span: tuple[int, int], room: int = 0) -> tuple[Nodes, Weights]:
        room = room or (ROW + 1) * (span[1] - span[0])
        to, weight = np.zeros(room, np.int32), np.zeros(room, np.float32)
        connect(*span, start[1:], to, weight)
        needed = start[span[1]]
        return (to[:needed], weight[:needed]) if needed <= room else write(span, needed)

    pieces = dict(enumerate(map_threads(write, spans, threads)))
    offsets = np.cumsum([0, *(len(to) for to, _ in pieces.values())])
    to, weight = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.float32)

    def place(chunk: int) -> None:
        (lo, hi), rows = spans[chunk], slice(offsets[chunk], offsets[chunk + 1])
        to[rows], weight[rows] = pieces.pop(chunk)
        start[lo + 1 : hi + 1] += rows.start
        _set_diagonal(rows.start, start[1:], weight, diagonal, lo, hi)

    map_threads(place, range(len(spans)), threads)
    level = Level(cuts, border, start, to, weight, diagonal, *np.zeros((2, count), dtype))
    level.inland = diagonal[border]
    return level


def coarsen(first: Level, places: Places, threads: int) -> None:
    """Give `first` its coarser levels, until no node has a neighbour."""
    level, slack, effort, budget = first, 1.0, 1, 2.0 * first.cuts[-1]
    while True:
        # A second cycle doubles the visits below, so it needs a level that is small enough.
        nodes = level.cuts[-1] + (_VISIT if effort >= 8 else 0)
        level.twice = 2 * effort * nodes <= budget
        effort, budget = effort * (1 + level.twice), 0.9 * budget
        coarser = _next_level(level, places, slack, threads if level.chunks > 1 else 1)
        if coarser is None:
            return
        if not places.any():  # All lie in one block, and what is left hangs together weakly.
            slack *= 4
        level.coarser, places = coarser
        level = level.coarser


def _next_level(
    level: Level, places: Places, slack: float, threads: int
) -> tuple[Level, Places] | None:
    count, spans = level.cuts[-1], list(pairwise(level.cuts[::2]))
    label, following = np.zeros((2, count), np.int32)
    mass, blocks = np.zeros(count, np.float32), places.view(np.int64).ravel()

    level.disturbed = np.zeros(count, bool)
    groups = (blocks, label, following, mass, level.disturbed, slack)
    map_threads(lambda span: _join(*level.rows, level.diagonal, *groups, *span), spans, threads)
    level.diagonal[level.diagonal == 0] = 1
    leaders = np.flatnonzero(mass).astype(np.int32)
    if len(leaders) == 0:
        return None
    halved = places.take(leaders, axis=0) >> 1
    i, j, k, _ = halved.T.astype(np.int64)
    thickness = 2 * -(-_CHUNK * (int(i.max()) + 1) // (2 * len(leaders)))
    group = 2 * (i // thickness) + ((i + j + k) & 1)
    order = np.argsort(group << 48 | i << 32 | j << 16 | k, kind="stable")
    sizes = np.bincount(group, minlength=(int(group.max()) | 1) + 1)
    leaders, number = np.insert(leaders[order], 0, GROUND), np.zeros(count, np.int32)
    number[leaders] = np.arange(len(leaders))
    level.parent = parent = number.take(label)
    longest = max(level.start[hi] - level.start[lo] for lo, hi in spans) + 1  # of a group's edges
    outer = np.zeros(len(leaders), bool)
    outer[parent[level.border]], outer[GROUND] = True, False

    def connect(lo: int, hi: int, ends: Starts, to: Nodes, weight: Weights) -> None:
        scratch = (
            np.empty(longest, np.int32),
            np.empty(longest, np.float32),
            np.zeros(len(leaders), np.int32),
        )
        members = (leaders, following, parent, outer)
        _contract(*level.rows, *members, *scratch, lo, hi, ends, to, weight)

    cuts, border = np.cumsum([1, *sizes]).tolist(), np.flatnonzero(outer).astype(np.int32)
    coarser = make_level(cuts, border, connect, level.x.dtype.type, threads)
    return coarser, np.insert(halved.take(order, axis=0), 0, 0, axis=0)


def ground(level: Level, conductances: NDArray[np.floating]) -> None:
    """Join the border to the ground by these, here and on the coarser levels."""
    level.weight[level.start[level.border]] = conductances
    diagonal = level.inland + level.weight[level.start[level.border]]
    level.diagonal[level.border] = np.where(diagonal > 0, diagonal, 1)
    if coarser := level.coarser:
        sums = np.bincount(level.parent[level.border], conductances, len(coarser.x))
        ground(coarser, sums[coarser.border].astype(float))


def joined(level: Level, these: Nodes, those: Nodes) -> bool:
    """Whether a path leads from one of these nodes to one of those."""
    marked = np.zeros(len(level.x), bool)
    marked[these], marked[GROUND] = True, False
    if (met := bool(marked[those].any())) or not level.coarser:
        return met
    return joined(level.coarser, level.parent[these], level.parent[those])


@kernel
def _set_diagonal(e: int, ends: Starts, weight: Weights, sums: Work, lo: int, hi: int) -> None:
    for node in range(lo, hi):
        diagonal = 0.0
        while e < ends[at(node)]:
            diagonal, e = diagonal + weight[at(e)], e + 1
        sums[at(node)] = diagonal


@kernel
def _join(
    start: Starts,
    to: Nodes,
    weight: Weights,
    diagonal: Work,
    block: NDArray[np.int64],
    label: Nodes,
    following: Nodes,
    mass: Weights,
    disturbed: NDArray[np.bool_],
    slack: float,
    lo: int,
    hi: int,
) -> None:
    """Group a chunk's nodes.

    A group is named after its first node, which alone keeps a mass, and `following` lists the others.
    """
    for node in range(lo, hi):
        if diagonal[at(node)] == 0:
            continue
        mine = label[at(node)] = node
        mass[at(node)] = diagonal[at(node)]
        for e in range(start[at(node)], start[at(node + 1)]):
            theirs = int(to[at(e)])
            apart = block[at(theirs)] ^ block[at(node)]
            if (theirs < lo) | (theirs > node) | (apart & ~0x0001_0001_0001_0001 != 0):
                continue
            disturbed[at(theirs)] |= apart == 0
            while label[at(theirs)] != theirs:
                theirs = label[at(theirs)]
            light, heavy = mass[at(mine)], mass[at(theirs)]
            light, heavy = (light, heavy) if light < heavy else (heavy, light)
            quality = _QUALITY if heavy < _UNLIKE * light else _DOMINANT
            if theirs != mine and weight[at(e)] * quality * slack > light:
                mine, theirs = (mine, theirs) if mine < theirs else (theirs, mine)
                mass[at(mine)] += mass[at(theirs)]
                mass[at(theirs)], label[at(theirs)] = 0, mine
    for node in range(lo, hi):
        leader = label[at(node)] = label[at(label[at(node)])]
        if leader != GROUND and leader != node:
            following[at(node)], following[at(leader)] = following[at(leader)], node


@kernel
def _contract(
    fine_start: Starts,
    fine_to: Nodes,
    fine_weight: Weights,
    leaders: Nodes,
    following: Nodes,
    parent: Nodes,
    outer: NDArray[np.bool_],
    others: Nodes,
    values: Weights,
    slots: Nodes,
    lo: int,
    hi: int,
    ends: Starts,
    to: Nodes,
    weight: Weights,
) -> None:
    """A `Connect` that sums the edges between groups.

    `others` and `values` list one group's edges. `slots` holds 1 + each neighbour's last entry.
    """
    first = 0
    for node in range(lo, hi):
        count, member = 0, leaders[at(node)]
        while member != GROUND:
            e, stop = fine_start[at(member)], fine_start[at(member + 1)]
            while e < stop:  # Edges within the group, and the padding, are overwritten.
                other = others[at(count)] = parent[at(fine_to[at(e)])]
                values[at(count)] = fine_weight[at(e)]
                count, e = count + ((other != node) & (other != GROUND)), e + 1
            member = following[at(member)]
        e = first + outer[at(node)]
        for k in range(count):
            other = others[at(k)]
            new = slots[at(other)] <= first
            slot = slots[at(other)] = e + 1 if new else slots[at(other)]
            if slot <= len(to):
                to[at(slot - 1)] = other
                weight[at(slot - 1)] += values[at(k)]
            e += new
        first = ends[at(node)] = e if e > first + ROW else first + ROW
