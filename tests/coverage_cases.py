"""Media whose E[A*] is known without `estimate`, for its tests and its benchmark."""

import numpy as np
import truths


def board(values, fraction, dim=2, length=4):
    medium = {"kind": "checkerboard", "dim": dim, "values": values, "length": length}
    return medium | {"fractions": [1 - fraction, fraction]}


def field(variance, covariance, length, dim=2):
    medium = {"kind": "lognormal", "dim": dim, "mean": 0, "variance": variance, "length": length}
    return medium | {"covariance": covariance} | ({"nu": 1.5} if covariance == "matern" else {})


def balls(values, fraction, radius=4, dim=2):
    return {
        "kind": "inclusions",
        "dim": dim,
        "values": values,
        "fraction": fraction,
        "radius": radius,
    }


def _line(values, fraction, squares):
    spec = {"medium": board(values, fraction, 1, 2), "size": 2 * squares}
    return spec, truths.short_line(values, fraction, squares)


def _board(values, fraction, side, bc):
    spec = {"medium": board(values, fraction, 2, 3), "size": side, "bc": bc}
    return spec, truths.small_board(values, fraction, 3, side, bc)


def _endless_line(values, fraction, length=2, **more):
    spec = {"medium": board(values, fraction, 1, length), "size": "infinite"}
    return spec | more, truths.endless_line(values, fraction)


def _lognormal_line(variance):
    return {"medium": field(variance, "gaussian", 2, 1), "size": "infinite"}, np.exp(-variance / 2)


def _skewed(deviation):
    medium = field(0, "gaussian", 2, 1) | {"mean": {"normal": [0, deviation]}}
    return {"medium": medium, "size": 4}, np.exp(deviation**2 / 2)


def _heavy(variance, covariance, length, bc, known=None):
    spec = {"medium": field(variance, covariance, length), "size": 16, "bc": bc}
    return spec, known or truths.lognormal_square(variance, covariance, length, 16, bc, 400_000)[0]


def _limit(medium, truth, **more):
    return {"medium": medium, "size": "infinite", "continuum": True} | more, truth


_WIDE = {"loguniform": [1e-6, 1e6]}
_MIXTURE = [1, 20], 0.7
# name: (a function that returns the specification and entry 00, rel_tol, method)
CASES = {
    "1D two phases": (lambda: _line([3, 23], 0.5, 64), 1e-3, "auto"),
    "1D skewed, plain": (lambda: _skewed(1), 0.1, "mc"),
    "1D very skewed, plain": (lambda: _skewed(2), 0.2, "mc"),
    "1D rare barrier": (lambda: _line([1, 1e-3], 1e-3, 16), 2e-2, "auto"),
    "1D contrast 1e4, rare path": (lambda: _line([1, 1e4], 0.5, 7), 0.2, "auto"),
    "1D infinite, lognormal": (lambda: _lognormal_line(2), 3e-2, "auto"),
    "1D infinite, two phases": (lambda: _endless_line(*_MIXTURE, bc="dirichlet"), 1e-2, "auto"),
    "1D infinite, the paper's method": (
        lambda: _endless_line(*_MIXTURE, bc="dirichlet"),
        5e-2,
        "paper",
    ),
    "1D infinite, barriers of 0.01": (lambda: _endless_line([1, 0.01], 0.01), 5e-2, "auto"),
    "1D infinite, barriers of 0.001": (lambda: _endless_line([1, 1e-3], 1e-3), 5e-2, "auto"),
    "1D infinite, the same of length 1": (lambda: _endless_line([1, 1e-3], 1e-3, 1), 5e-2, "auto"),
    "1D infinite, the same cut short": (
        lambda: _endless_line([1, 1e-3], 1e-3, max_work=3e5),
        5e-2,
        "auto",
    ),
    "1D infinite, values over 12 decades": (
        lambda: _endless_line([_WIDE, _WIDE], 0.5),
        0.2,
        "auto",
    ),
    "2D cut squares": (lambda: _board([1, 10], 0.4, 8, "dirichlet"), 3e-2, "auto"),
    "2D contrast 1e3, rare path": (lambda: _board([1, 1e3], 0.2, 9, "mixed"), 0.3, "auto"),
    "2D rare phase": (lambda: _board([1, 100], 1e-3, 9, "periodic"), 1e-2, "auto"),
    "1D few barriers": (lambda: _line([1, 0.01], 2e-3, 64), 3e-3, "auto"),
    "2D few strong squares": (lambda: _board([1, 100], 0.1, 12, "mixed"), 2e-2, "auto"),
    "2D few weak squares": (lambda: _board([1, 0.01], 0.03, 12, "periodic"), 3e-3, "auto"),
    "variance 8, length 8, periodic": (
        lambda: _heavy(8, "gaussian", 8, "periodic", 21.26),
        0.1,
        "auto",
    ),
    "variance 2, length 8, periodic": (
        lambda: _heavy(2, "gaussian", 8, "periodic", 2.1017),
        0.01,
        "auto",
    ),
    "variance 4, length 32, mixed": (lambda: _heavy(4, "gaussian", 32, "mixed"), 0.05, "auto"),
    "variance 8, length 8, dirichlet": (lambda: _heavy(8, "gaussian", 8, "dirichlet"), 0.1, "auto"),
    "variance 8, exponential 16, neumann": (
        lambda: _heavy(8, "exponential", 16, "neumann"),
        0.1,
        "auto",
    ),
    "variance 6, Matérn 8, mixed": (lambda: _heavy(6, "matern", 8, "mixed"), 0.1, "auto"),
    "variance 2, length 8, the paper's method": (
        lambda: _heavy(2, "gaussian", 8, "periodic", 2.1017),
        0.1,
        "paper",
    ),
    "continuum, checkerboard [3, 23]": (lambda: _limit(board([3, 23], 0.5), 69**0.5), 0.02, "auto"),
    "continuum, checkerboard [1, 9]": (lambda: _limit(board([1, 9], 0.5), 3), 0.01, "auto"),
    "continuum, checkerboard [1, 100], cut short": (
        lambda: _limit(board([1, 100], 0.5), 10, max_work=3e6),
        0.02,
        "auto",
    ),
    "continuum, checkerboard [1, 1000], cut short": (
        lambda: _limit(board([1, 1000], 0.5), 1000**0.5, max_work=3e6),
        0.02,
        "auto",
    ),
    "continuum, variance 4, Gaussian": (lambda: _limit(field(4, "gaussian", 4), 1), 0.05, "auto"),
    "continuum, variance 4, exponential": (
        lambda: _limit(field(4, "exponential", 4), 1),
        0.06,
        "auto",
    ),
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
