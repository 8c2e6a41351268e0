"""The rate β in E|A*_η − A*|² ≈ C (ε/η)^β, by regression over RVE sizes."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mlhom.estimators.intervals import Interval, mean_interval
from mlhom.estimators.multilevel import group_sizes
from mlhom.media.streams import stream
from mlhom.problems.nested_rves import NestedRVEs
from mlhom.study import frames
from mlhom.study.fields import rve_parameters, solve_fields, solve_seconds
from mlhom.study.tasks import Experiment, Figure, Table


def _squares(levels: list[Any]) -> list[Any]:
    reference = np.mean([values.mean() for values in levels])
    return [(values - reference) ** 2 for values in levels]


def _fits(levels: list[Any], x: Any) -> Any:
    """Slope and intercept on all sizes, then on all but the largest."""
    y = np.log([squares.mean() for squares in _squares(levels)])
    return np.concatenate([np.polyfit(x, y, 1), np.polyfit(x[:-1], y[:-1], 1)])


def estimate(
    solves: pd.DataFrame, seed: int, sizes: Any, epsilon: float, bootstrap: int
) -> pd.DataFrame:
    """For entry 11. The bootstrap resamples whole realizations, since the levels share them."""
    levels = [values.ravel() for values in frames.level_arrays(solves, ["a11"])]
    x, counts = np.log(epsilon / np.array(sizes)), [len(values) for values in levels]
    rng, replicas = stream(seed, "beta", "bootstrap"), []
    groups = [
        (count - size, count)
        for count, size in zip(counts, group_sizes(counts), strict=True)
        if size
    ]
    for _ in range(bootstrap):
        picks = np.concatenate([rng.integers(low, high, high - low) for low, high in groups[::-1]])
        replicas.append(_fits([values[picks[: len(values)]] for values in levels], x))
    names = "slope", "intercept", "slope_small", "intercept_small"
    fits = zip(names, _fits(levels, x), np.std(replicas, axis=0, ddof=1), strict=True)
    rows = [frames.statistic(name, Interval.around(value, error)) for name, value, error in fits]
    for size, squares in zip(sizes, _squares(levels), strict=True):
        rows.append(
            frames.statistic("mean_square", mean_interval(squares), size=size, ratio=epsilon / size)
        )
    return frames.summary(rows)


def solve_truncated(
    drawn: pd.DataFrame, rves: Any, counts: Any, mode_sweep: list[int]
) -> pd.DataFrame:
    parts = []
    for modes in mode_sweep:
        truncated = rves | {"modes": modes}
        kept = NestedRVEs(**truncated).expansion.variance_kept
        parts.append(solve_fields(drawn, truncated, counts).assign(modes=modes, variance_kept=kept))
    return pd.concat(parts, ignore_index=True)


def estimate_truncated(solves: pd.DataFrame, **parameters: Any) -> pd.DataFrame:
    parts = [
        estimate(rows, **parameters).assign(modes=modes, variance_kept=kept)
        for (modes, kept), rows in solves.groupby(["modes", "variance_kept"])
    ]
    return frames.summary(pd.concat(parts).to_dict("records"))


def plan(name: str, settings: Any, study: Any, rate: list[Table]) -> Experiment:
    table, rves = partial(Table, experiment=name), rve_parameters(settings, study)
    counts, seconds = (
        list(enumerate(settings.counts)),
        np.multiply(solve_seconds(settings), settings.counts),
    )
    key = {"seed": study.seed, "experiment": name, "repetitions": [0, 1]}
    own: dict[str, Any] = key | {"count": settings.counts[0], "variables": {}}
    drawn = {"drawn": [table("fields", frames.realizations, own, stage="realizations")]}
    solves = [
        table(
            f"level{k + 1}",
            solve_fields,
            {"rves": rves, "counts": [pair]},
            drawn,
            stage="solves",
            seconds=seconds[k],
        )
        for k, pair in enumerate(counts)
    ]
    own = {"rves": rves, "counts": counts, "mode_sweep": sorted(settings.mode_sweep)}
    work = seconds.sum() * len(settings.mode_sweep)
    truncated = table("truncated", solve_truncated, own, drawn, stage="solves", seconds=work)
    fit = settings.model_dump(include={"sizes", "epsilon", "bootstrap"}) | {"seed": study.seed}
    whole = table("beta", estimate, fit, {"solves": solves}, stage="rates")
    by_modes = table("truncated", estimate_truncated, fit, {"solves": [truncated]}, stage="rates")
    regression = (
        "The rate β. Mean square distance of A*₁₁ from the mean over all levels, with 95% intervals, "
        "and the regressions on all sizes and on all but the largest."
    )
    truncation = (
        "β against the number of Karhunen–Loève modes kept, with 95% bootstrap intervals. The paper "
        "does not say where it truncates."
    )
    inputs = {"summary": [whole], "truncated": [by_modes]}
    return Experiment(
        [whole],
        [
            Figure(
                name,
                "mlhom.plots.rates:draw_regression",
                {},
                {"summary": [whole]},
                caption=regression,
            ),
            Figure(f"{name}_modes", "mlhom.plots.rates:draw_modes", {}, inputs, caption=truncation),
        ],
    )
