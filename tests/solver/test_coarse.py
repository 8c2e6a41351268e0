import numpy as np
import pytest

from mlhom.solver.banded import column_stride, solve_banded
from mlhom.solver.coarse import solve_coarse


def coefficient(x, y):
    cross = 0.6 + 0.5 * np.sin(2 * x + y)
    return np.array([[2 + x * y, cross], [cross, 1 + np.exp(x - y)]])


def exact(x, y):
    return np.sin(np.pi * x) * y * (1 - y) * np.exp(x + y)


def source(x, y, h=1e-4):
    def flux(x, y):  # The gradient by complex steps, the divergence by differences.
        gradient = np.array([exact(x + 1e-20j, y).imag, exact(x, y + 1e-20j).imag]) / 1e-20
        return np.einsum("ij...,j...->i...", coefficient(x, y), gradient)

    return (flux(x - h, y)[0] - flux(x + h, y)[0] + flux(x, y - h)[1] - flux(x, y + h)[1]) / (2 * h)


def test_second_order_with_a_full_tensor():
    sizes, errors = (16, 32, 64, 128), []
    for n in sizes:
        x, y = (np.indices((n, n)) + 0.5) / n
        u = solve_coarse(np.moveaxis(coefficient(x, y), (0, 1), (2, 3)), source(x, y))
        errors.append(np.linalg.norm(u - exact(x, y)) / np.linalg.norm(exact(x, y)))
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(-2, abs=0.1)
    assert errors[-1] < 2e-4


def test_indefinite_tensor_is_refused():
    tensor = np.tile(np.eye(2), (3, 3, 1, 1))
    tensor[1, 2] = [[1, 2], [2, 1]]
    with pytest.raises(ValueError, match=r"cell \(1, 2\).*positive definite"):
        solve_coarse(tensor, np.ones((3, 3)))


@pytest.mark.parametrize("width", [1, 2, 15, 16, 17, 40])
def test_band_solver_against_a_dense_one(width):
    rng, count, stride = np.random.default_rng(width), 57, column_stride(width)
    lower = np.tril(np.triu(rng.normal(size=(count, count)), -width), -1)
    matrix = lower + lower.T + np.diag(1 + abs(lower + lower.T).sum(axis=0))
    band, x = np.zeros((count, stride)), np.append(rng.normal(size=count), np.zeros(stride))
    for j in range(count):
        band[j, : min(width + 1, count - j)] = matrix[j : j + width + 1, j]
    expected = np.linalg.solve(matrix, x[:count])
    solve_banded(band.ravel(), stride, count, x)
    np.testing.assert_allclose(x[:count], expected, atol=1e-14)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_a_batch_is_solved_sample_by_sample(n):
    tensors = np.random.default_rng(n).uniform(1, 9, (3, n, n, 1, 1)) * [[1, 0.3], [0.3, 2]]
    each = [solve_coarse(tensor, np.ones((n, n))) for tensor in tensors]
    assert np.array_equal(solve_coarse(tensors, np.ones((n, n))), each) and np.min(each) > 0
