"""The homogenized problem −div(A ∇u) = f on the unit square, with u = 0 on its boundary.

Cell-centred finite volumes, in energy form. The diagonal of A acts through two-point fluxes with
harmonic means, as in the cell problems. Its off-diagonal entry acts through the gradient at each cell
centre, taken from the same face fluxes. The matrix is then symmetric, and positive definite whenever
every tensor is.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded

from mlhom.errors import InputError
from mlhom.solver.compiled import allocating_kernel


def solve_coarse(tensor: NDArray[np.float64], source: NDArray[np.float64]) -> NDArray[np.float64]:
    """(n, n, 2, 2) symmetric tensors and (n, n) source at the cell centres → (n, n) solution."""
    n = len(source)
    a, b, c = tensor[..., 0, 0], tensor[..., 1, 1], (tensor[..., 0, 1] + tensor[..., 1, 0]) / 2
    definite = (a > 0) & (a * b > c * c) & np.isfinite(a * b)
    if not definite.all():
        cell = tuple(int(i) for i in np.argwhere(~definite)[0])
        raise InputError(
            f"the tensor of coarse cell {cell} is {tensor[cell].tolist()}, "
            "but it must be finite and positive definite."
        )
    band = _assemble(np.ascontiguousarray([a, b, c]))
    u = solveh_banded(band.T, source.ravel() / n**2, overwrite_ab=True, lower=True)
    return u.reshape(n, n)


@allocating_kernel
def _assemble(entries: NDArray[np.float64]) -> NDArray[np.float64]:
    """The lower band, one row per cell, from the (3, n, n) entries xx, yy and xy."""
    n = entries.shape[1]
    band = np.zeros((n * n, n + 2))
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
                    band[here, 0] += t
                    if inside and side == 1:
                        band[here, k * n + m - here] -= t
                    weights[axis, 1] -= side * t / (2 * own)
                    weights[axis, 1 + side] = side * t / (2 * own) if inside else 0.0
                    cells[axis, 1 + side] = k * n + m if inside else here
            for p in range(3):
                for q in range(3):
                    first, gap = min(cells[0, p], cells[1, q]), abs(cells[0, p] - cells[1, q])
                    value = entries[2, i, j] * weights[0, p] * weights[1, q]
                    band[first, gap] += value if gap else 2 * value
    return band
