"""TIFF stacks and PNG images."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image, ImageSequence

from mlhom.errors import InputError
from mlhom.io.contents import Contents
from mlhom.io.limits import require_cells


@contextmanager
def _decoding(path: Path, kind: str) -> Iterator[None]:
    """Decoders raise all sorts of errors, and tifffile only logs that pages are missing."""
    log, complaints = logging.getLogger("tifffile"), BufferingHandler(10**9)
    log.addHandler(complaints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Size has its own check, and damage raises.
            yield
        for record in complaints.buffer:
            if record.levelno >= logging.ERROR or "invalid" in record.getMessage():
                raise OSError(record.getMessage())
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: expected a whole {kind} image, found one that cannot be decoded "
            f"({str(error)[:200]}). It may be truncated; copy or export it again."
        ) from None
    finally:
        log.removeHandler(complaints)


def read_png(path: Path) -> Contents:
    with _decoding(path, "PNG"), Image.open(path, formats=["PNG"]) as image:
        require_cells(image.size[::-1], path)
        if getattr(image, "n_frames", 1) > 1:
            raise InputError(f"{path}: expected one image, found an animation. Save a TIFF stack.")
        values = np.asarray(image)
        if image.mode == "P":
            return _paletted(values, np.reshape(image.getpalette() or [], (-1, 3)))
    return _plain(_grey(values, path) if values.ndim == 3 else values)


def read_tiff(path: Path) -> Contents:
    with _decoding(path, "TIFF"), tifffile.TiffFile(path) as tiff:
        series, first = tiff.series[0], tiff.pages.first
        if len({(part.shape, part.dtype) for part in tiff.series}) > 1:
            shapes = ", ".join(dict.fromkeys(f"{part.shape} {part.dtype}" for part in tiff.series))
            raise InputError(f"{path}: expected pages of one size and type, found {shapes}.")
        require_cells((len(tiff.series), *series.shape), path)
        colour = "S" in series.axes and first.photometric == tifffile.PHOTOMETRIC.RGB
        colour |= series.axes.endswith("S") and first.samplesperpixel == 2  # grey and alpha
        try:
            parts = [part.asarray() for part in tiff.series]
        except (ValueError, ImportError) as error:
            if "imagecodecs" not in str(error):
                raise
            with Image.open(path) as image:  # Pillow has LZW and the like built in.
                pages = [np.array(page) for page in ImageSequence.Iterator(image)]
            parts = list(np.reshape(pages, (-1, *series.shape)))
        if colour:
            parts = [_grey(np.moveaxis(x, series.axes.index("S"), -1), path) for x in parts]
        values = parts[0] if len(parts) == 1 else np.stack(parts)
        if first.photometric == tifffile.PHOTOMETRIC.PALETTE and first.colormap is not None:
            contents = _paletted(values, first.colormap.T >> 8)
        else:
            contents = _plain(values)
        if "spacing" in (tiff.imagej_metadata or {}) or first.resolution[0] != first.resolution[1]:
            contents.notes.append("The file's voxel size is not used; give it with --spacing.")
    return contents


def _plain(values: NDArray[Any]) -> Contents:
    greys = np.array([0, 255]) if values.dtype == bool else None
    if greys is not None:
        values = (values.view(np.uint8) > 0).view(np.uint8)  # Pillow's True is the byte 255.
    return Contents(values, labelled=values.dtype.kind != "f", greys=greys)


def _paletted(indices: NDArray[Any], palette: NDArray[Any]) -> Contents:
    used = palette[np.unique(indices).astype(int)]
    return Contents(indices, True, greys=palette[:, 0] if np.all(used == used[:, :1]) else None)


def _grey(values: NDArray[Any], path: Path) -> NDArray[Any]:
    """One channel of an image whose last axis is colour, if the others add nothing."""
    colours = values[..., : 3 if values.shape[-1] >= 3 else 1]
    if values.shape[-1] in (2, 4) and np.ptp(values[..., -1]) > 0:
        raise InputError(f"{path}: expected an opaque image, found transparency. Flatten it.")
    coloured = (colours != colours[..., :1]).any(axis=-1)
    if coloured.any():
        pixel = tuple(int(i) for i in np.unravel_index(coloured.argmax(), coloured.shape))
        raise InputError(
            f"{path}, pixel {pixel}: expected grey, found the colour {colours[pixel].tolist()}. "
            "Save the image as greyscale, or with a palette of one entry a phase."
        )
    return colours[..., 0]
