"""The effective tensor of a box of cells: the public functions, and the choice of method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlhom.errors import ConvergenceError, InputError
from mlhom.solver import accuracy, direct, line, schemes
from mlhom.solver.batch import solve_samples
from mlhom.solver.grid import MIXED, NEUMANN, workspace
from mlhom.solver.problem import Problems, Results, Spacing, check
from mlhom.solver.threads import map_threads, thread_count
from mlhom.solver.volume import Extras, Method, solve_volume

_SINGLE_TOL = 5e-7  # the least tol that single precision serves
_GEOMETRIC_CONTRAST = 5e7
_GEOMETRIC_ITERATIONS = 40  # by then, algebraic multigrid would have been cheaper
_ITERATIONS = 600
_PATIENCE = 1 << 18  # cells × iterations that take as long as the smallest algebraic solve
_SINGLE_CONTRAST = 1e4  # for algebraic multigrid
_MAX_CONTRAST = 1e30  # coarse conductances are stored in single precision
_SMALL = 1 << 21  # up to this many cells, a sample is one compiled call
_CHUNK = 1 << 18  # cells in a thread's piece of a batch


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
    return solve_tensors(check(a, bc, spacing, tol, batch=False))[0]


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


def solve_cell(
    a: Any,
    *,
    bc: str = "mixed",
    spacing: Spacing = None,
    tol: float = 1e-6,
    loads: Sequence[int] | None = None,
    fields: bool = False,
    progress: Callable[[float], None] | None = None,
) -> CellSolution:
    """`homogenize` for some loads only (neumann needs all), with fields and progress in [0, 1]."""
    problems = check(a, bc, spacing, tol, batch=False)
    d = len(problems.shape)
    if loads is not None and bc != "neumann":
        problems = replace(problems, loads=tuple(loads))
    extras = Extras(progress, fields)
    tensor = solve_tensors(problems, extras)[0]
    skipped = [axis for axis in range(d) if axis not in problems.loads]
    tensor[skipped, :] = tensor[:, skipped] = np.nan
    return CellSolution(tensor, extras.potentials, extras.fluxes)


def check_cells(a: Any) -> None:
    """Raise InputError, naming the first bad cell, unless `a` holds conductivities."""
    check(a, "mixed", None, 0.5, batch=False)


def memory_needed(shape: Sequence[int], fields: bool = False) -> int:
    """About the bytes of one solve at high contrast, its input included."""
    if len(shape) == 1:
        return 48 * shape[0]
    return (160 + 160 * fields) * math.prod(n + 2 for n in shape)


def solve_tensors(problems: Problems, extras: Extras | None = None) -> NDArray[np.float64]:
    """(samples, d, d)."""
    if len(problems.shape) == 1:
        return line.solve_lines(problems, extras)
    if problems.widths is not None:
        tensors = solve_tensors(schemes.cells(problems, problems.widths), extras)
        if extras is not None:  # The network was in units of the sample's scale.
            scale, forced = problems.scales[0], problems.bc == NEUMANN
            for field in (extras.potentials if forced else extras.fluxes).values():
                field *= 1 / scale if forced else scale
        return tensors * problems.scales[:, None, None]
    return accuracy.tensors(problems, solve_forms(problems, extras))


def solve_forms(problems: Problems, extras: Extras | None = None) -> Results:
    """Try the cheapest method that may serve each sample, and hand its failures to the next."""
    count, d = len(problems.scales), len(problems.shape)
    results = Results.empty(count, d)
    shares = np.full((count, d), accuracy.FIRST_SHARE.get(problems.bc, 1.0))
    if len(problems.loads) == 1:
        shares[:] = 1.0  # Only a diagonal entry is asked for.
    single = problems.tol >= _SINGLE_TOL and not (problems.network and problems.network.rounds)
    tiny = direct.suits(problems) & (extras is None)
    if tiny.any():
        threads = thread_count()
        pieces = np.array_split(np.flatnonzero(tiny), min(threads, 1 + tiny.sum() // 256))
        map_threads(lambda some: direct.solve_directly(problems, some, results), pieces, threads)
    mild = problems.least * _GEOMETRIC_CONTRAST >= 1
    method = Method(False, np.float32 if single else np.float64, _GEOMETRIC_ITERATIONS)
    failed = _attempt(problems, np.flatnonzero(mild & ~tiny), method, shares, results, extras)
    if len(failed) == 0 and (mild | tiny).all():
        return results
    hard = np.union1d(failed, np.flatnonzero(~(mild | tiny)))
    if (patience := _PATIENCE // math.prod(problems.shape)) >= 2 * _GEOMETRIC_ITERATIONS:
        # On so few cells, hundreds of iterations cost less than setting up aggregates.
        conducting, method = (
            problems.least[hard] > 1e-12,
            Method(False, np.float64, min(patience, 400)),
        )
        failed = _attempt(problems, hard[conducting], method, shares, results, extras)
        hard = np.union1d(failed, hard[~conducting])
        if len(hard) == 0:
            return results
    least = np.array([problems.least_conducting(sample) for sample in hard])
    if least.min() * _MAX_CONTRAST < 1:
        raise InputError(
            f"{_name(problems, hard[least.argmin()])} has a contrast above {_MAX_CONTRAST:g}. "
            "Give the cells that stand for an insulator the conductivity 0."
        )
    easier = single & (least * _SINGLE_CONTRAST >= 1)
    failed = _attempt(
        problems, hard[easier], Method(True, np.float32, _ITERATIONS), shares, results, extras
    )
    hardest = np.union1d(failed, hard[~easier])
    failed = _attempt(
        problems, hardest, Method(True, np.float64, _ITERATIONS), shares, results, extras
    )
    if len(failed):
        raise ConvergenceError(
            f"{_name(problems, failed[0])} did not reach tol = {problems.tol:g}: round-off is too "
            f"large at its contrast of {1 / problems.least_conducting(failed[0]):.1e}. Raise tol, "
            "or give the cells that stand for an insulator the conductivity 0."
        )
    return results


def _name(problems: Problems, sample: int) -> str:
    return f"sample {sample}" if problems.batch else "the medium"


def _attempt(
    problems: Problems,
    samples: NDArray[np.int64],
    method: Method,
    shares: NDArray[np.float64],
    results: Results,
    extras: Extras | None,
) -> NDArray[np.int64]:
    """Solve `samples` by one method. Returns those that did not reach the tolerance."""
    loads = list(problems.loads)
    failed = []
    for _ in range(3):
        if len(samples) == 0:
            break
        results.errors[samples] = np.inf
        _run(problems, samples, method, shares, results, extras)
        solved = (results.errors[samples][:, loads] < np.inf).all(axis=1)
        failed.append(samples[~solved])
        samples = samples[solved]
        if problems.bc not in (MIXED, NEUMANN):
            return failed[0]
        # Here a load's share depends on the other loads, and is known only now.
        needed = accuracy.shares(problems, results, samples)
        tol = accuracy.iteration_tol(problems.tol, method.dtype)
        allowed = tol * needed * np.einsum("nii->ni", results.forms[samples])
        short = ~(results.errors[samples] <= allowed)[:, loads].all(axis=1)
        samples = samples[short]
        shares[samples] = 0.9 * needed[short]
    return np.concatenate([*failed, samples])


def _run(
    problems: Problems,
    samples: NDArray[np.int64],
    method: Method,
    shares: NDArray[np.float64],
    results: Results,
    extras: Extras | None,
) -> None:
    cells, threads = math.prod(problems.shape), thread_count()
    if method.algebraic or extras is not None or cells > _SMALL:
        across = threads if cells <= _SMALL and len(samples) >= threads else 1
        wanted = extras or Extras()
        map_threads(
            lambda sample: solve_volume(
                problems, sample, method, shares[sample], results, wanted, threads // across
            ),
            samples.tolist(),
            across,
        )
        return
    a, strengths, geometry = problems.kernel_arrays()
    tol = accuracy.iteration_tol(problems.tol, method.dtype)
    idle: list[Any] = []  # workspaces, reused from chunk to chunk

    def solve_chunk(chunk: NDArray[np.int64]) -> None:
        try:
            space = idle.pop()
        except IndexError:
            space = workspace(problems.shape, problems.strengths.tolist(), method.dtype)
        arguments = (
            a,
            chunk,
            problems.scales,
            strengths,
            geometry,
            np.array(problems.loads),
            problems.bc,
            tol,
            method.iterations,
            shares,
        )
        solve_samples(*space, *arguments, results.forms, results.details)
        idle.append(space)

    step = max(1, min(_CHUNK // cells, max(-(-len(samples) // threads), _CHUNK // 16 // cells)))
    map_threads(solve_chunk, [samples[i : i + step] for i in range(0, len(samples), step)], threads)
