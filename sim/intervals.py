"""Confidence intervals from independent rows of observations."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import gammainccinv, stdtrit

from ..model import Estimate
from ..model.laws import Floats

FEWEST_SIGHTINGS = 10  # rows that must have seen a thing before it has an estimate and not just a bound
_BOUND_RISK = 1e-6  # a bound has no standard error by which to widen it, so it must hold in the strictest test
_ROUNDING = 1e-13


def ratio(top: Floats, bottom: Floats, confidence: float) -> Estimate:
    """Σ top / Σ bottom, with Student's interval by the delta method (Crane and Iglehart, 1975).

    The degrees of freedom are the fewest of three: the rows less one; Satterthwaite's (1946), from the kurtosis;
    and those at which Student's quantile allows for the skewness. By Cornish and Fisher's expansion, skewness γ
    of the mean moves the quantile z by γ(2z² + 1)/6, and ν degrees move it by (z³ + z)/4ν. These are equal near
    ν = 3/γ for z = 4.4, a risk of 1e-5, and the second is then negligible at 95% unless γ is large.
    """
    rows, scale = len(top), float(bottom.sum())
    value = float(top.sum()) / scale
    residuals = (top - value * bottom) / scale
    largest = float(np.abs(residuals).max())
    if largest <= _ROUNDING * abs(value) / rows:
        # Rows that all agree show only that fewer than a few in that many would differ.
        error, freedom = abs(value) / rows, rows - 1.0
    else:
        residuals /= largest
        squares = residuals * residuals
        spread = float(squares.sum())
        skewness = abs(float(squares @ residuals)) / spread**1.5
        excess = float(squares @ squares) / spread**2 - 1 / rows
        error = max(largest * math.sqrt(spread * rows / (rows - 1)), _ROUNDING * abs(value))
        freedom = 1 / max(1 / (rows - 1), excess / 2, skewness / 3)
    reach = error * float(stdtrit(freedom, (1 + confidence) / 2))
    return Estimate(value, value - reach, value + reach, error, freedom)


def hardly_seen(amounts: Floats) -> bool:
    return int(np.count_nonzero(amounts)) < FEWEST_SIGHTINGS


def most_expected(amounts: Floats, size: float, confidence: float) -> float:
    """An upper bound on the expected total of something hardly seen: Poisson's limit on the number of sightings,
    times their mean size, which is taken to be no more than the larger of `size` and the mean seen."""
    sightings = int(np.count_nonzero(amounts))
    limit = float(gammainccinv(sightings + 1, min(_BOUND_RISK, 1 - confidence)))
    return limit * max(size, float(amounts.sum()) / max(sightings, 1))


def rate(amounts: Floats, times: Floats, size: float, confidence: float, most: float = math.inf) -> Estimate:
    """An amount per unit of time, from 0 to `most`. `size` is as for `most_expected`."""
    if not (time := float(times.sum())):
        return bound(min(most / 2, 1.0), 0.0, most)
    if hardly_seen(amounts):
        high = min(most, most_expected(amounts, size, confidence) / time)
        return bound(float(amounts.sum()) / time or high / 2, 0.0, high)
    return clipped(ratio(amounts, times, confidence), most)


def share(part: Floats, rest: Floats, stay: float, confidence: float) -> Estimate:
    """part / (part + rest). The smaller of the two is estimated, since that is where the doubt lies."""
    if part.sum() > rest.sum():
        return complement(rate(rest, part + rest, stay, confidence, 1.0))
    return rate(part, part + rest, stay, confidence, 1.0)


def complement(chance: Estimate) -> Estimate:
    """One less the chance, rounded so that a tiny chance does not become a certainty."""
    below_one = math.nextafter(1.0, 0.0)
    return replace(
        chance,
        value=min(1 - chance.value, below_one),
        low=math.nextafter(1 - chance.high, 0.0),
        high=math.nextafter(1 - chance.low, 1.0),
        standard_error=chance.standard_error and max(chance.standard_error, 1 - below_one),
    )


def bound(value: float, low: float, high: float) -> Estimate:
    return Estimate(value, low, high, bound_only=True)


def clipped(estimate: Estimate, most: float = math.inf) -> Estimate:
    return replace(estimate, low=max(estimate.low, 0.0), high=min(estimate.high, most))
