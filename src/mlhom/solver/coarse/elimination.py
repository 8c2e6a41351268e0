"""A narrow grid's equations as a band matrix, solved directly."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import kernel
from mlhom.errors import ConvergenceError
from mlhom.solver.coarse.banded import column_stride, solve_banded
from mlhom.solver.coarse.scheme import LOWER, UPPER, Array, Scheme, part
from mlhom.solver.simd import at

Rows = NDArray[np.int64]
_HARMLESS = 1e6  # contrast × cells² along an axis, up to which round-off stays below the tolerance
_REFINEMENTS = 12
TOL = 1e-10


def width(scheme: Scheme) -> int:
    """Of the band, with the longest axis running slowest."""
    *shorter, _ = sorted(scheme.shape[:-1])
    if scheme.coupling is None:
        return math.prod(shorter)
    # Along a side with a given flux, a cell's gradient joins the two cells beside it.
    fixed = all(side.fixed for pair in scheme.sides for side in pair)
    return math.prod(shorter) + math.prod(shorter[:-1] if fixed else shorter)


@lru_cache(maxsize=16)
def _rows(shape: tuple[int, ...]) -> Rows:
    """(cells, d, 3): along each axis the rows of the cell before, the cell, and the cell after it.

    Beyond a side stands the cell's own.
    """
    order = np.argsort(np.negative(shape), kind="stable")
    own = np.arange(math.prod(shape)).reshape(np.take(shape, order)).transpose(np.argsort(order))
    beside = [
        [own.take(np.arange(n) + step, axis, mode="clip").ravel() for step in (-1, 0, 1)]
        for axis, n in enumerate(shape)
    ]
    return np.ascontiguousarray(np.moveaxis(np.array(beside), -1, 0))


def solve(scheme: Scheme, source: Array | float) -> Array:
    (*shape, count), d = scheme.shape, len(scheme.spacing)
    rows, stride = _rows(tuple(shape)), column_stride(width(scheme))
    faces = np.array([[x[part(k, s)] for s in (LOWER, UPPER)] for k, x in enumerate(scheme.faces)])
    diagonal = np.array(scheme.diagonal).reshape(d, len(rows), count)
    coupling = np.empty(0) if scheme.coupling is None else scheme.coupling
    matrix = (
        rows,
        faces.reshape(d, 2, len(rows), count),
        diagonal,
        coupling.reshape(d, d, -1, count),
        np.array(scheme.spacing, float),
        np.empty((d, 3)),
        np.empty(len(rows) * stride),
        np.empty(len(rows) + stride),
    )

    def correction(u: Array) -> Array:
        residual = (scheme.divergence(u) + source).reshape(len(rows), count)
        _solve_each(*matrix, residual)
        return residual.reshape(scheme.shape)

    u, cells = correction(np.zeros(scheme.shape)), tuple(range(d))
    contrast = diagonal.max(axis=(0, 1)) / diagonal.min(axis=(0, 1))
    # The residual is formed from fluxes, so it keeps the weak faces that the factors may lose.
    doubtful = contrast * max(shape) ** 2 > _HARMLESS
    for _ in range(_REFINEMENTS):
        if not (doubtful.any() and np.isfinite(u).all()):
            break
        u += (step := correction(u) * doubtful)
        doubtful = ~(abs(step).max(axis=cells) <= TOL * abs(u).max(axis=cells))
    if doubtful.any() or not np.isfinite(u).all():
        raise unsolved(scheme)
    return u


def unsolved(scheme: Scheme) -> ConvergenceError:
    diagonal = np.reshape(scheme.diagonal, (-1, scheme.shape[-1]))
    contrast = (diagonal.max(axis=0) / diagonal.min(axis=0)).max()
    return ConvergenceError(
        f"round-off broke down a coarse solve, in which A* varies {contrast:.0e} times. "
        "Lower that contrast."
    )


@kernel
def _solve_each(
    rows: Rows,
    faces: Array,
    diagonal: Array,
    coupling: Array,
    spacing: Array,
    weights: Array,
    band: Array,
    x: Array,
    right: Array,
) -> None:
    """`right` becomes the solutions. `weights`, `band` and `x` are scratch."""
    cells, d = rows.shape[:2]
    stride = len(x) - cells
    for sample in range(right.shape[1]):
        for position in range(len(band)):
            band[position] = 0.0
        for position in range(len(x)):
            x[position] = 0.0
        for cell in range(cells):
            here = rows[cell, 0, 1]
            x[at(here)] = right[cell, sample]
            for k in range(d):
                lower, upper = faces[k, 0, cell, sample], faces[k, 1, cell, sample]
                band[at(here * stride)] += (lower + upper) / spacing[k]
                gap = rows[cell, k, 2] - here
                if gap > 0:
                    band[at(here * stride + gap)] -= upper / spacing[k]
                # The gradient at the centre, as weights of the three rows.
                half = 0.5 / diagonal[k, cell, sample]
                weights[k, 0] = -lower * half * (rows[cell, k, 0] != here)
                weights[k, 1] = (lower - upper) * half
                weights[k, 2] = upper * half * (gap > 0)
            for k in range(d if coupling.size else 0):
                for m in range(k + 1):
                    entry = coupling[k, m, cell, sample] / (1 + (k == m))
                    if entry == 0:
                        continue
                    for p in range(3):
                        for q in range(3):
                            first, second = rows[cell, k, p], rows[cell, m, q]
                            value = entry * weights[k, p] * weights[m, q] * (1 + (first == second))
                            start = first if first < second else second
                            band[at(start * stride + abs(first - second))] += value
        solve_banded(band, stride, cells, x)
        for cell in range(cells):
            right[cell, sample] = x[at(rows[cell, 0, 1])]
