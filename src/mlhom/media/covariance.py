"""Stationary correlation functions, on the lags of a grid."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, kve

from mlhom.errors import InputError

FORMULAS = {
    "gaussian": "exp(−s²)",
    "exponential": "exp(−s)",
    "matern": "2^(1−ν)/Γ(ν) · (√(2ν) s)^ν · K_ν(√(2ν) s)",
}
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Correlation:
    """A function of s = √Σ(r_k / length_k)², with the lengths counted in cells."""

    kind: str
    lengths: tuple[float, ...]
    nu: float | None = None

    def at(self, s: Any) -> NDArray[np.float64]:
        if self.nu is None:
            return np.exp(-(s**2) if self.kind == "gaussian" else -s)
        x = math.sqrt(2 * self.nu) * np.maximum(s, 1e-300)
        with np.errstate(over="ignore"):
            logarithm = self.nu * np.log(x / 2) - gammaln(self.nu) + np.log(2 * kve(self.nu, x)) - x
        return np.where(s > 0, np.exp(np.minimum(logarithm, 0)), 1.0)

    def reach(self) -> list[int]:
        """Per axis, the lag beyond which the correlation is round-off."""
        s = np.geomspace(1, 1e3, 200)
        far = s[np.argmax(self.at(s) < _NEGLIGIBLE)]
        return [math.ceil(far * length) for length in self.lengths]

    def on(self, lags: Sequence[NDArray[Any]]) -> NDArray[np.float64]:
        """On the product of one array of lags per axis."""
        scaled = [(lag / length) ** 2 for lag, length in zip(lags, self.lengths, strict=True)]
        return self.at(np.sqrt(sum(np.meshgrid(*scaled, indexing="ij", sparse=True))))

    def along(self, axis: int) -> "Correlation":
        return Correlation(self.kind, self.lengths[axis : axis + 1], self.nu)

    def table(self, shape: Sequence[int], period: Sequence[int] | None) -> NDArray[np.float64]:
        """At lags 0, 1, …. With a period, summed over its images and scaled back to variance 1."""
        if period is None:
            return self.on([np.arange(n) for n in shape])
        if self.kind == "gaussian" and len(shape) > 1:
            parts = [self.along(k).table([n], [period[k]]) for k, n in enumerate(shape)]
            return math.prod(np.meshgrid(*parts, indexing="ij", sparse=True), start=np.ones(1))
        images = [
            range(-(r // p) - 1, r // p + 1) for r, p in zip(self.reach(), period, strict=True)
        ]
        half = [min(n, p // 2 + 1) for n, p in zip(shape, period, strict=True)]
        if math.prod(map(len, images)) * (math.prod(half) + 300) > 1e9:
            raise InputError(
                "the correlation reaches across too many RVEs to be periodised. "
                "Raise size, or choose bc: mixed or dirichlet."
            )
        total = np.zeros(half)
        for image in itertools.product(*images):
            total += self.on(
                [np.arange(n) + i * p for n, i, p in zip(half, image, period, strict=True)]
            )
        folded = [
            np.minimum(np.arange(n), p - np.arange(n)) for n, p in zip(shape, period, strict=True)
        ]
        return total[np.ix_(*folded)] / total.flat[0]
