"""Cell-centred finite volumes for a full tensor, in energy form.

The diagonal of A acts through two-point fluxes with harmonic means, as in the cell problems. The rest
acts through the gradient at each cell centre, taken from the same fluxes. The matrix is then symmetric,
and positive definite whenever every tensor is.
"""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError

Array = NDArray[np.float64]
Tensors = Mapping[tuple[int, int], Array]  # the entries i ≤ j; one that is absent is 0
LOWER, UPPER = slice(None, -1), slice(1, None)  # of the faces along an axis, those of each cell
ENDS = slice(None, 1), slice(-1, None)


@dataclass(frozen=True)
class Side:
    fixed: bool = True
    data: Array | float = (
        0.0  # on its faces, the value if it is fixed; else the outward flux density
    )


def part(axis: int, where: slice) -> tuple[slice, ...]:
    return (slice(None),) * axis + (where,)


class Scheme:
    def __init__(
        self, tensors: Tensors, spacing: Sequence[float], sides: Sequence[Sequence[Side]]
    ) -> None:
        """Entries are (*cells, samples), and `sides` has the low and the high one of each axis."""
        self.spacing, self.sides, self.shape = spacing, sides, tensors[0, 0].shape
        self.diagonal = [tensors[k, k] for k in range(len(spacing))]
        _check(tensors, len(spacing))
        self.faces = [self._faces(axis) for axis in range(len(spacing))]
        # A flux is its two-point part, plus coupling · gradient + offset.
        self.coupling: Array | None = None
        self.offset: Array | float = 0.0
        if len(tensors) > len(spacing):
            self._couple(tensors)

    def _faces(self, axis: int) -> Array:
        """Flux over the rise of u, for the n + 1 faces along an axis; 0 where the flux is given."""
        half = self.spacing[axis] / 2 / self.diagonal[axis]
        resistance = self._on_faces(half, axis)
        for end, side in zip(ENDS, self.sides[axis], strict=True):
            if not side.fixed:
                resistance[part(axis, end)] = np.inf
        return np.divide(1, resistance, out=resistance)

    def _on_faces(self, cells: Array, axis: int) -> Array:
        """The sum over the cells beside each face."""
        sums = np.zeros([n + (k == axis) for k, n in enumerate(self.shape)])
        sums[part(axis, LOWER)] = cells
        sums[part(axis, UPPER)] += cells
        return sums

    def _couple(self, tensors: Tensors) -> None:
        """Where a flux is given, the gradient in the outer half cell is eliminated from the energy."""
        d = len(self.spacing)
        coupling, offset = np.zeros((d, d, *self.shape)), np.zeros((d, *self.shape))
        for (i, j), entry in tensors.items():
            if i != j:
                coupling[i, j] = coupling[j, i] = entry
        for axis, end in np.ndindex(d, 2):
            if not (side := self.sides[axis][end]).fixed:
                cells = part(axis, ENDS[end])
                own, shift = coupling[:, :, *cells], offset[:, *cells]
                column = own[axis] / (2 * self.diagonal[axis][cells] + own[axis, axis])
                shift -= column * (shift[axis] + (2 * end - 1) * side.data)
                own -= column[:, None] * own[axis]
        self.coupling, self.offset = coupling, offset

    def sample(self, index: int) -> Self:
        def pick(values: Array) -> Array:
            return np.ascontiguousarray(values[..., [index % values.shape[-1]]])

        one = copy(self)
        one.shape = (*self.shape[:-1], 1)
        one.diagonal, one.faces = [*map(pick, self.diagonal)], [*map(pick, self.faces)]
        one.sides = [
            [Side(x.fixed, pick(np.atleast_1d(x.data))) for x in pair] for pair in self.sides
        ]
        if self.coupling is not None:
            one.coupling, one.offset = pick(self.coupling), pick(np.asarray(self.offset))
        return one

    def fluxes(self, u: Array, loaded: bool = True) -> list[Array]:
        """Per axis, A∇u on the faces. Unless `loaded`, as if the sides' data were 0."""
        fluxes = []
        for axis, (faces, (low, high)) in enumerate(zip(self.faces, self.sides, strict=True)):
            rise, (first, last) = np.empty_like(faces), (part(axis, end) for end in ENDS)
            np.subtract(u[part(axis, UPPER)], u[part(axis, LOWER)], rise[part(axis, slice(1, -1))])
            rise[first], rise[last] = u[first] - loaded * low.data, loaded * high.data - u[last]
            fluxes.append(np.multiply(rise, faces, out=rise))
        if self.coupling is not None:
            gradient = [
                (flux[part(axis, LOWER)] + flux[part(axis, UPPER)]) / (2 * self.diagonal[axis])
                for axis, flux in enumerate(fluxes)
            ]
            across = np.einsum("ij...,j...->i...", self.coupling, gradient)
            across += self.offset if loaded else 0.0
            for axis, flux in enumerate(fluxes):
                rises = self._on_faces(across[axis] / self.diagonal[axis], axis)
                flux += self.spacing[axis] / 2 * self.faces[axis] * rises
        for axis, end in np.ndindex(len(fluxes) * loaded, 2):
            if not (side := self.sides[axis][end]).fixed:
                fluxes[axis][part(axis, ENDS[end])] = (1 - 2 * end) * side.data
        return fluxes

    def divergence(self, u: Array, loaded: bool = True) -> Array:
        total = np.zeros(self.shape)
        for axis, flux in enumerate(self.fluxes(u, loaded)):
            total += np.diff(flux, axis=axis) / self.spacing[axis]
        return total

    def outflows(self, u: Array) -> Array:
        """(d, 2, samples): what leaves through each side. They add up to the source's integral."""
        totals = np.empty((len(self.spacing), 2, self.shape[-1]))
        for axis, flux in enumerate(self.fluxes(u)):
            area = math.prod(self.spacing) / self.spacing[axis]
            for end in (0, 1):
                density = flux[part(axis, ENDS[end])].reshape(-1, self.shape[-1])
                totals[axis, end] = (1 - 2 * end) * area * density.sum(axis=0)
        return totals


def _check(tensors: Tensors, d: int) -> None:
    with np.errstate(all="ignore"):
        sound = np.all([(tensors[k, k] > 0) & (tensors[k, k] < np.inf) for k in range(d)], axis=0)
        if len(tensors) > d:
            a, b, c = (
                tensors[i, j] / np.sqrt(tensors[i, i]) / np.sqrt(tensors[j, j])
                if (i, j) in tensors
                else np.zeros(())
                for i, j in ((0, 1), (0, 2), (1, 2))
            )
            sound &= (abs(a) < 1) & (a * a + b * b + c * c - 2 * a * b * c < 1)
    if not sound.all():
        place = tuple(int(i) for i in np.argwhere(~sound)[0])
        entries = ", ".join(f"A{i}{j} = {x[place]:g}" for (i, j), x in tensors.items())
        raise InputError(
            f"the tensor of coarse cell {place[:-1]} has {entries}, "
            "but it must be finite and positive definite."
        )
