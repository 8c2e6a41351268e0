"""A fully resolved problem with a source, by the cell problems' own multigrid."""

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import ConvergenceError
from mlhom.solver import stencil
from mlhom.solver.grid import NO_LOAD, interior
from mlhom.solver.iteration import Method
from mlhom.solver.problem import check
from mlhom.solver.threads import thread_count
from mlhom.solver.volume import System


def solve_source(
    a: NDArray[np.float64], f: NDArray[np.float64], tol: float = 1e-10
) -> NDArray[np.float64]:
    """−div(a ∇u) = f for a > 0 on the unit square, u = 0 on its edge. `tol` is for the energy."""
    problems = check(a, "dirichlet", None, tol, batch=False)
    source = f / (len(a) ** 2 * problems.scales[0])

    def attempt(algebraic: bool) -> NDArray[np.float64] | None:
        system = System(
            problems,
            0,
            Method("algebraic" if algebraic else "geometric", np.float64, 200),
            0,
            thread_count(),
        )
        work, grid = system.work, system.grid
        w = int(grid["w"][2])
        u, residual = interior(work, grid, w), interior(work, grid, grid["b"])

        def refresh() -> float:
            stencil.set_residual(work, grid, problems.bc, w, NO_LOAD)
            residual[:] += source
            return float(np.sum(u * (source + residual)))

        _, bound, _ = system.iterate(
            w, refresh(), refresh, lambda e: tol * e, lambda _: None, rising=True
        )
        return u.copy() if bound < np.inf else None

    for algebraic in (False, True):
        if (solution := attempt(algebraic)) is not None:
            return solution
    raise ConvergenceError(f"the resolved problem did not reach tol = {tol:g}. Lower its contrast.")
