"""One large or hard cell problem of any kind, with all its faces stored."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.solver import algebraic, geometric, stencil, stopping
from mlhom.solver.accuracy import iteration_tol
from mlhom.solver.assembly import assemble
from mlhom.solver.bounds import drain_bound, line_bound
from mlhom.solver.fields import cell_fields
from mlhom.solver.graph import carries_flux, drainage_order, grid_graph
from mlhom.solver.grid import (
    MIXED,
    NEUMANN,
    WRAPPED,
    fill,
    interior,
    padded,
    set_ends,
    workspace,
    wrap_axis,
)
from mlhom.solver.iteration import Extras, Method, Steps, minimise, step_length
from mlhom.solver.problem import Problems, Results
from mlhom.solver.threads import SIDE_BY_SIDE, map_threads

_SLAB = 1 << 19  # cells in a thread's piece of a sweep; fixed, so that sums do not follow the cores
_BYTES = {"geometric": (56, 112), "algebraic": (100, 152)}  # a cell, in single and double precision


def solve_volume(
    problems: Problems,
    sample: int,
    method: Method,
    shares: NDArray[np.float64],
    results: Results,
    extras: Extras,
    threads: int,
) -> None:
    """Fill one sample's results. A load that fails keeps an infinite error."""
    loads, double = list(problems.loads), method.dtype is np.float64
    each = _BYTES[method.kind][double] + 8 * len({id(x) for x in problems.a})
    extras.reserve(each * math.prod(n + 2 for n in problems.shape))
    # Mixed's loads share no operator, so nothing but memory is lost by solving them apart.
    apart = problems.bc == MIXED and len(loads) > 1
    side_by_side = apart and math.prod(problems.shape) <= SIDE_BY_SIDE

    def solve(group: list[int]) -> None:
        system = System(problems, sample, method, group[0], 1 if side_by_side else threads)
        for load in group:
            if not system.solve(load, group, shares[load], results, extras):
                break

    groups = [[load] for load in loads] if apart else [loads]
    map_threads(solve, groups, threads if side_by_side else 1)


