"""MC, diagonal MLMC and weighted MLMC for E[u] in a non-separable medium, at equal RVE cost.

Within a repetition the estimators share one sequence of realizations, as in `sweeps`. Each is charged
for just the RVEs that it uses.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from mlhom.estimators import multilevel
from mlhom.media.streams import stream
from mlhom.problems.macroscopic import refine
from mlhom.problems.nonseparable import NonSeparable
from mlhom.study import frames
from mlhom.study.experiments import weighted_summaries
from mlhom.study.fields import SECONDS_A_CELL
from mlhom.study.sweeps import rate_of
from mlhom.study.tasks import Experiment, Figure, Table, chunks

_VARIABLES = {name: [-1.0, 1.0] for name in ("omega1", "omega2", "omega3")}


def level_costs(medium: dict[str, Any]) -> list[int]:
    """Fine cells solved for one realization at each level."""
    return [(n * cells) ** 2 for n, cells in zip(medium["grids"], medium["rve_cells"], strict=True)]


def _fit(shape: Any, prices: Sequence[float], budget: float) -> list[int]:
    """Whole counts in about these proportions. The cheapest level takes up the rounding."""
    scale = budget / multilevel.cost(shape, prices)
    counts = np.maximum.accumulate([multilevel.nearest(scale * x) for x in shape[:0:-1]]).tolist()[
        ::-1
    ]
    rest = (budget - multilevel.cost(counts, prices[1:])) / prices[0]
    return [max([multilevel.nearest(rest), *counts]), *counts]


def schemes(medium: Any, design: Any, rate: Any) -> list[dict[str, Any]]:
    """Each estimator at each budget: its counts, its weights and its cost in MC samples."""
    costs, beta = level_costs(medium), rate_of(design["beta"], rate)
    # Σ (M_l − M_{l+1}) C_l = Σ M_l (C_l − C_{l−1})
    reused = np.diff(costs, prepend=0).tolist()
    epsilon = medium["length"] / 2**0.5
    errors = [
        1 / n + (epsilon / c) ** (beta / 2)
        for n, c in zip(medium["grids"], medium["rve_cells"], strict=True)
    ]
    weights = multilevel.appendix_weights(errors)
    kinds = {
        "mlmc": (design["counts"], costs, None),
        "weighted": (design["counts"], reused, design["weights"]),
        "appendix": (multilevel.appendix_counts(errors, weights, 1.0), reused, weights.tolist()),
    }
    result = []
    for budget in sorted(design["budgets"]):
        result.append(
            {
                "estimator": "mc",
                "budget": budget,
                "counts": [budget],
                "weights": None,
                "cost": budget,
            }
        )
        for name, (shape, prices, alphas) in kinds.items():
            counts = _fit(shape, prices, budget * costs[-1])
            cost = multilevel.cost(counts, prices) / costs[-1]
            result.append(
                {
                    "estimator": name,
                    "budget": budget,
                    "counts": counts,
                    "weights": alphas,
                    "cost": cost,
                }
            )
    return result


def needed(medium: Any, design: Any, rate: Any) -> list[int]:
    pair = design["correlation_counts"]
    plain = multilevel.equal_cost_count(pair, np.square(medium["rve_cells"]).tolist())
    lists = [scheme["counts"] for scheme in schemes(medium, design, rate)] + [pair, [plain]]
    return np.max([[0] * (len(pair) - len(counts)) + counts for counts in lists], axis=0).tolist()


def realize(rate: Any, medium: Any, design: Any, **key: Any) -> pd.DataFrame:
    return frames.realizations(count=max(needed(medium, design, rate)), variables=_VARIABLES, **key)


def _tensors(problem: NonSeparable, rows: pd.DataFrame, level: int) -> Any:
    return problem.tensors(frames.field_keys(rows), rows[list(_VARIABLES)].to_numpy(), level)


def solve(drawn: pd.DataFrame, rate: Any, medium: Any, design: Any) -> pd.DataFrame:
    """A row per realization, level and macroscopic point; points are numbered row by row."""
    problem, parts = NonSeparable(**medium), []
    for level, count in enumerate(needed(medium, design, rate)):
        rows, points = drawn[drawn["index"] < count], problem.grids[level] ** 2
        keys = {name: rows[name].to_numpy().repeat(points) for name in ("repetition", "index")}
        place = {
            "level": np.int8(level + 1),
            "point": np.tile(np.arange(points, dtype=np.int32), len(rows)),
        }
        parts.append(pd.DataFrame(keys | place | frames.entries(_tensors(problem, rows, level))))
    return pd.concat(parts, ignore_index=True)


def _estimates(problem: NonSeparable, tensors: list[Any], plans: Any, common: int) -> list[Any]:
    """One repetition's estimate for each plan, on the common grid."""

    @cache
    def solutions(size: int, grid: int) -> Any:
        return problem.solutions(tensors[size], grid)

    def group(size: int, members: range) -> list[Any]:
        means = (
            multilevel.monte_carlo(solutions(size, k), members.stop, members.start)
            for k in range(size + 1)
        )
        return [refine(u, common, linear=True) for u in means]

    diagonal = [refine(solutions(k, k), common, linear=True) for k in range(len(tensors))]
    results = []
    for plan in plans:
        if plan["weights"]:
            results.append(multilevel.weighted(group, plan["counts"], plan["weights"]))
        else:
            results.append(multilevel.nested(diagonal[-len(plan["counts"]) :], plan["counts"]))
    return results


