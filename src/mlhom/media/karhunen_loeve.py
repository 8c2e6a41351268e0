"""Gaussian fields whose covariance is a product over the axes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

# Modes below this share of the largest eigenvalue are round-off of the eigensolver.
_NEGLIGIBLE = 1e-13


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
        factors, spectra = [], []
        for cells, length in zip(shape, lengths, strict=True):
            x = np.arange(cells) * cell / length
            values, vectors = np.linalg.eigh(np.exp(-(np.subtract.outer(x, x) ** 2)))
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

    def fields(
        self, normals: NDArray[np.float64], corner: Sequence[int] | None = None
    ) -> NDArray[np.float64]:
        """(n, *normals_shape) standard normals → (n, *shape), or its first `corner` cells."""
        field = normals if self.kept is None else normals * self.kept
        for axis, factor in enumerate(self.factors):
            rows = factor if corner is None else factor[: corner[axis]]
            # Contracts the first remaining mode axis and appends its cells, keeping axis order.
            field = np.tensordot(field, rows, axes=(1, 1))
        return field
