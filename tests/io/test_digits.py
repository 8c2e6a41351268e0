from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mlhom.io.digits import outwards, with_half_width


@pytest.mark.parametrize(
    ("value", "half_width", "text"),
    [
        (17.58731, 0.6512, "17.59 ± 0.66"),
        (9.913801, 4e-5, "9.913801 ± 0.000040"),
        (1234.5, 99.6, "1230 ± 100"),
        (-1e-9, 0.02, "0.000 ± 0.020"),
        (2.34567e-13, 1.2e-15, "(2.346 ± 0.012)e-13"),
        (123456789.0, 43210.0, "(1.23457 ± 0.00044)e+08"),
        (0.968123, None, "0.97 ± ∞"),
        (0.0, 0.0, "0 ± 0"),
    ],
)
def test_a_value_has_the_digits_of_its_half_width(value, half_width, text):
    assert with_half_width(value, half_width) == text


@given(st.floats(-1e300, 1e300), st.floats(0, 1e300))
def test_any_numbers_can_be_written(value, half_width):
    assert "±" in with_half_width(value, half_width)


@given(st.floats(-1e300, 1e300, allow_subnormal=False), st.integers(1, 7))
def test_bounds_still_hold_as_written(value, digits):
    low, high = map(Decimal, outwards(value, value, digits))
    assert low <= Decimal(repr(value)) <= high
