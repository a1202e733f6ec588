"""Time, memory and accuracy of the analytic engine on large plants, each in a process of its own.

The units of the first plants never affect one another, so the exact unavailability is a sum of products.
The last plants are past the limits, and show how soon the engine declines.
"""

import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np

from standby.analytic.engine import solve
from standby.model import Declined, Plant, Settings, laws


def independent_units(count: int, stages: int, needed: int) -> tuple[Plant, float]:
    """Hot standby with a crew for each unit, and its unavailability whatever the repair laws' shape."""
    units, out = [], np.ones(1)
    for number in range(count):
        rate, mean = 1e-4 * (1 + number), 2.0 + 3 * number
        units.append({"failure_rate": rate, "standby_failure_rate": rate, "repair": laws.Erlang(k=stages, mean=mean)})
        out = np.convolve(out, np.array([1, rate * mean]) / (1 + rate * mean))
    return Plant(units=units, needed=needed, crews=count), float(out[count - needed + 1 :].sum())


def shared_crews() -> tuple[Plant, None]:
    units = [{"failure_rate": 0.001 * (1 + n), "repair": laws.Erlang(k=3, mean=4 + 3 * n)} for n in range(8)]
    return Plant(units=units, needed=4, crews=2, repair_order="preemptive"), None


def ageing_spares() -> tuple[Plant, None]:
    """The last spare seldom runs, so it ages a million times more slowly than the rest."""
    units = [
        {"life": laws.Erlang(k=9, mean=1e4 + 3e3 * n), "repair": laws.Exponential(mean=4 + 3 * n)} for n in range(5)
    ]
    return Plant(units=units, needed=3, crews=5), None


PLANTS: dict[str, Callable[[], tuple[Plant, float | None]]] = {
    "17 unlike units": lambda: independent_units(17, 1, 9),
    "11 unlike units, Erlang repair": lambda: independent_units(11, 2, 3),
    "8 units, 2 crews, pre-emption": shared_crews,
    "5 ageing units": ageing_spares,
    "40 unlike units": lambda: independent_units(40, 1, 30),
    "12 units in one queue": lambda: (replace(independent_units(12, 1, 6)[0], crews=1), None),
    "12 units with 5 stages each": lambda: independent_units(12, 5, 6),
}


def measure(name: str) -> str:
    plant, exact = PLANTS[name]()
    start = time.process_time()
    try:
        result = solve(plant, Settings(max_seconds=600))
        estimate = result.measures["unavailability"]
        outcome = (
            f"{result.method}: unavailability {estimate.value:.3e}, bound {estimate.half_width / estimate.value:.0e}"
        )
        if exact:
            outcome += f", error {abs(estimate.value / exact - 1):.0e}"
    except Declined as reason:
        outcome = f"declined: {reason}"
    seconds, megabytes = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{name:32}{seconds:6.1f} s{megabytes:6.0f} MB  {outcome}"


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for line in pool.map(measure, PLANTS):
            print(line, flush=True)
