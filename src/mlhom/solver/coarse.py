"""The homogenized problem −div(A ∇u) = f on the unit square, with u = 0 on its boundary.

Cell-centred finite volumes, in energy form. The diagonal of A acts through two-point fluxes with
harmonic means, as in the cell problems. Its off-diagonal entry acts through the gradient at each cell
centre, taken from the same face fluxes. The matrix is then symmetric, and positive definite whenever
every tensor is.
"""

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import allocating_kernel, kernel
from mlhom.errors import ConvergenceError, InputError
from mlhom.solver.banded import column_stride, solve_banded


def solve_coarse(tensors: NDArray[np.float64], source: NDArray[np.float64]) -> NDArray[np.float64]:
    """(..., n, n, 2, 2) symmetric tensors and (n, n) source at the cell centres → (..., n, n)."""
    n = len(source)
    a, b, c = tensors[..., 0, 0], tensors[..., 1, 1], (tensors[..., 0, 1] + tensors[..., 1, 0]) / 2
    definite = (a > 0) & (a * b > c * c) & np.isfinite(a * b)
    if not definite.all():
        cell = tuple(int(i) for i in np.argwhere(~definite)[0])
        raise InputError(
            f"the tensor of coarse cell {cell[-2:]} is {tensors[cell].tolist()}, "
            "but it must be finite and positive definite."
        )
    stride = column_stride(n + 1)
    band, solutions = np.empty(n * n * stride), np.zeros((a.size // n**2, n * n + stride))
    solutions[:, : n * n] = source.ravel() / n**2
    entries = np.ascontiguousarray(np.stack([a, b, c], axis=-3), float)
    _solve_each(entries.reshape(-1, 3, n, n), band, stride, solutions)
    if not np.isfinite(solutions).all():
        raise ConvergenceError("round-off broke down a coarse solve. Lower the tensors' contrast.")
    return solutions[:, : n * n].reshape(a.shape)


@kernel
def _solve_each(
    entries: NDArray[np.float64],
    band: NDArray[np.float64],
    stride: int,
    solutions: NDArray[np.float64],
) -> None:
    for sample in range(len(entries)):
        _assemble(entries[sample], band, stride)
        solve_banded(band, stride, entries.shape[2] ** 2, solutions[sample])


@allocating_kernel
def _assemble(entries: NDArray[np.float64], band: NDArray[np.float64], stride: int) -> None:
    """The matrix as `banded` lays it out, from the (3, n, n) entries xx, yy and xy."""
    n = entries.shape[1]
    for position in range(len(band)):
        band[position] = 0.0
    # Per axis, the gradient at the cell's centre as weights of the cells before, at and after it.
    weights, cells = np.zeros((2, 3)), np.zeros((2, 3), np.int64)
    for i in range(n):
        for j in range(n):
            here = i * n + j
            for axis in range(2):
                own = entries[axis, i, j]
                weights[axis, 1], cells[axis, 1] = 0.0, here
                for side in (-1, 1):
                    k, m = i + side * (1 - axis), j + side * axis
                    inside = 0 <= k < n and 0 <= m < n
                    t = 2 / (1 / own + 1 / entries[axis, k, m]) if inside else 2 * own
                    band[here * stride] += t
                    if inside and side == 1:
                        band[here * stride + k * n + m - here] -= t
                    weights[axis, 1] -= side * t / (2 * own)
                    weights[axis, 1 + side] = side * t / (2 * own) if inside else 0.0
                    cells[axis, 1 + side] = k * n + m if inside else here
            for p in range(3):
                for q in range(3):
                    first, gap = min(cells[0, p], cells[1, q]), abs(cells[0, p] - cells[1, q])
                    value = entries[2, i, j] * weights[0, p] * weights[1, q]
                    band[first * stride + gap] += value if gap else 2 * value
