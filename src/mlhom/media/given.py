"""Media that the user brings: windows of an image, or a function that draws samples."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.media.base import Box, RandomMedium, crop, spatial_mean
from mlhom.media.karhunen_loeve import transform
from mlhom.media.painting import Labels, label, narrowed, paint, shares, weighted_shares
from mlhom.media.parameters import Values

_FEW = 16  # values, up to which an image counts as segmented


class ImageWindows(RandomMedium):
    """Every position of the RVE inside the image is equally likely.

    The latent field of a segmented image holds its labels, and of any other its conductivities.
    """

    stationary, pixelated = False, True

    def __init__(self, image: NDArray[np.float64], name: str) -> None:
        self.image, self.name, self.dim, self.parameters = image, name, image.ndim, {}
        found = label(image, _FEW)
        self._levels = found[0] if found else np.unique(image)
        self._labels: Labels | None = found[1] if found else None
        self._segmented = self._labels is not None
        self._expected = cache(self._window_means)

    def describe(self) -> str:
        return f"random windows of {self.name} ({' × '.join(map(str, self.image.shape))} cells)"

    def check(self, box: Box) -> None:
        if np.any(np.greater(box.whole, self.image.shape)):
            size = np.multiply(self.image.shape, box.cell)
            raise InputError(
                f"a window of {' × '.join(map(str, box.whole))} cells does not fit in {self.describe()}. "
                f"Lower size; the image measures {' × '.join(f'{x:g}' for x in size)}."
            )

    def draw(self, rng: np.random.Generator, values: Values, count: int, box: Box) -> NDArray[Any]:
        corners = rng.integers(0, np.subtract(self.image.shape, box.whole) + 1, (count, self.dim))
        latent = self.image if self._labels is None else self._labels
        return crop(latent[None], corners + box.offsets(rng, count), box.shape)

    def conductivity(
        self, latent: NDArray[Any], values: Values, single: bool
    ) -> NDArray[np.floating]:
        if not self._segmented:
            return latent
        return paint(np.tile(narrowed(self._levels, single), (len(latent), 1)), latent)

    def is_certain(self, box: Box) -> bool:
        return box.shape == self.image.shape or len(self._levels) == 1

    def rarest(self, box: Box) -> float:
        if not self._segmented:
            return np.inf
        # A rare phase may lie in one lump, or where few windows reach.
        means = self._expected(box.shape, box.whole, box.corner)
        share = means[means > 0].min()
        return float(share * min(box.shape) if share < 0.01 else np.inf)

    def _saturations(self, a: NDArray[np.float64]) -> list[NDArray[np.float64]]:
        typical = self._levels[len(self._levels) // 2]
        return [a / (a + scale * typical) for scale in (1.0, 0.1, 10.0)]

    def _window_means(
        self, shape: tuple[int, ...], whole: tuple[int, ...], corner: bool
    ) -> NDArray[np.float64]:
        """Of each label or saturation: its mean over all windows, or over their corners."""
        sides = zip(self.image.shape, whole, shape if corner else whole, strict=True)
        covers = [
            np.convolve(np.ones(n - side + 1), np.arange(side) < span) for n, side, span in sides
        ]
        weights = [cover / cover.sum() for cover in covers]
        if self._labels is not None:
            return weighted_shares(self._labels, len(self._levels), weights)
        return transform(
            np.array(self._saturations(self.image)), [x[None] for x in weights]
        ).ravel()

    def pointwise(self, latent: NDArray[Any], values: Values, box: Box) -> NDArray[np.float64]:
        expected = self._expected(box.shape, box.whole, box.corner)
        if not self._segmented:
            return np.transpose([spatial_mean(x) for x in self._saturations(latent)]) - expected
        excess = shares(latent, len(expected)) - expected[1:]
        if len(expected) <= 4:
            return excess
        return excess @ np.transpose([x[1:] - x[0] for x in self._saturations(self._levels)])


class Sampled(RandomMedium):
    """`sampler(rng, shape)` returns the conductivities of one RVE."""

    pixelated, thread_safe, drawing_cost = True, False, 50

    def __init__(self, dim: int, sampler: Callable[..., Any], stationary: bool) -> None:
        self.dim, self.sampler, self.stationary, self.parameters = dim, sampler, stationary, {}

    def describe(self) -> str:
        return f"samples of {getattr(self.sampler, '__qualname__', type(self.sampler).__name__)}"

    def fingerprint(self) -> str:
        """Of the function's code and the numbers that it closes over, as far as Python shows them."""
        function = getattr(self.sampler, "func", self.sampler)
        try:
            parts = [inspect.getsource(function), function.__defaults__]
            parts += [*inspect.getclosurevars(function)[:2]]
        except (AttributeError, OSError, TypeError):
            parts = [getattr(function, "__dict__", None)]
        parts += [getattr(self.sampler, name, None) for name in ("args", "keywords")]
        named = [
            item for part in parts for item in (part.items() if isinstance(part, dict) else [part])
        ]
        flat = [x for item in named for x in (item if isinstance(item, tuple) else [item])]
        plain = [x for x in flat if isinstance(x, str | int | float)]
        return hashlib.sha256(repr(plain).encode()).hexdigest()

    def draw(self, rng: np.random.Generator, values: Values, count: int, box: Box) -> NDArray[Any]:
        return self.draw_until(rng, values, count, box, lambda: False)

    def draw_until(
        self,
        rng: np.random.Generator,
        values: Values,
        count: int,
        box: Box,
        expired: Callable[[], bool],
    ) -> NDArray[np.float64]:
        shape = box.shape if self.stationary and not box.periodic else box.whole
        fields = np.empty((count, *box.shape))
        for done, offset in enumerate(box.offsets(rng, count) * (shape != box.shape)):
            if done and expired():
                return fields[:done]
            sample = np.asarray(self.sampler(rng, shape))
            if sample.shape != shape or sample.dtype.kind not in "biuf":
                raise InputError(
                    f"the sampler was asked for real numbers of shape {shape}, but returned "
                    f"{sample.dtype} of shape {sample.shape}."
                )
            fields[done] = sample[
                *(slice(i, i + n) for i, n in zip(offset, box.shape, strict=True))
            ]
        return fields
