"""Cholesky's method for a band matrix. On bands this narrow LAPACK's takes three times as long.

Column j of the lower triangle starts at band[j * stride] with its diagonal entry. Zeros follow the
`width` entries below that, so that whole vectors may run past them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import kernel
from mlhom.solver.simd import LANES, load, store, total, zeros


def column_stride(width: int) -> int:
    return width + LANES


@kernel
def solve_banded(
    band: NDArray[np.float64], stride: int, count: int, x: NDArray[np.float64]
) -> None:
    """Overwrite the matrix by its factor, and the right-hand side by the solution.

    `x` has `stride` zeros after its `count` entries.
    """
    width = stride - LANES
    for j in range(count):
        column, scale = j * stride, 0.0
        for start in range(0, width + 1, LANES):
            # The column d places to the left has its entry of row j at column − d (stride − 1).
            even, odd = load(band, column + start), zeros(band)
            reach, left = min(j, width - start), column
            for _ in range(reach // 2):
                left -= stride - 1
                even -= band[np.uint64(left)] * load(band, left + start)
                left -= stride - 1
                odd -= band[np.uint64(left)] * load(band, left + start)
            if reach % 2:
                left -= stride - 1
                even -= band[np.uint64(left)] * load(band, left + start)
            store(band, column + start, even + odd)
            if start == 0:
                scale = 1 / math.sqrt(band[column])
            store(band, column + start, scale * (even + odd))
        solved = x[j] * scale
        for start in range(0, width + 1, LANES):
            store(x, j + start, load(x, j + start) - solved * load(band, column + start))
        x[j] = solved
    for j in range(count - 1, -1, -1):
        known = zeros(band)
        for start in range(1, width + 1, LANES):
            known += load(band, j * stride + start) * load(x, j + start)
        x[j] = (x[j] - total(known)) / band[j * stride]
