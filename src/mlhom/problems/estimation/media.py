"""From a medium's settings to the medium."""

import numpy as np

from mlhom.errors import InputError
from mlhom.io.medium import read_medium
from mlhom.media.base import RandomMedium
from mlhom.media.fields import GaussianMedium, LognormalMedium
from mlhom.media.given import ImageWindows, Sampled
from mlhom.media.phases import Checkerboard, Inclusions
from mlhom.problems.estimation.specification import ImageSettings, Specification
from mlhom.solver import check_cells


def build_medium(spec: Specification, notes: list[str]) -> RandomMedium:
    m = spec.medium
    if m.kind == "checkerboard":
        return Checkerboard(m.dim, m.values, m.fractions, m.length)
    if m.kind == "inclusions":
        return Inclusions(m.dim, m.values, m.fraction, m.radius)
    if m.kind == "sampler":
        return Sampled(m.dim, m.sampler, m.stationary)
    if m.kind == "image":
        return _image(m, notes)
    field = GaussianMedium if m.kind == "gaussian" else LognormalMedium
    return field(m.dim, m.mean, m.variance, m.covariance, m.length, m.nu)


def _image(m: ImageSettings, notes: list[str]) -> ImageWindows:
    try:
        read = read_medium(
            m.file, phases=m.phases, threshold=m.threshold, shape=m.shape, dtype=m.dtype
        )
    except InputError as error:
        hint = " In a specification, options are keys of the medium, as in phases: {0: 1, 85: 0.2}."
        raise InputError(f"{error}{hint if '--' in str(error) else ''}") from None
    check_cells(read.conductivity)
    a = read.per_axis[0]
    kept = [k for k, n in enumerate(a.shape) if n > 1 or m.dim == a.ndim] or [0]
    cubes = len({read.spacing[k] for k in kept}) == 1
    if not (cubes and all(np.array_equal(read.per_axis[k], read.per_axis[kept[0]]) for k in kept)):
        raise InputError(
            f"{m.file} has unequal cell sides or a conductivity per axis, which windows do not "
            "support. Use `mlhom tensor --block` for the tensors of its parts."
        )
    if m.dim not in (None, len(kept)):
        raise InputError(f"medium.dim is {m.dim}, but {m.file} has {len(kept)} axes. Drop dim.")
    notes += [note for note in read.notes if "--spacing" not in note]
    image = read.per_axis[kept[0]].astype(float).reshape([a.shape[k] for k in kept])
    return ImageWindows(image, m.file.name)
