"""Samples in numbered blocks, so that a run can be stored, resumed and shared among jobs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mlhom.estimators.tally import Tally


class Sampler(Protocol):
    """One term of a telescoping sum: a quantity, or the difference between two levels of it."""

    name: str
    width: int  # quantities in a row; the controls follow them
    tiers: Sequence[int]
    work: int  # of one sample, in cells
    cost: float  # of one sample, by a model that does not look at the clock

    def rows(self, block: int, count: int) -> NDArray[np.float64]:
        """The samples of a block: the same numbers whenever it is asked for."""
        ...


def block_sizes(sampler: Sampler) -> Iterator[int]:
    """Each block adds a sixteenth, so that a run overshoots by little, up to about a second's work."""
    least, most = (
        int(np.clip(2**18 / sampler.cost, 2, 8)),
        int(np.clip(2**24 / sampler.cost, 2, 2**14)),
    )
    total = 0
    while True:
        size = min(max(least, total // 16), most)
        total += size
        yield size


@dataclass
class Series:
    sampler: Sampler
    blocks: int = 0
    tally: Tally = field(init=False)
    next_size: int = field(init=False)

    def __post_init__(self) -> None:
        self.tally = Tally(self.sampler.width, self.sampler.tiers)
        self._sizes = block_sizes(self.sampler)
        self.next_size = next(self._sizes)

    @property
    def count(self) -> int:
        return self.tally.count

    def extend(self) -> None:
        self.tally.add(self.sampler.rows(self.blocks, self.next_size))
        self.blocks, self.next_size = self.blocks + 1, next(self._sizes)
