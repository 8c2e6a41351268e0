"""The coefficient experiments whose RVE problems have closed forms: 1D Examples 1 to 3, 2D Example 2.

Each gives A* and the product of A* at two points. In 1D the second point's RVE starts where the
largest RVE ends; in 2D it lies at another macroscopic height.
"""

import numpy as np
import pandas as pd

from mlhom.media import examples
from mlhom.media.streams import Key, stream
from mlhom.study.frames import Floats
from mlhom.study.realizations import Solve, by_level, generate_realizations, level_counts
from mlhom.study.settings import (
    ClosedForm,
    Draws,
    FixedCounts,
    GradedWave,
    SineSeries,
    UnitCells,
    Wave,
)


def _two_points(here: Floats, there: Floats) -> dict[str, Floats]:
    return {"mean": here, "correlation": here * there}


def _keys(realizations: pd.DataFrame, *purpose: int | str) -> list[Key]:
    seed, family = realizations[["seed", "family"]].iloc[0]
    names = [(family, *purpose, k) for k in realizations["repetition"].unique().tolist()]
    return [(int(seed), *name) for name in names]


def _sine_series(realizations: pd.DataFrame, medium: SineSeries) -> Solve:
    (low, high), seed = medium.frequencies, realizations["seed"].iloc[0]
    phi = stream(seed, "coeff1d_ex1", "frequencies").uniform(low, high, medium.terms)
    shape = realizations["index"].max() + 1, medium.terms
    chi = np.concatenate([stream(*key).random(shape) for key in _keys(realizations, "chi")])

    def solve(rows: pd.DataFrame, level: int) -> dict[str, Floats]:
        series = rows["omega"].to_numpy(), chi[rows.index], phi, medium.constant, medium.epsilon
        starts, size = (0, medium.sizes[-1]), medium.sizes[level]
        return _two_points(*(examples.sine_series(*series, a, a + size) for a in starts))

    return solve


def _unit_cells(realizations: pd.DataFrame, medium: UnitCells) -> Solve:
    from mlhom.media.draws import Streams  # numba is slow to import

    # Each level adds its own cells to the sums of χ, for as many realizations as it or a later one needs.
    counts, means = level_counts(realizations), {}
    sums = np.zeros((realizations["repetition"].nunique(), max(counts.values()), 2))
    for level, count in counts.items():
        reach = max(later for other, later in counts.items() if other >= level)
        cells = medium.sizes[level] - (medium.sizes[level - 1] if level else 0)
        sums[:, :reach] += Streams(_keys(realizations, "chi", level)).uniform_sums(reach, cells)
        means[level] = sums[:, :count].reshape(-1, 2).T / medium.sizes[level]
    return lambda rows, level: _two_points(
        *examples.unit_cells(rows["omega"].to_numpy(), means[level], medium.constant)
    )


def _wave(medium: Wave) -> Solve:
    def solve(rows: pd.DataFrame, level: int) -> dict[str, Floats]:
        wave = rows["omega"].to_numpy(), rows["micro"].to_numpy(), medium.constant, medium.epsilon
        size = medium.sizes[level]
        along = examples.wave(*wave, 0, size)
        if not isinstance(medium, GradedWave):
            return _two_points(
                along, examples.wave(*wave, medium.sizes[-1], medium.sizes[-1] + size)
            )
        frozen = (along * examples.graded_wave(*wave, size, x) for x in medium.heights)
        integrated = along * examples.graded_wave_integrated(*wave, size)
        return {**_two_points(*frozen), "integrated": integrated}

    return solve


def solve_closed_forms(realizations: pd.DataFrame, medium: ClosedForm) -> pd.DataFrame:
    if isinstance(medium, SineSeries):
        return by_level(realizations, _sine_series(realizations, medium))
    if isinstance(medium, UnitCells):
        return by_level(realizations, _unit_cells(realizations, medium))
    return by_level(realizations, _wave(medium))


def closed_form_reference(medium: ClosedForm, draws: Draws, samples: int | None) -> pd.DataFrame:
    """Plain Monte Carlo on the largest RVE; or, with no samples, the limit of an infinite one."""
    if samples:
        counts = FixedCounts(counts=[0] * (len(medium.sizes) - 1) + [samples])
        solves = solve_closed_forms(generate_realizations(draws, counts), medium)
        means = solves.drop(columns=["repetition", "index", "level"]).mean()
    else:
        limit = examples.unit_cells_limit if isinstance(medium, UnitCells) else examples.wave_limit
        means = pd.Series(limit(medium.constant), ["mean", "correlation"])
    return pd.DataFrame({"quantity": means.index, "value": means.array, "scale": means.array})
