"""2D Example 1: A = e^ω B for a Gaussian field B, with real finite-volume solves."""

from typing import Any

import numpy as np
import pandas as pd

from mlhom.media.streams import stream
from mlhom.study import frames, sweeps
from mlhom.study.fields import rve_parameters, solve_fields, solve_seconds
from mlhom.study.sweeps import Design, Sweep
from mlhom.study.tasks import Experiment, Figure, Table


def solve(
    drawn: pd.DataFrame, rate: Any, design: Design, rves: Any, levels: list[int]
) -> pd.DataFrame:
    counts = sweeps.needed(design, rate)
    solves = solve_fields(drawn, rves, [[level, counts[level]] for level in levels])
    omega = solves.merge(drawn, on=["repetition", "index"], how="left")["omega"]
    return solves.assign(**{name: solves[name] * np.exp(omega) for name in frames.ENTRIES})


def reference(seed: int, rves: Any, counts: list[int], repetitions: int) -> pd.DataFrame:
    """The paper's: the mean over the levels, each field taken with `repetitions` values of ω."""
    name = "coeff2d_ex1/reference"
    drawn = frames.realizations(seed, name, [0, 1], counts[0], {})
    solves = solve_fields(drawn, rves, [list(pair) for pair in enumerate(counts)])
    factors = [
        np.exp(stream(seed, name, "omega", j).normal(size=repetitions)).mean()
        for j in drawn["index"]
    ]
    scaled = solves[list(frames.ENTRIES)].mul(np.take(factors, solves["index"]), axis=0)
    values = scaled.groupby(solves["level"]).mean().mean().to_dict()
    return sweeps.reference_table(values, dict.fromkeys(values, 1.0))


def plan(name: str, settings: Any, study: Any, rate: list[Table]) -> Experiment:
    sweep = Sweep(
        name, settings, study.seed, [s**2 for s in settings.sizes], {"omega": "normal"}, rate
    )
    rves, seconds = {"rves": rve_parameters(settings, study)}, solve_seconds(settings)
    estimates = sweep.plan(solve, rves, seconds, per_level=True)
    own = rves | {
        "seed": study.seed,
        "counts": settings.reference,
        "repetitions": settings.repetitions,
    }
    work = float(np.dot(settings.reference, seconds))
    summary = sweep.summary(
        estimates, sweep.table("references", "levels", reference, own, seconds=work)
    )
    caption = (
        "2D Example 1, a separable coefficient. Root mean square errors of each tensor entry at equal "
        f"cost against the paper's reference, with 95% intervals over {settings.repetitions:,} "
        "repetitions. Thin lines are the standard deviations alone."
    )
    draw = "mlhom.plots.sweeps:draw_errors"
    return Experiment(
        [summary], [Figure(name, draw, {"root": True}, {"summary": [summary]}, caption=caption)]
    )
