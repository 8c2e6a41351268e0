"""A medium read box by box, in memory that does not follow the size of its file.

One pass takes a census of the values. The rules for labels then see the census as they would see the
cells, so a large file gets the same conductivities, notes and refusals as a small one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.io.contents import Floats, Numbers, Reader
from mlhom.io.medium import Medium, Opened
from mlhom.io.missing import equal_to, marks_of
from mlhom.io.phases import DISTINCT, Labels, parse_label

# Values in rising order, and the cells that each stands for.
Census = tuple[Numbers, NDArray[np.int64]]
_AT_ONCE = 2**22  # cells


@dataclass(frozen=True)
class Parts:
    medium: Medium  # If it stays on the disk, its conductivity has only the shape, and is NaN.
    read: Callable[[tuple[slice, ...]], Sequence[Numbers]]  # a box's values: one array, or per axis
    convert: Callable[[Numbers], Numbers] = lambda values: values  # those to conductivities
    on_disk: bool = False

    @classmethod
    def of(cls, medium: Medium) -> "Parts":
        a = medium.conductivity
        return cls(medium, lambda box: [x[box] for x in (a if isinstance(a, tuple) else [a])])


def take_census(
    opened: Opened, read: Reader, labels: Labels, progress: Callable[[float], None]
) -> Census:
    """Beyond `DISTINCT` values, a cell counts for the least one that the options treat like its own."""
    layers, rows, cells = opened.shape
    steps = max(1, _AT_ONCE // (rows * cells)), max(1, _AT_ONCE // cells)
    marks, found = marks_of(opened.contents, labels.nodata), None
    for layer in range(0, layers, steps[0]):
        for row in range(0, rows, steps[1]):
            part = read(
                (slice(layer, layer + steps[0]), slice(row, row + steps[1]), slice(cells))
            ).ravel()
            full = found is not None and len(found[0]) > DISTINCT
            own = _by_kind(part, marks, labels.threshold) if full else _each_value(part)
            found = own if found is None else _merged(found, own)
        progress(min((layer + steps[0]) / layers, 1.0))
    assert found is not None
    return found[0].astype(found[0].dtype.newbyteorder("=")), found[1]


def _each_value(part: Numbers) -> Census:
    if part.dtype.kind in "bu" and part.itemsize <= 2:
        counts = np.bincount(part)
        return np.flatnonzero(counts).astype(part.dtype), counts[counts > 0]
    return np.unique(part, return_counts=True)


def _by_kind(part: Numbers, marks: list[float], threshold: float | None) -> Census:
    kinds = (~np.isfinite(part)).astype(np.int8) + np.isnan(part)
    if threshold is not None:
        kinds += 3 * (part >= threshold).astype(np.int8)
    for k, mark in enumerate(marks):
        kinds[equal_to(part, mark)] = 6 + k
    groups = [part[kinds == kind] for kind in np.flatnonzero(np.bincount(kinds))]
    values = np.array([[x.min(), x.max()] for x in groups], part.dtype)
    return values.ravel(), np.array([[len(x), 0] for x in groups]).ravel()


def _merged(one: Census, other: Census) -> Census:
    values, index = np.unique(np.concatenate([one[0], other[0]]), return_inverse=True)
    return values, np.bincount(index, np.concatenate([one[1], other[1]])).astype(np.int64)


def from_census(opened: Opened, read: Reader, labels: Labels, census: Census) -> Parts:
    contents = opened.contents
    values = census[0].astype(np.asarray(contents.values).dtype.newbyteorder("="))
    listed = opened.medium(replace(contents, values=values, counts=census[1]), labels)
    table: Floats = np.asarray(listed.conductivity, float)
    if len(bad := table[~((table >= 0) & (table < np.inf))]):
        cure = (
            "" if labels.nodata is not None else f" If it marks no data, add --nodata={bad[0]:g}."
        )
        raise InputError(
            f"{opened.path} holds the conductivity {bad[0]:g}; every cell needs a finite value of 0 or "
            f"more.{cure}"
        )
    mapped = (
        [] if labels.phases is None or labels.phases == "as-is" else map(parse_label, labels.phases)
    )
    unused = set(mapped) - {labels.nodata}
    marks = [mark for mark in marks_of(contents, labels.nodata) if mark not in unused]
    with_data = ~_marked(values, marks)
    short = np.zeros(2**16)
    if scan := values.dtype.kind in "bu" and values.itemsize <= 2:
        short[values.astype(np.intp)] = table

    def convert(part: Numbers) -> Floats:
        if scan:
            return short.take(part)  # type: ignore[arg-type]
        if listed.phases:  # The next value of the census is of the same kind.
            a = table[with_data].take(np.searchsorted(values[with_data], part), mode="clip")
        else:
            a = part.astype(float)
        a[_marked(part, marks)] = 0
        return a

    medium = replace(listed, conductivity=np.broadcast_to(np.nan, opened.shape))
    return Parts(medium, lambda box: [read(box)], convert, on_disk=True)


def _marked(values: Numbers, marks: list[float]) -> NDArray[np.bool_]:
    return np.any([np.zeros(values.shape, bool), *(equal_to(values, x) for x in marks)], axis=0)
