"""An image's stored numbers, before its colours become labels."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.io.contents import Numbers, Request, Spacing

_RGB = ("red", "green", "blue", "alpha")


@dataclass
class Picture:
    values: Numbers
    colour: bool = False  # whether a last axis holds red, green and blue
    palette: NDArray[np.integer] | None = None
    spacing: Spacing | None = None
    depth: float | None = None  # between slices, which even a single one may state
    nodata: float | None = None
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)  # others that were read for it


def from_samples(samples: Numbers, request: Request, path: Path) -> Picture:
    """From a last axis of grey and alpha, or of red, green, blue and perhaps alpha."""
    count = samples.shape[-1]
    if count >= 3 and request.shape is not None and tuple(request.shape) == samples.shape:
        return Picture(samples, notes=["Took the colours as an axis in space, as --shape says."])
    if count >= 3 and request.variable is not None and "variable" not in request.used:
        chosen = request.pick_variable(_RGB[:count], path, "channel")
        return Picture(samples[..., chosen], notes=[f"Took the channel {_RGB[chosen]}."])
    if count in (2, 4) and np.ptp(samples[..., -1]) > 0:
        raise InputError(f"{path}: expected an opaque image, found transparency. Flatten it.")
    return Picture(samples[..., :3], colour=True) if count >= 3 else Picture(samples[..., 0])


def grey_palette(bits: int) -> NDArray[np.uint8]:
    """For fewer than 8 bits. The labels are the stored numbers, or else these grey levels."""
    return np.linspace([0] * 3, 255, 2**bits).round().astype(np.uint8)


@contextmanager
def decoding(path: Path, kind: str) -> Iterator[None]:
    """Decoders raise all sorts of errors."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Size has its own check, and damage raises.
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        said = " ".join(str(error).split())[:200]
        if isinstance(error, NotImplementedError | ImportError) or "not supported" in said:
            raise InputError(
                f"{path}: expected a {kind} file that can be decoded here, found: {said}. "
                "Export it again without compression."
            ) from None
        raise InputError(
            f"{path}: expected a whole {kind} file, found one that cannot be decoded ({said}). "
            "It may be truncated; copy or export it again."
        ) from None
