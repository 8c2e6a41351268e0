"""The 2D homogenized solution for A = Ã(x, ω) B, with a lognormal field B."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mlhom.estimators import multilevel
from mlhom.estimators.intervals import Interval, mean_interval, ratio_interval
from mlhom.problems.macroscopic import centres, refine, solutions
from mlhom.study import frames
from mlhom.study.fields import rve_parameters, solve_fields, solve_seconds
from mlhom.study.tasks import Experiment, Figure, Table, chunks

_VARIABLES = dict.fromkeys(("omega1", "omega2", "omega3"), "normal")


def _solutions(
    drawn: pd.DataFrame, solves: pd.DataFrame, level: int, rves: int, count: int, grids: Any
) -> Any:
    """The first `count` solutions on a level's grid, with the mean tensor of its first `rves` RVEs."""
    tensor = multilevel.monte_carlo(frames.tensors_of(solves[solves["level"] == level + 1]), rves)
    x1, x2 = centres(grids[level])
    shapes = abs(np.array([np.sin(2 * np.pi * x1), np.sin(2 * np.pi * x2), np.sin(np.pi * x1)]))
    omegas = abs(drawn[list(_VARIABLES)].to_numpy()[:count])
    u = solutions(
        (2 + np.tensordot(omega, shapes, 1))[..., None, None] * tensor for omega in omegas
    )
    return refine(u, grids[-1], linear=False)


def estimate(
    drawn: pd.DataFrame, solves: pd.DataFrame, grids: Any, splits: Any, plain: Any
) -> pd.DataFrame:
    rows = []
    for (repetition, own), (_, solved) in zip(
        drawn.groupby("repetition"), solves.groupby("repetition"), strict=True
    ):
        at = partial(_solutions, own, solved, grids=grids)
        results = {"mc": at(len(grids) - 1, *plain).mean(axis=0)}
        for name, split in sorted(splits.items()):
            levels = [
                at(k, *pair)
                for k, pair in enumerate(zip(split["rves"], split["coarse"], strict=True))
            ]
            results[name] = multilevel.nested(levels, split["coarse"])
        rows += [
            {"repetition": repetition, "estimator": name, "u": u.ravel()}
            for name, u in results.items()
        ]
    return pd.DataFrame(rows)


def references(
    drawn: pd.DataFrame,
    solves: pd.DataFrame,
    grids: Any,
    rves: int,
    converged_rves: int,
    coarse: int,
) -> pd.DataFrame:
    """The paper's mean over the levels, the same with many more RVEs, and the last level alone.

    u is nearly proportional to 1 / trace B*, so `noise`, the relative standard error that the RVEs
    give the reference, follows from the traces.
    """
    rows, traces = [], [x[:, 0].sum(axis=1) for x in frames.level_arrays(solves, ["a11", "a22"])]
    for name, count in (("paper", rves), ("converged", converged_rves)):
        means = [
            _solutions(drawn, solves, k, count, coarse, grids).mean(axis=0).ravel()
            for k in range(len(grids))
        ]
        relative = np.array([trace[:count] / trace[:count].mean() for trace in traces])
        for label, levels in {name: slice(None), "finest": slice(-1, None)}.items():
            if label != "finest" or name == "converged":
                u, shares = np.mean(means[levels], axis=0), np.mean(means[levels], axis=1)
                noise = np.std(shares @ relative[levels] / shares.sum(), ddof=1) / count**0.5
                rows.append({"reference": label, "u": u, "noise": noise})
    return pd.DataFrame(rows)