class System:
    """An assembled operator with its preconditioner."""

    def __init__(
        self, problems: Problems, sample: int, method: Method, load: int, threads: int
    ) -> None:
        self.problems, self.sample, self.method, self.threads = problems, sample, method, threads
        self.tol = iteration_tol(problems.tol, method.dtype)
        self.work, self.grids = workspace(problems.shape, problems.strengths.tolist(), method.dtype)
        self.grid = grid = self.grids[0]
        self.first = int(grid["first"])
        set_ends(self.grids, problems.bc, load + self.first)
        a, strengths, geometry = problems.kernel_arrays()
        assemble(self.work, grid, a, sample, problems.scales[sample], strengths, geometry)
        starts = np.arange(grid["lo"], grid["hi"], _SLAB)
        slabs = self.grids[:1].repeat(len(starts))
        slabs["lo"], slabs["hi"] = starts, np.minimum(starts + _SLAB, grid["hi"])
        self.slabs = list(slabs)
        self.wrapped = [axis for axis in range(self.first, 3) if grid["ends"][axis] == WRAPPED]
        if method.algebraic:
            self.graph, self.cells = grid_graph(self.work, grid)
            steps: list[Callable[[], Any]] = [
                partial(algebraic.build, self.graph, grid, self.cells),
                partial(drainage_order, self.graph, self.cells, self.cells),
            ]
            built, self.order = map_threads(lambda step: step(), steps, threads)
            self.parent, self.hierarchy = built
        else:
            geometric.coarsen(self.work, self.grids)

    def solve(
        self, load: int, loads: list[int], share: float, results: Results, extras: Extras
    ) -> bool:
        work, grid, bc = self.work, self.grid, self.problems.bc
        axis = load + self.first
        w = int(grid["w"][axis])
        stencil.start_solution(work, grid, w, axis)
        if self.problems.least[self.sample] == 0:
            self._treat_insulators(w, axis)

        def refresh() -> float:
            stencil.set_residual(work, grid, bc, w, axis)
            return stencil.energy(work, grid, bc, w, axis, w, axis)

        first, report = refresh(), partial(extras.report, load, len(self.problems.loads))

        wanted = partial(stopping.allowed_error, self.tol, share, first_energy=first)

        def reachable(energy: float) -> float:
            polishable = bc == MIXED and self.method.dtype is np.float64
            return max(wanted(energy), 1e-4 * self.tol * energy if polishable else 0.0)

        energy, bound, count = self.iterate(w, first, refresh, reachable, report, bc == NEUMANN)
        parts = [w]
        if wanted(energy) < bound < np.inf:
            # At high contrast a mean flux needs more digits than w has. They go in a second field.
            rest = int(grid["w"][1 if axis == 2 else 2])
            parts.append(rest)

            def refresh_rest() -> float:
                stencil.set_residual(work, grid, bc, w, axis)
                self._spread(stencil.defect, rest, grid["b"])
                return energy

            _, bound, more = self.iterate(rest, energy, refresh_rest, wanted, report, False)
            count += more
        forms, details = results.forms[self.sample], results.details[self.sample]
        forms[load, load], details[0, load], details[2, load] = energy, bound, count
        for i in range(len(forms)):
            other = i + self.first
            if bc == MIXED and i != load:
                sums = [stencil.flux_across(work, grid, part, other) for part in parts]
                forms[i, load], details[1, i] = sum(flux for flux, _ in sums), sums[0][1]
            elif i in loads[: loads.index(load)]:
                value = stencil.energy(work, grid, bc, grid["w"][other], other, w, axis)
                forms[i, load] = forms[load, i] = value
        if extras.fields:
            values = padded(work, grid, w).astype(float)
            solved = cell_fields(self.problems, self.sample, values, self._faces, load)
            extras.potentials[load], extras.fluxes[load] = solved
        return bool(bound < np.inf)

    def _faces(self, axis: int) -> NDArray[np.floating]:
        return padded(self.work, self.grid, self.grid["t"][axis + self.first])

    def _treat_insulators(self, w: int, axis: int) -> None:
        if self.problems.bc != NEUMANN:
            upward = 2 * (axis - self.first) + 1
            if carries_flux(self.graph, self.cells, self._field(w), upward):
                stencil.start_solution(self.work, self.grid, w, axis)
            return
        stencil.set_residual(self.work, self.grid, NEUMANN, w, axis)
        sources = self._field(self.grid["b"])
        cut_off = np.any(sources[self._field(self.grid["dinv"]) == 0])
        if cut_off or drain_bound(self.graph, self.order, sources, np.empty_like(sources))[1] > 0.5:
            raise InputError(
                f"neumann forces a flux along axis {axis - self.first}, but insulators cut a part "
                "of the boundary off from the other side. Use mixed or periodic, which allow that."
            )

    def iterate(
        self,
        w: int,
        energy: float,
        refresh: Callable[[], float],
        allowed: Callable[[float], float],
        report: Callable[[float], None],
        rising: bool,
    ) -> tuple[float, float, int]:
        """Flexible conjugate gradient, since a K-cycle is not linear.

        `refresh` puts the true residual in b and returns the energy, which is `rising` if it is
        the complementary one. Returns that energy, its error bound and the iterations.
        """
        grid, curvature = self.grid, 0.0
        q = grid["q"]

        def step() -> float:
            nonlocal curvature
            self._precondition()
            beta = -sum(self._spread(stencil.dot, grid["x"], q)) / curvature if curvature else 0.0
            self._spread(stencil.turn, beta)
            self._wrap(grid["p"])
            curvature, slope = map(sum, zip(*self._spread(stencil.multiply, q), strict=True))
            alpha = step_length(curvature, slope)
            self._spread(stencil.advance, w, q, alpha)
            return float(alpha * slope)

        def measure() -> tuple[float, float]:
            self._wrap(w)
            return refresh(), self._bound()

        pessimism = stopping.DRAIN_PESSIMISM if self.method.algebraic else stopping.LINE_PESSIMISM
        steps = Steps(partial(self._spread, stencil.start_sweep), step, measure, pessimism)
        return minimise(steps, self.method, energy, allowed, report, rising)

    def precondition(self, residual: NDArray[np.float64]) -> NDArray[np.floating]:
        """One cycle, for an iteration of the caller's own. The result is valid until the next."""
        interior(self.work, self.grid, self.grid["b"])[:] = residual
        self._spread(stencil.start_sweep)
        self._precondition()
        return interior(self.work, self.grid, self.grid["x"])

    def _precondition(self) -> None:
        x, y = self.grid["x"], self.grid["y"]
        self._sweep(x, y, stencil.DAMPING[1])
        self._wrap(y)
        self._spread(stencil.defect, y, x)
        if self.method.algebraic:
            algebraic.correct(self.work, self.grid, self.cells, self.parent, self.hierarchy)
        else:
            geometric.correct(self.work, self.grids)
        self._sweep(x, y, stencil.DAMPING[0])
        self._sweep(y, x, stencil.DAMPING[1])

    def _bound(self) -> float:
        if not self.method.algebraic:
            return float(line_bound(self.work, self.grid))
        residual, scratch = self._field(self.grid["b"]), self._field(self.grid["y"])
        bound, _ = drain_bound(self.graph, self.order, residual, scratch)
        fill(self.work, self.grid, self.grid["y"], 0.0)
        return float(bound)

    def _field(self, start: int) -> Any:
        return self.work[start : start + self.grid["size"]]

    def _sweep(self, old: int, new: int, damping: float) -> None:
        self._wrap(old)
        self._spread(stencil.sweep, old, new, damping)

    def _wrap(self, field: int) -> None:
        for axis in self.wrapped:
            wrap_axis(self.work, self.grid, field, axis)

    def _spread(self, kernel: Any, *args: Any) -> list[Any]:
        return map_threads(lambda slab: kernel(self.work, slab, *args), self.slabs, self.threads)
