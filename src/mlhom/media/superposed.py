"""Gaussian fields whose correlation reaches across the box, which no small torus can hold.

The correlation is a sum of Gaussian ones, so the field is a sum of independent fields. The long ones
are products over the axes with few modes each, and what they leave is short enough for a torus.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.media.circulant import Circulant
from mlhom.media.covariance import GAUSSIAN_REACH, Correlation, sum_of_products
from mlhom.media.karhunen_loeve import KarhunenLoeve

_SPACING = 0.3  # of the bumps behind a Gaussian field, in lengths; their ripple is below 1e-11
_NEGLIGIBLE = 1e-12  # a mode's part in the variance


@dataclass(frozen=True)
class Superposed:
    parts: tuple[KarhunenLoeve | Circulant, ...]

    @classmethod
    def of(cls, correlation: Correlation, shape: tuple[int, ...]) -> "Superposed":
        weights, lengths = correlation.mixture()
        long = np.any(GAUSSIAN_REACH * lengths > shape, axis=1)
        weights, lengths = weights[long], lengths[long]
        parts: list[KarhunenLoeve | Circulant] = []
        for weight, own in zip(weights, lengths, strict=True):
            first, *others = (_modes(x, n, weight) for x, n in zip(own, shape, strict=True))
            parts.append(KarhunenLoeve((math.sqrt(weight) * first, *others)))

        def rest(lags: list[NDArray[np.int64]]) -> NDArray[np.float64]:
            lines = [np.exp(-((lag / lengths[:, k, None]) ** 2)) for k, lag in enumerate(lags)]
            return correlation.on(lags) - sum_of_products(weights, lines)

        if 1 - weights.sum() > _NEGLIGIBLE:
            short = Circulant.embed(rest, shape, shape)
            if short is None:
                raise InputError(
                    "this covariance cannot be sampled exactly on this grid. Change size or cell."
                )
            parts.append(short)
        return cls(tuple(parts))

    @property
    def normals_shape(self) -> tuple[int, ...]:
        return (sum(math.prod(part.normals_shape) for part in self.parts),)

    def fields(self, normals: NDArray[np.float64]) -> NDArray[np.float64]:
        ends = np.cumsum([math.prod(part.normals_shape) for part in self.parts])
        first, *others = zip(self.parts, np.split(normals, ends[:-1], axis=1), strict=True)
        total = first[0].fields(first[1].reshape(-1, *first[0].normals_shape))
        for part, own in others:
            total += part.fields(own.reshape(-1, *part.normals_shape))
        return total


def _modes(length: float, cells: int, weight: float) -> NDArray[np.float64]:
    """(cells, modes): a factor of the covariance exp(−(r / length)²) along a line."""
    x = np.arange(cells) / length
    if _SPACING * length < 1:
        return KarhunenLoeve.of([np.exp(-(x**2))]).factors[0]
    # Such a field is white noise on a coarse lattice, smoothed by bumps.
    centres = np.arange(-GAUSSIAN_REACH / 2, x[-1] + GAUSSIAN_REACH / 2, _SPACING)
    bumps = np.exp(-2 * (x[:, None] - centres) ** 2) * math.sqrt(2 * _SPACING / math.sqrt(np.pi))
    values, vectors = np.linalg.eigh(bumps.T @ bumps)
    kept = values >= min(_NEGLIGIBLE * cells / weight, values[-1])
    modes = bumps @ vectors[:, kept]
    return modes * np.where(modes[0] < 0, -1.0, 1.0)  # LAPACK may return either sign.