def summarize(estimates: pd.DataFrame, references: pd.DataFrame, repetitions: int) -> pd.DataFrame:
    """Relative L² errors. Every interval includes the noise of the reference's RVEs."""
    fields = {
        name: np.stack(g["u"])
        for name, g in frames.first(estimates, repetitions).groupby("estimator")
    }
    rows = []
    for reference, exact, noise in references[["reference", "u", "noise"]].itertuples(index=False):
        shifted = [exact * (1 + z * noise) for z in (0, -1, 1)]
        errors = {
            name: [np.linalg.norm(u - x, axis=1) / np.linalg.norm(x) for x in shifted]
            for name, u in fields.items()
        }
        for name, variants in errors.items():
            labels = {"reference": reference, "estimator": name}
            rows += [
                frames.statistic("sample", e, repetition=k, **labels)
                for k, e in enumerate(variants[0])
            ]
            rows.append(
                frames.statistic("error", _widen([*map(mean_interval, variants)]), **labels)
            )
            spreads = [
                mean_interval((e - e.mean()) ** 2 * len(e) / (len(e) - 1)).root() for e in variants
            ]
            rows.append(frames.statistic("deviation", _widen(spreads), **labels))
            if name != "mc":
                ratios = [
                    ratio_interval(*pair) for pair in zip(errors["mc"], variants, strict=True)
                ]
                rows.append(frames.statistic("ratio", _widen(ratios), **labels))
    return frames.summary(rows)


def _widen(intervals: list[Interval]) -> Interval:
    """The first interval, with the change that one standard error of the reference makes added to it."""
    (value, low, high), *moved = intervals
    shift = 1.96 * max(abs(other.value - value) for other in moved)
    return Interval(
        value, max(value - np.hypot(value - low, shift), 0.0), value + np.hypot(high - value, shift)
    )


def plan(name: str, settings: Any, study: Any, rate: list[Table]) -> Experiment:
    table, grids, finer = partial(Table, experiment=name), settings.grids, settings.reference
    rves, seconds = rve_parameters(settings, study), solve_seconds(settings)
    splits = {"mlmc": settings.paper.model_dump(), "better": settings.better.model_dump()}
    plain = [
        multilevel.equal_cost_count(settings.paper.rves, [size**2 for size in settings.sizes]),
        multilevel.equal_cost_count(settings.paper.coarse, [n**2 for n in grids]),
    ]
    counts = [max(pair) for pair in zip(settings.paper.rves, settings.better.rves, strict=True)]
    counts[-1] = max(counts[-1], plain[0])
    coarse_seconds = 2e-4 + 1.5e-10 * grids[-1] ** 4

    def solved(label: str, experiment: str, span: list[int], counts: list[int], coarse: int) -> Any:
        key = {"seed": study.seed, "experiment": experiment, "repetitions": span}
        own = key | {"count": max(*counts, coarse), "variables": _VARIABLES}
        drawn = {"drawn": [table(label, frames.realizations, own, stage="realizations")]}
        work = (span[1] - span[0]) * float(np.dot(counts, seconds))
        own = {"rves": rves, "counts": list(enumerate(counts))}
        return drawn | {
            "solves": [table(label, solve_fields, own, drawn, stage="solves", seconds=work)]
        }

    most = max(settings.paper.coarse[0], settings.better.coarse[0], plain[1])
    megabytes = 1e-4 * grids[-1] ** 2
    estimates = [
        table(
            label,
            estimate,
            {"grids": grids, "splits": splits, "plain": plain},
            solved(label, name, span, counts, most),
            stage="estimates",
            seconds=settings.chunk * 3 * plain[1] * coarse_seconds,
            megabytes=settings.chunk * megabytes,
        )
        for label, span in chunks(settings.repetitions, settings.chunk).items()
    ]
    many = [max(finer.rves, finer.converged_rves)] * len(grids)
    reference = table(
        "levels",
        references,
        finer.model_dump() | {"grids": grids},
        solved("reference", f"{name}/reference", [0, 1], many, finer.coarse),
        stage="references",
        seconds=3 * finer.coarse * coarse_seconds,
        megabytes=0.3 * finer.coarse * megabytes,
    )
    summary = table(
        "errors",
        summarize,
        {"repetitions": settings.repetitions},
        {"estimates": estimates, "references": [reference]},
        stage="summaries",
        megabytes=settings.repetitions * megabytes,
    )
    caption = (
        f"The 2D solution. Relative L² errors of {settings.repetitions:,} repetitions at equal cost, "
        "with their means and 95% intervals. Left: against the paper's reference, a mean over levels. "
        "Middle: the same with its RVEs converged. Right: against the finest level, at which all the "
        "estimators aim."
    )
    figure = Figure(
        name, "mlhom.plots.solutions:draw_2d", {}, {"summary": [summary]}, caption=caption
    )
    return Experiment([summary], [figure])
