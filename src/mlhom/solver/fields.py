"""The potential and the flux of a solved cell problem, in the user's units."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from mlhom.solver.grid import NEUMANN, PERIODIC
from mlhom.solver.problem import Problems


def cell_fields(
    problems: Problems,
    sample: int,
    values: NDArray[np.float64],
    faces_along: Callable[[int], NDArray[np.floating]],
    load: int,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """u and a∇u at the cell centres, for a unit mean gradient (for neumann, a unit flux).

    `values` is the solution with its ghosts. `faces_along` an axis gives the face above each of those.
    """
    h = problems.spacing
    forced, scale = problems.bc == NEUMANN, problems.scales[sample]
    unit = h.min() / h[load] * h.min() / scale if forced else h[load]
    potential = unit * values[(slice(1, -1),) * len(h)]
    if not forced:
        potential += unit * (np.indices(potential.shape, sparse=True)[load] + 0.5)
    flux = np.empty((len(h), *potential.shape))
    for k, n in enumerate(potential.shape):
        faces = tuple(slice(0, -1) if i == k else slice(1, -1) for i in range(len(h)))
        t = faces_along(k)[faces]
        drop = np.diff(values, axis=k, append=0)[faces] + (k == load and not forced)
        through = np.moveaxis(t * drop * (unit / h.min() * scale * (h[k] / h.min())), k, 0)
        if k == load and n == 1 and problems.bc == PERIODIC:
            through[:] = np.moveaxis(problems.a[k][sample], k, 0)
        if problems.network:
            sections = problems.network.sections
            through /= reduce(np.multiply.outer, sections[:k] + sections[k + 1 :])
        if k == load and forced:
            through[[0, -1]] = 1.0
        flux[k] = np.moveaxis(through[1:] + through[:-1], 0, k) / 2
    return potential, flux


def faces_of_cells(
    rho: NDArray[np.float64], strengths: NDArray[np.float64], axis: int
) -> NDArray[np.float64]:
    """The face above each cell, from the resistivities with their ghosts."""
    with np.errstate(divide="ignore"):
        return 2 * float(strengths[axis]) / (rho + np.roll(rho, -1, axis))
