"""Stationary correlation functions, on the lags of a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, kve

FORMULAS = {
    "gaussian": "exp(−s²)",
    "exponential": "exp(−s)",
    "matern": "2^(1−ν)/Γ(ν) · (√(2ν) s)^ν · K_ν(√(2ν) s)",
}
_NEGLIGIBLE = 1e-13
GAUSSIAN_REACH = 5.6  # lengths, beyond which exp(−s²) is negligible
_WITHIN_A_CELL = 1 / GAUSSIAN_REACH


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

    def mixture(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Weights (k,) and lengths (k, d) of Gaussian correlations that add up to this one.

        A Matérn correlation is the mean of exp(−ν s² / 2u) over u ~ Gamma(ν), and the trapezoidal
        rule in ln u converges exponentially. What the weights lack of 1 is shorter than a cell.
        """
        if self.kind == "gaussian":
            return np.ones(1), np.array([self.lengths])
        nu = self.nu or 0.5
        step = 0.3 / max(1, math.sqrt(nu / 2))
        shortest = nu / 2 * (_WITHIN_A_CELL / max(self.lengths)) ** 2
        u = np.exp(np.arange(math.log(35 + 2.5 * nu), math.log(min(shortest, 1)), -step))
        weights = step * np.exp(nu * np.log(u) - u - gammaln(nu))
        kept = weights > _NEGLIGIBLE / 10
        return weights[kept], np.outer(np.sqrt(2 * u[kept] / nu), self.lengths)

    def table(self, shape: Sequence[int], period: Sequence[int] | None) -> NDArray[np.float64]:
        """At lags 0, 1, …. With a period, summed over its images and scaled back to variance 1."""
        if period is None:
            return self.on([np.arange(n) for n in shape])
        weights, lengths = self.mixture()
        lines = [
            np.array([_periodised(length, n, p) for length in column])
            for column, n, p in zip(lengths.T, shape, period, strict=True)
        ]
        total = sum_of_products(weights, lines)
        total.flat[0] += 1 - weights.sum()
        return total / total.flat[0]


def sum_of_products(
    weights: NDArray[np.float64], lines: Sequence[NDArray[np.float64]]
) -> NDArray[np.float64]:
    """Σ_k weights_k · lines[0][k] ⊗ lines[1][k] ⊗ …"""
    leading = weights[:, None]
    for line in lines[:-1]:
        leading = (leading[:, :, None] * line[:, None]).reshape(len(weights), -1)
    return (leading.T @ lines[-1]).reshape([line.shape[1] for line in lines])


def _periodised(length: float, cells: int, period: int) -> NDArray[np.float64]:
    """Σ_i exp(−((lag + i · period) / length)²), by whichever of its two series is the shorter."""
    lags = np.minimum(np.arange(cells), period - np.arange(cells))
    if length > period:
        waves = np.arange(1, 3)[:, None] * np.pi / period
        ripple = np.exp(-((waves * length) ** 2)) * np.cos(2 * waves * lags)
        return math.sqrt(np.pi) * length / period * (1 + 2 * ripple.sum(axis=0))
    total, near = np.zeros(cells), lags < GAUSSIAN_REACH * length
    images = round(GAUSSIAN_REACH * length / period)
    for image in range(-images, images + 1):
        total[near] += np.exp(-(((lags[near] + image * period) / length) ** 2))
    return total
