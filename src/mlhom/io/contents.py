"""What a reader is asked for, and what it finds before labels are given conductivities."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mlhom.errors import InputError

Numbers = NDArray[np.number | np.bool_]
Floats = NDArray[np.float64]
Spacing = tuple[float | tuple[float, ...], ...]  # per axis, the cells' one width or each of them
Reader = Callable[[tuple[slice, ...]], Numbers]  # of the cells in a box
LARGE = 2**24  # cells
_FEW = 16  # different whole numbers, up to which they may be labels


@dataclass
class Contents:
    values: Numbers | tuple[Numbers, ...]  # one array, or one per axis
    labelled: bool | None = None  # whether they name phases; None leaves that to their type
    xyz: bool = False  # whether the axes are x, y, z rather than the array's own
    spacing: Spacing | None = None
    palette: NDArray[np.integer] | None = None  # (values, 3): the colour that each stands for
    indexed: bool = True  # whether the values are the file's own, and no mere index into `palette`
    nodata: float | None = None  # the value that the file declares for cells without data
    multipliers: tuple[Floats, ...] | None = None  # per axis, of its n + 1 faces
    notes: list[str] = field(default_factory=list)  # each choice that the reader made
    included: list[Path] = field(default_factory=list)
    counts: NDArray[np.int64] | None = (
        None  # If `values` is a census: the cells that each stands for.
    )

    def count(self, chosen: NDArray[np.bool_]) -> int:
        """Of the cells behind a mask of `values`."""
        return int(np.count_nonzero(chosen) if self.counts is None else self.counts[chosen].sum())


@dataclass
class Request:
    """The options that concern a reader. It takes `variable` and `realization` through the methods."""

    shape: Sequence[int] | None = None
    dtype: str | None = None
    variable: str | None = None
    realization: int | None = None
    nodata: float | None = None
    in_parts: bool = False  # whether a large volume may stay on the disk
    used: set[str] = field(default_factory=set)
    reader: Reader | None = None  # for that volume

    def defers(self, shape: Sequence[int]) -> bool:
        return self.in_parts and len(shape) == 3 and math.prod(shape) > LARGE and min(shape) > 0

    def defer(self, shape: Sequence[int], dtype: DTypeLike, reader: Reader) -> Numbers:
        """What stands for the volume in `Contents`: it has the shape and type, and takes no memory."""
        self.reader = reader
        return np.broadcast_to(np.zeros((), dtype), shape)

    @property
    def takes_nan(self) -> bool:
        return self.nodata is not None and bool(np.isnan(self.nodata))

    def pick_variable(self, names: Sequence[str], where: object, kind: str, cure: str = "") -> int:
        """By its name, or else by its number from 1."""
        self.used.add("variable")
        listed = ", ".join(names)[:300]
        if self.variable is None:
            if len(names) == 1:
                return 0
            raise InputError(
                f"{where}: expected one {kind}, found {listed or 'none'}. "
                f"Choose one with --variable NAME.{cure}"
            )
        wanted = self.variable.strip().strip("/")
        for same in (
            lambda k, name: name == wanted,
            lambda k, name: wanted.lower() in (name.lower(), name.lower().rpartition("/")[2]),
            lambda k, name: wanted == str(k + 1),
        ):
            if len(found := [k for k, name in enumerate(names) if same(k, name.strip())]) == 1:
                return found[0]
        raise InputError(
            f"--variable is {wanted!r}, but {where} has the {kind}s {listed}. Name one."
        )

    def pick_per_axis(self, names: Sequence[str], where: object, kind: str) -> list[int]:
        """kx, ky and perhaps kz (or permx, …) if they are there and none is asked for; else one."""
        folded = [name.strip().lower().rpartition("/")[2] for name in names]
        for prefix in ("k", "perm") if self.variable is None else ():
            wanted = [prefix + axis for axis in "xyz"[: 2 + (f"{prefix}z" in folded)]]
            if all(folded.count(name) == 1 for name in wanted):
                return [folded.index(name) for name in wanted]
        return [self.pick_variable(names, where, kind)]

    def pick_realization(self, count: int, where: object, kind: str, cure: str = "") -> int:
        self.used.add("realization")
        if not 1 <= (self.realization or (count == 1)) <= count:
            asked = f", not {self.realization}" if self.realization else ""
            raise InputError(
                f"{where} holds {count} {kind}{'s' * (count > 1)}{asked}. "
                f"Choose one with --realization N, from 1.{cure}"
            )
        return (self.realization or 1) - 1


def few_whole_numbers(values: Numbers) -> bool:
    flat = values.ravel(order="K")
    for part in (flat[:: 1 + flat.size // 1000], flat):  # A sample settles most grids.
        if not np.all(part % 1 == 0) or len(np.unique(part)) > _FEW:
            return False
    return True


def widths_of(widths: Floats, slack: float = 1e-6) -> float | tuple[float, ...]:
    """An axis's entry of `Spacing`. Widths that agree within `slack` of their size are one."""
    if np.ptp(widths) > slack * widths.max():
        return tuple(widths.tolist())
    return float(widths.mean() if np.ptp(widths) else widths[0])


def voxel_size(sizes: Sequence[float | None], source: str, notes: list[str]) -> Spacing | None:
    """From what an image says of its axes. An axis that it leaves out takes the last one's size."""
    known = [size for size in sizes if size is not None]
    if not known:
        return None
    if not all(0 < size < np.inf for size in known):
        notes.append(f"The voxel size in {source} is {known}, and is not used; give --spacing.")
        return None
    spacing = tuple(float(size or known[-1]) for size in sizes)
    notes.append(f"Took the voxel size {' × '.join(f'{x:g}' for x in spacing)} from {source}.")
    if len(known) < len(sizes):
        missing = ", ".join(str(axis) for axis, size in enumerate(sizes) if size is None)
        notes[-1] += f" It gives none for axis {missing}; if that is wrong, give --spacing."
    return spacing
