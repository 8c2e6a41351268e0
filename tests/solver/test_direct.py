"""Elimination, which serves very small planes and the samples of `estimate`."""

from dataclasses import replace

import numpy as np
import pytest
from oracle import oracle

from mlhom import homogenize, homogenize_batch
from mlhom.solver import (
    BOUNDARY_CONDITIONS,
    accuracy,
    cell,
    direct,
    methods,
    sample_tensors,
    schemes,
)
from mlhom.solver.problem import Results, check

SHAPES = [(1, 1), (1, 5), (6, 1), (2, 2), (3, 16), (16, 7), (13, 13), (16, 16)]


def eliminate(problems, dtype=np.float64):
    results = Results.empty(len(problems.scales), 2)
    direct.solve_directly(problems, np.arange(len(problems.scales)), dtype, results)
    return results


def relative(found, exact):
    diagonal = np.einsum("...ii->...i", exact)
    return np.nanmax(abs(found - exact) / np.sqrt(diagonal[..., None] * diagonal[..., None, :]))


@pytest.mark.parametrize("bc", BOUNDARY_CONDITIONS)
@pytest.mark.parametrize("shape", SHAPES)
def test_against_a_sparse_solver(shape, bc):
    a = tuple(1e4 ** np.random.default_rng(sum(shape)).random((2, 3, *shape)))
    problems = check(a, bc, (1.0, 2.0), 1e-6, batch=True)
    found = accuracy.tensors(problems, eliminate(problems))
    for tensor, *sample in zip(found, *a, strict=True):
        assert relative(tensor, oracle(tuple(sample), bc, (1.0, 2.0))) < 1e-10


@pytest.mark.parametrize("bc", BOUNDARY_CONDITIONS)
@pytest.mark.parametrize("scheme", [schemes.cells, schemes.corners])
def test_networks_of_unequal_cells_against_multigrid(scheme, bc):
    rng = np.random.default_rng(0)
    problems = check(rng.lognormal(size=(3, 9, 6)), bc, (1, 2), 1e-13, batch=True)
    widths = [(x := 0.5 + rng.random(n)) / x.mean() for n in (9, 6)]
    network = scheme(replace(problems, loads=(1,)) if bc == "mixed" else problems, widths)
    found = accuracy.tensors(network, eliminate(network))
    assert np.nanmax(abs(found - cell.solve_tensors(network))) < 1e-6


@pytest.mark.parametrize("bc", BOUNDARY_CONDITIONS)
@pytest.mark.parametrize(("weak", "share"), [(1e-2, 0.5), (1e-5, 0.4), (1e-5, 0.9), (0, 0.6)])
def test_round_off_stays_far_within_its_allowance(bc, weak, share):
    """Single precision shows what double precision does to its own last digits."""
    strong = np.random.default_rng(1).random((48, 20, 20)) < share
    a = np.where(strong, 1.0, weak or 1e-3 * (bc == "neumann")).repeat(2, 1).repeat(2, 2)
    problems = check(a, bc, None, 1e-6, batch=True)
    single, double = eliminate(problems, np.float32), eliminate(problems)
    assert np.all(abs(np.einsum("nii->ni", single.forms - double.forms)) < single.errors / 8)


@pytest.mark.parametrize("bc", ["periodic", "mixed", "dirichlet"])
@pytest.mark.parametrize("weak", [0, 1e-3, 1e-10])
def test_samples_of_one_law_keep_their_tolerance_and_their_zeros(bc, weak, monkeypatch):
    a = np.where(np.random.default_rng(2).random((20, 24, 18)) < 0.58, 1.0, weak)
    exact, used, solve = (
        homogenize_batch(a, bc=bc, spacing=(2, 1), tol=1e-7),
        [],
        direct.solve_directly,
    )
    monkeypatch.setattr(methods.direct, "solve_directly", lambda *x: used.append(1) or solve(*x))
    found = sample_tensors(a, bc, (2, 1), 1e-6, off_diagonal=True)
    assert used and np.allclose(found[:, [0, 1], [0, 1]], exact[:, [0, 1], [0, 1]], 1.1e-6, 0)
    assert np.allclose(found, exact, rtol=0, atol=1e-3 * exact.max())
    assert (exact[:, 0, 0] == 0).any() == (weak == 0 and bc != "dirichlet")


def test_each_sample_of_a_batch_takes_its_own_method():
    a = np.random.default_rng(0).lognormal(size=(600, 8, 8))
    a[3, 2, 2], a[20, 1:7, 1:7] = 0, 1e9
    found = homogenize_batch(a, bc="dirichlet")
    assert all(np.array_equal(found[k], homogenize(a[k], bc="dirichlet")) for k in (0, 3, 20, 599))
    assert relative(found[20], homogenize(a[20], bc="dirichlet", tol=1e-9)) < 1e-6
