"""Media that the user brings: windows of an image, or a function that draws samples."""

import hashlib
import inspect
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.media.base import Box, RandomMedium, crop, spatial_mean
from mlhom.media.parameters import Values


class ImageWindows(RandomMedium):
    """Every position of the RVE inside the image is equally likely."""

    stationary, pixelated = False, True

    def __init__(self, image: NDArray[np.float64], name: str) -> None:
        self.image, self.name, self.dim, self.parameters = image, name, image.ndim, {}
        self._levels, self._counts = np.unique(image, return_counts=True)
        self._expected = cache(self._window_means)

    def describe(self) -> str:
        return f"random windows of {self.name} ({' × '.join(map(str, self.image.shape))} cells)"

    def check(self, box: Box) -> None:
        if np.any(np.greater(box.whole, self.image.shape)):
            raise InputError(
                f"a window of {' × '.join(map(str, box.whole))} cells does not fit in {self.describe()}. "
                f"Lower size; the shortest side is {min(self.image.shape) * box.cell:g}."
            )

    def draw(self, rng: np.random.Generator, values: Values, count: int, box: Box) -> NDArray[Any]:
        corners = rng.integers(0, np.subtract(self.image.shape, box.whole) + 1, (count, self.dim))
        return crop(self.image[None], corners + box.offsets(rng, count), box.shape)

    def is_certain(self, box: Box) -> bool:
        return box.shape == self.image.shape or len(self._levels) == 1

    def rarest(self, box: Box) -> float:
        if len(self._levels) > 16:
            return np.inf
        # A rare phase may lie in one lump, or where few windows reach.
        share = self._weights(box).sum(where=self.image == self._levels[self._counts.argmin()])
        return float(share * min(box.shape) if share < 0.01 else np.inf)

    def _functions(self, a: NDArray[np.float64]) -> list[NDArray[Any]]:
        if len(self._levels) <= 4:
            return [a == level for level in self._levels[1:]]
        typical = self._levels[len(self._levels) // 2]
        return [a / (a + scale * typical) for scale in (1.0, 0.1, 10.0)]

    def _weights(self, box: Box) -> NDArray[np.float64]:
        """Each cell's share in the mean over all windows, or over their corners."""
        spans = box.shape if box.corner else box.whole
        sides = zip(self.image.shape, box.whole, spans, strict=True)
        covers = [
            np.convolve(np.ones(n - whole + 1), np.arange(whole) < span) for n, whole, span in sides
        ]
        grids = np.meshgrid(*(cover / cover.sum() for cover in covers), indexing="ij", sparse=True)
        return math.prod(grids, start=np.ones(1))

    def _window_means(self, box: Box) -> list[float]:
        weights = self._weights(box)
        return [float((weights * f).sum()) for f in self._functions(self.image)]

    def pointwise(self, latent: NDArray[Any], values: Values, box: Box) -> NDArray[np.float64]:
        means = [spatial_mean(f) for f in self._functions(latent)]
        return np.reshape(means, (-1, len(latent))).T - self._expected(box)


class Sampled(RandomMedium):
    """`sampler(rng, shape)` returns the conductivities of one RVE."""

    pixelated, thread_safe = True, False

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
