"""Gaussian fields of any stationary covariance, by circulant embedding."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mlhom.errors import InputError
from mlhom.media.covariance import Correlation

_MAX_ERROR = 1e-10  # of the covariance, from the negative eigenvalues that are set to 0
_MAX_CELLS = 2**26


@dataclass(frozen=True)
class Circulant:
    """A field on a torus, of which the first `shape` cells have the wanted covariance."""

    shape: tuple[int, ...]
    torus: tuple[int, ...]
    root: NDArray[np.float64]  # of the spectrum

    @classmethod
    def embed(
        cls, correlation: Correlation, shape: tuple[int, ...], period: tuple[int, ...] | None
    ) -> "Circulant":
        """Grow the torus until its spectrum has no negative part. A period is its own torus."""
        if period is not None:
            spectrum = fft.rfftn(correlation.table(period, period)).real
            return cls(shape, period, np.sqrt(spectrum.clip(min=0)))
        sides = [n + min(n, r) for n, r in zip(shape, correlation.reach(), strict=True)]
        limit = max(_MAX_CELLS, 2 * math.prod(sides))
        while math.prod(sides) <= limit:
            torus = tuple(fft.next_fast_len(side, real=True) for side in sides)
            lags = [np.minimum(np.arange(m), m - np.arange(m)) for m in torus]
            table = correlation.on([np.arange(m // 2 + 1) for m in torus])
            spectrum = fft.rfftn(table[np.ix_(*lags)]).real
            if -2 * spectrum.clip(max=0).sum() <= _MAX_ERROR * math.prod(torus):
                return cls(shape, torus, np.sqrt(spectrum.clip(min=0)))
            longest = max(correlation.lengths)
            sides = [
                max(side, math.ceil(1.4 * min(np.divide(sides, correlation.lengths)) * length))
                for side, length in zip(sides, correlation.lengths, strict=True)
            ]
        raise InputError(
            f"a field with a length of {longest:g} cells cannot be sampled exactly on so small an "
            "RVE. Raise size, shorten length, or choose covariance: gaussian."
        )

    @property
    def normals_shape(self) -> tuple[int, ...]:
        return self.torus

    def fields(
        self, normals: NDArray[np.float64], corner: Sequence[int] | None = None
    ) -> NDArray[np.float64]:
        axes = range(1, normals.ndim)
        field = fft.irfftn(fft.rfftn(normals, axes=axes) * self.root, self.torus, axes=axes)
        return np.ascontiguousarray(field[:, *(slice(n) for n in corner or self.shape)])
