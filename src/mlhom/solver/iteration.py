"""Conjugate gradient on one large or hard problem, driven from Python: with progress, interruptible."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlhom.solver import stopping

_STAGNATION = 20  # iterations without a smaller step, after which single precision is given up


@dataclass(frozen=True)
class Method:
    kind: Literal["direct", "geometric", "scan", "algebraic"]
    dtype: type
    iterations: int = 0  # at most, for one load
    proven: bool = True  # If not, the iteration stops on a guess at its error, or at that limit.

    @property
    def algebraic(self) -> bool:
        return self.kind == "algebraic"


@dataclass
class Extras:
    """What a caller wants beyond the whole tensor."""

    progress: Callable[[float], None] | None = None
    fields: bool = False
    reserve: Callable[[float], None] = lambda _: None  # raises if so many bytes are not to be had
    potentials: dict[int, NDArray[np.float64]] = field(default_factory=dict)
    fluxes: dict[int, NDArray[np.float64]] = field(default_factory=dict)
    done: dict[int, float] = field(default_factory=dict)

    def report(self, load: int, loads: int, fraction: float) -> None:
        if self.progress is not None:
            self.done[load] = max(self.done.get(load, 0.0), min(fraction, 1.0))
            self.progress(sum(list(self.done.values())) / loads)


class Steps(NamedTuple):
    """What a system does for `minimise`."""

    start: Callable[[], object]  # Take up the true residual, at first and after a `measure`.
    step: Callable[[], float]  # One iteration. Returns what it gained in energy.
    measure: Callable[[], tuple[float, float]]  # The true energy, and the bound on its error.
    pessimism: float  # see `stopping`


def minimise(
    steps: Steps,
    method: Method,
    energy: float,
    allowed: Callable[[float], float],
    report: Callable[[float], None],
    rising: bool = False,
) -> tuple[float, float, int]:
    """Returns the energy, its error bound and the iterations. The bound is infinite on failure."""
    pessimism, last_gain, first_gain, best, stalls = steps.pessimism, 0.0, 0.0, np.inf, 0
    least_gain, progressed = np.inf, 0
    steps.start()
    for iteration in range(1, method.iterations + 1):
        if not math.isfinite(gain := steps.step()):
            break
        if gain < 0.5 * least_gain:
            least_gain, progressed = gain, iteration
        elif method.dtype is np.float32 and iteration > progressed + _STAGNATION:
            break
        energy, expected = stopping.forecast(energy, gain, last_gain, rising)
        last_gain, first_gain, goal = gain, first_gain or gain, allowed(energy) / pessimism
        if expected > max(goal, 0):
            if 0 < goal < 0.5 * first_gain:
                done = math.log(first_gain) - math.log(expected)
                report(done / (math.log(first_gain) - math.log(goal)))
            continue
        energy, bound = steps.measure()
        if bound <= allowed(energy):
            report(1.0)
            return energy, bound, iteration
        stalls = 0 if bound < 0.5 * best else stalls + 1
        if stalls > 4 or not expected > 0:  # Round-off, not the iteration, now sets the error.
            break
        best, pessimism = min(best, bound), stopping.revised(pessimism, bound, expected)
        steps.start()
    return np.nan, np.inf, method.iterations


def step_length(curvature: float, slope: float) -> float:
    """NaN after an overflow, so that the gain tells of it."""
    if not math.isfinite(curvature):
        return np.nan
    return slope / curvature if curvature > 0 else 0.0
