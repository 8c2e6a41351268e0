"""The cycle on the coarse levels. Threads share a sweep over one colour, with the same result."""

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import fused, kernel
from mlhom.solver.grid import Work
from mlhom.solver.scan.levels import ROW, Level, Nodes, Starts, Weights
from mlhom.solver.simd import at
from mlhom.solver.threads import pipeline

OVERCORRECTION = 1.85  # Constants on nodes are too stiff. Below 2, two cycles never overshoot.


def cycle(level: Level, threads: int) -> None:
    """x ≈ A⁻¹ b, by one or two cycles."""
    x, cuts, coarser = level.x, level.cuts, level.coarser
    system = (*level.rows, level.diagonal, x, level.b)

    def begin(chunk: int) -> None:
        _begin(level.diagonal, x, level.b, *cuts[2 * chunk : 2 * chunk + 3])

    def first(chunk: int) -> None:
        _relax(*system, cuts[2 * chunk], cuts[2 * chunk + 1])

    def second(chunk: int) -> None:
        _relax(*system, cuts[2 * chunk + 1], cuts[2 * chunk + 2])

    if coarser is None:
        pipeline([begin, second], level.chunks, threads)
        return

    def restrict(chunk: int) -> None:
        _restrict(
            *system, level.disturbed, level.parent, coarser.b, *cuts[2 * chunk : 2 * chunk + 3]
        )

    def correct(chunk: int) -> None:
        factor = OVERCORRECTION if level.twice else 1.0
        _correct(x, level.parent, coarser.x, factor, cuts[2 * chunk], cuts[2 * chunk + 2])

    for before in ([begin], [correct, second, first])[: 1 + level.twice]:
        coarser.b[:] = 0
        pipeline([*before, second, restrict], level.chunks, threads)
        cycle(coarser, threads)
    pipeline([correct, second, first], level.chunks, threads)


@fused
def _pull(start: Starts, to: Nodes, weight: Weights, x: Work, b: Work, node: int) -> float:
    net, first = b[at(node)], start[at(node)]
    for k in range(ROW):
        net += weight[at(first + k)] * x[at(to[at(first + k)])]
    e = first + ROW
    while e < start[at(node + 1)]:
        net += weight[at(e)] * x[at(to[at(e)])]
        e += 1
    return net


@kernel
def _begin(diagonal: Work, x: Work, b: Work, lo: int, middle: int, hi: int) -> None:
    """Relax the first colour, from zero."""
    for node in range(lo, hi):
        x[at(node)] = b[at(node)] / diagonal[at(node)] * (node < middle)


@kernel
def _relax(
    start: Starts, to: Nodes, weight: Weights, diagonal: Work, x: Work, b: Work, lo: int, hi: int
) -> None:
    for node in range(lo, hi):
        x[at(node)] = _pull(start, to, weight, x, b, node) / diagonal[at(node)]


@kernel
def _restrict(
    start: Starts,
    to: Nodes,
    weight: Weights,
    diagonal: Work,
    x: Work,
    b: Work,
    disturbed: NDArray[np.bool_],
    parent: Nodes,
    coarse_b: Work,
    lo: int,
    middle: int,
    hi: int,
) -> None:
    """Add up the defects. The second colour was relaxed last, so it has none unless `disturbed`."""
    for node in range(lo, hi):
        if node < middle or disturbed[at(node)]:
            defect = _pull(start, to, weight, x, b, node) - diagonal[at(node)] * x[at(node)]
            coarse_b[at(parent[at(node)])] += defect


@kernel
def _correct(x: Work, parent: Nodes, coarse_x: Work, factor: float, lo: int, hi: int) -> None:
    for node in range(lo, hi):
        x[at(node)] += factor * coarse_x[at(parent[at(node)])]
