"""Write a grid of tensors as GRDECL, Parquet or .npz."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.io.atomic import atomic_path, write_text
from mlhom.io.versions import FORMAT_VERSION, STAMP


@dataclass(frozen=True)
class CoarseGrid:
    tensor: NDArray[np.float64]  # (*blocks, d, d)
    widths: Sequence[NDArray[np.float64]]  # per axis, the size of each block
    axes: Sequence[str]
    bc: str


def _write_grdecl(grid: CoarseGrid, path: Path) -> None:
    """The diagonal only. Axes 0, 1, 2 become x, y, z; a missing axis is one layer."""
    d, shape = len(grid.axes), (*grid.tensor.shape[:-2], 1, 1)[:3]
    diagonal = np.einsum("...ii->...i", grid.tensor)
    sizes: Any = np.meshgrid(*[*grid.widths, [1.0], [1.0]][:3], indexing="ij")
    arrays = {f"D{axis}": size for axis, size in zip("XYZ", sizes, strict=True)}
    arrays |= {f"PERM{axis}": diagonal[..., k] for k, axis in enumerate("XYZ"[:d])}
    lines = [
        f"-- mlhom {STAMP['package_version']}, format version {FORMAT_VERSION}",
        f"-- The diagonal of each block's tensor, with {grid.bc} conditions",
        f"SPECGRID\n{shape[0]} {shape[1]} {shape[2]} 1 F /",
    ]
    for name, values in arrays.items():
        words = [repr(value) for value in values.ravel(order="F").tolist()]
        if len(set(words)) == 1:
            words = [f"{len(words)}*{words[0]}"]
        lines += [f"\n{name}", *(" ".join(words[i : i + 5]) for i in range(0, len(words), 5)), "/"]
    write_text(path, "\n".join(lines) + "\n")


def _write_parquet(grid: CoarseGrid, path: Path) -> None:
    import pandas as pd

    from mlhom.io.tables import write_table

    indices = np.indices(grid.tensor.shape[:-2]).reshape(len(grid.axes), -1)
    columns: dict[str, Any] = {}
    for axis, index, widths in zip(grid.axes, indices, grid.widths, strict=True):
        columns |= {f"block_{axis}": index, f"width_{axis}": widths[index]}
    for i, j in np.ndindex(grid.tensor.shape[-2:]):
        columns[f"a_{grid.axes[i]}{grid.axes[j]}"] = grid.tensor[..., i, j].ravel()
    write_table(pd.DataFrame(columns), path, {"bc": grid.bc, "axes": list(grid.axes)})


def _write_npz(grid: CoarseGrid, path: Path) -> None:
    arrays: dict[str, Any] = {f"widths_{k}": widths for k, widths in enumerate(grid.widths)}
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, tensor=grid.tensor, format_version=FORMAT_VERSION, **arrays)


WRITERS = {
    ".grdecl": _write_grdecl,
    ".inc": _write_grdecl,
    ".parquet": _write_parquet,
    ".npz": _write_npz,
}
