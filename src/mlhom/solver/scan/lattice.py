"""Where the cells of a volume lie, split by the two colours of a chessboard.

Cells count from 1 and are ringed by ghosts. Cell (i, j, k) has the position p = origin + i·s₀ + j·s₁ + k.
The strides are odd, so p is odd on red cells and even on black ones, and all six neighbours of a cell
have the other colour. A field holds one colour, with position p at index p // 2.

No face is stored: each follows from its two cells. Those hold their resistivity, which is infinite in an
insulator and in the ghosts of a closed end, and 0 in those of a grounded end.

A binary lattice, of cubes of which only one phase conducts, holds bytes instead: 1 in that phase, 0 where
closed and 2 where grounded. A face is then the product. A second byte holds the sum of a cell's faces.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mlhom.solver.grid import Work, aligned
from mlhom.solver.simd import LANES
from mlhom.solver.threads import map_threads

BLACK, RED = 0, 1
CORNERS = np.array(list(product((0, 1), repeat=3)))  # of a block of 2 × 2 × 2 cells
_CHUNK = 1 << 17  # the least number of cells in one call of a kernel

LAYOUT = np.dtype(
    [
        ("s", np.int64, 3),  # strides
        # Sides count as below and above along axis 0, then along 1 and 2.
        ("shift", np.int64, (2, 6)),  # by colour and side, from a cell's index to its neighbour's
        (
            "strength",
            np.float64,
            3,
        ),  # A face is 2 × strength / the sum of its cells' resistivities.
        ("size", np.int64),  # of a field. In `Lattice.cells`, each colour has as many.
        ("start", np.int64),  # the index of cell (1, 1, 1), which is black
        (
            "corner",
            np.int64,
            8,
        ),  # from the index of a block's first cell to each of its cells
    ]
)
Layout: TypeAlias = np.record


Cells: TypeAlias = NDArray[np.uint8 | np.floating]


class Lattice:
    """The cells, and a workspace of fields, cut along axis 0 into chunks. Every end starts closed."""

    def __init__(
        self,
        shape: Sequence[int],
        strengths: Sequence[float],
        dtype: type,
        fields: int,
        binary: bool,
    ) -> None:
        self.shape = n = tuple(shape)
        self.padded = (n[0] + 2, n[1] + 2 | 1, n[2] + 2 | 1)
        s = np.array([self.padded[1] * self.padded[2], self.padded[2], 1])
        first = _aligned(int(s.sum() + s[0]) // 2 + LANES)
        self.origin = int(2 * first - s.sum())
        self.size = _aligned((self.origin + int(s[0]) * (n[0] + 4)) // 2 + 2 * LANES)
        self.work: Work = aligned(fields * self.size, dtype)
        self.fields = [self.size * k for k in range(fields)]
        self.cells: Cells = (
            aligned(4 * self.size, np.uint8) if binary else aligned(2 * self.size, dtype)
        )
        self.binary, self.closed = binary, 0 if binary else np.inf
        self.layout = layout = np.zeros(1, LAYOUT)[0]
        steps, within = np.outer(s, (-1, 1)).ravel(), CORNERS @ s
        layout["s"], layout["strength"], layout["start"] = s, strengths, first
        layout["shift"], layout["size"] = (steps // 2, (steps + 1) // 2), self.size
        layout["corner"] = within % 2 * self.size + within // 2
        # A chunk is whole blocks of 4 planes, so that it is also whole on the second coarse level.
        thickness = 4 * -(-_CHUNK // (4 * int(s[0])))
        self.planes = list(pairwise([*range(0, n[0], thickness), n[0]]))
        cuts = [_aligned(first + start * int(s[0]) // 2) for start, _ in self.planes]
        self.chunks = list(pairwise([*cuts, (self.origin + int(s @ n)) // 2 + 1]))

    def fill(self, a: NDArray[np.number], scale: float, threads: int) -> None:
        """From conductivities, in units of `scale`."""
        plane, (_, rows, length) = int(self.layout["s"][0]), self.shape
        halves = self.cells.reshape(-1, self.size)[:2]

        def fill_planes(planes: tuple[int, int]) -> None:
            part = np.full((planes[1] - planes[0], *self.padded[1:]), self.closed, halves.dtype)
            inner, values = part[:, 1 : rows + 1, 1 : length + 1], a[slice(*planes)]
            if self.binary:
                np.not_equal(values, values.dtype.type(0), out=inner.view(bool))
            else:
                with np.errstate(divide="ignore"):
                    np.divide(scale, values, out=inner, dtype=np.float64, casting="same_kind")
                np.abs(part, out=part)  # for −0.0
            for offset in (0, 1):
                p, line = self.origin + (planes[0] + 1) * plane + offset, part.ravel()[offset::2]
                halves[p % 2, p // 2 : p // 2 + len(line)] = line

        halves[:, : (self.origin + plane) // 2 + 1] = self.closed
        halves[:, (self.origin + (self.shape[0] + 1) * plane) // 2 :] = self.closed
        map_threads(fill_planes, self.planes, threads)

    def resistivity(self, values: Cells) -> NDArray[np.float64]:
        """Of some of the `cells`."""
        return (
            np.array([np.inf, 1, 0])[values.view(np.uint8)]
            if self.binary
            else values.astype(float, copy=False)
        )

    def set_ends(self, grounded: Sequence[int], threads: int) -> None:
        """Ground both ends of these axes, and close the others."""
        for axis, n in enumerate(self.shape):
            lines = [np.arange(1, m + 1) for m in self.shape]
            lines[axis] = np.array([0, n + 1])
            p = sum(np.ix_(*map(np.multiply, lines, self.layout["s"])), np.array(self.origin))
            value = 2 * self.binary if axis in grounded else self.closed
            self.cells[(p & 1) * self.size + (p >> 1)] = value
        if self.binary:
            map_threads(self._sum_faces, self.chunks, threads)

    def _sum_faces(self, chunk: tuple[int, int]) -> None:
        (lo, hi), cells = chunk, self.cells.reshape(4, -1)
        for colour, shifts in enumerate(self.layout["shift"].tolist()):
            around = sum(cells[1 - colour, lo + shift : hi + shift] for shift in shifts)
            cells[2 + colour, lo:hi] = around * (cells[colour, lo:hi] == 1)

    def field(self, start: int) -> Work:
        return self.work[start : start + self.size]

    def merged(self, black: Cells, red: Cells) -> Cells:
        """Two colours as one array of cells, with its ghosts."""
        both = np.stack([black, red], axis=1)
        cells = both.ravel()[self.origin :][: np.prod(self.padded)].reshape(self.padded)
        return cells[:, : self.shape[1] + 2, : self.shape[2] + 2]


def _aligned(index: int) -> int:
    return -(-index // LANES) * LANES
