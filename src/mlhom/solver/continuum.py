"""The exact tensor of a piecewise constant medium, enclosed by the two schemes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlhom.errors import ConvergenceError, InputError
from mlhom.solver import schemes
from mlhom.solver.cell import in_given_order, memory_needed, solve_tensors, thinnest_first
from mlhom.solver.grid import DIRICHLET, MIXED, NEUMANN
from mlhom.solver.iteration import Extras
from mlhom.solver.problem import MAX_CELLS, Problems, Spacing, check
from mlhom.solver.schemes import Array

Cells = ArrayLike | tuple[ArrayLike, ...]
Progress = Callable[[float], None] | None
_ROUNDING = 1e-13  # of a harmonic mean
_LOOSEST = 1e-2


def bound_diagonal(
    a: Cells,
    bc: str,
    spacing: Spacing,
    refine: int,
    tol: float,
    loads: Sequence[int] | None = None,
    reserve: Callable[[tuple[int, ...]], None] = lambda shape: None,
    progress: Progress = None,
) -> tuple[Array, Array]:
    """Bounds that include the solver's error; NaN for an axis that is not among `loads`.

    Where round-off keeps `tol` out of reach, a looser one serves, and the bounds widen by it.
    `reserve` is told the refined shape before anything is allocated, and may refuse.
    """
    problems = check(a, bc, spacing, tol, batch=False)
    if isinstance(refine, bool) or not isinstance(refine, Integral) or refine < 1:
        raise InputError(f"refine is {refine!r}; give a whole number of 1 or more.")
    if problems.multipliers:
        raise InputError(
            "this grid has multipliers on its faces, which belong to the grid and have no meaning "
            "without it. Drop --continuum, or MULTX, MULTY and MULTZ."
        )
    if len(problems.shape) == 1:
        exact = solve_tensors(problems)[0, 0]
        return exact * (1 - _ROUNDING), exact * (1 + _ROUNDING)
    shape = tuple(n * int(refine) for n in problems.shape)
    if math.prod(n + 3 for n in shape) > MAX_CELLS:
        raise InputError(f"refine = {refine} makes over {MAX_CELLS:,} cells; lower it.")
    reserve(shape)
    distinct = {id(x): x for x in problems.a}
    refined = {key: split(x, [int(refine)] * len(shape)) for key, x in distinct.items()}
    widths = [x.repeat(int(refine)) for x in problems.widths or map(np.ones, problems.shape)]
    problems = replace(problems, a=tuple(refined[id(x)] for x in problems.a), widths=None)
    if loads is not None and problems.bc != NEUMANN:
        problems = replace(problems, loads=tuple(loads))
    bounds = []
    for done, (scheme, side) in enumerate([(_lower, -1), (_upper, 1)]):
        report = _part(progress, done, 2)
        asked = problems
        while True:
            try:
                diagonal = np.diag(scheme(asked, widths, report)[0])
                break
            except ConvergenceError:
                if asked.tol >= _LOOSEST:
                    raise
                asked = replace(asked, tol=min(100 * asked.tol, _LOOSEST))
        bounds.append(diagonal / (1 - side * asked.tol))
    return bounds[0], bounds[1]


def memory_for_bounds(shape: Sequence[int]) -> int:
    """About the bytes of one solve by each scheme: the faces are held beside the solver's fields."""
    return memory_needed(shape) + 8 * (len(shape) + 3) * math.prod(n + 1 for n in shape)


def split(a: NDArray[np.floating], parts: Sequence[int]) -> NDArray[np.floating]:
    """Each cell of (samples, *cells) as so many along each axis."""
    for axis, count in enumerate(parts, start=1):
        a = a.repeat(count, axis)
    return a


def both_schemes(
    a: NDArray[np.floating],
    bc: str,
    tol: float,
    widths: Sequence[Array | float] | None = None,  # per axis, of all cells or of each
    off_diagonal: bool = True,
) -> tuple[Array, Array]:
    """The (samples, d, d) tensors by cells and by corners, for samples of one law."""
    given = [np.broadcast_to(x, n) for x, n in zip(widths or [1.0] * 3, a.shape[1:], strict=False)]
    a, order = thinnest_first(a, [float(f"{x.mean():.6g}") for x in given])
    given = [given[k] for k in order]
    problems = check(a, bc, [x.mean() for x in given], tol, batch=True)
    lines = [x / x.mean() if np.ptp(x) else np.ones(len(x)) for x in given]
    problems = replace(problems, diagonal=not off_diagonal, together=True)
    if len(lines) == 1:  # Both are exact.
        tensors = solve_tensors(replace(problems, a=(problems.a[0] / lines[0],)))
        return tensors, tensors
    lower = _lower(problems, lines)
    if problems.bc == MIXED and off_diagonal:
        # The corners' loads are solved apart, so the cells tell what a mean flux needs: see `accuracy`.
        diagonal = np.einsum("nii->ni", lower) / problems.scales[:, None]
        share = diagonal.min(where=diagonal > 0, initial=1.0)
        problems = replace(problems, tol=max(tol * share, min(tol, 1e-10)))
    return in_given_order(lower, order), in_given_order(_upper(problems, lines), order)


def _part(progress: Progress, done: int, parts: int) -> Progress:
    return (lambda fraction: progress((done + fraction) / parts)) if progress else None


def _lower(problems: Problems, widths: Sequence[Array], progress: Progress = None) -> Array:
    extras = Extras(progress) if progress else None
    if all(np.all(width == 1) for width in widths):
        return solve_tensors(problems, extras)
    return solve_tensors(schemes.cells(problems, widths), extras) * problems.scales[:, None, None]


def _upper(problems: Problems, widths: Sequence[Array], progress: Progress = None) -> Array:
    d = len(widths)
    # Mixed prescribes other corners for each load, so each has a network of its own.
    groups = [(j,) for j in problems.loads] if problems.bc == MIXED else [problems.loads]
    tensors = np.full((len(problems.scales), d, d), np.nan)
    for done, loads in enumerate(groups):
        fixed = {DIRICHLET: range(d), MIXED: loads}.get(problems.bc, ())
        if any(len(widths[k]) == 1 for k in fixed):  # Every corner is prescribed: u = x.
            for j in loads:
                tensors[:, :, j] = 0
                tensors[:, j, j] = schemes.volume_mean(problems, j, widths)
            continue
        report = _part(progress, done, len(groups))
        network = schemes.corners(replace(problems, loads=loads), widths)
        solved = solve_tensors(network, Extras(report) if report else None)
        tensors[:, :, loads] = solved[:, :, loads] * problems.scales[:, None, None]
    return tensors
