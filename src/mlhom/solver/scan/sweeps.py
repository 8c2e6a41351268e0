"""The finest grid's kernels. Each works on the cells of one colour with indices lo ≤ m < hi.

As in `stencil`, the unknown is the corrector, and a flux is formed from a drop. Ghosts and
insulators hold 0 in every field. Residuals are kept divided by the diagonal.
"""

from mlhom.compiled import inline, kernel
from mlhom.solver.grid import NO_LOAD, Work
from mlhom.solver.scan.lattice import BLACK, Cells, Layout
from mlhom.solver.simd import (
    LANES,
    Lanes,
    at,
    holds_bytes,
    load,
    load_like,
    store,
    total,
    where_positive,
    widen,
    zeros,
)

ZERO = -1  # in place of a field


@inline
def _face(cells: Cells, mine: Lanes, theirs: Lanes, strength: float) -> Lanes:
    return mine * theirs if holds_bytes(cells) else 2 * strength / (mine + theirs)


@inline
def _inside(cells: Cells, these: Lanes, value: Lanes) -> Lanes:
    """`value`, but 0 where these cells are grounded ghosts."""
    return where_positive(2.0 - these if holds_bytes(cells) else these, value)


@inline
def _rise(cells: Cells, theirs: Lanes, side: int, zero: Lanes) -> Lanes:
    """Of x, towards a side: a whole cell, or half a one if the value there is prescribed."""
    return (_inside(cells, theirs, zero + 0.5) + 0.5) * (2 * (side & 1) - 1)


@inline
def _inflow(
    cells: Cells, work: Work, layout: Layout, colour: int, m: int, own: Lanes, other: int, axis: int
) -> tuple[Lanes, Lanes]:
    """The net inflow from the field `other`, under the load along `axis`; and the diagonal."""
    net = diagonal = zero = zeros(work)
    if holds_bytes(cells) and axis == NO_LOAD:  # No face is weak, and a cell without one holds 0.
        diagonal = load_like(cells, (2 + colour) * layout.size + m, work)
        for side in range(6):
            net += load(work, other + m + layout.shift[at(colour), side])
        return where_positive(diagonal, net - diagonal * own), diagonal
    mine = load_like(cells, colour * layout.size + m, work)
    for side in range(6):
        there = m + layout.shift[at(colour), side]
        theirs = load_like(cells, (1 - colour) * layout.size + there, work)
        drop = load(work, other + there) - own
        if side >> 1 == axis:
            drop += _rise(cells, theirs, side, zero)
        face = _face(cells, mine, theirs, layout.strength[side >> 1])
        net += face * drop
        diagonal += face
    diagonal = _inside(cells, mine, diagonal)
    return where_positive(diagonal, net), diagonal


@kernel
def balance(
    cells: Cells,
    work: Work,
    layout: Layout,
    lo: int,
    hi: int,
    colour: int,
    own: int,
    other: int,
    out: int,
    axis: int,
    divided: bool,
) -> None:
    """out = each cell's net inflow. If `divided` by the diagonal, the change that would stop it."""
    for m in range(lo, hi, LANES):
        here = zeros(work) if own == ZERO else load(work, own + m)
        net, diagonal = _inflow(cells, work, layout, colour, m, here, other, axis)
        store(work, out + m, where_positive(diagonal, net / diagonal) if divided else net)


@kernel
def smooth(
    cells: Cells, work: Work, layout: Layout, lo: int, hi: int, r: int, red: int, q: int
) -> float:
    """Replace q by the black values that meet the residual r, given `red`. Returns old q · new q."""
    overlap = widen(zeros(work))
    for m in range(lo, hi, LANES):
        net, diagonal = _inflow(cells, work, layout, BLACK, m, zeros(work), red, NO_LOAD)
        value = load(work, r + m) + where_positive(diagonal, net / diagonal)
        overlap += widen(value * diagonal * load(work, q + m))
        store(work, q + m, value)
    return total(overlap)


@kernel
def multiply(
    cells: Cells, work: Work, layout: Layout, lo: int, hi: int, p: int, red: int, r: int, q: int
) -> tuple[float, float]:
    """q = A p on the black cells, with `red` in balance with p. Returns p · q and p · r."""
    curvature = slope = widen(zeros(work))
    for m in range(lo, hi, LANES):
        own = load(work, p + m)
        net, diagonal = _inflow(cells, work, layout, BLACK, m, own, red, NO_LOAD)
        store(work, q + m, where_positive(diagonal, (0.0 - net) / diagonal))
        curvature -= widen(own * net)
        slope += widen(own * diagonal * load(work, r + m))
    return total(curvature), total(slope)


@kernel
def combine(work: Work, lo: int, hi: int, out: int, u: int, factor: float, v: int) -> None:
    """out = u + factor × v."""
    for m in range(lo, hi, LANES):
        store(work, out + m, load(work, u + m) + factor * load(work, v + m))


@kernel
def energy(
    cells: Cells,
    work: Work,
    layout: Layout,
    lo: int,
    hi: int,
    u: tuple[int, int],
    i: int,
    v: tuple[int, int],
    j: int,
) -> float:
    """Entry ij of the energy form, from both colours of the solutions u and v of loads i and j.

    Every inner face is seen from its black cell, and every grounded one from its only cell.
    """
    zero = zeros(work)
    result = widen(zero)
    for colour in range(2):
        for m in range(lo, hi, LANES):
            mine, faces = load_like(cells, colour * layout.size + m, work), zero
            for side in range(6):
                there = m + layout.shift[colour, side]
                theirs = load_like(cells, (1 - colour) * layout.size + there, work)
                jump = _rise(cells, theirs, side, zero)
                du = load(work, u[1 - colour] + there) - load(work, u[colour] + m)
                dv = load(work, v[1 - colour] + there) - load(work, v[colour] + m)
                du, dv = du + jump * (side >> 1 == i), dv + jump * (side >> 1 == j)
                face = _face(cells, mine, theirs, layout.strength[side >> 1])
                if colour != BLACK:
                    face -= _inside(cells, theirs, face)
                faces += face * du * dv
            result += widen(_inside(cells, mine, faces))
    return total(result)
