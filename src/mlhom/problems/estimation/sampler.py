"""A medium and the solver joined into the samplers of levels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.media.base import Box, RandomMedium, spatial_mean
from mlhom.media.parameters import Values, draw_parameters
from mlhom.media.streams import stream
from mlhom.problems.estimation.controls import Controls
from mlhom.problems.estimation.entries import Entries
from mlhom.problems.estimation.store import Store
from mlhom.solver import homogenize_batch
from mlhom.solver.threads import map_threads, thread_count

# What a level subtracts: nothing; its first tile, as in the paper; the mean of its 2^d tiles; or the
# mean of 2^d fresh RVEs of half the size that share only its parameters.
Coupling = Literal["none", "corner", "tiles", "fresh"]

_PIECE = 1 << 17  # cells drawn at once
_OVERHEAD = 150  # of a solve, in cells


@dataclass(frozen=True)
class Setting:
    """What all samplers of a run share."""

    medium: RandomMedium
    bc: str
    tol: float
    seed: int
    entries: Entries
    store: Store

    def solve(self, a: NDArray[Any]) -> NDArray[np.float64]:
        """(n, d²)."""
        try:
            return homogenize_batch(a, bc=self.bc, tol=self.tol).reshape(len(a), -1)
        except InputError as error:
            raise InputError(f"a sample of the medium cannot be solved: {error}") from None


class StoredSampler:
    """Draws a block in pieces, on threads, unless the store has it."""

    tiers: Sequence[int] = ()
    columns: list[str]  # of a stored row
    width: int

    def __init__(self, setting: Setting, name: str, work: int, solves: int) -> None:
        self.setting, self.name, self.work = setting, name, work
        self.cost = float(work + _OVERHEAD * solves)

    def piece(self, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
        raise NotImplementedError

    def stored_rows(self, block: int, count: int) -> NDArray[np.float64]:
        rows = self.setting.store.get(self.name, block, (count, len(self.columns)))
        if rows is None:
            size = max(1, _PIECE // self.work)

            def draw(start: int) -> NDArray[np.float64]:
                rng = stream(self.setting.seed, "estimate", self.name, block, start)
                return self.piece(rng, min(size, count - start))

            threads = thread_count() if self.setting.medium.thread_safe and self.work < 2**22 else 1
            rows = np.concatenate(map_threads(draw, range(0, count, size), threads))
            self.setting.store.put(self.name, block, rows, self.columns)
        return rows

    def rows(self, block: int, count: int) -> NDArray[np.float64]:
        return self.stored_rows(block, count)


class Level(StoredSampler):
    """The tensor of a box, less its coupled coarse value."""

    def __init__(self, setting: Setting, box: Box, coupling: Coupling, controlled: bool) -> None:
        d, cells = len(box.shape), math.prod(box.shape)
        self.box, self.coupling, self.width = box, coupling, setting.entries.width
        self.children = {"none": 0, "corner": 1}.get(coupling, 2**d)
        half = tuple(n // 2 for n in box.shape)
        self.half = replace(box, shape=half, whole=half if coupling == "fresh" else box.whole)
        name = f"{box.shape[0]}of{box.whole[0]}-{coupling}"
        name += "-corner" * (box.corner and box.shape != box.whole) + "-controlled" * controlled
        super().__init__(setting, name, cells + self.children * cells // 2**d, 1 + self.children)
        self.controlled = controlled
        self.arithmetic = 0.0  # the sum of the samples' arithmetic means
        if controlled:  # One draw, without a solve, shows how many controls there are.
            values, macro = draw_parameters(setting.medium.parameters, stream(0), 1)
            first, higher = self._controls[0](
                setting.medium.draw(stream(0), values, 1, box), values
            )
            self.tiers = np.cumsum(
                [tier.shape[1] for tier in _arrange(first, higher, macro)]
            ).tolist()
        self.columns = [f"a_{i}{j}" for i, j in np.ndindex(d, d)] + ["arithmetic_mean"]
        self.columns += [f"control_{k}" for k in range(max(self.tiers, default=0))]

    @cached_property
    def _controls(self) -> list[Controls]:
        setting, boxes = self.setting, [self.box, self.half][: 1 + bool(self.children)]
        classes, side = setting.entries.classes, self.box.shape[0]
        return [Controls(setting.medium, box, setting.bc, classes, side) for box in boxes]

    def rows(self, block: int, count: int) -> NDArray[np.float64]:
        rows, split = self.stored_rows(block, count), len(self.box.shape) ** 2
        self.arithmetic += rows[:, split].sum()
        return np.hstack([self.setting.entries.of(rows[:, :split]), rows[:, split + 1 :]])

    def piece(self, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
        medium, solve = self.setting.medium, self.setting.solve
        values, macro = draw_parameters(medium.parameters, rng, count)
        latent = medium.draw(rng, values, count, self.box)
        a = medium.conductivity(latent, values)
        tensors = solve(a)
        controls = self._controls[0](latent, values) if self.controlled else ()
        if self.children:
            shared = {name: np.repeat(value, self.children) for name, value in values.items()}
            parts = self._parts(rng, latent, shared)
            tensors -= self._average(solve(medium.conductivity(parts, shared)))
            if self.controlled:
                coarse = map(self._average, self._controls[1](parts, shared))
                controls = tuple(x - y for x, y in zip(controls, coarse, strict=True))
        arranged = _arrange(*controls, macro) if controls else []
        return np.column_stack([tensors, spatial_mean(a), *arranged])

    def _parts(
        self, rng: np.random.Generator, latent: NDArray[Any], shared: Values
    ) -> NDArray[Any]:
        """(n × children, *half), sample by sample."""
        shape, d = self.half.shape, len(self.box.shape)
        if self.coupling == "fresh":
            return self.setting.medium.draw(rng, shared, len(latent) * self.children, self.half)
        if self.coupling == "corner":
            return latent[:, *map(slice, shape)]
        split = latent.reshape(len(latent), *(x for n in shape for x in (2, n)))
        return split.transpose(0, *range(1, 2 * d, 2), *range(2, 2 * d + 1, 2)).reshape(-1, *shape)

    def _average(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        return rows.reshape(len(rows) // self.children, self.children, -1).mean(axis=1)


def _arrange(first: NDArray[Any], higher: NDArray[Any], macro: NDArray[Any]) -> list[NDArray[Any]]:
    """The controls in tiers. Products with a parameter let a coefficient follow that parameter."""
    linear, count = macro[:, :, 0], len(first)
    leading = np.hstack([first, higher[:, :1]])
    products = (linear[:, :, None] * leading[:, None]).reshape(count, -1)
    return [
        np.hstack([first, linear]),
        np.hstack([higher, macro[:, :, 1:].reshape(count, -1)]),
        products,
    ]


class GridChange(StoredSampler):
    """The tensor at the given cell size less that at half of it, for the same medium."""

    def __init__(self, setting: Setting, box: Box) -> None:
        self.box, self.width, d = box, setting.entries.width, len(box.shape)
        super().__init__(setting, f"{box.shape[0]}-grid", (1 + 2**d) * math.prod(box.shape), 2)
        self.columns = [f"change_{k}" for k in range(self.width)]

    def piece(self, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
        medium, box, d = self.setting.medium, self.box, len(self.box.shape)
        values, _ = draw_parameters(medium.parameters, rng, count)
        if medium.pixelated:
            coarse = fine = medium.conductivity(medium.draw(rng, values, count, box), values)
            for axis in range(1, d + 1):
                fine = fine.repeat(2, axis)
        else:  # Every other cell centre of the finer grid is a grid of the given size.
            shape, whole = (tuple(2 * n for n in cells) for cells in (box.shape, box.whole))
            finer = replace(box, shape=shape, whole=whole, cell=box.cell / 2)
            fine = medium.conductivity(medium.draw(rng, values, count, finer), values)
            coarse = fine[:, *[slice(None, None, 2)] * d]
        return self.setting.entries.of(self.setting.solve(coarse) - self.setting.solve(fine))


class Pairs(StoredSampler):
    """The tensors of an RVE and of the one that lies `shift` cells along axis 0."""

    def __init__(self, setting: Setting, box: Box, shift: int) -> None:
        self.shape, self.shift, entries = box.shape, shift, len(box.shape) ** 2
        long = (box.shape[0] + shift, *box.shape[1:])
        self.box = replace(box, shape=long, whole=long, periodic=False) if shift else box
        solves = 2 if shift else 1
        super().__init__(
            setting, f"{box.shape[0]}-apart{shift}", solves * math.prod(box.shape), solves
        )
        self.columns = [f"{which}_{k}" for which in "ab" for k in range(entries)]
        self.width = 2 * entries
        setting.medium.check(self.box)

    def piece(self, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
        medium, solve = self.setting.medium, self.setting.solve
        values, _ = draw_parameters(medium.parameters, rng, count)
        a = medium.conductivity(medium.draw(rng, values, count, self.box), values)
        first = solve(a[:, : self.shape[0]])
        return np.hstack([first, solve(a[:, self.shift :]) if self.shift else first])
