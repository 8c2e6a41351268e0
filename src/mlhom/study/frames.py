"""The tidy tables that experiments share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mlhom.estimators.intervals import Interval
from mlhom.media.streams import stream

KEY = ["seed", "experiment", "repetition", "index"]
ENTRIES = {"a11": (0, 0), "a12": (0, 1), "a22": (1, 1)}


def realizations(
    seed: int, experiment: str, repetitions: Sequence[int], count: int, variables: dict[str, Any]
) -> pd.DataFrame:
    """A row per repetition and index. A variable is "normal", or uniform on [low, high].

    Each variable has a stream per repetition, in which `index` is the position.
    """
    numbers = np.arange(*repetitions, dtype=np.int32)
    frame = pd.DataFrame(
        {
            "seed": seed,
            "experiment": pd.Categorical.from_codes(
                np.zeros(len(numbers) * count, int), [experiment]
            ),
            "repetition": numbers.repeat(count),
            "index": np.tile(np.arange(count, dtype=np.int32), len(numbers)),
        }
    )
    for name, law in sorted(variables.items()):
        streams = (stream(seed, experiment, name, number) for number in numbers.tolist())
        draws = [
            rng.normal(size=count) if law == "normal" else rng.uniform(law[0], law[1], count)
            for rng in streams
        ]
        frame[name] = np.concatenate(draws)
    return frame


def field_keys(rows: pd.DataFrame) -> list[tuple[Any, ...]]:
    """The keys from which the rows' random fields are drawn again."""
    return [(seed, name, "field", *rest) for seed, name, *rest in rows[KEY].itertuples(index=False)]


def by_level(
    drawn: pd.DataFrame,
    counts: dict[int, int],
    solve: Callable[[pd.DataFrame, int], dict[str, Any]],
) -> pd.DataFrame:
    """Solve the first counts[l] realizations of each repetition at level l, which is stored from 1."""
    parts = []
    for level, count in counts.items():
        rows = drawn[drawn["index"] < count]
        parts.append(
            rows[["repetition", "index"]].assign(level=np.int8(level + 1), **solve(rows, level))
        )
    return pd.concat(parts, ignore_index=True)


def entries(tensors: Any) -> dict[str, Any]:
    return {name: tensors[..., i, j].ravel() for name, (i, j) in ENTRIES.items()}


def tensors_of(rows: pd.DataFrame) -> Any:
    return rows[["a11", "a12", "a12", "a22"]].to_numpy().reshape(-1, 2, 2)


def level_arrays(solves: pd.DataFrame, columns: Sequence[str]) -> list[Any]:
    """Per level, (index, repetition, column)."""
    repetitions = solves["repetition"].nunique()
    return [
        rows[list(columns)].to_numpy().reshape(repetitions, -1, len(columns)).swapaxes(0, 1)
        for _, rows in solves.groupby("level")
    ]


def first(rows: pd.DataFrame, repetitions: int) -> pd.DataFrame:
    """The repetitions that were asked for. The last chunk may hold more, for a later, longer run."""
    return rows[rows["repetition"] < repetitions]


def statistic(name: str, interval: Interval | float, **labels: Any) -> dict[str, Any]:
    """One row of a summary. A number that is exact has an interval of no width."""
    value, low, high = interval if isinstance(interval, Interval) else (float(interval),) * 3
    return {"statistic": name, **labels, "value": value, "low": low, "high": high}


def summary(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows))
    last = ["value", "low", "high"]
    return frame[[*frame.columns.drop(last), *last]]
