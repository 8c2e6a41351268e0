"""The levels for an RVE of a given size: its tiles, as far as they pay."""

from dataclasses import replace

from mlhom.estimators import adaptive
from mlhom.estimators.adaptive import combine
from mlhom.estimators.budget import Price
from mlhom.estimators.extrapolation import Step
from mlhom.estimators.series import Series, Term
from mlhom.media.base import Box
from mlhom.problems.estimation.answers import Answer
from mlhom.problems.estimation.grids import Array
from mlhom.problems.estimation.guards import CONTRASTED, Guards
from mlhom.problems.estimation.pilots import SPARSE, Pilots, level_of

SMALLEST = 8  # cells on the side of a coarsest level
_PAPER_LEVELS = 3
_SETTLED = 12  # samples a control, after which its fit shows what it is worth


class FixedSize:
    def __init__(self, pilots: Pilots, box: Box, method: str, rel_tol: float) -> None:
        self.pilots, self.box, self.method, self.rel_tol = pilots, box, method, rel_tol
        self.single = pilots.series(box, "none")
        self.series = [self.single]

    @property
    def largest(self) -> Series:
        return self.series[-1]

    def answers(self) -> list[Answer]:
        return [Answer([Term(series) for series in self.series])]

    def tune(self, allowed: Array) -> None:
        """The pilots have settled the levels."""

    def sizes_tried(self) -> tuple[Pilots, list[Series]]:
        return self.pilots, [self.single if self.single.count else self.series[0]]

    def corrections(self) -> list[tuple[Step, float]]:
        moments = [(series.tally.moments(), series.count) for series in self.series[1:]]
        return [(Step(m.mean, (m.variance / n) ** 0.5), m.raw_variance[0]) for m, n in moments]

    def plan(self) -> None:
        pilots = self.pilots
        if self.method == "paper":
            boxes = self._tilings()[:_PAPER_LEVELS][::-1]
            levels = [pilots.series(box, "corner" if k else "none") for k, box in enumerate(boxes)]
            if sum(x.next_size * x.sampler.work for x in levels) <= pilots.budget.max_work:
                self.series = levels
        for series in self.series:
            pilots.start(series)
        for series in self.series:
            pilots.run(series)
        if self.method == "auto" and not pilots.setting.medium.is_certain(self.box):
            self._descend()

    def _tilings(self) -> list[Box]:
        boxes = [self.box]
        while (side := boxes[-1].shape[0]) % 2 == 0 and side >= 2 * SMALLEST:
            boxes.append(replace(self.box, shape=(side // 2,) * len(self.box.shape)))
        return boxes

    def _descend(self) -> None:
        """Split the coarsest level in two for as long as that clearly pays."""
        setting, budget = self.pilots.setting, self.pilots.budget
        for box in self._tilings()[1:]:
            base, terms = self.series[0], self.answers()[0].terms
            allowed = self.rel_tol * setting.entries.scales(combine(terms).mean)
            if adaptive.least_cost(terms, allowed) > 8 * base.count * base.sampler.cost:
                budget.fill(base, _SETTLED * max(base.sampler.tiers, default=0))
            cost, trial = adaptive.least_cost(terms, allowed), 20 * base.count
            contrasted = Guards(setting, terms, self.largest).contrast() > CONTRASTED
            if contrasted or setting.medium.rarest(box) < SPARSE:
                return
            if cost < trial * base.sampler.cost or budget.share(Price.of(base) * trial) > 1:
                return
            coarsest = self.pilots.series(box, "none")
            split = [coarsest, self.pilots.series(level_of(base).box, "tiles")]
            for series in split:
                budget.fill(series, base.count)
            if adaptive.least_cost([*map(Term, split), *terms[1:]], allowed) > 0.7 * cost:
                return
            self.series[:1] = split
