"""From a fine grid to a coarse one: a cell problem for each block."""

import itertools
import math
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import ConvergenceError, InputError
from mlhom.io.coarse_grids import CoarseGrid
from mlhom.io.medium import Medium
from mlhom.solver import check_cells, homogenize_batch

_BATCH = 1 << 20  # cells between two reports of progress


def upscale(
    medium: Medium, block: Sequence[int], bc: str, tol: float, progress: Callable[[float], None]
) -> CoarseGrid:
    """Where `block` does not divide an axis, its last block is smaller."""
    shape, d = medium.shape, len(medium.shape)
    if len(block) not in (1, d) or min(block) < 1:
        raise InputError(
            f"--block is {list(block)}; give one positive number, or {d}, one per axis."
        )
    check_cells(medium.conductivity)
    edges = [np.append(np.arange(0, n, b), n) for n, b in zip(shape, [*block] * d, strict=False)]
    sizes = [np.diff(edge) for edge in edges]
    tensor, done = np.empty((*map(len, sizes), d, d)), 0
    for size in itertools.product(*(np.unique(s).tolist() for s in sizes)):
        places = [np.flatnonzero(s == n) for s, n in zip(sizes, size, strict=True)]
        blocks = np.stack(np.meshgrid(*places, indexing="ij"), axis=-1).reshape(-1, d)
        step = max(8, _BATCH // math.prod(size))
        for start in range(0, len(blocks), step):
            some = blocks[start : start + step]
            corners = tuple(edge[index] for edge, index in zip(edges, some.T, strict=True))
            cut = {id(a): _windows(a, size)[corners] for a in medium.per_axis}
            a = tuple(cut[id(a)] for a in medium.per_axis)
            try:
                tensor[*some.T] = homogenize_batch(a, bc=bc, spacing=medium.spacing, tol=tol)
            except (InputError, ConvergenceError) as error:
                raise type(error)(_name_blocks(str(error), some)) from None
            done += a[0].size
            progress(done / math.prod(shape))
    widths = [s * h for s, h in zip(sizes, medium.spacing, strict=True)]
    return CoarseGrid(tensor, widths, medium.axes, bc)


def _windows(a: NDArray[np.generic], size: Sequence[int]) -> NDArray[np.generic]:
    return np.lib.stride_tricks.sliding_window_view(a, tuple(size))


def _name_blocks(message: str, blocks: NDArray[np.int64]) -> str:
    return re.sub(r"sample (\d+)", lambda m: f"block {tuple(blocks[int(m[1])].tolist())}", message)
