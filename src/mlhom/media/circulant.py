"""Gaussian fields of any stationary covariance, by circulant embedding."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mlhom.media.covariance import Correlation

_MAX_ERROR = 1e-10  # of the covariance, from the negative eigenvalues that are set to 0


@dataclass(frozen=True)
class Circulant:
    """A field on a torus, of which the first `shape` cells have the wanted covariance."""

    shape: tuple[int, ...]
    torus: tuple[int, ...]
    root: NDArray[np.float64]  # of the spectrum

    @classmethod
    def periodic(
        cls, correlation: Correlation, shape: tuple[int, ...], period: tuple[int, ...]
    ) -> "Circulant":
        spectrum = fft.rfftn(correlation.table(period, period)).real
        return cls(shape, period, np.sqrt(spectrum.clip(min=0)))

    @classmethod
    def embed(
        cls,
        covariance: Callable[[list[NDArray[np.int64]]], NDArray[np.float64]],  # on a grid of lags
        reach: Sequence[int],
        shape: tuple[int, ...],
    ) -> "Circulant | None":
        """On a torus of at most twice the box, unless its spectrum has a negative part."""
        sides = [n + min(n, r) for n, r in zip(shape, reach, strict=True)]
        torus = tuple(fft.next_fast_len(side, real=True) for side in sides)
        lags = [np.minimum(np.arange(m), m - np.arange(m)) for m in torus]
        table = covariance([np.arange(m // 2 + 1) for m in torus])
        spectrum = fft.rfftn(table[np.ix_(*lags)]).real
        if -2 * spectrum.clip(max=0).sum() > _MAX_ERROR * math.prod(torus):
            return None
        return cls(shape, torus, np.sqrt(spectrum.clip(min=0)))

    @property
    def normals_shape(self) -> tuple[int, ...]:
        return self.torus

    def fields(
        self, normals: NDArray[np.float64], corner: Sequence[int] | None = None
    ) -> NDArray[np.float64]:
        axes = range(1, normals.ndim)
        field = fft.irfftn(fft.rfftn(normals, axes=axes) * self.root, self.torus, axes=axes)
        return np.ascontiguousarray(field[:, *(slice(n) for n in corner or self.shape)])
