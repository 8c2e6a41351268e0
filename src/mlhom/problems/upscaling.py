"""From a fine grid to a coarse one: a cell problem for each block."""

import itertools
import math
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import ConvergenceError, InputError
from mlhom.io.coarse_grids import CoarseGrid
from mlhom.io.contents import Floats
from mlhom.io.medium import Medium, WithMultipliers
from mlhom.solver import check_cells, homogenize_batch

_BATCH = 1 << 20  # cells between two reports of progress


def upscale(
    medium: Medium, block: Sequence[int], bc: str, tol: float, progress: Callable[[float], None]
) -> CoarseGrid:
    """Where `block` does not divide an axis, its last block is smaller.

    A multiplier between two blocks acts on the outer face of both, so that their halves add up to it.
    """
    shape, d = medium.shape, len(medium.shape)
    if len(block) not in (1, d) or min(block) < 1:
        raise InputError(
            f"--block is {list(block)}; give one positive number, or {d}, one per axis."
        )
    check_cells(medium.conductivity)
    edges = [np.append(np.arange(0, n, b), n) for n, b in zip(shape, [*block] * d, strict=False)]
    sizes = [np.diff(edge) for edge in edges]
    tensor, done = np.empty((*map(len, sizes), d, d)), 0
    for group in itertools.product(*map(_alike, medium.widths, edges)):
        spacing, places = zip(*group, strict=True)
        size = [len(widths) for widths in spacing]
        blocks = np.stack(np.meshgrid(*places, indexing="ij"), axis=-1).reshape(-1, d)
        step = max(8, _BATCH // math.prod(size))
        for start in range(0, len(blocks), step):
            some = blocks[start : start + step]
            corners = tuple(edge[index] for edge, index in zip(edges, some.T, strict=True))
            cut = {id(a): _windows(a, size)[corners] for a in medium.per_axis}
            a = tuple(cut[id(a)] for a in medium.per_axis)
            if medium.multipliers:
                a = WithMultipliers(a)
                faces = zip(medium.multipliers, np.eye(d, dtype=int) + size, strict=True)
                a.multipliers = tuple(_windows(x, reach)[corners] for x, reach in faces)
            try:
                tensor[*some.T] = homogenize_batch(a, bc=bc, spacing=spacing, tol=tol)
            except (InputError, ConvergenceError) as error:
                raise type(error)(_name_blocks(str(error), some)) from None
            done += a[0].size
            progress(done / math.prod(shape))
    return coarse_grid(medium, edges, tensor, bc)


def coarse_grid(
    medium: Medium, edges: Sequence[NDArray[np.int64]], tensor: Floats, bc: str
) -> CoarseGrid:
    """`edges` has, per axis, the first cell of each block and the end of the last."""
    widths, across = [], medium.per_axis[0]
    for axis, (fine, edge) in enumerate(zip(medium.widths, edges, strict=True)):
        widths.append(np.array([math.fsum(part) for part in np.split(fine, edge[1:-1])]))
        if len(edges) < 3:  # Along an axis that the medium lacks, its cells lie side by side.
            sums = np.add.reduceat(np.moveaxis(across, axis, -1) * fine, edge[:-1], axis=-1)
            across = np.moveaxis(sums / widths[-1], -1, axis)
    return CoarseGrid(tensor, widths, medium.axes, bc, across if len(edges) < 3 else np.empty(0))


def _alike(widths: Floats, edges: NDArray[np.int64]) -> list[tuple[tuple[float, ...], list[int]]]:
    """Along one axis, the blocks whose cells have the same widths."""
    groups: dict[tuple[float, ...], list[int]] = {}
    for block, part in enumerate(np.split(widths, edges[1:-1])):
        groups.setdefault(tuple(part.tolist()), []).append(block)
    return list(groups.items())


def _windows(a: NDArray[np.generic], size: Sequence[int]) -> NDArray[np.generic]:
    return np.lib.stride_tricks.sliding_window_view(a, tuple(size))


def _name_blocks(message: str, blocks: NDArray[np.int64]) -> str:
    return re.sub(r"sample (\d+)", lambda m: f"block {tuple(blocks[int(m[1])].tolist())}", message)
