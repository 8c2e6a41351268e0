"""E[A*₀₀] of random media, found without `estimate` and without the package's media."""

import itertools

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from scipy.stats import binom

from mlhom import homogenize_batch

CORRELATIONS = {
    "gaussian": lambda s: np.exp(-(s**2)),
    "exponential": lambda s: np.exp(-s),
    "matern": lambda s: (1 + 3**0.5 * s) * np.exp(-(3**0.5) * s),  # with nu = 1.5
}


def nodes(parameter, count=200):
    """Quadrature for a number, or for a uniform or loguniform parameter of a specification."""
    if not isinstance(parameter, dict):
        return np.array([parameter], float), np.ones(1)
    ((kind, (low, high)),), (z, weights) = parameter.items(), leggauss(count)
    u = (z + 1) / 2
    return (low + (high - low) * u if kind == "uniform" else low * (high / low) ** u), weights / 2


def endless_line(values, fraction):
    """The harmonic mean of two phases, averaged over their random parameters."""
    (a, wa), (b, wb), (f, wf) = (nodes(x, 100) for x in (*values, fraction))
    means = 1 / ((1 - f) / a[:, None, None] + f / b[:, None])
    return float(means @ wf @ wb @ wa)


def short_line(values, fraction, squares):
    k = np.arange(squares + 1)
    means = squares / ((squares - k) / values[0] + k / values[1])
    return float(binom.pmf(k, squares, fraction) @ means)


def small_board(values, fraction, cells, side, bc):
    """By listing all boards of up to 4 × 4 squares of so many cells, the last ones perhaps cut."""
    n = max(3, -(-side // cells))
    boards = np.array(list(itertools.product((0, 1), repeat=n * n))).reshape(-1, n, n)
    a = np.take(values, boards.repeat(cells, 1).repeat(cells, 2)[:, :side, :side])
    chances = np.where(boards, fraction, 1 - fraction).prod(axis=(1, 2))
    return float(chances @ homogenize_batch(a, bc=bc)[:, 0, 0])


def _correlation(covariance, length, shape, bc):
    """Between all cells of a box."""
    cells, d = np.indices(shape).reshape(len(shape), -1).T, len(shape)
    reach = int(30 * length / shape[0]) + 1 if bc == "periodic" else 0
    images = (np.indices((2 * reach + 1,) * d).reshape(d, -1).T - reach) * shape
    lags = np.linalg.norm(cells[:, None] + images, axis=-1) / length
    table = CORRELATIONS[covariance](lags).sum(axis=1).reshape(shape)
    return table[*np.moveaxis(abs(cells[:, None] - cells), -1, 0)] / table.flat[0]


def _root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(values.clip(min=0))


def four_lognormal_cells(variance, covariance, length, shape, bc):
    """The first cell's value is a common factor, and the other three are left to quadrature."""
    c = variance * _correlation(covariance, length, shape, bc)
    relative = np.eye(4)[1:] - np.eye(4)[0]
    z, weights = hermegauss(40)
    z, weights = z[abs(z) < 6], weights[abs(z) < 6] / weights.sum()
    points = np.array(list(itertools.product(z, repeat=3))) @ _root(relative @ c @ relative.T).T
    logs = np.column_stack([np.zeros(len(points)), points + relative @ c[0]])
    a = np.exp(np.maximum(logs, logs.max(axis=1, keepdims=True) - 25)).reshape(-1, *shape)
    chances = np.einsum("i,j,k->ijk", weights, weights, weights).ravel()
    return float(np.exp(variance / 2) * chances @ homogenize_batch(a, bc=bc, tol=1e-4)[:, 0, 0])


def lognormal_square(variance, covariance, length, side, bc, samples):
    """With its standard error, from samples in proportion to their arithmetic mean."""
    c = variance * _correlation(covariance, length, (side, side), bc)
    rng, root, ratios = np.random.default_rng(12345), _root(c), []
    for _ in range(samples // 10000):
        g = rng.standard_normal((10000, len(c))) @ root.T + c[rng.integers(len(c), size=10000)]
        a = np.exp(g).reshape(-1, side, side)
        tensors = homogenize_batch(a, bc=bc)
        ratios.append(np.einsum("nii->n", tensors) / 2 / a.mean(axis=(1, 2)))
    values = np.exp(variance / 2) * np.concatenate(ratios)
    return float(values.mean()), float(values.std() / len(values) ** 0.5)
