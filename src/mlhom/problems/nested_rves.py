"""The paper's 2D levels: one random field, seen on the RVEs [0, η_l]²."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.media.karhunen_loeve import KarhunenLoeve
from mlhom.media.streams import stream
from mlhom.solver import homogenize_batch

_PIECE = 1 << 21  # cells drawn at once


@dataclass(frozen=True)
class NestedRVEs:
    sizes: Sequence[float]
    cell: float
    kind: str  # gaussian or lognormal
    mean: float
    variance: float
    length: float
    modes: int | None  # of the expansion on the largest RVE; None for all
    tol: float

    def cells(self, level: int) -> tuple[int, int]:
        return (n := round(self.sizes[level] / self.cell)), n

    @cached_property
    def expansion(self) -> KarhunenLoeve:
        return KarhunenLoeve.gaussian(self.cells(-1), self.cell, (self.length,) * 2, self.modes)

    def conductivities(self, keys: Sequence[Sequence[Any]], level: int) -> NDArray[np.float64]:
        """(keys, *cells). A key is a seed and what else names the realization."""
        normals = np.array(
            [stream(*key).standard_normal(self.expansion.normals_shape) for key in keys]
        )
        field = self.mean + self.variance**0.5 * self.expansion.fields(normals, self.cells(level))
        return np.exp(field) if self.kind == "lognormal" else field

    def tensors(self, keys: Sequence[Sequence[Any]], level: int) -> NDArray[np.float64]:
        """(keys, 2, 2), with the paper's Dirichlet conditions."""
        step = max(1, _PIECE // self.cells(-1)[0] ** 2)
        pieces = (self.conductivities(keys[i : i + step], level) for i in range(0, len(keys), step))
        solved = [homogenize_batch(a, bc="dirichlet", tol=self.tol) for a in pieces]
        return np.concatenate([np.empty((0, 2, 2)), *solved])
