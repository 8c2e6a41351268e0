"""Gaussian fields of any stationary covariance, by circulant embedding."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mlhom.media.covariance import Correlation
from mlhom.media.karhunen_loeve import Floats, transform

_MAX_ERROR = 1e-10  # of the covariance, from the negative eigenvalues that are set to 0
_LONGEST_PRODUCT = 256  # cells an axis, up to which products of matrices beat the FFT


@dataclass(frozen=True)
class Circulant:
    """A field on a torus, of which the first `shape` cells have the wanted covariance."""

    shape: tuple[int, ...]
    torus: tuple[int, ...]
    root: NDArray[np.float64]  # of the spectrum
    _whole_roots: dict[np.dtype[np.floating], Floats] = field(default_factory=dict)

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

    @cached_property
    def _waves(self) -> list[NDArray[np.float64]]:
        """Per axis (cells, waves): cos + sin, Hartley's basis."""
        angles = (
            2 * np.pi / m * (np.outer(np.arange(n), np.arange(m)) % m)
            for n, m in zip(self.shape, self.torus, strict=True)
        )
        return [(np.cos(x) + np.sin(x)) / x.shape[1] ** 0.5 for x in angles]

    def fields(self, normals: Floats) -> Floats:
        """In the precision of `normals`, which may be overwritten."""
        if len(self.torus) > 1 and max(self.shape) <= _LONGEST_PRODUCT:
            if (dtype := normals.dtype) not in self._whole_roots:
                waves = np.arange(self.torus[-1])
                folded = self.root.take(np.minimum(waves, len(waves) - waves), axis=-1)
                self._whole_roots[dtype] = folded.astype(dtype, order="C")
            normals *= self._whole_roots[dtype]
            return transform(normals, [x.astype(dtype, copy=False) for x in self._waves])
        axes = range(1, normals.ndim)
        spectrum = fft.rfftn(normals, axes=axes)
        spectrum *= self.root
        whole = fft.irfftn(spectrum, self.torus, axes=axes, overwrite_x=True)
        return np.ascontiguousarray(whole[:, *map(slice, self.shape)])