def estimate(
    solves: pd.DataFrame, rate: Any, medium: Any, design: Any, common: int
) -> pd.DataFrame:
    """Estimates of E[u], and of A*₁₁ at the origin times A*₁₁ along the coarsest grid's first axis."""
    problem, plans, rows = NonSeparable(**medium), schemes(medium, design, rate), []
    pair, coarsest = design["correlation_counts"], problem.grids[0]
    plain = multilevel.equal_cost_count(pair, np.square(problem.rve_cells).tolist())
    for repetition, own in solves.groupby("repetition"):
        levels = zip(problem.grids, own.groupby("level"), strict=True)
        tensors = [frames.tensors_of(part).reshape(-1, n, n, 2, 2) for n, (_, part) in levels]
        for plan, u in zip(plans, _estimates(problem, tensors, plans, common), strict=True):
            rows.append(
                {"repetition": repetition, "quantity": "solution", **plan, "values": u.ravel()}
            )
        lines = [t[:, :: t.shape[1] // coarsest, 0, 0, 0] for t in tensors]
        moments = [np.hstack([a[:, :1] * a, a]) for a in lines]
        for name, counts in (("mlmc", pair), ("mc", [plain])):
            values = multilevel.nested(moments[-len(counts) :], counts)
            labels = {"quantity": "correlation", "estimator": name, "counts": counts}
            rows.append({"repetition": repetition, **labels, "values": values})
    return pd.DataFrame(rows)


def reference(seed: int, repetitions: list[int], medium: Any, counts: list[int]) -> pd.DataFrame:
    """Diagonal MLMC with one more level and many more samples. Its repetitions give its own noise."""
    problem, rows = NonSeparable(**medium), []
    drawn = frames.realizations(seed, "weighted/reference", repetitions, counts[0], _VARIABLES)
    for repetition, own in drawn.groupby("repetition"):
        levels = [
            problem.solutions(_tensors(problem, own[:count], k), k)
            for k, count in enumerate(counts)
        ]
        u = multilevel.nested([refine(x, problem.grids[-1], linear=True) for x in levels], counts)
        rows.append({"repetition": repetition, "values": u.ravel()})
    return pd.DataFrame(rows)


def resolve(seed: int, medium: Any, blocks: int, cells: list[int]) -> pd.DataFrame:
    problem, key = NonSeparable(**medium), (seed, "weighted/resolved")
    errors = problem.resolved_errors(
        (*key, "field"), stream(*key, "omega").uniform(-1, 1, 3), blocks, cells
    )
    return weighted_summaries.convergence([problem.length / 2**0.5 / n for n in cells], errors)


def plan(name: str, settings: Any, study: Any, rate: list[Table]) -> Experiment:
    table, finer, resolved = partial(Table, experiment=name), settings.reference, settings.resolved
    medium = settings.medium.model_dump() | {"tol": study.solver_tol}
    medium |= {"grids": settings.grids, "rve_cells": settings.rve_cells}
    design = settings.model_dump(
        include={"budgets", "counts", "weights", "beta", "correlation_counts"}
    )
    shared, rates = (
        {"medium": medium, "design": design},
        {"rate": rate if settings.beta == "estimated" else []},
    )

    def size(medium: Any, counts: Any, chunk: int) -> dict[str, Any]:
        points = chunk * np.multiply(counts, np.square(medium["grids"]))
        cells = np.square(medium["rve_cells"]) + 0.2 * medium["rve_cells"][-1] ** 2
        fields = 3e-5 * max(counts) * finer.grid**2
        return {
            "seconds": SECONDS_A_CELL * points @ cells,
            "megabytes": 300 + 2e-4 * points.sum() + fields,
        }

    estimates, large = [], size(medium, needed(medium, design, None), settings.chunk)
    for label, span in chunks(settings.repetitions, settings.chunk).items():
        key = {"seed": study.seed, "experiment": name, "repetitions": span}
        drawn = table(label, realize, shared | key, rates, stage="realizations")
        solves = table(label, solve, shared, rates | {"drawn": [drawn]}, stage="solves", **large)
        own = shared | {"common": finer.grid}
        estimates.append(
            table(label, estimate, own, rates | {"solves": [solves]}, stage="estimates", **large)
        )
    fine = medium | {
        "grids": [*settings.grids, finer.grid],
        "rve_cells": [*settings.rve_cells, finer.rve_cells],
    }
    own, large = (
        {"seed": study.seed, "medium": fine, "counts": finer.counts},
        size(fine, finer.counts, finer.chunk),
    )
    references = [
        table(label, reference, own | {"repetitions": span}, stage="references", **large)
        for label, span in chunks(finer.repetitions, finer.chunk).items()
    ]
    own, cells = (
        {"seed": study.seed, "medium": medium} | resolved.model_dump(),
        resolved.cells[-1] ** 2,
    )
    check = table(
        "resolved", resolve, own, stage="references", seconds=3e-6 * cells, megabytes=3e-4 * cells
    )
    summary = table(
        "errors",
        weighted_summaries.summarize,
        {"repetitions": settings.repetitions, "reference_repetitions": finer.repetitions},
        {"estimates": estimates, "references": references},
        stage="summaries",
        megabytes=1e-4 * settings.repetitions * len(settings.budgets) * finer.grid**2,
    )
    captions = {
        "errors": "Weighted MLMC in a non-separable medium. Relative L² error of E[u] against the cost "
        f"of the RVEs, whole and in its two parts, with 95% intervals over {settings.repetitions:,} "
        "repetitions. The reference has a finer grid and larger RVEs than any estimator.",
        "maps": "The reference mean solution, and at the largest budget each estimator's systematic "
        "error (its mean less the reference) and statistical error (its standard deviation).",
        "correlation": "The two-point correlation of A*₁₁ between the origin and the points (x₁, 0), by "
        "MLMC over the RVE size and by MC at equal cost. Means over the repetitions, with 95% intervals.",
        "resolved": "One fixed realization: the distance between the homogenized solution and a fully "
        "resolved solve, as the microstructure becomes finer.",
    }
    figures = [
        Figure(
            f"{name}_{kind}",
            f"mlhom.plots.weighted:draw_{kind}",
            inputs={"summary": [check if kind == "resolved" else summary]},
            caption=caption,
        )
        for kind, caption in captions.items()
    ]
    return Experiment([summary, check], figures)
