"""The default grid method against the paper's scheme, and its cost on hard laws.

    python benchmarks/pde_speed.py

Each hard case runs in a process of its own, so that its peak memory can be read.
"""

import math
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from standby.model import Declined, Plant, Priority, Settings, laws
from standby.pde.engine import solve
from standby.pde.paper import solve_fixed


def priority(rate, main, spare):
    return Priority(main={"failure_rate": rate, "repair": main}, spare={"failure_rate": rate, "repair": spare})


def log(size, seed):
    return laws.Observed([0, *np.random.default_rng(seed).lognormal(0, 1.3, size)])


def two_crews(kinds, count):
    repairs = [laws.Erlang(k=2, mean=1 + 0.4 * kind) for kind in range(kinds)]
    units = [{"failure_rate": 0.1 / count, "repair": repair, "count": count} for repair in repairs]
    return Plant(units=units, needed=2, crews=2)


HARD = {
    "unavailability 1e-10": lambda: priority(1e-5, laws.Lognormal(mean=1, sd=2), laws.Weibull(shape=1.5, scale=1)),
    "shapes of 0.5": lambda: priority(0.5, laws.Weibull(shape=0.5, scale=1), laws.Gamma(shape=0.5, scale=2)),
    "means 4,000 apart": lambda: priority(0.1, laws.Lognormal(mean=4000, sd=8000), laws.Deterministic(value=1)),
    "fixed times 1 and √2": lambda: priority(1, laws.Deterministic(value=1), laws.Deterministic(value=math.sqrt(2))),
    "fixed times 1 and 1.001": lambda: priority(1, laws.Deterministic(value=1), laws.Deterministic(value=1.001)),
    "two logs of 30 times": lambda: priority(0.1, log(30, 1), log(30, 2)),
    "two logs of a million": lambda: priority(0.1, log(10**6, 1), log(10**6, 2)),
    "two crews, 5 unlike units": lambda: two_crews(5, 1),
    "two crews, 6 unlike units": lambda: two_crews(6, 1),
    "two crews, 40 twins": lambda: two_crews(1, 40),
}


def timed(work):
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def against_paper():
    weibull = laws.Weibull(shape=2, scale=1)
    model, load = priority(1, weibull, weibull), weibull.mean
    exact = load**2 / 2 / (1 + load + load**2 / 2)
    schemes = {
        "default at 1e-8": lambda: solve(model, Settings(tolerance=1e-8)).measures["unavailability"].value,
        "paper at N = 320": lambda: solve_fixed(model, 6, 320).unavailability,
    }
    rounds = [[timed(scheme) for scheme in schemes.values()] for _ in range(30)]
    best = [min(runs) for runs in zip(*rounds, strict=True)]
    for name, (seconds, value) in zip(schemes, best, strict=True):
        print(f"{name:28}{1e3 * seconds:8.1f} ms   error {abs(value - exact):.0e}")
    print(f"default / paper: {best[0][0] / best[1][0]:.2f} (target: at most 1)\n")


def hard_case(name):
    model = HARD[name]()

    def attempt():
        try:
            return f"unavailability {solve(model, Settings()).measures['unavailability'].value:.7g}"
        except Declined as reason:
            return f"declined: {reason}"

    seconds, outcome = timed(attempt)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{name:28}{seconds:8.2f} s {peak:6.0f} MB   {outcome}"


if __name__ == "__main__":
    against_paper()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for line in pool.map(hard_case, HARD):
            print(line, flush=True)
