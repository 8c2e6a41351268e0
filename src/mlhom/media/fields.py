"""Gaussian and lognormal media."""

import math
from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.media.base import Box, RandomMedium, spatial_mean, stationary_power
from mlhom.media.circulant import Circulant
from mlhom.media.covariance import FORMULAS, Correlation
from mlhom.media.draws import standard_normal
from mlhom.media.karhunen_loeve import KarhunenLoeve
from mlhom.media.parameters import Parameter, Values, log_mean_exp, per_cell, support
from mlhom.media.superposed import Superposed

_LONGEST_EXPANSION = 256  # cells an axis; beyond it the FFT is the cheaper way
_STEEP = 4  # variance of ln a, over which the mean tensor changes several times
_ARITHMETIC_SHARE = 0.25
_UNEVEN = 0.3  # variance × length / size, above which the tensor over G has a heavy tail of its own


@lru_cache(maxsize=16)
def _generator(correlation: Correlation, box: Box) -> KarhunenLoeve | Circulant | Superposed:
    period = box.whole if box.periodic else None
    separable = correlation.kind == "gaussian" or len(box.shape) == 1
    long_range = any(r > 2 * n for r, n in zip(correlation.reach(), box.shape, strict=True))
    if separable and max(box.shape) <= _LONGEST_EXPANSION * (8 if long_range else 1):
        return KarhunenLoeve.of(
            [
                correlation.along(k).table([n], period and period[k : k + 1])
                for k, n in enumerate(box.shape)
            ]
        )
    if period is not None:
        return Circulant.periodic(correlation, box.shape, period)
    embedded = Circulant.embed(correlation.on, correlation.reach(), box.shape)
    return embedded or Superposed.of(correlation, box.shape)


@lru_cache(maxsize=16)
def _table(correlation: Correlation, box: Box) -> NDArray[np.float64]:
    return correlation.table(box.shape, box.whole if box.periodic else None)


@lru_cache(maxsize=16)
def _with_mean(correlation: Correlation, box: Box) -> NDArray[np.float64]:
    """The covariance of each cell with the spatial mean."""
    result = _table(correlation, box)
    for axis, n in enumerate(box.shape):
        below = np.cumsum(result, axis)
        result = (below + np.flip(below, axis) - result.take([0], axis)) / n
    return result


