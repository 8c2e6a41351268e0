"""What a reader finds in a file, before labels are given conductivities."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import NDArray


@dataclass
class Contents:
    values: NDArray[Any] | tuple[NDArray[Any], ...]  # one array, or one per axis
    labelled: bool = False  # whether the values name phases rather than give conductivities
    xyz: bool = False  # whether the axes are x, y, z rather than the array's own
    spacing: tuple[float, ...] | None = None
    greys: NDArray[Any] | None = None  # of a palette image: the grey level of each index
    notes: list[str] = field(default_factory=list)  # each choice that the reader made
    included: list[Path] = field(default_factory=list)


def axis_order(names: list[str]) -> list[int] | None:
    """Where kx, ky and perhaps kz (or permx, ...) stand among `names`, if they are all of them."""
    folded = [name.strip().lower() for name in names]
    for prefix in ("k", "perm"):
        wanted = [prefix + axis for axis in "xyz"[: len(names)]]
        if len(names) > 1 and sorted(folded) == wanted:
            return [folded.index(name) for name in wanted]
    return None
