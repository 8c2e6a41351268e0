"""The scheme written out plainly, with a sparse direct solve: the reference for the kernels."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu


def faces(a, h, bc, load):
    """Rows (left cell, right cell, transmissibility, jump of x, axis); cell −1 is the outside.

    The jump is that of x_axis across the face's flux path, for the corrector w = u − x_load.
    """
    index = np.arange(a[0].size).reshape(a[0].shape)
    rows = []
    for k, (ak, hk) in enumerate(zip(a, h, strict=True)):
        ak, ik = np.moveaxis(ak, k, 0), np.moveaxis(index, k, 0)
        right, beside = np.roll(ik, -1, 0), np.roll(ak, -1, 0)
        with np.errstate(divide="ignore"):
            t = 2 / (1 / ak + 1 / beside) / hk**2
        end = None if bc == "periodic" else -1
        parts = [(ik[:end], right[:end], t[:end], hk)]
        if bc == "dirichlet" or (bc == "mixed" and k == load):
            parts += [(-1, ik[0], 2 * ak[0] / hk**2, hk / 2)]
            parts += [(ik[-1], -1, 2 * ak[-1] / hk**2, hk / 2)]
        rows += [[x.ravel() for x in np.broadcast_arrays(*part, k)] for part in parts]
    return [np.concatenate(column) for column in zip(*rows, strict=True)]


def system(a, h, bc, load):
    """The gradient (faces × cells), the faces' data, and the matrix with floating parts pinned."""
    left, right, t, jump, axis = faces(a, h, bc, load)
    n, m = a[0].size, np.arange(len(t))
    gradient = sp.csr_array(
        (np.r_[-np.ones(len(t)), np.ones(len(t))], (np.r_[m, m], np.r_[left, right] % (n + 1))),
        shape=(len(t), n + 1),
    )
    whole = (gradient.T @ sp.diags_array(t) @ gradient).tocsr()
    whole.eliminate_zeros()
    _, part = connected_components(whole)
    # Each part that floats is pinned at its best-connected cell, and the rest by the outside.
    strength = np.r_[whole.diagonal()[:n], np.inf]
    order = np.argsort(-strength, kind="stable")
    free = np.ones(n + 1, bool)
    free[order[np.unique(part[order], return_index=True)[1]]] = False
    return gradient[:, free], t, jump, axis, whole[free][:, free].tocsc(), free[:n]


def correctors(a, h, bc, load):
    """The solution for one load (the corrector, or u for neumann), and the faces' drops."""
    gradient, t, jump, axis, matrix, free = system(a, h, bc, load)
    drive = jump * (axis == load)
    if bc == "neumann":
        rhs, drive = gradient.T @ ((axis == load) / h[load]), 0 * drive
    else:
        rhs = -gradient.T @ (t * drive)
    x = np.zeros(len(rhs))
    if len(x):
        lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
        x = lu.solve(rhs)
        for _ in range(3):  # Refinement in flux form, which keeps weak faces beside strong ones.
            x += lu.solve(rhs - gradient.T @ (t * (gradient @ x)))
    field = np.zeros(a[0].size)
    field[free] = x
    return field.reshape(a[0].shape), gradient @ x + drive, t, jump, axis


def oracle(a, bc="mixed", spacing=None):
    a = [np.asarray(x, float) for x in (a if isinstance(a, tuple) else (a,) * np.ndim(a))]
    d, n = len(a), a[0].size
    h = np.broadcast_to(1.0 if spacing is None else np.asarray(spacing, float), d)
    solved = [correctors(a, h, bc, j) for j in range(d)]
    tensor = np.zeros((d, d))
    for j, (_, drop, t, jump, axis) in enumerate(solved):
        for i in range(d):
            if bc == "mixed" and i != j:
                tensor[i, j] = np.sum(t * drop * jump * (axis == i)) / n
            else:
                tensor[i, j] = np.sum(t * drop * solved[i][1]) / n
    if bc != "neumann":
        return tensor
    halves = [np.sum(0.5 / np.moveaxis(a[k], k, 0)[[0, -1]]) / n for k in range(d)]
    return np.linalg.inv(tensor + np.diag(halves))
