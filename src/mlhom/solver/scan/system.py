"""Conjugate gradient on the black cells of a volume, with the red ones always in balance.

That halves the vectors, and makes a red–black sweep before and after the coarse correction cost one
pass over the cells in all.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mlhom.solver import stopping
from mlhom.solver.accuracy import iteration_tol
from mlhom.solver.bounds import drain_bound
from mlhom.solver.fields import cell_fields, faces_of_cells
from mlhom.solver.graph import drainage_order, row_graph
from mlhom.solver.grid import DIRICHLET, MIXED, NO_LOAD
from mlhom.solver.iteration import Extras, Method, Steps, minimise, step_length
from mlhom.solver.problem import Problems, Results
from mlhom.solver.scan import cycles, levels, sweeps
from mlhom.solver.scan.blocks import Blocks
from mlhom.solver.scan.lattice import BLACK, RED, Lattice
from mlhom.solver.scan.sweeps import ZERO
from mlhom.solver.threads import SIDE_BY_SIDE, in_background, map_threads, pipeline

Solution = tuple[int, int]  # its black and its red field
Stage = Callable[[int], object]
_NODE = 160  # bytes for a node of the first coarse level, with the levels below it
_FLATTEST = 0.2  # the least strength of an axis, along which blocks still hold together
_ROOMY = 1 << 25  # cells, up to which the general method's memory is no concern


def suits(problems: Problems) -> bool:
    """Whether the cells are nearly cubes with one conductivity, in a box that is no plate or rod."""
    shape = problems.shape
    return (
        problems.bc in (MIXED, DIRICHLET)
        and problems.network is None
        and problems.widths is None
        and [id(x) for x in problems.a] == [id(problems.a[0])] * 3
        and problems.strengths.min() >= _FLATTEST
        and 4 <= min(shape) <= max(shape) < 1 << 16
    )


def solve_scan(
    problems: Problems,
    sample: int,
    method: Method,
    shares: NDArray[np.float64],
    results: Results,
    extras: Extras,
    threads: int,
) -> None:
    """Fill one sample's results. A load that fails keeps an infinite error."""
    loads = problems.loads
    apart = (
        min(threads, len(loads)) if problems.bc == MIXED and problems.cells <= SIDE_BY_SIDE else 1
    )

    def solve(group: tuple[int, ...]) -> None:
        own = 1 if apart > 1 else threads
        _solve_loads(problems, group, sample, method, shares, results, extras, own)

    map_threads(solve, [loads[k::apart] for k in range(apart)], apart)


def _solve_loads(
    problems: Problems,
    group: tuple[int, ...],
    sample: int,
    method: Method,
    shares: NDArray[np.float64],
    results: Results,
    extras: Extras,
    threads: int,
) -> None:
    strengths, binary = problems.strengths.tolist(), problems.least_conducting(sample) == 1
    mixed, itemsize = problems.bc == MIXED, np.dtype(method.dtype).itemsize
    fields = 6 if mixed else 4 + 2 * len(problems.loads)  # Dirichlet keeps each load's solution.
    each = (2 if binary else itemsize) + (fields - 1) * itemsize / 2
    fine = problems.a[0].nbytes + each * math.prod(n + 2 for n in problems.shape)
    extras.reserve(fine)
    lattice = Lattice(problems.shape, strengths, method.dtype, fields, binary)
    lattice.fill(problems.a[0][sample], problems.scales[sample], threads)
    blocks = Blocks(lattice, threads)
    if 4 * len(blocks.members) > problems.cells and problems.cells <= _ROOMY:
        return  # In such noise, aggregates that ignore the blocks are twice as fast.
    extras.reserve(fine + _NODE * len(blocks.members))
    system, loads = Scan(problems, method, blocks, threads), problems.loads
    forms, details, solved = results.forms[sample], results.details[sample], {}
    for load in group:
        report = partial(extras.report, load, len(loads))
        if mixed and not system.has_path(load):
            if extras.fields:
                return
            forms[:, load], details[0, load] = 0.0, 0.0
            report(1.0)
        else:
            system.set_ends([load] if mixed else [0, 1, 2])
            forms[load, load], details[0, load], details[2, load] = system.solve(
                load, shares[load], report
            )
            if not details[0, load] < np.inf:
                return
            solution = solved[load] = system.solution(load, keep=not mixed and load != loads[-1])
            for other in (k for k in (loads if mixed else solved) if k != load):
                partner = system.linear if mixed else solved[other]
                forms[other, load] = system.energy(partner, other, solution, load)
                if not mixed:
                    forms[load, other] = forms[other, load]
            if extras.fields:
                extras.potentials[load], extras.fluxes[load] = system.fields(sample, solution, load)
        if mixed and len(loads) > 1:
            details[1, load] = system.faces(load)


