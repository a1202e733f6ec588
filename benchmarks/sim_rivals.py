"""Time to ±0.1% on unavailability, on one core, against RePyability's compiled path and Cimba.

    pip install "repyability==0.15" cimba
    python benchmarks/sim_rivals.py

The model is two identical cold units with two crews and Weibull repair. Compiling is left out for all three. A rival
is given the number of replications that it needs, from an untimed trial.
`standby` is timed with its pilot, its stop rule and all its measures.
"""

import math
import time
from collections.abc import Callable
from statistics import median

import cimba
import numpy as np
import surpyval
from repyability import RepairableRBD

from standby.model import Plant, Settings
from standby.sim.engine import solve

FAILURE_RATE, SHAPE, SCALE = 1.0, 2.0, 1.0
PRECISION, DURATION, TRIAL, REPEATS = 0.001, 10_000.0, 400, 5
LOAD = FAILURE_RATE * SCALE * math.gamma(1 + 1 / SHAPE)
EXACT = LOAD**2 / 2 / (1 + LOAD + LOAD**2 / 2)  # Erlang's loss formula


def by_standby(seed: int) -> float:
    unit = {"count": 2, "failure_rate": FAILURE_RATE, "repair": f"weibull(shape={SHAPE}, scale={SCALE})"}
    result = solve(Plant(units=[unit], crews=2), Settings(seed=seed, precision=PRECISION))
    return result.measures["unavailability"].value


def by_repyability(replications: int, seed: int) -> tuple[float, float]:
    """Unavailability and its 95% half-width."""
    pair = {
        "reliability": surpyval.Exponential.from_params([FAILURE_RATE]),
        "repairability": surpyval.Weibull.from_params([SCALE, SHAPE]),
        "standby": {"units": 2},
    }
    system = RepairableRBD([("in", "pair"), ("pair", "out")], {"pair": pair})
    result = system.availability(
        DURATION, mc_samples=replications, seed=seed, engine="numba", curve_points=2, conditional=False
    )
    interval = result.mean_availability_interval()
    return 1 - interval.estimate, (interval.upper - interval.lower) / 2


class CimbaPair(cimba.Model):
    """Each unit waits for the one place on duty, runs until it fails, and is repaired by its own crew."""

    duty: cimba.Resource
    unavailability: cimba.Output[float]

    @cimba.process(copies=2)
    def unit(self):
        while True:
            self.duty.acquire()
            cimba.hold(cimba.random.exponential(1 / FAILURE_RATE))
            self.duty.release()
            cimba.hold(cimba.random.weibull(SHAPE, SCALE))

    @cimba.on_end
    def measure(self):
        self.unavailability = 1 - self.duty.mean_in_use()


def by_cimba(replications: int, seed: int) -> tuple[float, float]:
    model = CimbaPair()
    experiment = cimba.Experiment(model, replications=replications, window=cimba.Window(10, DURATION), seed=seed)
    shares = np.asarray(experiment.run(workers=1)[model].unavailability).ravel()
    return shares.mean(), 1.96 * shares.std(ddof=1) / math.sqrt(replications)


def sized(rival: Callable[[int, int], tuple[float, float]]) -> Callable[[int], float]:
    value, half_width = rival(TRIAL, 0)
    replications = math.ceil(TRIAL * (half_width / (PRECISION * value)) ** 2)
    return lambda seed: rival(replications, seed)[0]


def main() -> None:
    by_standby(0)
    tools = {"standby": by_standby, "RePyability": sized(by_repyability), "Cimba": sized(by_cimba)}
    seconds, errors = {name: [] for name in tools}, {name: [] for name in tools}
    for seed in range(1, REPEATS + 1):
        for name, tool in tools.items():
            start = time.process_time()
            errors[name].append(abs(tool(seed) / EXACT - 1))
            seconds[name].append(time.process_time() - start)
    for name in tools:
        ratio = median(seconds[name]) / median(seconds["standby"])
        print(
            f"{name:12}{median(seconds[name]):7.3f} s {ratio:5.1f} times standby's, worst error {max(errors[name]):.2%}"
        )


if __name__ == "__main__":
    main()
