"""Loops over the cells of media with phases, which numpy would make as dear as a coarse solve."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mlhom.compiled import inline, kernel

Value = TypeVar("Value", bound=np.generic)
Labels = NDArray[np.unsignedinteger]


def paint(table: NDArray[Value], labels: Labels) -> NDArray[Value]:
    """(n, *cells): each label's value in its sample's row of (n, phases)."""
    result = np.empty(labels.shape, table.dtype)
    _paint(np.ascontiguousarray(table), _flat(labels), result.reshape(len(result), -1))
    return result


def narrowed(values: NDArray[np.float64], single: bool) -> NDArray[np.floating]:
    """In single precision, if that will do and they lie well within its range."""
    fits = single and values.max() < 1e30 and values.min(where=values > 0, initial=1) > 1e-30
    return values.astype(np.float32) if fits else values


def weighted_shares(
    labels: Labels, phases: int, weights: Sequence[NDArray[np.float64]]
) -> NDArray[np.float64]:
    """Of each label in one image, where a cell weighs the product of one weight per axis."""
    rows, sums = labels.reshape(-1, labels.shape[-1]), np.zeros((labels.shape[-1], phases))
    _add_rows(rows, np.ravel(reduce(np.multiply.outer, weights[:-1], np.ones(1))), sums)
    return weights[-1] @ sums


@kernel
def _add_rows(rows: Labels, weights: NDArray[np.float64], sums: NDArray[np.float64]) -> None:
    for i in range(len(rows)):
        for k in range(len(sums)):
            sums[k, rows[i, k]] += weights[i]


def shares(labels: Labels, phases: int) -> NDArray[np.float64]:
    """(n, phases − 1): the share of each label but 0."""
    counts = np.empty((len(labels), phases - 1))
    _count(_flat(labels), counts)
    return counts / labels[0].size


def label(image: NDArray[np.float64], most: int) -> tuple[NDArray[np.float64], Labels] | None:
    """The values of an image, in rising order, and each cell's place among them; None for too many."""
    values, labels = np.empty(most), np.empty(image.shape, np.uint8)
    count = _label(image.ravel(), values, labels.reshape(-1))
    if count > most:
        return None
    places = values[:count].argsort().argsort().astype(np.uint8)
    return np.sort(values[:count]), paint(places[None], labels[None])[0]


@kernel
def _label(image: NDArray[np.float64], values: NDArray[np.float64], labels: Labels) -> int:
    """In the order in which the values appear. Returns their number, or one too many."""
    count, values[0] = 1, image[0]
    for p in range(len(image)):
        found = 0
        for k in range(count):
            found += (k + 1) * (values[k] == image[p])
        if found == 0:
            if count == len(values):
                return count + 1
            values[count], count, found = image[p], count + 1, count + 1
        labels[p] = found - 1
    return count


def _flat(labels: Labels) -> Labels:
    return np.ascontiguousarray(labels).reshape(len(labels), -1)


@kernel
def _paint(table: NDArray[np.floating], labels: Labels, out: NDArray[np.floating]) -> None:
    for sample in range(len(labels)):
        values, own, painted = table[sample], labels[sample], out[sample]
        if len(values) == 2:  # A choice can be made in vectors, a look-up cannot.
            first, second = values[0], values[1]
            for p in range(len(own)):
                painted[p] = second if own[p] else first
        else:
            for p in range(len(own)):
                painted[p] = values[own[p]]


@kernel
def _count(labels: Labels, counts: NDArray[np.float64]) -> None:
    for sample in range(len(labels)):
        own = labels[sample]
        for phase in range(counts.shape[1]):
            found = 0
            for p in range(len(own)):
                found += own[p] == phase + 1
            counts[sample, phase] = found


def stamp_balls(
    labels: NDArray[np.uint8],
    samples: NDArray[np.int64],
    centres: NDArray[np.float64],
    radii: NDArray[np.float64],
    period: NDArray[np.float64] | None,
) -> None:
    """Set the cells of (n, *cells) whose centres lie in balls, or in their periodic images.

    A ball has its sample and its centre, and a sample its radius along each axis, all in cells.
    """
    unused = 4 - labels.ndim
    volumes = labels.reshape(len(labels), *[1] * unused, *labels.shape[1:])
    places, sizes = (np.full((len(x), 3), 0.5) for x in (centres, radii))
    places[:, unused:], sizes[:, unused:] = centres, radii
    images = itertools.product((0,) if period is None else (-1, 0, 1), repeat=3 - unused)
    shifts = np.array(list(images)) * (1.0 if period is None else period)
    _stamp(volumes, samples, places, sizes, np.hstack([np.zeros((len(shifts), unused)), shifts]))


@inline
def _within(centre: float, reach: float, cells: int) -> range:
    return range(max(math.ceil(centre - reach), 0), min(math.floor(centre + reach) + 1, cells))


@kernel
def _stamp(
    labels: NDArray[np.uint8],
    samples: NDArray[np.int64],
    centres: NDArray[np.float64],
    radii: NDArray[np.float64],
    shifts: NDArray[np.float64],
) -> None:
    _, layers, rows, cells = labels.shape
    for ball, sample in enumerate(samples):
        a, b, c = radii[sample, 0], radii[sample, 1], radii[sample, 2]
        for shift in shifts:
            x, y = centres[ball, 0] + shift[0] - 0.5, centres[ball, 1] + shift[1] - 0.5
            z = centres[ball, 2] + shift[2] - 0.5
            if not (-a < x < layers + a and -b < y < rows + b and -c < z < cells + c):
                continue
            for i in _within(x, a, layers):
                left = max(1 - ((i - x) / a) ** 2, 0.0)
                for j in _within(y, b * math.sqrt(left), rows):
                    row = labels[sample, i, j]
                    for k in _within(z, c * math.sqrt(max(left - ((j - y) / b) ** 2, 0.0)), cells):
                        row[np.uintp(k)] = 1
