"""The 1D homogenized solution, piecewise constant on grids that are refined with the RVE."""

from typing import Any

import numpy as np
import pandas as pd

from mlhom.estimators.intervals import mean_interval, squared_deviations
from mlhom.media import examples
from mlhom.study import frames, sweeps
from mlhom.study.sweeps import Design, Sweep
from mlhom.study.tasks import Experiment, Figure, Table


def solutions(omega: Any, micro: Any, size: float, cells: int, **medium: float) -> Any:
    """(..., cells): u_i = Σ_{j ≤ i} A*(x_j)⁻¹ ∫ F over cell j."""
    x = np.arange(cells + 1) / cells
    resistivity = examples.graded_wave(
        omega[..., None], micro[..., None], **medium, size=size, x=x[1:]
    )
    return np.cumsum(resistivity * np.diff(examples.load_integral(x)), axis=-1)


def estimate(drawn: pd.DataFrame, rate: Any, design: Design, medium: Any) -> pd.DataFrame:
    """The solutions are a closed form, and cheaper to evaluate here than to store."""
    counts, grids, parts = sweeps.needed(design, rate), design["costs"], []
    for _, rows in drawn.groupby(drawn["repetition"] // 1000):
        repetitions = rows["repetition"].unique()
        omega, micro = rows[["omega", "micro"]].to_numpy().reshape(len(repetitions), -1, 2).T
        levels = [
            solutions(omega[:n], micro[:n], design["sizes"][level], grids[level], **medium)
            for level, n in counts.items()
        ]
        common = [u.repeat(grids[-1] // u.shape[-1], axis=-1) for u in levels]
        parts.append(sweeps.estimates(common, repetitions, lambda u: {"u": list(u)}, design, rate))
    return pd.concat(parts, ignore_index=True)


def summarize(estimates: pd.DataFrame, repetitions: int, constant: float) -> pd.DataFrame:
    """Relative L² errors against E[u*] of an infinite RVE, and their two parts."""
    cells = len(estimates["u"].iloc[0])
    nodes, weights = np.polynomial.legendre.leggauss(8)
    exact = examples.mean_solution((np.arange(cells)[:, None] + (nodes + 1) / 2) / cells, constant)
    averages, norm = exact @ weights / 2, np.mean(exact**2 @ weights / 2)
    within_cells = 1 - np.mean(averages**2) / norm  # what no piecewise constant function can follow
    rows, pooled = [], dict[tuple[str, str], Any]()
    for key, group in frames.first(estimates, repetitions).groupby(sweeps.LABELS):
        labels, u = dict(zip(sweeps.LABELS, key, strict=True)), np.stack(group["u"])
        total = within_cells + np.mean((u - averages) ** 2, axis=1) / norm
        deviations = squared_deviations(u).mean(axis=1) / norm
        for name, squares in (
            ("error", total),
            ("statistical", deviations),
            ("bias", total - deviations),
        ):
            rows.append(frames.statistic(name, mean_interval(squares).root(), **labels))
        pair = labels["case"], labels["estimator"]
        pooled[pair] = pooled.get(pair, 0) + labels["finest"] * deviations
    return frames.summary(rows + sweeps.gains(pooled))


def plan(name: str, settings: Any, study: Any, rate: list[Table]) -> Experiment:
    variables = {"omega": [0.5, 1.0], "micro": [0.5, 1.0]}
    sweep = Sweep(name, settings, study.seed, settings.grids, variables, rate)
    estimates = sweep.plan(
        None, {"medium": settings.model_dump(include={"constant", "epsilon"})}, [], estimate
    )
    summary = sweep.summary(estimates, None, summarize, constant=settings.constant)
    caption = (
        f"The 1D solution. Relative L² errors at equal cost, with 95% intervals over "
        f"{settings.repetitions:,} repetitions. The bias of the piecewise constant solution is the same "
        "for both estimators, and hides the gain once the statistical error falls below it."
    )
    figure = Figure(
        name, "mlhom.plots.solutions:draw_1d", {}, {"summary": [summary]}, caption=caption
    )
    return Experiment([summary], [figure])
