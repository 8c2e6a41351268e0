"""Any supported file, read as a grid of conductivities."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.io import arrays, images
from mlhom.io.contents import Contents
from mlhom.io.delimited import read_delimited
from mlhom.io.grdecl import looks_like_grdecl, read_grdecl
from mlhom.io.gslib import looks_like_gslib, read_gslib
from mlhom.io.limits import show_shape
from mlhom.io.phases import Phase, Phases, conductivities
from mlhom.io.text import read_text, require_file

_BINARY = {
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
    ".png": images.read_png,
    ".tif": images.read_tiff,
    ".tiff": images.read_tiff,
}
_RAW = {".raw", ".bin", ".vol"}
_TEXT = {
    "",
    *[
        ".csv",
        ".tsv",
        ".txt",
        ".dat",
        ".out",
        ".asc",
        ".gslib",
        ".sgems",
        ".grdecl",
        ".inc",
        ".data",
        ".grd",
    ],
}


@dataclass(frozen=True)
class Medium:
    """A file's grid. Pass `conductivity` and `spacing` to `homogenize`."""

    conductivity: NDArray[Any] | tuple[NDArray[Any], ...]  # one array, or one per axis
    spacing: tuple[float, ...]
    axes: tuple[str, ...]  # "x", "y", "z", or the array's own "0", "1", "2"
    phases: tuple[Phase, ...]  # label, conductivity and fraction; empty if there were no labels
    notes: tuple[str, ...]  # each choice that was made in reading
    files: tuple[Path, ...]  # all that were read

    @property
    def per_axis(self) -> tuple[NDArray[Any], ...]:
        a = self.conductivity
        return a if isinstance(a, tuple) else (a,) * a.ndim

    @property
    def shape(self) -> tuple[int, ...]:
        return self.per_axis[0].shape


def read_medium(
    path: str | Path,
    *,
    phases: Phases = None,
    threshold: float | None = None,
    spacing: float | Sequence[float] | None = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
) -> Medium:
    """Read a scan or a grid. The arguments mean what the options of `mlhom tensor` do.

    Raises ValueError for a file that is damaged, ambiguous or too large.
    """
    path = Path(path)
    if shape is not None and not (1 <= len(shape) <= 3 and all(n == int(n) > 0 for n in shape)):
        raise InputError(f"--shape is {list(shape)}; give 1 to 3 positive whole numbers.")
    contents = _read(path, None if shape is None else [int(n) for n in shape], dtype)
    parts = contents.values if isinstance(contents.values, tuple) else (contents.values,)
    found = parts[0].shape
    if not 1 <= len(found) <= 3:
        raise InputError(f"{path}: expected 1, 2 or 3 axes, found {show_shape(found)}.")
    if len(parts) not in (1, len(found)) or any(x.shape != found for x in parts):
        shapes = ", ".join(show_shape(x.shape) for x in parts)
        raise InputError(f"{path}: expected one array per axis, all of one shape, found {shapes}.")
    if shape is not None and tuple(shape) != found:
        raise InputError(
            f"{path}: expected {show_shape(shape)}, as --shape says, found {show_shape(found)}. "
            "Correct or drop --shape."
        )
    a, named = conductivities(contents, phases, threshold, path)
    axes = tuple(("xyz" if contents.xyz else "012")[: len(found)])
    sizes = _spacing(spacing, contents, len(found), path)
    return Medium(a, sizes, axes, named, tuple(contents.notes), (path, *contents.included))


def _read(path: Path, shape: Sequence[int] | None, dtype: str | None) -> Contents:
    require_file(path)
    suffix = path.suffix.lower()
    if suffix in _RAW or (dtype is not None and suffix not in {*_BINARY, ".csv", ".grdecl"}):
        return arrays.read_raw(path, shape, dtype)
    if dtype is not None:
        raise InputError(f"--dtype is for headerless raw files, not for {path}; drop it.")
    if suffix in _BINARY:
        return _BINARY[suffix](path)
    if suffix not in _TEXT:
        known = " ".join(sorted({*_BINARY, *_RAW, *_TEXT} - {""}))
        raise InputError(f"{path}: the extension {suffix} is not known. Use one of {known}.")
    text = read_text(path)
    if suffix in (".grdecl", ".inc") or looks_like_grdecl(text):
        return read_grdecl(text, path, shape)
    if suffix in (".gslib", ".sgems") or looks_like_gslib(text):
        return read_gslib(text, path, shape)
    return read_delimited(text, path, shape)


def _spacing(given: Any, contents: Contents, d: int, path: Path) -> tuple[float, ...]:
    if given is None and contents.spacing is None:
        if contents.xyz:
            contents.notes.append("No cell sizes are given; took cubes. Set them with --spacing.")
        return (1.0,) * d
    sizes = np.array(contents.spacing if given is None else given, dtype=float).ravel()
    if given is None and np.isnan(sizes).any():
        raise InputError(f"{path} gives cell sizes for some axes only. Add --spacing with all.")
    if len(sizes) not in (1, d) or not np.all((sizes > 0) & (sizes < np.inf)):
        raise InputError(
            f"the spacing is {sizes.tolist()}; {path} needs one positive number, or {d}, one per axis."
        )
    if given is not None and contents.spacing is not None:
        contents.notes.append(f"Took --spacing rather than the file's {list(contents.spacing)}.")
    return tuple(np.broadcast_to(sizes, d).tolist())
