"""Binary arrays: .npy, .npz and headerless raw."""

import math
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.io.contents import Contents, axis_order
from mlhom.io.limits import require_cells, show_shape
from mlhom.io.versions import check_version


def read_npy(path: Path) -> Contents:
    with path.open("rb") as file:
        values = _array(file, path.stat().st_size, path)
    return Contents(values, labelled=values.dtype.kind != "f")


def read_npz(path: Path) -> Contents:
    try:
        with zipfile.ZipFile(path) as archive:
            members = {item.filename.removesuffix(".npy"): item for item in archive.infolist()}

            def load(name: str) -> NDArray[Any]:
                with archive.open(members[name]) as file:
                    return _array(file, members[name].file_size, f"{path}, array {name!r}")

            if "format_version" in members:
                return _upscaled(path, {name: load(name) for name in members})
            names = [name for name in members if name != "spacing"]
            order = [0] if len(names) == 1 else axis_order(names)
            if order is None:
                raise InputError(
                    f"{path}: expected one array, or one per axis named kx, ky, kz; found "
                    f"{', '.join(names) or 'none'}. Save only the conductivity."
                )
            values = tuple(load(names[i]) for i in order)
            spacing = tuple(load("spacing").ravel().tolist()) if "spacing" in members else None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        RuntimeError,
        OSError,
    ) as e:
        raise InputError(
            f"{path}: expected a whole .npz archive, found a damaged one ({e}). Copy it again."
        ) from None
    if len(values) > 1:
        note = f"Took {', '.join(names[i] for i in order)} along the array's axes, in that order."
        return Contents(values, spacing=spacing, notes=[note])
    return Contents(values[0], labelled=values[0].dtype.kind != "f", spacing=spacing)


def _upscaled(path: Path, arrays: dict[str, NDArray[Any]]) -> Contents:
    """The diagonal of what `mlhom tensor --out` wrote."""
    try:
        check_version(path, int(arrays["format_version"]))
        tensor = arrays["tensor"]
        widths = [arrays[f"widths_{k}"] for k in range(tensor.shape[-1])]
    except (KeyError, TypeError, IndexError):
        raise InputError(f"{path} has a format_version but was not written by mlhom.") from None
    if any(np.ptp(w) > 0 for w in widths):
        raise InputError(
            f"{path}: expected equal cells, found blocks of different sizes. "
            "Upscale with a --block that divides the grid."
        )
    values = tuple(tensor[..., k, k] for k in range(len(widths)))
    note = "Took the diagonal of each block's tensor."
    return Contents(values, spacing=tuple(float(w[0]) for w in widths), notes=[note])


def _array(file: IO[bytes], size: int, where: object) -> NDArray[Any]:
    """Check the header before reading, since it may promise any amount of memory."""
    formats = np.lib.format
    try:
        old = formats.read_magic(file) == (1, 0)
        shape, _, dtype = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(
            file
        )
    except (ValueError, TypeError, SyntaxError, TokenError) as error:
        raise InputError(
            f"{where}: expected a NumPy header, found something else ({str(error)[:80]}). "
            "Write the file with numpy.save."
        ) from None
    if dtype.kind not in "biuf":
        found = "Python objects, a pickle, which is never loaded" if dtype.hasobject else dtype
        raise InputError(f"{where}: expected real numbers, found {found}. Save a numeric array.")
    expected = require_cells(shape or (1,), where) * dtype.itemsize
    if size - file.tell() != expected:
        raise InputError(
            f"{where}: expected {expected:,} bytes for {show_shape(shape)} of {dtype}, found "
            f"{size - file.tell():,}. The file is truncated or damaged; copy it again."
        )
    file.seek(0)
    return formats.read_array(file, allow_pickle=False)


def read_raw(path: Path, shape: Sequence[int] | None, dtype: str | None) -> Contents:
    size = path.stat().st_size
    try:
        kind = np.dtype(dtype or "uint8")
    except (TypeError, ValueError, SyntaxError):
        kind = np.dtype(object)
    if kind.kind not in "biuf":
        raise InputError(f"--dtype is {dtype!r}; give one such as uint8, float32 or '>u2'.")
    if shape is None:
        raise InputError(
            f"{path} has no header, only {size:,} bytes. Add --shape, slowest axis first, "
            "and --dtype unless it is uint8."
        )
    expected = math.prod(shape) * kind.itemsize
    if size != expected:
        raise InputError(
            f"{path}: expected {expected:,} bytes for {show_shape(shape)} of {kind}, found "
            f"{size:,}. Check --shape and --dtype, and that the file is whole."
        )
    require_cells(shape, path)
    note = f"Read as {kind}, the last axis fastest."
    return Contents(np.fromfile(path, kind).reshape(shape), kind.kind != "f", notes=[note])
