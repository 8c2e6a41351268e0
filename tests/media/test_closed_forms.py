"""Each closed form against quadrature of the coefficient as the paper defines it."""

import numpy as np
import pytest
from scipy.integrate import quad

from mlhom.media import examples
from mlhom.study.settings import Wave
from mlhom.study.solution1d import solutions

C, EPS, OMEGA, MICRO = 2 * np.e, 0.0125, 0.7, 0.9


def mean(function, a, b):
    return quad(function, a, b, limit=1000, epsabs=1e-12)[0] / (b - a)


def graded(x, y):
    ripple = (1 + x) * np.exp((1 + x) * OMEGA * MICRO * np.sin(y / EPS)) * np.cos(y / EPS)
    return C * (1 + np.exp(5 * OMEGA)) * x + ripple


def primitive(x):
    return quad(lambda z: np.exp(z) - (np.e - 1), 0, x)[0]


@pytest.mark.parametrize(("a", "b"), [(0, 0.125), (0.5, 0.75)])
def test_1d_examples(a, b):
    chi, phi = np.array([0.3, 0.9, 0.5]), np.array([0.25, 1.1, 1.9])
    series = mean(
        lambda x: (1 + chi @ np.sin(2 * np.pi * x * phi / EPS) ** 2) * np.exp(OMEGA), a, b
    )
    assert examples.sine_series(OMEGA, chi, phi, 1, EPS, a, b) == pytest.approx(
        1 / series, rel=1e-9
    )
    cells = mean(lambda x: (1 + chi[int(x)] * np.sin(2 * np.pi * x) ** 2) * np.exp(OMEGA), 0, 3)
    assert examples.unit_cells(OMEGA, chi.mean(), 1) == pytest.approx(1 / cells, rel=1e-7)
    wave = mean(
        lambda x: C * (1 + OMEGA) + np.exp(OMEGA * MICRO * np.sin(x / EPS)) * np.cos(x / EPS), a, b
    )
    assert examples.wave(OMEGA, MICRO, C, EPS, a, b) == pytest.approx(1 / wave, rel=1e-9)


@pytest.mark.parametrize("size", [0.125, 0.5])
def test_both_readings_of_2d_example_2(size):
    frozen, integrated = (
        mean(lambda y: graded(0.5, y), 0, size),
        mean(lambda y: graded(y, y), 0, size),
    )
    assert examples.graded_wave(OMEGA, MICRO, C, EPS, size, 0.5) == pytest.approx(frozen, rel=1e-10)
    assert examples.graded_wave_integrated(OMEGA, MICRO, C, EPS, size) == pytest.approx(
        integrated, rel=1e-9
    )


def test_limits():
    for power in (1, 2):
        cells = mean(lambda w, p=power: (np.exp(w) * 1.25) ** -p, 0, 1)
        assert examples.unit_cells_limit(1)[power - 1] == pytest.approx(cells)
        wave = mean(lambda w, p=power: (C * (1 + w)) ** -p, 0.5, 1)
        assert examples.wave_limit(C)[power - 1] == pytest.approx(wave)


def test_1d_solution():
    factor = mean(lambda w: C * (1 + np.exp(5 * w)), 0.5, 1)
    exact = factor * quad(lambda t: t * primitive(t), 0, 0.6)[0]
    assert examples.mean_solution(0.6, C) == pytest.approx(exact)
    terms = [
        mean(lambda y, x=x: graded(x, y), 0, 0.25) * quad(primitive, x - 0.25, x)[0]
        for x in (0.25, 0.5, 0.75, 1)
    ]
    u = solutions(
        np.array(OMEGA), np.array(MICRO), Wave(sizes=[0.25], constant=C, epsilon=EPS), 0, 4
    )
    assert u == pytest.approx(np.cumsum(terms))
