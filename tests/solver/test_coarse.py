import numpy as np
import pytest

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
