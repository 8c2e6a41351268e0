import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mlhom
from mlhom import homogenize, homogenize_batch
from mlhom.solver import accuracy, methods

A = np.random.default_rng(0).integers(1, 100, (6, 9))


@pytest.mark.parametrize(
    "same",
    [
        A.tolist(),
        np.asfortranarray(A),
        np.repeat(A, 2, axis=1)[:, ::2],
        (A, A.copy()),
        *(A.astype(kind) for kind in ("u1", ">i4", "f2", "f4", ">f8", np.longdouble)),
    ],
)
def test_any_real_type_and_order(same):
    assert_array_equal(homogenize(same), homogenize(A.astype(float)))


def test_input_is_left_alone():
    a = A.astype(float)
    homogenize(a)
    assert a.flags.writeable and np.array_equal(a, A)
    a.flags.writeable = False
    assert_array_equal(homogenize(a), homogenize(A))


@pytest.mark.parametrize("value", [np.nan, np.inf, -1.0])
def test_first_bad_cell_is_named(value):
    a = np.ones((3, 4, 5))
    a[1, 2, 3] = a[2, 0, 0] = value
    with pytest.raises(ValueError, match=rf"cell \(1, 2, 3\) is {value}"):
        homogenize(a)
    with pytest.raises(ValueError, match=r"along axis 1 of cell \(2, 3\) in sample 1"):
        homogenize_batch((np.ones_like(a), a))


@pytest.mark.parametrize(
    ("a", "options", "words"),
    [
        (np.ones((0, 3)), {}, "empty"),
        (1.0, {}, "1, 2 or 3 axes"),
        (np.ones((2,) * 4), {}, "homogenize_batch"),
        ([[1, 2], [3]], {}, "equal length"),
        (A + 0j, {}, "real numbers"),
        (np.ma.masked_less(A, 50), {}, "masked"),
        ((A, A, A), {}, "one array per axis"),
        (A, {"bc": "Dirichlet"}, "choose one of"),
        (A, {"spacing": (1, 2, 3)}, "one per axis"),
        (A, {"spacing": (1, 0)}, "positive"),
        (A, {"spacing": (1, 1e200)}, "one unit"),
        (A, {"tol": 0}, "tol is 0"),
        (A, {"tol": np.nan}, "tol is nan"),
        ([[1, 1], [1, 0]], {"bc": "neumann"}, r"cell \(1, 1\).*Use mixed"),
        ([1, 0, 1], {"bc": "neumann"}, "Use mixed"),
        ((np.array([[1], [0], [1]]), np.ones((3, 1))), {"bc": "neumann"}, "cut a part"),
        ([[1, 1e-40], [1, 1]], {}, "conductivity 0"),
    ],
)
def test_bad_input_names_the_cure(a, options, words):
    with pytest.raises(ValueError, match=words):
        homogenize(a, **options)


def test_neumann_allows_insulators_inside():
    a = np.ones((8, 8))
    a[2:6, 2:6] = 0
    a[3:5, 3:5] = 1
    assert 0.4 < homogenize(a, bc="neumann")[0, 0] < homogenize(a, bc="periodic")[0, 0]


def test_unconverged_solve_raises(monkeypatch):
    monkeypatch.setattr(methods, "_ITERATIONS", 2)
    with pytest.raises(mlhom.ConvergenceError, match="did not reach tol"):
        homogenize(1e9 ** np.random.default_rng(1).random((70, 70)))


def test_geometric_failure_falls_back(monkeypatch):
    expected = homogenize(A, tol=1e-10)
    monkeypatch.setattr(methods, "_GEOMETRIC_ITERATIONS", 1)
    monkeypatch.setattr(methods, "_PATIENCE", 0)
    tensor = homogenize(A)
    assert np.allclose(np.diag(tensor), np.diag(expected), rtol=1e-6, atol=0)


@pytest.mark.parametrize("bc", ["mixed", "periodic", "dirichlet", "neumann"])
@pytest.mark.parametrize("side", [8, 10, 32])
@pytest.mark.parametrize("huge", [1e15, 1e20, 1e30])
def test_an_absurd_contrast_is_solved_right_or_refused_in_words(huge, side, bc):
    a = np.full((side, side), 1.5)
    a[2:5, 2:5] = 1e9
    expected = np.diag(homogenize(a, bc=bc))
    a[2:5, 2:5] = huge
    try:
        assert np.allclose(np.diag(homogenize(a, bc=bc)), expected, rtol=3e-6, atol=0)
    except mlhom.ConvergenceError as error:
        assert "conductivity 0" in str(error)


def test_a_singular_neumann_form_is_no_traceback():
    assert np.isnan(accuracy._inverse(np.ones((1, 2, 2)))).all()
