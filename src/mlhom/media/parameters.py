"""A medium's numbers, which may be random: the paper's macroscopic randomness."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e, legendre
from numpy.typing import NDArray

Values = Mapping[str, NDArray[np.float64]]  # by name, one value a sample
_WIDE = 30  # high / low of a loguniform law, above which its upper end rules its mean


@dataclass(frozen=True)
class Distribution:
    """A function of a standard variable, which is normal or else uniform on (−1, 1)."""

    kind: str  # "uniform" or "loguniform" from `first` to `second`; "normal": mean and deviation
    first: float
    second: float
    nodes: int = 0  # If not 0, it takes only the values of a quadrature with so many.

    def on_nodes(self) -> "Distribution":
        """A positive law on so few values that what depends on it can be kept for each.

        A correlation exp(−(r / length)²) is analytic in ln length within π/4 of the real line. So
        Gauss's rule in ln length converges geometrically, and this many nodes leave about 1e-10.
        """
        strip = np.pi / 2 / math.log(self.second / self.first)
        return replace(self, nodes=2 + math.ceil(11.5 / math.asinh(strip)))

    def standard(self, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
        return rng.standard_normal(count) if self.kind == "normal" else rng.uniform(-1, 1, count)

    def value(self, z: Any) -> Any:
        if self.kind == "normal":
            return self.first + self.second * z
        if self.kind == "uniform":
            return self.first + (self.second - self.first) * (z + 1) / 2
        return self.first * (self.second / self.first) ** ((z + 1) / 2)

    def polynomials(self, z: NDArray[np.float64]) -> NDArray[Any]:
        """(n, 3): the orthogonal polynomials of degree 1 to 3, whose means are 0."""
        return (hermite_e.hermevander if self.kind == "normal" else legendre.legvander)(z, 3)[:, 1:]

    def __str__(self) -> str:
        return f"{self.kind}({self.first:g}, {self.second:g})"


Parameter = float | Distribution


def support(parameter: Parameter) -> tuple[float, float]:
    if not isinstance(parameter, Distribution):
        return parameter, parameter
    if parameter.kind == "normal":
        return -math.inf, math.inf
    return parameter.first, parameter.second


def is_wide(parameter: Parameter) -> bool:
    spread = isinstance(parameter, Distribution) and parameter.kind == "loguniform"
    return spread and support(parameter)[1] > _WIDE * support(parameter)[0]


def quantile(parameter: Parameter, share: float) -> float:
    """Of a number or a bounded law."""
    return parameter.value(2 * share - 1) if isinstance(parameter, Distribution) else parameter


def log_mean_exp(parameter: Parameter, power: float = 1) -> float:
    """ln E[exp(power × parameter)]."""
    if not isinstance(parameter, Distribution):
        return power * parameter
    if parameter.kind == "normal":
        return power * parameter.first + (power * parameter.second) ** 2 / 2
    nodes, weights = legendre.leggauss(400)
    exponents = power * parameter.value(nodes)
    return float(exponents.max() + np.log(weights @ np.exp(exponents - exponents.max()) / 2))


def draw_parameters(
    parameters: Mapping[str, Parameter],
    rng: np.random.Generator,
    count: int,
    ends: Mapping[str, tuple[int, ...]] | None = None,
) -> tuple[Values, NDArray[np.float64], NDArray[np.float64]]:
    """Each sample's values, (count, random parameters, 3) control variates of them, and weights.

    More samples fall near the given `ends` of a parameter's range, and the weights undo that.
    """
    values, controls, weights = {}, [np.empty((count, 0, 3))], np.ones(count)
    for name, parameter in parameters.items():
        if isinstance(parameter, Distribution):
            own = ends.get(name, ()) if ends else ()
            if parameter.nodes:
                z, density = _among_nodes(parameter, rng, count, bool(own))
            else:
                z = parameter.standard(rng, count)
                z, density = _towards(own, z, rng) if own else (z, np.ones(count))
            weights /= density
            values[name] = parameter.value(z)
            controls.append(parameter.polynomials(z)[:, None])
        else:
            values[name] = np.full(count, parameter)
    return values, np.concatenate(controls, axis=1), weights


@lru_cache(maxsize=64)
def quadrature(law: Distribution) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Its nodes, as values of the standard variable, and their probabilities."""
    z, weights = legendre.leggauss(law.nodes)
    if law.kind == "uniform":
        values = replace(law, kind="loguniform").value(z)
        z, weights = 2 * (values - law.first) / (law.second - law.first) - 1, weights * values
    return z, weights / weights.sum()


def _among_nodes(
    law: Distribution, rng: np.random.Generator, count: int, leaning: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Nodes crowd at the ends, so to lean there half of the draws take all nodes alike."""
    z, weights = quadrature(law)
    chances = (weights + 1 / len(z)) / 2 if leaning else weights
    chosen = rng.choice(len(z), count, p=chances)
    return z[chosen], (chances / weights)[chosen]


def _towards(
    ends: tuple[int, ...], z: NDArray[np.float64], rng: np.random.Generator
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Move half of the uniform z, so that their distance from an end is a cube; and the density.

    The other half keep every weight below 2, so little is lost where the ends do not matter.
    """
    sides = rng.choice(ends, len(z))
    z = np.where(rng.random(len(z)) < 0.5, sides * (1 - 2 * ((z + 1) / 2) ** 3), z)
    distances = np.maximum((1 - np.outer(ends, z)) / 2, 1e-17)
    return z, 0.5 + (distances ** (-2 / 3)).mean(axis=0) / 6


def per_cell(values: NDArray[Any], dim: int) -> NDArray[Any]:
    """(n,) values, shaped to multiply (n, *cells)."""
    return values.reshape(-1, *[1] * dim)
