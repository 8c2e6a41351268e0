"""What is too large to try. Checked before anything is allocated."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from mlhom.errors import InputError

MAX_CELLS = 10**9


def memory_limit() -> int:
    """The machine's memory, or the container's if that is less."""
    limit = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return int(limit)


def require_memory(needed: float, what: str, cure: str) -> None:
    if needed > memory_limit():
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, but there is only "
            f"{memory_limit() / 1e9:,.1f} GB. {cure}"
        )


def require_cells(shape: Sequence[int], where: object) -> int:
    """The number of cells, if a grid of them can be read."""
    cells = math.prod(int(n) for n in shape)
    if min(shape, default=0) < 1:
        raise InputError(f"{where}: expected at least one cell an axis, found {show_shape(shape)}.")
    cure = "Check the dimensions, or take a part of the volume."
    if cells > MAX_CELLS:
        raise InputError(
            f"{where}: {show_shape(shape)} is {cells:,} cells; the limit is {MAX_CELLS:,}. {cure}"
        )
    require_memory(40 * cells, f"{where}: a grid of {show_shape(shape)}", cure)
    return cells


def show_shape(shape: Sequence[int]) -> str:
    return " × ".join(str(n) for n in shape) or "a single number"
