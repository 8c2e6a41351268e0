"""A realization is a function of (seed, family, repetition, index). Its row holds that key."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from mlhom.media.streams import Key, stream
from mlhom.study.frames import Floats, first
from mlhom.study.settings import Draws, FixedCounts

Solve = Callable[[pd.DataFrame, int], Mapping[str, Floats]]  # (realizations, level) → columns


def generate_realizations(draws: Draws, needed: FixedCounts) -> pd.DataFrame:
    """With the scalar variables, and in `level_1`, … whether each is solved at that level.

    Each variable has a stream per repetition, in which `index` is the position.
    """
    numbers, count = range(draws.start, draws.stop), max(*needed.counts, needed.realizations)
    index = np.tile(np.arange(count, dtype=np.int32), len(numbers))
    table = pd.DataFrame(
        {
            "seed": draws.seed,
            "family": pd.Categorical.from_codes(np.zeros_like(index), [draws.family]),
            "repetition": np.array(numbers, np.int32).repeat(count),
            "index": index,
        }
    )
    for name, law in sorted(draws.variables.items()):
        streams = (stream(draws.seed, draws.family, name, number) for number in numbers)
        table[name] = np.concatenate(
            [
                rng.normal(size=count) if law == "normal" else rng.uniform(*law, count)
                for rng in streams
            ]
        )
    return table.assign(**{f"level_{k}": index < n for k, n in enumerate(needed.counts, 1) if n})


def level_counts(realizations: pd.DataFrame) -> dict[int, int]:
    """By level from 0, how many of each repetition's realizations are solved."""
    repetitions = realizations["repetition"].nunique()
    solved = realizations.filter(like="level_").sum()
    return {int(name.removeprefix("level_")) - 1: n // repetitions for name, n in solved.items()}


def field_keys(realizations: pd.DataFrame) -> list[Key]:
    """The keys from which their random fields are drawn."""
    seed, family = realizations[["seed", "family"]].iloc[0]
    places = realizations[["repetition", "index"]].to_numpy().tolist()
    return [(seed, family, "field", repetition, index) for repetition, index in places]


def by_level(
    realizations: pd.DataFrame, solve: Solve, points: Callable[[int], int] | None = None
) -> pd.DataFrame:
    """The solves: a row per realization and level, from 1; and per point, if it has `points` RVEs."""
    parts = []
    for level in level_counts(realizations):
        rows = realizations[realizations[f"level_{level + 1}"]]
        solves = rows[["repetition", "index"]].assign(level=np.int8(level + 1))
        if points:
            point = np.tile(np.arange(points(level), dtype=np.int32), len(rows))
            solves = solves.iloc[np.arange(len(rows)).repeat(points(level))].assign(point=point)
        parts.append(solves.assign(**solve(rows, level)))
    return pd.concat(parts, ignore_index=True)


def join_solves(realizations: pd.DataFrame, solves: pd.DataFrame, repetitions: int) -> pd.DataFrame:
    """The solves beside the scalar variables of their realizations."""
    variables = realizations.filter(regex="^(?!seed|family|level_)")
    return first(solves, repetitions).merge(variables, on=["repetition", "index"], how="left")
