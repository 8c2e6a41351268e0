"""Error against work for the three methods of `estimate`."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from mlhom.estimators.intervals import Interval, mean_interval
from mlhom.media.streams import stream
from mlhom.problems.estimation.estimate import run_estimate
from mlhom.problems.estimation.specification import load_specification
from mlhom.problems.estimation.store import MemoryStore
from mlhom.study import frames
from mlhom.study.experiments.specifications import job_parameters
from mlhom.study.tasks import Experiment, Figure, Table


def compare(
    medium: str, spec: Any, content: str, budgets: list[float], repetitions: int
) -> pd.DataFrame:
    """Each method runs into each budget. The truth is a longer run of `auto` with a seed of its own."""

    def run(
        method: str, repetition: int, budget: float, store: MemoryStore | None
    ) -> tuple[float, ...]:
        seed = int(stream(spec["seed"], "methods", medium, repetition).integers(2**62))
        changes = {"method": method, "seed": seed, "max_work": budget}
        result = run_estimate(load_specification(spec | changes), store, lambda _: None)
        return result.tensor[0, 0], result.half_width[0, 0], result.work

    truth, rows = run("auto", 0, 5 * budgets[-1], None)[0], []
    for method in ("mc", "paper", "auto"):
        stores = [MemoryStore() for _ in range(repetitions)]
        for budget in budgets:
            values, widths, works = np.transpose(
                [run(method, k + 1, budget, s) for k, s in enumerate(stores)]
            )
            labels = {"medium": medium, "method": method, "work": works.mean()}
            square = np.mean((values / truth - 1) ** 2)
            low, high = square * repetitions / chdtri(repetitions, [0.025, 0.975])
            rows.append(frames.statistic("error", Interval(square, low, high).root(), **labels))
            rows.append(
                frames.statistic("standard_error", mean_interval(widths / truth / 1.96), **labels)
            )
    return frames.summary(rows)


def plan(name: str, settings: Any, study: Any, rate: list[Table]) -> Experiment:
    own = settings.model_dump(include={"budgets", "repetitions"})
    seconds = 1e-7 * settings.budgets[-1] * (3 * settings.repetitions + 5)
    tables = [
        Table(
            medium,
            compare,
            own | {"medium": medium} | job_parameters(listed, study.seed),
            experiment=name,
            stage="samples",
            seconds=seconds,
        )
        for medium, listed in sorted(settings.media.items())
    ]
    caption = (
        "The three methods of mlhom estimate on the paper's media. Points: the relative root mean square "
        f"error of the first diagonal entry over {settings.repetitions} seeds, with its 95% interval. "
        "Lines: the half-width that the runs themselves reported, over 1.96. Work includes the pilots."
    )
    return Experiment(
        [],
        [Figure(name, "mlhom.plots.sweeps:draw_methods", {}, {"summary": tables}, caption=caption)],
    )
