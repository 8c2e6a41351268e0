"""The paper's coefficients whose cell problems have closed forms. Arguments broadcast."""

import math
from typing import Any

import numpy as np


def sine_series(
    omega: Any, chi: Any, phi: Any, constant: float, epsilon: float, a: float, b: float
) -> Any:
    """1D Example 1 on [a, b]: 1/A = (C + Σ χ_i sin²(2π x φ_i / ε)) e^ω. The last axis of χ is i."""
    k = 4 * np.pi * phi / epsilon
    means = 0.5 - (np.sin(k * b) - np.sin(k * a)) / (2 * k * (b - a))
    return np.exp(-omega) / (constant + (chi * means).sum(axis=-1))


def unit_cells(omega: Any, mean_chi: Any, constant: float) -> Any:
    """1D Example 2 over whole cells: 1/A = (C + χ_⌊x⌋ sin²(2πx)) e^ω."""
    return np.exp(-omega) / (constant + 0.5 * mean_chi)


def unit_cells_limit(constant: float) -> tuple[float, float]:
    """E[A*] and E[A*²] of an infinite RVE, for ω and χ uniform on [0, 1]."""
    return (1 - math.exp(-1)) / (constant + 0.25), (1 - math.exp(-2)) / 2 / (constant + 0.25) ** 2


def _wave_mean(amplitude: Any, epsilon: float, a: float, b: float) -> Any:
    """The mean of exp(amplitude · sin(x/ε)) cos(x/ε) over [a, b]."""
    rise = np.exp(amplitude * math.sin(b / epsilon)) - np.exp(amplitude * math.sin(a / epsilon))
    return epsilon * rise / (amplitude * (b - a))


def wave(omega: Any, micro: Any, constant: float, epsilon: float, a: float, b: float) -> Any:
    """1D Example 3 on [a, b]: 1/A = C (1 + ω) + exp(ω ω′ sin(x/ε)) cos(x/ε)."""
    return 1 / (constant * (1 + omega) + _wave_mean(omega * micro, epsilon, a, b))


def wave_limit(constant: float) -> tuple[float, float]:
    """E[A*] and E[A*²] of an infinite RVE, for ω uniform on [½, 1]."""
    return 2 * math.log(4 / 3) / constant, 1 / (3 * constant**2)


def graded_wave(
    omega: Any, micro: Any, constant: float, epsilon: float, size: float, x: Any
) -> Any:
    """The mean over y in [0, size] of C (1 + e^5ω) x + (1 + x) exp((1 + x) ω ω′ sin(y/ε)) cos(y/ε).

    It is A₂ of 2D Example 2 at the macroscopic height x, and 1/A* of the 1D solution.
    """
    ripple = (1 + x) * _wave_mean((1 + x) * omega * micro, epsilon, 0.0, size)
    return constant * (1 + np.exp(5 * omega)) * x + ripple


def graded_wave_integrated(
    omega: Any, micro: Any, constant: float, epsilon: float, size: float
) -> Any:
    """The same mean with x = y, as the paper's formula is printed. By Gauss quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(16 + math.ceil(2 * size / epsilon))
    total = constant * (1 + np.exp(5 * omega)) * size / 2
    for y, weight in zip(size * (nodes + 1) / 2, weights / 2, strict=True):
        amplitude = (1 + y) * math.sin(y / epsilon)
        total = total + weight * (1 + y) * math.cos(y / epsilon) * np.exp(amplitude * omega * micro)
    return total


def load_integral(x: Any) -> Any:
    """∫₀ˣ F, where F is the primitive of the 1D solution's source f = eˣ − (e − 1)."""
    return np.exp(x) - 1 - x - (math.e - 1) * x**2 / 2


def mean_solution(x: Any, constant: float) -> Any:
    """E[u*] of the 1D solution for an infinite RVE, with ω uniform on [½, 1]."""
    factor = constant * (1 + 2 * (math.exp(5) - math.exp(2.5)) / 5)
    return factor * ((x - 1) * np.exp(x) - (math.e - 1) * x**3 / 3 - x**2 / 2 + 1)
