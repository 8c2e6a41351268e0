"""Gaussian fields whose correlation reaches across the box, which no small torus can hold.

The correlation is a sum of Gaussian ones, so the field is a sum of independent fields. The long ones
are products over the axes with few modes each, and what they leave is short enough for a torus.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.media.circulant import Circulant
from mlhom.media.covariance import GAUSSIAN_REACH, Correlation, sum_of_products
from mlhom.media.karhunen_loeve import Floats, KarhunenLoeve, transform

_SPACING = 0.3  # of the bumps behind a Gaussian field, in lengths; their ripple is below 1e-11
_NEGLIGIBLE = 1e-12  # a mode's part in the variance


@dataclass(frozen=True)
class Superposed:
    """The long parts are expanded along the axis of the longest length last, and all at once.

    They have the fewest modes there, so no part is ever held on all cells.
    """

    order: tuple[int, ...]  # of the axes, from that one on
    leading: NDArray[np.float64]  # (cells, the modes of all long parts) along it
    others: tuple[
        tuple[int, list[NDArray[np.float64]]], ...
    ]  # a part's modes there, and its factors
    short: Circulant | None

    @classmethod
    def of(cls, correlation: Correlation, shape: tuple[int, ...]) -> "Superposed":
        weights, lengths = correlation.mixture()
        long = np.any(GAUSSIAN_REACH * lengths > shape, axis=1)
        long[0] = True
        reach = np.ceil(GAUSSIAN_REACH * lengths[~long].max(axis=0, initial=1)).astype(int)
        weights, lengths = weights[long], lengths[long]
        order = tuple(np.argsort(np.divide(shape, correlation.lengths), kind="stable").tolist())
        leading, others = [], []
        for weight, own in zip(weights, lengths, strict=True):
            first, *factors = (_modes(own[k], shape[k], weight) for k in order)
            leading.append(math.sqrt(weight) * first)
            others.append((first.shape[1], factors))

        def rest(lags: list[NDArray[np.int64]]) -> NDArray[np.float64]:
            lines = [np.exp(-((lag / lengths[:, k, None]) ** 2)) for k, lag in enumerate(lags)]
            return correlation.on(lags) - sum_of_products(weights, lines)

        short = None
        if 1 - weights.sum() > _NEGLIGIBLE:
            short = Circulant.embed(rest, reach.tolist(), shape) or Circulant.embed(
                rest, shape, shape
            )
            if short is None:
                raise InputError(
                    "this covariance cannot be sampled exactly on this grid. Change size or cell."
                )
        return cls(order, np.hstack(leading), tuple(others), short)

    @cached_property
    def _shapes(self) -> list[tuple[int, ...]]:
        shapes = [(modes, *(x.shape[1] for x in factors)) for modes, factors in self.others]
        return [*shapes, self.short.torus if self.short else (0,)]

    @cached_property
    def normals_shape(self) -> tuple[int, ...]:
        return (sum(map(math.prod, self._shapes)),)

    def fields(self, normals: Floats) -> Floats:
        count, dtype = len(normals), normals.dtype
        *long, last = np.split(normals, np.cumsum([*map(math.prod, self._shapes[:-1])]), axis=1)
        parts = []
        for own, shape, (_, factors) in zip(long, self._shapes, self.others, strict=False):
            across = transform(own.reshape(-1, *shape[1:]), [x.astype(dtype) for x in factors])
            parts.append(across.reshape(count, shape[0], *across.shape[1:]))
        modes = np.concatenate(parts, axis=1)
        total = self.leading.astype(dtype) @ modes.reshape(*modes.shape[:2], -1)
        total = total.reshape(count, -1, *modes.shape[2:]).transpose(0, *1 + np.argsort(self.order))
        if self.short is None:
            return np.ascontiguousarray(total)
        result = self.short.fields(last.reshape(count, *self.short.torus))
        result += total
        return result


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
