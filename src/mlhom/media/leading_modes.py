"""A Gaussian field whose longest waves take given normals, such as quasi-random ones.

An exact field is drawn, and then conditioned on new coefficients of those waves, which have the same
law as its own. So it stays exact, however few waves there are.
"""

import math
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mlhom.media.covariance import Correlation
from mlhom.media.unit_field import UnitField

Array = NDArray[np.float64]
_WAVES = {1: 16, 2: 6, 3: 4}  # along an axis, by dimension
_MOST_CELLS = 2**15  # Between finer grids the longest waves change too little to matter.
_NEGLIGIBLE = 1e-6  # of the largest variance


class LeadingModes:
    def __init__(self, correlation: Correlation, shape: tuple[int, ...]) -> None:
        self.field, cells = UnitField(correlation, shape, None), math.prod(shape)
        self.measure = self.response = np.empty((0, cells))
        if cells <= _MOST_CELLS:
            self._find_modes(shape)
        self.count = len(self.measure)

    def _find_modes(self, shape: tuple[int, ...]) -> None:
        lines = [
            np.cos(np.pi * np.outer(np.arange(min(n, _WAVES[len(shape)])), np.arange(n) + 0.5) / n)
            for n in shape
        ]
        waves = reduce(np.kron, [x / np.linalg.norm(x, axis=1, keepdims=True) for x in lines])
        torus, axes = [2 * n for n in shape], range(1, len(shape) + 1)
        lags = [np.minimum(np.arange(m), m - np.arange(m)) for m in torus]
        spectra = fft.rfftn(waves.reshape(-1, *shape), torus, axes=axes)
        spectra *= fft.rfftn(self.field.correlation.on(lags))
        covariances = fft.irfftn(spectra, torus, axes=axes)[:, *map(slice, shape)]
        covariances = covariances.reshape(waves.shape)
        # Cholesky's factor, unlike eigenvectors, is unique where a symmetry makes variances equal.
        order = np.argsort(-np.vecdot(waves, covariances).astype(np.float32), kind="stable")
        measures, responses = waves[order], covariances[order]
        kept, largest = [], measures[0] @ responses[0]
        for k in range(len(order)):
            if (variance := measures[k] @ responses[k]) > _NEGLIGIBLE * largest:
                measures[k] /= math.sqrt(variance)
                responses[k] /= math.sqrt(variance)
                shares = measures[k + 1 :] @ responses[k]
                measures[k + 1 :] -= np.outer(shares, measures[k])
                responses[k + 1 :] -= np.outer(shares, responses[k])
                kept.append(k)
        self.measure, self.response = measures[kept], responses[kept]

    def draw(self, rng: np.random.Generator, normals: Array) -> Array:
        """(n, count) → (n, *shape), of variance 1."""
        fields = self.field.draw(rng, len(normals), np.float64).reshape(len(normals), -1)
        if self.count:
            fields += (normals - fields @ self.measure.T) @ self.response
        return np.asarray(fields, float).reshape(-1, *self.field.shape)
