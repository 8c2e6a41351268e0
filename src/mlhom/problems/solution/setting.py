"""What all ladders of a run share: its grids, and how samples are drawn on them."""

import hashlib
import json
from functools import cache
from pathlib import Path

from mlhom.problems.estimation.store import FolderStore, Store, Within
from mlhom.problems.solution.grids import Grid
from mlhom.problems.solution.interpolant import Interpolant
from mlhom.problems.solution.material import Material
from mlhom.problems.solution.nodes import Where
from mlhom.problems.solution.resolution import Resolution
from mlhom.problems.solution.variables import Drawer

_SAMPLING_VERSION = 1  # Raise it when blocks get other numbers, so that old ones are left alone.


class Setting:
    def __init__(self, material: Material, resolution: Resolution, where: Where) -> None:
        self.material, self.resolution, self.where = material, resolution, where
        self.problem, self.variables = material.problem, material.variables
        self.grid, self.drawer = cache(self._grid), cache(self._drawer)

    def shape(self, index: int) -> tuple[int, ...]:
        return tuple(n << index for n in self.resolution.shape)

    def _grid(self, index: int) -> Grid:
        return Grid(self.material, self.shape(index), self.resolution.jittered)

    def _drawer(self, index: int) -> Drawer:
        widened = self.material.holds_far and self.problem.method == "auto"
        return Drawer(self.variables, self.shape(index), self.resolution.jittered, widened)

    def store(self, tensors: Interpolant) -> Store:
        """Named after all that a block depends on. The medium counts by its formulas and its A*."""
        keys = {"domain", "source", "boundary", "random", "quantities", "method", "seed"}
        identity = self.problem.model_dump(mode="json", include=keys) | {
            "formulas": [x.text for x in self.material.formulas.values()],
            "kind": self.problem.medium["kind"],
            "tensors": tensors.fingerprint(),
            "shape": list(self.resolution.shape),
            "jittered": list(self.resolution.jittered),
            "widened": self.material.holds_far,
            "sampling_version": _SAMPLING_VERSION,
        }
        name = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]
        if isinstance(self.where, Path):
            return FolderStore(self.where / "solutions" / name, identity, inherited=False)
        return Within(self.where, f"solution-{name}")
