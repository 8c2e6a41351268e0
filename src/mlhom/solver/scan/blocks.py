"""The first coarse level: each block of 2 × 2 × 2 cells, split into the parts that strong faces join.

A part is known by its block and by a byte with one bit for each of its corners, numbered as in
`CORNERS`. So no cell needs to know its part.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import inline, kernel
from mlhom.solver.grid import Work
from mlhom.solver.scan.lattice import CORNERS, Cells, Lattice, Layout
from mlhom.solver.scan.levels import ROW, Level, Nodes, Places, Starts, Weights, make_level
from mlhom.solver.simd import at, holds_bytes
from mlhom.solver.threads import map_threads

Bytes = NDArray[np.uint8]
_STRONG = 6.0  # A face is strong if it conducts at least the better of its cells, over this.
# The twelve faces inside a block, four an axis, by their lower corners.
_LOWER = np.array([np.flatnonzero(CORNERS[:, axis] == 0) for axis in range(3)])
_LOWER_HALF = (1 << _LOWER).sum(axis=1)
_RED_CORNERS = (1, 2, 4, 7)


@cache
def _patterns() -> tuple[Bytes, Weights]:
    """For each set of strong faces, by corner: the part that starts there, or 0; and the largest
    resistance between two of that part's cells, if each face resists 1."""
    lower = _LOWER.ravel()
    upper, strong = lower + np.repeat((4, 2, 1), 4), np.arange(4096)[:, None] >> np.arange(12) & 1
    faces = np.zeros((4096, 8, 8))
    faces[:, lower, upper] = faces[:, upper, lower] = strong
    reach = faces + np.eye(8)
    for _ in range(3):
        reach = np.sign(reach @ reach)
    green = np.linalg.inv(faces.sum(axis=2)[:, None] * np.eye(8) - faces + reach)
    own = np.einsum("nii->ni", green)
    farthest = ((own[:, None] + own[:, :, None] - 2 * green) * reach).max(axis=2)
    parts = (reach @ 2 ** np.arange(8)) * (reach.argmax(axis=2) == np.arange(8))
    return parts.astype(np.uint8), (farthest[:, None] * reach).max(axis=2).astype(np.float32)


