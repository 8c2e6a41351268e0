"""Small planes by elimination, a sample in each lane of a vector, at any contrast.

The energy form is c − bᵀA⁻¹b, so eliminating cell after cell gives it without a solution. A pivot is
taken as the sum of its ties, never as a difference (Grassmann, Taksar and Heyman). Every tie then keeps
nearly all its digits, and the round-off that is left is a small share of c.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import inline, kernel
from mlhom.solver import dissection
from mlhom.solver.dissection import EXTRA, FACES, PARENT, PIVOTS, PLACE, ROWS, UPWARD, Indices, Plan
from mlhom.solver.grid import DIRICHLET, MIXED, NEUMANN, PERIODIC, Work, aligned
from mlhom.solver.problem import Problems, Results
from mlhom.solver.simd import LANES, Lanes, at, load, root, store, where_positive, zeros

Floats = NDArray[np.float64]
Rows = NDArray[np.int32]
ROUNDING = 64  # of c, in units of the precision: at least eight times what the tests see
_NONE, _ENDLESS, _FIRST = range(3)  # the resistances 0 and ∞ come before a sample's own


class Loaded(NamedTuple):
    """The faces of a plan, under one boundary condition."""

    sides: NDArray[np.int32]  # (faces, 3): two resistances in series, and the face's axis
    jumps: Floats  # the drop of u = x across it
    sources: Floats  # the flux that neumann forces through it


def cost(problems: Problems) -> float:
    """Of a sample in a full vector, in double precision: in iterations of multigrid for each load."""
    return (2 + min(problems.shape) / 10) * {PERIODIC: 1, MIXED: 1.5}.get(problems.bc, 0.75)


def solve_directly(problems: Problems, samples: Indices, dtype: type, results: Results) -> None:
    (_, *given), strengths, _ = problems.kernel_arrays()
    plan = dissection.plan(problems.shape, problems.bc == PERIODIC)[0]
    units = strengths[1:] * (1 if problems.network else 2)
    alike = problems.a[0] is problems.a[1] and units[0] == units[1]
    starts = _FIRST, _FIRST + given[0].shape[1] * (not alike)
    rho, fronts = (aligned(n * LANES, dtype) for n in (starts[1] + given[1].shape[1], plan.size))
    cells, found = (tuple(given), starts, problems.scales, units), np.empty((len(samples), 5))
    for loads in [[j] for j in problems.loads] if problems.bc == MIXED else [[0, 1]]:
        _solve_all(cells, samples, plan, _loaded(problems, loads[0], starts), rho, fronts, found)
        forms, sizes = -found[:, [[0, 1], [1, 2]]], found[:, 3:]
        if problems.bc == NEUMANN:  # Its c is 0, but a weak tie may have to carry the round-off.
            forms, sizes = -forms, found[:, [0, 2]] / np.sqrt(problems.least[samples, None])
        for j in loads:
            results.forms[samples, :, j] = forms[:, :, j]
            results.errors[samples, j] = ROUNDING * np.finfo(dtype).eps * sizes[:, j]


def _loaded(problems: Problems, load: int, starts: tuple[int, int]) -> Loaded:
    network, geometry = problems.network, None
    if network:
        lines = [np.diff(x) + 1 for x in network.offsets], network.sections
        geometry = tuple(tuple(tuple(x.tolist()) for x in pair) for pair in lines)
    return _load(problems.shape, problems.bc, load, starts, geometry)


@lru_cache(maxsize=32)
def _load(
    shape: tuple[int, int],
    bc: int,
    load: int,
    starts: tuple[int, int],
    geometry: tuple[tuple[tuple[float, ...], ...], ...] | None,  # a network's lengths and sections
) -> Loaded:
    axes, along, across, nodes = dissection.plan(shape, bc == PERIODIC)[1]
    inside, start = nodes < shape[0] * shape[1], np.take(starts, axes)
    if geometry:
        own = np.where(axes, across * (shape[1] + 1) + along, along * shape[1] + across)
        sides, (lengths, sections) = np.array([start + own, 0 * own + _NONE]), geometry
        jumps = np.hstack(lengths)[along + axes * (shape[0] + 1)]
        if (
            bc == PERIODIC
        ):  # The first face spans the seam, where the offsets are those of the ends.
            seams = [len(x) - 1 - sum(x[1:-1]) for x in lengths]
            jumps = np.where(along == 0, np.take(seams, axes), jumps)
        areas = np.hstack(sections[::-1])[across + axes * shape[1]]
    else:
        sides, jumps, areas = np.where(inside, start + nodes, _NONE), inside.mean(axis=0), 1.0
    closed = ~inside.all(axis=0) & (bc != DIRICHLET) & ((bc != MIXED) | (axes != load))
    sides[0, closed] = _ENDLESS
    table = np.column_stack([*sides, axes]).astype(np.int32, order="C")
    return Loaded(table, jumps * (bc != NEUMANN), areas * closed * (bc == NEUMANN))


@kernel
def _solve_all(
    cells: tuple[tuple[Floats, Floats], tuple[int, int], Floats, Floats],
    samples: Indices,
    plan: Plan,
    faces: Loaded,
    rho: Work,
    fronts: Work,
    found: Floats,
) -> None:
    """Per sample: entries 00, 10 and 11 of bᵀA⁻¹b − c, and the diagonal of c."""
    given, starts, scales, units = cells
    for first in range(0, len(samples), LANES):
        for axis in range(1 + (starts[0] != starts[1])):
            count = given[axis].shape[1]
            for strip in range(0, count, 64):  # So that what is being transposed stays cached.
                for lane in range(LANES):
                    sample = samples[min(first + lane, len(samples) - 1)]
                    values, unit = given[axis][sample], units[axis] / scales[sample]
                    for p in range(strip, min(strip + 64, count)):
                        rho[at((starts[axis] + p) * LANES + lane)] = unit * abs(values[at(p)])
        for p in range(_FIRST * LANES, len(rho), LANES):
            store(rho, p, 1.0 / load(rho, p))
        store(rho, _ENDLESS * LANES, np.inf)
        _eliminate(plan, faces, rho, fronts)
        for lane in range(min(LANES, len(samples) - first)):
            for column, place in enumerate((2, 4, 5, 1, 3)):
                found[first + lane, column] = fronts[place * LANES + lane]
        for place in range(6):
            store(fronts, place * LANES, 0.0)


@inline
def _row(place: int, i: int) -> int:
    return (place + (i * (i + 1) >> 1)) * LANES


@inline
def _add(work: Work, position: int, value: Lanes) -> None:
    store(work, position, load(work, position) + value)


@inline
def _products(work: Work, rows: tuple[int, int, int, int], length: int) -> tuple[Lanes, ...]:
    """Of the first two rows with the last two, over their first `length` numbers."""
    ac = ad = bc = bd = zeros(work)
    for q in range(0, length * LANES, LANES):
        a, b = load(work, rows[0] + q), load(work, rows[1] + q)
        c, d = load(work, rows[2] + q), load(work, rows[3] + q)
        ac, ad, bc, bd = ac + a * c, ad + a * d, bc + b * c, bd + b * d
    return ac, ad, bc, bd


@kernel
def _eliminate(plan: Plan, faces: Loaded, rho: Work, work: Work) -> None:
    """The result's front has no use for ties to the ground, and takes c in their place."""
    taken, passed, down, across = 0, 0, zeros(work), zeros(work)
    for number in range(len(plan.fronts)):
        front = plan.fronts[number]
        for e in range(taken, front[FACES]):
            sides, targets, jump = faces.sides[at(e)], plan.targets[at(e)], faces.jumps[at(e)]
            tie = 1.0 / (load(rho, sides[0] * LANES) + load(rho, sides[1] * LANES))
            drive, energy = jump * tie + faces.sources[at(e)], jump * jump * tie
            _add(work, targets[0] * LANES, tie)
            _add(work, targets[1] * LANES, drive)
            _add(work, targets[2] * LANES, 0.0 - drive)
            _add(work, targets[3] * LANES, 0.0 - energy)
            down, across = down + (1 - sides[2]) * energy, across + sides[2] * energy
        place, pivots, rows, parent = front[PLACE], front[PIVOTS], front[ROWS], front[PARENT]
        if pivots == 1:
            _pass_one(work, place, rows, parent, plan.upward, passed - 1)
        else:
            _factor(work, place, pivots, rows)
            _pass_on(work, place, pivots, rows, parent, plan.upward, passed - pivots)
            for p in range(_row(place, 0), _row(place, rows), LANES):
                store(work, p, 0.0)
        taken, passed = front[FACES], front[UPWARD]
    store(work, LANES, down)
    store(work, 3 * LANES, across)


