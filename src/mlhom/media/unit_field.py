"""A Gaussian field of variance 1 on one box, with what is worth keeping from draw to draw."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from mlhom.media.base import Box
from mlhom.media.circulant import Circulant
from mlhom.media.covariance import Correlation
from mlhom.media.draws import standard_normal
from mlhom.media.karhunen_loeve import Floats, KarhunenLoeve
from mlhom.media.superposed import Superposed

_LONGEST_EXPANSION = 256  # cells an axis; beyond it the FFT is the cheaper way
_KEPT_CELLS = 2**21
_AT_ONCE = 2**20  # normals


@dataclass(frozen=True)
class UnitField:
    correlation: Correlation
    shape: tuple[int, ...]
    period: tuple[int, ...] | None

    @cached_property
    def _generator(self) -> KarhunenLoeve | Circulant | Superposed:
        correlation, shape, period = self.correlation, self.shape, self.period
        separable = correlation.kind == "gaussian" or len(shape) == 1
        long_range = any(r > 2 * n for r, n in zip(correlation.reach(), shape, strict=True))
        if separable and max(shape) <= _LONGEST_EXPANSION * (8 if long_range else 1):
            lines = (
                _line(correlation.along(k), n, period and period[k : k + 1])
                for k, n in enumerate(shape)
            )
            return KarhunenLoeve(tuple(lines))
        if period is not None:
            return Circulant.periodic(correlation, shape, period)
        embedded = Circulant.embed(correlation.on, correlation.reach(), shape)
        return embedded or Superposed.of(correlation, shape)

    @cached_property
    def table(self) -> NDArray[np.float64]:
        return self.correlation.table(self.shape, self.period)

    @cached_property
    def with_mean(self) -> NDArray[np.float64]:
        """The covariance of each cell with the spatial mean."""
        result = self.table
        for axis, n in enumerate(self.shape):
            below = np.cumsum(result, axis)
            result = (below + np.flip(below, axis) - result.take([0], axis)) / n
        return result

    def draw(self, rng: np.random.Generator, count: int, dtype: type) -> Floats:
        shape = self._generator.normals_shape
        some = max(1, _AT_ONCE // math.prod(shape))
        parts = [
            self._generator.fields(standard_normal(rng, (min(some, count - done), *shape), dtype))
            for done in range(0, count, some)
        ]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]


@lru_cache(maxsize=128)
def _line(correlation: Correlation, cells: int, period: tuple[int] | None) -> NDArray[np.float64]:
    return KarhunenLoeve.of([correlation.table([cells], period)]).factors[0]


@cache
def _kept(bits: int) -> Callable[..., UnitField]:
    """For boxes of up to 2^bits cells: the fewer, the larger they are."""
    return lru_cache(maxsize=int(np.clip(_KEPT_CELLS >> bits, 3, 256)))(UnitField)


def unit_field(correlation: Correlation, box: Box) -> UnitField:
    kept = _kept((math.prod(box.shape) - 1).bit_length())
    return kept(correlation, box.shape, box.whole if box.periodic else None)
