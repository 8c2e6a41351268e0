"""Cell-centred finite volumes: cell problems, the coarse problem, and their compiled kernels."""

from mlhom.solver.cell import (
    CellSolution,
    check_cells,
    homogenize,
    homogenize_batch,
    memory_needed,
    sample_tensors,
    solve_cell,
)
from mlhom.solver.grid import BOUNDARY_CONDITIONS

__all__ = [
    "BOUNDARY_CONDITIONS",
    "CellSolution",
    "check_cells",
    "homogenize",
    "homogenize_batch",
    "memory_needed",
    "sample_tensors",
    "solve_cell",
]
