"""One dimension, where every boundary condition gives the harmonic mean."""

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.solver.grid import NEUMANN
from mlhom.solver.iteration import Extras
from mlhom.solver.problem import Problems


def solve_lines(problems: Problems, extras: Extras | None) -> NDArray[np.float64]:
    """(samples, 1, 1)."""
    a, h = problems.a[0], problems.spacing[0]
    if problems.widths is not None:  # A wide cell resists as a narrow one that conducts less.
        a = a / problems.widths[0]
    least = abs(a.min(axis=1, keepdims=True))
    if problems.bc == NEUMANN and not least.all():
        raise InputError(
            "neumann forces a flux along the line, but an insulator cuts it. "
            "Use mixed or periodic, which give 0."
        )
    # In units of the largest resistance, nothing overflows; an insulator takes the whole drop.
    resistance = np.divide(least, a, out=np.ones_like(a), where=a > 0)
    mean = resistance.mean(axis=1, keepdims=True)
    if extras is not None and extras.fields:
        flux = 1.0 if problems.bc == NEUMANN else float(least[0, 0] / mean[0, 0])
        gradient = 1 / a[0] if problems.bc == NEUMANN else resistance[0] / mean[0]
        extras.potentials[0] = h * (np.cumsum(gradient) - gradient / 2)
        extras.fluxes[0] = np.full((1, a.shape[1]), flux)
    return (least / mean)[:, :, None]
