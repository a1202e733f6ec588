"""How often the compiled simulator's 95% intervals hold the truth, with its stop rule on.

    python benchmarks/sim_coverage.py [--seeds 1000] [--jobs 2]

The truth comes from the analytic engine. Each share should lie from 93% to 97%. With 1,000 seeds chance alone puts
about one in 300 outside, so the exit status is 1 only for a share that is outside by more than chance explains.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.special import stdtr

from standby.analytic import engine as analytic
from standby.model import Maintenance, Model, Plant, Priority, Result, Settings, Weather
from standby.sim import engine as sim

LONG_TAILED = "lognormal(mean=8, sd=16)"
MODELS: dict[str, Model] = {
    "ordinary": Weather(
        main={"failure_rate": 0.3, "repair": "weibull(shape=2, scale=0.6)"},
        spare={"failure_rate": 0.4, "repair": "lognormal(mean=0.7, sd=0.5)"},
        weather={"onset_rate": 0.5, "clearing_rate": 1.2},
        costs={"revenue": 5000, "repair": 350, "visit": 100},
    ),
    "long-tailed": Plant(units=[{"count": 2, "failure_rate": 0.03, "repair": LONG_TAILED}]),
    "rare": Maintenance(
        unit={
            "failure_rate": 1e-6,
            "degradation_rate": 1e-4,
            "degraded_failure_rate": 1e-5,
            "maintenance_rate": 1e-3,
            "repair": "erlang(k=2, mean=8)",
            "maintenance": "uniform(low=0.5, high=1)",
        }
    ),
    "rare, long-tailed": Plant(units=[{"count": 3, "failure_rate": 1e-5, "repair": LONG_TAILED}]),
    "ageing": Priority(
        main={"life": "erlang(k=3, mean=2)", "repair": "erlang(k=2, mean=0.8)"},
        spare={"life": "erlang(k=2, mean=1.5)", "repair": "erlang(k=3, mean=1)"},
    ),
}


def trial(model: Model, truth: Result, precision: float, seed: int) -> dict[str, tuple[bool, float]]:
    """For each measure, whether its interval holds the truth, and the chance of an error as large as it made."""
    found = sim.solve(model, Settings(seed=seed, precision=precision)).measures
    outcomes = {}
    for name, exact in truth.measures.items():
        estimate = found[name]
        distance = abs(estimate.value - exact.value) / (estimate.standard_error or math.inf)
        chance = 2 * stdtr(estimate.degrees_of_freedom or 1, -distance)
        outcomes[name] = (estimate.low <= exact.value <= estimate.high, float(chance))
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--precision", type=float, default=0.01)
    parser.add_argument("models", nargs="*", default=list(MODELS), metavar="MODEL")
    options = parser.parse_args()
    allowed, failed = max(0.02, 3.5 * math.sqrt(0.95 * 0.05 / options.seeds)), False
    print(f"{'model':19}{'measure':19}{'held':>7}{'smallest p':>12}")
    with ProcessPoolExecutor(options.jobs) as pool:
        for number, name in enumerate(options.models):
            truth = analytic.solve(MODELS[name], Settings())
            seeds = range(number * options.seeds, (number + 1) * options.seeds)
            trials = list(pool.map(partial(trial, MODELS[name], truth, options.precision), seeds, chunksize=25))
            for measure in truth.measures:
                held, chances = np.array([outcome[measure] for outcome in trials]).T
                mark = "" if 0.93 <= held.mean() <= 0.97 else "  outside 93% to 97%"
                print(f"{name:19}{measure:19}{held.mean():7.1%}{chances.min():12.1e}{mark}", flush=True)
                failed |= abs(held.mean() - 0.95) > allowed
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
