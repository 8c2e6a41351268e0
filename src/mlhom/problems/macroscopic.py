"""The homogenized problem of the 2D experiments, and its solutions on a common grid."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.solver.coarse import solve_coarse


def centres(n: int) -> NDArray[np.float64]:
    """(2, n, n): the coordinates of the cell centres in the unit square."""
    return (np.indices((n, n)) + 0.5) / n


@cache
def source(n: int) -> NDArray[np.float64]:
    return 100 * centres(n).sum(axis=0)


def mean_solution(tensors: Any) -> NDArray[np.float64]:
    """The mean over the first axis of the solutions for (samples, n, n, 2, 2) tensors."""
    return solutions(tensors).mean(axis=0)


def solutions(tensors: Any) -> NDArray[np.float64]:
    return np.array([solve_coarse(tensor, source(len(tensor))) for tensor in tensors])


def refine(u: NDArray[np.float64], n: int, linear: bool) -> NDArray[np.float64]:
    """(..., m, m) cell values on n × n cells: piecewise constant, or bilinear with 0 on the edge."""
    m, x = u.shape[-1], (np.arange(n) + 0.5) / n
    if linear:
        nodes = np.concatenate([[0], (np.arange(m) + 0.5) / m, [1]])
        matrix = np.transpose([np.interp(x, nodes, np.pad(unit, 1)) for unit in np.eye(m)])
    else:
        matrix = np.eye(m)[(x * m).astype(int)]
    return matrix @ u @ matrix.T
