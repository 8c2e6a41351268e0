"""Coarse levels that follow the conductivity: aggregates never straddle a weak face.

Nodes are paired, and the pairs paired again. Two groups may join only if the faces between them are
strong beside the lighter group's diagonal, an idea of Napov and Notay. That keeps the
convergence rate nearly independent of the contrast.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import inline, kernel
from mlhom.solver.graph import GROUND, Graph, edge, edges
from mlhom.solver.simd import at

# Both halves of a row are padded with zeros to a multiple of this. Nearly every half is then one
# pack, and the sweeps are spared a mispredicted branch a row.
PACK = 4
_NONE = -1
_BLOCK_QUALITY = 16.0


class Groups(NamedTuple):
    """Nodes in groups, each named after one member and linked in a ring."""

    label: NDArray[np.int32]  # GROUND for nodes that need no coarse correction
    following: NDArray[np.int32]
    mass: NDArray[np.float32]  # of a group, the sum of its members' diagonals
    # Scratch for the neighbours of one group:
    others: NDArray[np.int32]
    weights: NDArray[np.float64]  # by group; zero between uses


@inline
def _neighbours(graph: Graph, groups: Groups, group: int) -> int:
    """List the groups that touch `group` and sum their conductances. Returns their number."""
    label, following, _, others, weights = groups
    count, member = 0, group
    weights[at(group)] = 1.0  # keeps it off its own list
    while True:
        start, stop = edges(graph, member)
        for e in range(start, stop):
            node, weight = edge(graph, member, e)
            other = others[at(count)] = label[at(node)]
            count += (weights[at(other)] == 0) & (weight > 0)
            weights[at(other)] += weight
        member = following[at(member)]
        if member == group:
            weights[at(group)] = 0.0
            return count


@inline
def _join(groups: Groups, group: int, into: int) -> None:
    label, following = groups.label, groups.following
    member = group
    while label[at(member)] != into:
        label[at(member)] = into
        member = following[at(member)]
    following[at(group)], following[at(into)] = following[at(into)], following[at(group)]
    groups.mass[at(into)] += groups.mass[at(group)]


@kernel
def _join_blocks(graph: Graph, groups: Groups, nodes: NDArray[np.int32], block: Any) -> int:
    """Join nodes of one 2 × 2 × 2 block across strong edges. Returns the number of joins.

    Where the medium has uniform phases, this gives compact aggregates with few neighbours, and
    leaves little for the pairing.
    """
    label, mass, joined = groups.label, groups.mass, 0
    for node in nodes:
        start, stop = edges(graph, node)
        for e in range(start, stop, 2 if len(graph.shift) else 1):
            other, weight = edge(graph, node, e)
            if (block[at(other)] != block[at(node)]) | (weight == 0):
                continue
            mine, theirs = label[at(node)], label[at(other)]
            strong = weight * _BLOCK_QUALITY > min(mass[at(mine)], mass[at(theirs)])
            if strong & (mine != theirs) & (mine != GROUND) & (theirs != GROUND):
                _join(groups, mine, theirs)
                joined += 1
    return joined


@kernel
def _start(graph: Graph, groups: Groups, nodes: NDArray[np.int32]) -> tuple[int, int]:
    """Make a group of each node that the smoother alone does not settle. Counts them and their edges."""
    count = entries = 0
    for node in nodes:
        start, stop = edges(graph, node)
        whole = outer = 0.0
        for e in range(start, stop):
            other, weight = edge(graph, node, e)
            whole += weight
            outer += weight if other == GROUND else 0.0
        if 0.8 * whole > outer:
            groups.label[at(node)] = groups.following[at(node)] = node
            groups.mass[at(node)] = whole
            count, entries = count + 1, entries + stop - start
    return count, entries


@kernel
def _pair(
    graph: Graph, groups: Groups, nodes: NDArray[np.int32], grown: Any, quality: float
) -> int:
    """One round: each group that has not yet `grown` joins its best neighbour. Counts the joins."""
    label, mass, joined = groups.label, groups.mass, 0
    for group in nodes:
        if label[at(group)] != group or grown[at(group)]:
            continue
        partner, best = _NONE, 1 / quality
        for place in range(_neighbours(graph, groups, group)):
            other = groups.others[at(place)]
            weight, groups.weights[at(other)] = groups.weights[at(other)], 0.0
            if other == GROUND:
                continue
            strength = weight * (1 / mass[at(group)] + 1 / mass[at(other)])
            # A partner that is taken will do, at a discount: else a hub sheds one leaf a round.
            if grown[at(other)]:
                strength *= 0.45
            if strength > 1.001 * best:
                partner, best = other, strength
        if partner != _NONE:
            if not grown[at(partner)]:
                group, partner = partner, group
            _join(groups, group, partner)
            grown[at(partner)] = True
            joined += 1
    return joined


@kernel
def _contract(
    graph: Graph, groups: Groups, nodes: Any, leaders: Any, parent: Any, rows: Any
) -> None:
    start, middle, to, weight = rows
    label, numbered = groups.label, 0
    for node in nodes:  # Without a branch: what is not a leader's is overwritten.
        leaders[at(numbered + 1)], parent[at(node)] = node, numbered + 1
        numbered += label[at(node)] == node
    for coarse in range(1, numbered + 1):
        found, earlier = _neighbours(graph, groups, leaders[at(coarse)]), 0
        for place in range(found):
            earlier += parent[at(groups.others[at(place)])] < coarse
        low = start[at(coarse)]
        high = middle[at(coarse)] = low + max(-(-earlier // PACK), 1) * PACK
        start[at(coarse + 1)] = high + max(-((earlier - found) // PACK), 1) * PACK
        for place in range(found):
            group = groups.others[at(place)]
            other = parent[at(group)]
            e = low if other < coarse else high
            low, high = low + (other < coarse), high + (other > coarse)
            to[at(e)], weight[at(e)] = other, groups.weights[at(group)]
            groups.weights[at(group)] = 0.0
    for node in nodes:
        parent[at(node)] = parent[at(label[at(node)])]


def aggregate(
    graph: Graph, nodes: NDArray[np.int32], block: NDArray[np.int32], shrink: float, quality: float
) -> tuple[NDArray[np.int32], Any, Any, Any, Any]:
    """Group `nodes` until there are about `shrink` times fewer. `block` says where each lies.

    Returns each node's aggregate, counted from 1, and the rows of the aggregates' graph: start,
    middle (the first edge to a later node), to, weight.
    """
    size = len(block)
    label, following, parent = (np.zeros(size, np.int32) for _ in range(3))
    others = np.empty(len(nodes) + 2, np.int32)
    groups = Groups(label, following, np.zeros(size, np.float32), others, np.zeros(size))
    count, entries = _start(graph, groups, nodes)
    count -= _join_blocks(graph, groups, nodes, block)
    # Groups whose neighbours were all left out can never be paired, at any quality.
    while count * shrink > len(nodes) and quality < 1e6:
        joined = _pair(graph, groups, nodes, np.zeros(size, bool), quality)
        count -= joined
        if 4 * joined < count:  # Little is left to pair at this quality.
            if 2.5 * count <= len(nodes):
                break
            quality *= 2
    # Of this worst case, only the part that is written is ever paged in.
    entries += 2 * PACK * count
    start, middle = np.zeros(count + 2, np.int64), np.zeros(count + 1, np.int64)
    to, weight = np.zeros(entries, np.int32), np.zeros(entries, np.float32)
    _contract(
        graph, groups, nodes, np.empty(count + 2, np.int32), parent, (start, middle, to, weight)
    )
    return parent, start, middle, to[: start[-1]], weight[: start[-1]]
