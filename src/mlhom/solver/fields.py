"""The potential and the flux of a solved cell problem, in the user's units."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from mlhom.solver.grid import NEUMANN, PERIODIC, Grid, Work, interior, padded
from mlhom.solver.problem import Problems


def cell_fields(
    problems: Problems, sample: int, work: Work, grid: Grid, load: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """u and a∇u at the cell centres, for a unit mean gradient (for neumann, a unit flux)."""
    h, w = problems.spacing, grid["w"][load + grid["first"]]
    forced, scale = problems.bc == NEUMANN, problems.scales[sample]
    unit = h.min() / h[load] * h.min() / scale if forced else h[load]
    values = padded(work, grid, w).astype(float)
    potential = unit * interior(work, grid, w).astype(float)
    if not forced:
        potential += unit * (np.indices(potential.shape, sparse=True)[load] + 0.5)
    flux = np.empty((len(h), *potential.shape))
    for k, n in enumerate(potential.shape):
        faces = tuple(slice(0, -1) if i == k else slice(1, -1) for i in range(len(h)))
        t = padded(work, grid, grid["t"][k + grid["first"]])[faces]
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
