"""Media of a few phases: random checkerboards, and overlapping discs or spheres."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.media.base import Box, RandomMedium, spatial_mean, stationary_power
from mlhom.media.parameters import Parameter, Values, per_cell, quantile, support

_PERCOLATING = 30  # contrast, above which a threshold in the fractions may rule the mean


class _Phases(RandomMedium):
    """The latent field holds labels 0, 1, …."""

    count: int

    def fractions(self, values: Values) -> NDArray[np.float64]:
        """(n, phases)."""
        raise NotImplementedError

    def _listed(self, prefix: str) -> str:
        return ", ".join(str(self.parameters[f"{prefix}{k}"]) for k in range(self.count))

    def _table(self, prefix: str, values: Values) -> NDArray[np.float64]:
        return np.stack([values[f"{prefix}{k}"] for k in range(self.count)], axis=1)

    def _paint(self, table: NDArray[np.float64], labels: NDArray[Any]) -> NDArray[np.float64]:
        if np.all(table == table[0]):
            return table[0].take(labels)
        return table.take(labels + per_cell(np.arange(len(table)) * self.count, self.dim))

    def _extremes(self) -> Values:
        return {name: np.array(support(value)) for name, value in self.parameters.items()}

    def conductivity(self, latent: NDArray[Any], values: Values) -> NDArray[Any]:
        return self._paint(self._table("value", values), latent)

    def _has_pattern(self) -> bool:
        """Whether two phases occur. If not, there is no fluctuation to standardise."""
        return bool(np.sum(self.fractions(self._extremes()).max(axis=0) > 0) > 1)

    def is_certain(self, box: Box) -> bool:
        ends = self._extremes()
        present = self.fractions(ends).max(axis=0) > 0
        return bool(np.ptp(self._table("value", ends)[:, present]) == 0)

    def heavy_ends(self) -> dict[str, tuple[int, ...]]:
        conductivities = self._table("value", self._extremes())
        if conductivities.max() <= _PERCOLATING * conductivities.min():
            return {}
        shares = [name for name in self.parameters if name.startswith("fraction")]
        return super().heavy_ends() | {name: (-1, 1) for name in shares if self.is_random(name)}

    def _scarcest(self) -> float:
        """The share of the rarest phase that occurs; of random fractions, at their worst deciles."""
        given = {name: x for name, x in self.parameters.items() if name.startswith("fraction")}
        # Row k has fraction k low and the others high; the last row has all of them high.
        levels = 0.9 - 0.8 * np.eye(len(given), len(given) + 1)
        shares = self.fractions(
            {
                name: np.array([quantile(x, level) for level in own])
                for (name, x), own in zip(given.items(), levels, strict=True)
            }
        )
        return float(shares[shares > 0].min())

    def pointwise(self, latent: NDArray[Any], values: Values, box: Box) -> NDArray[np.float64]:
        shares = [spatial_mean(latent == k) for k in range(1, self.count)]
        return np.reshape(shares, (-1, len(latent))).T - self.fractions(values)[:, 1:]

    def fluctuation(self, latent: NDArray[Any], values: Values) -> NDArray[Any]:
        """The polarization of each phase in the mean medium, standardised."""
        a, p = self._table("value", values), self.fractions(values)
        contrast = a / (a + (p * a).sum(axis=1, keepdims=True))
        contrast -= (p * contrast).sum(axis=1, keepdims=True)
        return self._paint(contrast / np.sqrt((p * contrast**2).sum(axis=1, keepdims=True)), latent)


class Checkerboard(_Phases):
    """Squares from the RVE's corner on, each of a phase drawn on its own."""

    def __init__(
        self,
        dim: int,
        values: Sequence[Parameter],
        fractions: Sequence[Parameter],
        length: Parameter,
    ) -> None:
        self.dim, self.count, self.lengths = dim, len(values), support(length)
        self.parameters = {"length": length}
        self.parameters |= {f"value{k}": value for k, value in enumerate(values)}
        self.parameters |= {f"fraction{k}": fraction for k, fraction in enumerate(fractions)}

    def describe(self) -> str:
        return (
            f"independent squares of side {self.parameters['length']}, with the conductivities "
            f"{self._listed('value')} in the proportions {self._listed('fraction')}"
        )

    def fractions(self, values: Values) -> NDArray[np.float64]:
        weights = self._table("fraction", values)
        return weights / weights.sum(axis=1, keepdims=True)

    @staticmethod
    def _squares(offsets: NDArray[Any], cells: int, side: Any) -> NDArray[np.int64]:
        """(n, cells): along one axis, the square of each cell's centre, counted from the first."""
        centres = offsets[:, None] + np.arange(cells) + 0.5
        index = np.floor(centres / side + 1e-9).astype(np.int64)
        # Squares smaller than a cell skip numbers; close the gaps.
        return np.cumsum(np.diff(index, prepend=index[:, :1]) > 0, axis=1)

    def draw(self, rng: np.random.Generator, values: Values, count: int, box: Box) -> NDArray[Any]:
        offsets, side = box.offsets(rng, count), values["length"][:, None] / box.cell
        squares = [self._squares(offsets[:, k], n, side) for k, n in enumerate(box.shape)]
        uniform = rng.random((count, *(index.max() + 1 for index in squares)))
        labels = np.zeros(uniform.shape, np.min_scalar_type(self.count))
        for edge in np.cumsum(self.fractions(values), axis=1).T[:-1]:
            labels += uniform >= per_cell(edge, self.dim)
        for axis, index in enumerate(squares, start=1):
            if np.all(index == index[0]):
                labels = labels.take(index[0], axis)
            else:
                others = [k for k in range(1, self.dim + 1) if k != axis]
                labels = np.take_along_axis(labels, np.expand_dims(index, others), axis)
        return labels

    def shifts_freely(self, box: Box) -> bool:
        if self.is_random("length"):
            return False
        squares = np.multiply(box.shape, box.cell / support(self.parameters["length"])[0])
        return bool(np.allclose(squares, squares.round(), rtol=1e-12, atol=0))

    def constant_on_cells(self, box: Box) -> bool:
        side = support(self.parameters["length"])[0] / box.cell
        return not self.is_random("length") and math.isclose(side, round(side), rel_tol=1e-12)

    def symmetry(self, box: Box) -> list[list[int]] | None:
        # Cut squares at one end would make a box differ from its mirror image.
        side = support(self.parameters["length"])[0] / box.cell
        index = self._squares(np.zeros(1), box.whole[0], side)[0]
        mirrored = not self.is_random("length") and np.array_equal(index, index[-1] - index[::-1])
        return [list(range(self.dim))] if mirrored else None

    def rarest(self, box: Box) -> float:
        side = support(self.parameters["length"])[1] / box.cell
        return self._scarcest() * math.prod(min(n, math.ceil(n / side)) for n in box.shape)

    def sign_symmetric(self) -> bool:
        halves = self.count == 2 and self.parameters["fraction0"] == self.parameters["fraction1"]
        return halves and not self.is_random("fraction")

    def power(self, bases: Sequence[NDArray[Any]], box: Box) -> NDArray[np.float64] | None:
        if self.is_random("length") or not self._has_pattern():
            return None
        side, parts = support(self.parameters["length"])[0] / box.cell, []
        for basis, n, whole in zip(bases, box.shape, box.whole, strict=True):
            tiles = self._squares(np.arange(0, 1 if box.corner else whole, n), n, side)
            starts = [np.flatnonzero(np.diff(index, prepend=-1)) for index in tiles]
            sums = [(np.add.reduceat(basis, start, axis=1) ** 2).sum(axis=1) for start in starts]
            parts.append(np.mean(sums, axis=0))
        return reduce(np.multiply.outer, parts)


