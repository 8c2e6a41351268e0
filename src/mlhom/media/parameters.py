"""A medium's numbers, which may be random: the paper's macroscopic randomness."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e, legendre
from numpy.typing import NDArray

Values = Mapping[str, NDArray[np.float64]]  # by name, one value a sample


@dataclass(frozen=True)
class Distribution:
    """A function of a standard variable, which is normal or else uniform on (−1, 1)."""

    kind: str  # "uniform" or "loguniform" from `first` to `second`; "normal": mean and deviation
    first: float
    second: float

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

    def expect(self, function: Callable[[Any], Any]) -> float:
        nodes, weights = (hermite_e.hermegauss if self.kind == "normal" else legendre.leggauss)(100)
        return float(weights @ function(self.value(nodes)) / weights.sum())

    def __str__(self) -> str:
        return f"{self.kind}({self.first:g}, {self.second:g})"


Parameter = float | Distribution


def support(parameter: Parameter) -> tuple[float, float]:
    if not isinstance(parameter, Distribution):
        return parameter, parameter
    if parameter.kind == "normal":
        return -math.inf, math.inf
    return parameter.first, parameter.second


def draw_parameters(
    parameters: Mapping[str, Parameter], rng: np.random.Generator, count: int
) -> tuple[Values, NDArray[np.float64]]:
    """Each sample's values, and (count, random parameters, 3) control variates of them."""
    values, controls = {}, [np.empty((count, 0, 3))]
    for name, parameter in parameters.items():
        if isinstance(parameter, Distribution):
            z = parameter.standard(rng, count)
            values[name] = parameter.value(z)
            controls.append(parameter.polynomials(z)[:, None])
        else:
            values[name] = np.full(count, parameter)
    return values, np.concatenate(controls, axis=1)


def per_cell(values: NDArray[Any], dim: int) -> NDArray[Any]:
    """(n,) values, shaped to multiply (n, *cells)."""
    return values.reshape(-1, *[1] * dim)
