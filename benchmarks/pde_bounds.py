"""Count how often the grid engine's error bounds hold, on random models with exact answers.

    python benchmarks/pde_bounds.py [--models 600] [--seed 1] [--method paper]

The answers come from the analytic engine, or from theory where two hard laws overlap.
"""

import argparse
import math
from collections import Counter

import numpy as np
from numpy.polynomial import chebyshev
from scipy import stats

from standby.analytic.engine import solve as solve_analytic
from standby.model import Declined, Estimate, Graph, Maintenance, Plant, Priority, Settings, Weather, laws
from standby.pde.engine import solve


def spread(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def phase_law(rng, mean):
    if rng.random() < 0.6:
        return laws.Erlang(k=int(rng.integers(1, 5)), mean=mean)
    stages = [(0.9, laws.Exponential(mean=1)), (0.1, laws.Erlang(k=2, mean=spread(rng, 2, 40)))]
    return laws.Mixture(stages).with_parameters({"mean": mean})


def hard_law(rng, mean):
    choices = [
        lambda: laws.Lognormal(mean=1, sd=rng.choice([0.05, 0.5, 2, 3])),
        lambda: laws.Weibull(shape=rng.choice([0.5, 0.7, 2, 8]), scale=1),
        lambda: laws.Gamma(shape=rng.choice([0.3, 0.5, 1.5]), scale=1),
        lambda: laws.InverseGaussian(mean=1, sd=spread(rng, 0.2, 2)),
        lambda: laws.Pareto(shape=rng.uniform(1.4, 4), scale=1),
        lambda: laws.Deterministic(value=1),
        lambda: laws.Uniform(low=rng.choice([0, 0.3, 0.9]), high=1),
        lambda: laws.Triangular(low=0.1, mode=rng.uniform(0.1, 1), high=1),
        lambda: laws.Observed([0, 1, *rng.lognormal(0, 1, rng.choice([2, 10, 300]))]),
        lambda: laws.Shifted(hard_law(rng, 1), shift=spread(rng, 0.05, 2)),
        lambda: laws.Mixture([(0.8, hard_law(rng, 1)), (0.2, hard_law(rng, spread(rng, 0.1, 20)))]),
    ]
    law = choices[rng.integers(len(choices))]()
    return law.scaled(mean / law.mean)


def two_units(rng, second_law):
    """Ordinary, rare or stiff, in either order."""
    means = [1.0, rng.choice([spread(rng, 0.2, 5), spread(rng, 0.2, 5), 4000])]
    load = rng.choice([1, 1, 1e-2, 1e-5]) / rng.choice([max(means), math.sqrt(means[1])])
    repairs = [draw(rng, mean) for draw, mean in zip((hard_law, second_law), rng.permutation(means), strict=True)]
    units = [{"failure_rate": load * spread(rng, 0.1, 2), "repair": repairs[n]} for n in rng.permutation(2)]
    return units, load


def by_analytic(model):
    result = solve_analytic(model, Settings(tolerance=1e-9, max_seconds=5))
    return model, {**result.measures, **result.states}


def priority(rng):
    (main, spare), _ = two_units(rng, phase_law)
    return by_analytic(Priority(main=main, spare=spare))


def weather(rng):
    rule = str(rng.choice(["restart", "resume"]))
    (main, spare), _ = two_units(rng, hard_law if rule == "restart" else phase_law)
    longest = max(main["repair"].mean, spare["repair"].mean)
    onset = spread(rng, 0.05, 1 if rule == "restart" else 20) / longest
    spells = {"onset_rate": onset, "clearing_rate": onset * spread(rng, 1, 10)}
    return by_analytic(Weather(main=main, spare=spare, weather=spells, interrupted_repair=rule))


def maintenance(rng):
    rule = str(rng.choice(["restart", "resume"]))
    (first, second), load = two_units(rng, hard_law if rule == "restart" else phase_law)
    names = ("failure_rate", "degradation_rate", "degraded_failure_rate", "maintenance_rate")
    unit = {name: load * spread(rng, 0.1, 3) for name in names}
    unit |= {"repair": first["repair"], "maintenance": second["repair"]}
    return by_analytic(Maintenance(unit=unit, interrupted_repair=rule))


def plant(rng):
    """Two crews, for one unit with a hard law and twins with phases."""
    load = rng.choice([1, 1e-3])
    units = [
        {"failure_rate": load * spread(rng, 0.1, 1), "repair": draw(rng, spread(rng, 0.5, 2)), "count": count}
        | {"start_failure": rng.choice([0, 0.1]), "standby_failure_rate": load * rng.choice([0, 0.05])}
        for draw, count in ((hard_law, 1), (phase_law, 2))
    ]
    spells = {"onset_rate": 0.2, "clearing_rate": 1} if rng.random() < 0.3 else None
    return by_analytic(Plant(units=units, crews=2, needed=int(rng.integers(1, 3)), weather=spells))


def timer_graph(rng):
    """An inspection timer runs on while a repair stops and starts, so the two clocks move at different speeds."""
    rates = [("new", "up"), ("up", "repair"), ("repair", "waiting"), ("waiting", "repair"), ("waiting", "lost")]
    transitions = [{"from": a, "to": b, "rate": spread(rng, 0.1, 2)} for a, b in [*rates, ("lost", "up")]]
    timed = [("up", "up", "timer"), ("repair", "lost", "timer"), ("waiting", "repair", "timer")]
    transitions += [{"from": a, "to": b, "on": on} for a, b, on in timed]
    transitions += [
        {"from": "repair", "to": b, "on": "fix", "probability": p} for b, p in (("up", 0.8), ("repair", 0.2))
    ]
    draws = [hard_law, phase_law][:: rng.choice([1, -1])]
    activities = {"timer": draws[0](rng, spread(rng, 1, 5)), "fix": draws[1](rng, 1)}
    paused = {"fix": ["waiting"]}
    return by_analytic(
        Graph(initial="new", down=["lost"], transitions=transitions, activities=activities, paused=paused)
    )


def exactly(**values):
    return {name: Estimate(v, v * (1 - 1e-12), v * (1 + 1e-12)) for name, v in values.items()}


def twins(rng):
    """With equal units, unavailability is Erlang's loss formula, whatever the law."""
    load = spread(rng, 1e-5, 3)
    unit = {"failure_rate": load, "repair": hard_law(rng, 1)}
    total = 1 + load + load**2 / 2
    return Priority(main=unit, spare=unit), exactly(
        unavailability=load**2 / 2 / total, visits=load * (1 + load) / total
    )


def lattice(rng):
    """Both repairs are fixed or observed, in whole units of time."""
    repairs = [laws.Observed([*rng.integers(0, 13, rng.choice([0, 2, 8])), rng.integers(1, 13)]) for _ in range(2)]
    load = rng.choice([0.3, 0.1, 1e-5])
    main, spare = ({"failure_rate": load * spread(rng, 0.2, 2), "repair": law} for law in repairs)
    model = Priority(main=main, spare=spare)
    return model, lattice_answer(model)


def lattice_answer(model, points=12):
    """The priority system's integral equations by Chebyshev collocation. Between whole times the solution is an
    entire function, so this is exact to rounding:

        φB(x) + λs ∫ φB(x+t) S̄(t) dt = λ R̄(x) + λ ∫ φC(t) R̄(x+t) dt, and likewise for φC with no first term.
    """
    lam, lam_s, main, spare = model.main.failure_rate, model.spare.failure_rate, model.main.repair, model.spare.repair
    cells = round(max(main.times[-1], spare.times[-1]))
    nodes = chebyshev.chebpts1(points)
    times = (np.arange(cells)[:, None] + (nodes + 1) / 2).ravel()
    primitive = chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(nodes, points - 1)), lbnd=-1) / 2

    def integral(ends):
        """The matrix from φ at the nodes to its integral from 0 to each end."""
        place = np.clip(ends[:, None] - np.arange(cells), 0, 1)
        return (chebyshev.chebvander(2 * place - 1, points) @ primitive).reshape(len(ends), -1)

    def mean(law, function):
        return sum(weight * function(time) for time, weight in zip(law.times, law.weights, strict=True))

    def outlasting(law):
        return mean(law, lambda time: integral(times + time) - integral(times))

    def outlasted(law):
        return mean(law, lambda time: integral(time - times))

    one = np.eye(len(times))
    matrix = np.block(
        [
            [one + lam_s * outlasting(spare), -lam * outlasted(main)],
            [-lam_s * outlasted(spare), one + lam * outlasting(main)],
        ]
    )
    phi_b, phi_c = np.split(np.linalg.solve(matrix, np.append(lam * main.sf(times), 0 * times)), 2)
    weights = integral(np.array([cells]))[0]
    overlap = [mean(law, lambda time: np.minimum(time, times)) for law in (spare, main)]
    masses = np.array(
        [1, weights @ phi_b, weights @ phi_c, weights @ (lam_s * phi_b * overlap[0] + lam * phi_c * overlap[1])]
    )
    a, b, c, d = masses / masses.sum()
    shares = {"all fit": a, "main out": b, "spare out": c}
    return exactly(unavailability=d, failure_frequency=lam_s * b + lam * c, **shares)


