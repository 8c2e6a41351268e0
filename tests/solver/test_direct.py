"""Elimination, which serves very small planes with dirichlet conditions."""

import numpy as np
import pytest
from oracle import oracle

from mlhom import homogenize, homogenize_batch
from mlhom.solver import direct
from mlhom.solver.problem import check


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (6, 1), (2, 2), (3, 16), (16, 7), (16, 16)])
@pytest.mark.parametrize(("contrast", "tol"), [(50, 1e-9), (2e5, 1e-6)])
def test_it_is_far_within_tol(shape, contrast, tol):
    rng, spacing = np.random.default_rng(sum(shape)), (1.0, 2.0)
    smooth, two_phases = (
        contrast ** rng.random((2, 10, *shape)),
        rng.choice([1, contrast], (2, 9, *shape)),
    )
    a = tuple(np.concatenate([smooth, two_phases], axis=1))
    assert direct.suits(check(a, "dirichlet", spacing, tol, batch=True)).all()
    found = homogenize_batch(a, bc="dirichlet", spacing=spacing, tol=tol)
    for tensor, *sample in zip(found, *a, strict=True):
        exact = oracle(tuple(sample), "dirichlet", spacing)
        scale = np.sqrt(np.outer(np.diag(exact), np.diag(exact)))
        assert abs((tensor - exact) / scale).max() < 0.01 * tol


def test_each_sample_of_a_batch_takes_its_own_method():
    a = np.random.default_rng(0).lognormal(size=(600, 8, 8))
    a[3, 2, 2], a[20, 1] = 0, 1e9
    assert list(np.flatnonzero(~direct.suits(check(a, "dirichlet", None, 1e-6, True)))) == [3, 20]
    found = homogenize_batch(a, bc="dirichlet")
    assert all(np.array_equal(found[k], homogenize(a[k], bc="dirichlet")) for k in (0, 3, 20, 599))
