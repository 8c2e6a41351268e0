"""RVE solves on a random field, as steps of an experiment."""

from typing import Any

import pandas as pd

from mlhom.problems.nested_rves import NestedRVEs
from mlhom.study import frames

SECONDS_A_CELL = 6e-8


def rve_parameters(settings: Any, study: Any) -> dict[str, Any]:
    """The arguments of `NestedRVEs`, from a settings.OnField."""
    return settings.field.model_dump() | {"sizes": settings.sizes, "tol": study.solver_tol}


def solve_seconds(settings: Any) -> list[float]:
    """Per level. Every level draws the variables of the largest field."""
    cells = [(size / settings.field.cell) ** 2 for size in settings.sizes]
    return [SECONDS_A_CELL * (n + 0.2 * cells[-1]) for n in cells]


def solve_fields(
    drawn: pd.DataFrame, rves: dict[str, Any], counts: list[list[int]]
) -> pd.DataFrame:
    """`counts` pairs levels with how many realizations each takes."""
    problem = NestedRVEs(**rves)

    def solve(rows: pd.DataFrame, level: int) -> dict[str, Any]:
        return frames.entries(problem.tensors(frames.field_keys(rows), level))

    return frames.by_level(drawn, dict(counts), solve)  # type: ignore[arg-type]
