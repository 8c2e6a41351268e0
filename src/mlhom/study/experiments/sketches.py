"""One real realization with its corrector, for the two sketches of the method."""

from typing import Any

import numpy as np
import pandas as pd

from mlhom.problems.nested_rves import NestedRVEs
from mlhom.solver import solve_cell
from mlhom.study.fields import rve_parameters
from mlhom.study.tasks import Experiment, Figure, Table


def solve(seed: int, rves: Any) -> pd.DataFrame:
    """A row a level, with the conductivity and the corrector χ₁ − y₁ as flat square arrays."""
    problem, rows = NestedRVEs(**rves), []
    for level, size in enumerate(problem.sizes):
        a = problem.conductivities([(seed, "sketches", "field", 0, 0)], level)[0]
        solution = solve_cell(a, bc="dirichlet", spacing=problem.cell, tol=problem.tol, fields=True)
        corrector = solution.potentials[0] - problem.cell * (np.arange(len(a))[:, None] + 0.5)
        fields = {"conductivity": a.ravel(), "corrector": corrector.ravel()}
        rows.append({"level": level + 1, "size": size, "a11": solution.tensor[0, 0], **fields})
    return pd.DataFrame(rows)


def plan(name: str, settings: Any, study: Any, rate: list[Table]) -> Experiment:
    own = {"seed": study.seed, "rves": rve_parameters(settings, study)}
    levels = {"levels": [Table("realization", solve, own, experiment=name, stage="solves")]}
    captions = {
        "rves": "Numerical homogenization. Each cell of the coarse grid takes its tensor from an RVE, on "
        "which a corrector is solved. The field and the corrector are those of a real realization.",
        "levels": "The hierarchy of levels. All RVEs of a realization are corners of one field; a dearer "
        "level has a larger RVE, a finer coarse grid and fewer samples.",
    }
    figures = [
        Figure(
            f"{name}_{kind}",
            f"mlhom.plots.sketches:draw_{kind}",
            {"grids": settings.grids},
            levels,
            caption=text,
        )
        for kind, text in captions.items()
    ]
    return Experiment([], figures)
