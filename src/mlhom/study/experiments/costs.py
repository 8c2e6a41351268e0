"""The paper's two cost models: work at equal error bounds, with η_l = 2^(l−L)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mlhom.estimators import multilevel
from mlhom.study import frames
from mlhom.study.tasks import Experiment, Figure, Table


def rve_ratio(sizes: Any, epsilon: float, beta: float, dim: int, second_moment: float) -> float:
    """W_MLMC / W_MC for the coefficient, with α_l = 1 / L."""
    counts = len(sizes) ** 2 * np.append(second_moment, (epsilon / sizes[:-1]) ** beta)  # over MC's
    return multilevel.cost(counts, (sizes / sizes[-1]) ** dim)


def weighted_ratios(sizes: Any, epsilon: float, beta: float) -> dict[str, float]:
    """The appendix's W_weighted / W_MC, with H_l = 2^−l and an RVE in every coarse cell."""
    mesh, delta = 0.5 ** np.arange(1, len(sizes) + 1), (epsilon / sizes) ** (beta / 2)
    weights = multilevel.appendix_weights(mesh + delta)
    steps = -np.diff(weights, append=0)
    mc_mesh, mc_delta = steps @ mesh, steps @ delta
    counts = multilevel.appendix_counts(mesh + delta, weights, 1.0)  # over MC's
    mc_size, cells = epsilon * mc_delta ** (-2 / beta), (mc_mesh / mesh) ** 2
    groups = np.maximum(-np.diff(counts, append=0), 0)
    return {
        "rve": multilevel.cost(groups, cells * (sizes / mc_size) ** 2),
        "coarse": multilevel.cost(counts, cells),
    }


def evaluate(
    max_levels: int,
    claim_levels: int,
    betas: Any,
    separation: float,
    fixed_epsilon: float,
    **rve: Any,
) -> pd.DataFrame:
    def rows() -> Iterator[dict[str, Any]]:
        for levels in range(1, max_levels + 1):
            sizes = 2.0 ** np.arange(1 - levels, 1)
            for regime, epsilon in (("scaled", sizes[0] / separation), ("fixed", fixed_epsilon)):
                for beta in sorted(betas):
                    arguments = sizes, epsilon, beta
                    ratios = (
                        {"rve": rve_ratio(*arguments, **rve)}
                        if rve
                        else weighted_ratios(*arguments)
                    )
                    claimed = levels == claim_levels and beta == max(betas)
                    for name, ratio in ratios.items():
                        yield frames.statistic(
                            name, ratio, regime=regime, levels=levels, beta=beta, claimed=claimed
                        )

    return frames.summary(rows())


def plan(name: str, settings: Any, study: Any, rate: list[Table]) -> Experiment:
    table = Table("ratios", evaluate, settings.model_dump(), experiment=name, stage="models")
    what = "MLMC for the coefficient" if name == "cost_rve" else "weighted MLMC"
    caption = f"The paper's model of the work of {what} over that of MC, at equal error bounds."
    labels = settings.model_dump(include={"separation", "fixed_epsilon"})
    figure = Figure(
        name, "mlhom.plots.rates:draw_costs", labels, {"ratios": [table]}, caption=caption
    )
    return Experiment([table], [figure])
