"""Very small planes with dirichlet conditions, by elimination, a sample in each lane of a vector.

On so few cells multigrid spends its time on ghosts and coarse grids. The energy form is c − bᵀA⁻¹b, so
eliminating cell after cell gives it without a solution, and only one row of cells is held at a time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import inline, kernel
from mlhom.solver.grid import DIRICHLET, at
from mlhom.solver.problem import Problems, Results
from mlhom.solver.simd import LANES, load, store, zeros

Floats = NDArray[np.float64]
_LONGEST = 16  # cells along a side; at 32 multigrid is as fast
_ROUNDING = 1e-12  # over the contrast, about 20 times the condition number times the precision


def suits(problems: Problems) -> NDArray[np.bool_]:
    """By sample, whether this method serves it, with its round-off within `tol`."""
    small = len(problems.shape) == 2 and max(problems.shape) <= _LONGEST
    plain = problems.bc == DIRICHLET and problems.network is None
    return (problems.least * problems.tol >= _ROUNDING) & (small and plain)


def solve_directly(problems: Problems, samples: NDArray[np.int64], results: Results) -> None:
    (_, down, across), strengths, _ = problems.kernel_arrays()
    m = problems.shape[1]
    rho = np.empty(2 * math.prod(problems.shape) * LANES)
    window, forms = np.empty((m + 1) * (m + 3) * LANES), np.empty(3 * LANES)
    cells = down, across, problems.scales, strengths, m
    _eliminate_all(cells, samples, rho, window, forms, results.forms)
    energies = np.einsum("nii->ni", results.forms[samples])
    results.errors[samples] = energies * _ROUNDING / problems.least[samples, None]


@kernel
def _eliminate_all(
    cells: tuple[Floats, Floats, Floats, Floats, int],
    samples: NDArray[np.int64],
    rho: Floats,
    window: Floats,
    forms: Floats,
    results: Floats,
) -> None:
    down, across, scales, strengths, m = cells
    count = down.shape[1]
    for start in range(0, len(samples), LANES):
        for lane in range(LANES):
            sample = samples[min(start + lane, len(samples) - 1)]
            units = 2 * strengths[1] / scales[sample], 2 * strengths[2] / scales[sample]
            for p in range(count):
                rho[at(p * LANES + lane)] = units[0] * down[sample, at(p)]
                rho[at((count + p) * LANES + lane)] = units[1] * across[sample, at(p)]
        for p in range(0, len(rho), LANES):
            store(rho, p, 1.0 / load(rho, p))
        _eliminate(rho, count, m, window, forms)
        for lane in range(min(LANES, len(samples) - start)):
            sample = samples[start + lane]
            results[sample, 0, 0], results[sample, 1, 1] = forms[lane], forms[LANES + lane]
            results[sample, 0, 1] = results[sample, 1, 0] = forms[2 * LANES + lane]


@inline
def _column(p: int, m: int) -> int:
    """Cell p's place in the window: its diagonal, its ties to the next m cells, and the two loads."""
    return p % (m + 1) * (m + 3) * LANES


@kernel
def _enter(rho: Floats, count: int, m: int, p: int, window: Floats, forms: Floats) -> None:
    """Put cell p into the window, and its faces' share of c into `forms`.

    `rho` has the resistances of half cells. Across an outer face u = x drops by ½, else by 1.
    """
    column, diagonal = _column(p, m), zeros(rho)
    for r in range(1, m + 1):
        store(window, column + r * LANES, 0.0)
    for axis in range(2):
        here, step = (axis * count + p) * LANES, (1 if axis else m)
        first, last = (p % m == 0, p % m == m - 1) if axis else (p < m, p >= count - m)
        own = load(rho, here)
        below = 1.0 / (own if first else own + load(rho, here - step * LANES))
        above = 1.0 / (own if last else own + load(rho, here + step * LANES))
        diagonal += below + above
        if not last:
            store(window, column + step * LANES, 0.0 - above)
        drive = (0.5 if last else 1.0) * above - (0.5 if first else 1.0) * below
        store(window, column + (m + 1 + axis) * LANES, drive)
        energy = (0.25 if last else 1.0) * above + (0.25 if first else 0.0) * below
        store(forms, axis * LANES, load(forms, axis * LANES) + energy)
    store(window, column, diagonal)


@kernel
def _eliminate(rho: Floats, count: int, m: int, window: Floats, forms: Floats) -> None:
    for entry in range(3):
        store(forms, entry * LANES, 0.0)
    for p in range(m):
        _enter(rho, count, m, p, window, forms)
    for p in range(count):
        if p + m < count:
            _enter(rho, count, m, p + m, window, forms)
        column, loads = _column(p, m), (m + 1) * LANES
        inverse = 1.0 / load(window, column)
        first, second = load(window, column + loads), load(window, column + loads + LANES)
        store(forms, 0, load(forms, 0) - first * inverse * first)
        store(forms, LANES, load(forms, LANES) - second * inverse * second)
        store(forms, 2 * LANES, load(forms, 2 * LANES) - first * inverse * second)
        target = column
        for r in range(1, min(m, count - 1 - p) + 1):
            target += (m + 3) * LANES
            target = 0 if target == len(window) else target
            tie = column + r * LANES
            factor = load(window, tie) * inverse
            for s in range(0, (m - r + 1) * LANES, LANES):
                store(window, target + s, load(window, target + s) - factor * load(window, tie + s))
            for s in range(loads, loads + 2 * LANES, LANES):
                change = factor * load(window, column + s)
                store(window, target + s, load(window, target + s) - change)
