"""The system of Nandal, Malik and Sureria (2013): its MTSF as tabulated, and its rivals without the priorities."""

from typing import NamedTuple

from ...model import Graph
from ...model.systems import Costs

COSTS = Costs(revenue=5000, repair=150, maintenance=75, visit=50)


class Rates(NamedTuple):
    due: float
    failure: float = 0.13
    degradation: float = 0.17
    degraded_failure: float = 0.21
    repair: float = 2.1
    maintenance: float = 2.7

    def __str__(self) -> str:
        return "α0 = {:g}, λ = {:g}, λ1 = {:g}, λ2 = {:g}, θ = {:g}, β = {:g}".format(*self)


def mtsf(rates: Rates, *, with_p61: bool, with_slip: bool) -> float:
    """(7) for exponential times, with the paper's symbols, and the plus sign that our copy lacks after μ1.

    N1 is printed without p61. Table 1 also has a slip that is not in the text: over a common denominator,
    1 - p15 p56 is λ α0 + λ λ2 + λ1 λ2, and the table follows if λ λ2 is taken as λ1 λ2.
    """
    alpha0, lam, lam1, lam2, theta, beta = rates
    mu0 = mu1 = 1 / (lam + lam1)
    mu2, mu5, mu6 = 1 / (lam + lam1 + theta), 1 / (lam2 + alpha0), 1 / (lam2 + alpha0 + beta)
    mu4 = mu7 = 1 / (lam2 + alpha0 + theta)
    p01, p02, p14, p15, p20, p27 = lam1 * mu0, lam * mu0, lam * mu1, lam1 * mu1, theta * mu2, lam1 * mu2
    p41, p54, p56, p61, p71 = theta * mu4, lam2 * mu5, alpha0 * mu5, beta * mu6, theta * mu7
    to4 = p14 + p15 * p54
    first = 1 - p15 * p56 * (p61 if with_p61 else 1) - p41 * to4 + with_slip * (lam1 - lam) * lam2 * mu1 * mu5
    n1 = first * (mu0 + p02 * (mu2 + p27 * mu7)) + (p01 + p02 * p27 * p71) * (mu1 + to4 * mu4 + p15 * (mu5 + p56 * mu6))
    return n1 / ((1 - p02 * p20) * (1 - p15 * p56 * p61 - p41 * to4))


def rival(rates: Rates, *, good_unit_first: bool) -> Graph:
    """The crew takes jobs in the order they come. Unless `good_unit_first`, a degraded unit runs until it stops.

    The paper compares its system with one without priorities, but does not describe it, so this is our reading.
    A state is a pair: the running unit or the later job, and the waiting unit or the job in hand.
    """
    wear = {
        "good": {"repair": rates.failure, "degraded": rates.degradation},
        "degraded": {"repair": rates.degraded_failure, "maintenance": rates.due},
    }
    work = {"repair": rates.repair, "maintenance": rates.maintenance}
    pairs, edges = [("good", "good")], []
    for first, second in pairs:
        moves = [(new, second, rate) for new, rate in wear.get(first, {}).items()]
        moves += [(first, "good", work[second])] if second in work else []
        for one, other, rate in moves:
            handed_over = one in work or (good_unit_first and other == "good")
            target = (other, one) if handed_over and other in wear else (one, other)
            pairs += [] if target in pairs else [target]
            edges.append({"from": f"{first}, {second}", "to": ", ".join(target), "rate": rate})
    return Graph.read(
        {
            "name": f"{rates}, {'no priority for maintenance' if good_unit_first else 'no priorities'}",
            "initial": "good, good",
            "down": [", ".join(pair) for pair in pairs if pair[0] in work],
            "busy": {job: [", ".join(pair) for pair in pairs if pair[1] == job] for job in work},
            "transitions": edges,
            "costs": COSTS,
        }
    )
