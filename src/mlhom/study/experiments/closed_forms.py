"""The coefficient experiments whose RVE problems have closed forms: 1D Examples 1 to 3, 2D Example 2.

Each gives A* and the product of A* at two points. In 1D the second point's RVE starts where the
largest RVE ends; in 2D it lies at another macroscopic height.
"""

from typing import Any

import numpy as np
import pandas as pd

from mlhom.media import examples
from mlhom.media.streams import stream
from mlhom.study import frames, sweeps
from mlhom.study.sweeps import Design, Sweep
from mlhom.study.tasks import Experiment, Figure, Table

UNIT = {"omega": [0.0, 1.0]}
UPPER_HALF = {"omega": [0.5, 1.0], "micro": [0.5, 1.0]}


def _two_points(here: Any, there: Any) -> dict[str, Any]:
    return {"mean": here, "correlation": here * there}


def _streams(drawn: pd.DataFrame, *purpose: Any) -> list[np.random.Generator]:
    seed, experiment = drawn["seed"].iloc[0], drawn["experiment"].iloc[0]
    return [stream(seed, experiment, *purpose, number) for number in drawn["repetition"].unique()]


def _sine_series(
    drawn: pd.DataFrame,
    counts: dict[int, int],
    sizes: Any,
    terms: int,
    frequencies: Any,
    **medium: float,
) -> pd.DataFrame:
    low, high = frequencies
    phi = stream(drawn["seed"].iloc[0], "coeff1d_ex1", "frequencies").uniform(low, high, terms)
    chi = np.concatenate(
        [rng.random((max(counts.values()), terms)) for rng in _streams(drawn, "chi")]
    )

    def solve(rows: pd.DataFrame, level: int) -> dict[str, Any]:
        arguments = rows["omega"].to_numpy(), chi[rows.index], phi
        return _two_points(
            *(
                examples.sine_series(*arguments, **medium, a=a, b=a + sizes[level])
                for a in (0, sizes[-1])
            )
        )

    return frames.by_level(drawn, counts, solve)


def _unit_cells(
    drawn: pd.DataFrame, counts: dict[int, int], sizes: Any, constant: float
) -> pd.DataFrame:
    # Each level adds its own cells to the sums of χ, for as many realizations as it or a later one needs.
    sums, means = np.zeros((drawn["repetition"].nunique(), max(counts.values()), 2)), {}
    for level, count in counts.items():
        reach = max(later for other, later in counts.items() if other >= level)
        shape = reach, 2, sizes[level] - (sizes[level - 1] if level else 0)
        for own, rng in zip(sums, _streams(drawn, "chi", level), strict=True):
            own[:reach] += rng.random(shape, np.float32).sum(axis=-1)
        means[level] = sums[:, :count].reshape(-1, 2).T / sizes[level]

    def solve(rows: pd.DataFrame, level: int) -> dict[str, Any]:
        return _two_points(*examples.unit_cells(rows["omega"].to_numpy(), means[level], constant))

    return frames.by_level(drawn, counts, solve)


def _wave(drawn: pd.DataFrame, counts: dict[int, int], sizes: Any, **medium: float) -> pd.DataFrame:
    def solve(rows: pd.DataFrame, level: int) -> dict[str, Any]:
        omega, micro = rows[["omega", "micro"]].to_numpy().T
        return _two_points(
            *(
                examples.wave(omega, micro, **medium, a=a, b=a + sizes[level])
                for a in (0, sizes[-1])
            )
        )

    return frames.by_level(drawn, counts, solve)


def _graded_wave(
    drawn: pd.DataFrame, counts: dict[int, int], sizes: Any, heights: Any, **medium: float
) -> pd.DataFrame:
    def solve(rows: pd.DataFrame, level: int) -> dict[str, Any]:
        (omega, micro), size = rows[["omega", "micro"]].to_numpy().T, sizes[level]
        along = examples.wave(omega, micro, **medium, a=0, b=size)
        frozen = (
            along * examples.graded_wave(omega, micro, **medium, size=size, x=x) for x in heights
        )
        integrated = along * examples.graded_wave_integrated(omega, micro, **medium, size=size)
        return _two_points(*frozen) | {"integrated": integrated}

    return frames.by_level(drawn, counts, solve)


_MODELS: dict[str, Any] = {
    "coeff1d_ex1": (_sine_series, UNIT, "1D Example 1, a separable sine series"),
    "coeff1d_ex2": (_unit_cells, UNIT, "1D Example 2, a separable stationary coefficient"),
    "coeff1d_ex3": (_wave, UPPER_HALF, "1D Example 3, a non-separable coefficient"),
    "coeff2d_ex2": (_graded_wave, UPPER_HALF, "2D Example 2, a non-separable coefficient"),
}


def solve(drawn: pd.DataFrame, rate: Any, design: Design, model: str, medium: Any) -> pd.DataFrame:
    return _MODELS[model][0](drawn, sweeps.needed(design, rate), design["sizes"], **medium)


def sampled_reference(seed: int, model: str, medium: Any, sizes: Any, count: int) -> pd.DataFrame:
    """Plain Monte Carlo on the largest RVE, with realizations of its own."""
    function, variables, _ = _MODELS[model]
    drawn = frames.realizations(seed, f"{model}/reference", [0, 1], count, variables)
    solves = function(drawn, {len(sizes) - 1: count}, sizes, **medium)
    return sweeps.reference_table(
        solves.drop(columns=["repetition", "index", "level"]).mean().to_dict()
    )


def limit_reference(model: str, constant: float) -> pd.DataFrame:
    limit = examples.unit_cells_limit if model == "coeff1d_ex2" else examples.wave_limit
    return sweeps.reference_table(dict(zip(("mean", "correlation"), limit(constant), strict=True)))


def plan(name: str, settings: Any, study: Any, rate: list[Table]) -> Experiment:
    _, variables, title = _MODELS[name]
    medium = settings.model_dump(include={"constant", "epsilon", "terms", "frequencies", "heights"})
    costs = [size ** (2 if name == "coeff2d_ex2" else 1) for size in settings.sizes]
    sweep = Sweep(name, settings, study.seed, costs, variables, rate)
    seconds = [1e-6 + 4e-9 * size for size in settings.sizes]
    estimates = sweep.plan(solve, {"model": name, "medium": medium}, seconds)
    if count := getattr(settings, "reference", None):
        own = {
            "seed": study.seed,
            "model": name,
            "medium": medium,
            "sizes": settings.sizes,
            "count": count,
        }
        reference = sweep.table(
            "references", "sampled", sampled_reference, own, megabytes=5e-4 * count
        )
        against = f"{count:,} samples of the largest RVE"
    else:
        own = {"model": name, "constant": settings.constant}
        reference = sweep.table("references", "limit", limit_reference, own)
        against = "the limit of an infinite RVE"
    summary = sweep.summary(estimates, reference)
    caption = (
        f"{title}. Relative mean square errors at equal cost against {against}, with 95% intervals over "
        f"{settings.repetitions:,} repetitions. Thin lines are the variances alone."
    )
    if name == "coeff2d_ex2":
        caption += (
            " In the last panel the height is integrated over the RVE instead of being frozen."
        )
    figure = Figure(
        name, "mlhom.plots.sweeps:draw_errors", {}, {"summary": [summary]}, caption=caption
    )
    return Experiment([summary], [figure])