class GaussianMedium(RandomMedium):
    """a = mean + √variance · g, for a Gaussian field g of variance 1."""

    subject, has_phases = "a", False

    def __init__(
        self,
        dim: int,
        mean: Parameter,
        variance: Parameter,
        covariance: str,
        lengths: Sequence[Parameter],  # one, or one per axis
        nu: Parameter | None = None,
    ) -> None:
        self.dim, self.covariance = dim, covariance
        self._names = [f"length{k % len(lengths)}" for k in range(dim)]
        self.parameters = {"mean": mean, "variance": variance}
        self.parameters |= {f"length{k}": length for k, length in enumerate(lengths)}
        self.parameters |= {} if nu is None else {"nu": nu}
        self.lengths = min(support(x)[0] for x in lengths), max(support(x)[1] for x in lengths)

    def describe(self) -> str:
        p = self.parameters
        lengths = ", ".join(str(p[name]) for name in dict.fromkeys(self._names))
        return (
            f"{self.subject} is a Gaussian field with mean {p['mean']} and covariance "
            f"{p['variance']} · {FORMULAS[self.covariance]}, where s = √Σ(r_k / length_k)², "
            f"length = {lengths}" + (f", ν = {p['nu']}" if "nu" in p else "")
        )

    def _correlation(self, values: Any, box: Box) -> Correlation:
        lengths = tuple(float(values[name]) / box.cell for name in self._names)
        return Correlation(
            self.covariance, lengths, float(values["nu"]) if "nu" in values else None
        )

    def draw(self, rng: np.random.Generator, values: Values, count: int, box: Box) -> NDArray[Any]:
        fields, start = np.empty((count, *box.shape)), 0
        while start < count:
            own = {name: value[start] for name, value in values.items()}
            generator = _generator(self._correlation(own, box), box)
            some = max(1, 2**20 // math.prod(generator.normals_shape))
            some = 1 if self.is_random("length", "nu") else min(some, count - start)
            normals = standard_normal(rng, (some, *generator.normals_shape))
            fields[start : start + some] = generator.fields(normals)
            start += some
        return fields

    def _scaled(self, latent: NDArray[Any], values: Values) -> NDArray[np.float64]:
        result = latent * per_cell(np.sqrt(values["variance"]), self.dim)
        result += per_cell(values["mean"], self.dim)
        return result

    def conductivity(self, latent: NDArray[Any], values: Values) -> NDArray[Any]:
        a = self._scaled(latent, values)
        if a.min() <= 0:
            raise InputError(
                f"a Gaussian sample reached the conductivity {a.min():.3g}. "
                "Raise the mean, lower the variance, or choose kind: lognormal."
            )
        return a

    def is_certain(self, box: Box) -> bool:
        return self.parameters["variance"] == 0 and not self.is_random("mean")

    def symmetry(self, box: Box) -> list[list[int]]:
        lengths = [self.parameters[name] for name in self._names]
        return [[k for k, own in enumerate(lengths) if own == x] for x in dict.fromkeys(lengths)]

    def pointwise(self, latent: NDArray[Any], values: Values, box: Box) -> NDArray[np.float64]:
        """Hermite polynomials of degree 1 to 4."""
        g = latent.reshape(len(latent), -1)
        square = g * g
        m1, m2 = g.mean(axis=1), square.mean(axis=1)
        m3, m4 = np.vecdot(square, g) / g.shape[1], np.vecdot(square, square) / g.shape[1]
        # m1 (m2 − 1) is odd in g, so its mean is 0 too.
        return np.stack([m1, m2 - 1, m3 - 3 * m1, m1 * (m2 - 1), m4 - 6 * m2 + 3], axis=1)

    def fluctuation(self, latent: NDArray[Any], values: Values) -> NDArray[Any]:
        return latent

    def sign_symmetric(self) -> bool:
        return True

    def power(self, bases: Sequence[NDArray[Any]], box: Box) -> NDArray[np.float64] | None:
        if self.is_random("length", "nu"):
            return None
        return stationary_power(_table(self._correlation(self.parameters, box), box), bases)


class LognormalMedium(GaussianMedium):
    """ln a = mean + √variance · g.

    Where the length is near the RVE's size, E[A*] lives on rare samples of high conductivity. So they
    are drawn more often, in proportion to a mean of a, and weighted back. The geometric mean G takes
    out the factor that all cells share. A share of the arithmetic mean M, which no tensor exceeds,
    keeps every weighted sample below a fixed multiple of E[a]. Either tilt only shifts g
    (Cameron–Martin): G by σ Cov(g, ḡ), and M by σ Cov(g, g(x)) for a random cell x.
    """

    subject, tilts = "ln a", True

    def conductivity(self, latent: NDArray[Any], values: Values) -> NDArray[Any]:
        logarithm = self._scaled(latent, values)
        return np.exp(logarithm, out=logarithm)

    def integrated(self) -> "LognormalMedium":
        medium = copy(self)
        medium.parameters = self.parameters | {"mean": log_mean_exp(self.parameters["mean"])}
        return medium

    def heavy_ends(self) -> dict[str, tuple[int, ...]]:
        low, high = support(self.parameters["variance"])
        ends = (1,) if self.dim > 1 else (-1, 1)
        lengths = [name for name in self._names if self.is_random(name) and high > _STEEP]
        return dict.fromkeys(lengths + ["variance"] * (high - low > _STEEP), ends)

    def common_variance(self, box: Box, power: int = 1) -> float:
        mean, largest = self.parameters["mean"], self._largest()
        own = largest["variance"] * _with_mean(self._correlation(largest, box), box).mean()
        return float(power**2 * own + log_mean_exp(mean, 2 * power) - 2 * log_mean_exp(mean, power))

    def _largest(self) -> dict[str, float]:
        return {name: support(value)[1] for name, value in self.parameters.items()}

    def tilts_unevenly(self, box: Box, walls: bool) -> bool:
        assert self.lengths
        reach = 1.0 if walls else min(self.lengths[1] / (box.cell * min(box.shape)), 1.0)
        return self._largest()["variance"] * reach > _UNEVEN

    def _groups(self, values: Values, box: Box) -> list[tuple[slice, Correlation]]:
        """Runs of samples that share their correlation."""
        if not self.is_random("length", "nu"):
            return [(slice(None), self._correlation(self.parameters, box))]
        each = [{name: v[k] for name, v in values.items()} for k in range(len(values["mean"]))]
        return [(slice(k, k + 1), self._correlation(own, box)) for k, own in enumerate(each)]

    def draw_tilted(
        self, rng: np.random.Generator, values: Values, count: int, box: Box, walls: bool
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
        share = _ARITHMETIC_SHARE * self.tilts_unevenly(box, walls)
        sigma, latent = np.sqrt(values["variance"]), np.empty((count, *box.shape))
        pointed, cells = rng.random(count) < share, _random_cells(rng, count, box.shape, walls)
        log_geometric = np.empty(count)  # ln G / E[G]
        for some, correlation in self._groups(values, box):
            own = {name: value[some] for name, value in values.items()}
            shift, chosen = _with_mean(correlation, box), np.flatnonzero(pointed[some])
            g = self.draw(rng, own, len(sigma[some]), box)
            peaks = _around(_table(correlation, box), cells[some][chosen]) - shift
            g[chosen] += per_cell(sigma[some][chosen], self.dim) * peaks
            np.add(g, per_cell(sigma[some], self.dim) * shift, out=latent[some])
            centre = spatial_mean(latent[some]) - sigma[some] * shift.mean() / 2
            log_geometric[some] = sigma[some] * centre
        a, density = self.conductivity(latent, values), (1 - share) * np.exp(log_geometric)
        if share:
            density += share * _cell_mean(a, walls) * np.exp(-values["mean"] - sigma**2 / 2)
        return latent, a, 1 / density

    def untilt(
        self, latent: NDArray[np.float64], values: Values, box: Box
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        sigma = np.sqrt(values["variance"])
        factor, shifted = np.empty(len(latent)), np.empty_like(latent)
        for some, correlation in self._groups(values, box):
            shift = _with_mean(correlation, box)
            centre = spatial_mean(latent[some]) - sigma[some] * shift.mean() / 2
            factor[some] = np.exp(sigma[some] * centre)
            np.subtract(latent[some], per_cell(sigma[some], self.dim) * shift, out=shifted[some])
        return factor, shifted


def _random_cells(
    rng: np.random.Generator, count: int, shape: tuple[int, ...], walls: bool
) -> NDArray[np.int64]:
    """(count, d). With `walls`, half of them lie on a random side of the box."""
    cells = rng.integers(0, shape, (count, len(shape)))
    if walls:
        moved = np.flatnonzero(rng.random(count) < 0.5)
        axes, ends = rng.integers(0, [[len(shape)], [2]], (2, len(moved)))
        cells[moved, axes] = ends * (np.take(shape, axes) - 1)
    return cells


def _cell_mean(a: NDArray[np.float64], walls: bool) -> NDArray[np.float64]:
    """The mean of each sample at the cell that `_random_cells` draws."""
    if not walls:
        return spatial_mean(a)
    sides = [spatial_mean(a.take([0, -1], axis)) for axis in range(1, a.ndim)]
    return (spatial_mean(a) + np.mean(sides, axis=0)) / 2


def _around(table: NDArray[np.float64], cells: NDArray[np.int64]) -> NDArray[np.float64]:
    """(n, *shape): a table of lags, centred on each of n cells."""
    grids: tuple[NDArray[np.int64], ...] = np.indices(table.shape, sparse=True)
    return table[*(abs(x - per_cell(c, table.ndim)) for x, c in zip(grids, cells.T, strict=True))]
