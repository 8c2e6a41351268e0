"""Control variates of a cell problem: cheap functions of the medium whose means are exactly 0.

First order is the field's mean. Second order is the quadratic term of the expansion in small
contrast, −Σ_modes (φ · ∂ψ)² / λ over the eigenfunctions ψ of the grid's Laplacian with the problem's
own boundary conditions, together with what the harmonic means on the faces add to it. Third order,
φ |∇w|² for the first-order corrector w, is odd in φ, and so serves wherever −φ has the law of φ.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from mlhom.media.base import Box, RandomMedium, spatial_mean
from mlhom.media.karhunen_loeve import transform
from mlhom.media.parameters import Values

_LONGEST = 512  # cells an axis, beyond which the transforms cost more than the solves


class Controls:
    """For one box. Axes that the law treats alike share their controls."""

    def __init__(
        self, medium: RandomMedium, box: Box, bc: str, classes: Sequence[Sequence[int]], side: int
    ) -> None:
        """`side` is that of the largest box whose controls are to be combined with these."""
        self.medium, self.box, self.classes = medium, box, classes
        variance = medium.power([np.full((1, n), 1 / n) for n in box.shape], box)
        self.variance_of_mean = None if variance is None else float(variance.sum())
        self.forms = []
        if variance is not None and medium.dim > 1 and 4 <= side <= _LONGEST:
            self.forms = [_Expansion(medium, box, bc, load) for load in range(medium.dim)]

    def __call__(self, latent: NDArray[np.float64], values: Values) -> list[NDArray[np.float64]]:
        """A factor of mean 1 that all follow, the first-order controls and the others: (n, some)."""
        factor, latent = self.medium.untilt(latent, values, self.box)
        factor = factor[:, None]
        pointwise = self.medium.pointwise(latent, values, self.box)
        higher = [pointwise[:, 1:]]
        if self.variance_of_mean is not None:
            phi = self.medium.fluctuation(latent, values)
            higher.append(spatial_mean(phi)[:, None] ** 2 - self.variance_of_mean)
            if self.forms:
                phi = phi.astype(np.float32)  # Twice as fast, and its rounding is far below tol.
                higher += [
                    np.sum([self.forms[load](phi) for load in axes], axis=0)
                    for axes in self.classes
                ]
        return [factor, factor * pointwise[:, :1], factor * np.hstack(higher)]


class _Expansion:
    """For one load: the second-order term, the squared slope, the jumps between cells, and more."""

    def __init__(self, medium: RandomMedium, box: Box, bc: str, load: int) -> None:
        self.load, self.odd, axes = load, medium.sign_symmetric(), range(medium.dim)
        grounded = [bc == "dirichlet" or (bc == "mixed" and k == load) for k in axes]
        lines = [_laplacian(box.shape[k], bc == "periodic", grounded[k]) for k in axes]
        # Per axis k, the basis of the eigenfunctions' derivatives along k.
        slopes = [[line[2 if axis == k else 1] for axis, line in enumerate(lines)] for k in axes]
        self.forward = [basis.astype(np.float32) for basis in slopes[load]]
        self.backward = [[basis.T.astype(np.float32, order="C") for basis in s] for s in slopes]
        eigenvalues = reduce(np.add.outer, [line[0] for line in lines])
        green = np.divide(1, eigenvalues, out=np.zeros_like(eigenvalues), where=eigenvalues > 1e-10)
        self.green = green.astype(np.float32)
        self.weights = np.stack([green.ravel(), np.ones(green.size)], axis=1) / green.size
        # Every cell has the same variance, so one line along the load gives the jumps' mean.
        line = [
            np.diff(np.eye(n), axis=0) if k == load else np.eye(1, n)
            for k, n in enumerate(box.shape)
        ]
        power, jumps = (np.ravel(medium.power(bases, box)) for bases in (slopes[load], line))  # type: ignore[arg-type]
        self.means = np.append(power @ self.weights, jumps.mean())

    def __call__(self, phi: NDArray[np.float32]) -> NDArray[np.float64]:
        n, modes = len(phi), transform(phi, self.forward)
        jumps = np.diff(phi, axis=self.load + 1).reshape(n, -1)
        roughness = np.square(jumps, out=jumps).mean(axis=1)  # numpy sums in pairs, so accurately
        even = (
            np.column_stack([np.square(modes).reshape(n, -1) @ self.weights, roughness])
            - self.means
        )
        if not self.odd:
            return even
        modes *= self.green
        squares = sum(np.square(transform(modes, bases)) for bases in self.backward)
        cubic = np.vecdot(np.reshape(squares, (n, -1)), phi.reshape(n, -1)) / self.green.size
        return np.column_stack([even, cubic])


def _laplacian(n: int, periodic: bool, grounded: bool) -> tuple[NDArray[np.float64], ...]:
    """Eigenvalues on a line, the eigenvectors as rows, and their slopes at the cell centres."""
    cells = np.eye(n)
    below, above = (cells[-1], cells[0]) if periodic else (cells[0], cells[-1])
    sign = -1 if grounded else 1
    padded = np.vstack([sign * below, cells, sign * above])
    spectrum, vectors = np.linalg.eigh(-np.diff(padded, 2, axis=0))
    return spectrum, vectors.T.copy(), vectors.T @ (padded[2:] - padded[:-2]).T / 2
