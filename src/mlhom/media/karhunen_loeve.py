"""Gaussian fields whose covariance is a product over the axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
# Modes below this share of the largest eigenvalue are round-off of the eigensolver.
_NEGLIGIBLE = 1e-13
_SINGLE_TOL = 1e-6


@dataclass(frozen=True)
class KarhunenLoeve:
    """A centred field of unit variance, as a product of one expansion per axis."""

    factors: tuple[NDArray[np.float64], ...]  # per axis (cells, modes): √eigenvalue × eigenvector
    kept: NDArray[np.bool_] | None = None  # (*normals_shape): the modes of a truncated expansion

    @classmethod
    def gaussian(
        cls, shape: Sequence[int], cell: float, lengths: Sequence[float], modes: int | None = None
    ) -> "KarhunenLoeve":
        """Covariance exp(−Σ (r_k / lengths_k)²) at the cell centres; all modes, or the leading."""
        lags = [np.arange(n) * cell / length for n, length in zip(shape, lengths, strict=True)]
        return cls.of([np.exp(-(lag**2)) for lag in lags], modes)

    @classmethod
    def of(
        cls, covariances: Sequence[NDArray[np.float64]], modes: int | None = None
    ) -> "KarhunenLoeve":
        """From each axis's covariance at lags of 0, 1, 2, … cells."""
        factors: list[NDArray[np.float64]] = []
        spectra: list[NDArray[np.float64]] = []
        for axis, covariance in enumerate(covariances):
            if axis and np.array_equal(covariance, covariances[axis - 1]):
                factors, spectra = [*factors, factors[-1]], [*spectra, spectra[-1]]
                continue
            cells = np.arange(len(covariance))
            values, vectors = np.linalg.eigh(covariance[abs(cells[:, None] - cells)])
            order = np.flatnonzero(values > _NEGLIGIBLE * values[-1])[::-1]
            # LAPACK may return either sign; fix it, so that a key gives one field everywhere.
            signs = np.where(vectors[0, order] < 0, -1.0, 1.0)
            factors.append(vectors[:, order] * signs * np.sqrt(values[order]))
            spectra.append(values[order])
        if modes is None:
            return cls(tuple(factors))
        spectrum = reduce(np.multiply.outer, spectra)
        kept = np.zeros(spectrum.shape, dtype=bool)
        kept.flat[np.argsort(-spectrum, axis=None, kind="stable")[:modes]] = True
        return cls(tuple(factors), kept)

    @property
    def normals_shape(self) -> tuple[int, ...]:
        return tuple(factor.shape[1] for factor in self.factors)

    @property
    def variance_kept(self) -> float:
        spectrum = reduce(np.multiply.outer, [(f**2).mean(axis=0) for f in self.factors])
        return float(spectrum.sum(where=True if self.kept is None else self.kept))

    def fields(
        self, normals: Floats, corner: Sequence[int] | None = None, tol: float = 0.0
    ) -> Floats:
        """(n, *normals_shape) standard normals → (n, *shape), or its first `corner` cells.

        In single precision, which is twice as fast, if `normals` are or it rounds by less than `tol`.
        """
        dtype = np.float32 if tol >= _SINGLE_TOL else normals.dtype
        normals = normals.astype(dtype, copy=False)
        field = normals if self.kept is None else normals * self.kept
        cells = corner or [len(factor) for factor in self.factors]
        return transform(
            field,
            [f[:n].astype(dtype, copy=False) for f, n in zip(self.factors, cells, strict=True)],
        )


def transform(fields: NDArray[Any], matrices: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Apply one (out, in) matrix along each axis of every sample in (n, *in)."""
    shape = list(fields.shape)
    for axis, matrix in enumerate(matrices, start=1):
        if axis == len(matrices):
            fields = fields.reshape(shape[0], -1, shape[axis]) @ np.ascontiguousarray(matrix.T)
        else:
            fields = matrix @ fields.reshape(math.prod(shape[:axis]), shape[axis], -1)
        shape[axis] = len(matrix)
    return fields.reshape(shape)
