"""Which method solves a sample: the cheapest that may serve it, and the next if that one fails."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import ConvergenceError, InputError
from mlhom.solver import accuracy, direct
from mlhom.solver.batch import solve_samples
from mlhom.solver.grid import DIRICHLET, MIXED, NEUMANN, PERIODIC, Grids, Work, workspace
from mlhom.solver.iteration import Extras, Method
from mlhom.solver.problem import Problems, Results
from mlhom.solver.scan.system import solve_scan, suits
from mlhom.solver.simd import LANES
from mlhom.solver.threads import map_threads, thread_count
from mlhom.solver.volume import solve_volume

Samples = NDArray[np.int64]
_SINGLE_TOL = 5e-7  # the least tol that single precision serves
_TINY = 16  # cells along a side, up to which elimination is the fastest even for one sample
_LARGEST_PLANE = 160**2  # cells, beyond which its fronts take too much memory
_GEOMETRIC_CONTRAST = 5e7
_FLAT = 1e-4  # of the strongest axis, the weakest that is no added contrast
_GEOMETRIC_ITERATIONS = 40  # by then, algebraic multigrid would have been cheaper
_ITERATIONS = 600
_SCAN_ITERATIONS = 80
_LEAST_SCAN = 40**3  # cells, below which its calls from Python cost more than it gains
_LARGE = 1 << 23
_PATIENCE = 1 << 18  # cells × iterations that take as long as the smallest algebraic solve
_SINGLE_CONTRAST = 1e4  # for algebraic multigrid
_MAX_CONTRAST = 1e30  # coarse conductances are stored in single precision
_SMALL = 1 << 21  # up to this many cells, a sample is one compiled call
_CHUNK = 1 << 18  # cells in a thread's piece of a batch


def solve_forms(problems: Problems, extras: Extras | None = None) -> Results:
    count, d = len(problems.scales), len(problems.shape)
    results, unsolved = Results.empty(count, d), np.ones(count, bool)
    shares = np.full((count, d), accuracy.first_share(problems))
    for method, suited in _methods(problems, unsolved, extras is None):
        if len(samples := np.flatnonzero(suited & unsolved)):
            problems = problems if method.kind == "scan" else problems.in_double()
            unsolved[samples] = False
            unsolved[_attempt(problems, samples, method, shares, results, extras)] = True
        if not unsolved.any():
            return results
    sample = int(unsolved.argmax())
    raise ConvergenceError(
        f"{_name(problems, sample)} did not reach tol = {problems.tol:g}: round-off is too "
        f"large at its contrast of {1 / problems.least_conducting(sample):.1e}. Raise tol, "
        "or give the cells that stand for an insulator the conductivity 0."
    )


def _methods(
    problems: Problems, unsolved: NDArray[np.bool_], only_forms: bool
) -> Iterator[tuple[Method, NDArray[np.bool_]]]:
    """Each with the samples that it may serve. `unsolved` shrinks from one to the next."""
    shape, least, cells = problems.shape, problems.least, math.prod(problems.shape)
    single = problems.tol >= _SINGLE_TOL and not (problems.network and problems.network.rounds)
    geometric = Method("geometric", np.float32 if single else np.float64, _GEOMETRIC_ITERATIONS)
    # Flat cells do not count as contrast if the bound can use their strong axis.
    flatness = max(problems.strengths.min(), _FLAT) if problems.strengths[0] == 1 else 1.0
    mild, elimination = least * _GEOMETRIC_CONTRAST >= flatness, Method("direct", np.float64)
    if len(shape) == 2 and only_forms:
        if problems.bc == DIRICHLET and max(shape) <= _TINY and not problems.network:
            yield elimination, least > 0
        elif problems.together and cells <= _LARGEST_PLANE:
            # If the first sample takes more iterations than elimination would cost, so will the rest.
            lanes = LANES * math.ceil(len(least) / LANES)
            worth = min(round(direct.cost(problems) * lanes / len(least)), geometric.iterations)
            yield replace(geometric, iterations=worth), mild & (np.arange(len(least)) == 0)
            yield elimination, unsolved[0] & ((least > 0) | (problems.bc != NEUMANN))
    scans = _scans(problems, unsolved, single)
    if cells > _LARGE:  # Geometric multigrid would be no faster, in twice the memory.
        yield from islice(scans, 1)
    yield geometric, mild
    if (patience := _PATIENCE // cells) >= 2 * _GEOMETRIC_ITERATIONS:
        # On so few cells, hundreds of iterations cost less than setting up aggregates.
        yield Method("geometric", np.float64, min(patience, 400)), least > 1e-12
    conducting = _conducting(problems, unsolved)
    if conducting.min() * _MAX_CONTRAST < 1:
        raise InputError(
            f"{_name(problems, int(conducting.argmin()))} has a contrast above {_MAX_CONTRAST:g}. "
            "Give the cells that stand for an insulator the conductivity 0."
        )
    yield from scans
    yield (
        Method("algebraic", np.float32, _ITERATIONS),
        single & (conducting * _SINGLE_CONTRAST >= 1),
    )
    yield Method("algebraic", np.float64, _ITERATIONS), unsolved


def _scans(
    problems: Problems, unsolved: NDArray[np.bool_], single: bool
) -> Iterator[tuple[Method, NDArray[np.bool_]]]:
    if problems.cells >= _LEAST_SCAN and suits(problems):
        within = _conducting(problems, unsolved) * _SINGLE_CONTRAST >= 1
        yield Method("scan", np.float32, _SCAN_ITERATIONS), single & within
        yield Method("scan", np.float64, _SCAN_ITERATIONS), unsolved


def _conducting(problems: Problems, unsolved: NDArray[np.bool_]) -> NDArray[np.float64]:
    least = np.ones(len(unsolved))
    least[unsolved] = [problems.least_conducting(k) for k in np.flatnonzero(unsolved).tolist()]
    return least


def _name(problems: Problems, sample: int) -> str:
    return f"sample {sample}" if problems.batch else "the medium"


def _eliminate(problems: Problems, samples: Samples, dtype: type, results: Results) -> Samples:
    """Returns the samples whose round-off may exceed the tolerance."""
    threads = thread_count()
    pieces = np.array_split(samples, min(threads, 1 + len(samples) // 256))
    map_threads(lambda some: direct.solve_directly(problems, some, dtype, results), pieces, threads)
    loads = list(problems.loads)
    if problems.bc in (PERIODIC, MIXED) and not problems.least[samples].all():
        accuracy.settle_blocked(problems, results, samples)
    energies = np.einsum("nii->ni", results.forms[samples])
    share = accuracy.shares(problems, results, samples) if problems.bc == NEUMANN else 1.0
    within = results.errors[samples] <= problems.tol * share * energies
    return samples[~within[:, loads].all(axis=1)]


def _attempt(
    problems: Problems,
    samples: Samples,
    method: Method,
    shares: NDArray[np.float64],
    results: Results,
    extras: Extras | None,
) -> Samples:
    """Solve `samples` by one method. Returns those that did not reach the tolerance."""
    if method.kind == "direct":
        return _eliminate(problems, samples, method.dtype, results)
    loads = list(problems.loads)
    failed = []
    for _ in range(3):
        if len(samples) == 0:
            break
        results.errors[samples] = np.inf
        iterate(problems, samples, method, shares, results, extras)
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


def iterate(
    problems: Problems,
    samples: Samples,
    method: Method,
    shares: NDArray[np.float64],
    results: Results,
    extras: Extras | None,
) -> None:
    cells, threads = math.prod(problems.shape), thread_count()
    if method.kind != "geometric" or extras is not None or (cells > _SMALL and method.proven):
        across = threads if cells <= _SMALL and len(samples) >= threads else 1
        wanted = extras or Extras()
        map_threads(
            lambda sample: (solve_scan if method.kind == "scan" else solve_volume)(
                problems, sample, method, shares[sample], results, wanted, threads // across
            ),
            samples.tolist(),
            across,
        )
        return
    a, strengths, geometry = problems.kernel_arrays()
    tol = accuracy.iteration_tol(problems.tol, method.dtype)
    idle: list[tuple[Work, Grids]] = []  # workspaces, reused from chunk to chunk

    def solve_chunk(chunk: Samples) -> None:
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
            method.proven,
            shares,
        )
        solve_samples(*space, *arguments, results.forms, results.details)
        idle.append(space)

    step = max(1, min(_CHUNK // cells, max(-(-len(samples) // threads), _CHUNK // 16 // cells)))
    map_threads(solve_chunk, [samples[i : i + step] for i in range(0, len(samples), step)], threads)
