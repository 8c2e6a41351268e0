"""The study as data: what is computed from what. The Snakefile turns it into jobs."""

import hashlib
import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mlhom.study.sources import source_digest, source_files


def canonical(data: Any) -> str:
    return json.dumps(data, sort_keys=True, ensure_ascii=False)


def short_hash(data: Any) -> str:
    return hashlib.sha256(canonical(data).encode()).hexdigest()[:12]


@dataclass(frozen=True, eq=False)
class Step:
    """A call of `function` with `parameters`, and with the tables of `inputs`, each list joined."""

    name: str
    function: Callable[..., Any] | str  # or "module:name", to spare an import
    parameters: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, list["Table"]] = field(default_factory=dict)

    @cached_property
    def job(self) -> str:
        """All that the result depends on, as one canonical string."""
        function = self.function
        name = (
            function if isinstance(function, str) else f"{function.__module__}:{function.__name__}"
        )
        return canonical(
            {
                "function": name,
                "parameters": self.parameters,
                "inputs": {
                    key: [table.path for table in tables] for key, tables in self.inputs.items()
                },
                "sources": source_files(name),
                "digest": source_digest(name),
            }
        )

    @cached_property
    def key(self) -> str:
        return short_hash(self.job)

    @property
    def tables(self) -> list["Table"]:
        return [table for tables in self.inputs.values() for table in tables]


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Step):
    """A Parquet file. Its name holds its key, so a file that exists is never out of date."""

    experiment: str
    stage: str  # its folder, and so its rule
    seconds: float = 0.0  # on one core, roughly
    megabytes: float = 0.0  # beyond the interpreter's

    @cached_property
    def path(self) -> str:
        return f"results/data/{self.experiment}/{self.stage}/{self.name}.{self.key}.parquet"

    @property
    def threads(self) -> int:
        """Only the solver uses threads, and only a long job is worth waiting in a queue for them."""
        return min(1 + int(self.seconds // 120), 8) if self.stage in ("solves", "samples") else 1

    def memory(self, attempt: int) -> int:
        return math.ceil(800 + 1.5 * self.megabytes) * attempt

    def minutes(self, attempt: int) -> int:
        """With room for compiling the kernels, and for a slower machine."""
        return math.ceil(5 + self.seconds / 15) * attempt


@dataclass(frozen=True, eq=False, kw_only=True)
class Figure(Step):
    """Its function returns a matplotlib figure. Its name starts with its experiment's."""

    caption: str

    @property
    def paths(self) -> list[str]:
        return [f"results/figures/{self.name}.{kind}" for kind in ("png", "pdf")]


@dataclass(frozen=True)
class Experiment:
    summaries: list[Table]  # what the claims and the report read
    figures: list[Figure]


def ancestors(steps: list[Any]) -> Iterator[Table]:
    """Each table among `steps` or behind them, once."""
    seen, waiting = set(), list(steps)
    while waiting:
        step = waiting.pop()
        if step not in seen:
            seen.add(step)
            waiting += step.tables
            if isinstance(step, Table):
                yield step


def chunks(repetitions: int, size: int) -> dict[str, list[int]]:
    """Named [start, stop) ranges. The last is whole too, so more repetitions never change one."""
    return {f"{start:07}": [start, start + size] for start in range(0, repetitions, size)}
