"""The compiled simulator's speed and memory, as ratios that are measured in one run.

python benchmarks/sim_speed.py
"""

import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator
from statistics import median

import simpy

from standby.model import Priority, Settings
from standby.sim.engine import solve

UNIT = {"failure_rate": 1, "repair": "weibull(shape=2, scale=1)"}
MODEL = Priority(main=UNIT, spare=UNIT)
RARE = Priority(main=UNIT | {"failure_rate": 1e-6}, spare=UNIT | {"failure_rate": 1e-6})
REPEATS = 7


def simpy_rate(duration: float = 60_000) -> float:
    """Transitions per second of the least SimPy script for MODEL. It keeps no statistics."""
    env, rng = simpy.Environment(), random.Random(1)
    call_out, main_is_out, spare_is_running, transitions = env.event(), False, False, 0

    def main_unit() -> Generator[simpy.Event, None, None]:
        nonlocal call_out, main_is_out, transitions
        while True:
            yield env.timeout(rng.expovariate(1))
            main_is_out = True
            call_out, waiting = env.event(), call_out
            waiting.succeed()
            yield env.timeout(rng.weibullvariate(1, 2))
            main_is_out, transitions = False, transitions + 2
            if spare_is_running:
                spare.interrupt()

    def spare_unit() -> Generator[simpy.Event, None, None]:
        nonlocal spare_is_running, transitions
        while True:
            if not main_is_out:
                yield call_out
            try:
                spare_is_running = True
                yield env.timeout(rng.expovariate(1))
                spare_is_running, transitions = False, transitions + 2
                yield env.timeout(rng.weibullvariate(1, 2))
            except simpy.Interrupt:
                spare_is_running = False

    env.process(main_unit())
    spare = env.process(spare_unit())
    start = time.perf_counter()
    env.run(duration)
    return transitions / (time.perf_counter() - start)


def kernel_rate(jobs: int, transitions: int = 100_000_000) -> float:
    """Transitions per second of a whole solve: the pilot, every measure and the stop rule included."""
    result = solve(MODEL, Settings(seed=1, precision=1e-9, max_transitions=transitions, jobs=jobs))
    return (result.transitions or 0) / result.seconds


def in_new_process(code: str, **variables: str) -> float:
    command = [sys.executable, "-c", f"from sim_speed import *; {code}"]
    return float(subprocess.check_output(command, cwd=os.path.dirname(__file__), env=os.environ | variables))


def peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def overhead(model: Priority) -> float:
    """The seconds that a solve takes beyond those it reports: loading or compiling its kernels."""
    start = time.perf_counter()
    seconds = solve(model, Settings(seed=1)).seconds
    return time.perf_counter() - start - seconds


def main() -> None:
    kernel_rate(1, 1)
    rates = [(simpy_rate(), kernel_rate(1), kernel_rate(2)) for _ in range(REPEATS)]
    baseline, one, two = map(median, zip(*rates, strict=True))
    print(f"SimPy baseline: {baseline:,.0f} transitions a second")
    print(f"one core:       {one:,.0f}, {one / baseline:.0f} times the baseline (target 150, aim 300)")
    print(f"two cores:      {two:,.0f}, {two / one:.2f} times one core (target 1.7)")
    short, long = (in_new_process(f"kernel_rate(1, {n}); print(peak_memory())") for n in (10**8, 10**9))
    print(f"peak memory:    {long / short:.3f} times as much for ten times the transitions (target 1)")
    with tempfile.TemporaryDirectory() as cache:
        for what in ("compiling", "loading"):
            plain = in_new_process("print(overhead(MODEL))", NUMBA_CACHE_DIR=cache)
            rare = in_new_process("overhead(MODEL); print(overhead(RARE))", NUMBA_CACHE_DIR=cache)
            print(f"{what + ':':16}{plain:.2f} s, and {rare:.2f} s more for importance sampling")


if __name__ == "__main__":
    main()
