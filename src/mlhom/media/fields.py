"""Gaussian and lognormal media."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.media.base import Box, RandomMedium, spatial_mean, stationary_power
from mlhom.media.circulant import Circulant
from mlhom.media.covariance import FORMULAS, Correlation
from mlhom.media.karhunen_loeve import KarhunenLoeve
from mlhom.media.parameters import Distribution, Parameter, Values, per_cell, support

_LONGEST_EXPANSION = 256  # cells an axis; beyond it the FFT is the cheaper way


@lru_cache(maxsize=16)
def _generator(correlation: Correlation, box: Box) -> KarhunenLoeve | Circulant:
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
    return Circulant.embed(correlation, box.shape, period)


@lru_cache(maxsize=16)
def _with_mean(correlation: Correlation, box: Box) -> NDArray[np.float64]:
    """The covariance of each cell with the spatial mean."""
    result = correlation.table(box.shape, box.whole if box.periodic else None)
    for axis, n in enumerate(box.shape):
        below = np.cumsum(result, axis)
        result = (below + np.flip(below, axis) - result.take([0], axis)) / n
    return result


class GaussianMedium(RandomMedium):
    """a = mean + √variance · g, for a Gaussian field g of variance 1."""

    subject = "a"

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

    def check(self, box: Box) -> None:
        _generator(
            self._correlation({k: support(p)[1] for k, p in self.parameters.items()}, box), box
        )

    def draw(self, rng: np.random.Generator, values: Values, count: int, box: Box) -> NDArray[Any]:
        fields, start = np.empty((count, *box.shape)), 0
        while start < count:
            own = {name: value[start] for name, value in values.items()}
            generator = _generator(self._correlation(own, box), box)
            some = max(1, 2**20 // math.prod(generator.normals_shape))
            some = 1 if self.is_random("length", "nu") else min(some, count - start)
            normals = rng.standard_normal((some, *generator.normals_shape))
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
        correlation = self._correlation(self.parameters, box)
        return stationary_power(
            correlation.table(box.shape, box.whole if box.periodic else None), bases
        )


class LognormalMedium(GaussianMedium):
    """ln a = mean + √variance · g."""

    subject = "ln a"

    def conductivity(self, latent: NDArray[Any], values: Values) -> NDArray[Any]:
        logarithm = self._scaled(latent, values)
        return np.exp(logarithm, out=logarithm)

    def tilt(self, latent: NDArray[Any], values: Values, box: Box) -> tuple[Any, Any, Any]:
        """The tensor is proportional to exp(σ ḡ), so its controls should be too.

        Weighting by that factor shifts g by σ Cov(g, ḡ) and changes nothing else (Cameron–Martin),
        so controls of the field shifted back keep their mean of 0.
        """
        mean, macro, extra = self.parameters["mean"], np.ones(len(latent)), []
        if isinstance(mean, Distribution):
            macro = np.exp(values["mean"]) / mean.expect(np.exp)
            extra.append(macro - 1)
        if self.is_random("length", "nu"):
            return macro, np.reshape(extra, (-1, len(latent))).T, latent
        sigma = np.sqrt(values["variance"])
        shift = _with_mean(self._correlation(self.parameters, box), box)
        factor = np.exp(sigma * spatial_mean(latent) - sigma**2 * shift.mean() / 2)
        extra.append(macro * (factor - 1))
        return macro * factor, np.stack(extra, axis=1), latent - per_cell(sigma, self.dim) * shift