@inline
def _pass_one(work: Work, place: int, rows: int, parent: int, upward: Rows, shift: int) -> None:
    """What `_factor` and `_pass_on` do, for the single pivot that most fronts have."""
    ties = zeros(work)
    for i in range(1, rows - EXTRA + 1):
        ties += load(work, _row(place, i))
    inverse = where_positive(ties, 1.0 / ties)
    for i in range(rows - 1, 0, -1):
        here, target = _row(place, i), _row(parent, upward[at(shift + i)])
        share, other = inverse * load(work, here), place * LANES
        for j in range(1, i + 1):
            other += j * LANES
            tie = load(work, here + j * LANES) + share * load(work, other)
            _add(work, target + upward[at(shift + j)] * LANES, tie)
            store(work, here + j * LANES, 0.0)
        store(work, here, 0.0)
    store(work, place * LANES, 0.0)


@inline
def _factor(work: Work, place: int, pivots: int, rows: int) -> None:
    """Each pivot's column becomes its ties, when its turn comes, over the root of their sum."""
    for p in range(pivots):
        here, column = _row(place, p), p * LANES
        if p & 1:
            last = load(work, here + column - LANES)
            for i in range(p + 1, rows):
                position = _row(place, i) + column
                _add(work, position, last * load(work, position - LANES))
        elif p:  # What the earlier pivots leave to this column and the next.
            for i in range(p + 1, rows, 2):
                a, b = _row(place, i), _row(place, min(i + 1, rows - 1))
                ac, ad, bc, bd = _products(work, (a, b, here, _row(place, p + 1)), p)
                _add(work, a + column, ac)
                if p + 1 < pivots:
                    _add(work, a + column + LANES, ad)
                if a != b:
                    _add(work, b + column, bc)
                    if p + 1 < pivots:
                        _add(work, b + column + LANES, bd)
        ties = zeros(work)
        for i in range(p + 1, rows - EXTRA + 1):
            ties += load(work, _row(place, i) + column)
        scale = where_positive(ties, 1.0 / root(ties))
        for i in range(p + 1, rows):
            store(work, _row(place, i) + column, scale * load(work, _row(place, i) + column))


@inline
def _pass_on(
    work: Work, place: int, pivots: int, rows: int, parent: int, upward: Rows, shift: int
) -> None:
    """Add the ties among the other rows, old and new, to the parent's front."""
    for i in range(pivots, rows, 2):
        k = min(i + 1, rows - 1)
        a, b = _row(place, i), _row(place, k)
        up_a, up_b = _row(parent, upward[at(shift + i)]), _row(parent, upward[at(shift + k)])
        for j in range(pivots, i + 1, 2):
            m = min(j + 1, rows - 1)
            ac, ad, bc, bd = _products(work, (a, b, _row(place, j), _row(place, m)), pivots)
            c, d = upward[at(shift + j)] * LANES, upward[at(shift + m)] * LANES
            _add(work, up_a + c, ac + load(work, a + j * LANES))
            if j < i:
                _add(work, up_a + d, ad + load(work, a + m * LANES))
            if k > i:
                _add(work, up_b + c, bc + load(work, b + j * LANES))
                _add(work, up_b + d, bd + load(work, b + m * LANES))