class Blocks:
    """The parts, their level, and the transfers between that and the cells."""

    def __init__(self, lattice: Lattice, threads: int) -> None:
        self.lattice, cells, layout = lattice, lattice.cells, lattice.layout
        (parts, spans), shape = _patterns(), [(n + 1) // 2 for n in lattice.shape]
        spans = spans / np.float32(layout["strength"].min())
        layers = [(lo // 2, (hi + 1) // 2) for lo, hi in lattice.planes]
        codes = np.empty(shape, np.int32)

        def classify(layer: tuple[int, int]) -> tuple[int, int]:
            return _classify(cells, layout, parts, codes, *layer)

        counts = np.ravel(map_threads(classify, layers, threads))
        cuts = self.cuts = np.cumsum([1, *counts]).tolist()
        self.index, self.members = np.zeros(cuts[-1], np.int32), np.zeros(cuts[-1], np.uint8)
        self.resistance = np.zeros(cuts[-1], np.float32)  # at most, between two cells of a part
        self.places: Places = np.zeros((cuts[-1], 4), np.uint16)
        # Each block's first part and the one after its last, ringed by empty blocks.
        ranges = self._ranges = np.zeros((*(n + 2 for n in shape), 2), np.int32)

        def number(chunk: int) -> None:
            lists = (self.index, self.members, self.resistance, self.places, ranges)
            following = cuts[2 * chunk : 2 * chunk + 2]
            _number(cells, layout, parts, spans, codes, *lists, *following, *layers[chunk])

        map_threads(number, range(len(layers)), threads)

    def connect(self, threads: int) -> Level:
        """Make the level, once."""
        lattice, ranges, cuts = self.lattice, self._ranges, self.cuts
        cells, layout = lattice.cells, lattice.layout
        del self._ranges
        # By axis and end, the parts that touch it and their conductances to it.
        self.outlets = [
            [self._outlets(ranges, axis, cell) for cell in (0, n - 1)]
            for axis, n in enumerate(lattice.shape)
        ]
        outer = np.zeros(cuts[-1], bool)
        outer[np.concatenate([nodes for ends in self.outlets for nodes, _ in ends])] = True

        pitch = ranges.shape[1] * ranges.shape[2], ranges.shape[2], 1

        def rows(lo: int, hi: int, ends: Starts, to: Nodes, weight: Weights) -> None:
            lists = (self.index, self.members, self.places, outer, ranges.ravel(), pitch)
            _connect(cells, layout, *lists, lo, hi, ends, to, weight)

        border = np.flatnonzero(outer).astype(np.int32)
        self.level = make_level(cuts, border, rows, lattice.work.dtype.type, threads)
        return self.level

    def _outlets(self, ranges: Nodes, axis: int, cell: int) -> tuple[Nodes, NDArray[np.float64]]:
        layout = self.lattice.layout
        first, stop = ranges.take(cell // 2 + 1, axis).reshape(-1, 2).T
        nodes = np.concatenate([first[first + k < stop] + k for k in range(8)])
        index, members, sums = self.index[nodes], self.members[nodes], np.zeros(len(nodes))
        for corner in np.flatnonzero(CORNERS[:, axis] == cell % 2):
            cells = self.lattice.cells[index + layout["corner"][corner]]
            sums += (members >> corner & 1) / self.lattice.resistivity(cells)
        return nodes[sums > 0], 2 * layout["strength"][axis] * sums[sums > 0]

    def to_ground(self, axes: list[int]) -> NDArray[np.float64]:
        """The conductances of the level's border to the ends of these axes."""
        sums = np.zeros(len(self.level.border))
        for nodes, conductances in (end for axis in axes for end in self.outlets[axis]):
            sums[np.searchsorted(self.level.border, nodes)] += conductances
        return sums

    def restrict(self, red: int, chunk: int) -> None:
        """The level's b = the sums of a red field."""
        _restrict(*self._parts(chunk), red, self.level.b)

    def prolong(self, red: int, factor: float, chunk: int) -> None:
        """A red field = factor × the level's x."""
        _prolong(*self._parts(chunk), red, self.level.x, factor)

    def collect(self, black: int, red: int, chunk: int) -> None:
        """The level's b = the sums of a field, and its x = those of the field's magnitude."""
        _collect(*self._parts(chunk), black, red, self.level.b, self.level.x)

    def _parts(self, chunk: int) -> tuple[Work, Layout, Nodes, Bytes, int, int]:
        lattice, (lo, _, hi) = self.lattice, self.level.cuts[2 * chunk : 2 * chunk + 3]
        return lattice.work, lattice.layout, self.index, self.members, lo, hi


@inline
def _resistivity(cells: Cells, index: int) -> np.floating | np.uint8:
    """With every end closed."""
    if holds_bytes(cells):
        return np.float32(1 if cells[at(index)] else np.inf)
    return cells[at(index)]


@kernel
def _classify(
    cells: Cells, layout: Layout, parts: Bytes, codes: Nodes, lo: int, hi: int
) -> tuple[int, int]:
    """A block's code has 8 bits for the corners that conduct, then 12 for the strong faces.

    Returns the number of parts in the blocks of each colour.
    """
    count = odd = 0
    for i in range(lo, hi):
        for j in range(codes.shape[1]):
            row, line = layout.start + i * layout.s[0] + j * layout.s[1], codes[i, j]
            for k in range(len(line)):
                line[at(k)] = 0
            for corner in range(8):
                first = row + layout.corner[corner]
                for k in range(len(line)):
                    line[at(k)] |= (_resistivity(cells, first + k) < np.inf) << corner
            for face in range(12):
                axis, corner = face >> 2, _LOWER[face >> 2, face & 3]
                below, above = (
                    row + layout.corner[corner],
                    row + layout.corner[corner + (4 >> axis)],
                )
                ratio = np.float32(2 * layout.strength[axis] * _STRONG - 1)
                for k in range(len(line)):
                    u, v = _resistivity(cells, below + k), _resistivity(cells, above + k)
                    line[at(k)] |= ((u < ratio * v) & (v < ratio * u)) << face + 8
            for k in range(len(line)):
                for corner in range(8):
                    starts = parts[at(line[at(k)] >> 8), corner] & line[at(k)] != 0
                    count, odd = count + starts, odd + (starts & (i + j + k))
    return count - odd, odd


@kernel
def _number(
    cells: Cells,
    layout: Layout,
    parts: Bytes,
    spans: Weights,
    codes: Nodes,
    index: Nodes,
    members: Bytes,
    resistance: Weights,
    places: Places,
    ranges: Nodes,
    even: int,
    odd: int,
    lo: int,
    hi: int,
) -> None:
    """List the parts of some layers of blocks. `even` and `odd` are each colour's next number."""
    for i in range(lo, hi):
        for j in range(codes.shape[1]):
            for k in range(codes.shape[2]):
                code, colour = codes[at(i), at(j), at(k)], (i + j + k) & 1
                block = layout.start + i * layout.s[0] + j * layout.s[1] + k
                node = ranges[at(i + 1), at(j + 1), at(k + 1), 0] = odd if colour else even
                left = code & 255
                while left:
                    seed = _SEED[at(left)]
                    part, worst = parts[at(code >> 8), at(seed)], 1.0
                    for corner in range(0 if holds_bytes(cells) else 8):
                        rho = cells[at(block + layout.corner[corner])]
                        worst = rho if (part >> corner & 1) & (rho > worst) else worst
                    index[at(node)], members[at(node)] = block, part
                    resistance[at(node)] = spans[at(code >> 8), at(seed)] * worst
                    places[at(node), 0], places[at(node), 1], places[at(node), 2] = i, j, k
                    node, left = node + 1, left & ~part
                ranges[at(i + 1), at(j + 1), at(k + 1), 1] = node
                even, odd = (even, node) if colour else (node, odd)


_SEED = np.array([(byte & -byte).bit_length() - 1 for byte in range(256)])  # a byte's lowest bit
_BITS = np.array([byte.bit_count() for byte in range(256)], np.float32)


@inline
def _faces(cells: Cells, layout: Layout, axis: int, pairs: int, below: int, above: int) -> float:
    """The faces from the upper corners at index `below` to the lower ones at `above`, or within a block.

    `pairs` marks which, by their lower corners.
    """
    if holds_bytes(cells):
        return _BITS[at(pairs)]
    result = np.float32(0)
    for k in range(4):
        corner = _LOWER[at(axis), k]
        rho = cells[at(above + layout.corner[at(corner)])]
        rho += cells[at(below + layout.corner[at(corner + (4 >> axis))])]
        result += np.float32(pairs >> corner & 1) / rho
    return 2 * layout.strength[at(axis)] * result


@kernel
def _connect(
    cells: Cells,
    layout: Layout,
    index: Nodes,
    members: Bytes,
    places: Places,
    outer: NDArray[np.bool_],
    blocks: Nodes,
    pitch: tuple[int, int, int],
    lo: int,
    hi: int,
    ends: Starts,
    to: Nodes,
    weight: Weights,
) -> None:
    """A `Connect` that sums the faces between parts: to the blocks on six sides, then in their own."""
    first = 0
    for node in range(lo, hi):
        block = 0
        for axis in range(3):
            block += (places[at(node), axis] + 1) * pitch[axis]
        mine, here, e = members[at(node)], index[at(node)], first + outer[at(node)]
        for side in range(6):
            axis, up = side >> 1, side & 1
            beside, there = block + (2 * up - 1) * pitch[axis], here + (2 * up - 1) * layout.s[axis]
            other, stop = blocks[at(2 * beside)], blocks[at(2 * beside + 1)]
            while True:  # An empty block offers the ground, which has no member: a branch less.
                theirs, bit = members[at(other * (other < stop))], 4 >> axis
                pairs = (mine >> bit & theirs if up else theirs >> bit & mine) & _LOWER_HALF[axis]
                if e < len(to):
                    below, above = (here, there) if up else (there, here)
                    to[at(e)] = other * (pairs != 0)
                    weight[at(e)] = _faces(cells, layout, axis, pairs, below, above)
                e, other = e + (pairs != 0), other + 1
                if other >= stop:
                    break
        for other in range(
            blocks[at(2 * block)], 0 if holds_bytes(cells) else blocks[at(2 * block + 1)]
        ):
            theirs, conductance = members[at(other)], 0.0
            for axis in range(3 if other != node else 0):
                bit = 4 >> axis
                pairs = (mine >> bit & theirs | theirs >> bit & mine) & _LOWER_HALF[axis]
                conductance += _faces(cells, layout, axis, pairs, here, here)
            if conductance > 0 and e < len(to):
                to[at(e)], weight[at(e)] = other, conductance
            e += conductance > 0
        first = ends[at(node)] = e if e > first + ROW else first + ROW


_RED_BITS = (np.arange(256)[:, None] >> np.array(_RED_CORNERS) & 1).astype(np.float32)


@inline
def _red_corners(layout: Layout, red: int) -> tuple[int, int, int, int]:
    """From a block's index to its `_RED_CORNERS` in the field `red`."""
    corner, field = layout.corner, red - layout.size
    return corner[1] + field, corner[2] + field, corner[4] + field, corner[7] + field


@kernel
def _restrict(
    work: Work, layout: Layout, index: Nodes, members: Bytes, lo: int, hi: int, red: int, b: Work
) -> None:
    corners = _red_corners(layout, red)
    for node in range(lo, hi):
        net = np.float32(0)
        for k in range(4):
            net += _RED_BITS[at(members[at(node)]), k] * work[at(index[at(node)] + corners[k])]
        b[at(node)] = net


@kernel
def _prolong(
    work: Work,
    layout: Layout,
    index: Nodes,
    members: Bytes,
    lo: int,
    hi: int,
    red: int,
    x: Work,
    factor: float,
) -> None:
    corners = _red_corners(layout, red)
    for node in range(lo, hi):
        block, part, value = index[at(node)], members[at(node)], factor * x[at(node)]
        for k in range(4):  # Without a branch: what is not for a member lands in an unread margin.
            member = -(part >> _RED_CORNERS[k] & 1)
            work[at((block + corners[k]) & member)] = value


@kernel
def _collect(
    work: Work,
    layout: Layout,
    index: Nodes,
    members: Bytes,
    lo: int,
    hi: int,
    black: int,
    red: int,
    net: Work,
    gross: Work,
) -> None:
    for node in range(lo, hi):
        signed = unsigned = 0.0
        for corner in range(8):
            field = red - layout.size if layout.corner[corner] >= layout.size else black
            value = work[at(field + index[at(node)] + layout.corner[corner])]
            value *= members[at(node)] >> corner & 1
            signed, unsigned = signed + value, unsigned + abs(value)
        net[at(node)], gross[at(node)] = signed, unsigned
