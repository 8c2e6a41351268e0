"""The effective tensor of a box of cells: the functions that others call."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlhom.solver import accuracy, line, schemes
from mlhom.solver.grid import NEUMANN
from mlhom.solver.iteration import Extras
from mlhom.solver.methods import solve_forms
from mlhom.solver.problem import Problems, Spacing, check


@dataclass(frozen=True)
class CellSolution:
    tensor: NDArray[np.float64]  # NaN where an entry needs a load that was not solved
    potentials: dict[int, NDArray[np.float64]]  # by load: u at the cell centres
    fluxes: dict[int, NDArray[np.float64]]  # by load: a∇u at the cell centres, (d, *shape)


def homogenize(
    a: ArrayLike | tuple[ArrayLike, ...],
    *,
    bc: str = "mixed",
    spacing: Spacing = None,
    tol: float = 1e-6,
) -> NDArray[np.float64]:
    """The (d, d) effective conductivity of a box of cells.

    Args:
        a: conductivities in 1, 2 or 3 dimensions, or a tuple of one such array per axis. Zero is
            an insulator.
        bc: "dirichlet", "periodic", "mixed" or "neumann".
        spacing: the cells' size, one number or one per axis. An axis's entry may be a sequence of
            its cells' widths.
        tol: bounds the error of entry ij relative to √(A_ii A_jj). For "mixed", √tol bounds the
            off-diagonal entries; entry ij is then the mean flux along i under a gradient along j.

    Raises:
        ValueError: for bad input.
        mlhom.ConvergenceError: if `tol` cannot be reached.
    """
    return solve_tensors(check(a, bc, spacing, tol, batch=False, copy=False))[0]


def homogenize_batch(
    a: ArrayLike | tuple[ArrayLike, ...],
    *,
    bc: str = "mixed",
    spacing: Spacing = None,
    tol: float = 1e-6,
) -> NDArray[np.float64]:
    """`homogenize` for each sample along the first axis, on all threads: (n, d, d).

    A sample's tensor does not depend on the rest of the batch, nor on the number of threads.
    """
    return solve_tensors(check(a, bc, spacing, tol, batch=True))


def sample_tensors(
    a: NDArray[np.floating], bc: str, spacing: Sequence[float], tol: float, off_diagonal: bool
) -> NDArray[np.float64]:
    """`homogenize_batch` for samples of one law, which may all take the method that suits the first."""
    a, order = thinnest_first(a, spacing)
    problems = check(a, bc, [spacing[k] for k in order], tol, batch=True)
    tensors = solve_tensors(replace(problems, diagonal=not off_diagonal, together=True))
    return in_given_order(tensors, order)


def thinnest_first(
    a: NDArray[np.floating], spacing: Sequence[float]
) -> tuple[NDArray[np.floating], list[int]]:
    """Samples with their axes reordered, and that order.

    The error bound sends the residual along the first axis, and is far sharper if that is the strongest.
    """
    order = np.argsort(spacing, kind="stable").tolist()
    return a.transpose(0, *(k + 1 for k in order)), order


def in_given_order(tensors: NDArray[np.float64], order: list[int]) -> NDArray[np.float64]:
    back = np.argsort(order)
    return tensors[:, back[:, None], back]


def solve_cell(
    a: Any,
    *,
    bc: str = "mixed",
    spacing: Spacing = None,
    tol: float = 1e-6,
    loads: Sequence[int] | None = None,
    fields: bool = False,
    progress: Callable[[float], None] | None = None,
    reserve: Callable[[float], None] = lambda _: None,
) -> CellSolution:
    """`homogenize` for some loads only (neumann needs all), with fields and progress in [0, 1].

    Each method that is tried first tells `reserve` the bytes that it needs, without the fields.
    """
    problems = check(a, bc, spacing, tol, batch=False, copy=False)
    d = len(problems.shape)
    if loads is not None and bc != "neumann":
        problems = replace(problems, loads=tuple(loads))
    extras = Extras(progress, fields, reserve)
    tensor = solve_tensors(problems, extras)[0]
    skipped = [axis for axis in range(d) if axis not in problems.loads]
    tensor[skipped, :] = tensor[:, skipped] = np.nan
    return CellSolution(tensor, extras.potentials, extras.fluxes)


def check_cells(a: Any) -> None:
    """Raise InputError, naming the first bad cell, unless `a` holds conductivities."""
    check(a, "mixed", None, 0.5, batch=False, copy=False)


def memory_needed(shape: Sequence[int]) -> int:
    """About the bytes of one solve by the most demanding method, its input included."""
    if len(shape) == 1:
        return 48 * shape[0]
    return 160 * math.prod(n + 2 for n in shape)


def solve_tensors(problems: Problems, extras: Extras | None = None) -> NDArray[np.float64]:
    """(samples, d, d)."""
    if len(problems.shape) == 1:
        return line.solve_lines(problems, extras)
    if problems.widths is not None:
        tensors = solve_tensors(schemes.cells(problems.in_double(), problems.widths), extras)
        if extras is not None:  # The network was in units of the sample's scale.
            scale, forced = problems.scales[0], problems.bc == NEUMANN
            for field in (extras.potentials if forced else extras.fluxes).values():
                field *= 1 / scale if forced else scale
        return tensors * problems.scales[:, None, None]
    return accuracy.tensors(problems, solve_forms(problems, extras))