class Scan:
    def __init__(self, problems: Problems, method: Method, blocks: Blocks, threads: int) -> None:
        self.problems, self.method, self.blocks, self.threads = problems, method, blocks, threads
        self.lattice = lattice = blocks.lattice
        # The solution, the residual, the direction and its image are black. Zeros take no memory.
        self.w, self.r, self.p, self.q, self.red, nothing, *self.spare = lattice.fields
        self.linear, self.curvature, self.length = (nothing, nothing), 0.0, 0.0
        self.level = blocks.connect(threads)
        levels.coarsen(self.level, blocks.places, threads)
        del blocks.places
        self.graph, self.grounded = row_graph(*self.level.rows), [-1]

    def set_ends(self, grounded: list[int]) -> None:
        if grounded != self.grounded:
            self.grounded = grounded
            self.lattice.set_ends(grounded, self.threads)
            levels.ground(self.level, self.blocks.to_ground(grounded))
            nodes = np.arange(1, len(self.level.x), dtype=np.int32)
            flood = partial(drainage_order, self.graph, nodes, self.level.border)
            self.order = in_background(flood, self.threads)

    def has_path(self, axis: int) -> bool:
        (low, _), (high, _) = self.blocks.outlets[axis]
        return levels.joined(self.level, low, high)

    def solve(
        self, load: int, share: float, report: Callable[[float], None]
    ) -> tuple[float, float, int]:
        """The energy, its error bound and the iterations."""
        self.lattice.field(self.w)[:] = 0
        self.curvature = self.length = 0.0
        # A wrong guess at the share repeats the whole solve, so it is a cautious one.
        first = 2.5 * self.faces(load) if share == 0 else np.inf
        tol = iteration_tol(self.problems.tol, self.method.dtype)
        allowed = partial(stopping.allowed_error, tol, share, first_energy=first)
        steps = Steps(
            partial(self._start, load),
            self._step,
            partial(self._measure, load),
            stopping.BLOCK_PESSIMISM,
        )
        energy = self.energy(solution := self.solution(load), load, solution, load)
        return minimise(steps, self.method, energy, allowed, report)

    def solution(self, load: int, keep: bool = False) -> Solution:
        """Both colours. Unless kept, they are valid until the next step."""
        self._run(self._balance(RED, ZERO, self.w, self.red, load))
        if not keep:
            return self.w, self.red
        copy = self.spare.pop(), self.spare.pop()
        for source, target in zip((self.w, self.red), copy, strict=True):
            self.lattice.field(target)[:] = self.lattice.field(source)
        return copy

    def energy(self, u: Solution, i: int, v: Solution, j: int) -> float:
        return float(self._run(self._stage(sweeps.energy, u, i, v, j)))

    def faces(self, axis: int) -> float:
        """The energy of u = x, which is no less than the sum of the inner faces along `axis`."""
        return self.energy(self.linear, axis, self.linear, axis)

    def fields(
        self, sample: int, solution: Solution, load: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        lattice = self.lattice
        values = lattice.merged(*map(lattice.field, solution)).astype(float)
        rho = lattice.resistivity(lattice.merged(*lattice.cells.reshape(-1, lattice.size)[:2]))
        ghosts = np.moveaxis(values, load, 0)
        ghosts[0], ghosts[-1] = 0.5, -0.5
        faces = partial(faces_of_cells, rho, self.problems.strengths)
        return cell_fields(self.problems, sample, values, faces, load)

    def _start(self, load: int) -> None:
        """The black residual, with what round-off leaves on the red cells passed on to it."""
        w, r, red = self.w, self.r, self.red
        self._run(
            self._balance(RED, ZERO, w, red, load),
            self._balance(BLACK, w, red, r, load),
            self._balance(RED, red, w, red, load),
            self._stage(sweeps.smooth, r, red, r),
        )

    def _step(self) -> float:
        """Flexible, since the cycle is not quite symmetric where a block has several parts."""
        r, p, q, red, blocks = self.r, self.p, self.q, self.red, self.blocks
        self._run(
            self._advance,
            self._balance(RED, ZERO, r, red, NO_LOAD, divided=False),
            partial(blocks.restrict, red),
        )
        cycles.cycle(self.level, self.threads)
        overlap = self._run(
            partial(blocks.prolong, red, cycles.OVERCORRECTION),
            self._stage(sweeps.smooth, r, red, q),
        )
        sums = self._run(
            self._combine(p, q, -float(overlap) / self.curvature if self.curvature else 0.0, p),
            self._balance(RED, ZERO, p, red, NO_LOAD),
            self._stage(sweeps.multiply, p, red, r, q),
        )
        self.curvature, slope = sums.tolist()
        self.length = step_length(self.curvature, slope)
        return self.length * slope

    def _advance(self, chunk: int) -> None:
        """Take the last step. It waits until the next pass, which then finds its results in the cache."""
        if self.length:
            self._combine(self.w, self.w, self.length, self.p)(chunk)
            self._combine(self.r, self.r, -self.length, self.q)(chunk)

    def _measure(self, load: int) -> tuple[float, float]:
        w, r, red = self.w, self.r, self.red
        energy = self._run(
            self._advance,
            self._balance(RED, ZERO, w, red, load),
            self._stage(sweeps.energy, (w, red), load, (w, red), load),
        )
        self.length = 0.0
        self._run(
            self._balance(BLACK, w, red, r, load, divided=False),
            self._balance(RED, red, w, red, load, divided=False),
            partial(self.blocks.collect, r, red),
        )
        level = self.level
        scratch, inner = np.empty_like(level.b), (self.blocks.resistance, level.x)
        return float(energy), drain_bound(self.graph, self.order(), level.b, scratch, inner)[0]

    def _balance(
        self, colour: int, own: int, other: int, out: int, load: int, divided: bool = True
    ) -> Stage:
        return self._stage(sweeps.balance, colour, own, other, out, load, divided)

    def _combine(self, out: int, u: int, factor: float, v: int) -> Stage:
        work, chunks = self.lattice.work, self.lattice.chunks
        return lambda chunk: sweeps.combine(work, *chunks[chunk], out, u, factor, v)

    def _stage(self, kernel: Callable[..., object], *arguments: int | Solution) -> Stage:
        lattice, chunks = self.lattice, self.lattice.chunks
        return lambda chunk: kernel(
            lattice.cells, lattice.work, lattice.layout, *chunks[chunk], *arguments
        )

    def _run(self, *stages: Stage) -> NDArray[np.float64]:
        """Returns the sum of what the last stage gives, if anything."""
        results = pipeline(stages, len(self.lattice.chunks), self.threads)
        return np.array([x for x in results if x is not None], float).sum(axis=0)
