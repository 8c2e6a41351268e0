"""The homogenized problem −div(A ∇u) = f on a box of equal cells, for many samples at once.

`scheme` has the equations. Narrow grids are solved by `elimination`, and the others by `iteration`.
The last axis of every array counts the samples.
"""

from mlhom.solver.coarse import elimination, iteration
from mlhom.solver.coarse.scheme import Array, Scheme, Side, Tensors

__all__ = ["Scheme", "Side", "Tensors", "solve_coarse"]

_WIDEST = 110  # band, beyond which multigrid is faster


def solve_coarse(scheme: Scheme, source: Array | float) -> Array:
    """(*cells, samples): u at the cell centres, to about 1e-10 of its largest value."""
    if elimination.width(scheme) <= _WIDEST:
        return elimination.solve(scheme, source)
    return iteration.solve(scheme, source)
