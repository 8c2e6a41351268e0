"""One run of `estimate`: the pilot, the choice of levels, and sampling to the tolerance."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.estimators import adaptive
from mlhom.estimators.adaptive import Budget, OutOfBudget, combine
from mlhom.estimators.series import Series
from mlhom.io.limits import memory_limit, require_memory, show_shape
from mlhom.media.base import Box, RandomMedium
from mlhom.problems.estimation.entries import Entries
from mlhom.problems.estimation.sampler import Coupling, Level, Setting
from mlhom.problems.estimation.specification import Specification
from mlhom.problems.estimation.store import Store
from mlhom.solver import memory_needed

_SOLVER_TOLS = (1e-6, 1e-10, 1e-14)  # few, so that a tighter run can mostly reuse the samples
_SMALLEST = 8  # cells on the side of a coarsest level
_PAPER_LEVELS = 3
_SETTLED = 12  # samples a control, after which its fit shows what it is worth
_SPARSE = 10  # pieces of a phase in a box; with fewer, a regression on them may look falsely exact
_SIGHTINGS = 30  # of the rarest phase, before the interval is believed
_CONTRASTED = 20  # arithmetic mean over tensor, above which rare connected paths may rule the mean
_VIGILANCE = 2**26  # cells spent, at most, looking for what has not been seen


class Run:
    """`terms` always holds a whole telescoping sum, so a run can stop at any point."""

    def __init__(
        self,
        spec: Specification,
        medium: RandomMedium,
        store: Callable[[float], Store],  # by the solver's tolerance
        progress: Callable[[float], None],
    ) -> None:
        self.spec, self.medium, self.notes = spec, medium, list[str]()
        self.budget = Budget(spec.max_work or math.inf, spec.max_seconds or math.inf, progress)
        self.box = self._first_box()
        auto = spec.method == "auto" and (not spec.infinite or medium.shifts_freely(self.box))
        entries = Entries(
            medium.dim, spec.bc != "mixed", medium.symmetry(self.box) if auto else None
        )
        # For mixed, only √tol bounds the solver's error off the diagonal.
        powers = np.where(entries.off_diagonal & (spec.bc == "mixed"), 0.5, 1.0)
        fits = [tol for tol in _SOLVER_TOLS if 9.99 * tol ** powers.min() <= spec.rel_tol]
        if not fits:
            raise InputError(
                f"with bc: mixed, rel_tol cannot be below 1e-6; it is {spec.rel_tol:g}."
            )
        self.solver_error = fits[0] ** powers
        self.setting = Setting(medium, spec.bc, fits[0], spec.seed, entries, store(fits[0]))
        self.single = self._series(self.box, "none")
        self.terms = [self.single]
        self.corrections: list[Series] = []  # between all sizes tried, in the sum or not
        self._tried: set[Box] = set()
        self.converged = False
        least = self.terms[0].next_size * self.terms[0].sampler.work
        if least > self.budget.max_work:
            raise InputError(
                f"max_work is too small for the first samples; give {least:,} or more."
            )

    def _first_box(self) -> Box:
        spec, medium = self.spec, self.medium
        if spec.infinite and not medium.stationary:
            raise InputError(
                "size: infinite needs a stationary medium. An image is finite, so give a size; "
                "a sampler that is stationary must say stationary: true."
            )
        if spec.infinite:
            length = medium.lengths[1] / spec.cell if medium.lengths else 0.0
            whole = math.ceil(length - 1e-9)  # Checkerboards then have no cut squares.
            side = 16 if length == 0 else whole * max(4, math.ceil(_SMALLEST / whole))
        else:
            side = round(spec.size / spec.cell)
        box = Box((side,) * medium.dim, (side,) * medium.dim, spec.cell, spec.bc == "periodic")
        largest = self._resized(box, 4).shape if spec.infinite else box.shape
        what = f"an RVE of {show_shape(largest)} cells"
        require_memory(self._memory(largest), what, "Lower size, or raise cell.")
        medium.check(box)
        return replace(box, corner=spec.method == "paper")

    @staticmethod
    def _memory(shape: tuple[int, ...]) -> float:
        return memory_needed(shape) + 120 * math.prod(shape)

    @staticmethod
    def _resized(box: Box, factor: int) -> Box:
        shape = tuple(factor * n for n in box.shape)
        return replace(box, shape=shape, whole=shape)

    def _series(self, box: Box, coupling: Coupling) -> Series:
        medium = self.medium
        controlled = self.spec.method == "auto" and medium.rarest(box) >= _SPARSE
        return Series(Level(self.setting, box, coupling, controlled and not medium.is_certain(box)))

    def _pilot(self, series: Series) -> Series:
        cheap = series.sampler.work <= 2**17
        self.budget.fill(series, 1 if self.medium.is_certain(self.box) else 64 if cheap else 24)
        return series

    @property
    def levels(self) -> list[Level]:
        return [term.sampler for term in self.terms if isinstance(term.sampler, Level)]

    def scales(self) -> NDArray[np.float64]:
        return self.setting.entries.scales(combine(self.terms).mean)

    def size_bias(self, deviations: float = 1.0) -> NDArray[np.float64]:
        """The estimated distance to infinite size."""
        zero = np.zeros(self.setting.entries.width)
        if not self.spec.infinite or self.medium.is_certain(self.box):
            return zero
        if len(self.corrections) < 2:
            return zero + np.inf
        # A boundary layer's bias halves with each doubling; a periodised medium's falls as η^−d.
        fast = self.box.periodic and self.medium.dim > 1 and not self.medium.pixelated
        return adaptive.extrapolate(self.corrections, 0.35 if fast else 0.55, deviations)

    def half_width(self) -> NDArray[np.float64]:
        """Sampling, the solver, and the distance to infinite size."""
        rest = self.solver_error * self.scales() + self.size_bias()
        if self._saw_nothing() and not self.medium.is_certain(self.box):
            return rest + np.inf
        return combine(self.terms).half_width + rest

    def plan(self) -> None:
        """Run the pilots and choose the levels."""
        if self.spec.method == "paper" and not self.spec.infinite:
            boxes = self._tilings()[:_PAPER_LEVELS][::-1]
            terms = [self._series(box, "corner" if k else "none") for k, box in enumerate(boxes)]
            first = sum(term.next_size * term.sampler.work for term in terms)
            if first <= self.budget.max_work:
                self.terms, self.corrections = terms, terms[1:]
                seconds, self.budget.max_seconds = self.budget.max_seconds, math.inf
                for term in terms:  # Every term needs samples before there is any estimate.
                    self.budget.fill(term, 1)
                self.budget.max_seconds = seconds
        for term in self.terms:
            self._pilot(term)
        if self.medium.is_certain(self.box):
            return
        if self.spec.infinite:
            while len(self.corrections) < 2:
                self._add_level()
        elif self.spec.method == "auto":
            self._descend()

    def _tilings(self) -> list[Box]:
        boxes = [self.box]
        while (side := boxes[-1].shape[0]) % 2 == 0 and side >= 2 * _SMALLEST:
            boxes.append(replace(self.box, shape=(side // 2,) * self.medium.dim))
        return boxes

    def _descend(self) -> None:
        """Split the coarsest level in two for as long as that clearly pays."""
        for box in self._tilings()[1:]:
            base = self.terms[0]
            allowed = self.spec.rel_tol * self.scales()
            if adaptive.least_cost(self.terms, allowed) > 8 * base.count * base.sampler.cost:
                self.budget.fill(base, _SETTLED * max(base.sampler.tiers, default=0))
            cost = adaptive.least_cost(self.terms, allowed)
            affordable = min(cost, self.budget.max_work - self.budget.work)
            rare = self.medium.rarest(box) < _SPARSE or self._contrast() > _CONTRASTED
            if rare or affordable < 20 * base.count * base.sampler.cost:
                return
            split = [self._series(box, "none"), self._series(self.levels[0].box, "tiles")]
            for term in split:
                self.budget.fill(term, base.count)
            if adaptive.least_cost(split + self.terms[1:], allowed) > 0.7 * cost:
                return
            self.terms[:1], self.corrections[:0] = split, split[1:]

    def _add_level(self) -> None:
        top = self.levels[-1].box
        box = self._resized(top, 2)
        if self._memory(box.shape) > memory_limit() or math.prod(box.shape) > 2**28:
            raise OutOfBudget(f"memory, as the next RVE has {show_shape(box.shape)} cells")
        # A tile of a periodised medium is not a periodised medium of half the size.
        exact = not box.periodic and self.medium.shifts_freely(top)
        coupling: Coupling = "fresh" if not exact else "corner" if box.corner else "tiles"
        self.corrections.append(self._pilot(self._series(box, coupling)))
        self.terms.append(self.corrections[-1])

    def _ascend(self) -> None:
        """Start the sum at a larger size for as long as that pays. Small RVEs seldom help."""
        allowed = self.spec.rel_tol * self.scales()
        while len(self.terms) > 1 and self.levels[1].box not in self._tried:
            cost, second = adaptive.least_cost(self.terms, allowed), self.terms[1]
            if cost < 200 * second.sampler.cost:
                return
            self._tried.add(self.levels[1].box)
            base = self._pilot(self._series(self.levels[1].box, "none"))
            if adaptive.least_cost([base, *self.terms[2:]], allowed) > cost / 10:
                self.budget.fill(base, _SETTLED * max(base.sampler.tiers, default=0))
            if adaptive.least_cost([base, *self.terms[2:]], allowed) < cost:
                self.terms[:2] = [base]

    def _contrast(self) -> float:
        """The samples' arithmetic mean, over the tensor's smallest diagonal entry."""
        entries = self.setting.entries
        diagonal = abs(combine(self.terms).mean[~entries.off_diagonal])
        return self.levels[-1].arithmetic / self.terms[-1].count / max(diagonal.min(), 1e-300)

    def _saw_nothing(self) -> bool:
        spread = sum(np.sqrt(term.tally.moments().raw_variance) for term in self.terms)
        return bool(np.all(spread <= 2 * self.setting.tol * self.scales()))

    def unseen(self) -> float:
        """How far a kind of sample that has not yet occurred could move the mean, relative to it.

        By the rule of three its probability is below 3 / n, and no tensor exceeds its arithmetic mean.
        """
        contrast = self._contrast()
        return 3 * contrast / self.terms[-1].count if contrast > _CONTRASTED else 0.0

    def wanted(self) -> NDArray[np.float64]:
        """Each term's sample count, as far as it can be told now."""
        scales, bias = self.scales(), self.size_bias()
        tolerance = (self.spec.rel_tol - self.solver_error) * scales
        allowed = tolerance - np.minimum(bias, tolerance / 2)
        wanted = adaptive.wanted_counts(self.terms, allowed)
        if self.medium.is_certain(self.box):
            return wanted
        for k, level in enumerate(self.levels):
            wanted[k] = max(wanted[k], _SIGHTINGS / self.medium.rarest(level.box))
        top, limit = self.terms[-1], _VIGILANCE / self.terms[-1].sampler.cost
        wanted[-1] = max(wanted[-1], min(top.count * self.unseen() / self.spec.rel_tol, limit))
        if self._saw_nothing():
            if top.count >= max(limit, wanted[-1]):
                raise OutOfBudget(
                    f"{top.count:,} samples that were all alike; a rare phase may be missing"
                )
            wanted[-1] = max(wanted[-1], 2 * top.count)
        return wanted

    def advance(self) -> bool:
        """One round of sampling. False once there is nothing left to do."""
        room = (self.spec.rel_tol - self.solver_error) * self.scales() / 2
        if np.any(self.size_bias() > room):
            # Either the bias is real, or it is noise that more samples remove for less than a level.
            last = self.corrections[-2:]
            spent = sum(term.count * term.sampler.work for term in last)
            pilot = 24 * 2**self.medium.dim * last[-1].sampler.work
            if np.any(self.size_bias(-1.0) > room) or spent > pilot:
                self._add_level()
            else:
                for term in last:
                    self.budget.fill(term, 1.5 * term.count)
            return True
        if self.spec.infinite and self.spec.method == "auto":
            self._ascend()
        wanted = self.wanted()
        if all(term.count >= count for term, count in zip(self.terms, wanted, strict=True)):
            return False
        adaptive.step(self.terms, wanted, self.budget)
        return True

    def finish(self, before: Callable[[], None]) -> None:
        """Sample to the end. `before` may spend work once there is a first estimate."""
        try:
            self.plan()
            before()
            while self.advance():
                pass
            self.converged = True
        except OutOfBudget as limit:
            self.notes.append(f"Not converged: stopped by {limit}.")
