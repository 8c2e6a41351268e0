"""Coarse levels that follow the conductivity: aggregates never straddle a weak face.

Nodes are paired, and the pairs paired again. Two groups may join only if the faces between them are
strong beside the lighter group's diagonal, which is the pair quality of Napov and Notay (SIAM J.
Sci. Comput. 34, 2012). That keeps the convergence rate independent of the contrast.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlhom.solver.compiled import allocating_kernel, inline
from mlhom.solver.graph import GROUND, Graph, edge, edges
from mlhom.solver.grid import at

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


@inline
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
            if block[at(other)] != block[at(node)]:
                continue
            mine, theirs = label[at(node)], label[at(other)]
            strong = weight * _BLOCK_QUALITY > min(mass[at(mine)], mass[at(theirs)])
            if strong & (mine != theirs) & (mine != GROUND) & (theirs != GROUND):
                _join(groups, mine, theirs)
                joined += 1
    return joined


@allocating_kernel
def aggregate(
    graph: Graph, nodes: NDArray[np.int32], block: NDArray[np.int32], shrink: float, quality: float
) -> tuple[NDArray[np.int32], Any, Any, Any, Any]:
    """Group `nodes` until there are about `shrink` times fewer. `block` says where each lies.

    Returns each node's aggregate, counted from 1, and the rows of the aggregates' graph: start,
    middle (the first edge to a later node), to, weight.
    """
    size = len(block)
    label, following = np.zeros(size, np.int32), np.empty(size, np.int32)
    mass = np.zeros(size, np.float32)
    groups = Groups(label, following, mass, np.empty(len(nodes) + 2, np.int32), np.zeros(size))
    count = entries = 0
    for node in nodes:
        start, stop = edges(graph, node)
        inner = outer = 0.0
        for e in range(start, stop):
            other, weight = edge(graph, node, e)
            outer += weight * (other == GROUND)
            inner += weight * (other != GROUND)
        if 4 * inner > outer:  # else the smoother alone settles it
            label[node], following[node], mass[node] = node, node, inner + outer
            count, entries = count + 1, entries + stop - start
    count -= _join_blocks(graph, groups, nodes, block)
    paired = np.zeros(size, np.uint8)  # the last round in which a group grew
    for round_ in range(1, 256):
        if count * shrink <= len(nodes):
            break
        before = count
        for group in nodes:
            if label[at(group)] != group or paired[at(group)] == round_:
                continue
            partner, best = _NONE, 1 / quality
            for place in range(_neighbours(graph, groups, group)):
                other = groups.others[at(place)]
                weight, groups.weights[at(other)] = groups.weights[at(other)], 0.0
                if other == GROUND:
                    continue
                strength = weight * (1 / mass[at(group)] + 1 / mass[at(other)])
                # A partner that is taken will do, at a discount: else a hub sheds one leaf a round.
                if paired[at(other)] == round_:
                    strength *= 0.45
                if strength > 1.001 * best:
                    partner, best = other, strength
            if partner != _NONE:
                if paired[at(partner)] != round_:
                    group, partner = partner, group
                _join(groups, group, partner)
                paired[at(partner)] = round_
                count -= 1
        if 1.25 * count > before:
            if 2.5 * count <= len(nodes):
                break
            quality *= 2
    return _contract(graph, nodes, groups, count, entries)


@allocating_kernel
def _contract(
    graph: Graph, nodes: NDArray[np.int32], groups: Groups, count: int, entries: int
) -> tuple[NDArray[np.int32], Any, Any, Any, Any]:
    label = groups.label
    parent, leaders = np.zeros(len(label), np.int32), np.zeros(count + 1, np.int32)
    numbered = 0
    for node in nodes:
        if label[node] == node:
            numbered += 1
            parent[node], leaders[numbered] = numbered, node
    start, middle = np.zeros(count + 2, np.int64), np.zeros(count + 1, np.int64)
    to, weight = np.empty(entries, np.int32), np.empty(entries, np.float32)
    for coarse in range(1, count + 1):
        found = _neighbours(graph, groups, leaders[coarse])
        low = start[coarse]
        high = start[coarse + 1] = low + found
        for place in range(found):
            group = groups.others[at(place)]
            other = parent[at(group)]
            earlier = other < coarse
            e = low if earlier else high - 1
            low, high = low + earlier, high - (not earlier)
            to[at(e)], weight[at(e)] = other, groups.weights[at(group)]
            groups.weights[at(group)] = 0.0
        middle[coarse] = low
    for node in nodes:
        parent[at(node)] = parent[at(label[at(node)])]
    return parent, start, middle, to[: start[-1]], weight[: start[-1]]
