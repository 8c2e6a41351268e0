"""Sample a sum of independent series until its 95% interval is narrow enough."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from mlhom.estimators.series import Series

# The normal approximation is fair once the estimator's law is this close to symmetric, and its
# variance is known as well as from so many normal samples. There the interval is a quarter wider.
_FAIR_SKEWNESS = 0.12
_FAIR_FREEDOM = 30.0
_MAX_GROWTH = 4  # of a series in one round, since early variances are rough


class OutOfBudget(Exception):
    """Names the limit that was reached."""


@dataclass
class Budget:
    """Counts the work, and stops it."""

    max_work: float = math.inf
    max_seconds: float = math.inf
    progress: Callable[[float], None] = lambda _: None
    work: int = 0
    expected: float = math.inf  # the work by the end, as far as it is known
    started: float = field(default_factory=time.monotonic)

    def fill(self, series: Series, count: float) -> None:
        while series.count < count:
            work = series.next_size * series.sampler.work
            if self.work + work > self.max_work:
                raise OutOfBudget("max_work")
            elapsed = time.monotonic() - self.started
            if self.work and elapsed > self.max_seconds:
                raise OutOfBudget("max_seconds")
            series.extend()
            self.work += work
            share = self.work / min(self.expected, self.max_work)
            self.progress(min(max(share, elapsed / self.max_seconds), 1.0))


@dataclass(frozen=True)
class Sum:
    """Per quantity."""

    mean: NDArray[np.float64]
    half_width: NDArray[np.float64]


def combine(terms: Sequence[Series]) -> Sum:
    """Student's interval, widened for skewness and heavy tails by a factor that fades as 1 / n.

    Without it, a run would tend to stop just when it has missed the tail and its variance looks small.
    """
    moments = [term.tally.moments() for term in terms]
    n = np.array([[term.count] for term in terms], float)
    parts = np.array([m.variance for m in moments]) / n
    variance = parts.sum(axis=0)
    shares = parts / np.where(variance > 0, variance, 1)
    each = np.minimum(n - 1, 2 * n / np.maximum([m.kurtosis - 1 for m in moments], 1e-9))
    freedom = 1 / np.maximum((shares**2 / each).sum(axis=0), 1e-12)
    skewness = (shares**1.5 * [m.skewness for m in moments] / np.sqrt(n)).sum(axis=0)
    doubt = np.maximum((skewness / _FAIR_SKEWNESS) ** 2, _FAIR_FREEDOM / freedom)
    half_width = stdtrit(freedom, 0.975) * (1 + doubt / 4) * np.sqrt(variance)
    return Sum(np.sum([m.mean for m in moments], axis=0), half_width)


def _relative_variances(
    terms: Sequence[Series], allowed: NDArray[np.float64]
) -> NDArray[np.float64]:
    """(terms, quantities), in units of the squared half-width allowed."""
    return np.array([term.tally.moments().variance for term in terms]) / allowed**2


def least_cost(terms: Sequence[Series], allowed: NDArray[np.float64]) -> float:
    """(Σ √(V C))², the cost with the best sample counts, for the hardest quantity."""
    costs = np.array([[term.sampler.cost] for term in terms])
    return float((2 * np.sqrt(_relative_variances(terms, allowed) * costs).sum(axis=0).max()) ** 2)


def wanted_counts(terms: Sequence[Series], allowed: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each series' count for the half-widths `allowed`; the present counts if those will do."""
    counts = np.array([term.count for term in terms], float)
    if np.all(combine(terms).half_width <= allowed):
        return counts
    variances = _relative_variances(terms, allowed)
    costs = np.array([[term.sampler.cost] for term in terms])
    best = 1.96**2 * np.sqrt(variances / costs) * np.sqrt(variances * costs).sum(axis=0)
    wanted = np.maximum(counts, best.max(axis=1))
    # The interval's widening may ask for more: take it where it helps most for its cost.
    most = (variances.max(axis=1) / costs[:, 0] / counts**2).argmax()
    wanted[most] = max(wanted[most], counts[most] + 1)
    return wanted


def step(terms: Sequence[Series], wanted: NDArray[np.float64], budget: Budget) -> None:
    """One round towards `wanted`. A budget that will not reach is spent in the same proportions."""
    counts = np.array([term.count for term in terms], float)
    works = np.array([term.sampler.work for term in terms])
    budget.expected = budget.work + (wanted - counts) @ works
    targets = wanted * min(1.0, (_MAX_GROWTH * counts / wanted).min())
    while np.maximum(targets - counts, 0) @ works > budget.max_work - budget.work:
        targets = 0.9 * targets
    if np.all(targets <= counts):
        targets = np.minimum(wanted, 1.1 * counts)
    for term, target in reversed(list(zip(terms, targets, strict=True))):
        budget.fill(term, target)


def extrapolate(corrections: Sequence[Series], least_ratio: float, deviations: float) -> Any:
    """The sum of all corrections after these, if they fall geometrically.

    Each is taken so many standard `deviations` above its size. The ratio is the measured one where
    two corrections stand clear of their noise, but never below `least_ratio`, which theory gives.
    """
    size: Any = None
    ratio: Any = least_ratio
    previous: Any = np.inf  # the last correction, where it was clear
    for term in corrections:
        moments = term.tally.moments()
        mean, error = abs(moments.mean), np.sqrt(moments.variance / term.count)
        clear, measured = mean > 3 * error, np.maximum(mean + deviations * error, 0)
        slope = np.clip(mean / previous, least_ratio, 0.8)
        ratio = np.where(clear & (previous < np.inf), slope, ratio)
        if size is not None:
            # One that is lost in its noise is known better from the one before it; and one that is
            # small by accident, as where the sign changes, is not believed.
            inherited = np.minimum(measured, np.maximum(ratio * size, mean - 2 * error))
            measured = np.maximum(np.where(clear, measured, inherited), 0.5 * least_ratio * size)
        size, previous = measured, np.where(clear, mean, np.inf)
    return size * ratio / (1 - ratio)