def race(rng):
    """Two gamma times of one scale start together. The first wins with a beta probability."""
    shapes, rate = [spread(rng, 0.4, 6) for _ in range(2)], spread(rng, 0.1, 2)
    ends = [{"from": "race", "to": name, "on": name} for name in ("first", "second")]
    rates = [{"from": a, "to": b, "rate": rate} for a, b in (("up", "race"), ("first", "up"), ("second", "up"))]
    activities = {
        name: laws.Gamma(shape=shape, scale=1) for name, shape in zip(("first", "second"), shapes, strict=True)
    }
    model = Graph(initial="up", down=["first"], transitions=ends + rates, activities=activities)
    wins = stats.beta.cdf(0.5, *shapes)
    shorter = sum(a * stats.beta.cdf(0.5, a + 1, b) for a, b in (shapes, shapes[::-1]))
    return model, exactly(unavailability=wins / (2 + rate * shorter))


FAMILIES = (priority, weather, maintenance, plant, timer_graph, twins, lattice, race)


def trials(count, seed, method="default", tolerances=(1e-3, 1e-6, 1e-6, 1e-8)):
    """For each model: its family, and the largest error as a share of its bound, or why there is no answer."""
    families = FAMILIES if method == "default" else (priority, twins)
    for number in range(count):
        rng, family = np.random.default_rng([seed, number]), families[number % len(families)]
        try:
            model, exact = family(rng)
        except Declined:
            yield family.__name__, "no exact answer"
            continue
        try:
            result = solve(model, Settings(tolerance=rng.choice(tolerances), method=method, max_seconds=20))
        except Declined:
            yield family.__name__, "declined"
            continue
        found = {**result.measures, **result.states}
        yield family.__name__, max(share_of_bound(found[name], truth) for name, truth in exact.items())


def share_of_bound(found, truth):
    reach = found.high - found.value if truth.value > found.value else found.value - found.low
    return abs(found.value - truth.value) / (reach + 2 * truth.half_width + 1e-300)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", type=int, default=600)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--method", choices=["default", "paper"], default="default")
    options = parser.parse_args()
    counts, worst = Counter(), Counter()
    for family, outcome in trials(options.models, options.seed, options.method):
        if not isinstance(outcome, str):
            worst[family], outcome = max(worst[family], outcome), "held" if outcome <= 1 else "broken"
        counts[family, outcome] += 1
        counts["all", outcome] += 1
    worst["all"] = max(worst.values())
    outcomes = ("held", "broken", "declined", "no exact answer")
    print(f"{'models':12}", *(f"{outcome:>15}" for outcome in outcomes), "  worst error / bound")
    for family, share in worst.items():
        print(f"{family:12}", *(f"{counts[family, outcome]:15}" for outcome in outcomes), f"{share:21.2f}")
    return int(counts["all", "broken"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
