import math
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from standby.model import Estimate
from standby.views.digits import duration, figure, nines, span


def around(value, error):
    return Estimate(value, value - error, value + error)


@pytest.mark.parametrize(
    ("estimate", "complement", "text"),
    [
        (around(0.123456, 0.0042), False, "0.123 ± 0.005"),
        (around(0.123456, 0.0012), True, "0.8765 ± 0.0013"),
        (around(1234.5, 62), False, "1,230 ± 70"),
        (around(3.571e-9, 4.2e-11), True, "0.99999999643 ± 5e-11"),
        (around(2.51e-18, 4.2e-20), True, "1 - 2.51e-18 ± 5e-20"),
        (Estimate(1e-6, 0, 2.04e-6, bound_only=True), True, "at least 0.9999979"),
        (Estimate(1e-6, 0, 2.04e-6, bound_only=True), False, "at most 2.1e-6"),
        (Estimate(5678, 5678, math.inf, bound_only=True), False, "at least 5,600"),
    ],
)
def test_only_supported_digits_are_shown(estimate, complement, text):
    assert figure(estimate, complement=complement) == text


@settings(max_examples=300)
@given(st.floats(1e-20, 1e20), st.floats(1e-14, 5), st.floats(1e-14, 0.999), st.integers(2, 12))
def test_what_is_shown_covers_the_interval(value, above, below, digits):
    estimate = Estimate(value, value * (1 - below), value * (1 + above))
    centre, error = (Decimal(part.replace(",", "")) for part in figure(estimate, digits).split(" ± "))
    assert centre - error <= Decimal(estimate.low) <= Decimal(estimate.high) <= centre + error
    low, high = (float(part.replace(",", "")) for part in span(estimate).split(" to "))
    assert low <= estimate.low <= estimate.high <= high


def test_downtime_and_nines():
    assert duration(around(1e-5, 4e-8), "year") == "5.256 ± 0.022 min"
    assert (nines(around(0.001, 0)), nines(around(0.001, 0.0001))) == ("3.0 nines", "2.9 nines")
