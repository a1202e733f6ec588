"""The formulas of Deswal and Malik (2015) for exponential repair, as printed and mended."""

from typing import NamedTuple


class Rates(NamedTuple):
    main_failure: float = 0.3
    spare_failure: float = 0.4
    onset: float = 0.5
    clearing: float = 1.2
    main_repair: float = 2.0
    spare_repair: float = 1.5


class Formula(NamedTuple):
    printed: float
    mended: float


def formulas(rates: Rates, *, misprinted_p70: bool = False) -> dict[str, Formula]:
    """(8), (12), (16) and (18) by measure, with the paper's symbols.

    (1) gives p70 = g*(β + λ), but its own sum to one needs g1*, which we take unless `misprinted_p70`. N2 and D2
    open one bracket more than they close, and we drop it. p77.10 is not defined: only p7,10 p10,7 makes N4 resemble
    the solution of (17).
    """
    lam, lam1, beta, beta1, alpha, alpha1 = rates
    mu0, mu1, mu2, mu3 = 1 / (beta + lam), 1 / (alpha + beta + lam1), 1 / (beta1 + lam), 1 / (beta1 + lam1)
    mu7, mu9 = 1 / (alpha1 + beta + lam), mu2
    p01, p02, p20, p23, p31, p35 = lam * mu0, beta * mu0, beta1 * mu2, lam * mu2, beta1 * mu3, lam1 * mu3
    p10, p13, p14, p96, p47 = alpha * mu1, beta * mu1, lam1 * mu1, lam * mu9, alpha / (alpha + beta)
    p70, p79, p7_10 = alpha / (alpha + beta + lam) if misprinted_p70 else alpha1 * mu7, beta * mu7, lam * mu7
    p77_10 = p7_10 * p47
    # Three sums that recur: in proportion, the entries into S1, into S3, and into S7 from either.
    to1, to3 = p01 + p02 * p23 * p31, p02 * p23 + p01 * p13
    to7 = p14 * to1 + p35 * to3

    d1 = (1 - p13 * p31) * (1 - p02 * p20) - p10 * to1
    n1, mended_n1 = (
        (1 - p13 * p31) * (p02 * mu2 + mu0) + p01 * (mu1 + p13 * mu) + p02 * p23 * (mu1 * p31 + mu3)
        for mu in (mu1, mu3)
    )

    def cycle(in1: float, in3: float, in9: float, in10: float) -> float:
        early = (mu0 + mu2 * p02) * (1 - p13 * p31) + in3 * to3 + in1 * to1
        return early * p70 + to7 * (mu7 + p79 * in9 + p7_10 * in10)

    # The μ′ of (5) add an outage, which lasts longer if it starts in bad weather.
    outage = (1 + beta / beta1) / alpha
    delayed = outage + 1 / beta1
    n2, d2 = cycle(mu1, mu3, mu9, 0), cycle(mu1 + p14 * outage, mu3 + p35 * delayed, mu9 + p96 * delayed, outage)

    n3 = (mu7 + p7_10 / alpha) * to7 + p70 * (alpha + lam1) / alpha * mu1 * to1
    after_bad_weather = p70 * to3 * p35 + to7 * p79 * p96

    n4 = p70 * p01 * (1 - p13 * p31) - p14 * (p70 * p47 + 1 - p77_10) * to1 + (p70 + p35) * to3
    of_17 = p70 * p01 * (1 - p13 * p31) + p14 * (1 - p70 * p47 - p77_10) * to1 + (p70 + p35 * (1 - p70 - p77_10)) * to3
    # (17) counts one return to an outage. The weather stops that repair β / α more times, on average.
    returns = after_bad_weather + (p70 * to1 * p14 + to7 * p7_10) * (1 - p47)
    return {
        "mtsf": Formula(n1 / d1, mended_n1 / d1),
        "availability": Formula(n2 / d2, n2 / d2),
        "busy_repair": Formula(n3 / d2, (n3 + after_bad_weather / alpha) / d2),
        "visits": Formula(n4 / d2, (of_17 + returns * beta / alpha) / d2),
    }
