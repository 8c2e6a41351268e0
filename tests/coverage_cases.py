"""Media whose E[A*] is known without `estimate`, for its tests and its benchmark."""

import itertools

import numpy as np
from scipy.stats import binom

from mlhom import homogenize_batch


def _line(values, fraction, squares):
    k = np.arange(squares + 1)
    exact = binom.pmf(k, squares, fraction) @ (
        squares / ((squares - k) / values[0] + k / values[1])
    )
    medium = {"kind": "checkerboard", "dim": 1, "values": values, "length": 2}
    return {"medium": medium | {"fractions": [1 - fraction, fraction]}, "size": 2 * squares}, exact


def _board(values, fraction, side, bc):
    """By listing all 512 boards of 3 × 3 squares of 3 cells, the last ones perhaps cut."""
    boards = np.array(list(itertools.product((0, 1), repeat=9))).reshape(-1, 3, 3)
    a = np.take(values, boards.repeat(3, 1).repeat(3, 2)[:, :side, :side])
    chances = np.where(boards, fraction, 1 - fraction).prod(axis=(1, 2))
    medium = {"kind": "checkerboard", "dim": 2, "values": values, "length": 3}
    spec = {"medium": medium | {"fractions": [1 - fraction, fraction]}, "size": side, "bc": bc}
    return spec, chances @ homogenize_batch(a, bc=bc)[:, 0, 0]


def _lognormal_line(variance):
    medium = {"kind": "lognormal", "dim": 1, "mean": 0, "variance": variance, "length": 2}
    return {"medium": medium, "size": "infinite"}, np.exp(-variance / 2)


def _skewed():
    medium = {"kind": "lognormal", "dim": 1, "mean": {"normal": [0, 1]}, "variance": 0, "length": 2}
    return {"medium": medium, "size": 4}, np.exp(0.5)


def _infinite_board():
    medium = {
        "kind": "checkerboard",
        "dim": 1,
        "values": [1, 20],
        "fractions": [0.3, 0.7],
        "length": 2,
    }
    return {"medium": medium, "size": "infinite", "bc": "dirichlet"}, 1 / (0.3 + 0.7 / 20)


# name: (a function that returns the specification and entry 00, rel_tol, method)
CASES = {
    "1D two phases": (lambda: _line([3, 23], 0.5, 64), 1e-3, "auto"),
    "1D skewed, plain": (_skewed, 0.1, "mc"),
    "1D rare barrier": (lambda: _line([1, 1e-3], 1e-3, 16), 2e-2, "auto"),
    "1D contrast 1e4, rare path": (lambda: _line([1, 1e4], 0.5, 7), 0.2, "auto"),
    "1D infinite, lognormal": (lambda: _lognormal_line(2), 3e-2, "auto"),
    "1D infinite, two phases": (_infinite_board, 1e-2, "auto"),
    "1D infinite, the paper's method": (_infinite_board, 5e-2, "paper"),
    "2D cut squares": (lambda: _board([1, 10], 0.4, 8, "dirichlet"), 3e-2, "auto"),
    "2D contrast 1e3, rare path": (lambda: _board([1, 1e3], 0.2, 9, "mixed"), 0.3, "auto"),
    "2D rare phase": (lambda: _board([1, 100], 1e-3, 9, "periodic"), 1e-2, "auto"),
}


def case(name):
    make, rel_tol, method = CASES[name]
    spec, exact = make()
    return spec | {"cell": 1, "rel_tol": rel_tol, "method": method}, exact


_FIELD = {"dim": 2, "variance": 2, "length": 0.04}
_BOARD = {
    "kind": "checkerboard",
    "dim": 2,
    "values": [3, 23],
    "fractions": [0.5, 0.5],
    "length": 1 / 32,
}
# name: (medium, bc, A*₁₁ and its uncertainty, one sample's variance: all from a separate solver)
PAPER = {
    "Gaussian, dirichlet": (
        _FIELD | {"kind": "gaussian", "mean": 10},
        "dirichlet",
        9.9138,
        1e-4,
        0.0374,
    ),
    "Gaussian, periodic": (
        _FIELD | {"kind": "gaussian", "mean": 10},
        "periodic",
        9.8988,
        1e-4,
        0.0408,
    ),
    "lognormal, periodic": (
        _FIELD | {"kind": "lognormal", "mean": 0},
        "periodic",
        1.020,
        1e-3,
        0.053,
    ),
    "checkerboard, periodic": (_BOARD, "periodic", 7.991, 3e-3, 0.389),
}


def paper(name, **more):
    return {"medium": PAPER[name][0], "bc": PAPER[name][1], "cell": 1 / 128, "size": 0.5} | more
