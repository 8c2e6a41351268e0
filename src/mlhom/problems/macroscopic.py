"""The homogenized problem of the 2D experiments, and its solutions on a common grid."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from mlhom.solver.coarse import solve_coarse


def centres(n: int) -> NDArray[np.float64]:
    """(2, n, n): the coordinates of the cell centres in the unit square."""
    return (np.indices((n, n)) + 0.5) / n


@cache
def source(n: int) -> NDArray[np.float64]:
    return 100 * centres(n).sum(axis=0)


def solutions(tensors: NDArray[np.float64]) -> NDArray[np.float64]:
    """(..., n, n, 2, 2) → (..., n, n)."""
    return solve_coarse(tensors, source(tensors.shape[-3]))


def refine(u: NDArray[np.float64], n: int, linear: bool) -> NDArray[np.float64]:
    """(..., m, m) cell values on n × n cells: piecewise constant, or bilinear with 0 on the edge."""
    matrix = _interpolation(u.shape[-1], n, linear)
    return u if u.shape[-1] == n else matrix @ u @ matrix.T


@cache
def _interpolation(m: int, n: int, linear: bool) -> NDArray[np.float64]:
    x = (np.arange(n) + 0.5) / n
    if not linear:
        return np.eye(m)[(x * m).astype(int)]
    nodes = np.concatenate([[0], (np.arange(m) + 0.5) / m, [1]])
    return np.transpose([np.interp(x, nodes, np.pad(unit, 1)) for unit in np.eye(m)])