class Squares(Checkerboard):
    """A checkerboard with one cell a square, for grids that follow its squares exactly.

    A box holds as many squares as the shortest length gives. A sample uses the first `extents` of
    them, the last perhaps in part.
    """

    def __init__(self, board: Checkerboard, size: float | None) -> None:
        """`size` is None if infinite. The length then makes no difference."""
        assert board.lengths
        self.dim, self.count, self.size = board.dim, board.count, size
        self.lengths = (board.lengths[0],) * 2
        side = board.lengths[0] if size is None else board.parameters["length"]
        self.parameters = board.parameters | {"length": board.lengths[0], "side": side}

    def extents(self, values: Values, box: Box) -> NDArray[np.float64]:
        if self.size is None:
            return super().extents(values, box)
        squares = self.size / values["side"]
        return np.where(abs(squares - squares.round()) < 1e-9 * squares, squares.round(), squares)

    def symmetry(self, box: Box) -> list[list[int]] | None:
        whole = np.all(self.extents(self._extremes(), box) == box.shape[0])
        return super().symmetry(box) if whole else None

    def rarest(self, box: Box) -> float:
        return self._scarcest() * math.ceil(self.extents(self._extremes(), box).min()) ** self.dim


class Inclusions(_Phases):
    """The Boolean model: balls of one radius about the points of a Poisson process."""

    count = 2

    def __init__(
        self, dim: int, values: Sequence[Parameter], fraction: Parameter, radius: Parameter
    ) -> None:
        self.dim, self.lengths = dim, (support(radius)[0], 2 * support(radius)[1])
        self.parameters = {"radius": radius, "fraction": fraction}
        self.parameters |= {f"value{k}": value for k, value in enumerate(values)}

    def describe(self) -> str:
        p, balls = self.parameters, ("intervals", "discs", "spheres")[self.dim - 1]
        return (
            f"overlapping {balls} of radius {p['radius']} and conductivity {p['value1']} about "
            f"Poisson points, covering the fraction {p['fraction']} of a matrix of conductivity "
            f"{p['value0']}"
        )

    def fractions(self, values: Values) -> NDArray[np.float64]:
        return np.stack([1 - values["fraction"], values["fraction"]], axis=1)

    def _density(self, fraction: Any, radius: Any) -> Any:
        return -np.log1p(-fraction) / ((2, np.pi, 4 * np.pi / 3)[self.dim - 1] * radius**self.dim)

    def check(self, box: Box) -> None:
        low, high = (x / box.cell for x in support(self.parameters["radius"]))
        if box.periodic and 2 * high > min(box.whole):
            raise InputError(
                "an inclusion is wider than the periodic RVE. Raise size or lower radius."
            )
        if low < 0.25:
            raise InputError(
                "the inclusions are far smaller than a cell. Lower cell or raise radius."
            )

    def draw(self, rng: np.random.Generator, values: Values, count: int, box: Box) -> NDArray[Any]:
        radii, shape = values["radius"] / box.cell, np.array(box.shape)
        margin = radii.max()
        wraps = box.periodic and bool(np.any(shape + 2 * margin > box.whole))
        low, extent = (0.0, np.array(box.whole)) if wraps else (-margin, shape + 2 * margin)
        numbers = rng.poisson(self._density(values["fraction"], radii) * extent.prod())
        sample = np.repeat(np.arange(count), numbers)
        centres = low + extent * rng.random((len(sample), self.dim))
        labels = np.zeros((count, *box.shape), np.uint8)
        for image in itertools.product((-1, 0, 1) if wraps else (0,), repeat=self.dim):
            moved = centres + extent * image
            near = np.all((moved > -margin) & (moved < shape + margin), axis=1)
            _stamp(labels, sample[near], moved[near], radii[sample[near]], margin)
        return labels

    def symmetry(self, box: Box) -> list[list[int]]:
        return [list(range(self.dim))]

    def rarest(self, box: Box) -> float:
        if not self._has_pattern():
            return np.inf
        radius = support(self.parameters["radius"])[1] / box.cell
        balls = self._density(self._scarcest(), radius) * math.prod(box.shape)
        return float(balls)

    def power(self, bases: Sequence[NDArray[Any]], box: Box) -> NDArray[np.float64] | None:
        if self.is_random("radius", "fraction") or not self._has_pattern():
            return None
        radius = support(self.parameters["radius"])[0] / box.cell
        matrix, shared = 1 - support(self.parameters["fraction"])[0], np.zeros(box.shape)
        for image in itertools.product((0, 1) if box.periodic else (0,), repeat=self.dim):
            lags = zip(np.indices(box.shape, sparse=True), image, box.whole, strict=True)
            distance = np.sqrt(sum((lag - i * period) ** 2 for lag, i, period in lags))
            shared += _overlap(np.minimum(distance / (2 * radius), 1), self.dim)
        # Two points both miss all balls with the probability matrix^(2 − shared).
        return stationary_power(matrix * (matrix**-shared - 1) / (1 - matrix), bases)


def _overlap(x: NDArray[np.float64], dim: int) -> NDArray[np.float64]:
    """The share that two balls have in common, x diameters apart."""
    if dim == 2:
        return 2 / np.pi * (np.arccos(x) - x * np.sqrt(1 - x * x))
    return 1 - x if dim == 1 else 1 - 1.5 * x + 0.5 * x**3


def _stamp(
    labels: NDArray[np.uint8], sample: Any, centres: Any, radii: Any, largest: float
) -> None:
    """Set the cells whose centres lie in the balls."""
    dim = labels.ndim - 1
    squares, flat = per_cell(-(radii**2), dim), per_cell(sample, dim)
    for axis, n in enumerate(labels.shape[1:]):
        width, centre = min(int(2 * largest) + 1, n), centres[:, axis, None]
        cells = np.ceil(centre - largest - 0.5).astype(np.int64).clip(0, n - width) + np.arange(
            width
        )
        others = [k + 1 for k in range(dim) if k != axis]
        squares = squares + np.expand_dims((cells + 0.5 - centre) ** 2, others)
        flat = flat * n + np.expand_dims(cells, others)
    labels.reshape(-1)[flat[squares < 0]] = 1
