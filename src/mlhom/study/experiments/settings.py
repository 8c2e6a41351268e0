"""What config.yaml may hold under `experiments`. That file explains each key."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mlhom.estimators.multilevel import check_counts
from mlhom.io.settings import Count, Number, Positive, Settings


def _not_growing(counts: list[int]) -> list[int]:
    check_counts(counts)
    return counts


def _increasing(values: list[Any]) -> list[Any]:
    if any(a >= b for a, b in pairwise(values)):
        raise ValueError(f"{values} must increase from each entry to the next")
    return values


def _distinct(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError(f"{values} lists a value twice")
    return values


def _nested(grids: list[int]) -> list[int]:
    if any(fine % coarse for coarse, fine in pairwise(_increasing(grids))):
        raise ValueError(
            f"the grids {grids} are not nested; each must divide the next, as in [4, 8, 16]"
        )
    return grids


def _one_each(section: Any, levels: str, *keys: str) -> None:
    expected = len(getattr(section, levels))
    for key in keys:
        value = section
        for part in key.split("."):
            value = value[part] if isinstance(value, dict) else getattr(value, part)
        if len(value) != expected:
            raise ValueError(
                f"{key} has {len(value)} entries, but {levels} has {expected}; give one each"
            )


Counts = Annotated[list[Count], Field(min_length=1), AfterValidator(_not_growing)]
Sizes = Annotated[list[Positive], Field(min_length=1), AfterValidator(_increasing)]
Cells = Annotated[list[Count], Field(min_length=1), AfterValidator(_increasing)]
Grids = Annotated[list[Count], Field(min_length=1), AfterValidator(_nested)]
Sweep = Annotated[list[Count], Field(min_length=1), AfterValidator(_distinct)]
Several = Annotated[Count, Field(ge=2)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,39}$")]
Rate = Annotated[Positive, Field(le=6)]


class Repeated(Settings):
    repetitions: Several
    chunk: Count


class RandomField(Settings):
    kind: Literal["gaussian", "lognormal"]
    mean: Number
    variance: Positive
    length: Positive
    cell: Positive
    modes: Count | None = None

    @model_validator(mode="after")
    def _positive(self) -> Self:
        if self.kind == "gaussian" and self.mean <= 6 * self.variance**0.5:
            raise ValueError(
                "this field would go negative; keep its mean above 6 standard deviations"
            )
        return self


class OnField(Settings):
    field: RandomField
    sizes: Sizes

    @model_validator(mode="after")
    def _whole_cells(self) -> Self:
        cells = [size / self.field.cell for size in self.sizes]
        if not all(math.isclose(n, round(n), rel_tol=1e-6) for n in cells) or cells[-1] > 4096:
            raise ValueError(f"sizes must be whole numbers of cells, up to 4096, but are {cells}")
        return self


class Case(Settings):
    counts: Counts | None = None
    beta: Rate | Literal["estimated"] | None = None
    levels: Count | None = None
    independent: bool = False

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.counts is None) == (self.beta is None):
            raise ValueError("give either counts or beta; set the other to null if it is inherited")
        if self.counts and self.levels not in (None, len(self.counts)):
            raise ValueError(f"levels is {self.levels}, but counts has {len(self.counts)} entries")
        if self.independent and len(set(self.counts or [])) < len(self.counts or [0]):
            raise ValueError("independent needs counts that fall strictly from level to level")
        return self


def without_nulls(given: Any) -> Any:
    return {k: v for k, v in given.items() if v is not None} if isinstance(given, dict) else given


class Swept(Repeated):
    sizes: Sizes
    sweep: Sweep
    cases: Annotated[dict[Name, Case], Field(min_length=1), BeforeValidator(without_nulls)]

    @model_validator(mode="after")
    def _enough_sizes(self) -> Self:
        for name, case in self.cases.items():
            if (levels := len(case.counts or []) or case.levels or 0) > len(self.sizes):
                raise ValueError(
                    f"cases.{name} has {levels} levels, but sizes has {len(self.sizes)}"
                )
        return self


class Wave(Swept):
    constant: Annotated[Number, Field(ge=2)]  # below it, the coefficient can change sign
    epsilon: Positive


class SineSeries(Swept):
    constant: Positive
    epsilon: Positive
    terms: Count
    frequencies: Annotated[Sizes, Field(min_length=2, max_length=2)]
    reference: Count


class UnitCells(Swept):
    constant: Positive
    sizes: Cells  # type: ignore[assignment]


class Separable(Swept, OnField):
    reference: Counts

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        _one_each(self, "sizes", "reference")
        return self


class GradedWave(Wave):
    heights: Annotated[list[Positive], Field(min_length=2, max_length=2)]
    reference: Count


class Solution1d(Wave):
    grids: Grids

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        _one_each(self, "sizes", "grids")
        return self


class Beta(OnField):
    counts: Counts
    epsilon: Positive
    mode_sweep: Sweep
    bootstrap: Annotated[Count, Field(ge=20)]

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        _one_each(self, "sizes", "counts")
        if len(self.sizes) < 3 or self.counts[-1] < 4:
            raise ValueError("the two regressions need 3 or more sizes, and counts of 4 or more")
        return self


class Split(Settings):
    rves: Counts
    coarse: Counts


class SolutionReference(Settings):
    rves: Several
    converged_rves: Several
    coarse: Count


class Solution2d(Repeated, OnField):
    grids: Grids
    paper: Split
    better: Split
    reference: SolutionReference

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        _one_each(
            self, "sizes", "grids", "paper.rves", "paper.coarse", "better.rves", "better.coarse"
        )
        return self


class SwingingField(Settings):
    length: Positive
    variance: Positive
    mean_swing: Annotated[Number, Field(ge=0)]
    variance_swing: Annotated[Number, Field(ge=0, le=1)]


class FinerReference(Repeated):
    grid: Count
    rve_cells: Count
    counts: Counts


class Resolved(Settings):
    blocks: Annotated[Count, Field(le=32)]
    cells: Annotated[Cells, Field(min_length=3)]


class Weighted(Repeated):
    medium: SwingingField
    grids: Grids
    rve_cells: Cells
    budgets: Sweep
    counts: Counts
    weights: list[Number]
    beta: Rate | Literal["estimated"]
    correlation_counts: Counts
    reference: FinerReference
    resolved: Resolved

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _one_each(self, "grids", "rve_cells", "counts", "weights", "correlation_counts")
        if self.weights[0] != 1:
            raise ValueError(
                "weights must start with 1, or the estimator aims at a multiple of E[u]"
            )
        finer = self.reference
        nested = finer.grid > self.grids[-1] and finer.grid % self.grids[-1] == 0
        if not nested or finer.rve_cells < self.rve_cells[-1]:
            raise ValueError(
                "reference.grid must be a larger multiple of the last of grids, so that they are "
                "nested, and reference.rve_cells at least the last of rve_cells"
            )
        if len(finer.counts) != len(self.grids) + 1:
            raise ValueError("reference.counts needs one entry more than grids, for its own level")
        if any(n % self.resolved.blocks for n in self.resolved.cells):
            raise ValueError("resolved.blocks must divide each of resolved.cells")
        return self


class CostModel(Settings):
    max_levels: Annotated[Several, Field(le=60)]
    claim_levels: Count
    betas: Annotated[list[Rate], Field(min_length=1), AfterValidator(_distinct)]
    separation: Positive
    fixed_epsilon: Annotated[Number, Field(ge=1e-20)]

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if self.claim_levels > self.max_levels:
            raise ValueError("claim_levels must not exceed max_levels")
        return self


class RveCost(CostModel):
    dim: Annotated[Count, Field(le=3)]
    second_moment: Positive


class Experiments(Settings):
    beta: Beta | None = None
    coeff1d_ex1: SineSeries | None = None
    coeff1d_ex2: UnitCells | None = None
    coeff1d_ex3: Wave | None = None
    coeff2d_ex1: Separable | None = None
    coeff2d_ex2: GradedWave | None = None
    solution1d: Solution1d | None = None
    solution2d: Solution2d | None = None
    weighted: Weighted | None = None
    cost_rve: RveCost | None = None
    cost_weighted: CostModel | None = None

    @model_validator(mode="after")
    def _rate_is_estimated(self) -> Self:
        for name, section in self:
            rates = [
                getattr(x, "beta", None) for x in [section, *getattr(section, "cases", {}).values()]
            ]
            if self.beta is None and "estimated" in rates:
                raise ValueError(f"{name} asks for beta: estimated, but the experiment beta is off")
        return self
